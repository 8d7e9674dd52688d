"""The three encodings of OpenStreetMap data, XML, Overpass JSON and PBF, read into one form."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from fortify.foreign.input_file import InputFile, as_number
from fortify.importers.formats.json_object import JsonObject
from fortify.importers.formats.osm.extract import Member, OsmExtract
from fortify.importers.formats.xml_tree import XmlDocument, XmlElement
from fortify.importers.geometry import OFF_GLOBE, BoundingBox, on_globe
from fortify.model.coordinates import Position
from fortify.text.phrases import needs_extra

NOT_PBF = "this is not OpenStreetMap PBF: it does not begin with its header."

_PBF_HEADER = b"\x0a\x09OSMHeader"
_CORNERS = ("minlon", "minlat", "maxlon", "maxlat")
_KINDS = {"n": "node", "w": "way", "r": "relation"}
_CHANGES = (
    "this file lists changes to a map, not the map. Apply them with 'osmium apply-changes', "
    "or download the area as it is now."
)


def is_pbf(source: InputFile) -> bool:
    return _PBF_HEADER in source.signature()


def read_extract(source: InputFile, keys: Collection[str]) -> OsmExtract:
    """Read a map in any encoding. Keep the tags and ways that have any of the `keys`."""
    if is_pbf(source):
        return _read_pbf(source, keys)
    first_character = source.text.lstrip()[:1]
    if first_character == "<":
        return _read_xml(XmlDocument(source), source, keys)
    if first_character == "{":
        return _read_json(JsonObject(source, "the file", source.json), keys)
    raise source.error(NOT_PBF)


def _read_xml(document: XmlDocument, source: InputFile, keys: Collection[str]) -> OsmExtract:
    """Read OpenStreetMap XML. A file of changes, or a partial Overpass answer, is refused."""
    if document.root.tag == "osmChange":
        raise source.error(_CHANGES, document.root.line)
    extract = OsmExtract("OpenStreetMap XML", keys)
    for element in document.stream():
        if element.tag == "bounds":
            extract.bounds.append(BoundingBox(*(element.number(key, source) for key in _CORNERS)))
        elif element.tag == "remark":
            _refuse_partial(element.text, source, element.line)
        elif element.tag == "action":
            raise source.error(_CHANGES, element.line)
        elif element.tag in _KINDS.values():
            _add_xml(extract, element, source)
    return extract


def _add_xml(extract: OsmExtract, element: XmlElement, source: InputFile) -> None:
    """Add a <node>, <way> or <relation> to the extract, unless it is deleted or outdated."""
    key = element.required("id", source)
    deleted = element.get("action") == "delete" or element.get("visible") == "false"
    if not extract.admits(element.tag, key, _version(element.get("version")), deleted):
        return
    tags = {tag.get("k"): tag.get("v") for tag in element.all("tag")}
    if element.tag == "node":
        extract.add_node(key, tags, _xml_position(element, source))
    elif element.tag == "way":
        steps = element.all("nd")
        # A way may have only positions and no node ids. If any <nd> has an id, all must.
        named = any(step.get("ref") for step in steps)
        nodes = [step.required("ref", source) for step in steps if named]
        extract.add_way(key, tags, nodes, [_xml_position(step, source) for step in steps])
    else:
        members = [Member(*map(m.get, ("type", "ref", "role"))) for m in element.all("member")]
        extract.add_relation(key, tags, members)


def _xml_position(element: XmlElement, source: InputFile) -> Position | None:
    """Return an element's longitude and latitude, which must be valid, or None if it has none."""
    if not (element.get("lon") or element.get("lat")):
        return None
    position = element.number("lon", source), element.number("lat", source)
    if not on_globe(position):
        raise source.error(f"<{element.tag}> {OFF_GLOBE}", element.line)
    return position


def _read_json(file: JsonObject, keys: Collection[str]) -> OsmExtract:
    """Read the nodes, ways and relations of Overpass JSON. A partial answer is refused."""
    extract = OsmExtract("Overpass JSON", keys)
    _refuse_partial(file.get("remark", str, ""), file.source, None)
    if (bounds := file.inner("bounds")).fields:
        extract.bounds.append(BoundingBox(*map(bounds.number, _CORNERS)))
    for element in file.each("elements", "element"):
        if (kind := element.get("type", str)) in _KINDS.values():
            _add_json(extract, kind, element)
    return extract


def _add_json(extract: OsmExtract, kind: str, element: JsonObject) -> None:
    """Add an element of Overpass JSON to the extract, unless it is deleted or outdated."""
    key, version = str(element.get("id", int)), _version(element.fields.get("version"))
    if not extract.admits(kind, key, version, element.fields.get("visible") is False):
        return
    tags = {name: str(value) for name, value in element.get("tags", dict, {}).items()}
    if kind == "node":
        extract.add_node(key, tags, _json_position(element))
    elif kind == "way":
        shape = [_json_position(element.part(p or {})) for p in element.get("geometry", list, [])]
        extract.add_way(key, tags, list(map(str, element.get("nodes", list, []))), shape)
    else:
        members = [
            Member(part.get("type", str), str(part.get("ref", int)), part.get("role", str, ""))
            for part in map(element.part, element.get("members", list, []))
        ]
        extract.add_relation(key, tags, members)


