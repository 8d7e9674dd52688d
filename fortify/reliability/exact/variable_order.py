"""The order of a decision diagram's variables, which decides its size."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fortify.model.routes import Routes
from fortify.reliability.exact.node_order import NodeOrder, narrow_sweep, other_sweeps
from fortify.reliability.interface import Tick


class Order(NamedTuple):
    """Components from the diagram's root down, and a rough estimate of the diagram's size."""

    components: tuple[str, ...]
    work: int


def variable_orders(route_sets: Sequence[Routes], tick: Tick) -> Iterator[Order]:
    """The components in the order of a narrow sweep, and then in those of other sweeps.

    Each edge comes after its first end, unless that is a hub.
    """
    nodes = {node.id: node for routes in route_sets for node in routes.node_at.values()}
    edges = {move.edge.id: move.edge for routes in route_sets for move in routes.moves}
    names = sorted(nodes)
    number = {name: index for index, name in enumerate(names)}
    neighbours: list[set[int]] = [set() for _ in names]
    for edge in edges.values():
        neighbours[number[edge.start]].add(number[edge.end])
        neighbours[number[edge.end]].add(number[edge.start])
    ends = [number[r.node_at[stop].id] for r in route_sets for stop in (*r.starts, *r.ends)]

    def order_of(sweep: NodeOrder) -> Order:
        place = {names[node]: index for index, node in enumerate(sweep.nodes)}
        ranked = [(place[name], -1, name) for name in names if nodes[name].failure_probability]
        for edge in edges.values():
            if edge.failure_probability:
                first, last = sorted((place[edge.start], place[edge.end]))
                ranked.append((last if sweep.nodes[first] in sweep.hubs else first, last, edge.id))
        return Order(tuple(name for *_, name in sorted(ranked)), sweep.work)

    graph = [sorted(others) for others in neighbours]
    yield order_of(narrow_sweep(graph, ends, tick))
    yield from map(order_of, other_sweeps(graph, ends, tick))
