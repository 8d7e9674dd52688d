"""Clipping, projecting and contracting a raw network.

Contraction joins each chain of tracks into one, so that only switches, crossings and track ends
remain as points.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from fortify.importers import geometry
from fortify.importers.account import Note
from fortify.importers.geometry import BoundingBox
from fortify.importers.reduction.raw_network import (
    OUTSIDE_THE_BOX,
    Point,
    PointKind,
    RawNetwork,
    TrackLeg,
    TrackSegment,
)
from fortify.model.coordinates import Plane, Position
from fortify.text.numbers import counted
from fortify.text.phrases import first_few

TrackRun = list[tuple[TrackSegment, TrackLeg]]
"""A chain of tracks, each with the leg at which it arrives."""

_HEADING_METRES = 50
"""The heading of a track's end is measured over this distance, to even out small bends."""


def clip(raw: RawNetwork, box: BoundingBox) -> None:
    """Keep what lies in the box. A railway track that leaves it gets an open end at the border."""
    points, tracks = raw.points, raw.tracks
    raw.points = {k: p for k, p in points.items() if p.position and box.holds(p.position)}
    raw.note_dropped(OUTSIDE_THE_BOX, (points[key] for key in points.keys() - raw.points.keys()))
    raw.tracks = []
    for track in tracks:
        start, end = points[track.start.point].position, points[track.end.point].position
        # `span` has the shares of the track, from 0 to 1, at which it enters and leaves the box.
        if not (start and end and (span := box.span(start, end))):
            continue
        legs = [track.start, track.end]
        outside = [side for side in (0, 1) if legs[side].point not in raw.points]
        if outside and not raw.railway:
            continue
        for side in outside:
            share, beyond = span[side], legs[side]
            place = geometry.between(start, end, share)
            legs[side] = TrackLeg(f"{beyond.point}<{beyond.port}", "")
            name = points[beyond.point].names[-1].removeprefix("end-")
            raw.points[legs[side].point] = Point(PointKind.OPEN_END, (f"end-{name}",), place)
        length = track.length and track.length * (span[1] - span[0])
        raw.tracks.append(replace(track, start=legs[0], end=legs[1], length=length))
    raw.notes.append(Note("Dropped", f"Everything outside the box {','.join(map(str, box))}."))


def project(raw: RawNetwork) -> Plane | None:
    """Turn the points' degrees into metres. Return their plane, or None if they were no degrees."""
    placed = [point.position for point in raw.points.values() if point.position]
    if not (raw.geographic and placed):
        return None
    plane = Plane.around(placed)
    for point in raw.points.values():
        point.position = point.position and plane.metres(point.position)
    return plane


def contract(raw: RawNetwork, wanted: Collection[str]) -> None:
    """Join up the tracks that meet at plain joints, except at those named in `wanted`."""
    at = raw.tracks_at()
    kept = {
        key: point
        for key, point in raw.points.items()
        if at[key]
        and (
            point.kind is not PointKind.JOINT or point.is_blocked or _is_wanted(key, point, wanted)
        )
    }
    lone = [point for key, point in raw.points.items() if not at[key]]
    unvisited = raw.points.keys() - kept.keys()
    tracks: list[TrackSegment] = []
    done: set[TrackLeg] = set()
    for key, point in list(kept.items()):
        for leg in at[key]:
            run = _follow(leg, at, kept)
            unvisited -= {arrival.point for _, arrival in run}
            if point.kind.is_end:
                _describe_end(point, run, raw)
            # Each chain is followed from both its ends, and must give its track only once.
            if leg not in done:
                done.add(run[-1][1])
                tracks += _tracks_of(leg, run, raw, kept)
    raw.points, raw.tracks = kept, tracks
    if lone:
        names = first_few([next(filter(None, point.names), "") for point in lone])
        text = f"{counted(len(lone), 'node')} on no edge: {names}."
        raw.notes.append(Note("Dropped", text))
    if any(at[key] for key in unvisited):
        raw.notes.append(Note("Dropped", "Track that runs in a ring and meets nothing."))


def _is_wanted(key: str, point: Point, wanted: Collection[str]) -> bool:
    return any(name in wanted for name in (key, *point.names))


def _follow(
    leg: TrackLeg, at: dict[str, dict[TrackLeg, TrackSegment]], kept: Collection[str]
) -> TrackRun:
    """Follow the track from a leg through plain joints, up to the next point that is kept."""
    run: TrackRun = []
    while True:
        track = at[leg.point][leg]
        arrival = track.beyond(leg)
        run.append((track, arrival))
        if arrival.point in kept:
            return run
        (leg,) = at[arrival.point].keys() - {arrival}


def _tracks_of(
    start: TrackLeg, run: TrackRun, raw: RawNetwork, kept: dict[str, Point]
) -> list[TrackSegment]:
    """Replace a chain of tracks by one track, or by two with a new joint between them.

    A loop needs two, so that turning rules can tell its ends apart. So does a chain of one-way
    tracks that oppose each other, which no train can pass.
    """
    first_track, _ = run[0]
    _, end = run[-1]
    lengths = [track.length for track, _ in run]
    length = None if None in lengths else round(math.fsum(filter(None, lengths)), 1)
    # A plain graph has no joints, so its chain is a single edge.
    if not raw.railway:
        return [first_track]
    # A one-way track has the sense 1 along the chain and -1 against it. 0 means two-way.
    senses = [1 if leg == track.end else -1 for track, leg in run if track.one_way] or [0]
    places = [place for _, leg in run if (place := raw.points[leg.point].position)]
    if start.point != end.point and len(set(senses)) == 1:
        return [_directed(start, end, length, senses[0], places[:-1])]
    home = kept[start.point]
    far = max(places, key=lambda place: math.dist(place, home.position or place), default=None)
    word = "loop" if start.point == end.point else "block"
    key = f"{start.point} {word} {start.port}"
    kept[key] = Point(PointKind.JOINT, tuple(name and f"{name}-{word}" for name in home.names), far)
    half = length / 2 if length else length
    other = -senses[0] if len(set(senses)) > 1 else senses[0]
    turn = places.index(far) if far else 0
    return [
        _directed(start, TrackLeg(key, "out"), half, senses[0], places[:turn]),
        _directed(TrackLeg(key, "back"), end, half, other, places[turn + 1 : -1]),
    ]


def _directed(
    start: TrackLeg, end: TrackLeg, length: float | None, sense: int, via: Sequence[Position]
) -> TrackSegment:
    """Make a track that runs from start to end if `sense` is 1, back if -1, and both ways if 0."""
    if sense < 0:
        return TrackSegment(end, start, length, True, via=tuple(via[::-1]))
    return TrackSegment(start, end, length, sense > 0, via=tuple(via))


def _describe_end(end: Point, run: TrackRun, raw: RawNetwork) -> None:
    """Set an end's `siding`, `line` and `heading` from the chain of tracks behind it."""
    end.siding = next((track for track, _ in run if track.length), run[0][0]).siding
    end.line = next((track.line for track, _ in run if track.line), "")
    for _, leg in run:
        here, behind = end.position, raw.points[leg.point].position
        if here and behind and here != behind:
            end.heading = math.atan2(here[1] - behind[1], here[0] - behind[0])
            if math.dist(here, behind) >= _HEADING_METRES:
                return
