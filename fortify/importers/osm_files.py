"""The three encodings of OpenStreetMap data, read into one form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from fortify.importers.geometry import OFF_GLOBE, Box, on_globe
from fortify.importers.json_record import Record
from fortify.importers.source import Source
from fortify.importers.survey import Position
from fortify.importers.xml_tree import Document, Element

Tags = Mapping[str, str]
_CORNERS = ("minlon", "minlat", "maxlon", "maxlat")


class Way(NamedTuple):
    nodes: list[str]
    tags: Tags


@dataclass
class Extract:
    """Node positions, and the nodes and ways with a `railway` tag, all by id.

    Within `bounds`, the file is complete.
    """

    format: str
    positions: dict[str, Position] = field(default_factory=dict)
    tags: dict[str, Tags] = field(default_factory=dict)
    ways: dict[str, Way] = field(default_factory=dict)
    bounds: list[Box] = field(default_factory=list)


def read_xml(document: Document, source: Source) -> Extract:
    extract = Extract("OpenStreetMap XML")
    for element in document.stream():
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        tags = {tag.get("k"): tag.get("v") for tag in element.all("tag")}
        if element.tag == "bounds":
            extract.bounds.append(Box(*(element.number(key, source) for key in _CORNERS)))
        elif element.tag == "remark":
            _refuse_partial(element.text, source, element.line)
        elif element.tag == "node":
            node = element.required("id", source)
            extract.positions[node] = _xml_position(element, source)
            if "railway" in tags:
                extract.tags[node] = tags
        elif element.tag == "way" and "railway" in tags:
            way = extract.ways[element.required("id", source)] = Way([], tags)
            for member in element.all("nd"):
                way.nodes.append(member.required("ref", source))
                if member.get("lat"):
                    extract.positions[way.nodes[-1]] = _xml_position(member, source)
    return extract


def _xml_position(element: Element, source: Source) -> Position:
    position = element.number("lon", source), element.number("lat", source)
    if not on_globe(position):
        raise source.error(f"<{element.tag}> {OFF_GLOBE}", element.line)
    return position


def read_json(file: Record) -> Extract:
    """Overpass lists elements in any order, and a node again without its tags."""
    extract = Extract("Overpass JSON")
    _refuse_partial(file.get("remark", str, ""), file.source, None)
    if (bounds := file.inner("bounds")).fields:
        extract.bounds.append(Box(*map(bounds.number, _CORNERS)))
    for element in file.each("elements", "element"):
        kind, key = element.get("type", str), str(element.get("id", int))
        tags = {name: str(value) for name, value in element.get("tags", dict, {}).items()}
        if kind == "node":
            extract.positions[key] = _json_position(element)
            if "railway" in tags:
                extract.tags[key] = tags
        elif kind == "way" and "railway" in tags:
            way = extract.ways[key] = Way(list(map(str, element.get("nodes", list))), tags)
            for node, place in zip(way.nodes, element.get("geometry", list, []), strict=False):
                if place is not None:
                    extract.positions[node] = _json_position(element.part(place))
    return extract


def _json_position(record: Record) -> Position:
    position = record.number("lon"), record.number("lat")
    if not on_globe(position):
        raise record.error(OFF_GLOBE)
    return position


def _refuse_partial(remark: str, source: Source, line: int | None) -> None:
    if "error" in remark:
        message = f"Overpass did not finish this answer ({remark.strip()}). Run the query again."
        raise source.error(message, line)


def read_pbf(source: Source) -> Extract:
    try:
        import osmium
    except ImportError:
        raise source.error(
            "reading PBF needs the osmium package. Install it with 'pip install osmium', "
            "or import the area as XML."
        ) from None
    extract = Extract("OpenStreetMap PBF")
    try:
        # An absolute path is one that osmium cannot take for an address or standard input.
        file = osmium.FileProcessor(osmium.io.File(str(source.path.absolute()), "pbf"))
        if (box := file.header.box()).valid():
            low, high = box.bottom_left, box.top_right
            extract.bounds.append(Box(low.lon, low.lat, high.lon, high.lat))
        for item in file.with_locations().with_filter(osmium.filter.KeyFilter("railway")):
            if isinstance(item, osmium.osm.Node):
                extract.tags[str(item.id)] = dict(item.tags)
                extract.positions[str(item.id)] = item.lon, item.lat
            elif isinstance(item, osmium.osm.Way):
                extract.ways[str(item.id)] = Way([str(n.ref) for n in item.nodes], dict(item.tags))
                located = (node for node in item.nodes if node.location.valid())
                extract.positions.update((str(n.ref), (n.lon, n.lat)) for n in located)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise source.error(f"the PBF data is damaged or cut off ({error}).") from None
    return extract
