"""The event that some route works, by eliminating the stops one at a time."""

import heapq

from fortify.model.routes import Routes
from fortify.reliability.space import Event, Space

_SOURCE, _TARGET = -1, -2


def route_works(space: Space, routes: Routes) -> Event:
    """The states in which at least one of the routes has all its nodes and edges working."""
    # onward[a][b]: the states in which b can be reached from a through eliminated stops.
    onward: dict[int, dict[int, Event]] = {stop: {} for stop in (*routes.node_at, _SOURCE)}
    before: dict[int, set[int]] = {stop: set() for stop in (*routes.node_at, _TARGET)}

    def link(start: int, end: int, event: Event) -> None:
        known = onward[start].get(end)
        onward[start][end] = event if known is None else known | event
        before[end].add(start)

    def priority(stop: int) -> tuple[int, int, int]:
        """Least growth in links first, and among equals the deepest variable."""
        ways_in, ways_out = len(before[stop]), len(onward[stop])
        level = space.level.get(routes.node_at[stop].id, len(space.components))
        return ways_in * ways_out - ways_in - ways_out, -level, stop

    for move in routes.moves:
        if move.start != move.end:
            link(move.start, move.end, space.works(move.edge.id))
    for stop in routes.starts:
        link(_SOURCE, stop, space.always)
    for stop in routes.ends:
        link(stop, _TARGET, space.always)

    queue = sorted(map(priority, routes.node_at))
    while queue:
        entry = heapq.heappop(queue)
        stop = entry[-1]
        if stop not in onward or entry != priority(stop):
            continue
        ways_in, ways_out = before.pop(stop), onward.pop(stop)
        for end in ways_out:
            before[end].remove(stop)
        for start in ways_in:
            arrives = onward[start].pop(stop) & space.works(routes.node_at[stop].id)
            for end, leaves in ways_out.items():
                if start != end:
                    space.tick(1 - len(onward) / (len(routes.node_at) + 1))
                    link(start, end, arrives & leaves)
        for neighbour in {*ways_in, *ways_out} - {_SOURCE, _TARGET}:
            heapq.heappush(queue, priority(neighbour))
    return onward[_SOURCE].get(_TARGET, space.never)
