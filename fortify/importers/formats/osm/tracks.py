"""OpenStreetMap ways to tracks. They join at shared nodes, and geometry gives the movements."""

import math
from collections.abc import Collection, Mapping
from itertools import pairwise

from fortify.importers import geometry
from fortify.importers.account import Note
from fortify.importers.formats.osm import restrictions
from fortify.importers.formats.osm.extract import OsmExtract, Tags, Way
from fortify.importers.formats.osm.platforms import Platforms
from fortify.importers.formats.osm.tags import direction, is_siding, track_number
from fortify.importers.reduction import bearings
from fortify.importers.reduction.raw_network import (
    Point,
    PointKind,
    RawNetwork,
    TrackLeg,
    TrackSegment,
)

_SLIPS = {"single_slip": PointKind.SINGLE_SLIP, "double_slip": PointKind.DOUBLE_SLIP}
_STUB_METRES = 10.0
"""A track that is added for a missing leg is drawn this long."""
_BORDER_METRES = 5.0
"""An end within this distance of the map's bounds lies on its border."""
_PLATFORM_METRES = 400
"""An end is a platform end if trains stop within this distance of it."""
_TERMINUS_METRES = 60
"""The track is taken to end for good if trains stop within this distance of its end."""

_CLIPPED = Note("Found", "switches that are kept, although the map lacks some of their tracks")
_ONWARD = Note(
    "Guessed", "that track goes on beyond a junction where the map shows it on one side only"
)
_ABSENT_LEG = Note(
    "Guessed", "that track from a junction to a node which the file lacks leads outwards"
)
_BRANCH_DEGREES = 5
"""A missing leg of a switch is drawn at this angle to the leg beside it."""


