"""railML 2: switches sit along tracks, and pairs of connections join the tracks."""

import math
import re
from itertools import pairwise

from fortify.importers import geometry
from fortify.importers.bearings import SLIP_SIDE
from fortify.importers.source import Source
from fortify.importers.survey import Kind, Leg, Note, Point, Position, Survey, Track, movements
from fortify.importers.xml_tree import Element

_CREDITS = ("creator", "publisher", "source", "rights")
_CROSSINGS = {
    "simpleCrossing": Kind.DIAMOND,
    "simpleSwitchCrossing": Kind.SINGLE_SLIP,
    "doubleSwitchCrossing": Kind.DOUBLE_SLIP,
}
_DEGREES = re.compile(r"\b(4326|4258|4979)\b")
_ONE_OF_SEVERAL = re.compile(r"(?<=[a-z])[A-Z]$|[ _-]([A-Z]|[0-9]{1,2})$")

_UNTERMINATED = Note("Guessed", "that an unterminated track end is a dead end")
_UNANSWERED = Note("Guessed", "that a connection to an id which the file lacks leaves the area")
_UNORIENTED = Note("Guessed", "the toe of a switch that is neither incoming nor outgoing")
_UNTYPED = Note("Guessed", "that a crossing of no known type is a diamond")


def read(root: Element, source: Source) -> Survey:
    version = root.get("version")
    if version.startswith("3") or next(root.within("netElement"), None):
        raise source.error("this is railML 3. Export the layout as railML 2.", root.line)
    tracks = [track for group in root.within("tracks") for track in group.all("track")]
    if not tracks:
        raise source.error("this railML has no <track>. Export the infrastructure.", root.line)
    reader = _Reader(source, Survey(f"railML {version or 2}"), tracks)
    for track in tracks:
        reader.add_track(track)
    reader.add_connections()
    survey = reader.survey
    survey.credits = [
        f"{item.tag}: {item.text}"
        for metadata in root.all("metadata")
        for item in metadata.all(*_CREDITS)
        if item.text.strip()
    ]
    _settle_coordinates(survey, " ".join(e.get("epsgCode") for e in root.within("geoCoord")))
    return survey


