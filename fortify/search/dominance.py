"""Pareto dominance between portfolios, with a bitmap index for testing many against many.

One portfolio *beats* another if it costs no more and loses no more for all weights, and is strictly
better in cost or in loss. A *challenger* is a portfolio under test, and its *rivals* are those that
might beat it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.search.criteria import EQUAL_WITHIN

_BLOCK = 1024
"""The index holds rivals in blocks of this many, as its size grows with the square of a block's."""
_QUERIES_AT_ONCE = 8192
"""This many challengers are looked up together, which bounds the memory for their bit sets."""
_VALUES_AT_ONCE = 1 << 20
"""Pairs are compared in full in batches of about this many values."""
_ROUNDING_BITS = 6
"""Values that differ only in this many last bits are taken to differ by rounding alone."""
_ONE = np.uint64(1)

# The gap of a stopped search is sought in steps of 5%, between these two ends.
_GAP_STEP = 1.05
_SMALLEST_GAP = 1e-4
_LARGEST_GAP = 10

Test = Callable[[IntArray, IntArray], BoolArray]
"""Judges pairs, given as the rows of the rivals and the rows of the challengers."""


class Standing(NamedTuple):
    """All that dominance depends on, for each of some portfolios.

    `performance` is the (portfolios, viewpoints, 1 + ranges) compared criteria. `shortfall` is 0
    for a feasible portfolio, and otherwise measures how far it is from feasible.
    """

    cost: IntArray
    performance: FloatArray
    shortfall: FloatArray

    def take(self, rows: IntArray | BoolArray) -> "Standing":
        return Standing(self.cost[rows], self.performance[rows], self.shortfall[rows])


def no_worse(one: FloatArray, other: FloatArray, within: float = EQUAL_WITHIN) -> BoolArray:
    """Whether one performance loses no more than the other, whatever the weights.

    Over a box of weights, the worst case raises just those on which `one` loses more.

    The last two axes are (viewpoints, 1 + ranges). Each viewpoint, a vertex of the weights and
    scenario probabilities, has its loss and then the extra loss of raising each weight that has a
    range. `one` may be worse by the share `within`.
    """
    excess = one - other * (1 + within)
    worst = excess[..., 0]
    if excess.shape[-1] > 1:
        worst = worst + np.maximum(excess[..., 1:], 0).sum(axis=-1)
    return np.asarray((worst <= 0).all(axis=-1))


def ranks(values: IntArray) -> IntArray:
    """Replace each value by its index among the distinct values in rising order."""
    return np.unique(values, return_inverse=True)[1]


