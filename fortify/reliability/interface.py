"""The interface that every method of computing reliability offers to the search.

A *loss* is 1 minus a utility. A *component* is one thing that can fail by itself, such as a node or
an edge. The *layered search* finds portfolios by going through one diagram level by level.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from math import inf
from typing import NamedTuple, Protocol, runtime_checkable

from fortify.model.arrays import BoolArray, FloatArray, IntArray

Tick = Callable[[float], None]
"""A progress callback, which long work calls often with the share that is done, from 0 to 1.

A tick updates the progress bar, and raises LimitError when the time limit has passed. Work that
cannot tell how far it is calls `tick(0.0)`, only so that it can be stopped.
"""


def tick_within(tick: Tick, start: float, length: float) -> Tick:
    """Return the tick for one part of the work, which begins at the share `start`.

    The part's progress from 0 to 1 is reported as progress from `start` to `start + length`.
    """
    return lambda done: tick(start + done * length)


class Timing(NamedTuple):
    """Where some work stands under a time limit. The defaults are those without a limit."""

    share_used: float = 0.0
    seconds_left: float = inf


class Sensitivity(NamedTuple):
    """Expected losses, with a bound on how far lower failure probabilities can reduce them.

    `loss` has the shape (portfolios, outputs), `importance` (portfolios, outputs, components) and
    `growth` (portfolios, components). With the exact method, `importance` is Birnbaum's: the loss
    with the component failed minus the loss with it working.

    Every method guarantees the following. Suppose that the probabilities of some components are
    lowered one after another, in any order, each by some `drop`. Each then reduces a loss by at
    most `importance * drop`, multiplied by `1 + growth * drop` of every component that was lowered
    before it.
    """

    loss: FloatArray
    importance: FloatArray
    growth: FloatArray


class Reliability(Protocol):
    """Expected losses as a function of the components' failure probabilities.

    An *output* is one loss that is computed. The outputs are the objectives in the order given,
    followed by any further losses that risk limits need.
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

    def in_scenario(self, scenario: int) -> "Reliability":
        """Return the method for one scenario. Only an estimate differs from one to another."""

    def expected_loss(self, failure_probability: FloatArray) -> FloatArray:
        """Map (portfolios, components) probabilities to (portfolios, outputs) losses."""

    def sensitivity(self, failure_probability: FloatArray) -> Sensitivity:
        """Return the losses and importances at (portfolios, components) probabilities."""

    def interchangeable(self, first: str, second: str) -> bool:
        """True only if swapping the two components' probabilities changes no output."""


class BoundingPlane(NamedTuple):
    """A linear function of the probabilities: `level`, less `slope` times how far each is lowered.

    `level` has the shape (portfolios, outputs), and `slope` (portfolios, outputs, components).
    """

    level: FloatArray
    slope: FloatArray


@runtime_checkable
class PolynomialMethod(Reliability, Protocol):
    """A method whose losses are sparse polynomials, which can be bounded term by term."""

    @property
    def size(self) -> int:
        """The number of multiplications that one plane takes, roughly."""

    def in_scenario(self, scenario: int) -> "PolynomialMethod":
        """Return the polynomial of one scenario."""

    def plane(self, high: FloatArray, low: FloatArray, lowered: BoolArray) -> BoundingPlane:
        """Return a plane that lies below the losses for all probabilities from `low` to `high`.

        All three arguments are (portfolios, components). The plane is closest at the corner where
        just the `lowered` components are low, and it touches there if those are the first ones.
        """

    def reduced(
        self, kept: IntArray, probability: FloatArray, mix: FloatArray | None
    ) -> "PolynomialMethod":
        """Return the method in the `kept` components alone, in that order.

        The others are fixed at their (scenarios, components) `probability`. If a (criteria,
        scenarios, outputs) `mix` is given, each scenario's part of those criteria are its outputs.
        """

    def twin_keys(self) -> Sequence[Hashable]:
        """Return a key for each component. Only those of equal keys can be interchangeable."""


class SharedDiagram(NamedTuple):
    """One binary decision diagram for all the outputs, as the layered search needs it.

    Its levels test the `components` in order, from the top down. Node 0 is the leaf that loses
    nothing, and node 1 the leaf that loses everything. Each node has a `level` and two `children`:
    the first for when the level's component fails, and the second for when it works. An output is a
    weighted sum of the losses at the nodes in `roots`, with the (outputs, roots) weights in
    `amounts`.
    """

    components: tuple[str, ...]
    level: IntArray
    children: IntArray
    roots: IntArray
    amounts: FloatArray


class Sharing(NamedTuple):
    """Builds shared diagrams on demand, since only some searches need one.

    `diagrams` yields the same outputs in one variable order after another. `size` is the number of
    nodes in the outputs' separate diagrams, from which a search estimates the work.
    """

    size: int
    diagrams: Callable[[Tick], Iterator[SharedDiagram]]
