"""The formats that can be imported: their names, how each is recognised, its reader and its flags.

Detection, the help of `fortify import` and the errors about formats and flags all follow from
`FORMATS`.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from importlib.util import find_spec
from typing import Any

from fortify.foreign.input_file import InputFile, binary_kind, is_binary, is_shapefile_part
from fortify.importers.account import Note
from fortify.importers.formats import gml, graphml, railjson, tntp
from fortify.importers.formats.osm import encodings as osm_encodings
from fortify.importers.formats.osm import reader as osm
from fortify.importers.formats.osm.extract import RAILWAY_KEYS
from fortify.importers.formats.railml import reader as railml
from fortify.importers.formats.streets import reader as streets
from fortify.importers.formats.utilities import epanet, matpower, pandapower
from fortify.importers.formats.xml_tree import XmlDocument, XmlElement
from fortify.importers.imported_case import ImportedCase
from fortify.importers.options import ImportOptions
from fortify.importers.reduction.raw_network import RawNetwork
from fortify.model.errors import CaseError
from fortify.model.objective import LimitedBy
from fortify.text.phrases import joined, needs_extra

_RAILWAY_FLAGS = ("--railway", "--gauge")
_REDUCTION_FLAGS = ("--terminal", "--bbox", "--all-objectives")
_TRAVEL_FLAGS = ("--terminal", "--all-objectives", "--roads", "--pairs", "--fail")
_POWER_LIMITS: tuple[LimitedBy, ...] = ("routes", "capacity", "power-flow")

_GIS_SIGNATURES = (b"PK\x03\x04", b"SQLite format 3", b"\x00\x00\x27\x0a")
"""The first bytes of a zip archive, a GeoPackage and a Shapefile."""
_PICKLE_AND_MAT_SIGNATURES = (b"\x80", b"MATLAB ")
_GEOJSON_TYPES = (
    "FeatureCollection",
    "Feature",
    "GeometryCollection",
    "LineString",
    "MultiLineString",
)
_GML_START = re.compile(r"\bgraph\s*\[")


class FileContent:
    """The parts of a file by which its format is recognised. Each is read when first needed."""

    def __init__(self, source: InputFile) -> None:
        self.source = source
        self.start = source.signature()
        self.suffix = source.path.suffix.lower()

    @cached_property
    def first_character(self) -> str:
        """The first character of the text that is not white space, or nothing if there is none."""
        return self.source.text.lstrip()[:1]

    @property
    def is_xml(self) -> bool:
        return self.first_character == "<"

    @property
    def is_json(self) -> bool:
        return self.first_character in ("{", "[")

    @cached_property
    def xml_root(self) -> XmlElement:
        return XmlDocument(self.source).root

    @property
    def xml_tag(self) -> str:
        """The tag of the root element, or nothing if the file is not XML."""
        return self.xml_root.tag if self.is_xml else ""

    @property
    def json_fields(self) -> dict[str, Any]:
        """The fields of the outermost object, or none if the file is not a JSON object."""
        content = self.source.json if self.is_json else None
        return content if isinstance(content, dict) else {}

    def is_plain_text(self, suffix: str, mark: re.Pattern[str] | None = None) -> bool:
        """Whether the file is neither XML nor JSON, and has the suffix or contains the mark."""
        if self.is_xml or self.is_json:
            return False
        return self.suffix == suffix or bool(mark and mark.search(self.source.text))


class FormatUse(Enum):
    """The kind of network that a format is for. The value follows its name in the help."""

    WATER = "for water"
    POWER = "for power"
    ROADS = "for roads"
    LINES = "for any lines"
    GENERAL = ""


@dataclass(frozen=True)
class ImportFormat:
    """One format that `fortify import` reads."""

    names: Sequence[str]
    """What the help and the errors call it."""
    use: FormatUse
    read: Callable[[InputFile, ImportOptions], ImportedCase | RawNetwork]
    matches_text: Callable[[FileContent], bool]
    matches_bytes: Callable[[FileContent], bool] = lambda _: False
    """Recognises a binary encoding of the format. It must not ask for the file's text."""
    flags: Sequence[str] = ()
    """The flags that apply to it. The others are refused."""
    limits: Sequence[LimitedBy] = ()
    """The values of --limited-by that its reader honours. The others are refused."""
    chosen_by: str = ""
    """A flag without which the format is passed over."""
    json_name: str = ""
    """What the error for unknown JSON calls the format, if it has a JSON encoding."""


