"""Judging the track ends of a railway: which go on beyond the map, and which form one line.

The tracks of a double-track line leave the map side by side, and should become one terminal. The
rules here are heuristics on the ends' positions, headings and names.
"""

import heapq
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, product

import networkx as nx

from fortify.importers import geometry
from fortify.importers.account import Note
from fortify.importers.imported_case import as_id
from fortify.importers.reduction.raw_network import (
    Point,
    PointKind,
    RawNetwork,
    TrackLeg,
    TrackSegment,
)
from fortify.model.coordinates import Position
from fortify.model.ids import natural_key, unused

_MOST_DEGREES = 35
"""Two ends are parallel if their headings differ by no more than this."""
_METRES_ACROSS = 30
"""Two tracks of one line lie at most this far apart sideways."""
_METRES_ACROSS_ONE_LINE = 200
"""They may lie this far apart if the file gives both the same line or place."""
_METRES_ALONG = 1000
"""One track of a line ends at most this far ahead of another."""
_METRES_SHORT = 200
"""A branch that ends this far short of its neighbour may be a stub, not a second track."""
_DRIFT = 0.1
"""How much further across two ends may be for each metre along, as lines curve."""


_MOST_TRACKS = 2
"""More loose ends than this, side by side within the area, are taken for a terminus."""

_GOES_ON = Note("Guessed", "that a line which ends without a buffer stop goes on beyond the map")
_STOPS = Note("Guessed", "that a line which ends without a buffer stop really ends there")
_STUB = Note("Guessed", "that track which stops short of a switch of the line is a dead end")


def lines_of(ends: Sequence[str], raw: RawNetwork, ids: Mapping[str, str]) -> dict[str, list[str]]:
    """Group track ends into lines. Return the ends of each line under a name that no point has.

    A line is named after the place it leads to, or else its last stop, its compass direction or its
    ends. Lines of the same name also get their line number.
    """
    layout = TrackEnds(raw)
    groups = sorted(layout.groups(ends), key=lambda group: natural_key(ids[group[0]]))
    pieces = [layout.piece[group[0]] for group in groups]
    # The lines of the piece with most switches come first, and so get the names without a number.
    order = {piece: (-layout.size[piece], n) for n, piece in enumerate(dict.fromkeys(pieces))}
    groups.sort(key=lambda group: order[layout.piece[group[0]]])
    members = set(ends)
    taken = {name for key, name in ids.items() if key not in members}
    points = [[raw.points[key] for key in group] for group in groups]
    stops = [_first_name(end.stop for end in group) for group in points]
    plain = [
        _first_name(end.place for end in own)
        or (stop if stops.count(stop) == 1 else "")
        or _compass(own)
        or "_".join(sorted((ids[key] for key in group), key=natural_key))
        for group, own, stop in zip(groups, points, stops, strict=True)
    ]
    refs = [_first_name(end.line for end in group) for group in points]
    uses = Counter(name for name, _ in set(zip(plain, refs, strict=True)))
    lines = {}
    for name, ref, group in zip(plain, refs, groups, strict=True):
        lines[unused(as_id(f"{name}-{ref}" if ref and uses[name] > 1 else name), taken)] = group
    return lines


