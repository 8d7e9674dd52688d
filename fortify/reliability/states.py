"""Given states of the network, many at once: an event is an integer with a bit for each."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray
from fortify.model.routes import Move, Routes
from fortify.reliability.event_diagrams import Event
from fortify.reliability.interface import Tick

AnyEvent = TypeVar("AnyEvent", Event, int)

INTACT, RUINED = 0b01, 0b10
"""The bits of the states in which no component has failed, and in which all have."""
_FLAGS_AT_ONCE = 1 << 24


class Events(Protocol[AnyEvent]):
    """What a Space and States share. Their events combine with `&`, `|` and `& ~`."""

    always: AnyEvent
    never: AnyEvent
    tick: Tick
    up: Mapping[str, AnyEvent]

    def works(self, part: str) -> AnyEvent:
        """The event that a part is up: it has not failed, and no dependency brings it down."""

    def spared(self, component: str) -> AnyEvent:
        """The event that one independent failure has not happened."""


class States:
    """The rows of `failed`, which is (states, components), and two more to give losses a scale.

    Those two take the lowest bits: in the first every component works, and in the second none.
    """

    def __init__(self, components: Sequence[str], failed: BoolArray, tick: Tick) -> None:
        self.components, self.failed, self.tick = tuple(components), failed, tick
        self.always, self.never = (4 << len(failed)) - 1, 0
        bits = np.packbits(~failed, axis=0, bitorder="little").T
        self.up: Mapping[str, int] = {}
        self._spared = {
            component: int.from_bytes(row.tobytes(), "little") << 2 | INTACT
            for component, row in zip(components, bits, strict=True)
        }

    def works(self, part: str) -> int:
        """The event that a part is up."""
        return self.up[part] if part in self.up else self.spared(part)

    def spared(self, component: str) -> int:
        """The event that a failure has not happened; certain unless it is a component here."""
        return self._spared.get(component, self.always)

    def total(self, steps: Iterable[tuple[float, int]]) -> FloatArray:
        """For each given state, the sum of the amounts whose events happen in it."""
        total = np.zeros(len(self.failed))
        for amount, event in steps:
            total += amount * self.flags(event)
        return total

    def flags(self, event: int) -> BoolArray:
        """Whether the event happens in each given state."""
        count = len(self.failed)
        packed = ((event & self.always) >> 2).to_bytes(-(-count // 8), "little")
        flags = np.unpackbits(np.frombuffer(packed, np.uint8), count=count, bitorder="little")
        return flags.view(bool)


Pieces = Callable[[States], list[tuple[float, int]]]


class Gauge(NamedTuple):
    """A loss that can be read off given states, and the components on which it may depend.

    A loss that is a sum over the same events in any states, such as customers, has `pieces`.
    """

    name: str
    components: tuple[str, ...]
    losses: Callable[[States], FloatArray]
    pieces: Pieces | None = None

    @property
    def batch(self) -> int:
        """How many states to look at in one go."""
        return max(1, min(1 << 15, _FLAGS_AT_ONCE // (1 + len(self.components))))

    def read(self, failed: BoolArray, tick: Tick) -> FloatArray:
        """Map (states, components) flags to losses."""
        losses = [np.zeros(0)]
        for start in range(0, len(failed), self.batch):
            tick(0.0)
            states = States(self.components, failed[start : start + self.batch], tick)
            losses.append(self.losses(states))
        return np.concatenate(losses)


def all_work(events: Events[AnyEvent], needs: Iterable[str]) -> AnyEvent:
    """The event that the named parts are up, and that none of the named modes is in effect."""
    met = events.always
    for need in needs:
        met &= events.works(need)
    return met


def is_open(events: Events[AnyEvent], move: Move) -> AnyEvent:
    """The event that a move's edge is up, and that no mode bars the way onto it."""
    edge = events.works(move.edge.id)
    return edge & all_work(events, move.barred_by) if move.barred_by else edge


def moves_from(routes: Routes) -> dict[int, list[Move]]:
    """The moves that leave each stop."""
    onward = defaultdict(list)
    for move in routes.moves:
        onward[move.start].append(move)
    return onward


def arrivals(states: States, routes: Routes) -> dict[int, int]:
    """For each end, the states in which a route to it has all its nodes and edges working."""
    onward = moves_from(routes)
    unreached = {stop: states.works(node.id) for stop, node in routes.node_at.items()}
    front = dict.fromkeys(routes.starts, states.always)
    arrived = dict.fromkeys(routes.ends, states.never)
    while front:
        states.tick(0.0)
        ahead: dict[int, int] = defaultdict(int)
        for stop, arriving in front.items():
            if first := arriving & unreached[stop]:
                unreached[stop] ^= first
                if stop in arrived:
                    arrived[stop] |= first
                for move in onward[stop]:
                    ahead[move.end] |= first & is_open(states, move)
        front = ahead
    return arrived
