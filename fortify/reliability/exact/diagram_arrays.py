"""Finished decision diagrams as flat arrays, and their conversion to and from OxiDD's events.

A loss is a sum of *steps*, each an amount that is lost if its event happens. An *event* is a set of
network states, held as an OxiDD diagram in a `Space`. A diagram's *level* is the place of one
component in its variable order. Two components are *symmetric* if swapping them changes no loss,
which lets the search treat their actions as interchangeable.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fortify.model.arrays import IntArray
from fortify.model.errors import LimitError
from fortify.native import reliability_loops as loops
from fortify.reliability.events import Event, Loss, Space
from fortify.reliability.interface import SharedDiagram, Tick

Nodes = NDArray[np.int32]

LEAVES = 2
"""Node 0 loses nothing and node 1 everything."""
TOO_LARGE = (
    "the decision diagram would exhaust memory; use --method auto, "
    "or solve a smaller part of the network"
)
_PAIR_ROOMS = tuple(1 << bits for bits in range(10, 26, 3))
"""The growing numbers of pairs of nodes for which a proof of symmetry is given memory."""
_NODES_PER_TICK = 4096
"""The number of nodes to copy between two checks of the limits."""


class NodeTable:
    """A loss as a reduced ordered binary decision diagram with a root for each step.

    The loss is the sum, over the `steps`, of an amount times the loss at a node. The levels test
    `components` from the top down. Each node has two `children`: the first for when its component
    fails, and the second for when it works. Nodes are numbered from the deepest level up, and no
    two are equal. Long work on the table calls `tick`.
    """

    def __init__(
        self,
        components: tuple[str, ...],
        widths: IntArray,
        children: Nodes,
        steps: Sequence[tuple[float, int]],
        tick: Tick,
    ) -> None:
        """Reduce the given nodes, which may repeat.

        After the leaves they come level by level from the top down, and `widths` counts them. To
        save memory, each one's first child in `children` is overwritten by its new number.
        """
        size = len(children)
        kept = np.empty((size, 2), np.int32)
        self.components, self.tick = components, tick
        self.ends: IntArray = np.full(len(components) + 1, LEAVES, np.int64)
        """For each level, how many nodes lie at it or below."""
        reduction = loops.NodeReduction(
            widths=widths,
            children=children,
            cells=np.empty(2 * loops.CELLS_PER_NODE * widths.max(initial=1), np.uint32),
            kept=kept,
            ends=self.ends,
            level=len(components) - 1,
            level_end=size,
            count=LEAVES,
        )
        while not loops.reduce_nodes(reduction):
            tick(1.0)
        self.size = reduction.count
        self.children: Nodes = kept[: self.size]
        self.steps = [(amount, int(children[node, 0])) for amount, node in steps]
        from_top = (self.size - root for _, root in self.steps if root >= LEAVES)
        self.longest_arc = max([reduction.longest_arc, *from_top])
        """The furthest that an inner node is numbered below a parent, or a root below the top."""
        self._equals: dict[int, list[int]] = {}
        """For each level, the levels whose components are known to be symmetric with its own."""

    @cached_property
    def level(self) -> Nodes:
        """Each node's level. The leaves lie below the last component."""
        widths = np.diff(self.ends[::-1], prepend=0)
        return np.repeat(np.arange(len(widths), dtype=np.int32)[::-1], widths)

    @cached_property
    def levels(self) -> dict[str, int]:
        """The level of each component that matters, from the top down."""
        return {self.components[at]: at for at in np.flatnonzero(np.diff(self.ends)).tolist()}

    def symmetric_in(self, first: str, second: str) -> bool:
        """Whether it never matters which one of the two components has failed."""
        if first not in self.levels or second not in self.levels:
            return first not in self.levels and second not in self.levels
        one, other = self.levels[first], self.levels[second]
        ours, theirs = self._equals.setdefault(one, [one]), self._equals.setdefault(other, [other])
        if ours is theirs:
            return True
        # A proof visits the nodes between two levels, and any known equal can stand in.
        one = min(ours, key=lambda level: abs(level - other))
        if not self._proves_symmetry(min(one, other), max(one, other)):
            return False
        ours += theirs
        self._equals.update(dict.fromkeys(theirs, ours))
        return True

    def _proves_symmetry(self, upper: int, lower: int) -> bool:
        """Whether swapping the components at two levels provably leaves the loss as it is.

        The proof compares pairs of nodes. It is retried with more room while it runs out.
        """
        for room in _PAIR_ROOMS:
            pairs = np.empty(4 * room, np.uint64)
            verdict = loops.symmetric(
                self.level, self.children, self.ends, self._entered_from, upper, lower, room, pairs
            )
            if verdict >= 0:
                return bool(verdict)
        return False  # The search then tells the two apart, which only costs time.

    @cached_property
    def _entered_from(self) -> Nodes:
        """The level of each node's highest parent; -1 for a root."""
        highest = self.level.copy()
        loops.highest_parents(self.size, self.level, self.children, highest)
        highest[[node for _, node in self.steps]] = -1
        return highest


