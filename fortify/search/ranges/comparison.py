"""Dominance between portfolios for all weights and all probabilities in their ranges at once.

It is decided by branch and bound over the box of probabilities, with the bounds of native/box.h.
See "Ranges of probabilities" in docs/method.md.

The *box* is all combinations of the probabilities in their ranges. A *viewpoint* is a vertex of the
weights and scenario probabilities. A *claim* says that one portfolio is no worse than another from
one viewpoint, in a part of the box. A *kink* is where a cap on a probability starts to act.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import prod

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.native import search_loops as loops
from fortify.native.binding import LANES
from fortify.reliability.interface import Tick
from fortify.search.criteria import EQUAL_WITHIN
from fortify.search.dominance import ranks
from fortify.search.frontier import EvaluatedPortfolios
from fortify.search.problem import Problem
from fortify.search.ranges.box import ProbabilityBox

# The verdicts of native/box.c on the claim that one portfolio is no worse than another.
_REFUTED = -1
_PROVED = -2
_OPEN = -3

_CLEARLY = 1e-11
"""A rival of equal cost is surely better only if it is ahead by this share of the loss."""

Span = tuple[FloatArray, FloatArray]
"""The least and the greatest probability that a component can come to have, in each scenario."""


class Comparison:
    """Decides dominance among some portfolios, which must be sorted by group and then by cost.

    Partial portfolios have `undecided` components, whose probabilities count as further uncertain
    values. Each array of `usage` has a value for each portfolio that a rival must not exceed.
    """

    def __init__(
        self,
        box: ProbabilityBox,
        problem: Problem,
        chosen: BoolArray,
        tick: Tick,
        undecided: Mapping[str, Span] | None = None,
        usage: Sequence[IntArray | BoolArray] = (),
    ) -> None:
        """Lay out, for C, how each portfolio's probabilities vary over the box.

        `_curves` has a (ceiling, factor, floor) for each portfolio, layer and scenario. At the
        point x of a range, the probability is floor + (1 - floor) * min(1, min(x, ceiling) *
        factor).
        """
        self._box, self._tick, self._count = box, tick, len(chosen)
        self._usage = usage
        curves = np.stack(problem.curves(chosen), axis=-1)[:, :, box.column]
        self._curves = np.ascontiguousarray(curves.swapaxes(1, 2))
        self._curves[:, box.adds] = 0
        # The rows are the low ends, the high ends, and the low ends for comparing limited criteria.
        self._ends = np.array([box.low, box.high, box.high])
        for layer, part in enumerate(box.components):
            if undecided and part and part in undecided:
                # As x goes from 0 to 1, this curve goes from `least` to `most`.
                least, most = undecided[part]
                slope = (most - least) / np.where(least < 1, 1 - least, 1)
                self._curves[:, layer] = np.column_stack([np.ones_like(least), slope, least])
                self._ends[:, layer] = 0, 1, 0

    @cached_property
    def _keys(self) -> FloatArray:
        """Each portfolio's losses at the box's sample corners, and then its `usage`.

        They are a quick filter: a portfolio can dominate another only if no key of it is greater.
        """
        box, usage = self._box, self._usage
        samples, mixes = box.sample_mix.shape[:2]
        losses = loops.SampledLosses(
            count=self._count,
            samples=samples,
            mixes=mixes,
            curves=self._curves,
            corners=np.where(box.sample_is_high, self._ends[1], self._ends[0]),
            mix=box.sample_mix,
            key=np.empty((self._count, samples * mixes)),
        )
        done = 0
        while done < self._count:
            self._tick(1.0)
            done = loops.box_keys(box.struct, losses, done)
        padding = np.zeros((self._count, -len(usage) % LANES))
        return np.column_stack([losses.key, *usage, padding])

    def sure_rivals(
        self,
        cost: IntArray,
        group: IntArray | None = None,
        safe: BoolArray | None = None,
        slack: float = 0.0,
        *,
        alive: BoolArray | None = None,
        tested: BoolArray | None = None,
        family: IntArray | None = None,
    ) -> IntArray:
        """Return for each portfolio an earlier one of its group that is proved to beat it, or -1.

        The effort for each is limited, so a rival may be missed. No rival has a rival itself.

        `cost` holds ranks. A rival that is not `safe`, which means that it meets the limits as it
        stands, must also be no worse on each limit. With a `slack`, coming within that share of the
        loss is enough. Only the `alive` take part, rivals are sought only for the `tested`, and
        those of one `family` are not compared. By default there is one group, and all are safe.
        """
        rows = np.arange(self._count)
        first = np.zeros_like(rows) if group is None else group.searchsorted(group)
        scan = _Scan(self, cost, rows - 1, first - 1, drops=True, safe=safe, family=family)
        if alive is not None:
            scan.alive &= alive
        scan.run(rows[scan.alive if tested is None else scan.alive & tested], slack)
        return np.where(scan.verdict == _PROVED, scan.rival, -1)

    def beaten(self, cost: IntArray) -> BoolArray:
        """Flag the inefficient portfolios, exactly. All are feasible, and `cost` holds ranks."""
        last = cost.searchsorted(cost, "right") - 1
        scan = _Scan(self, cost, last, np.full(self._count, -1), drops=True, exact=True)
        self._settle(scan, cost)
        return ~scan.alive

    def cheapest_outperforming(self, cost: IntArray) -> IntArray:
        """Return, for each efficient portfolio, the cheapest that dominates it in loss, or -1."""
        first = cost.searchsorted(cost, "right")
        stop = np.full(self._count, self._count)
        equal = np.zeros_like(cost)  # With equal costs, only a strictly better rival counts.
        scan = _Scan(self, equal, first, stop, drops=False, exact=True)
        self._settle(scan, equal)
        return np.where(scan.verdict == _PROVED, scan.rival, -1)

    def no_worse(self, one: IntArray, other: IntArray) -> BoolArray:
        """Flag each pair of rows in which `one` loses no more than `other` anywhere in the box.

        The answer is exact: the box is split until each part is proved or refuted.
        """
        # The keys refute most pairs at once. Their margin is a little wider, to allow for rounding.
        holds = self._keys[one] <= self._keys[other] * (1 + 1.1 * EQUAL_WITHIN)
        holds = np.asarray(holds.all(axis=1))
        holds[holds] = self._explored(one[holds], other[holds], maximises=False) <= 0
        return holds

    def excess(self, one: IntArray, other: IntArray) -> FloatArray:
        """Return, for pairs of rows, the most by which `one` can lose more than `other`."""
        return self._explored(one, other, maximises=True)

    def _explored(self, one: IntArray, other: IntArray, maximises: bool) -> FloatArray:
        """Search the box for each pair's greatest excess of loss, or only for one above 0."""
        batch = loops.ClaimBatch(
            count=len(one),
            maximises=maximises,
            curves=self._curves,
            pairs=np.column_stack([one, other]),
            low=self._ends[0],
            high=self._ends[1],
            reached=np.full(len(one), -np.inf),
            progress=np.zeros(2, dtype=np.int64),
        )
        while not loops.box_explore(self._box.struct, batch, EQUAL_WITHIN):
            self._tick(1.0)
        return batch.reached

    def _settle(self, scan: "_Scan", cost: IntArray) -> None:
        """Run a scan to its end, deciding exactly each claim that its bound leaves open."""
        rows = np.flatnonzero(scan.alive)
        while len(rows):
            scan.run(rows)
            rows = rows[scan.verdict[rows] == _OPEN]
            beats = self.no_worse(scan.rival[rows], rows)
            # A rival of equal cost must be strictly better, so the reverse claim must fail.
            level = np.flatnonzero(beats & (cost[scan.rival[rows]] == cost[rows]))
            beats[level] = ~self.no_worse(rows[level], scan.rival[rows[level]])
            scan.verdict[rows[beats]] = _PROVED
            scan.alive[rows[beats]] = not scan.drops
            rows = rows[~beats]


