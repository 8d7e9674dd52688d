"""A railway map or a plain graph as its file has it: points, and the tracks between them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import product
from typing import NamedTuple

from fortify.importers.account import Note
from fortify.importers.imported_case import Stated
from fortify.model.coordinates import Position
from fortify.model.parts import Passages

OUTSIDE_THE_BOX = "outside --bbox"
"""A reason in `RawNetwork.dropped`, which both a reader and the clipping may give."""


class PointKind(Enum):
    """What a point is. The value is its name in the account."""

    SWITCH = "switch"
    SINGLE_SLIP = "single slip"
    DOUBLE_SLIP = "double slip"
    DIAMOND = "diamond crossing"
    BRANCH = "untagged branch"
    NODE = "node"
    JOINT = "joint"
    OPEN_END = "open end"
    DEAD_END = "dead end"

    @property
    def is_end(self) -> bool:
        return self in (PointKind.OPEN_END, PointKind.DEAD_END)

    @property
    def can_fail(self) -> bool:
        return not self.is_end and self is not PointKind.JOINT


class TrackLeg(NamedTuple):
    """The place where a track meets a point. The port tells the tracks at one point apart."""

    point: str
    port: str


@dataclass
class Point:
    """A switch, crossing, track end, plain joint, or node of a graph."""

    kind: PointKind
    names: tuple[str, ...]
    """The ids that it could take, best first."""
    position: Position | None = None
    passages: Passages | None = None
    """The pairs of ports between which a train can pass. None allows all."""
    notes: list[Note] = field(default_factory=list)
    """Phrases that the account lists once, with all the points to which they apply."""
    failure_probability: Stated | None = None

    # The remaining fields describe a track end.
    place: str = ""
    """The place that the file says the track leads to."""
    stop: str = ""
    """The name of the last stop before the end. It serves only to name a terminal."""
    line: str = ""
    """The number of the line that the track belongs to."""
    siding: bool = False
    heading: float | None = None
    """The direction in which the track runs out, in radians anticlockwise from east."""
    loose: bool = False
    """Whether the file leaves it open if the track goes on."""
    platform: bool = False
    """Whether passenger trains stop here."""
    numbered: bool = False
    """Whether it is a siding with a track number, at which trains may stop."""

    @property
    def is_blocked(self) -> bool:
        """Whether this is a joint that no train may pass."""
        return self.kind is PointKind.JOINT and self.passages == frozenset()


@dataclass(frozen=True)
class TrackSegment:
    """A stretch of track, or an edge of a plain graph."""

    start: TrackLeg
    end: TrackLeg
    length: float | None = None
    one_way: bool = False
    line: str = ""
    siding: bool = False
    capacity: float | None = None
    failure_probability: Stated | None = None
    via: tuple[Position, ...] = ()

    def beyond(self, leg: TrackLeg) -> TrackLeg:
        """Return the leg at the other end of the track."""
        return self.end if leg == self.start else self.start


@dataclass
class RawNetwork:
    """A network before it is reduced, with its points under the file's own ids.

    If it is `geographic`, positions are longitude and latitude. It is a `railway` unless it is a
    plain graph.
    """

    format: str
    railway: bool = True
    geographic: bool = False
    title: str = ""
    credits: list[str] = field(default_factory=list)
    points: dict[str, Point] = field(default_factory=dict)
    tracks: list[TrackSegment] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    dropped: dict[str, list[Point]] = field(default_factory=dict)
    """The switches and crossings that were left out, by the words that tell why."""

    def note_dropped(self, why: str, points: Iterable[Point]) -> None:
        """Remember the switches and crossings among some points, so that the account names them."""
        if self.railway and (switches := [point for point in points if point.kind.can_fail]):
            self.dropped.setdefault(why, []).extend(switches)

    def tracks_at(self) -> dict[str, dict[TrackLeg, TrackSegment]]:
        """Map each point's key to its legs, and each leg to its track."""
        legs: dict[str, dict[TrackLeg, TrackSegment]] = {key: {} for key in self.points}
        for track in self.tracks:
            for leg in (track.start, track.end):
                legs[leg.point][leg] = track
        return legs


def as_passages(pairs: Iterable[Iterable[str]]) -> Passages:
    """Turn pairs of ports or edges into the set of movements that a node allows."""
    return frozenset(map(frozenset, pairs))


def between_sides(one: Iterable[str], other: Iterable[str]) -> Passages:
    """Return every movement from a port on one side to a port on the other."""
    return as_passages(product(one, other))


def end_blocked_tracks(raw: RawNetwork) -> None:
    """Give a dead end to each track from which no movement leads on.

    A reader calls this after it has taken out closed tracks and movements. Blocked tracks of no
    length are removed, and so are points that no track reaches.
    """
    # Removing a track can block further legs, so repeat until none is removed.
    while True:
        blocked = _blocked_legs(raw)
        kept = [t for t in raw.tracks if t.length or blocked.isdisjoint((t.start, t.end))]
        if len(kept) == len(raw.tracks):
            break
        raw.tracks = kept

    def ended(leg: TrackLeg) -> TrackLeg:
        """Return the leg itself or, if it is blocked, the leg of a new dead end."""
        if leg not in blocked:
            return leg
        point, key = raw.points[leg.point], f"{leg.point} before {leg.port}"
        names = tuple(name and f"{name}-end" for name in point.names)
        raw.points[key] = Point(
            PointKind.DEAD_END, names if point.kind.can_fail else point.names, point.position
        )
        return TrackLeg(key, "")

    raw.tracks = [replace(t, start=ended(t.start), end=ended(t.end)) for t in raw.tracks]
    legs = raw.tracks_at()
    unreached = (point for key, point in raw.points.items() if not legs[key])
    raw.note_dropped("that no train can pass", unreached)
    raw.points = {key: point for key, point in raw.points.items() if legs[key]}


def _blocked_legs(raw: RawNetwork) -> set[TrackLeg]:
    """Forget the movements that lack a track, and find the legs that are left without any."""
    blocked = set()
    for key, legs in raw.tracks_at().items():
        point, ports = raw.points[key], {leg.port for leg in legs}
        if point.passages is not None:
            point.passages = as_passages(p for p in point.passages if len(p & ports) == 2)
            blocked |= {TrackLeg(key, port) for port in ports.difference(*point.passages)}
    return blocked