class DominanceIndex:
    """An index of portfolios, for finding one that beats a challenger.

    Rivals are kept cheapest first, in blocks. For each key (cost, shortfall, and the loss from
    each viewpoint), a block holds as bits the set of its first n rivals by that key, for every
    n. One lookup for each key and a bitwise AND leave those that can be at least as good.
    """

    def __init__(self, standing: Standing) -> None:
        self._order = _distinct_by_cost(standing)
        self._rivals = standing.take(self._order)
        keys = _keys(self._rivals, 0)
        self._blocks = [_block(keys[:, at : at + _BLOCK]) for at in range(0, keys.shape[1], _BLOCK)]

    def beat(self, challengers: Standing, tolerance: float = 0.0) -> BoolArray:
        """Flag each challenger that some rival beats.

        With a tolerance it is enough that a rival of no greater cost comes within that relative
        loss.
        """
        within = max(tolerance, EQUAL_WITHIN)

        def beats(rival: IntArray, challenger: IntArray) -> BoolArray:
            ours, theirs = self._rivals.take(rival), challengers.take(challenger)
            # Without a tolerance, the rival must be strictly better in cost or in loss.
            ahead = ours.cost < theirs.cost
            ahead |= tolerance > 0 or ~no_worse(theirs.performance, ours.performance)
            ahead &= ours.cost <= theirs.cost
            return np.asarray(ahead & no_worse(ours.performance, theirs.performance, within))

        return self._first(_keys(challengers, within), beats) >= 0

    def gap_to(self, challengers: Standing, least: float = 0.0) -> float | None:
        """Return a tolerance, from `least` up, at which every feasible challenger is beaten.

        It is close to the smallest such tolerance. Return None if there is none of any use.
        """
        gap, left = least, challengers.take(challengers.shortfall == 0)
        while len((left := left.take(~self.beat(left, gap))).cost):
            gap = max(_GAP_STEP * gap, _SMALLEST_GAP)
            if gap > _LARGEST_GAP:
                return None
        return gap

    def cheapest_outperforming(self, challengers: Standing) -> IntArray:
        """Return each challenger's cheapest rival that dominates it in loss alone, or -1."""

        def outperforms(rival: IntArray, challenger: IntArray) -> BoolArray:
            ours, theirs = self._rivals.performance[rival], challengers.performance[challenger]
            return no_worse(ours, theirs) & ~no_worse(theirs, ours)

        keys = _keys(challengers, EQUAL_WITHIN)
        keys[0] = np.inf  # A rival of any cost will do.
        first = self._first(keys, outperforms)
        return np.where(first >= 0, self._order[first], -1)

    def _first(self, keys: FloatArray, passes: Test) -> IntArray:
        """Return for each column of keys the first passing rival with no greater key, or -1."""
        first = np.full(keys.shape[1], -1)
        for number, (ranked, prefixes) in enumerate(self._blocks):
            # Skip challengers that have their rival, or are below the whole block in some key.
            waiting = np.flatnonzero((first < 0) & (keys >= ranked[:, :1]).all(axis=0))
            for at in range(0, len(waiting), _QUERIES_AT_ONCE):
                rows = waiting[at : at + _QUERIES_AT_ONCE]
                bits = np.full((len(rows), prefixes.shape[2]), ~np.uint64(0))
                for key, values, sets in zip(keys[:, rows], ranked, prefixes, strict=True):
                    bits &= sets.take(values.searchsorted(key, "right"), 0)
                self._try_candidates(bits, rows, number * _BLOCK, passes, first)
        return first

    def _try_candidates(
        self, bits: NDArray[np.uint64], rows: IntArray, offset: int, passes: Test, first: IntArray
    ) -> None:
        """Test the rivals that `bits` flags for each row, and note the first to pass in `first`.

        `offset` is the number of the block's first rival. A row's first candidate nearly always
        passes, so it is tried before all the rest.
        """
        word = (bits != 0).argmax(axis=1)
        lowest = bits[np.arange(len(bits)), word]
        some = np.flatnonzero(lowest)
        if not len(some):
            return
        # The number of zeros below a word's lowest set bit is that bit's position.
        rival = offset + 64 * word[some] + np.bitwise_count(~lowest[some] & (lowest[some] - _ONE))
        passed = passes(rival, rows[some])
        first[rows[some[passed]]] = rival[passed]

        # Often the only candidate was the challenger itself.
        failed = some[~passed]
        failed = failed[np.bitwise_count(bits[failed]).sum(axis=1) > 1]
        if not len(failed):
            return
        row, rival = np.nonzero(np.unpackbits(bits[failed].view(np.uint8), 1, bitorder="little"))
        # Written last to first, so that the first rival to pass is the one that stays.
        row, rival = rows[failed[row[::-1]]], offset + rival[::-1]
        step = max(1, _VALUES_AT_ONCE // self._rivals.performance[0].size)
        for at in range(0, len(row), step):
            piece = slice(at, at + step)
            passed = passes(rival[piece], row[piece])
            first[row[piece][passed]] = rival[piece][passed]


def _distinct_by_cost(standing: Standing) -> IntArray:
    """Return the rows from the cheapest up, keeping one of those that differ only by rounding.

    A challenger would otherwise be compared with every portfolio that it ties with.
    """
    values = np.hstack([standing.shortfall[:, None], *standing.performance.transpose(2, 0, 1)])
    # Drop the last bits of each float. Sorting by a checksum then puts equal rows side by side.
    rounded = np.ascontiguousarray(values).view(np.int64) >> _ROUNDING_BITS
    order = np.argsort(rounded @ np.arange(1, 1 + rounded.shape[1]), kind="stable")
    order = order[np.argsort(standing.cost[order], kind="stable")]
    cost, rounded = standing.cost[order], rounded[order]
    distinct = np.ones(len(order), dtype=bool)
    distinct[1:] = (cost[1:] != cost[:-1]) | (rounded[1:] != rounded[:-1]).any(axis=1)
    return np.asarray(order[distinct])


def _keys(standing: Standing, within: float) -> FloatArray:
    """Return the (keys, portfolios) cost, shortfall, and losses raised by the share `within`."""
    losses = standing.performance[:, :, 0].T * (1 + within)
    return np.vstack([standing.cost.astype(float), standing.shortfall, losses])


def _block(keys: FloatArray) -> tuple[FloatArray, NDArray[np.uint64]]:
    """Index one block of (keys, rivals) values.

    Return each key's values in rising order, and (keys, 1 + rivals, words) bit sets, of which the
    n-th holds the n rivals that are lowest by that key.
    """
    count, size = keys.shape
    order = np.argsort(keys, axis=1)
    prefixes = np.zeros((count, size + 1, -(-size // 64)), dtype=np.uint64)
    bit = _ONE << (order % 64).astype(np.uint64)
    prefixes[np.arange(count)[:, None], np.arange(1, size + 1), order // 64] = bit
    return np.sort(keys, axis=1), np.bitwise_or.accumulate(prefixes, axis=1)
