"""One loss's decision diagram, read out of the manager node by node."""

from functools import cached_property

import numpy as np
from oxidd.util import BooleanOperator, DDMemoryError

from fortify.model.arrays import IntArray
from fortify.model.errors import LimitError
from fortify.reliability.compiler import TOO_LARGE
from fortify.reliability.interface import Tick
from fortify.reliability.space import Loss

LEAVES = 2
"""Node 0 loses nothing and node 1 everything."""


class NodeTable:
    """For each node its `level` and its two `children`: if that component fails, and if not.

    `roots` holds the node of each step, and `levels` the level of each component that matters.
    """

    def __init__(self, loss: Loss, tick: Tick, most: int) -> None:
        """Raises LimitError if there are more than `most` nodes."""
        self.loss = loss
        space = loss.space
        number = {space.never: 0, space.always: 1}
        self.roots = [number.setdefault(event, len(number)) for _, event in loss.steps]
        self._events = list(number)
        rows: list[int] = []
        for node, event in enumerate(self._events):
            if not node % 4096:
                tick(1.0)
                if len(number) > most:
                    raise LimitError(TOO_LARGE)
            level = event.node_level()
            rows.append(len(space.components) if level is None else level)
            for child in reversed(event.cofactors() or (event, event)):
                rows.append(number.setdefault(child, len(number)))
                if len(number) > len(self._events):
                    self._events.append(child)
        table = np.array(rows, dtype=np.int64).reshape(-1, 3)
        self.level: IntArray = table[:, 0]
        self.children: IntArray = table[:, 1:]
        tested = np.flatnonzero(np.bincount(self.level)[:-1]).tolist()
        self.levels: dict[str, int] = {space.components[level]: level for level in tested}

    def symmetric_in(self, first: str, second: str) -> bool:
        """Whether it never matters which one of the two components has failed."""
        if first not in self.levels or second not in self.levels:
            return first not in self.levels and second not in self.levels
        upper, lower = sorted((self.levels[first], self.levels[second]))
        # The nodes above both test neither, so it is enough to ask those that they lead to.
        entered = (self._entered_from < upper) & (upper <= self.level) & (self.level <= lower)
        one, other = self.loss.space.works(first), self.loss.space.works(second)
        try:
            both, only_one, only_other = one & other, one & ~other, other & ~one
            return all(
                self._events[node].apply_exists(BooleanOperator.AND, only_one, both)
                == self._events[node].apply_exists(BooleanOperator.AND, only_other, both)
                for node in np.flatnonzero(entered).tolist()
            )
        except DDMemoryError:
            return False  # The search then tells the two apart, which only costs time.

    @cached_property
    def _entered_from(self) -> IntArray:
        """The level of each node's highest parent; -1 for a root."""
        highest = self.level.copy()
        np.minimum.at(highest, self.children.ravel(), np.repeat(self.level, 2))
        highest[self.roots] = -1
        return highest