class TrackEnds:
    """Answers how the track ends of a contracted network lie in relation to each other.

    `piece` maps each point to the number of its connected component, and `size` counts the switches
    of each component.
    """

    def __init__(self, raw: RawNetwork) -> None:
        """Index the network.

        `_at` has each point's tracks by leg, and `_behind` caches `_metres_to`.
        """
        self._raw = raw
        self._points = raw.points
        self._at = raw.tracks_at()
        self._behind = cache(self._metres_to)
        graph = nx.Graph((track.start.point, track.end.point) for track in raw.tracks)
        pieces = enumerate(nx.connected_components(graph))
        self.piece: dict[str, int] = {key: number for number, keys in pieces for key in keys}
        self.size = Counter(n for key, n in self.piece.items() if self._points[key].kind.can_fail)

    def groups(self, ends: Sequence[str]) -> list[list[str]]:
        """Group ends into lines.

        The closest are joined first, but never two that must stay apart.
        """
        group_of = {end: [end] for end in ends}
        raw = self._raw
        places = ends_by_place(ends, raw).values()
        # Ends that lead to one place get a negative distance, so that they are joined first.
        pairs = [(-1.0, *pair) for place in places for pair in combinations(place, 2)]
        pairs += [*_side_by_side(ends, raw), *_crossed_over(ends, raw)]
        for _, one, other in sorted(pairs):
            ours, theirs = group_of[one], group_of[other]
            if ours is not theirs and all(self._may_join(a, b) for a in ours for b in theirs):
                group_of.update(dict.fromkeys(ours + theirs, ours + theirs))
        return [sorted(g, key=natural_key) for end, g in group_of.items() if g[0] == end]

    def overtaken(self, ends: Sequence[str]) -> Iterator[str]:
        """Yield the ends that are stubs because the line goes on past them.

        Straight ahead of such an end lies a switch of the same piece, which leads on to one of
        `ends`.
        """
        # The tracks that lead to some end are indexed by their piece and their start's grid square.
        cells: dict[tuple[int, ...], list[tuple[Position, Position]]] = {}
        for leg in self._leading_to(ends):
            far = self._at[leg.point][leg].beyond(leg)
            here, there = (self._points[key].position for key in (leg.point, far.point))
            if here and there:
                cells.setdefault((self.piece[leg.point], *_grid_cell(here)), []).append(
                    (here, there)
                )
        for end in ends:
            place, heading = self._points[end].position, self._points[end].heading
            if place and heading is not None:
                around = product(
                    [self.piece[end]], *(range(n - 1, n + 2) for n in _grid_cell(place))
                )
                near = (track for cell in around for track in cells.get(cell, ()))
                if any(_leads_on(place, heading, *track) for track in near):
                    yield end

    def _leading_to(self, ends: Sequence[str]) -> set[TrackLeg]:
        """Return the legs by which a train can set out for one of the ends."""
        found = set(map(self._leg_towards, ends))
        pending = list(found)
        while pending:
            behind = {self._at[leg.point][leg].beyond(leg) for leg in self._exits(pending.pop())}
            pending += behind - found
            found |= behind
        return found

    def _may_join(self, one: str, other: str) -> bool:
        """Whether two ends may belong to one line.

        They may not if they name different lines, or if one stops short of the other. Ends of
        separate pieces must lead to one place, or have the same line number and switches in both
        pieces.
        """
        lines = _line_name(self._points[one]), _line_name(self._points[other])
        if all(lines) and lines[0] != lines[1]:
            return False
        pieces = self.piece[one], self.piece[other]
        tied = all(lines) and (self._points[one].place or all(self.size[p] for p in pieces))
        if pieces[0] != pieces[1] and not tied:
            return False
        return not (self._bypasses(one, other) or self._bypasses(other, one))

    def _bypasses(self, inner: str, outer: str) -> bool:
        """Whether `inner` ends before the last switch on the way to `outer`, or far short of it.

        Grouping such ends would let a train reach the line without passing that switch.
        """
        end, far = self._points[inner], self._points[outer]
        switch = self._points[self._leg_towards(outer).point].position
        if not (end.position and far.position and switch) or end.heading is None:
            return self._is_shorter(inner, outer)
        along, across = _ahead_and_aside(end.position, switch, end.heading)
        # A border may cut the tracks at a slant, and those that it cuts are known to go on.
        cut = end.kind is PointKind.OPEN_END and not end.loose
        if along > (across if cut else 0):
            return True
        short = _ahead_and_aside(end.position, far.position, end.heading)[0] > _METRES_SHORT
        # An end that is cut or on a named line, and well past that switch, is a line's second
        # track. Any other that stops short counts only if a train could branch off before it.
        second_track = (cut or _line_name(end)) and along < -_METRES_SHORT
        return short and not second_track and bool(self._alternative_legs(self._leg_towards(inner)))

    def _is_shorter(self, inner: str, outer: str) -> bool:
        """Whether `inner` ends before the last switch of `outer`, judged by track lengths.

        Both are measured from the point where their ways part. This serves where positions are
        missing.
        """
        ours, theirs = self._behind(inner), self._behind(outer)
        fork = min(sorted(ours.keys() & theirs.keys()), key=ours.__getitem__, default=None)
        return (
            fork is not None and theirs[fork] - theirs[self._leg_towards(outer).point] > ours[fork]
        )

    def _metres_to(self, end: str) -> dict[str, float]:
        """Return the metres to an end from each point that leads to it, by Dijkstra's algorithm.

        Tracks of unknown length are not followed.
        """
        metres: dict[str, float] = {}
        queue, seen = [(0.0, leg) for leg in self._at[end]], set()
        while queue:
            behind, leg = heapq.heappop(queue)
            track = self._at[leg.point][leg]
            if leg not in seen and track.length is not None:
                seen.add(leg)
                arrival, behind = track.beyond(leg), behind + track.length
                metres[arrival.point] = min(behind, metres.get(arrival.point, behind))
                for step in self._exits(arrival):
                    heapq.heappush(queue, (behind, step))
        return metres

    def _leg_towards(self, end: str) -> TrackLeg:
        """Return the leg by which the track to an end leaves the point before it."""
        ((leg, track),) = self._at[end].items()
        return track.beyond(leg)

    def _exits(self, entry: TrackLeg) -> list[TrackLeg]:
        """Return the legs by which a train can leave a point that it enters by this leg."""
        passages = self._points[entry.point].passages
        legs = self._at[entry.point].keys() - {entry}
        return [leg for leg in legs if passages is None or {leg.port, entry.port} in passages]

    def _alternative_legs(self, branch: TrackLeg) -> set[TrackLeg]:
        """Return the other branches that a train could take instead of this one."""
        return {leg for toe in self._exits(branch) for leg in self._exits(toe)} - {branch}