def _table_of(
    components: tuple[str, ...],
    level: Nodes,
    children: Nodes,
    steps: Sequence[tuple[float, int]],
    tick: Tick,
) -> NodeTable:
    """Make a table of nodes that after the leaves may come in any order, given each one's level."""
    order = np.concatenate([np.arange(LEAVES), LEAVES + np.argsort(level[LEAVES:], kind="stable")])
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    widths = np.bincount(level[LEAVES:], minlength=len(components)).astype(np.int64)
    steps = [(amount, int(place[node])) for amount, node in steps]
    return NodeTable(components, widths, place[children[order]], steps, tick)


def shared(tables: Sequence[NodeTable], most: int) -> SharedDiagram:
    """Merge tables that have the same variable order into one diagram.

    Raises LimitError if it has over `most` nodes.
    """
    first = tables[0]
    levels, children = [first.level[:LEAVES]], [first.children[:LEAVES]]
    steps, shift = [], 0
    for table in tables:
        # The tables share the two leaves, and each one's other nodes are numbered after the last's.
        inner = table.children[LEAVES:]
        levels.append(table.level[LEAVES:])
        children.append(np.where(inner < LEAVES, inner, inner + shift))
        steps += [(amount, node if node < LEAVES else node + shift) for amount, node in table.steps]
        shift += len(inner)
    whole = _table_of(
        first.components, np.concatenate(levels), np.concatenate(children), steps, first.tick
    )
    if whole.size > most:
        raise LimitError(TOO_LARGE)
    amounts = np.zeros((len(tables), len(steps)))
    outputs = [output for output, table in enumerate(tables) for _ in table.steps]
    amounts[outputs, np.arange(len(steps))] = [amount for amount, _ in steps]
    roots = np.array([node for _, node in whole.steps], dtype=np.int64)
    level, pairs = whole.level.astype(np.int64), whole.children.astype(np.int64)
    return SharedDiagram(whole.components, level, pairs, roots, amounts)


def read_out(loss: Loss, most: int) -> NodeTable:
    """Copy a loss from OxiDD's events to a table. Raises LimitError at over `most` nodes."""
    space = loss.space
    number = {space.never: 0, space.always: 1}
    steps = [(amount, number.setdefault(event, len(number))) for amount, event in loss.steps]
    events = list(number)[LEAVES:]
    levels: list[int | None] = [len(space.components)] * LEAVES
    children = [0, 0, 1, 1]
    size = len(number)
    # This is a breadth-first walk: the list grows as new children are found.
    for event in events:
        if not len(levels) % _NODES_PER_TICK:
            space.tick(1.0)
            if size > most:
                raise LimitError(TOO_LARGE)
        levels.append(event.node_level())
        for child in event.cofactors() or ():
            children.append(node := number.setdefault(child, size))
            if node == size:
                events.append(child)
                size += 1
    # OxiDD gives the working child first, and a table has it second.
    pairs = np.array(children, np.int32).reshape(-1, 2)[:, ::-1].copy()
    return _table_of(space.components, np.array(levels, np.int32), pairs, steps, space.tick)


def read_in(table: NodeTable, space: Space) -> Loss:
    """Rebuild a table's loss as events in a space, where it can be combined with others."""
    events: list[Event] = [space.never, space.always]
    for component, level in reversed(table.levels.items()):
        space.tick(1.0)
        works = space.works(component)
        layer = table.children[table.ends[level + 1] : table.ends[level]].tolist()
        events += [works.ite(events[working], events[failed]) for failed, working in layer]
    return Loss(space, [(amount, events[node]) for amount, node in table.steps])