def _json_position(record: JsonObject) -> Position | None:
    """Return a record's longitude and latitude, which must be valid, or None if it has none."""
    if record.get("lon", object, "") == record.get("lat", object, "") == "":
        return None
    position = record.number("lon"), record.number("lat")
    if not on_globe(position):
        raise record.error(OFF_GLOBE)
    return position


def _version(value: object) -> int:
    """Parse an object's version, which is 0 if it is unknown."""
    return int(as_number(value) or 0)


def _refuse_partial(remark: str, source: InputFile, line: int | None) -> None:
    """Refuse an answer whose remark shows that Overpass stopped early."""
    if "error" in remark:
        message = f"Overpass did not finish this answer ({remark.strip()}). Run the query again."
        raise source.error(message, line)


def _read_pbf(source: InputFile, keys: Collection[str]) -> OsmExtract:
    """Read a PBF file in passes, as its objects may come in any order.

    The first pass takes the objects with the wanted keys, and the second the positions of their
    nodes. osmium does the filtering where it can, as Python would be slow on a large map.
    """
    try:
        import osmium
    except ImportError:
        raise source.error(
            f"reading PBF {needs_extra('pbf')} You can also import the area as XML."
        ) from None
    extract = OsmExtract("OpenStreetMap PBF", keys)
    # The key `type` lets the relations through, among which are the turn restrictions.
    wanted = osmium.filter.KeyFilter(*keys, "type")
    # An absolute path is one that osmium cannot take for an address or standard input.
    path = str(source.path.absolute())
    with _reporting_damage(source):
        file = osmium.io.File(path, "pbf")
        header = osmium.FileProcessor(file).header
    if (box := header.box()).valid():
        low, high = box.bottom_left, box.top_right
        extract.bounds.append(BoundingBox(low.lon, low.lat, high.lon, high.lat))
    for item in _pbf_objects(osmium.FileProcessor(file).with_filter(wanted), source):
        _add_pbf(extract, item)
    ids = (name for key, way in extract.ways.items() for name in (key, *way.nodes))
    negative = any(name.startswith("-") for name in ids)
    # The filter hides deletions, and the index holds neither versions nor negative ids.
    if negative or extract.history or header.has_multiple_object_versions:
        items = osmium.FileProcessor(file)
    else:
        index = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        index.ignore_errors()
        with _reporting_damage(source), osmium.io.Reader(file, osmium.osm.NODE) as nodes:
            osmium.apply(nodes, index)
        # By id, as a later version of a way may have lost its tags.
        known = osmium.filter.IdFilter(map(int, extract.ways))
        items = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(known)
        items.with_filter(index)
    for item in _pbf_objects(items, source):
        _add_pbf(extract, item)
    return extract


@contextmanager
def _reporting_damage(source: InputFile) -> Iterator[None]:
    """Turn osmium's very general exceptions into a CaseError. Wrap only calls of osmium in this."""
    try:
        yield
    except (RuntimeError, ValueError, IndexError) as error:
        raise source.error(f"the PBF data is damaged or cut off ({error}).") from None


class _PbfObject(NamedTuple):
    """One of osmium's objects, with its strings decoded. It is valid until the next is read."""

    raw: Any
    tags: dict[str, str]
    members: list[tuple[str, int, str]]


def _pbf_objects(items: Any, source: InputFile) -> Iterator[_PbfObject]:
    """Yield decoded objects. An exception in the caller's loop is not reported as damage."""
    with _reporting_damage(source):
        for item in items:
            members = item.members if item.is_relation() else ()
            yield _PbfObject(item, dict(item.tags), [(m.type, m.ref, m.role) for m in members])


def _add_pbf(extract: OsmExtract, decoded: _PbfObject) -> None:
    """Add a PBF object to the extract, unless it is deleted or outdated."""
    item, tags = decoded.raw, decoded.tags
    kind, key = _KINDS.get(item.type_str(), ""), str(item.id)
    if not (kind and extract.admits(kind, key, item.version, item.deleted)):
        return
    if kind == "node":
        extract.add_node(key, tags, _pbf_position(item.location))
    elif kind == "way":
        shape = [_pbf_position(node.location) for node in item.nodes]
        extract.add_way(key, tags, [str(node.ref) for node in item.nodes], shape)
    else:
        members = [Member(_KINDS[letter], str(ref), role) for letter, ref, role in decoded.members]
        extract.add_relation(key, tags, members)


def _pbf_position(location: Any) -> Position | None:
    return (location.lon, location.lat) if location.valid() else None
