"""Sweeping a graph node by node, so that few nodes lie on the front at any time.

The front is the nodes not yet swept that have a swept neighbour. A diagram's width grows about
as 2 to its size, so the sum of that over the sweep estimates the work.
"""

import heapq
import random
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.reliability.interface import Tick

Graph = Sequence[Sequence[int]]
"""Each node's neighbours."""

# Effort is spent in proportion to the work that it may save.
_EASY_WORK_PER_NODE = 32
_HARD_WORK = 60_000
_WORK_PER_TRIAL, _MOST_TRIALS = 200, 1000
_HUB, _GREAT_HUB = 8, 200
"""Nodes with more neighbours may be swept apart from the rest, and must be."""
_WINDOW = 256


class Sweep(NamedTuple):
    """`hubs` are the nodes whose edges are to wait for their other end."""

    work: int
    nodes: list[int]
    hubs: frozenset[int] = frozenset()


def narrow_sweep(graph: Graph, ends: Sequence[int], tick: Tick) -> Sweep:
    """A cheap sweep. `ends` are good places to begin."""
    if not graph:
        return Sweep(0, [])
    widest = max(map(len, graph))
    if widest <= _HUB:
        return _best_sweep(graph, graph, ends, tick)
    apart = _with_hubs_apart(graph, ends, tick)
    if widest > _GREAT_HUB or apart.work <= _EASY_WORK_PER_NODE * len(graph):
        return apart
    return min(apart, _best_sweep(graph, graph, ends, tick))


def other_sweeps(graph: Graph, ends: Sequence[int], tick: Tick) -> Iterator[Sweep]:
    """Narrow sweeps that begin at a few of the ends, and at nodes far from them."""
    if not graph or max(map(len, graph)) > _GREAT_HUB:
        return
    starts = list(dict.fromkeys(ends))[:3]
    for start in dict.fromkeys(starts + _far_from(graph, starts, 3)):
        nearest = np.argsort(_distances(graph, [start]), kind="stable").tolist()
        yield _regrouped(graph, _beam_search(graph, nearest, 30, tick), tick)


def _with_hubs_apart(graph: Graph, ends: Sequence[int], tick: Tick) -> Sweep:
    """Sweep the rest, and keep each hub on the front from its first neighbour to its last.

    Otherwise a hub puts all its neighbours on the front, and lines side by side advance together.
    """
    hubs = {node for node, others in enumerate(graph) if len(others) > _HUB}
    rest = [
        [] if node in hubs else [other for other in others if other not in hubs]
        for node, others in enumerate(graph)
    ]
    place = {node: at for at, node in enumerate(_best_sweep(rest, graph, ends, tick).nodes)}
    for hub in hubs:
        place[hub] = min((place[n] for n in graph[hub] if n not in hubs), default=place[hub])
    nodes = sorted(place, key=lambda node: (place[node], node not in hubs))
    place = {node: at for at, node in enumerate(nodes)}
    change = [0] * len(graph)
    for node, at in place.items():
        near = [at, *(place[other] for other in (graph if node in hubs else rest)[node])]
        first, last = (at, max(near)) if node in hubs else (min(near), at)
        change[first] += 1
        change[last] -= 1
    return Sweep(sum(1 << min(front, 500) for front in accumulate(change)), nodes, frozenset(hubs))


def _best_sweep(graph: Graph, whole: Graph, ends: Sequence[int], tick: Tick) -> Sweep:
    """The graph may lack some edges of the `whole`, by which distances are measured."""

    def search(start: int, beam: int) -> Sweep:
        # Nodes near the start go first where nothing else decides.
        nearest = np.argsort(_distances(whole, [start]), kind="stable").tolist()
        return _beam_search(graph, nearest, beam, tick)

    best = search(ends[0], 2)
    if best.work <= _EASY_WORK_PER_NODE * len(graph):
        return best
    starts = list(dict.fromkeys([ends[0], ends[-1]]))
    best = min(best, *(search(start, 12) for start in starts))
    if best.work <= _HARD_WORK:
        return best
    others = [search(start, 12) for start in _far_from(whole, starts, 3)]
    return min(_regrouped(graph, sweep, tick) for sweep in sorted([best, *others])[:2])


def _distances(graph: Graph, starts: Sequence[int]) -> list[int]:
    distance = [len(graph)] * len(graph)
    reached = list(starts)
    for start in starts:
        distance[start] = 0
    for node in reached:
        for neighbour in graph[node]:
            if distance[neighbour] > distance[node] + 1:
                distance[neighbour] = distance[node] + 1
                reached.append(neighbour)
    return distance


