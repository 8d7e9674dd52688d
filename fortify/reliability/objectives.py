"""What each kind of objective means, as a loss over the states of the network."""

from collections.abc import Callable
from itertools import combinations, pairwise
from typing import NamedTuple

from fortify.model.network import Network
from fortify.model.objective import Connect, Degree, Objective, Supply
from fortify.model.routes import RouteGraph, Routes
from fortify.reliability.elimination import route_works
from fortify.reliability.space import Event, Space


class Recipe(NamedTuple):
    """How to compile one objective.

    It depends on the components along `routes` and on those among `parts`. `steps` builds the
    steps of its loss in any space that has them all.
    """

    routes: list[Routes]
    parts: list[str]
    steps: Callable[[Space], list[tuple[float, Event]]]


def recipe(network: Network, graph: RouteGraph, objective: Objective) -> Recipe:
    """The recipe of any objective."""
    match objective:
        case Connect(nodes=nodes):
            # Without turning rules two routes join into one, so a chain implies every pair.
            plain = all(node.passages is None for node in network.nodes)
            pairs = pairwise(nodes) if plain else combinations(nodes, 2)
            return _all_routes([graph.between([source], target) for source, target in pairs])
        case Supply(node=node, sources=sources):
            return _all_routes([graph.between(sources, node)])
        case Degree():
            return _degree(network, objective)
    raise NotImplementedError(type(objective).__name__)


def _all_routes(route_sets: list[Routes]) -> Recipe:
    def steps(space: Space) -> list[tuple[float, Event]]:
        met = space.always
        for routes in route_sets:
            met &= route_works(space, routes)
        return [(1.0, ~met)]

    return Recipe(route_sets, [], steps)


def _degree(network: Network, objective: Degree) -> Recipe:
    edges = sorted((*sorted((e.start, e.end)), e.id) for e in network.edges_at[objective.node])

    def steps(space: Space) -> list[tuple[float, Event]]:
        at_least = [space.always] + [space.never] * min(objective.at_least, len(edges) + 1)
        for start, end, edge in edges:
            works = space.works(start) & space.works(end) & space.works(edge)
            at_least[1:] = [
                enough | (one_short & works) for one_short, enough in pairwise(at_least)
            ]
        return [(1.0, ~at_least[-1])]

    return Recipe([], [part for parts in edges for part in parts], steps)
