"""The order of the nodes from left to right, in which a train never has to turn back."""

from collections import defaultdict
from collections.abc import Mapping

import networkx as nx

from fortify.model.network import Edge, Network
from fortify.output.report.diagram.shapes import Point

_Ties = Mapping[str, list[tuple[str, int]]]
"""For an edge, those that a route may go on by: 1 if they point the same way, else -1."""
_ATTEMPTS = 24


def graph_of(network: Network) -> "nx.Graph[str]":
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(node.id for node in network.nodes)
    graph.add_edges_from((edge.start, edge.end) for edge in network.edges)
    return graph


def left_to_right(network: Network, hints: Mapping[str, Point]) -> list[str]:
    """The nodes of a connected network. Turning rules decide first, then hints, then distance."""
    along = _along(network, hints)
    edges = {edge.id: edge for edge in network.edges if edge.start != edge.end}
    ties = _ties(network, edges)
    arcs: nx.DiGraph[str] = nx.DiGraph()
    arcs.add_nodes_from(along)
    settled: set[str] = set()
    for first in edges:
        if first not in settled:
            signs = _agreeing(first, ties)
            settled.update(signs)
            runs = [(edges[name].start, edges[name].end)[::sign] for name, sign in signs.items()]
            rightwards = sum(along[end] - along[start] for start, end in runs) >= 0
            arcs.add_edges_from((a, b) if rightwards else (b, a) for a, b in runs)
    return list(nx.dfs_postorder_nodes(arcs))[::-1]


def _along(network: Network, hints: Mapping[str, Point]) -> dict[str, int]:
    """Each node's rank between the two ends of the network, in rising order."""
    graph = graph_of(network)
    right = nx.single_source_shortest_path_length(graph, network.nodes[0].id)
    for _ in range(2):
        left = right
        right = nx.single_source_shortest_path_length(graph, max(left, key=left.__getitem__))
    # A line from A to B should read from A to B.
    if min(left, key=left.__getitem__) > min(right, key=right.__getitem__):
        left, right = right, left
    ranked = sorted(graph, key=lambda n: (hints.get(n, (0, 0))[0], left[n] - right[n], left[n]))
    return {node: rank for rank, node in enumerate(ranked)}


def _ties(network: Network, edges: Mapping[str, Edge]) -> _Ties:
    ties = defaultdict(list)
    for node in network.nodes:
        for passage in sorted(map(sorted, node.passages or ())):
            if len(passage) == 2 and all(name in edges for name in passage):
                one, other = passage
                sign = 1 if (edges[one].end == node.id) != (edges[other].end == node.id) else -1
                ties[one].append((other, sign))
                ties[other].append((one, sign))
    return ties


def _agreeing(first: str, ties: _Ties) -> dict[str, int]:
    """Directions for the edges tied to this one. A wye or a loop must break ties: few, here."""
    tied = list(_spread(first, ties))
    attempts = (_spread(name, ties) for name in tied[:: 1 + len(tied) // _ATTEMPTS])
    return min(
        attempts,
        key=lambda signs: sum(signs[a] * sign != signs[b] for a in tied for b, sign in ties[a]),
    )


def _spread(first: str, ties: _Ties) -> dict[str, int]:
    signs, reached = {first: 1}, [first]
    for name in reached:
        for other, sign in ties[name]:
            if other not in signs:
                signs[other] = signs[name] * sign
                reached.append(other)
    return signs