def _grid_cell(place: Position) -> list[int]:
    """Return the square of a grid in which a position lies, for finding what is near it."""
    return [math.floor(metres / _METRES_ALONG) for metres in place]


def _leads_on(end: Position, heading: float, start: Position, finish: Position) -> bool:
    """Whether a track starts straight ahead of an end, and goes further the same way."""
    along, across = _ahead_and_aside(end, start, heading)
    ahead = 0 < along <= _METRES_ALONG and across <= _METRES_ACROSS + _DRIFT * along
    return ahead and _ahead_and_aside(end, finish, heading)[0] > along


def _ahead_and_aside(here: Position, there: Position, heading: float) -> tuple[float, float]:
    """Return how far `there` lies ahead of `here` along a heading, and how far to the side."""
    east, north = there[0] - here[0], there[1] - here[1]
    cos, sin = math.cos(heading), math.sin(heading)
    return east * cos + north * sin, abs(north * cos - east * sin)


def _line_name(end: Point) -> str:
    """Return the place that an end leads to, or else its line's number, or else nothing."""
    return end.place or end.line


def _side_by_side(ends: Sequence[str], raw: RawNetwork) -> Iterator[tuple[float, str, str]]:
    """Yield the pairs of ends that run parallel and close, each after its distance across."""
    placed = sorted(
        (point.position, point.heading, end)
        for end in ends
        if (point := raw.points[end]).position and point.heading is not None
    )
    for index, (here, heading, one) in enumerate(placed):
        for there, course, other in placed[index + 1 :]:
            # The ends are sorted by x, so all later ones are further off still.
            if there[0] - here[0] > _METRES_ALONG:
                break
            along, across = map(
                abs, _ahead_and_aside(here, there, geometry.mean_heading((heading, course)))
            )
            one_line = _line_name(raw.points[one]) == _line_name(raw.points[other]) != ""
            room = (_METRES_ACROSS_ONE_LINE if one_line else _METRES_ACROSS) + _DRIFT * along
            parallel = geometry.angle_between(heading, course) <= _MOST_DEGREES
            if parallel and along <= _METRES_ALONG and across <= room:
                yield across, one, other


