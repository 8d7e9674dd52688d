"""Shortest distances in all states of the network at once."""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from fortify.model.errors import LimitError
from fortify.model.routes import Move, Routes
from fortify.reliability.states import AnyEvent, Events, all_work

_MOST_ARRIVALS = 200_000


class Leg(NamedTuple):
    """A way to the stop `end`. It is open if its `needs` work, which are parts and modes."""

    end: int
    length: int
    needs: tuple[str, ...] = ()


def legs_of(move: Move, length: Mapping[float, int]) -> list[Leg]:
    """A leg for each length that the edge can have, open unless a mode makes it longer still."""
    needs = move.edge.id, *move.barred_by
    return [Leg(move.end, length[one], (*needs, *modes)) for one, modes in move.edge.lengths]


def distances(
    events: Events[AnyEvent],
    routes: Routes,
    onward: Mapping[int, Sequence[Leg]],
    goal: int | None = None,
) -> Iterator[tuple[int, int, AnyEvent]]:
    """Dijkstra's algorithm: distances, rising, each with a stop and the states that are within it.

    With a `goal`, the states that have reached it are followed no further.
    """
    reached: dict[int, AnyEvent] = {}
    arriving: dict[tuple[int, int], list[tuple[AnyEvent, Iterable[str]]]]
    arriving = {(0, stop): [(events.always, ())] for stop in routes.starts}
    queue = sorted(arriving)
    underway, count = events.always, 0
    while queue:
        distance, stop = heapq.heappop(queue)
        wider = before = reached.get(stop, events.never)
        here = events.always if stop == goal else events.works(routes.node_at[stop].id)
        for event, needs in arriving.pop((distance, stop)):
            wider |= event & all_work(events, needs) & here
        if wider == before or wider & underway == before & underway:
            continue
        if (count := count + 1) > _MOST_ARRIVALS:
            raise LimitError(
                "the shortest routes of an objective can have too many different lengths; "
                "round the edges' lengths, or use --method sampling with fewer samples"
            )
        reached[stop] = wider
        yield distance, stop, wider
        if stop == goal:
            underway = events.always & ~wider
        for leg in onward.get(stop, ()):
            then = distance + leg.length, leg.end
            if then not in arriving:
                heapq.heappush(queue, then)
            arriving.setdefault(then, []).append((wider, leg.needs))
