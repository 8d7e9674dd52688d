"""The network: nodes, the edges between them, and the movements that each node allows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from fortify.model.ids import natural_key

Passages = frozenset[frozenset[str]]
"""The pairs of ways into a node between which a route may pass."""


@dataclass(frozen=True)
class Node:
    """A switch, crossing, terminal or plain junction.

    `passages` holds the pairs of edge ids between which a route may pass, either way.
    None lets a route leave by any edge but the one it came by.
    """

    id: str
    failure_probability: float = 0.0
    terminal: bool = False
    passages: Passages | None = None
    position: tuple[float, float] | None = None
    station: str | None = None

    def allows(self, entering: str, leaving: str) -> bool:
        """Whether a route may enter by one edge and leave by the other."""
        if entering == leaving:
            return False
        return self.passages is None or frozenset((entering, leaving)) in self.passages


@dataclass(frozen=True)
class Edge:
    """A track. Its id differs from that of every node and every other edge."""

    id: str
    start: str
    end: str
    one_way: bool = False
    failure_probability: float = 0.0
    capacity: float = 1.0
    length: float = 1.0
    station: str | None = None

    def beyond(self, node: str) -> str:
        """The other end."""
        return self.end if self.start == node else self.start


@dataclass(frozen=True)
class Network:
    """Nodes and edges. Those that can fail are its components."""

    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]

    @cached_property
    def node(self) -> Mapping[str, Node]:
        """The nodes by id."""
        return {node.id: node for node in self.nodes}

    @property
    def stations(self) -> list[str]:
        """The stations that the network is composed of, in order of name; none for most."""
        return sorted({n.station for n in self.nodes if n.station is not None}, key=natural_key)

    @property
    def directed(self) -> bool:
        """Whether any edge is one-way. If not, a route from A to B is also one from B to A."""
        return any(edge.one_way for edge in self.edges)

    @cached_property
    def edges_at(self) -> Mapping[str, tuple[Edge, ...]]:
        """The edges that touch each node; a loop is listed once."""
        touching: dict[str, list[Edge]] = {node.id: [] for node in self.nodes}
        for edge in self.edges:
            for end in {edge.start, edge.end}:
                touching[end].append(edge)
        return {node: tuple(edges) for node, edges in touching.items()}

    @cached_property
    def components(self) -> Mapping[str, float]:
        """The failure probability of each node and edge that can fail, in order of id."""
        parts: tuple[Node | Edge, ...] = (*self.nodes, *self.edges)
        return dict(sorted((p.id, p.failure_probability) for p in parts if p.failure_probability))
