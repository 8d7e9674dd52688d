"""Whole-number places on one axis: far enough apart, and otherwise as close as can be."""

from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx


class Spring(NamedTuple):
    """`after` lies at least `gap` beyond `before`, and each step between them costs `pull`."""

    before: int
    after: int
    gap: int
    pull: int


def tightest(count: int, springs: Iterable[Spring]) -> list[int]:
    """The places of least total cost, from 0 upwards. The springs must form no cycle.

    This linear programme is the dual of a minimum-cost flow: where that flow runs, the gap is
    met exactly, and shortest paths then give the places.
    """
    flows: nx.DiGraph[int] = nx.DiGraph()
    flows.add_nodes_from(range(count), demand=0)
    gaps: dict[tuple[int, int], int] = {}
    for before, after, gap, pull in springs:
        gaps[before, after] = max(gap, gaps.get((before, after), gap))
        flows.nodes[before]["demand"] -= pull
        flows.nodes[after]["demand"] += pull
    flows.add_weighted_edges_from((*pair, -gap) for pair, gap in gaps.items())
    _, flow = nx.network_simplex(flows)
    flows.add_weighted_edges_from((b, a, gap) for (a, b), gap in gaps.items() if flow[a][b])
    flows.add_weighted_edges_from((count, item, 0) for item in range(count))
    distance = nx.single_source_bellman_ford_path_length(flows, count)
    return [-int(distance[item]) for item in range(count)]
