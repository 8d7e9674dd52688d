"""Sweeping a graph node by node, so that few nodes lie on the front at any time.

The front is the nodes not yet swept that have a swept neighbour. A diagram's width grows about
as 2 to its size, so the sum of that over the sweep estimates the work.
"""

import heapq
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.reliability.interface import Tick

Graph = Sequence[Sequence[int]]
"""Each node's neighbours."""

# Effort is spent in proportion to the work that it may save.
_EASY_WORK_PER_NODE = 32
_HARD_WORK = 60_000
_WORK_PER_TRIAL, _MOST_TRIALS = 200, 1000


class Sweep(NamedTuple):
    work: int
    nodes: list[int]


def narrow_sweep(graph: Graph, ends: Sequence[int], tick: Tick) -> Sweep:
    """A cheap sweep. `ends` are good places to begin."""
    if not graph:
        return Sweep(0, [])
    best = _beam_search(graph, ends[0], 2, tick)
    if best.work <= _EASY_WORK_PER_NODE * len(graph):
        return best
    starts = list(dict.fromkeys([ends[0], ends[-1]]))
    best = min(best, *(_beam_search(graph, start, 12, tick) for start in starts))
    if best.work <= _HARD_WORK:
        return best
    others = [_beam_search(graph, start, 12, tick) for start in _far_from(graph, starts, 3)]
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


def _beam_search(graph: Graph, start: int, beam: int, tick: Tick) -> Sweep:
    """Keep the cheapest few partial sweeps at each step. Sets of nodes are bit masks."""
    # Nodes near the start get the low bits, and so go first where nothing else decides.
    node_of = np.argsort(_distances(graph, [start]), kind="stable").tolist()
    mask = {node: 1 << bit for bit, node in enumerate(node_of)}
    neighbours = [sum(mask[other] for other in graph[node]) for node in node_of]
    everything = (1 << len(graph)) - 1
    states = [(0, 0, 1)]
    history: list[dict[int, int]] = []
    for _ in graph:
        tick(0.0)
        reached: dict[int, tuple[int, int, int]] = {}
        last: dict[int, int] = {}
        for work, swept, front in states:
            candidates = front or (swept + 1) & ~swept
            while candidates:
                bit = candidates.bit_length() - 1
                candidates ^= 1 << bit
                grown = swept | 1 << bit
                ahead = (front | neighbours[bit]) & ~grown
                total = work + (1 << ahead.bit_count())
                if grown not in reached or total < reached[grown][0]:
                    reached[grown] = total, grown, ahead
                    last[grown] = bit
        states = heapq.nsmallest(beam, reached.values())
        history.append({swept: last[swept] for _, swept, _ in states})

    nodes, swept = [], everything
    for last in reversed(history):
        nodes.append(node_of[last[swept]])
        swept ^= 1 << last[swept]
    return Sweep(states[0][0], nodes[::-1])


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
