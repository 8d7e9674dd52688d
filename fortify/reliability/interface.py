"""What the search may ask of any method of computing reliability."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from fortify.model.arrays import FloatArray, IntArray

Tick = Callable[[float], None]
"""Told what share of some long work is done. It may raise to stop the work."""


def tick_within(tick: Tick, start: float, length: float) -> Tick:
    """The tick of one stretch of the work."""
    return lambda done: tick(start + done * length)


class Sensitivity(NamedTuple):
    """Expected losses, and how far lower failure probabilities can bring them down.

    `loss` is (portfolios, outputs), `importance` (portfolios, outputs, components) and
    `growth` (portfolios, components). Lower some components' probabilities one after another,
    in any order, each by its drop. A loss then falls by at most the sum, over them, of importance
    times drop, times 1 + growth * drop for every component lowered before.
    """

    loss: FloatArray
    importance: FloatArray
    growth: FloatArray


class Reliability(Protocol):
    """Expected losses as a function of the components' failure probabilities.

    An output is an objective, in the order given, or a further event appended to them.
    """

    @property
    def components(self) -> tuple[str, ...]:
        """The components on which some output depends, in the order of the arrays."""

    @property
    def outputs(self) -> int:
        """The number of outputs."""

    @property
    def monotone(self) -> bool:
        """Whether a lower failure probability never raises a computed loss."""

    def expected_loss(self, failure_probability: FloatArray) -> FloatArray:
        """Map (portfolios, components) probabilities to (portfolios, outputs) losses."""

    def sensitivity(self, failure_probability: FloatArray) -> Sensitivity:
        """The losses at (portfolios, components) probabilities, with their importances."""

    def interchangeable(self, first: str, second: str) -> bool:
        """True only if swapping the two components' probabilities changes no output."""


class SharedDiagram(NamedTuple):
    """All the outputs in one decision diagram, whose levels test `components` from the top down.

    Node 0 loses nothing and node 1 everything. For each node there is its `level`, and its two
    `children`: if the component fails, and if not. An output is a sum of the losses at `roots`,
    by the (outputs, roots) `amounts`.
    """

    components: tuple[str, ...]
    level: IntArray
    children: IntArray
    roots: IntArray
    amounts: FloatArray


class Sharing(NamedTuple):
    """Where shared `diagrams` come from, in one order after another.

    `size` is the number of nodes in the outputs' own diagrams.
    """

    size: int
    diagrams: Callable[[Tick], Iterator[SharedDiagram]]