def compared(
    box: ProbabilityBox, problem: Problem, found: EvaluatedPortfolios, tick: Tick
) -> tuple[Comparison, IntArray]:
    """Return a Comparison of whole portfolios, sorted by cost, and the ranks of their costs."""
    return Comparison(box, problem, found.chosen, tick), ranks(found.standing.cost)


class _Scan:
    """A resumable search for a dominating rival of each portfolio, from `cursor` to before `stop`.

    A scan that `drops` beaten portfolios from `alive` goes down the rows, and any other goes up. An
    `exact` scan pauses at a rival that a limited effort can neither prove nor refute, with the
    verdict OPEN.
    """

    def __init__(
        self,
        among: Comparison,
        cost: IntArray,
        cursor: IntArray,
        stop: IntArray,
        drops: bool,
        exact: bool = False,
        safe: BoolArray | None = None,
        family: IntArray | None = None,
    ) -> None:
        """Set up the arrays in which C notes each row's latest `rival` and its `verdict`.

        `cost`, `safe` and `family` are as in `Comparison.sure_rivals`.
        """
        self._among, self.drops = among, drops
        self.alive = np.ones(len(cost), dtype=bool)
        self.rival, self.verdict = np.full((2, len(cost)), _REFUTED)
        low, high, least_for_limits = among._ends
        self._struct = loops.RivalScan(
            keys=among._keys.shape[1],
            loss_keys=prod(among._box.sample_mix.shape[:2]),
            exact=exact,
            drops=drops,
            step=-1 if drops else 1,
            curves=among._curves,
            key=among._keys,
            low=low,
            high=high,
            least_for_limits=least_for_limits,
            cost=cost,
            family=np.arange(len(cost)) if family is None else family,
            safe=np.ones(len(cost), dtype=bool) if safe is None else safe,
            alive=self.alive,
            cursor=cursor,
            stop=stop,
            rival=self.rival,
            verdict=self.verdict,
        )

    def run(self, rows: IntArray, tolerance: float = 0.0) -> None:
        """Advance each of the rows to its next verdict.

        With a tolerance, a rival of equal cost need not be strictly better.
        """
        slack, clearly = (tolerance, -1.0) if tolerance else (EQUAL_WITHIN, _CLEARLY)
        while len(rows):
            self._among._tick(1.0)
            done = loops.box_scan(
                self._among._box.struct, self._struct, rows, len(rows), slack, EQUAL_WITHIN, clearly
            )
            rows = rows[done:]
