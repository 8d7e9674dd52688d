"""Where the parts of a network lie on a hazard map, and what a map says of them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from fortify.case.findings import InputError
from fortify.model.arrays import FloatArray, IntArray
from fortify.model.coordinates import EARTH_RADIUS, Coordinates, Plane, Position, Projected
from fortify.model.network import Network
from fortify.model.parts import Edge
from fortify.text.phrases import needs_extra

NO_SYSTEM = "has no coordinate system. Name it under the hazard, as in 'coordinates: EPSG:3067'."

_WGS84 = 4326
_METRES_IN_A_DEGREE = math.radians(EARTH_RADIUS)
_LONGEST_STEP = 2000
"""A longer segment, in metres, is divided, since it may be curved in a map's coordinate system."""
_MOST_STEPS = 1000

Along = Literal["max", "mean"]


@dataclass(frozen=True)
class Reading:
    """The intensity at each part for which a map has data, in the map's `unit` if it has one.

    `outside` names the parts that lie beyond a raster's borders, wholly or partly. `warnings` are
    sentences about the file that lack their subject.
    """

    intensities: Mapping[str, float]
    unit: str = ""
    outside: frozenset[str] = frozenset()
    warnings: list[str] = field(default_factory=list)


class Sites(NamedTuple):
    """The points of the parts that have a place: one for a node, and a line of them for an edge.

    `points` is (points, 2), and `owner` has each point's index in `ids`.
    """

    ids: list[str]
    owner: IntArray
    points: FloatArray

    def segments(self) -> tuple[IntArray, FloatArray, FloatArray]:
        """Return each segment's owner, start and end. A node is a segment of no length."""
        # A part's points are consecutive, so neighbours with one owner form a segment.
        joined = np.flatnonzero(self.owner[:-1] == self.owner[1:])
        alone = np.flatnonzero(np.bincount(self.owner)[self.owner] == 1)
        first, last = np.concatenate([alone, joined]), np.concatenate([alone, joined + 1])
        return self.owner[first], self.points[first], self.points[last]


def sites_on(network: Network, system: Any, middle: float | None = None) -> Sites:
    """Place the parts in a map's coordinate `system`, which is anything that pyproj takes.

    A point that the system cannot show is infinite. In a system of degrees, longitudes are turned
    to lie within half a turn of the map's `middle`.
    """
    assert network.coordinates is not None
    lines = {node.id: [node.position] for node in network.nodes if node.position}
    lines |= {edge.id: list(line) for edge in network.edges if (line := network.line(edge))}
    to_degrees = _to_degrees(network.coordinates)
    lines = {name: _divided(line, network.coordinates) for name, line in lines.items()}
    points = np.array([to_degrees(point) for line in lines.values() for point in line])
    transformer = _transformer(_WGS84, system)
    points = np.column_stack(transformer.transform(*points.T))
    if middle is not None and transformer.target_crs.is_geographic:
        turns = np.nan_to_num((points[:, 0] - middle) / 360, posinf=0, neginf=0).round()
        points[:, 0] -= 360 * turns
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines.values()])
    return Sites(list(lines), owner, points)


def kilometres(network: Network, edges: list[Edge]) -> list[float]:
    """Measure the edges on the ground. The network must have coordinates, and they positions."""
    assert network.coordinates is not None
    to_degrees = _to_degrees(network.coordinates)
    lines = (map(to_degrees, network.line(edge)) for edge in edges)
    return [
        sum(math.hypot(*Plane(*start).metres(end)) for start, end in pairwise(line)) / 1000
        for line in lines
    ]


def system_of(coordinates: Coordinates) -> Any:
    """Express the value of a key `coordinates` as a system that pyproj takes."""
    if isinstance(coordinates, Plane):
        origin = f"+lat_0={coordinates.latitude} +lon_0={coordinates.longitude}"
        return f"+proj=aeqd {origin} +R={EARTH_RADIUS}"
    return coordinates.code if isinstance(coordinates, Projected) else _WGS84


def _to_degrees(coordinates: Coordinates) -> Callable[[Position], Position]:
    """Return the function from a network's position to its longitude and latitude."""
    if isinstance(coordinates, Plane):
        return coordinates.degrees
    if not isinstance(coordinates, Projected):
        return lambda position: position
    transform = _transformer(coordinates.code, _WGS84).transform

    def degrees(position: Position) -> Position:
        longitude, latitude = transform(*position)
        if not math.isfinite(longitude + latitude):
            raise InputError(f"the position {list(position)} is not in EPSG:{coordinates.code}.")
        return longitude, latitude

    return degrees


def _transformer(source: Any, target: Any) -> Any:
    """Return pyproj's conversion between two systems. It may not download grids of shifts."""
    try:
        import pyproj
    except ImportError:
        raise InputError(f"converting coordinates {needs_extra('gis')}") from None
    pyproj.network.set_network_enabled(False)
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except (pyproj.exceptions.ProjError, UnicodeError):
        unknown = target if source == _WGS84 else source
        name = f"EPSG:{unknown}" if isinstance(unknown, int) else "of this map"
        raise InputError(f"the coordinate system {name} is not a known one on the globe.") from None


def _divided(line: list[Position], coordinates: Coordinates) -> list[Position]:
    """Add points to a line's long segments. One across longitude 180 takes the short way."""
    in_degrees = not isinstance(coordinates, Plane | Projected)
    points = line[:1]
    for (x, y), end in pairwise(line):
        east, north = end[0] - x, end[1] - y
        metres = math.hypot(east, north)
        if in_degrees:
            east = math.remainder(east, 360)
            metres = math.hypot(east, north) * _METRES_IN_A_DEGREE
        steps = min(math.ceil(metres / _LONGEST_STEP), _MOST_STEPS)
        points += [(x + east * step / steps, y + north * step / steps) for step in range(1, steps)]
        points.append(end)
    return points
