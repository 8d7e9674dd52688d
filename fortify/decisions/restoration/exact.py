"""The best order of a few repairs, by dynamic programming. A set of components is a bit mask."""

from typing import NamedTuple

import numpy as np

from fortify.decisions.restoration.orders import Repairs
from fortify.model.arrays import FloatArray, IntArray
from fortify.reliability.interface import Tick


class Starts(NamedTuple):
    """Ways to have started equally many repairs, each at the moment when a crew is next free.

    `waiting` is the set not yet started, and `lost` the service lost so far. Each of the
    (ways, crews) is `busy` with one component's bit, or with 0, for so many hours `left`.
    """

    waiting: IntArray
    busy: IntArray
    left: FloatArray
    lost: FloatArray
    order: np.typing.NDArray[np.int8]

    def only(self, rows: IntArray) -> "Starts":
        return Starts._make(field[rows] for field in self)


class Subsets:
    """The `loss` while each set is broken, and the `least` that one crew loses in repairing it."""

    def __init__(self, repairs: Repairs, tick: Tick) -> None:
        self._repairs, self._tick = repairs, tick
        self._bits = bits = 1 << np.arange(repairs.count)
        sets = np.arange(1 << repairs.count)
        self.loss = repairs.losses(np.array([sets & bit > 0 for bit in bits]).T)
        self.least = np.where(sets, np.inf, 0)
        self._first = np.zeros(len(sets), dtype=np.int64)
        sizes = np.bitwise_count(sets)
        for size in range(1, repairs.count + 1):
            tick(0.0)
            layer = sets[sizes == size]
            # Where a component is not in the set, this looks up a larger set, still infinite.
            lost = self.loss[layer, None] * repairs.hours + self.least[layer[:, None] ^ bits]
            self.least[layer], self._first[layer] = lost.min(axis=1), lost.argmin(axis=1)

    def for_one_crew(self) -> IntArray:
        """The best order for one crew."""
        order, broken = [], len(self.loss) - 1
        while broken:
            order.append(self._first[broken])
            broken ^= 1 << order[-1]
        return np.array(order)

    def for_crews(self, known: float, width: int | None) -> tuple[IntArray | None, float]:
        """An order that loses less than is `known`, if one is found, and a floor under all.

        Only the `width` most promising ways are followed. Until that cuts any off, the floor
        is the least loss itself.
        """
        crews, floor = self._repairs.crews, known
        ways = Starts(
            np.array([len(self.loss) - 1]),
            np.zeros((1, crews), dtype=np.int64),
            np.zeros((1, crews)),
            np.zeros(1),
            np.zeros((1, 0), dtype=np.int8),
        )
        for started in range(self._repairs.count):
            self._tick(started / self._repairs.count)
            ways = self._one_more(ways)
            ways = _best_of_equals(ways.only(np.flatnonzero(self._bound(ways) < known)))
            if width is not None and len(ways.lost) > width:
                bounds = self._bound(ways)
                ranked = bounds.argsort(kind="stable")
                ways, floor = ways.only(ranked[:width]), min(floor, bounds[ranked[width]])
        if not len(ways.lost):
            return None, floor
        lost = self._bound(ways)
        return ways.order[lost.argmin()].astype(np.int64), min(floor, lost.min())

    def _one_more(self, ways: Starts) -> Starts:
        """Give the free crew, which is the first, each waiting component, and let time pass."""
        rows, component = np.nonzero(ways.waiting[:, None] & self._bits)
        waiting, busy, left, lost, order = ways.only(rows)
        busy[:, 0], left[:, 0] = self._bits[component], self._repairs.hours[component]
        by_end = np.lexsort((busy, left))
        busy, left = np.take_along_axis(busy, by_end, 1), np.take_along_axis(left, by_end, 1)
        waiting ^= self._bits[component]
        lost += left[:, 0] * self.loss[waiting + busy.sum(axis=1)]
        busy[:, 0] = 0
        order = np.column_stack([order, component.astype(np.int8)])
        return Starts(waiting, busy, left - left[:, :1], lost, order)

    def _bound(self, ways: Starts) -> FloatArray:
        """The least that each way can lose in all, which is exact once nothing is waiting.

        The crews do no better than one that is as fast as all together. Nor do they do better
        than if all that waits were repaired at once.
        """
        still_busy = ways.busy[:, ::-1].cumsum(axis=1)[:, ::-1]
        under_way = (np.diff(ways.left, prepend=0) * self.loss[still_busy]).sum(axis=1)
        quickest = np.where(ways.busy, ways.left, np.inf).min(axis=1)
        quickest = quickest.clip(max=self._repairs.hours.min())
        besides = self.loss[ways.waiting + still_busy[:, 0]] - self.loss[ways.waiting]
        as_one = self.least[ways.waiting] / self._repairs.crews + quickest * besides
        return np.asarray(ways.lost + np.maximum(under_way, as_one))


def _best_of_equals(ways: Starts) -> Starts:
    """Of the ways that have the same future, the one that has lost least."""
    future = np.column_stack([ways.waiting, ways.busy[:, 1:], ways.left[:, 1:]])
    ranked = np.lexsort((ways.lost, *future.T))
    return ways.only(ranked[np.diff(future[ranked], axis=0, prepend=-1).any(axis=1)])
