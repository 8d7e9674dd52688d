"""The frontier method, which builds the diagram of whether some nodes are all connected.

The components are decided one at a time. The *front* is where the decided ones touch the rest. If
edges are two-way and no turning rule applies, the rest needs to know only which parts of the front
are joined into *blocks*, and which blocks hold a *terminal*, a node to be connected. Equal such
states share a node of the diagram. This module plans the steps, and native/connectivity.c carries
them out.

A *component* is one thing that can fail by itself, such as a node or an edge. A diagram's *level*
is the place of one component in its variable order. A `tick` reports progress, and raises an error
at the time limit.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fortify.model.arrays import IntArray
from fortify.model.errors import LimitError
from fortify.model.parts import Edge
from fortify.native import reliability_loops as loops
from fortify.reliability.exact.diagram_arrays import LEAVES, TOO_LARGE, NodeTable
from fortify.reliability.interface import Tick

_ALL_SLOTS = (1 << 63) - 2
"""A block is a 64-bit word. Each part on the front is lent one of these bits, its *slot*.

The lowest bit says that a block holds a terminal. The highest stays clear, for C's comparisons.
"""
# The statuses that `sweep_frontier` returns.
_PAUSED, _FINISHED, _NEEDS_ROOM, _TOO_WIDE = range(4)
_MOST_NODES = 1 << 26
"""The most nodes of one diagram before equal ones merge."""
_MOST_WORDS = 1 << 26
"""The most words in each working array of one step."""
_FIRST_ROOM = 1 << 12
"""The length with which the working arrays start."""
_GROWTH = 16
"""The factor by which they grow. Unused room takes no memory, but a copy takes time."""


class Mesh(NamedTuple):
    """A connection problem over two-way edges.

    All the `terminals` must reach each other and, if there are `sources`, at least one of those.
    """

    edges: Sequence[Edge]
    terminals: Sequence[str]
    sources: Sequence[str] = ()


class _Graph(NamedTuple):
    """A mesh in which nodes and edges alike are vertices, so that only vertices fail.

    A vertex that can fail is numbered by its level in the diagram. The others are *junctions*, with
    negative numbers. A junction merges touching parts that cannot fail, so no two junctions are
    neighbours. Terminals are junctions too. If a terminal can fail, its level is in `vital`, since
    its failure alone loses the objective.
    """

    neighbours: dict[int, set[int]]
    terminals: set[int]
    vital: set[int]

    @property
    def have_met(self) -> bool:
        """Whether the terminals are one junction, and so connected unless a vital one fails."""
        return len(self.terminals) == 1


def mesh_loss(mesh: Mesh, components: tuple[str, ...], tick: Tick) -> NodeTable | None:
    """Return the diagram of the loss, with the components in the given order.

    Parts that are not among the components never fail. Return None if too many parts would lie on
    the front at once.
    """
    graph = _graph(mesh, {component: level for level, component in enumerate(components)})
    levels = sorted({vertex for vertex in graph.neighbours if vertex >= 0} | graph.vital)
    widths = np.zeros(len(components), np.int64)
    if not levels:
        leaves = np.zeros((LEAVES, 2), np.int32)
        return NodeTable(components, widths, leaves, [(1.0, int(not graph.have_met))], tick)
    plan = _plan(graph, levels)
    if plan is None:
        return None
    swept = _sweep(plan, tick)
    if swept is None:
        return None
    widths[levels], children = swept
    return NodeTable(components, widths, children, [(1.0, LEAVES)], tick)


def failing_graph(mesh: Mesh, components: Sequence[str]) -> Mapping[int, set[int]]:
    """Return each vertex's neighbours, once sure parts are merged and dead ends are dropped."""
    return _graph(mesh, {component: level for level, component in enumerate(components)}).neighbours


def _graph(mesh: Mesh, level: Mapping[str, int]) -> _Graph:
    """Convert a mesh to a graph of components and junctions, without its dead ends."""
    # Supply is a connection to one more terminal, which lies behind all the sources.
    origin = None
    touching: dict[str | None, list[str | None]] = defaultdict(list)
    pairs: list[tuple[str | None, str]] = [(origin, source) for source in mesh.sources]
    for edge in mesh.edges:
        if edge.id in level:
            pairs += (edge.id, edge.start), (edge.id, edge.end)
        else:
            pairs.append((edge.start, edge.end))
    for one, other in pairs:
        touching[one].append(other)
        touching[other].append(one)

    terminals = [*mesh.terminals, *([origin] if mesh.sources else [])]
    vertex: dict[str | None, int] = dict(level.items())
    vital = {vertex.pop(terminal) for terminal in terminals if terminal in vertex}
    # Flood each group of touching parts that cannot fail, and give it one negative number.
    for junction, start in enumerate([*terminals, *touching]):
        if start not in vertex:
            vertex[start], reached = ~junction, [start]
            for part in reached:
                for near in touching[part]:
                    if near not in vertex:
                        vertex[near] = ~junction
                        reached.append(near)

    neighbours: dict[int, set[int]] = defaultdict(set)
    for one, other in pairs:
        if (first := vertex[one]) != (second := vertex[other]):
            neighbours[first].add(second)
            neighbours[second].add(first)
    junctions = {vertex[terminal] for terminal in terminals}
    useful = _without_dead_ends(neighbours, junctions)
    return _Graph({one: neighbours[one] & useful for one in useful}, junctions, vital)


