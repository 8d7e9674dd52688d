"""Network efficiency: the mean inverse shortest distance between nodes."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from fortify.model.errors import LimitError
from fortify.model.network import Network
from fortify.model.objective import Efficiency
from fortify.model.routes import RouteGraph, Routes
from fortify.reliability.losses.graded import in_common_units, loss_steps
from fortify.reliability.states import AnyEvent, Events, moves_from

_MOST_WORK = 10_000_000
_MOST_ARRIVALS = 200_000


class Trips(NamedTuple):
    """The routes from one node to any of `targets`."""

    routes: Routes
    targets: frozenset[str]


def trips_of(network: Network, graph: RouteGraph, objective: Efficiency) -> list[Trips]:
    """The trips from each node. Without one-way edges, one direction stands for both."""
    nodes = sorted(set(objective.nodes))
    if len(nodes) ** 2 * len(network.edges) > _MOST_WORK:
        raise LimitError(f"objective '{objective.id}' has too many pairs of nodes; name fewer")
    directed = network.directed
    trips = []
    for index, source in enumerate(nodes):
        targets = nodes[index + 1 :] + nodes[:index] * directed
        each = [graph.between([source], target) for target in targets]
        moves = {(m.start, m.end, m.edge.id): m for routes in each for m in routes.moves}
        routes = Routes(
            node_at={stop: node for routes in each for stop, node in routes.node_at.items()},
            moves=tuple(moves.values()),
            starts=tuple({stop: None for routes in each for stop in routes.starts}),
            ends=tuple(stop for routes in each for stop in routes.ends),
        )
        trips.append(Trips(routes, frozenset(targets)))
    return trips


def efficiency_steps(
    events: Events[AnyEvent], trips: Sequence[Trips]
) -> list[tuple[float, AnyEvent]]:
    """An inverse distance is a sum, with a term for each distance that the route is within."""
    length = in_common_units(move.edge.length for one in trips for move in one.routes.moves)
    worth: list[tuple[float, AnyEvent]] = []
    for index, (routes, targets) in enumerate(trips):
        within: dict[str, dict[int, AnyEvent]] = {}
        for distance, node, event in _arrivals(events, routes, length):
            events.tick(index / len(trips))
            if node in targets:
                known = within.setdefault(node, {})
                so_far = next(reversed(known.values()), events.never)
                if (wider := so_far | event) != so_far:
                    known[distance] = wider
        for known in within.values():
            worth += [((far - near) / (near * far), known[near]) for near, far in pairwise(known)]
            worth.append((1 / max(known), known[max(known)]))
    return loss_steps(events, worth)


def _arrivals(
    events: Events[AnyEvent], routes: Routes, length: Mapping[float, int]
) -> Iterator[tuple[int, str, AnyEvent]]:
    """Dijkstra's algorithm in all states at once: distances, rising, with who arrives where."""
    onward = moves_from(routes)
    reached = dict.fromkeys(routes.node_at, events.never)
    arriving = {(0, stop): events.always for stop in routes.starts}
    queue = sorted(arriving)
    for _ in range(_MOST_ARRIVALS):
        if not queue:
            return
        distance, stop = heapq.heappop(queue)
        node = routes.node_at[stop].id
        wider = reached[stop] | arriving.pop((distance, stop)) & events.works(node)
        if wider == reached[stop]:
            continue
        reached[stop] = wider
        yield distance, node, wider
        for move in onward[stop]:
            then = distance + length[move.edge.length], move.end
            if then not in arriving:
                heapq.heappush(queue, then)
            arriving[then] = arriving.get(then, events.never) | wider & events.works(move.edge.id)
    raise LimitError(
        "the shortest routes of an efficiency objective can have too many different lengths; "
        "round the edges' lengths, or use --method sampling with fewer samples"
    )
