"""Choosing the order of a decision diagram's variables, which decides its size.

The order follows a *sweep*, which visits the network node by node. The *front* is the nodes not yet
swept that have a swept neighbour. A diagram's width grows about as 2 to the size of the front, so
the sum of that over the sweep estimates the *work*. A beam search finds a sweep with little work,
and a local search improves it. Their inner loops are in native/node_order.c.

The variables are the *components*, the things that can fail. A *dependency* brings its *dependants*
down when its *need*, such as for power, is unmet. A *tie* keeps such parts close in the order, as
an edge would. A `tick` reports progress, and raises an error at the time limit.
"""

import random
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, pairwise, product
from typing import NamedTuple

import numpy as np

from fortify.model.network import Dependency
from fortify.model.routes import Routes
from fortify.native import reliability_loops as loops
from fortify.reliability.events import Loss
from fortify.reliability.interface import Tick

Graph = Sequence[Sequence[int]]
"""Each node's neighbours."""

# Effort is spent in proportion to the work that it may save.
_EASY_WORK_PER_NODE = 32
"""A sweep with no more work than this for each node is good enough."""
_HARD_WORK = 60_000
"""With more work than this, further starts and the local search are worth their time."""
_WORK_PER_TRIAL = 200
"""The local search makes one trial for so much work."""
_MOST_TRIALS = 1000
"""It never makes more trials than this."""
_QUICK_BEAM = 2
"""The number of partial sweeps that the first, quick beam search keeps."""
_WIDE_BEAM = 12
"""The number that is kept if the quick search is not good enough."""
_WIDEST_BEAM = 30
"""The number that is kept for `other_sweeps`, which only a long search asks for."""
_STARTS = 3
"""The number of nodes of each kind, ends or far ones, from which sweeps are tried."""
_HUB = 8
"""A node with more neighbours is a *hub*, and may be swept apart from the rest."""
_GREAT_HUB = 200
"""If a node has more neighbours than this, hubs must be swept apart."""
_WIDEST_COUNTED = 500
"""A wider front is counted as this wide, since it is hopeless in any case."""
_STEPS_PER_TICK = 256
"""The number of steps of a beam search between two checks of the time limit."""


class Order(NamedTuple):
    """Components from the diagram's root down, and a rough estimate of the diagram's size.

    An order `is_measured` if a trial has built the diagram. Its reverse may be far worse. The
    best such order keeps the `losses` that its trial built.
    """

    components: tuple[str, ...]
    work: int
    is_measured: bool = False
    losses: Sequence[Loss] = ()


class Tie(NamedTuple):
    """Two parts or events that should lie close in the order. If it `leads`, `first` goes first."""

    first: str
    second: str
    leads: bool = False


def ties_of(dependencies: Sequence[Dependency], chains: Sequence[Sequence[str]]) -> list[Tie]:
    """Return ties from each dependant to what it needs, and along each of the `chains` of parts.

    A need is either some parts, or a condition on routes whose `focus` is the nodes at which it is
    decided. A dependency with an `id` has a failure event of its own, which is tied too.
    """
    ties = [Tie(*pair) for chain in chains for pair in pairwise(dict.fromkeys(chain))]
    for one in dependencies:
        if isinstance(one.needs, tuple):
            ties += [Tie(*pair, leads=True) for pair in product(one.needs, one.dependants)]
        else:
            nodes = one.needs.focus()
            ties += [Tie(*pair) for pair in product(nodes, one.dependants)]
        ties += [Tie(one.id, part, leads=True) for part in one.dependants if one.id]
    return ties


