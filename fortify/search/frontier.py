"""The best portfolios found so far."""

from typing import NamedTuple

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.model.errors import LimitError
from fortify.search.dominance import Rivals, Standing
from fortify.search.thinning import representatives

_MOST_KEPT = 200_000


class Found(NamedTuple):
    """Portfolios as (portfolios, actions) flags, with (portfolios, scenarios, outputs) losses."""

    chosen: BoolArray
    losses: FloatArray
    standing: Standing

    def take(self, rows: IntArray | BoolArray) -> "Found":
        return Found(self.chosen[rows], self.losses[rows], self.standing.take(rows))

    def plus(self, other: "Found") -> "Found":
        standing = (
            np.concatenate(pair) for pair in zip(self.standing, other.standing, strict=True)
        )
        return Found(
            np.concatenate([self.chosen, other.chosen]),
            np.concatenate([self.losses, other.losses]),
            Standing(*standing),
        )


class Frontier:
    """Keeps the portfolios that no other one offered to it beats.

    One that falls short of a requirement stays as a stepping stone, but beats only those that
    fall as short. With a tolerance, which is for feasible portfolios only, a newcomer is turned
    away if a kept one comes within it. A kept one leaves only when truly beaten, so the errors
    never add up.
    """

    def __init__(self, nothing: Found, tolerance: float) -> None:
        self.found = nothing
        self.tolerance = tolerance
        self._rivals = Rivals(nothing.standing)
        self._seen: set[bytes] = set()

    @property
    def feasible(self) -> Found:
        return self.found.take(self.found.standing.shortfall == 0)

    def beats(self, challengers: Standing) -> BoolArray:
        """Whether each challenger is beaten by a kept portfolio, or within the tolerance of one."""
        return self._rivals.beat(challengers, self.tolerance)

    def offer(self, offered: Found) -> IntArray:
        """Take in the offered portfolios that are efficient so far; returns the rows of the new."""
        if not len(offered.chosen):
            return np.zeros(0, dtype=np.int64)
        fresh = []
        # Some of the tolerance is held back, or a bound a hair too hopeful could never be beaten.
        tolerance = 0.8 * self.tolerance
        hopeful = np.flatnonzero(~self._rivals.beat(offered.standing, tolerance))
        for row, bits in zip(hopeful, np.packbits(offered.chosen[hopeful], axis=1), strict=True):
            if (key := bits.tobytes()) not in self._seen:
                self._seen.add(key)
                fresh.append(row)
        rows = np.array(fresh, dtype=np.int64)
        if not fresh:
            return rows
        if len(self.found.chosen) > _MOST_KEPT:
            raise LimitError(
                f"more than {_MOST_KEPT:,} different portfolios are efficient; use --tolerance, "
                "state preferences, or lower the budget"
            )
        if tolerance:
            rows = rows[representatives(offered.standing.take(rows), tolerance)]
        merged = self.found.plus(offered.take(rows))
        kept = ~Rivals(offered.standing.take(rows)).beat(merged.standing)
        self.found = merged.take(kept)
        self._rivals = Rivals(self.found.standing)
        return rows[kept[-len(rows) :]]