def _is_osm_text(file: FileContent) -> bool:
    """Plain text that is named .pbf counts too, so that the reader says what is wrong with it."""
    is_osm_xml = file.xml_tag in ("osm", "osmChange")
    return is_osm_xml or "elements" in file.json_fields or file.is_plain_text(".pbf")


def _is_osm_pbf(file: FileContent) -> bool:
    return osm_encodings.is_pbf(file.source)


def _is_epanet(file: FileContent) -> bool:
    """An EPANET file may begin with `[`, as JSON does."""
    return file.first_character not in ("<", "{") and bool(epanet.MARK.search(file.source.text))


def _is_binary_gis(file: FileContent) -> bool:
    return file.start.startswith(_GIS_SIGNATURES) or is_shapefile_part(file.source.path.name)


def _read_gis(source: InputFile, options: ImportOptions) -> ImportedCase:
    """Load the GIS reader only now, as it needs the libraries of the extra `gis`."""
    if not all(map(find_spec, ("pyogrio", "pyproj", "shapely"))):
        raise source.error(
            "reading GeoJSON, GeoPackages, Shapefiles and zip archives of them "
            + needs_extra("gis")
        )
    from fortify.importers.formats.gis import reader

    return reader.read(source, options)


def _read_osm_railway(source: InputFile, options: ImportOptions) -> RawNetwork:
    """Read a map's railway. Suggest --roads if it has roads, but no railway or no switch."""
    extract = osm_encodings.read_extract(source, RAILWAY_KEYS)
    kinds = options.railways or ("rail",)
    hint = "For its roads, add --roads."
    try:
        raw = osm.read(extract, source, options.bbox, kinds, options.gauge)
    except CaseError as error:
        has_track = any(way.tags.get("railway") in kinds for way in extract.ways.values())
        if has_track or not streets.has_roads(source):
            raise
        raise source.error(f"{error.findings[0].message} {hint}") from None
    # The points that can fail are the switches and crossings.
    if not any(point.kind.can_fail for point in raw.points.values()) and streets.has_roads(source):
        raw.notes.append(Note("Warning", f"The map's railway has no switch. {hint}"))
    return raw


FORMATS = (
    ImportFormat(
        names=["TNTP"],
        use=FormatUse.ROADS,
        read=tntp.read,
        matches_text=lambda file: tntp.is_tntp(file.source),
        flags=_TRAVEL_FLAGS,
    ),
    ImportFormat(
        names=["EPANET"],
        use=FormatUse.WATER,
        read=epanet.read,
        matches_text=_is_epanet,
        flags=["--valves", "--column"],
        limits=["routes", "pressure"],
    ),
    ImportFormat(
        names=[],  # The next entry names OpenStreetMap.
        use=FormatUse.ROADS,
        read=streets.read,
        matches_text=_is_osm_text,
        matches_bytes=_is_osm_pbf,
        flags=[*_TRAVEL_FLAGS, "--bbox"],
        chosen_by="--roads",
    ),
    ImportFormat(
        names=["OpenStreetMap (XML, PBF, Overpass JSON)"],
        use=FormatUse.GENERAL,
        read=_read_osm_railway,
        matches_text=_is_osm_text,
        matches_bytes=_is_osm_pbf,
        flags=[*_REDUCTION_FLAGS, *_RAILWAY_FLAGS],
        json_name="an Overpass answer with 'elements'",
    ),
    ImportFormat(
        names=["GeoJSON", "GeoPackage", "Shapefile"],
        use=FormatUse.LINES,
        read=_read_gis,
        matches_text=lambda file: file.json_fields.get("type") in _GEOJSON_TYPES,
        matches_bytes=_is_binary_gis,
        flags=[
            "--terminal",
            "--source",
            "--bbox",
            "--fail",
            "--layer",
            "--add",
            "--column",
            "--snap",
            "--join",
            "--crs",
        ],
        json_name="GeoJSON",
    ),
    ImportFormat(
        names=["MATPOWER"],
        use=FormatUse.POWER,
        read=matpower.read,
        matches_text=lambda file: file.is_plain_text(".m", matpower.MARK),
        limits=_POWER_LIMITS,
    ),
    ImportFormat(
        names=["pandapower JSON"],
        use=FormatUse.POWER,
        read=pandapower.read,
        matches_text=lambda file: pandapower.is_network(file.json_fields),
        limits=_POWER_LIMITS,
        json_name="a pandapower network",
    ),
    ImportFormat(
        names=["railML 2"],
        use=FormatUse.GENERAL,
        read=railml.read,
        matches_text=lambda file: file.xml_tag.lower() in ("railml", "infrastructure"),
        flags=_REDUCTION_FLAGS,
    ),
    ImportFormat(
        names=["RailJSON"],
        use=FormatUse.GENERAL,
        read=railjson.read,
        matches_text=lambda file: "track_sections" in file.json_fields,
        flags=_REDUCTION_FLAGS,
        json_name="RailJSON with 'track_sections'",
    ),
    ImportFormat(
        names=["GraphML"],
        use=FormatUse.GENERAL,
        read=graphml.read,
        matches_text=lambda file: file.xml_tag == "graphml",
        flags=_REDUCTION_FLAGS,
    ),
    ImportFormat(
        names=["GML"],
        use=FormatUse.GENERAL,
        read=gml.read,
        matches_text=lambda file: file.is_plain_text(".gml", _GML_START),
        flags=_REDUCTION_FLAGS,
    ),
)
"""The first format that matches a file reads it.

TNTP and EPANET come first because they can begin as XML and JSON do.
"""