def _far_from(graph: Graph, starts: list[int], count: int) -> list[int]:
    """Nodes far from the starts and from each other."""
    found: list[int] = []
    for _ in range(count):
        found.append(int(np.argmax(_distances(graph, starts + found))))
    return found


def _beam_search(graph: Graph, node_of: Sequence[int], beam: int, tick: Tick) -> Sweep:
    """Keep the cheapest few partial sweeps at each step.

    Sets of nodes are bit masks, in the order of `node_of`. The first so many nodes are `behind`
    every sweep and have no bits, so that a mask does not grow with the length of the network.
    """
    number = {node: at for at, node in enumerate(node_of)}
    behind = 0

    @lru_cache(_WINDOW * 4)
    def neighbours(at: int, behind: int) -> int:
        bits = (number[other] - behind for other in graph[node_of[at]])
        return sum(1 << bit for bit in bits if bit >= 0)

    # The work, the swept nodes, the front, and the steps as nested pairs, the latest first.
    states: list[tuple[int, int, int, Any]] = [(0, 0, 1, None)]
    for step in range(1, len(graph) + 1):
        tick(0.0)
        reached: dict[int, tuple[int, int, int, Any]] = {}
        for work, swept, front, steps in states:
            candidates = front or (swept + 1) & ~swept
            while candidates:
                bit = candidates.bit_length() - 1
                candidates ^= 1 << bit
                grown = swept | 1 << bit
                ahead = (front | neighbours(behind + bit, behind)) & ~grown
                total = work + (1 << ahead.bit_count())
                if grown not in reached or total < reached[grown][0]:
                    reached[grown] = total, grown, ahead, (behind + bit, steps)
        states = heapq.nsmallest(beam, reached.values())
        if not step % _WINDOW:
            past = min((swept ^ (swept + 1)).bit_length() - 1 for _, swept, _, _ in states)
            states = [(work, a >> past, b >> past, steps) for work, a, b, steps in states]
            behind += past

    nodes = []
    work, _, _, steps = states[0]
    while steps:
        at, steps = steps
        nodes.append(node_of[at])
    return Sweep(work, nodes[::-1])


def _regrouped(graph: Graph, sweep: Sweep, tick: Tick) -> Sweep:
    """Improve a sweep by moving connected pieces of a stretch of it to either end of the stretch.

    A beam search advances along every line until it meets a wide place. This lets the other
    lines wait somewhere narrow while one wide place is crossed.
    """
    nearby = np.array([other for node, others in enumerate(graph) for other in (node, *others)])
    first = np.cumsum([0, *(1 + len(others) for others in graph[:-1])])

    def work_by_step(nodes: IntArray) -> FloatArray:
        place = np.empty_like(nodes)
        place[nodes] = np.arange(len(nodes))
        joins = np.bincount(np.minimum.reduceat(place[nearby], first), minlength=len(nodes))
        return np.exp2(np.minimum(np.cumsum(joins - 1), 500))

    chance = random.Random(0)
    nodes = np.array(sweep.nodes)
    work = work_by_step(nodes)
    for trial in range(_MOST_TRIALS):
        if trial * _WORK_PER_TRIAL > work.sum():
            break
        tick(0.0)
        middle = int(np.cumsum(work).searchsorted(chance.random() * work.sum()))
        start = max(0, middle - int(len(nodes) ** chance.random()))
        stretch = slice(start, middle + int(len(nodes) ** chance.random()))
        for piece in _pieces(graph, nodes[stretch].tolist()):
            inside = np.zeros(len(nodes), dtype=bool)
            inside[piece] = True
            for late in (inside, ~inside):
                moved = nodes.copy()
                moved[stretch] = nodes[stretch][np.argsort(late[nodes[stretch]], kind="stable")]
                if (after := work_by_step(moved)).sum() < work.sum():
                    nodes, work = moved, after
    return Sweep(int(work.sum()), nodes.tolist())


def _pieces(graph: Graph, nodes: list[int]) -> list[list[int]]:
    """The connected pieces that the nodes form among themselves."""
    left, pieces = set(nodes), []
    for start in nodes:
        if start in left:
            left.remove(start)
            pieces.append(piece := [start])
            for node in piece:
                piece += (found := [other for other in graph[node] if other in left])
                left.difference_update(found)
    return pieces
