"""The Pareto frontier: the portfolios found so far that no other beats."""

from typing import NamedTuple

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.model.errors import LimitError
from fortify.native import search_loops as loops
from fortify.search.dominance import DominanceIndex, Standing, ranks

_MOST_KEPT = 200_000
"""The search stops with advice if more classes of portfolios than this are efficient."""
_TOLERANCE_USED = 0.8
"""Newcomers are turned away by only this part of the tolerance.

With all of it, a bound that is slightly too optimistic could never be beaten.
"""


class EvaluatedPortfolios(NamedTuple):
    """Portfolios as (portfolios, actions) flags, with (portfolios, scenarios, outputs) losses."""

    chosen: BoolArray
    losses: FloatArray
    standing: Standing

    def take(self, rows: IntArray | BoolArray) -> "EvaluatedPortfolios":
        return EvaluatedPortfolios(self.chosen[rows], self.losses[rows], self.standing.take(rows))

    def plus(self, *others: "EvaluatedPortfolios") -> "EvaluatedPortfolios":
        """Return these portfolios followed by the others."""
        chosen, losses, standings = zip(self, *others, strict=True)
        standing = Standing._make(map(np.concatenate, zip(*standings, strict=True)))
        return EvaluatedPortfolios(np.concatenate(chosen), np.concatenate(losses), standing)


def efficient(found: EvaluatedPortfolios) -> EvaluatedPortfolios:
    """Return the feasible portfolios that no other of them beats, without repeats."""
    packed = np.packbits(found.chosen, axis=1)
    rows = {packed[row].tobytes(): row for row in np.flatnonzero(found.standing.shortfall == 0)}
    found = found.take(np.array(list(rows.values()), dtype=np.int64))
    return found.take(~DominanceIndex(found.standing).beat(found.standing))


def check_count(classes: int) -> None:
    """Raise LimitError if this number of efficient classes is too large to hold."""
    if classes > _MOST_KEPT:
        raise LimitError(
            f"more than {_MOST_KEPT:,} different portfolios are efficient; use --tolerance, "
            "state preferences, or lower the budget"
        )


class Frontier:
    """Keeps, in `found`, the portfolios that no other one offered to it beats.

    An infeasible portfolio may stay, since adding actions may make it feasible, but it beats only
    those whose shortfall is as large. With a tolerance, which is for feasible portfolios only, a
    newcomer is turned away if a kept one comes within it. A kept one leaves only when it is truly
    beaten, so the errors never add up.
    """

    def __init__(self, nothing: EvaluatedPortfolios, tolerance: float) -> None:
        """Start from `nothing`, which is usually an empty set with arrays of the right shapes."""
        self.found = nothing
        self.tolerance = tolerance
        self._rivals = DominanceIndex(nothing.standing)
        # These portfolios have been considered once, so that a repeat is not kept as a tie.
        self._seen: set[bytes] = set()

    @property
    def feasible(self) -> EvaluatedPortfolios:
        return self.found.take(self.found.standing.shortfall == 0)

    def beats(self, challengers: Standing) -> BoolArray:
        """Whether each challenger is beaten by a kept portfolio, or within the tolerance of one."""
        return self._rivals.beat(challengers, self.tolerance)

    def offer(self, offered: EvaluatedPortfolios) -> IntArray:
        """Keep the offered portfolios that are new and efficient so far. Return their rows."""
        if not len(offered.chosen):
            return np.zeros(0, dtype=np.int64)
        fresh = []
        tolerance = _TOLERANCE_USED * self.tolerance
        hopeful = np.flatnonzero(~self._rivals.beat(offered.standing, tolerance))
        for row, bits in zip(hopeful, np.packbits(offered.chosen[hopeful], axis=1), strict=True):
            if (key := bits.tobytes()) not in self._seen:
                self._seen.add(key)
                fresh.append(row)
        rows = np.array(fresh, dtype=np.int64)
        if not fresh:
            return rows
        check_count(len(self.found.chosen))
        if tolerance:
            rows = rows[_representatives(offered.standing.take(rows), tolerance)]
        # No old portfolio beats a newcomer, so only the newcomers need to be tried as rivals.
        merged = self.found.plus(offered.take(rows))
        kept = ~DominanceIndex(offered.standing.take(rows)).beat(merged.standing)
        self.found = merged.take(kept)
        self._rivals = DominanceIndex(self.found.standing)
        return rows[kept[-len(rows) :]]


def _representatives(standing: Standing, tolerance: float) -> IntArray:
    """Pick a few rows such that every row is within the tolerance of one that costs no more.

    This is a greedy set cover: the cheapest row not yet covered is covered by whichever row covers
    the most others with it.
    """
    cost, performance, _ = standing
    # C gets the rows in order of their overall loss, and `left` by cost and then by that loss.
    relative = performance / performance.mean(axis=0).clip(1e-200)
    order = np.argsort(relative.sum(axis=(1, 2)), kind="stable")
    # C compares costs by their ranks, because a cost may be too large for 64 bits.
    cost_rank = ranks(cost[order]).astype(np.int64)
    cover = loops.GreedyCover(
        rows=len(order),
        viewpoints=performance.shape[1],
        span=performance.shape[2],
        performance=np.ascontiguousarray(performance[order]),
        cost=cost_rank,
        uncovered=len(order),
        left=np.argsort(cost_rank, kind="stable"),
        picks=0,
        picked=np.empty(len(order), dtype=np.int64),
        loosest=np.empty(performance.shape[1]),
    )
    while cover.uncovered:
        loops.cover_greedily(cover, tolerance)
    return order[cover.picked[: cover.picks]]
