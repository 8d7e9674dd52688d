"""The layers of a GIS file.

GDAL follows addresses and picks a driver by a file's content. So it sees only copies, under names
of our own, of what begins as a GeoPackage or a Shapefile does. GeoJSON is read as plain JSON.
"""

import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

import pyogrio
import shapely
from pyogrio import errors, raw

from fortify.importers.input_file import InputFile
from fortify.importers.names import one_line
from fortify.text.phrases import excerpt

MOST_BYTES = 512 * 2**20
MOST_FEATURES = 500_000

_SHAPEFILE = b"\x00\x00\x27\x0a"
_GEOPACKAGES = (b"GPKG", b"GP10", b"GP11")
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
_JSON = (".geojson", ".json")
_CODE = re.compile(r"(EPSG|ESRI)\b.*?(\d+)$|CRS:?84$", re.IGNORECASE)
_FAULTS = (errors.DataSourceError, errors.DataLayerError, shapely.errors.ShapelyError, ValueError)

Opener = Callable[[str], IO[bytes]]


@dataclass
class Layer:
    """Shapes, of which some may be None, and their attributes. `crs` is empty if unknown."""

    name: str
    format: str
    source: InputFile
    crs: str
    shapes: list[Any]
    rows: list[Mapping[str, object]]


def read(source: InputFile) -> list[Layer]:
    start, path = source.read(4), source.path
    try:
        if start.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                return _archive(archive, source)
        if start not in (_SHAPEFILE, b"SQLi"):
            return [_geojson(source)]
        names = [other.name for other in path.parent.iterdir() if other.is_file()]
        copier = _Copier(lambda name: path.with_name(name).open("rb"), names, source)
        return copier.layers(path.name)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        raise source.error("the zip archive is damaged, or packed in an unusual way.") from None
    except OSError as error:
        raise source.error(f"cannot read the file: {error.strerror or error}.") from None


def _archive(archive: zipfile.ZipFile, source: InputFile) -> list[Layer]:
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise source.error("the zip archive has a password. Unpack it first.")
    names = [n for n in sorted(archive.namelist()) if not PurePosixPath(n).name.startswith(".")]
    mains = [name for name in names if name.lower().endswith((".shp", ".gpkg", ".geojson"))]
    if not mains:
        raise source.error(
            "this is a zip archive with no Shapefile, GeoPackage or GeoJSON. "
            "Unpack it, and import the file inside."
        )
    copier = _Copier(archive.open, names, source)
    return [layer for name in mains for layer in copier.layers(name)]


class _Copier:
    """Reads files of a folder or an archive through copies, up to a limit on all their bytes."""

    def __init__(self, opener: Opener, names: Collection[str], source: InputFile) -> None:
        self._open, self._source, self._left = opener, source, MOST_BYTES
        self._names = {name.lower(): name for name in names}

    def layers(self, name: str) -> list[Layer]:
        member, source = PurePosixPath(name), self._source
        with self._open(name) as file, TemporaryDirectory() as folder:
            start, copy = file.read(72), Path(folder, "layer")
            if start.startswith(_SHAPEFILE):
                self._copy(name, copy.with_suffix(".shp"))
                # GDAL would take the shapes that are missing for empty ones.
                if copy.with_suffix(".shp").stat().st_size < 2 * int.from_bytes(start[24:28]):
                    raise source.error(f"{member.name} ends too early. Was it cut off?")
                for suffix in _COMPANIONS:
                    other = self._names.get(str(member.with_suffix(suffix)).lower())
                    if other:
                        self._copy(other, copy.with_suffix(suffix))
                    elif suffix in (".shx", ".dbf"):
                        raise source.error(f"{member.stem}{suffix} must lie beside {member.name}.")
                return [*_by_gdal(copy.with_suffix(".shp"), "Shapefile", member.stem, source)]
            if start.startswith(b"SQLite") and start[68:] in _GEOPACKAGES:
                self._copy(name, copy.with_suffix(".gpkg"))
                if edits := self._names.get(f"{name}-wal".lower()):  # It is open in a GIS.
                    self._copy(edits, copy.with_suffix(".gpkg-wal"))
                return [*_by_gdal(copy.with_suffix(".gpkg"), "GeoPackage", "", source)]
            if member.suffix.lower() not in _JSON:
                raise source.error(f"{member.name} is neither a Shapefile nor a GeoPackage.")
            self._copy(name, copy)
            return [_geojson(InputFile(source.path / member.name, content=copy.read_bytes()))]

    def _copy(self, name: str, target: Path) -> None:
        with self._open(name) as file, target.open("wb") as copy:
            while chunk := file.read(2**20):
                self._left -= copy.write(chunk)
                if self._left < 0:
                    limit = f"the limit of {MOST_BYTES // 2**20} MiB"
                    raise self._source.error(f"the data exceeds {limit}. Export a part of it.")


