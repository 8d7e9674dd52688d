"""The order of a decision diagram's variables, which decides its size."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from fortify.model.routes import Routes
from fortify.reliability.interface import Tick

_NARROW_BEAM, _WIDE_BEAM = 2, 16
_EASY_WORK_PER_NODE = 24


class Order(NamedTuple):
    """Components from the diagram's root down, and a rough estimate of the diagram's size."""

    components: tuple[str, ...]
    work: int


def variable_order(route_sets: Sequence[Routes], tick: Tick) -> Order:
    """Sweep over the routes so that few nodes lie on the front at any time.

    A diagram's width grows about as 2 to the number of nodes on that front.
    """
    nodes = {node.id: node for routes in route_sets for node in routes.node_at.values()}
    edges = {move.edge.id: move.edge for routes in route_sets for move in routes.moves}
    names = sorted(nodes)
    number = {name: index for index, name in enumerate(names)}
    neighbours = [0] * len(names)
    for edge in edges.values():
        neighbours[number[edge.start]] |= 1 << number[edge.end]
        neighbours[number[edge.end]] |= 1 << number[edge.start]
    ends = {number[r.node_at[stop].id] for r in route_sets for stop in (*r.starts, *r.ends)}

    work, sweep = _best_sweep(neighbours, sorted(ends), tick)
    place = {names[node]: index for index, node in enumerate(sweep)}
    ranked = [(place[name], -1, name) for name in names if nodes[name].failure_probability]
    for edge in edges.values():
        if edge.failure_probability:
            first, last = sorted((place[edge.start], place[edge.end]))
            ranked.append((first, last, edge.id))
    return Order(tuple(name for *_, name in sorted(ranked)), work)


def _best_sweep(neighbours: list[int], ends: list[int], tick: Tick) -> tuple[int, list[int]]:
    best = _sweep(neighbours, ends, _NARROW_BEAM, tick)
    if best[0] <= _EASY_WORK_PER_NODE * len(neighbours):
        return best
    return min(best, *(_sweep(neighbours, [end], _WIDE_BEAM, tick) for end in ends[:4]))


def _sweep(
    neighbours: list[int], starts: list[int], beam: int, tick: Tick
) -> tuple[int, list[int]]:
    """Beam search for a cheap sweep from one of the starts. Sets of nodes are bit masks."""
    everything = (1 << len(neighbours)) - 1
    states = [(0, 0, 1 << start) for start in starts]
    history: list[dict[int, int]] = []
    for _ in neighbours:
        tick(0.0)
        reached: dict[int, tuple[int, int, int]] = {}
        last: dict[int, int] = {}
        for work, swept, front in states:
            candidates = front or everything ^ swept
            while candidates:
                node = candidates.bit_length() - 1
                candidates ^= 1 << node
                grown = swept | 1 << node
                ahead = (front | neighbours[node]) & ~grown
                total = work + (1 << ahead.bit_count())
                if grown not in reached or total < reached[grown][0]:
                    reached[grown] = total, grown, ahead
                    last[grown] = node
        states = heapq.nsmallest(beam, reached.values())
        history.append({swept: last[swept] for _, swept, _ in states})

    sweep, swept = [], everything
    for last in reversed(history):
        sweep.append(last[swept])
        swept ^= 1 << sweep[-1]
    return (states[0][0] if states else 0), sweep[::-1]
