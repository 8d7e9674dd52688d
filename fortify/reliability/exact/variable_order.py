"""The order of a decision diagram's variables, which decides its size."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from fortify.model.network import Dependency
from fortify.model.objective import Supply
from fortify.model.routes import Routes
from fortify.reliability.exact.node_order import NodeOrder, narrow_sweep, other_sweeps
from fortify.reliability.interface import Tick


class Order(NamedTuple):
    """Components from the diagram's root down, and a rough estimate of the diagram's size."""

    components: tuple[str, ...]
    work: int


class Tie(NamedTuple):
    """Two parts or events that belong near each other. If it `leads`, the first goes first."""

    first: str
    second: str
    leads: bool = False


def ties_of(dependencies: Sequence[Dependency], chains: Sequence[Sequence[str]]) -> list[Tie]:
    """Between dependants and what they need, and along some `chains` of parts."""
    ties = [Tie(*pair) for chain in chains for pair in pairwise(dict.fromkeys(chain))]
    for one in dependencies:
        if isinstance(one.needs, tuple):
            ties += [Tie(*pair, leads=True) for pair in product(one.needs, one.dependants)]
        else:
            nodes = (one.needs.node,) if isinstance(one.needs, Supply) else one.needs.named_nodes()
            ties += [Tie(*pair) for pair in product(nodes, one.dependants)]
        ties += [Tie(one.id, part, leads=True) for part in one.dependants if one.id]
    return ties


def variable_orders(
    route_sets: Sequence[Routes], tick: Tick, ties: Sequence[Tie] = ()
) -> Iterator[Order]:
    """The components in the order of a narrow sweep, and then in those of other sweeps.

    Each edge comes after its first end, unless that is a hub. Whatever is tied is swept too,
    though it may be no component.
    """
    nodes = {node.id: node for routes in route_sets for node in routes.node_at.values()}
    edges = {move.edge.id: move.edge for routes in route_sets for move in routes.moves}
    aside = {name for tie in ties for name in tie[:2] if name not in nodes and name not in edges}
    names = sorted({*nodes, *aside})
    number = {name: index for index, name in enumerate(names)}
    neighbours: list[set[int]] = [set() for _ in names]
    for edge in edges.values():
        neighbours[number[edge.start]].add(number[edge.end])
        neighbours[number[edge.end]].add(number[edge.start])
    for tie in ties:
        one, other = (number[edges[name].start if name in edges else name] for name in tie[:2])
        if one != other:
            neighbours[one].add(other)
            neighbours[other].add(one)
    ends = [number[r.node_at[stop].id] for r in route_sets for stop in (*r.starts, *r.ends)]

    def order_of(sweep: NodeOrder) -> Order:
        place = {names[node]: index for index, node in enumerate(sweep.nodes)}
        ranked = [(place[name], -1, name) for name in names]
        for edge in edges.values():
            first, last = sorted((place[edge.start], place[edge.end]))
            ranked.append((last if sweep.nodes[first] in sweep.hubs else first, last, edge.id))
        return Order(_leaders_first([name for *_, name in sorted(ranked)], ties, aside), sweep.work)

    graph = [sorted(others) for others in neighbours]
    yield order_of(narrow_sweep(graph, ends or [0], tick))
    yield from map(order_of, other_sweeps(graph, ends, tick))


def _leaders_first(swept: list[str], ties: Sequence[Tie], aside: set[str]) -> tuple[str, ...]:
    """Move what is needed to just before its first dependant.

    There it doubles the diagram's width until its last dependant. Further down it may square it.
    What lies `aside` from the routes takes its own needs along, and waits for its dependants.
    """
    leaders: dict[str, list[str]] = {}
    for tie in ties:
        if tie.leads:
            leaders.setdefault(tie.second, []).append(tie.first)
    waiting = aside.intersection(name for names in leaders.values() for name in names)
    order: dict[str, None] = {}
    followed = set()
    for name in sorted(swept, key=waiting.__contains__):
        group = [name]
        for part in group:
            if part not in followed and (part == name or part in aside):
                followed.add(part)
                group += leaders.get(part, ())
        order.update(dict.fromkeys(reversed(group)))
    return tuple(order)
