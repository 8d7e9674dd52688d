"""A long diagram cut into rows that each fit a sheet."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from math import ceil

import numpy as np

from fortify.output.report.diagram.shapes import RING, SHEET, Line, Mark, Point, Strip, Track
from fortify.text.phrases import letters

_LONGEST_ROW = 1.12 * SHEET


def folded(whole: Strip) -> list[Strip]:
    """The rows, from the left. Both ends of a track that is cut bear the same letter."""
    cuts = _cuts(whole)
    marks: dict[int, list[Mark]] = defaultdict(list)
    tracks: dict[int, list[Track]] = defaultdict(list)
    for mark in whole.marks:
        marks[bisect_right(cuts, mark.at[0])].append(mark)
    ends: list[Point] = []
    for track in whole.tracks:
        pieces = list(_pieces(track.line, cuts))
        ends += (piece[0] for piece in pieces[1:])
        for piece in pieces:
            row = bisect_right(cuts, (piece[0][0] + piece[1][0]) / 2)
            tracks[row].append(Track(piece, track.one_way))
    for number, end in enumerate(sorted(ends)):
        for row in (cuts.index(end[0]), cuts.index(end[0]) + 1):
            marks[row].append(Mark("", "cut", end, letters(number).lower()))
    return [Strip(tuple(marks[i]), tuple(tracks[i])) for i in sorted(marks)]


def squeezed(row: Strip, clearance: float) -> Strip:
    """The row without the empty lanes that other rows need. Marks keep so much room."""
    marked = {mark.at[1] for mark in row.marks if mark.kind != "cut"}
    heights = sorted({y for _, y in row.points})
    gaps = (
        min(lower - upper, clearance if {upper, lower} & marked else clearance / 2)
        for upper, lower in pairwise(heights)
    )
    moved = dict(zip(heights, accumulate(gaps, initial=0.0), strict=True))
    return Strip(
        tuple(replace(mark, at=(mark.at[0], moved[mark.at[1]])) for mark in row.marks),
        tuple(replace(t, line=tuple((x, moved[y]) for x, y in t.line)) for t in row.tracks),
    )


def _cuts(whole: Strip) -> list[float]:
    """Where to cut: through no mark and few tracks, into rows of much the same length."""
    marks = np.array([mark.at for mark in whole.marks])
    (left, top), (right, bottom) = marks.min(axis=0), marks.max(axis=0)
    if right - left < 1.5 * (bottom - top):
        return []
    links = [sorted(link) for track in whole.tracks for link in pairwise(track.line)]
    starts, start_y, ends, end_y = np.array(links).reshape(-1, 4).T
    harm = np.where(start_y == end_y, 1, 2)
    cuts = []
    while (rows := ceil((right - left) / _LONGEST_ROW)) > 1:
        # The odd step keeps a cut from falling exactly on a bend.
        places = np.arange(left + _LONGEST_ROW / 2, left + _LONGEST_ROW, np.pi)[:, None]
        tracks = ((starts < places) & (places < ends)) @ harm
        crowding = (2 * RING - np.abs(marks[:, 0] - places).min(axis=1)).clip(0)
        uneven = np.abs(places[:, 0] - left - (right - left) / rows) / SHEET
        further_row = right - places[:, 0] > (rows - 1) * _LONGEST_ROW
        left = places[(tracks + crowding + 4 * uneven + 6 * further_row).argmin(), 0]
        cuts.append(float(left))
    return cuts


def _pieces(line: Line, cuts: Sequence[float]) -> Iterator[Line]:
    piece = [line[0]]
    for (x, y), (to_x, to_y) in pairwise(line):
        crossed = (cut for cut in cuts if min(x, to_x) < cut < max(x, to_x))
        for cut in sorted(crossed, reverse=to_x < x):
            end = cut, y + (to_y - y) * (cut - x) / (to_x - x)
            yield (*piece, end)
            piece = [end]
        piece.append((to_x, to_y))
    yield tuple(piece)
