"""Shortest distances along legal routes, in whole units so that they add exactly."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache

from fortify.model.network import Network
from fortify.model.routes import Move, RouteGraph
from fortify.model.units import common_unit

Onward = Mapping[int, Iterable[tuple[int, int]]]
"""The stops that lie one step beyond each, with the length of that step."""


def shortest(start: int, onward: Onward) -> dict[int, int]:
    """The distance to each stop that can be reached, nearest first, by Dijkstra's algorithm."""
    found: dict[int, int] = {}
    queue = [(0, start)]
    while queue:
        distance, stop = heapq.heappop(queue)
        if stop not in found:
            found[stop] = distance
            for end, length in onward.get(stop, ()):
                if end not in found:
                    heapq.heappush(queue, (distance + length, end))
    return found


class Distances:
    """Distances by some moves alone, with no mode in effect. Each search is made once."""

    def __init__(self, moves: Iterable[Move], length: Mapping[float, int]) -> None:
        self._onward: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for move in moves:
            self._onward[move.start].append((move.end, length[move.edge.length]))
        self._known: dict[int, dict[int, int]] = {}

    def beyond(self, start: int) -> dict[int, int]:
        """The distance from a stop to each that it can reach."""
        if start not in self._known:
            self._known[start] = shortest(start, self._onward)
        return self._known[start]


class Chart:
    """All the routes of a network. `length` gives each of its lengths as a multiple of `unit`."""

    def __init__(self, network: Network) -> None:
        self.routes = routes = RouteGraph(network).everything()
        self.start = {routes.node_at[stop].id: stop for stop in routes.starts}
        self._stops: dict[str, list[int]] = defaultdict(list)
        for stop, node in routes.node_at.items():
            self._stops[node.id].append(stop)
        lengths = {length for edge in network.edges for length, _ in edge.lengths}
        exact = {length: Fraction(str(length)) for length in lengths}
        self.unit = common_unit(exact.values())
        self.length = {length: int(one / self.unit) for length, one in exact.items()}
        self._intact = Distances(routes.moves, self.length)

    def nearest(self, found: Mapping[int, int], node: str) -> int | None:
        """The least of the distances that were found to a node's stops, if any."""
        return min((found[stop] for stop in self._stops[node] if stop in found), default=None)

    def distance(self, source: str, target: str) -> Fraction | None:
        """The length of the shortest route in the intact network, if there is one."""
        least = self.nearest(self._intact.beyond(self.start[source]), target)
        return None if least is None else least * self.unit


@lru_cache(maxsize=1)
def chart_of(network: Network) -> Chart:
    """The chart that all the objectives of a network share."""
    return Chart(network)
