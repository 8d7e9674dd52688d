"""Layers to single lines and points in one plane, with their attributes under our names."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyproj
import shapely

from fortify.importers import geometry
from fortify.importers.formats.gis.columns import Columns, Record
from fortify.importers.formats.gis.layers import Layer
from fortify.importers.input_file import InputFile
from fortify.importers.survey import Note, Position
from fortify.importers.wishes import Wishes
from fortify.model.arrays import FloatArray
from fortify.text.numbers import counted
from fortify.text.phrases import excerpt, quoted

_WGS84 = "EPSG:4326"


@dataclass
class Feature:
    """A line or a point. `places` are degrees where that is known, and `flat` is in metres."""

    record: Record
    places: FloatArray
    flat: FloatArray = field(default_factory=lambda: np.empty((0, 2)))


@dataclass
class Features:
    lines: list[Feature] = field(default_factory=list)
    points: list[Feature] = field(default_factory=list)
    geographic: bool = True

    def metres(self, places: Sequence[Position]) -> float:
        if self.geographic:
            return geometry.ground_length(places)
        return float(shapely.LineString(places).length)


def gather(
    layers: Sequence[Layer], wishes: Wishes, source: InputFile, notes: list[Note]
) -> Features:
    names = [layer.name for layer in layers]
    if unknown := [name for name in wishes.layers if name not in names]:
        raise source.error(f"--layer names {excerpt(unknown[0])}, but there are {quoted(names)}.")
    layers = [layer for layer in layers if layer.name in (wishes.layers or names)]
    columns, found, kinds = Columns(wishes.columns, layers, source), Features(), set()
    for layer in layers:
        parts = [(at, one) for at, shape in enumerate(layer.shapes) for one in _singles(shape)]
        used = [(at, one) for at, one in parts if one.geom_type != "Polygon"]
        others = {"polygon": len(parts) - len(used)}
        others["empty feature"] = len(layer.shapes) - len({at for at, _ in parts})
        for noun in filter(others.get, others):
            notes.append(Note("Dropped", f"{counted(others[noun], noun)} in '{layer.name}'."))
        if not used:
            continue
        places, owner = shapely.get_coordinates([one for _, one in used], return_index=True)
        places, system, geographic = _in_degrees(places, layer, wishes.crs, notes)
        kinds.add(geographic)
        each = np.split(places, np.flatnonzero(np.diff(owner)) + 1)
        records = columns.records(layer, {at for at, _ in used}, notes)
        count: Counter[str] = Counter()
        for (at, one), own in zip(used, each, strict=True):
            kind = "point" if one.geom_type == "Point" else "line"
            count[kind] += 1
            (found.points if kind == "point" else found.lines).append(Feature(records[at], own))
        held = " and ".join(counted(number, kind) for kind, number in count.items())
        text = f"Layer '{layer.name}': {counted(len(layer.shapes), 'feature')} with {held}"
        notes.append(Note("Found", f"{text}, in {system}."))
    if len(kinds) > 1:
        raise source.error(
            "only some layers have a coordinate system. Give the rest one with --crs."
        )
    found.geographic = False not in kinds
    _select(found, wishes.bbox, source, notes)
    _flatten(found)
    return found


def _singles(shape: Any) -> Iterator[Any]:
    if shape is not None and not shape.is_empty:
        if hasattr(shape, "geoms"):
            for part in shape.geoms:
                yield from _singles(part)
        else:
            yield shape


def _in_degrees(
    places: FloatArray, layer: Layer, asked: str | None, notes: list[Note]
) -> tuple[FloatArray, str, bool]:
    """The positions, the name of their system, and whether they are now degrees."""
    source, name = layer.source, f"layer '{layer.name}'"
    if not (np.abs(places) < 1e15).all():
        raise source.error(f"{name} has a coordinate that is no number.")
    on_globe = bool((np.abs(places) <= (180, 90)).all())
    pyproj.network.set_network_enabled(False)
    stated = "" if re.search("Undefined|LOCAL_CS|ENGCRS", layer.crs[:60]) else layer.crs
    text = asked or stated
    if not text:
        small = np.ptp(places, axis=0).max() < 20 and bool((places % 1).any())
        if not (on_globe and (layer.format == "GeoJSON" or small)):
            notes.append(Note("Guessed", f"That {name} is in metres. Give its system with --crs."))
            return places, "no known system", False
        if layer.format != "GeoJSON":
            notes.append(Note("Guessed", f"That {name} is in degrees. Give its system with --crs."))
    try:
        system = pyproj.CRS(text or _WGS84)
        to_degrees = pyproj.Transformer.from_crs(system, _WGS84, always_xy=True)
        places = np.column_stack(to_degrees.transform(places[:, 0], places[:, 1]))
    except pyproj.exceptions.ProjError:
        message = f"the coordinate system {excerpt(text)} of {name} is not known."
        raise source.error(f"{message} Give one with --crs, as in EPSG:3067.") from None
    places[:, 0] -= 360 * ((places[:, 0] > 180) & (places[:, 0] <= 360))
    if not (np.abs(places) <= (180, 90)).all():
        message = f"{name} does not lie on the globe in {system.name}."
        raise source.error(f"{message} Give its true system with --crs, as in EPSG:3067.")
    unit = system.axis_info[0]
    title = f"{system.name} ({unit.unit_name})"
    lines = [one for shape in layer.shapes for one in _singles(shape) if one.geom_type != "Polygon"]
    if system.is_projected and (length := shapely.length(lines).sum()):
        title += f", where they measure {length * unit.unit_conversion_factor:,.1f} m"
    return places, title, True


def _select(
    found: Features, box: geometry.Box | None, source: InputFile, notes: list[Note]
) -> None:
    if box and not found.geographic:
        raise source.error("--bbox needs longitudes and latitudes. Give the system with --crs.")
    if box:
        for own in found.lines, found.points:
            own[:] = [one for one in own if any(map(box.holds, one.places.tolist()))]
        text = f"Features with no vertex in the box {','.join(map(str, box))}."
        notes.append(Note("Dropped", text))
    real = [line for line in found.lines if (line.places != line.places[0]).any()]
    if dots := len(found.lines) - len(real):
        notes.append(Note("Dropped", f"{counted(dots, 'line')} of no length."))
    found.lines = real
    if not real:
        raise source.error(
            f"there is no line{' within --bbox' if box else ''} to make a network of."
        )


def _flatten(found: Features) -> None:
    """A plane around the middle, in which to measure what is near."""
    every = [*found.lines, *found.points]
    places = np.concatenate([one.places for one in every])
    if found.geographic:
        x, y = geometry.middle([tuple(line.places[0]) for line in found.lines])
        plane: Mapping[str, Any] = {"proj": "aeqd", "lon_0": x, "lat_0": y, "ellps": "WGS84"}
        places = np.column_stack(pyproj.Proj(**plane)(places[:, 0], places[:, 1]))
    breaks = np.cumsum([len(one.places) for one in every])[:-1]
    for one, flat in zip(every, np.split(places, breaks), strict=True):
        one.flat = flat
