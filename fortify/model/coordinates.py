"""Where on the globe the positions of a network lie."""

import math
from dataclasses import dataclass

Position = tuple[float, float]

EARTH_RADIUS = 6_371_008.8
OFF_GLOBE = "lies beyond 90 degrees of latitude or 180 of longitude."


def on_globe(position: Position) -> bool:
    return abs(position[0]) <= 180 and abs(position[1]) <= 90


@dataclass(frozen=True)
class Degrees:
    """Positions are longitude and latitude, in WGS 84."""


@dataclass(frozen=True)
class Plane:
    """Positions are metres east and north of an origin: the azimuthal equidistant projection."""

    longitude: float
    latitude: float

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