class _Reader:
    """A point's ports are `lower` and `higher` along its track, and the ids of its connections."""

    def __init__(self, source: Source, survey: Survey, tracks: list[Element]) -> None:
        self.survey = survey
        self._source = source
        self._legs: dict[str, tuple[Leg, Element]] = {}
        self._begins = {
            connection.get("id")
            for track in tracks
            for begin in track.within("trackBegin")
            for connection in begin.all("connection")
        }

    def add_track(self, track: Element) -> None:
        begin, end = (self._needed(track, tag) for tag in ("trackBegin", "trackEnd"))
        low, high = self._pos(begin), self._pos(end)
        junctions = list(self._needed(track, "trackTopology").within("switch", "crossing"))
        for element in (end, *junctions):
            if not low <= self._pos(element) <= high:
                raise self._source.error(
                    f"<{element.tag}> has pos {element.get('pos')}, but track "
                    f"'{track.get('id')}' runs from {begin.get('pos')} to {end.get('pos')}.",
                    element.line,
                )
        # At one spot, tracks merge before they part.
        junctions.sort(key=lambda j: (self._pos(j), any(map(self._parts, j.all("connection")))))
        stops = [
            (self._add_end(begin, track), low),
            *((self._add_junction(junction), self._pos(junction)) for junction in junctions),
            (self._add_end(end, track), high),
        ]
        siding = track.get("type") == "sidingTrack"
        for (start, here), (stop, there) in pairwise(stops):
            legs = self._leg(start, "higher", track), self._leg(stop, "lower", track)
            self.survey.tracks.append(Track(*legs, there - here, siding=siding))

    def add_connections(self) -> None:
        partners: dict[str, str] = {}
        for name, (leg, connection) in self._legs.items():
            ref = connection.required("ref", self._source)
            if ref == name or partners.get(name, ref) != ref or partners.get(ref, name) != name:
                raise self._source.error(
                    f"connection '{name}' refers to '{ref}', but they are not a pair. "
                    "Two connections must refer to each other and to no third.",
                    connection.line,
                )
            if name in partners:
                continue
            partners[name], partners[ref] = ref, name
            if ref in self._legs:
                self.survey.tracks.append(Track(leg, self._legs[ref][0], 0.0))
            else:
                position = self.survey.points[leg.point].position
                end = Point(Kind.OPEN_END, (ref, f"{name}-end"), position, notes=[_UNANSWERED])
                self.survey.tracks.append(Track(leg, Leg(self._add(f"{name}>", end), ""), 0.0))

    def _add_end(self, end: Element, track: Element) -> str:
        key = f"{track.required('id', self._source)}-{end.tag.removeprefix('track').lower()}"
        point = Point(Kind.DEAD_END, (key,), self._position(end))
        if end.first("connection"):
            point.kind = Kind.JOINT
        elif mark := end.first("macroscopicNode"):
            # A station drawn as one point. With only one track, it is where that line leads.
            name = mark.required("ocpRef", self._source)
            station = Point(Kind.OPEN_END, (name,), point.position, place=name)
            if self.survey.points.setdefault(f"{name} ocp", station) is not station:
                self.survey.points[f"{name} ocp"].kind = Kind.NODE
            return f"{name} ocp"
        elif mark := end.first("openEnd") or end.first("bufferStop"):
            point.names = (*_names(mark), key)
            if mark.tag == "openEnd":
                point.kind, point.place = Kind.OPEN_END, _place(mark)
        else:
            point.notes.append(_UNTERMINATED)
        return self._add(key, point, end)

    def _add_junction(self, junction: Element) -> str:
        key = junction.required("id", self._source)
        point = Point(Kind.SWITCH, (*_names(junction), key), self._position(junction))
        connections = junction.all("connection")
        ports = [connection.get("id") for connection in connections]
        curves = [("lower" if self._parts(c) else "higher", c.get("id")) for c in connections]
        if junction.tag == "switch":
            allowed = curves
            if any(c.get("orientation") not in ("incoming", "outgoing") for c in connections):
                point.notes.append(_UNORIENTED)
        else:
            point.kind = _CROSSINGS.get(junction.get("type"), Kind.DIAMOND)
            allowed = list(pairwise(ports[:2]))
            if point.kind is Kind.DOUBLE_SLIP:
                allowed += curves
            elif point.kind is Kind.SINGLE_SLIP:
                allowed += curves[:1]
                point.notes.append(SLIP_SIDE)
            elif junction.get("type") not in _CROSSINGS:
                point.notes.append(_UNTYPED)
        point.passages = movements([("lower", "higher"), *allowed])
        return self._add(key, point, junction)

    def _leg(self, key: str, side: str, track: Element) -> Leg:
        """Many tracks may end at one station, so a port without turning rules names its track."""
        shared = self.survey.points[key].passages is None
        return Leg(key, f"{side} {track.get('id')}" if shared else side)

    def _parts(self, connection: Element) -> bool:
        """Whether the branch leaves towards higher pos, as one that begins here usually does."""
        orientation = connection.get("orientation")
        if orientation in ("incoming", "outgoing"):
            return orientation == "outgoing"
        return connection.get("ref") in self._begins

    def _add(self, key: str, point: Point, element: Element | None = None) -> str:
        if key in self.survey.points:
            message = f"the id '{key}' is used twice."
            raise self._source.error(message, element.line if element else None)
        self.survey.points[key] = point
        for connection in element.all("connection") if element else ():
            name = connection.required("id", self._source)
            if name in self._legs:
                raise self._source.error(f"the id '{name}' is used twice.", connection.line)
            self._legs[name] = Leg(key, name), connection
        return key

    def _needed(self, track: Element, tag: str) -> Element:
        if (found := next(track.within(tag), None)) is None:
            raise self._source.error(f"track '{track.get('id')}' has no <{tag}>.", track.line)
        return found

    def _pos(self, element: Element) -> float:
        return element.number("pos", self._source)

    def _position(self, element: Element) -> Position | None:
        if (place := element.first("geoCoord")) is None:
            return None
        words = [*place.get("coord").split(), None, None][:2]
        x, y = (self._source.number(w, "a coordinate of <geoCoord>", place.line) for w in words)
        return x, y


def _names(element: Element) -> tuple[str, ...]:
    return element.get("name"), element.get("code"), element.get("id")


def _place(end: Element) -> str:
    """Where an open end leads: `Oslo` for `Oslo 1` or `OsloV`. An id like `oe3` does not say."""
    name = end.get("name") or end.get("code")
    if not name and not re.search("[0-9]", end.get("id")):
        name = end.get("id")
    return _ONE_OF_SEVERAL.sub("", name)


def _settle_coordinates(survey: Survey, systems: str) -> None:
    """Degrees are the default, latitude first, but drawings give plane coordinates unmarked."""
    positions = [point.position for point in survey.points.values() if point.position]
    if len(set(positions)) < 2:
        for point in survey.points.values():
            point.position = None
        return
    extent = math.hypot(*(max(axis) - min(axis) for axis in zip(*positions, strict=True)))
    metres = sum(track.length or 0 for track in survey.tracks)
    in_degrees = _DEGREES.search(systems) if systems.strip() else 1000 * extent < metres
    if not (in_degrees and all(geometry.on_globe((y, x)) for x, y in positions)):
        survey.notes.append(Note("Guessed", "The coordinates are x and y in a plane, in metres."))
        return
    survey.geographic = True
    if not systems.strip():
        survey.notes.append(Note("Guessed", "The coordinates are latitude and longitude."))
    for point in survey.points.values():
        point.position = point.position and (point.position[1], point.position[0])
