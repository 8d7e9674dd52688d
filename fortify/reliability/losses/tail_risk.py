"""The distribution of the overall loss, from which risk limits get their outputs.

The overall loss is the weighted sum of the objectives' losses. Value at risk needs the probability
that it exceeds a level, and conditional value at risk needs its expected excess over a level. Each
is the expectation of a further loss, which any method can compute like an objective's.

A *state* says which components have failed, and an *event* is a set of states. A loss is a sum of
*steps*, each an amount that is lost if its event happens. A *graded* quantity is a number that
varies by state, held as one event for each value that it can reach.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol, TypeVar

from fortify.model.arrays import FloatArray
from fortify.model.errors import LimitError
from fortify.reliability.events import Loss
from fortify.reliability.losses.graded import Graded, graded, plus, rises

SAME_LOSS = 1e-12
"""An overall loss exceeds a level only if it does so by more than this."""

_WHOLE = 1 << 80
"""The integer that stands for a loss of 1. Losses are summed as integers, which add exactly."""
_ROUNDING_BITS = 46
"""Two values that agree in this many leading bits differ only by the rounding of weights."""
_MOST_LEVELS = 20_000
"""The most values that an overall loss may take, each of which needs a diagram."""

Output = TypeVar("Output", covariant=True)


class OverallLoss(Protocol[Output]):
    """The weighted sum of the objectives' losses, at one vertex of the weights."""

    def levels(self) -> list[float]:
        """Return the values that the overall loss takes, rising from 0."""

    def above(self, level: float) -> Output:
        """Return the loss that is 1 where the overall loss exceeds the level, and else 0."""

    def excess(self, level: float) -> Output:
        """Return the loss that is the amount by which the overall loss exceeds the level."""


class CompiledOverall:
    """An `OverallLoss` for the exact method, summed from losses in one space.

    Values above `cap` are merged into one, because no limit needs to tell them apart.
    """

    def __init__(self, losses: Sequence[Loss], weights: FloatArray, cap: float) -> None:
        """Add up the weighted steps of all the losses, as one graded quantity.

        `_steps` has each value of the sum in rising order, with its rise over the one below and the
        event that the sum is at least that value.
        """
        self._space = space = losses[0].space
        total: Graded = ()
        terms = [
            (int(Fraction(weight) * Fraction(amount) * _WHOLE), event)
            for weight, loss in zip(weights.tolist(), losses, strict=True)
            if weight
            for amount, event in loss.steps
        ]
        for begun, (value, event) in enumerate(terms, 1):
            space.tick(begun / len(terms))
            step = graded(space, {value: event})
            total = _merged(plus(space, total, step, int((cap + 2 * SAME_LOSS) * _WHOLE)))
            if len(total) > _MOST_LEVELS:
                raise LimitError(
                    "overall utility takes too many values for an exact risk limit; "
                    "round the weights, or use --method auto"
                )
        self._steps = [
            (value / _WHOLE, rise / _WHOLE, event)
            for (value, event), (rise, _) in zip(total, rises(total), strict=True)
        ]

    def levels(self) -> list[float]:
        return [0.0, *(value for value, _, _ in self._steps)]

    def above(self, level: float) -> Loss:
        events = (event for value, _, event in self._steps if value > level + SAME_LOSS)
        return Loss(self._space, [(1.0, next(events, self._space.never))])

    def excess(self, level: float) -> Loss:
        steps = [(rise, event) for value, rise, event in self._steps if value > level]
        return Loss(self._space, steps or [(1.0, self._space.never)])


def _merged(total: Graded) -> Graded:
    """Drop each value that differs from the one below it only by the rounding of weights."""
    pairs = zip(total, rises(total), strict=True)
    return tuple(level for level, (rise, _) in pairs if rise > level[0] >> _ROUNDING_BITS)
