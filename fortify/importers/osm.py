"""OpenStreetMap ways to tracks. They join at shared nodes, and geometry gives the movements."""

import math
import operator
from collections import Counter
from collections.abc import Collection
from itertools import pairwise

from fortify.importers import bearings, geometry
from fortify.importers.geometry import Box
from fortify.importers.osm_files import Extract, Tags, Way
from fortify.importers.source import Source
from fortify.importers.survey import Kind, Leg, Note, Point, Survey, Track
from fortify.model.ids import natural_key
from fortify.output.numbers import counted
from fortify.phrases import quoted

TRACK_KINDS = ("rail", "narrow_gauge", "light_rail", "subway", "tram", "monorail", "funicular")

_CREDIT = "© OpenStreetMap contributors, ODbL 1.0, https://www.openstreetmap.org/copyright"
_OTHER_TRACK = (*TRACK_KINDS, "disused", "abandoned", "razed", "construction", "proposed")
_SLIPS = {"single_slip": Kind.SINGLE_SLIP, "double_slip": Kind.DOUBLE_SLIP}
_STUB_METRES = 10.0
_BORDER_METRES = 5.0

_CLIPPED = Note("Found", "switches clipped to fewer than three legs")
_ONWARD = Note("Guessed", "that track goes on beyond a junction whose legs all lie on one side")
_ABSENT_LEG = Note("Guessed", "that a junction's leg to an absent node leads outwards")
_UNBOUNDED = Note("Guessed", "that track without a buffer stop goes on, as the file has no bounds")


def read(extract: Extract, source: Source, box: Box | None, railways: Collection[str]) -> Survey:
    ways = [
        extract.ways[key]
        for key in sorted(extract.ways, key=natural_key)
        if box is None or _touches(extract.ways[key], extract, box)
    ]
    chosen = [way for way in ways if way.tags["railway"] in railways]
    others = Counter(way.tags["railway"] for way in ways if way.tags["railway"] not in railways)
    tracks = _Tracks(extract, chosen)
    if not tracks.neighbours:
        raise source.error(_no_track(chosen, others, box, railways))
    survey = tracks.survey()
    survey.title = _station(extract, box)
    survey.notes += _omissions(extract, chosen, others, box)
    return survey


class _Tracks:
    """The ways as a graph, in which a node's ports are named after its neighbours."""

    def __init__(self, extract: Extract, ways: list[Way]) -> None:
        self._extract = extract
        self._at = extract.positions
        self._interior = [box.shrunk(_BORDER_METRES) for box in extract.bounds]
        self._survey = Survey(extract.format, geographic=True, credits=[_CREDIT])
        self.neighbours: dict[str, dict[str, Tags]] = {}
        for way in ways:
            for pair in pairwise(way.nodes):
                for node, other in (pair, pair[::-1]):
                    if node != other and node in self._at:
                        self.neighbours.setdefault(node, {}).setdefault(other, way.tags)

    def survey(self) -> Survey:
        self._middle = geometry.middle([self._at[node] for node in self.neighbours])
        for node, neighbours in self.neighbours.items():
            self._add_point(node)
            for other, tags in neighbours.items():
                if other in self._at and node < other:
                    length = geometry.distance(self._at[node], self._at[other])
                    self._add_track(self._leg(node, other), self._leg(other, node), length, tags)
        return self._survey

    def _is_barrier(self, node: str) -> bool:
        """Whether this is a buffer stop with track drawn on both sides, each of which it ends."""
        tag = self._extract.tags.get(node, {}).get("railway")
        return tag == "buffer_stop" and len(self.neighbours[node]) == 2

    def _leg(self, node: str, neighbour: str) -> Leg:
        return Leg(f"{node}>{neighbour}" if self._is_barrier(node) else node, neighbour)

    def _add_point(self, node: str) -> None:
        tags, neighbours = self._extract.tags.get(node, {}), self.neighbours[node]
        legs = {other: self._heading(node, other) for other in neighbours if other in self._at}
        kind = _tagged_kind(tags) or (Kind.BRANCH if len(neighbours) > 2 else Kind.JOINT)
        if self._is_barrier(node) or (kind is Kind.JOINT and len(neighbours) == len(legs) == 1):
            for other in legs:
                self._add_end(self._leg(node, other).point, node, neighbours[other])
            return
        if kind is Kind.JOINT and len(legs) == 2 and bearings.is_fork(legs):
            # One way may bend however it likes, but two that meet in a V are a switch's branches.
            kind = kind if operator.is_(*neighbours.values()) else Kind.BRANCH
        ref = tags.get("ref", "") if _tagged_kind(tags) else ""
        point = Point(kind, (ref, ref and f"{ref}-n{node}", f"n{node}"), self._at[node])
        self._survey.points[node] = point
        if tags.get("railway") == "switch" and len(neighbours) < 3:
            point.notes.append(_CLIPPED)
        self._add_missing_legs(node, legs)
        if kind is not Kind.JOINT:
            point.passages, guesses = bearings.passages(kind, legs)
            point.notes += guesses

    def _add_missing_legs(self, node: str, legs: dict[str, float]) -> None:
        """Add a short track for each leg that the file lacks but must exist."""
        neighbours, point = self.neighbours[node], self._survey.points[node]
        absent = [other for other in neighbours if other not in self._at]
        impassable = point.kind is not Kind.JOINT and not absent and bearings.one_sided(legs)
        if impassable or len(neighbours) == 1:
            absent.append("beyond")
            point.notes.append(_ONWARD)
        for port in absent:
            if not legs:
                legs[port] = geometry.direction(self._middle, self._at[node])
            elif bearings.one_sided(legs):
                legs[port] = geometry.mean_heading(legs.values()) + math.pi
            else:
                outwards = geometry.direction(self._middle, self._at[node])
                beside = min(legs.values(), key=lambda h: geometry.angle_between(h, outwards))
                legs[port] = beside + math.radians(5)
                point.notes.append(_ABSENT_LEG)
            tags = neighbours.get(port) or min(neighbours.values(), key=_is_siding)
            end = self._add_end(f"{node}>{port}", node, tags, goes_on=port in neighbours)
            end.position = geometry.moved(self._at[node], legs[port], _STUB_METRES)
            self._add_track(Leg(node, port), Leg(f"{node}>{port}", ""), 0.0, tags)

    def _add_end(self, key: str, node: str, way: Tags, goes_on: bool = False) -> Point:
        """A track that stops inside the file's bounds really ends. Outside them, it is cut."""
        stops = self._extract.tags.get(node, {}).get("railway") == "buffer_stop" or any(
            box.holds(self._at[node]) for box in self._interior
        )
        kind = Kind.DEAD_END if stops and not goes_on else Kind.OPEN_END
        number = way.get("railway:track_ref", "") if kind is Kind.DEAD_END else ""
        end = Point(kind, (number and f"track-{number}", f"end-n{node}"), self._at[node])
        if not (stops or goes_on or self._interior or _is_siding(way)):
            end.notes.append(_UNBOUNDED)
        self._survey.points[key] = end
        return end

    def _add_track(self, start: Leg, end: Leg, length: float, way: Tags) -> None:
        track = Track(start, end, length, line=way.get("ref", ""), siding=_is_siding(way))
        self._survey.tracks.append(track)

    def _heading(self, node: str, neighbour: str) -> float:
        """The direction of a leg, looking past nodes that lie on the same spot."""
        last, here = node, neighbour
        while self._at[here] == self._at[node] and here != node:
            onward = [n for n in self.neighbours[here] if n != last and n in self._at]
            if len(onward) != 1:
                break
            last, here = here, onward[0]
        return geometry.direction(self._at[node], self._at[here])