def _by_gdal(path: Path, kind: str, name: str, source: InputFile) -> Iterator[Layer]:
    try:
        with warnings.catch_warnings(action="ignore"):
            for layer, geometry in pyogrio.list_layers(path):
                if geometry is None:
                    continue
                about, _, shapes, columns = raw.read(
                    path, layer, force_2d=True, datetime_as_string=True
                )
                _check_count(len(shapes), source)
                cells = dict(zip(about["fields"], (one.tolist() for one in columns), strict=True))
                rows: list[Mapping[str, object]]
                rows = [{key: own[at] for key, own in cells.items()} for at in range(len(shapes))]
                found = list(shapely.from_wkb(shapes, on_invalid="ignore"))
                yield Layer(name or str(layer), kind, source, about["crs"] or "", found, rows)
    except _FAULTS as error:
        cause = one_line(str(error)).replace(str(path), name or source.path.name)[:200]
        raise source.error(f"the {kind} is damaged or cut off ({cause}).") from None


def _check_count(count: int, source: InputFile) -> None:
    if count > MOST_FEATURES:
        raise source.error(f"a layer has {count:,} features, and the limit is {MOST_FEATURES:,}.")


def _geojson(source: InputFile) -> Layer:
    content = source.json()
    if not isinstance(content, dict):
        raise source.error("this is not GeoJSON.")
    features = content.get("features") if content.get("type") == "FeatureCollection" else [content]
    if not isinstance(features, list):
        raise source.error("the FeatureCollection has no list of 'features'.")
    _check_count(len(features), source)
    name = content["name"] if isinstance(content.get("name"), str) else source.path.stem
    layer = Layer(name, "GeoJSON", source, _named_system(content.get("crs"), source), [], [])
    for number, feature in enumerate(features, 1):
        try:
            shape = feature.get("geometry") if feature["type"] == "Feature" else feature
            layer.shapes.append(_shape(shape) if shape else None)
            own = {"id": feature["id"]} if "id" in feature else {}
            layer.rows.append({**own, **(feature.get("properties") or {})})
        except (*_FAULTS, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
            raise source.error(f"feature {number} has no valid geometry or properties.") from None
    return layer


def _shape(shape: Mapping[str, Any]) -> Any:
    """Heights and measures are left out, and so is a line of one point."""
    kind, coordinates = shape["type"], shape.get("coordinates")
    if kind == "GeometryCollection":
        return shapely.GeometryCollection([*filter(None, map(_shape, shape["geometries"]))])
    if kind.startswith("Multi"):
        parts = [{"type": kind[5:], "coordinates": part} for part in coordinates or ()]
        return _shape({"type": "GeometryCollection", "geometries": parts})
    if not coordinates:
        return None
    if kind == "LineString":
        return shapely.LineString([one[:2] for one in coordinates]) if coordinates[1:] else None
    return shapely.Point(coordinates[:2]) if kind == "Point" else shapely.geometry.shape(shape)


def _named_system(crs: Any, source: InputFile) -> str:
    """The code in the `crs` member of older GeoJSON."""
    if not crs:
        return ""
    about = crs.get("properties") if isinstance(crs, dict) else None
    name = (about.get("name") or f"EPSG:{about.get('code')}") if isinstance(about, dict) else crs
    if found := _CODE.search(str(name)[:200]):
        return f"{found[1]}:{found[2]}" if found[1] else "EPSG:4326"
    return excerpt(str(name))
