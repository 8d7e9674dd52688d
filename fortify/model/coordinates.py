"""Where on the globe the positions of a network lie."""

import math
from collections.abc import Collection
from dataclasses import dataclass

Position = tuple[float, float]

EARTH_RADIUS = 6_371_008.8
OFF_GLOBE = "lies beyond 90 degrees of latitude or 180 of longitude."


def on_globe(position: Position) -> bool:
    return abs(position[0]) <= 180 and abs(position[1]) <= 90


def middle(positions: Collection[Position]) -> Position:
    """The middle of positions on the globe, even of those astride the 180th meridian."""
    turns = [math.radians(x) for x, _ in positions]
    longitude = math.degrees(math.atan2(sum(map(math.sin, turns)), sum(map(math.cos, turns))))
    return longitude, math.fsum(y for _, y in positions) / len(positions)


@dataclass(frozen=True)
class Degrees:
    """Positions are longitude and latitude, in WGS 84."""


@dataclass(frozen=True)
class Plane:
    """Positions are metres east and north of an origin: the azimuthal equidistant projection."""

    longitude: float
    latitude: float

    @classmethod
    def around(cls, degrees: Collection[Position]) -> "Plane":
        return cls(*(round(angle, 3) for angle in middle(degrees)))

    def metres(self, degrees: Position) -> Position:
        turn, there = math.radians(degrees[0] - self.longitude), math.radians(degrees[1])
        sin, cos = math.sin(math.radians(self.latitude)), math.cos(math.radians(self.latitude))
        near = math.cos(there) * math.cos(turn)
        east, north = math.cos(there) * math.sin(turn), cos * math.sin(there) - sin * near
        off = math.hypot(east, north)
        metres = EARTH_RADIUS * math.atan2(off, sin * math.sin(there) + cos * near)
        return (metres * east / off, metres * north / off) if off else (metres, 0.0)

    def degrees(self, position: Position) -> Position:
        metres = math.hypot(*position)
        arc = metres / EARTH_RADIUS
        east, north = (math.sin(arc) * along / (metres or 1) for along in position)
        sin, cos = math.sin(math.radians(self.latitude)), math.cos(math.radians(self.latitude))
        near, up = cos * math.cos(arc) - sin * north, sin * math.cos(arc) + cos * north
        longitude = math.remainder(self.longitude + math.degrees(math.atan2(east, near)), 360)
        return longitude, math.degrees(math.atan2(up, math.hypot(east, near)))


@dataclass(frozen=True)
class Projected:
    """Positions are easting and northing in the system that has this EPSG code."""

    code: int


Coordinates = Degrees | Plane | Projected