def variable_orders(
    route_sets: Sequence[Routes], tick: Tick, ties: Sequence[Tie] = ()
) -> Iterator[Order]:
    """Yield orders of the parts on the routes: that of the best sweep found, and then others.

    Each edge comes after its first end, unless that is a hub. A tie counts as one more edge.
    Whatever is tied is in the order too, although it may be no component.
    """
    nodes = {node.id: node for routes in route_sets for node in routes.node_at.values()}
    edges = {move.edge.id: move.edge for routes in route_sets for move in routes.moves}
    # Tied things that lie on no route are swept as further nodes.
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
        """Turn a sweep of the nodes into an order of the nodes and edges."""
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
    """Move each thing that is needed to just before its first dependant.

    There it at most doubles the diagram's width until its last dependant, whereas further down it
    may square the width. A part that lies `aside` from the routes waits for its dependants, and
    takes its own needs along.
    """
    leaders: dict[str, list[str]] = {}
    for tie in ties:
        if tie.leads:
            leaders.setdefault(tie.second, []).append(tie.first)
    waiting = aside.intersection(name for names in leaders.values() for name in names)
    order: dict[str, None] = {}
    followed = set()
    # Waiting parts sort last, so each keeps the place that its first dependant gives it.
    for name in sorted(swept, key=waiting.__contains__):
        group = [name]
        for part in group:
            if part not in followed and (part == name or part in aside):
                followed.add(part)
                group += leaders.get(part, ())
        order.update(dict.fromkeys(reversed(group)))
    return tuple(order)


class NodeOrder(NamedTuple):
    """A sweep: the nodes in order, and the estimated work. Sweeps compare by their work.

    An edge at one of the `hubs` is placed with its other end.
    """

    work: int
    nodes: list[int]
    hubs: frozenset[int] = frozenset()


def narrow_sweep(graph: Graph, ends: Sequence[int], tick: Tick) -> NodeOrder:
    """Return a sweep with little work. `ends` are good nodes at which to begin.

    A graph with hubs is swept with them apart, and also as a whole if that may be better.
    """
    if not graph:
        return NodeOrder(0, [])
    widest = max(map(len, graph))
    if widest <= _HUB:
        return _best_sweep(graph, graph, ends, tick)
    apart = _with_hubs_apart(graph, ends, tick)
    if widest > _GREAT_HUB or apart.work <= _EASY_WORK_PER_NODE * len(graph):
        return apart
    return min(apart, _best_sweep(graph, graph, ends, tick))


def other_sweeps(graph: Graph, ends: Sequence[int], tick: Tick) -> Iterator[NodeOrder]:
    """Yield further narrow sweeps, which begin at a few of the ends and at nodes far from them."""
    if not graph or max(map(len, graph)) > _GREAT_HUB:
        return
    starts = list(dict.fromkeys(ends))[:_STARTS]
    for start in dict.fromkeys(starts + _far_from(graph, starts, _STARTS)):
        nearest = np.argsort(_distances(graph, [start]), kind="stable").tolist()
        yield _regrouped(graph, _beam_search(graph, nearest, _WIDEST_BEAM, tick), tick)


def _with_hubs_apart(graph: Graph, ends: Sequence[int], tick: Tick) -> NodeOrder:
    """Sweep the graph without its hubs, keeping each on the front while its neighbours pass.

    Otherwise a hub would put all its neighbours on the front at once, and parallel lines between
    two hubs would have to advance together.
    """
    hubs = {node for node, others in enumerate(graph) if len(others) > _HUB}
    rest = [
        [] if node in hubs else [other for other in others if other not in hubs]
        for node, others in enumerate(graph)
    ]
    place = {node: at for at, node in enumerate(_best_sweep(rest, graph, ends, tick).nodes)}
    # Each hub goes just before the first of its neighbours.
    for hub in hubs:
        place[hub] = min((place[n] for n in graph[hub] if n not in hubs), default=place[hub])
    nodes = sorted(place, key=lambda node: (place[node], node not in hubs))
    place = {node: at for at, node in enumerate(nodes)}
    change = [0] * len(graph)  # How much the front grows at each step.
    for node, at in place.items():
        # A hub counts until its last neighbour, and any other node from its first neighbour on.
        near = [at, *(place[other] for other in (graph if node in hubs else rest)[node])]
        first, last = (at, max(near)) if node in hubs else (min(near), at)
        change[first] += 1
        change[last] -= 1
    return NodeOrder(
        sum(1 << min(front, _WIDEST_COUNTED) for front in accumulate(change)),
        nodes,
        frozenset(hubs),
    )