class TrackBuilder:
    """Builds a raw network from ways. A node's ports are named after its neighbouring nodes.

    `closed` holds the nodes of track that trains cannot use. A way that ends there goes no further.
    """

    def __init__(
        self, extract: OsmExtract, ways: Mapping[str, Way], closed: Collection[str]
    ) -> None:
        """Index the steps of the ways.

        `neighbours` gives each placed node its neighbours, with the tags of the way to each.
        `_allowed_steps` has the pairs of nodes in the directions that trains may run. `_legs` will
        have the heading of each port. `_interior` is the map's bounds less their border, and
        `_has_cut_ways` says whether some way ends at a node that the file lacks.
        """
        self._extract = extract
        self._ways = ways
        self._closed = closed
        self._at = extract.positions
        self._interior = [box.shrunk(_BORDER_METRES) for box in extract.bounds]
        self._platforms = Platforms(extract)
        self._raw = RawNetwork(extract.format, geographic=True)
        self._legs: dict[str, dict[str, float]] = {}
        self._allowed_steps: set[tuple[str, str]] = set()
        self.neighbours: dict[str, dict[str, Tags]] = {}
        for way in ways.values():
            only = direction(way.tags)
            for pair in pairwise(way.nodes):
                for sense, (node, other) in ((1, pair), (-1, pair[::-1])):
                    if only in (0, sense):
                        self._allowed_steps.add((node, other))
                    if node != other and node in self._at:
                        self.neighbours.setdefault(node, {}).setdefault(other, way.tags)
        self._has_cut_ways = any(
            way.nodes[i] not in self._at for way in ways.values() for i in (0, -1)
        )

    def raw_network(self) -> RawNetwork:
        """Add a point for each node and a track for each step of a way, and then the movements."""
        self._middle = geometry.middle([self._at[node] for node in self.neighbours])
        for node, neighbours in self.neighbours.items():
            self._add_point(node)
            for other, tags in neighbours.items():
                if other in self._at and node < other:
                    length = geometry.distance(self._at[node], self._at[other])
                    self._add_track(node, other, self._leg(other, node), length, tags)
        self._add_movements()
        return self._raw

    def _is_barrier(self, node: str) -> bool:
        """Whether this is a buffer stop with track drawn on both sides, each of which it ends."""
        tag = self._extract.tags.get(node, {}).get("railway")
        return tag == "buffer_stop" and len(self.neighbours[node]) == 2

    def _leg(self, node: str, neighbour: str) -> TrackLeg:
        """Return the leg of a node towards a neighbour. Each side of a barrier is its own point."""
        return TrackLeg(f"{node}>{neighbour}" if self._is_barrier(node) else node, neighbour)

    def _add_point(self, node: str) -> None:
        """Add a node as a track end, or as the junction or joint that its tags and legs show."""
        tags, neighbours = self._extract.tags.get(node, {}), self.neighbours[node]
        legs = {other: self._heading(node, other) for other in neighbours if other in self._at}
        kind = tagged_kind(tags) or (PointKind.BRANCH if len(neighbours) > 2 else PointKind.JOINT)
        if self._is_barrier(node) or (
            kind is PointKind.JOINT and len(neighbours) == len(legs) == 1
        ):
            for other in legs:
                self._add_end(self._leg(node, other).point, node, neighbours[other], other)
            return
        if kind is PointKind.JOINT and len(legs) == 2 and bearings.is_fork(legs):
            # One way may bend however it likes, but two that meet in a V are a switch's branches.
            first_way, second_way = neighbours.values()
            if first_way is not second_way:
                kind = PointKind.BRANCH
        point = Point(kind, junction_names(node, tags), self._at[node])
        self._raw.points[node], self._legs[node] = point, legs
        if tags.get("railway") == "switch" and len(neighbours) < 3 and node not in self._closed:
            point.notes.append(_CLIPPED)
        self._add_missing_legs(node, legs)

    def _add_missing_legs(self, node: str, legs: dict[str, float]) -> None:
        """Add a short track for each leg that the file lacks but must exist."""
        neighbours, point = self.neighbours[node], self._raw.points[node]
        absent = [other for other in neighbours if other not in self._at]
        # If all legs of a junction leave on one side, no train could pass, so a leg must be
        # missing.
        impassable = point.kind is not PointKind.JOINT and not absent and bearings.one_sided(legs)
        if impassable or len(neighbours) == 1:
            absent.append("beyond")
            if node not in self._closed:
                point.notes.append(_ONWARD)
        for port in absent:
            # The new leg points away from the map's middle, opposite the others, or beside the
            # outermost.
            if not legs:
                legs[port] = geometry.direction(self._middle, self._at[node])
            elif bearings.one_sided(legs):
                legs[port] = geometry.mean_heading(legs.values()) + math.pi
            else:
                outwards = geometry.direction(self._middle, self._at[node])
                beside = min(legs.values(), key=lambda h: geometry.angle_between(h, outwards))
                legs[port] = beside + math.radians(_BRANCH_DEGREES)
                point.notes.append(_ABSENT_LEG)
            tags = neighbours.get(port) or min(neighbours.values(), key=is_siding)
            end = self._add_end(f"{node}>{port}", node, tags, port)
            end.position = geometry.moved(self._at[node], legs[port], _STUB_METRES)
            self._add_track(node, port, TrackLeg(f"{node}>{port}", ""), 0.0, tags)

    def _add_end(self, key: str, node: str, way: Tags, port: str) -> Point:
        """Add and describe a track end. It is loose if the map does not say whether it goes on."""
        here, tags = self._at[node], self._extract.tags.get(node, {})
        stretch = self._stretch(node, port)
        # An end is enclosed if the map would show any track beyond it. Without bounds, that is
        # assumed if the file cuts other ways at absent nodes.
        enclosed = (
            any(box.holds(here) for box in self._interior) if self._interior else self._has_cut_ways
        )
        outside = bool(self._interior) and not enclosed
        terminus = not outside and self._platforms.trains_stop(stretch, _TERMINUS_METRES)
        number = track_number(way)
        end = Point(PointKind.DEAD_END, (number and f"track-{number}", f"end-n{node}"), here)
        if port in self.neighbours[node] and port not in self._at:
            end.kind = PointKind.OPEN_END
        elif not (tags.get("railway") == "buffer_stop" or node in self._closed or terminus):
            end.kind, end.loose = PointKind.DEAD_END if enclosed else PointKind.OPEN_END, True
        if end.kind is PointKind.OPEN_END:
            # An open end is where a line leaves the map, so it is not named after a track number.
            end.names = end.names[1:]
        end.platform = self._platforms.trains_stop(stretch, _PLATFORM_METRES)
        end.stop = self._platforms.stop_name(stretch)
        end.numbered = bool(number) and way.get("service") == "siding"
        self._raw.points[key] = end
        return end

    def _stretch(self, end: str, neighbour: str) -> list[str]:
        """Return the nodes from a track's end to the first junction."""
        nodes = [end]
        while neighbour in self._at:
            onward = self.neighbours[neighbour].keys() - {nodes[-1]}
            nodes.append(neighbour)
            if len(onward) != 1 or neighbour == end:
                break
            (neighbour,) = onward
        return nodes

    def _add_track(self, node: str, other: str, far: TrackLeg, length: float, way: Tags) -> None:
        """Add the track from a node to the leg `far`, in the directions that trains may run."""
        out, back = (node, other) in self._allowed_steps, (other, node) in self._allowed_steps
        near = self._leg(node, other)
        start, end = (far, near) if back and not out else (near, far)
        track = TrackSegment(start, end, length, out != back, way.get("ref", ""), is_siding(way))
        self._raw.tracks.append(track)

    def _add_movements(self) -> None:
        """Give each junction its passages, from its geometry and the restriction relations."""
        barred, notes = restrictions.barred(self._extract.restrictions, self._ways, self._onward)
        self._raw.notes += notes
        for node, legs in self._legs.items():
            point = self._raw.points[node]
            if point.kind is not PointKind.JOINT or node in barred:
                point.passages, guesses = bearings.passages(point.kind, legs, barred.get(node, ()))
                point.notes += guesses

    def _onward(self, node: str, neighbour: str) -> set[str]:
        """Return the neighbours to which a train from `neighbour` could go on without restrictions.

        A single slip counts as a double one, as it may have either curve.
        """
        if node not in self._legs:
            return set()
        kind = self._raw.points[node].kind
        kind = PointKind.DOUBLE_SLIP if kind is PointKind.SINGLE_SLIP else kind
        pairs, _ = bearings.passages(kind, self._legs[node])
        return {port for pair in pairs if neighbour in pair for port in pair - {neighbour}}

    def _heading(self, node: str, neighbour: str) -> float:
        """Return the direction of a leg, looking past nodes that lie on the same spot."""
        last, here = node, neighbour
        while self._at[here] == self._at[node] and here != node:
            onward = [n for n in self.neighbours[here] if n != last and n in self._at]
            if len(onward) != 1:
                break
            last, here = here, onward[0]
        return geometry.direction(self._at[node], self._at[here])


def junction_names(node: str, tags: Tags) -> tuple[str, ...]:
    """Return the ids that a node could take, best first. Only a switch or crossing uses its ref."""
    ref = tags.get("ref", "") if tagged_kind(tags) else ""
    return ref, ref and f"{ref}-n{node}", f"n{node}"


def tagged_kind(tags: Tags) -> PointKind | None:
    """Return the kind of switch or crossing that a node is tagged as, if any."""
    if tags.get("railway") == "switch":
        return _SLIPS.get(tags.get("railway:switch", ""), PointKind.SWITCH)
    return PointKind.DIAMOND if tags.get("railway") == "railway_crossing" else None
