"""Confirming an estimate on fresh states, with a 95% interval.

A search favours the portfolios whose loss happens to be underestimated, so their figures are worked
out again from states that had no part in choosing them. The polynomial is a control variate: only
the *remainder*, the true loss of a state minus the polynomial's, is sampled.

The states come from a mixture, and are weighted back (importance sampling). Some are drawn plainly,
and some with higher odds of every failure. The rest each contain one unsolved outage that may
matter. All are drawn for the unfortified network. For a
portfolio, each failure is then kept with the ratio of its probability to the unfortified one. That
gives states with the portfolio's own probabilities, and with random numbers common to all
portfolios, so that the differences between them are far more accurate than their losses.

A *state* or *outage* is a set of failed components. An *extension* is an outage that is not yet
solved, made of a solved one and one more component. Its *stake* is about how much loss it could
add, judged by the flow that the solved outage moves onto that component. Its *promise* is its stake
times its probability. A *column* is one of the losses, and *effort* is counted work in
microseconds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from fortify.model.arrays import FloatArray, IntArray
from fortify.reliability.estimation.drawing import draw_states, tilt_for, with_tilt
from fortify.reliability.estimation.increments import Extensions, Increments
from fortify.reliability.estimation.polynomial import Polynomial, as_states
from fortify.reliability.interface import Tick, tick_within
from fortify.reliability.states.interface import Sparse
from fortify.reliability.states.parts import as_flags, entry_rows

_NORMAL_95 = 1.96
_PLAIN_SHARE, _TILTED_SHARE, _FORCED_SHARE = 0.3, 0.1, 0.5
"""The parts of the mixture. There is a tilted part for each number of `_MORE_FAILURES`."""
_MORE_FAILURES = (2, 4)
"""A tilted state has so many more failures on average. It finds what the flows did not point to."""
_FEWEST_DRAWS, _MOST_DRAWS, _FAILURES_AT_ONCE = 100, 2000, 300_000
"""The limits on the size of a batch of draws."""
_BATCH_EFFORT = 400_000
_FAILURE_EFFORT, _TERM_EFFORT = 0.5, 0.02
"""The bookkeeping for each failure of a drawn state, and for each term in it, in microseconds."""
_LARGEST_EXPONENT = 600
_POWERS = (1, 2, 4)
"""The sums of these powers of the draws give their mean, their variance and a typical large one."""


class Errors(NamedTuple):
    """The sampling errors of some figures: their `variance`, and the size of one `large_draw`."""

    variance: FloatArray
    large_draw: FloatArray

    @property
    def margin(self) -> FloatArray:
        """Half the width of the 95% interval.

        A remainder is a sum of rare and unequal draws, so the normal interval is widened by one
        more large draw. Where none was seen, that gives the rule of three.
        """
        deviation = np.sqrt(self.variance + self.large_draw**2)
        return np.asarray(_NORMAL_95 * deviation + self.large_draw)

    def mixed(self, outlooks: FloatArray) -> "Errors":
        """Map the errors of (..., scenarios, columns) to those of (..., outlooks, columns).

        An *outlook* is one set of probabilities for the scenarios, whose samples are independent.
        """
        large = [(row[:, None] * self.large_draw).max(axis=-2) for row in outlooks]
        return Errors(outlooks**2 @ self.variance, np.stack(large, axis=-2))


class Confirmed(NamedTuple):
    """The confirmed (portfolios, scenarios, columns) `losses`, and their `errors`.

    `by_draw` is (portfolios, draws): what each draw adds to a portfolio's overall loss beyond what
    it adds to the unfortified one. `unseen` is what one draw could have added.
    """

    losses: FloatArray
    errors: Errors
    by_draw: Sparse
    unseen: float

    def margin_between(self, one: IntArray, other: IntArray) -> FloatArray:
        """Half the width of the 95% interval of the overall loss of `one` minus that of `other`."""
        squares = (self.by_draw[one] - self.by_draw[other]).power(2)
        variance = np.asarray(squares.sum(axis=1), dtype=float)
        large = _typical_large(variance, np.asarray(squares.power(2).sum(axis=1), dtype=float))
        return Errors(variance, np.maximum(large, self.unseen)).margin


def side_by_side(scenarios: Sequence[Confirmed], outlook: FloatArray) -> Confirmed:
    """Join the scenarios. The overall loss is their mean by the probabilities in `outlook`."""
    shared = list(zip(outlook.tolist(), scenarios, strict=True))
    return Confirmed(
        np.hstack([one.losses for one in scenarios]),
        Errors(
            np.hstack([one.errors.variance for one in scenarios]),
            np.hstack([one.errors.large_draw for one in scenarios]),
        ),
        hstack([one.by_draw * share for share, one in shared], format="csr"),
        max(share * one.unseen for share, one in shared),
    )


class _Draws(NamedTuple):
    """A batch of states of the unfortified network, with their weights and remainders.

    Each failure has a random `luck` from 0 to 1. A portfolio prevents it if that is at least the
    share of its probability which the portfolio leaves.
    """

    states: Sparse
    luck: FloatArray
    weight: FloatArray
    remainders: Sparse
    effort: float


class Confirmation:
    """Fresh states for one scenario, whose unfortified failure probabilities are `probability`."""

    def __init__(
        self,
        increments: Increments,
        extensions: Extensions,
        control: Polynomial,
        probability: FloatArray,
        seed: Sequence[int],
    ) -> None:
        """Choose how to draw states, and how many in a batch.

        `increments` solves states, `extensions` has the unsolved outages that may matter, and
        `control` is the polynomial. `promise` is the sum over all extensions, which is roughly the
        loss that the polynomial may have missed.
        """
        self._increments, self._extensions, self._control = increments, extensions, control
        self._probability, self._seed = probability, seed
        self.promise = float(extensions.promise(probability).sum())
        # Where a plain state holds several unsolved outages anyway, none need be forced.
        self._is_plain = self.promise >= 1
        self._tilts = [tilt_for(probability, more) for more in _MORE_FAILURES]
        # Batches are kept, so that every call of `confirm` uses the same draws.
        self._batches: list[_Draws] = []
        affordable = min(
            _BATCH_EFFORT / increments.batches.effort_of_a_state,
            _FAILURES_AT_ONCE / (1 + probability.sum()),
        )
        self._batch_size = int(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS))

    @property
    def effort_of_a_full_batch(self) -> float:
        """About what a batch of the greatest size takes for one portfolio, once some are drawn."""
        first = self._batches[0]
        return _MOST_DRAWS * first.effort / len(first.weight)

    def confirm(
        self, planned: FloatArray, overall: FloatArray, draws: int, effort: float, tick: Tick
    ) -> Confirmed:
        """Confirm each row of (portfolios, components) probabilities, for this scenario alone.

        `overall` weighs the first columns, which are those to confirm. Batches of states are drawn
        until there are so many `draws`, or the `effort` is spent.
        """
        columns, size = len(overall), min(self._batch_size, draws)
        share_left = planned / np.where(self._probability > 0, self._probability, 1)
        sums = np.zeros((len(_POWERS), len(planned), columns))
        by_draw: list[Sparse] = []
        spent = 0.0
        while len(by_draw) * size < draws and spent < effort:
            report = tick_within(tick, max(len(by_draw) * size / draws, spent / effort), 0)
            if len(by_draw) == len(self._batches):
                self._batches.append(self._drawn(size, report))
            batch = self._batches[len(by_draw)]
            differences, further_effort = self._add_batch(batch, share_left, overall, sums, report)
            by_draw.append(differences)
            spent += batch.effort + further_effort

        count = sum(one.shape[1] for one in by_draw)
        total, squares, fourths = sums[0], sums[1].clip(0), sums[2].clip(0)
        variance = (squares - total**2 / count).clip(0) / count**2
        # One draw that was not seen could move the mean this far, so no margin is narrower.
        unseen = self._greatest_draw(self._increments.solver.weights[:columns]) / count
        large = np.maximum(_typical_large(squares, fourths) / count, unseen)
        losses = self._control.expected(planned)[:, :columns] + total / count
        return Confirmed(
            losses.clip(0, 1)[:, None],
            Errors(variance[:, None], large[:, None]),
            csr_array(hstack(by_draw, format="csr") * (1 / count)),
            float((overall * unseen).max(initial=0)),
        )

    def _greatest_draw(self, weights: FloatArray) -> FloatArray:
        """For each column, about the most that one weighted draw can be.

        A remainder is at most about 1, and about the stakes of the state's unsolved outages.

        The `weights` convert each column's loss to the units of the stakes. A draw's weight is at
        most 1 over the plain share, and less where stakes make the mixture favour the state.
        """
        if self._is_plain:
            return np.ones(len(weights))
        return np.minimum(1 / _PLAIN_SHARE, self.promise / _FORCED_SHARE / weights)

    def _drawn(self, count: int, tick: Tick) -> _Draws:
        """The next batch of states, solved."""
        rng = np.random.default_rng([*self._seed, len(self._batches)])
        if self._is_plain:
            states, weight = draw_states(self._probability, count, rng), np.ones(count)
        else:
            states, weight = self._from_mixture(count, rng)
        remainders, effort = self._remainders(states, tick)
        return _Draws(states, rng.random(states.nnz), weight, remainders, effort)

    def _from_mixture(self, count: int, rng: np.random.Generator) -> tuple[Sparse, FloatArray]:
        """So many states, each with the ratio of its true probability to that in the mixture."""
        probability = self._probability
        forced = int(_FORCED_SHARE * count) if self.promise else 0
        tilted = int(_TILTED_SHARE * count)
        untilted = count - tilted * len(self._tilts)
        parts = [draw_states(probability, untilted, rng)]
        parts += [draw_states(with_tilt(probability, tilt), tilted, rng) for tilt in self._tilts]
        states = vstack(parts, format="csr")
        # For each state, sum over all draws how much likelier that draw makes it than a plain one.
        # The first `forced` untilted draws get an extension added, and the others stay plain.
        draws_as_likely = np.full(count, float(untilted - forced))
        if forced:
            states = as_flags(states + self._forced_outages(forced, count, rng))
            # An extension is forced in proportion to its probability times its stake. So a state
            # becomes likelier in proportion to the stakes of the extensions that it contains.
            draws_as_likely += forced * self._extensions.stakes_in(states) / self.promise
        for tilt in self._tilts:
            # A tilt makes a state exp(tilt) times likelier for each failure, up to this normaliser.
            normaliser = np.log1p(probability * np.expm1(tilt)).sum()
            likelier = tilt * np.diff(states.indptr) - normaliser
            draws_as_likely += tilted * np.exp(np.minimum(likelier, _LARGEST_EXPONENT))
        return states, count / draws_as_likely

    def _forced_outages(self, forced: int, count: int, rng: np.random.Generator) -> Sparse:
        """Return `count` states: `forced` random extensions, followed by empty states.

        Each extension is drawn in proportion to its promise. The caller adds them to plain states,
        so that rare outages which may matter do occur in the sample.
        """
        stakes = self._extensions.stakes
        cumulative = np.cumsum(self._extensions.promise(self._probability))
        entries = cumulative.searchsorted(rng.random(forced) * cumulative[-1], "right")
        # Each entry of the sparse `stakes` is one extension. Its row is the solved outage, and its
        # column is the further component.
        rows = stakes.indptr.searchsorted(entries, "right") - 1
        outages = [
            (*self._increments.outages[row], component)
            for row, component in zip(rows.tolist(), stakes.indices[entries].tolist(), strict=True)
        ]
        return as_states([*outages, *[()] * (count - forced)], stakes.shape[1])

    def _remainders(self, states: Sparse, tick: Tick) -> tuple[Sparse, float]:
        """The (states, columns) true losses minus the control's, and the effort that they took."""
        solver = self._increments.solver
        solved = self._increments.losses_in(states, tick)
        # The solver gives only the rise over the intact network's losses, so those are added back.
        intact = csr_array(np.ones((states.shape[0], 1))) @ csr_array(solver.intact[None])
        terms = self._control.within(states)
        remainders = solved.losses + intact - terms @ self._control.coefficients
        remainders.data[abs(remainders.data) <= solver.noise] = 0
        remainders.eliminate_zeros()
        return remainders, solved.effort + _FAILURE_EFFORT * states.nnz + _TERM_EFFORT * terms.nnz

    def _add_batch(
        self,
        batch: _Draws,
        share_left: FloatArray,
        overall: FloatArray,
        sums: FloatArray,
        tick: Tick,
    ) -> tuple[Sparse, float]:
        """Add the batch to the (powers, portfolios, columns) `sums` of weighted remainders.

        Return its part of `Confirmed.by_draw`, and the effort of the states that had to be solved.
        """
        states, draw, meets = _prevented(batch, share_left)
        columns = len(overall)
        remainders, effort = self._remainders(states, tick)
        before = csr_array(batch.remainders[:, :columns].multiply(batch.weight[:, None]))
        after = csr_array(remainders[:, :columns].multiply(batch.weight[draw, None]))
        # Every portfolio starts from the unfortified draws, and swaps those that it changes.
        for total, power in zip(sums, _POWERS, strict=True):
            total += before.power(power).sum(axis=0)
            total += (meets @ (after.power(power) - before[draw].power(power))).toarray()
        change = (after - before[draw]) @ overall
        shape = len(draw), len(batch.weight)
        return meets @ csr_array((change, (np.arange(len(draw)), draw)), shape=shape), effort