def _best_sweep(graph: Graph, whole: Graph, ends: Sequence[int], tick: Tick) -> NodeOrder:
    """Return the best of several beam searches, trying harder the more work is at stake.

    The graph may lack some edges of the `whole`, in which distances are measured.
    """

    def search(start: int, beam: int) -> NodeOrder:
        # Nodes near the start go first where nothing else decides.
        nearest = np.argsort(_distances(whole, [start]), kind="stable").tolist()
        return _beam_search(graph, nearest, beam, tick)

    best = search(ends[0], _QUICK_BEAM)
    if best.work <= _EASY_WORK_PER_NODE * len(graph):
        return best
    starts = list(dict.fromkeys([ends[0], ends[-1]]))
    best = min(best, *(search(start, _WIDE_BEAM) for start in starts))
    if best.work <= _HARD_WORK:
        return best
    others = [search(start, _WIDE_BEAM) for start in _far_from(whole, starts, _STARTS)]
    return min(_regrouped(graph, sweep, tick) for sweep in sorted([best, *others])[:2])


def _distances(graph: Graph, starts: Sequence[int]) -> list[int]:
    """Return each node's number of edges from the nearest start, by breadth-first search."""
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
    """Return `count` nodes that are far from the starts and from each other."""
    found: list[int] = []
    for _ in range(count):
        found.append(int(np.argmax(_distances(graph, starts + found))))
    return found


def _flat(graph: Graph) -> loops.AdjacencyLists:
    """Lay out a graph for C."""
    return loops.AdjacencyLists(
        size=len(graph),
        first=np.array([0, *accumulate(map(len, graph))], np.int64),
        neighbours=np.fromiter(chain.from_iterable(graph), np.int64),
    )


def _beam_search(graph: Graph, node_of: Sequence[int], beam: int, tick: Tick) -> NodeOrder:
    """Find a sweep by keeping the `beam` partial sweeps of least work at each step.

    `node_of` lists all the nodes, and an earlier one wins a tie.
    """
    renumbered = _flat([graph[node] for node in node_of])
    renumbered.neighbours = np.argsort(node_of).astype(np.int64)[renumbered.neighbours]
    size = renumbered.size
    words = size // 64 + 1
    partials, trail = np.zeros((2, beam), loops.PARTIAL_SWEEP), np.empty((size, beam, 2), np.int32)
    search = loops.Beam(
        width=beam,
        words=words,
        partials=partials,
        sets=np.zeros((2, beam, 2, words), np.uint64),
        trail=trail,
        live=loops.BeamExtent(count=1, low=0, high=0),
    )
    for start in range(0, size, _STEPS_PER_TICK):
        tick(0.0)
        loops.advance_beam(renumbered, search, start, min(start + _STEPS_PER_TICK, size))

    # Trace the best sweep back. The trail has each partial sweep's parent and its last node.
    nodes, best = [], 0
    for step in reversed(range(size)):
        nodes.append(node_of[trail.item(step, best, 1)])
        best = trail.item(step, best, 0)
    return NodeOrder(int(partials["work"][size % 2, 0]), nodes[::-1])


def _regrouped(graph: Graph, sweep: NodeOrder, tick: Tick) -> NodeOrder:
    """Improve a sweep by local search, mostly where its work is greatest.

    A trial takes a stretch of the sweep, and moves its connected groups of nodes to either end of
    it. A beam search advances along every line until it meets a wide place. These moves let the
    other lines wait somewhere narrow while one wide place is crossed.
    """
    flat, size = _flat(graph), len(graph)
    nodes, work = np.array(sweep.nodes, np.int64), np.empty(size)

    def regroup(start: int, stop: int) -> None:
        loops.regroup(flat, start, stop, nodes, work, np.zeros((3, size), np.int64))

    regroup(size, size)  # This moves nothing, and finds the work of each step.
    chance = random.Random(0)
    for trial in range(_MOST_TRIALS):
        if trial * _WORK_PER_TRIAL > (total := work.sum()):
            break
        tick(0.0)
        # Pick a step in proportion to its work, and a stretch round it of log-uniform length.
        middle = int(np.cumsum(work).searchsorted(chance.random() * total))
        start = max(0, middle - int(size ** chance.random()))
        regroup(start, min(size, middle + int(size ** chance.random())))
    return NodeOrder(int(work.sum()), nodes.tolist())
