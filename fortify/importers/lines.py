"""Track ends gathered into lines: the tracks of one line leave side by side."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from fortify.importers import geometry
from fortify.importers.names import as_id
from fortify.importers.places import ends_by_place
from fortify.importers.survey import Point, Survey
from fortify.model.ids import natural_key, unused

_COMPASS = ("East", "Northeast", "North", "Northwest", "West", "Southwest", "South", "Southeast")
_MOST_DEGREES = 35
_METRES_ACROSS = 30
_METRES_ACROSS_ONE_LINE = 200
_METRES_ALONG = 1000
_DRIFT = 0.1
"""How much further across two ends may be for each metre along, as lines curve."""


def lines_of(ends: Sequence[str], survey: Survey, ids: Mapping[str, str]) -> dict[str, list[str]]:
    """The ends of each line, by a name that no other point has."""
    groups = sorted(_groups(ends, survey), key=lambda group: natural_key(ids[group[0]]))
    members = set(ends)
    taken = {name for key, name in ids.items() if key not in members}
    plain = [_name([survey.points[key] for key in g], [ids[key] for key in g]) for g in groups]
    uses = Counter(plain)
    lines = {}
    for name, group in zip(plain, groups, strict=True):
        line = next(filter(None, (survey.points[key].line for key in group)), "")
        lines[unused(as_id(f"{name}-{line}" if line and uses[name] > 1 else name), taken)] = group
    return lines


def _groups(ends: Sequence[str], survey: Survey) -> list[list[str]]:
    """Join the closest ends first, but never two that the source puts on different lines."""
    group_of = {end: [end] for end in ends}
    group_of |= {end: group for group in ends_by_place(ends, survey).values() for end in group}
    for _, one, other in sorted([*_side_by_side(ends, survey), *_crossed_over(ends, survey)]):
        if group_of[one] is not group_of[other]:
            joined = group_of[one] + group_of[other]
            if len({_line(survey.points[end]) for end in joined} - {""}) < 2:
                group_of.update(dict.fromkeys(joined, joined))
    return [sorted(group, key=natural_key) for end, group in group_of.items() if group[0] == end]


def _line(end: Point) -> str:
    return end.place or end.line


def _side_by_side(ends: Sequence[str], survey: Survey) -> Iterator[tuple[float, str, str]]:
    """The pairs of ends that head the same way on nearby courses, with their distance across."""
    placed = sorted(
        (point.position, point.heading, end)
        for end in ends
        if (point := survey.points[end]).position and point.heading is not None
    )
    for index, (here, heading, one) in enumerate(placed):
        for there, course, other in placed[index + 1 :]:
            east, north = there[0] - here[0], there[1] - here[1]
            if east > _METRES_ALONG:
                break
            mean = geometry.mean_heading((heading, course))
            along = abs(east * math.cos(mean) + north * math.sin(mean))
            across = abs(north * math.cos(mean) - east * math.sin(mean))
            one_line = _line(survey.points[one]) == _line(survey.points[other]) != ""
            room = (_METRES_ACROSS_ONE_LINE if one_line else _METRES_ACROSS) + _DRIFT * along
            parallel = geometry.angle_between(heading, course) <= _MOST_DEGREES
            if parallel and along <= _METRES_ALONG and across <= room:
                yield across, one, other


def _crossed_over(ends: Sequence[str], survey: Survey) -> Iterator[tuple[float, str, str]]:
    """Without positions, two ends are parallel if a crossover is the last thing before them."""
    at = survey.tracks_at()
    unplaced = {end for end in ends if survey.points[end].heading is None}

    def passes(point: str, *ports: str) -> bool:
        return frozenset(ports) in (survey.points[point].passages or ())

    for end in unplaced:
        ((leg, track),) = at[end].items()
        toe = track.beyond(leg)
        behind = [
            onward.beyond(branch)
            for branch, onward in at[toe.point].items()
            if passes(toe.point, toe.port, branch.port)
        ]
        for arrival in behind if len(behind) > 1 else ():
            for sibling, beside in at[arrival.point].items():
                other = beside.beyond(sibling).point
                if other in unplaced and not passes(arrival.point, arrival.port, sibling.port):
                    yield 0.0, end, other


def _name(ends: Sequence[Point], ids: Sequence[str]) -> str:
    """Where the source says the line leads, or else the way it heads."""
    if place := next(filter(None, (as_id(end.place) for end in ends)), ""):
        return place
    if headings := [end.heading for end in ends if end.heading is not None]:
        return _COMPASS[round(geometry.mean_heading(headings) / math.tau * 8) % 8]
    return "_".join(sorted(ids, key=natural_key))
