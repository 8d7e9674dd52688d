"""How central each component is in the bare graph, which knows no turning rules or objectives."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from itertools import combinations

from fortify.model.decisions.ranking import Centrality
from fortify.model.network import Network, fails

_DIGITS = 10


def centralities(network: Network) -> dict[str, Centrality]:
    """The ranks of each component. An edge's neighbours are the edges that share a node with it."""
    ranked: dict[str, Centrality] = {}
    if any(map(fails, network.nodes)):
        links = ((edge.start, edge.end) for edge in network.edges)
        ranked |= _ranked(network.node, links, network.components)
    if any(map(fails, network.edges)):
        touching = (combinations(edges, 2) for edges in network.edges_at.values())
        links = ((one.id, other.id) for pairs in touching for one, other in pairs)
        ranked |= _ranked((edge.id for edge in network.edges), links, network.components)
    return ranked


def ranks(scores: Mapping[str, float]) -> dict[str, int]:
    """1 for the greatest score. Equal scores share the best of their places."""
    rounded = {name: float(f"{score:.{_DIGITS}g}") for name, score in scores.items()}
    rising = sorted(rounded.values())
    return {name: 1 + len(rising) - bisect_right(rising, one) for name, one in rounded.items()}


def _ranked(
    parts: Iterable[str], links: Iterable[tuple[str, str]], components: Iterable[str]
) -> dict[str, Centrality]:
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(parts)
    graph.add_edges_from(link for link in links if link[0] != link[1])
    names = [name for name in components if name in graph]
    measures = (
        nx.degree_centrality(graph),
        nx.closeness_centrality(graph),
        nx.betweenness_centrality(graph),
    )
    places = [ranks({name: measure[name] for name in names}) for measure in measures]
    return {name: Centrality(*(place[name] for place in places)) for name in names}