def _tagged_kind(tags: Tags) -> Kind | None:
    if tags.get("railway") == "switch":
        return _SLIPS.get(tags.get("railway:switch", ""), Kind.SWITCH)
    return Kind.DIAMOND if tags.get("railway") == "railway_crossing" else None


def _is_siding(way: Tags) -> bool:
    return "service" in way or way.get("usage") in ("industrial", "military", "test")


def _touches(way: Way, extract: Extract, box: Box) -> bool:
    places = [extract.positions[node] for node in way.nodes if node in extract.positions]
    return any(box.span(*pair) for pair in pairwise([*places[:1], *places]))


def _tagged(extract: Extract, value: str, box: Box | None) -> dict[str, Tags]:
    """The nodes in the box that have this `railway` tag."""
    return {
        node: tags
        for node, tags in extract.tags.items()
        if tags["railway"] == value and (box is None or box.holds(extract.positions[node]))
    }


def _station(extract: Extract, box: Box | None) -> str:
    """The name of the area's railway station, if it has just one."""
    stations = _tagged(extract, "station", box).values()
    names = {tags.get("name", "") for tags in stations if tags.get("station", "train") == "train"}
    return names.pop() if len(names) == 1 else ""


def _omissions(
    extract: Extract, ways: list[Way], others: Counter[str], box: Box | None
) -> list[Note]:
    notes = []
    nodes = {node for way in ways for node in way.nodes}
    if absent := len(nodes - extract.positions.keys()):
        text = f"{counted(absent, 'absent node')} named by ways; the track is cut there."
        notes.append(Note("Dropped", text))
    if kinds := [f"{others[kind]} {kind}" for kind in _OTHER_TRACK if others[kind]]:
        notes.append(Note("Dropped", f"Ways of other kinds of railway: {', '.join(kinds)}."))
    if stray := len(_tagged(extract, "switch", box).keys() - nodes):
        text = f"{counted(stray, 'switch node')} on none of the ways that were read."
        notes.append(Note("Dropped", text))
    if one_way := sum(way.tags.get("oneway", "no") != "no" for way in ways):
        text = f"The oneway tag of {counted(one_way, 'way')}; every track is two-way."
        notes.append(Note("Dropped", text))
    return notes


def _no_track(
    ways: list[Way], others: Counter[str], box: Box | None, railways: Collection[str]
) -> str:
    if ways:
        return (
            "the file has railway ways but not their nodes. In Overpass, end with '(._;>;); out;'."
        )
    wanted = quoted((f"railway={kind}" for kind in railways), "or")
    message = f"no way {'within --bbox ' if box else ''}is tagged {wanted}."
    if kinds := [kind for kind in TRACK_KINDS if others[kind]]:
        return f"{message} For what there is, add --railway {kinds[0]}."
    return f"{message} The order is WEST,SOUTH,EAST,NORTH." if box else message