def _crossed_over(ends: Sequence[str], raw: RawNetwork) -> Iterator[tuple[float, str, str]]:
    """Yield pairs of parallel ends where positions are missing, each after a distance of 0.

    Two ends are taken to be parallel if a crossover between their tracks is the last thing before
    them.
    """
    at = raw.tracks_at()
    unplaced = {end for end in ends if raw.points[end].heading is None}

    def passes(point: str, *ports: str) -> bool:
        return frozenset(ports) in (raw.points[point].passages or ())

    for end in unplaced:
        ((leg, track),) = at[end].items()
        # A crossover shows as a last switch with its toe to the end, with a branch to a second
        # switch. The other branch of that one leads to the parallel end.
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


def _first_name(names: Iterable[str]) -> str:
    """Return the first name that is not empty, as an id."""
    return next(filter(None, map(as_id, names)), "")


def _compass(ends: Sequence[Point]) -> str:
    """Name the compass direction in which the ends head, or return nothing if it is unknown."""
    headings = [end.heading for end in ends if end.heading is not None]
    return geometry.compass_point(geometry.mean_heading(headings)) if headings else ""


def ends_by_place(ends: Iterable[str], raw: RawNetwork) -> dict[str, list[str]]:
    """Group ends by the place that the file says they lead to.

    A name is left out if a train can run between two of its ends, as it then lies inside the map.
    """
    named: dict[str, list[str]] = {}
    for end in ends:
        if place := raw.points[end].place:
            named.setdefault(place, []).append(end)
    at = raw.tracks_at()
    return {
        place: keys
        for place, keys in named.items()
        if not (len(keys) > 1 and _has_route_among(keys, raw, at))
    }


def _has_route_among(
    ends: Collection[str], raw: RawNetwork, at: dict[str, dict[TrackLeg, TrackSegment]]
) -> bool:
    """Whether a train can run from one of the ends to another without turning at a station."""
    ahead = [leg for end in ends for leg in at[end]]
    seen = set(ahead)
    while ahead:
        leg = ahead.pop()
        arrival = at[leg.point][leg].beyond(leg)
        point = raw.points[arrival.point]
        if arrival.point in ends:
            return True
        # In a railway, a point of the kind NODE is a whole station, at which the search stops.
        for onward in (
            at[arrival.point].keys() - {arrival} if point.kind is not PointKind.NODE else ()
        ):
            allowed = point.passages is None or {arrival.port, onward.port} in point.passages
            if allowed and onward not in seen:
                seen.add(onward)
                ahead.append(onward)
    return False


def classify_loose_ends(raw: RawNetwork) -> None:
    """Decide whether the track goes on at each loose end of a running line.

    A reader calls it dead if it lies within the area that the file claims to cover. That is weak
    evidence, as an extract along a polygon claims the whole box around it.
    """
    points = raw.points
    running = [
        key
        for key, end in points.items()
        if end.kind.is_end and not end.siding and (end.loose or end.kind is PointKind.OPEN_END)
    ]
    if not any(points[key].loose for key in running):
        return
    layout = TrackEnds(raw)
    stubs = {key for key in layout.overtaken(running) if points[key].loose and not points[key].line}
    for key in stubs:
        points[key].kind, points[key].siding = PointKind.DEAD_END, True
        points[key].notes.append(_STUB)
    groups = layout.groups([key for key in running if key not in stubs])

    def leaves(group: list[str]) -> bool:
        """Whether a group of parallel ends looks like a line that leaves, not like a terminus."""
        few = len(group) <= _MOST_TRACKS and not all(points[key].platform for key in group)
        return few or any(points[key].kind is PointKind.OPEN_END for key in group)

    # Trains must enter each piece somewhere. If no line seems to leave one, all its ends go on.
    entered = {layout.piece[key] for group in groups if leaves(group) for key in group}
    for group in groups:
        goes_on = leaves(group) or layout.piece[group[0]] not in entered
        for end in (points[key] for key in group if points[key].loose):
            if goes_on:
                end.kind, end.names = PointKind.OPEN_END, end.names[-1:]
            else:
                end.platform = True
            end.notes.append(_GOES_ON if goes_on else _STOPS)
