"""Choosing the reader of a hazard map by the name of its file."""

from collections.abc import Mapping
from typing import Any

from fortify.case.files import ReadContext
from fortify.case.findings import InputError
from fortify.case.maps.sites import Along, Reading, system_of
from fortify.case.quantities import unit_of
from fortify.case.sections.network import ParsedNetwork
from fortify.case.tree import Entries
from fortify.model.network import Network
from fortify.text.phrases import needs_extra, quoted

_RASTERS = (".tif", ".tiff", ".asc")
_POLYGONS = (".gpkg", ".shp", ".geojson", ".json", ".zip")


def read_map(
    source: Entries, hazard: Entries, layout: ParsedNetwork, context: ReadContext
) -> Reading | None:
    """Read one of a hazard's maps at the parts of the network. Return None after an error.

    `source` has the map's keys, which give either `intensities` by id or a `file`. `hazard` has the
    keys that all its maps share, and `layout` the network with the ids that may be named.
    """
    log = context.log
    if "intensities" in source:
        given = source["intensities"]
        named = layout.parts.check(given, "a hazard map", log)
        if events := [name for name in named if name not in layout.network.parts]:
            log.error(source.where, f"a hazard map reaches only parts, and not {quoted(events)}.")
        unit = next(filter(None, map(unit_of, given.values())), "")
        return Reading({name: float(given[name]) for name in named}, unit)
    try:
        reading = _read_file(source, hazard, layout.network, context.beside(source["file"]))
    except InputError as error:
        log.refuse(error, source.where)
        return None
    for warning in reading.warnings:
        log.warn(source.where, "odd map", f"'{source['file']}' {warning}")
    return reading


def _read_file(
    source: Mapping[str, Any], hazard: Entries, network: Network, file: ReadContext
) -> Reading:
    """Read a raster or a layer of polygons. Raises InputError."""
    name, suffix = source["file"], file.path.suffix.lower()
    if suffix not in (*_RASTERS, *_POLYGONS):
        raise InputError(
            f"'{name}' is no map that can be read. Give a GeoTIFF, an ASCII grid (.asc), a "
            "GeoPackage, a Shapefile, GeoJSON, or a .csv or .xlsx table."
        )
    if unused := sorted(
        source.keys() & ({"attribute", "layer"} if suffix in _RASTERS else {"band"})
    ):
        raise InputError(f"a map such as '{name}' takes no {quoted(unused, 'or')}.")
    if not any(node.position for node in network.nodes):
        raise InputError(
            f"the network has no positions, so '{name}' cannot be read at its parts. Give the "
            "nodes a 'position', or give the map as a table of ids and intensities."
        )
    if network.coordinates is None:
        raise InputError(
            f"the network has no 'coordinates', so its positions have no place on '{name}'. Name "
            "their system under 'network', as in 'coordinates: EPSG:3067' or 'degrees'."
        )
    system = system_of(hazard["coordinates"]) if "coordinates" in hazard else None
    along: Along = "mean" if hazard.get("along", "").lower() == "mean" else "max"
    try:
        if suffix in _RASTERS:
            from fortify.case.maps.raster import read_raster

            band = int(source["band"]) if "band" in source else None
            return read_raster(file, band, system, network, along)
        from fortify.case.maps.polygons import read_polygons

        layer, attribute = source.get("layer"), source.get("attribute")
        return read_polygons(file, layer, attribute, system, network, along)
    except ImportError:
        raise InputError(f"reading '{name}' {needs_extra('gis')}") from None
