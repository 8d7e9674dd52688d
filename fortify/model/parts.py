"""The parts of a network: nodes, edges and equipment, and the ways in which they can fail.

A node's *turning rules*, or *passages*, are the pairs of edges between which a route may pass. A
*station* is another case file that a case includes as a piece of its network. A *measure* is a
capacity or a length, which a `Mode` can make worse.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import Literal

from fortify.model.coordinates import Position
from fortify.model.hazards import Curve, Vulnerability

Passages = frozenset[frozenset[str]]
"""The pairs of ways into a node between which a route may pass."""


Measure = Literal["capacity", "length"]

Grades = tuple[tuple[float, tuple[str, ...]], ...]
"""The values that a measure can have, best first, each with the modes that make it worse still."""


@dataclass(frozen=True)
class Mode:
    """A way in which a node or edge works only in part. It is an event of its own, as `V1/stuck`.

    A field is None if the mode does not change it. With several modes in effect, the worst value of
    each field counts.
    """

    id: str
    probability: float
    passages: Passages | None = None
    capacity: float | None = None
    length: float | None = None
    repair_time: Fraction | None = None
    exposed: bool = False


@dataclass(frozen=True)
class Node:
    """A switch, crossing, terminal or plain junction.

    `passages` holds the pairs of edge ids between which a route may pass, either way.
    None lets a route leave by any edge but the one it came by.
    A `capacity` limits all flow through, from or to the node, which then has no turning rules.
    """

    id: str
    failure_probability: float = 0.0
    terminal: bool = False
    passages: Passages | None = None
    position: Position | None = None
    station: str | None = None
    least_probability: float | None = None
    capacity: float | None = None
    modes: tuple[Mode, ...] = ()
    repair_time: Fraction | None = None
    fragility: Curve | None = None
    exposed: bool = False
    vulnerability: Vulnerability | None = None

    @cached_property
    def rules(self) -> tuple[Passages, ...]:
        """The sets of allowed passages: the node's own, and those of its modes that have one."""
        every = self.passages, *(mode.passages for mode in self.modes)
        return tuple(passages for passages in every if passages is not None)

    def barred_by(self, entering: str, leaving: str) -> tuple[str, ...]:
        """The modes in which a route may not enter by one edge and leave by the other."""
        pair = {entering, leaving}
        return tuple(m.id for m in self.modes if m.passages is not None and pair not in m.passages)

    @property
    def limits_flow(self) -> bool:
        """Whether the node or any of its modes has a capacity."""
        return self.capacity is not None or any(m.capacity is not None for m in self.modes)

    @property
    def capacities(self) -> Grades:
        """The capacities that the node can have, greatest first. Infinity means no limit."""
        own = inf if self.capacity is None else self.capacity
        return _grades(own, {mode.id: mode.capacity for mode in self.modes}, worse=-1)

    def allows(self, entering: str, leaving: str) -> bool:
        """Whether a route may enter by one edge and leave by the other."""
        if entering == leaving:
            return False
        return self.passages is None or frozenset((entering, leaving)) in self.passages


@dataclass(frozen=True)
class Edge:
    """A track, pipe, line or road. Its id differs from that of every node and every other edge.

    On a map it runs from its start `via` some positions to its end.

    An edge whose case gives it no `capacity` has 1, which is what `flow` reads. For `served` such
    an edge has no limit, so `rated_at_one` marks a capacity that the case really gave as 1.
    Under a power flow, an edge carries the angle at its start, less that at its end and its
    `phase_shift` in degrees, over its `reactance`. Without a reactance its flow is controllable.
    """

    id: str
    start: str
    end: str
    one_way: bool = False
    failure_probability: float = 0.0
    capacity: float = 1.0
    length: float = 1.0
    station: str | None = None
    least_probability: float | None = None
    modes: tuple[Mode, ...] = ()
    repair_time: Fraction | None = None
    fragility: Curve | None = None
    exposed: bool = False
    via: tuple[Position, ...] = ()
    rated_at_one: bool = False
    reactance: float | None = None
    phase_shift: float = 0.0
    vulnerability: Vulnerability | None = None

    @property
    def rating(self) -> float:
        """The capacity that the case gave the edge, or infinity if it gave none."""
        return self.capacity if self.capacity != 1 or self.rated_at_one else inf

    @property
    def ratings(self) -> Grades:
        """The ratings that the edge can have, greatest first."""
        return _grades(self.rating, {mode.id: mode.capacity for mode in self.modes}, worse=-1)

    @property
    def capacities(self) -> Grades:
        """The capacities that the edge can have, greatest first."""
        return _grades(self.capacity, {mode.id: mode.capacity for mode in self.modes}, worse=-1)

    @cached_property
    def lengths(self) -> Grades:
        """The lengths that the edge can have, shortest first."""
        return _grades(self.length, {mode.id: mode.length for mode in self.modes}, worse=1)

    def beyond(self, node: str) -> str:
        """The node at the other end of the edge from this one."""
        return self.end if self.start == node else self.start


def _grades(own: float, in_mode: Mapping[str, float | None], worse: int) -> Grades:
    """List a part's `own` value and those `in_mode`, best first, each with the worse modes.

    `worse` is 1 if a greater value is worse, as for a length, and -1 if a smaller one is.
    """
    values = {mode: value for mode, value in in_mode.items() if value is not None}
    return tuple(
        (grade, tuple(mode for mode, value in values.items() if worse * (value - grade) > 0))
        for grade in sorted({own, *values.values()}, reverse=worse < 0)
    )


@dataclass(frozen=True)
class Equipment:
    """Something that can fail and be protected, but lies on no route."""

    id: str
    failure_probability: float = 0.0
    station: str | None = None
    least_probability: float | None = None
    repair_time: Fraction | None = None
    fragility: Curve | None = None
    exposed: bool = False
    vulnerability: Vulnerability | None = None


Part = Node | Edge | Equipment
"""Where its `failure_probability` is the upper end of a range, `least_probability` is the lower.

Its `repair_time` is in hours. If `exposed`, it can fail in some scenario even if its own
probability is 0. The same goes for a mode or a dependency.
"""


def fails(part: Part) -> bool:
    """Whether a part can fail completely, by its own probability or in some scenario."""
    return bool(part.failure_probability) or part.exposed