def _prevented(batch: _Draws, share_left: FloatArray) -> tuple[Sparse, IntArray, Sparse]:
    """The states that are left when portfolios prevent some of the failures of a batch.

    Return each different one once, the draw that each comes from, and the (portfolios, states)
    flags of the states that each portfolio meets in place of the draws.
    """
    failed, count = batch.states.indices, batch.states.shape[0]
    # Only the failures that at least one portfolio prevents can tell states apart.
    entries = np.flatnonzero(batch.luck >= share_left.min(axis=0, initial=1)[failed])
    draw_of, component, luck = (
        entry_rows(batch.states)[entries],
        failed[entries],
        batch.luck[entries],
    )
    # A set of prevented failures is known by the sum of their random 64-bit marks.
    marks = np.random.default_rng(0).integers(1 << 63, size=len(entries))
    hashes, draws = [], []
    for shares in share_left:
        prevented = np.flatnonzero(luck >= shares[component])
        starts = np.flatnonzero(np.diff(draw_of[prevented], prepend=-1))
        hashes.append(np.add.reduceat(marks[prevented], starts))
        draws.append(draw_of[prevented[starts]])
    ends = np.cumsum([0, *map(len, hashes)])
    _, first, state = np.unique(np.concatenate(hashes), return_index=True, return_inverse=True)
    meets = csr_array((np.ones(len(state)), state, ends), shape=(len(share_left), len(first)))

    draw, portfolio = np.concatenate(draws)[first], ends.searchsorted(first, "right") - 1
    # Rebuild each distinct state from its draw and the first portfolio that meets it. The 1 keeps a
    # luck of 0 from being taken for an empty entry.
    lucks = csr_array((1 + batch.luck, failed, batch.states.indptr), (count, share_left.shape[1]))
    states = lucks[draw]
    left = share_left[portfolio[entry_rows(states)], states.indices]
    states.data = (states.data - 1 < left).astype(float)
    return as_flags(states), draw, meets


def _typical_large(squares: FloatArray, fourths: FloatArray) -> FloatArray:
    """The size of the draws that make up most of the variance, from the sums of their powers."""
    ratio = np.divide(fourths, squares, out=np.zeros_like(squares), where=squares > 0)
    return np.asarray(np.sqrt(np.minimum(ratio, squares)))
