"""Orders of repair: what they lose, and good ones for any number of components.

In an order, each component in turn goes to the crew that is free first. A repair never lowers
the service, so no crew gains by waiting, and the best of all plans is among these.
"""

from collections.abc import Iterator

import numpy as np

from fortify.decisions.restoration.outage import Losses
from fortify.model.arrays import FloatArray, IntArray

_NEAR, _FAR = 8, 24
"""A component is tried in so many places on each side of its own, and so many all over."""


class Repairs:
    """Components, numbered from 0, that take so many `hours` each."""

    def __init__(self, hours: FloatArray, crews: int, losses: Losses) -> None:
        self.hours, self.losses, self.count = hours, losses, len(hours)
        self.crews = max(1, min(crews, self.count))
        self._keys = np.random.default_rng(0).integers(1 << 63, size=self.count, dtype=np.uint64)

    def ends(self, orders: IntArray) -> FloatArray:
        """Map (orders, places) components to the (orders, components) ends of their repairs."""
        free, ends = np.zeros((len(orders), self.crews)), np.empty(orders.shape)
        rows = np.arange(len(orders))
        for components in orders.T:
            crew = free.argmin(axis=1)
            ends[rows, components] = free[rows, crew] = free[rows, crew] + self.hours[components]
        return ends

    def curves(self, orders: IntArray) -> tuple[FloatArray, FloatArray]:
        """The (orders, places) times at which repairs end, and the loss until each."""
        ends = self.ends(orders)
        finishing = ends.argsort(axis=1, kind="stable")
        # Similar orders share most of their states, which are known by a sum of random keys.
        keys = self._keys[finishing]
        _, first, same = np.unique(keys.cumsum(1) - keys, return_index=True, return_inverse=True)
        row, done = np.divmod(first, self.count)
        losses = self.losses(finishing.argsort(axis=1)[row] >= done[:, None])
        return np.take_along_axis(ends, finishing, 1), losses[same].reshape(orders.shape)

    def lost(self, orders: IntArray) -> FloatArray:
        """The service that each order loses."""
        times, losses = self.curves(orders)
        return np.asarray((np.diff(times, prepend=0) * losses).sum(axis=1))

    def greedy(self, from_end: bool) -> IntArray:
        """An order in which each repair gains most for its hours or, `from_end`, least.

        The first sees no further than one repair, and the second can overlook a short cut.
        """
        sign = -1 if from_end else 1
        broken = np.full(self.count, not from_end)
        loss, order = self.losses(broken[None])[0], []
        for _ in range(self.count):
            left = np.flatnonzero(broken != from_end)
            losses = self.losses(broken ^ (left[:, None] == np.arange(self.count)))
            hours = self.hours[left]
            pick = np.lexsort((sign * hours, (losses - loss) / hours.clip(1e-100)))[0]
            broken[left[pick]], loss = from_end, losses[pick]
            order.append(left[pick])
        return np.array(order[::sign])

    def moves(self, order: IntArray, place: int) -> IntArray:
        """Orders in which the component at a place has moved, or changed places with another."""
        near = np.arange(place - _NEAR, place + _NEAR + 1).clip(0, self.count - 1)
        far = np.linspace(0, 1, _FAR) ** 2 * (self.count - 1)
        rest = np.delete(order, place)
        moved = [np.insert(rest, to, order[place]) for to in np.union1d(near, far.astype(int))]
        return np.array([*moved, *_swaps(order, place, np.unique(near))])


def _swaps(order: IntArray, place: int, others: IntArray) -> Iterator[IntArray]:
    for other in others:
        swapped = order.copy()
        swapped[[place, other]] = order[[other, place]]
        yield swapped