def detect_format(source: InputFile, options: ImportOptions) -> ImportFormat:
    """Recognise a file's format by its content. Raises CaseError.

    The suffix counts only where the content says nothing, so that the error fits the file.
    """
    file = FileContent(source)
    candidates = [one for one in FORMATS if not one.chosen_by or one.chosen_by in options.flags]
    for candidate in candidates:
        if candidate.matches_bytes(file):
            return candidate
    _check_is_text(file)
    for candidate in candidates:
        if candidate.matches_text(file):
            return candidate
    raise _unknown_format(file)


def _check_is_text(file: FileContent) -> None:
    """Refuse a file that is empty, or binary and in none of the formats."""
    if file.start.startswith(_PICKLE_AND_MAT_SIGNATURES):
        raise file.source.error(
            "pickles and .mat files are not read. Save the network with pandapower's to_json, "
            "or as a .m file with MATPOWER's savecase."
        )
    looks_binary = is_binary(file.start) or not file.start.isascii()
    if file.suffix == ".pbf" and looks_binary and not binary_kind(file.start):
        raise file.source.error(osm_encodings.NOT_PBF)
    if not file.first_character:
        raise file.source.error("the file is empty.")


def _unknown_format(file: FileContent) -> CaseError:
    """Return the error for a text file that no format matches."""
    known = joined([name for use in FormatUse for name in _names_for(use)])
    if file.is_xml:
        message = f"this XML begins with <{file.xml_tag}>, which is none of {known}."
        return file.source.error(message, file.xml_root.line)
    if file.is_json:
        names = [one.json_name for one in FORMATS if one.json_name]
        return file.source.error(f"this JSON is not {joined(names, 'or')}.")
    message = f"the format is not recognised. Those that can be imported are {known}."
    return file.source.error(message)


def check_flags(
    file_format: ImportFormat, name: str, source: InputFile, options: ImportOptions
) -> None:
    """Refuse a flag that does not apply to the format, which the error calls `name`."""
    for flag in options.flags:
        if flag in file_format.flags:
            continue
        if flag == "--limited-by" and file_format.limits:
            if options.limited_by in file_format.limits:
                continue
            known = joined(file_format.limits, "or")
            raise source.error(f"{flag} can be {known} for {name}, but not {options.limited_by}.")
        if flag in _RAILWAY_FLAGS and not options.roads:
            raise source.error(f"{flag} is for OpenStreetMap, but this is {name}.")
        raise source.error(f"{flag} does not apply to {name}.")


def describe_formats() -> str:
    """List the formats for the help: first the general ones, and then those for each use."""
    groups = [joined(_names_for(FormatUse.GENERAL))]
    groups += [f"{joined(_names_for(use))} {use.value}" for use in FormatUse if use.value]
    return f"{'; '.join(groups[:-1])}; and {groups[-1]}"


def _names_for(use: FormatUse) -> list[str]:
    return [name for one in FORMATS if one.use is use for name in one.names]