def _without_dead_ends(neighbours: Mapping[int, set[int]], terminals: set[int]) -> set[int]:
    """Return the vertices that can lie on a route between terminals.

    These are the vertices that one terminal reaches, except the branches that hang on a single
    vertex and hold no terminal. The method is the depth-first search for articulation points.
    """
    found = [max(terminals)]
    # `low` is the earliest vertex that the search from a vertex has touched.
    place, low = {found[0]: 0}, {found[0]: 0}
    path, latest_terminal = [(found[0], iter(neighbours[found[0]]))], 0
    while path:
        vertex, others = path[-1]
        for other in others:
            if other not in place:
                place[other] = low[other] = len(found)
                latest_terminal = len(found) if other in terminals else latest_terminal
                found.append(other)
                path.append((other, iter(neighbours[other])))
                break
            if place[other] < low[vertex]:
                low[vertex] = place[other]
        else:
            path.pop()
            parent = path[-1][0] if path else vertex
            # A branch that reaches above its parent lies on a cycle. Any other hangs on the parent
            # alone, and is dropped if no terminal has been found since it began.
            if low[vertex] < place[parent]:
                low[parent] = min(low[parent], low[vertex])
            elif latest_terminal < place[vertex]:
                del found[place[vertex] :]
    return set(found)


def _plan(graph: _Graph, levels: Sequence[int]) -> list[loops.FrontierStep] | None:
    """Plan a step for each level, lending each vertex a slot while it is on the front.

    Return None if the slots run out.

    A step holds sets of slots. If its component works, it `joins` its own slot and those of the
    junctions beside it, and `reaches` those junctions and its undecided neighbours. `terminals` are
    the terminals that it brings onto the front, and `closes` the slots that leave the front.
    After the step, a block fits in so many `bits`.
    """
    # A junction leaves the front at the level of its last neighbour.
    last = {vertex: max(near) for vertex, near in graph.neighbours.items() if vertex < 0 and near}
    slot: dict[int, int] = {}
    free = _ALL_SLOTS  # The slots that are not lent.
    undecided = 0  # The slots of components that are still to be decided.
    # The number of terminals that the front has yet to reach.
    unseen = 0 if graph.have_met else len(graph.terminals)
    last_vital = max(graph.vital, default=0)
    plan = []
    for level in levels:
        joins = closes = slot.get(level, 0)
        reaches = terminals = 0
        undecided &= ~closes
        for other in graph.neighbours.get(level, ()):
            if 0 <= other < level:
                continue
            if other not in slot:
                if not free:
                    return None
                # Lend the lowest free bit.
                slot[other] = free & -free
                free ^= slot[other]
                if other in graph.terminals:
                    terminals |= slot[other]
                    unseen -= 1
            reaches |= slot[other]
            if other >= 0:
                undecided |= slot[other]
            else:
                joins |= slot[other]
                if last[other] == level:
                    closes |= slot[other]
        free |= closes
        plan.append(
            loops.FrontierStep(
                joins=joins,
                reaches=reaches,
                terminals=terminals,
                closes=closes,
                undecided=undecided,
                bits=max(1, (_ALL_SLOTS ^ free).bit_length()),
                vital=level in graph.vital,
                all_seen=not unseen,
                last_vital=level >= last_vital,
            )
        )
    return plan


def _sweep(
    plan: Sequence[loops.FrontierStep], tick: Tick
) -> tuple[IntArray, NDArray[np.int32]] | None:
    """Carry out a plan in C, from a first state that has no blocks.

    Return the number of diagram nodes at each step and the children of all the nodes, or None if a
    state has too many blocks. C pauses regularly for a tick, and whenever it needs larger arrays.
    """
    steps, widths = np.array(plan, loops.FRONTIER_STEP), np.zeros(len(plan), np.int64)
    progress = loops.FrontierProgress(states=1, words=1, bits=1, fields=1, nodes=LEAVES)
    keys = [np.zeros(_FIRST_ROOM, np.uint64) for _ in range(2)]
    cells, children = np.empty(_FIRST_ROOM, np.uint32), np.empty(_FIRST_ROOM, np.int32)
    while True:
        sweep = loops.FrontierSweep(
            steps=len(plan),
            word_room=len(keys[0]),
            cell_room=len(cells),
            node_room=len(children) // 2,
            plan=steps,
            progress=progress,
            even_keys=keys[0],
            odd_keys=keys[1],
            cells=cells,
            children=children,
            widths=widths,
        )
        status = loops.sweep_frontier(sweep)
        tick(progress.step / len(plan))
        if status == _FINISHED:
            return widths, children[: 2 * progress.nodes].reshape(-1, 2)
        if status == _TOO_WIDE:
            return None
        if status == _NEEDS_ROOM:
            used = progress.states * progress.words
            keys = [_with_room(one, used, progress.words_needed, _MOST_WORDS) for one in keys]
            cells = _with_room(cells, 0, progress.cells_needed, _MOST_WORDS)
            children = _with_room(
                children, 2 * progress.nodes, 2 * progress.nodes_needed, 2 * _MOST_NODES
            )


def _with_room(array: NDArray[Any], used: int, needed: int, most: int) -> NDArray[Any]:
    """Return an array of at least `needed` items that keeps the first `used` of this one.

    Raises LimitError if more than `most` are needed.
    """
    if needed > most:
        raise LimitError(TOO_LARGE)
    if needed <= len(array):
        return array
    larger = np.empty(min(_GROWTH * needed, most), array.dtype)
    larger[:used] = array[:used]
    return larger
