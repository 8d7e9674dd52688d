"""OSRD's RailJSON: track sections, whose ends the ports of switches join."""

from itertools import pairwise

from fortify.importers import geometry
from fortify.importers.json_record import Record
from fortify.importers.source import as_number
from fortify.importers.survey import (
    Kind,
    Leg,
    Point,
    Position,
    Survey,
    Track,
    between_sides,
    movements,
)
from fortify.model.network import Passages
from fortify.phrases import excerpt, quoted

TrackEnd = tuple[str, str]
_STRAIGHT = movements([("A1", "B1"), ("A2", "B2")])
_TYPES = {
    "link": (Kind.JOINT, movements([("A", "B")])),
    "point_switch": (Kind.SWITCH, between_sides(["A"], ["B1", "B2"])),
    "crossing": (Kind.DIAMOND, _STRAIGHT),
    "single_slip_switch": (Kind.SINGLE_SLIP, _STRAIGHT | movements([("A1", "B2")])),
    "double_slip_switch": (Kind.DOUBLE_SLIP, between_sides(["A1", "A2"], ["B1", "B2"])),
}


def read(file: Record) -> Survey:
    survey = Survey(f"RailJSON {file.get('version', str, '')}".strip(), geographic=True)
    if file.get("track_section_links", list, []):
        raise file.error("has 'track_section_links', of an old RailJSON. Export it again.")
    sections = _by_id(file.each("track_sections", "track section"))
    types = {**_TYPES, **_extended_types(file)}
    legs: dict[TrackEnd, Leg] = {}
    for name, switch in _by_id(file.each("switches", "switch")).items():
        survey.points[name] = _switch(switch, types)
        for port, fields in switch.get("ports", dict).items():
            end = _track_end(switch.part(fields), sections)
            if end in legs:
                raise switch.error(
                    f"is at the {end[1]} of track '{end[0]}', where '{legs[end].point}' is too."
                )
            legs[end] = Leg(name, port)
    for end, point in _free_ends(file, sections, legs).items():
        legs[end] = Leg(" ".join(end), "")
        survey.points[legs[end].point] = point
    for name, section in sections.items():
        _add_section(survey, section, legs[name, "BEGIN"], legs[name, "END"])
    return survey


def _by_id(records: list[Record]) -> dict[str, Record]:
    found: dict[str, Record] = {}
    for record in records:
        if found.setdefault(record.get("id", str), record) is not record:
            raise record.error("is defined twice.")
    return found


def _extended_types(file: Record) -> dict[str, tuple[Kind, Passages]]:
    """Such a type allows the connections of all its groups."""
    types = {}
    for name, record in _by_id(file.each("extended_switch_types", "switch type")).items():
        groups = record.inner("groups")
        pairs = [record.part(pair) for group in groups.fields for pair in groups.get(group, list)]
        types[name] = Kind.SWITCH, movements((p.get("src", str), p.get("dst", str)) for p in pairs)
    return types


def _switch(switch: Record, types: dict[str, tuple[Kind, Passages]]) -> Point:
    name = switch.get("switch_type", str)
    if name not in types:
        raise switch.error(f"has the type {excerpt(name)}, which is none of {quoted(types)}.")
    kind, passages = types[name]
    ports = sorted({port for passage in passages for port in passage})
    if sorted(switch.get("ports", dict)) != ports:
        raise switch.error(f"is a {name}, and so needs exactly the ports {quoted(ports)}.")
    label = switch.inner("extensions").inner("sncf").get("label", str, "")
    return Point(kind, (label, switch.get("id", str)), passages=passages)


def _track_end(port: Record, sections: dict[str, Record]) -> TrackEnd:
    if (end := port.get("endpoint", str)) not in ("BEGIN", "END"):
        raise port.error(f"has the endpoint {excerpt(end)}, not 'BEGIN' or 'END'.")
    return _track(port, sections), end


def _track(record: Record, sections: dict[str, Record]) -> str:
    if (track := record.get("track", str)) not in sections:
        raise record.error(f"names the track {excerpt(track)}, which is not in 'track_sections'.")
    return track


def _free_ends(
    file: Record, sections: dict[str, Record], joined: dict[TrackEnd, Leg]
) -> dict[TrackEnd, Point]:
    """The ends at no switch, each with the nearest buffer stop and station on its section."""
    ends = {
        (name, side): Point(Kind.OPEN_END, (f"{name}-{side.lower()}",))
        for name in sections
        for side in ("BEGIN", "END")
        if (name, side) not in joined
    }

    def nearest(record: Record) -> Point | None:
        track = _track(record, sections)
        early = 2 * record.number("position") <= sections[track].number("length")
        near, far = ("BEGIN", "END") if early else ("END", "BEGIN")
        return ends.get((track, near)) or ends.get((track, far))

    for stop in file.each("buffer_stops", "buffer stop"):
        if end := nearest(stop):
            end.kind, end.names = Kind.DEAD_END, (stop.get("id", str), *end.names)
    for station in file.each("operational_points", "operational point"):
        name = station.inner("extensions").inner("identifier").get("name", str, "")
        for part in station.get("parts", list, []):
            if end := nearest(station.part(part)):
                end.place = end.place or name or station.get("id", str)
    return ends


def _add_section(survey: Survey, section: Record, begin: Leg, end: Leg) -> None:
    """A track for each piece of the section's line, sharing out its stated length."""
    name, length = section.get("id", str), section.number("length")
    if length < 0:
        raise section.error("has a negative length.")
    line = _line(section)
    if not line:
        survey.tracks.append(Track(begin, end, length))
        return
    legs = [begin]
    for index, position in enumerate(line[1:-1], 1):
        key = f"{name} {index}"
        survey.points[key] = Point(Kind.JOINT, (f"{name}-{index}",), position)
        legs += [Leg(key, "before"), Leg(key, "after")]
    legs.append(end)
    for leg, position in ((begin, line[0]), (end, line[-1])):
        survey.points[leg.point].position = survey.points[leg.point].position or position
    pieces = [geometry.distance(*pair) or 1e-9 for pair in pairwise(line)]
    scale = length / sum(pieces)
    for start, stop, piece in zip(legs[::2], legs[1::2], pieces, strict=True):
        survey.tracks.append(Track(start, stop, piece * scale))


def _line(section: Record) -> list[Position]:
    line = []
    for pair in section.inner("geo").get("coordinates", list, []):
        x, y = map(as_number, [*pair, None, None][:2] if isinstance(pair, list) else (None, None))
        if x is None or y is None or not geometry.on_globe((x, y)):
            raise section.error(f"has {excerpt(str(pair))} in 'geo', not [longitude, latitude].")
        line.append((x, y))
    return line if len(line) > 1 else []
