"""An estimate of the expected losses: how much to solve, and when to sample as well.

Effort is counted and never timed, so every machine makes the same choices.

A *state* or *outage* is a set of failed components, and a *column* is one of the losses. An
outage's *increment* is what it adds to the loss beyond its subsets. The increments of the solved
outages make a polynomial in the failure probabilities, and the *remainder* is the loss that this
misses. A small *pilot* sample measures the remainder. Where it is large, the polynomial is *fitted*
to sampled states. To *confirm* is to work out chosen portfolios' losses again on fresh states.
"""

from collections.abc import Callable, Sequence
from copy import copy
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fortify.model.arrays import FloatArray
from fortify.reliability.estimation.batch_solver import BatchSolver
from fortify.reliability.estimation.confirmation import (
    Confirmation,
    Confirmed,
    Errors,
    side_by_side,
)
from fortify.reliability.estimation.drawing import draw_near
from fortify.reliability.estimation.increments import Increments, exact_polynomial
from fortify.reliability.estimation.method import ScenarioPolynomials
from fortify.reliability.estimation.polynomial import Polynomial
from fortify.reliability.estimation.regression import Sample, fitted
from fortify.reliability.interface import Tick, Timing, tick_within

FEW_COMPONENTS, _FEW_VALUES, _EVERY_STATE_EFFORT = 16, 20_000_000, 10_000_000
"""Every state is solved if there are no more components, losses to hold and effort than this."""
_EXTENDING_EFFORT, _EFFORT_FOR_A_COMPONENT = 1_500_000, 300
"""The effort for outages of several failures: this much, or more in a very large network."""
_COSTLY_STATE, _SOLVES_FOR_A_COMPONENT = 100, 6
"""Where a state takes this much effort, so many solves for each component are tried first. They
are enough for the confirmation too, unless the pilot finds a large remainder."""
_LEAST_SHARE_OF_EFFORT = 0.1
_MORE_EFFORT = 3
"""If the remainder is still large, so many times that effort is spent once more."""
_PILOT_DRAWS, _PILOT_EFFORT = 2000, 300_000
_SLOW_STATE, _SLOW_PILOT_DRAWS = 10_000, 30
"""Where one state takes more effort than the first number, the pilot has only so many draws."""
_SMALL_REMAINDER, _HOPELESS_REMAINDER = 0.03, 0.5
"""A remainder below the first share of the loss is left to the confirmation. Above the second,
more outages would not close it."""
_FITTING_EFFORT, _FEWEST_FITTED = 8_000_000, 200
_MOST_REFINEMENTS = 2
"""An estimate is refined at most so often. The refinements together double a sample."""
_CONFIRMING_EFFORT = 1_500_000
_CHOOSING_EFFORT = 15_000_000
"""The effort for simulating near rivals, where the polynomial cannot choose between them."""
_FEWEST_DRAWS = 500
_SHARE_OF_TIME, _LAST_MOMENT = 0.5, 0.9
"""Under a time limit, improving the estimate ends at the first share, and confirming is brief
from the second on."""
_SHARE_FOR_SLOW_STATES, _SECONDS_TO_SEARCH = 0.8, 1.0
"""Where states are slow to solve, the search needs a far smaller share of the time, but no fewer
seconds than this."""
_SHARE_FOR_A_STEP, _SHORTEST_STEP = 0.15, 0.4
"""Under a time limit, a step that cannot stop early gets this share of the time that is left, and
at least so many seconds. The share is small, as a machine may be slower than the effort says."""
_EFFORT_OF_A_SECOND = 1e6
_PILOT, _FITTING, _CONFIRMING, _CHOOSING = range(4)
"""Each use of random numbers has a stream of its own."""


class Sampling(NamedTuple):
    """How to draw states. If it is `asked_for`, all the `samples` are drawn whatever they cost."""

    samples: int
    seed: int
    asked_for: bool


def can_solve_every_state(batches: BatchSolver, insist: bool) -> bool:
    """Whether the components are few enough for that.

    To `insist` is to accept any effort. Otherwise some states must have been solved, to show it.
    """
    count, columns = len(batches.solver.components), len(batches.solver.intact)
    if count > FEW_COMPONENTS or columns << count > _FEW_VALUES:
        return False
    return insist or batches.effort_of_a_state * (1 << count) <= _EVERY_STATE_EFFORT


class Estimate:
    """A polynomial for each scenario, for the search, and the means to confirm what it finds.

    `is_exact` tells that every state was solved or known, and `is_sampled` that some scenario's
    polynomial was fitted to sampled states. `is_cut_short` tells that the time limit left work
    undone.
    """

    def __init__(
        self,
        batches: BatchSolver,
        outputs: int,
        unfortified: FloatArray,
        fortified: FloatArray,
        sampling: Sampling,
        timing: Callable[[], Timing],
        tick: Tick,
        known: Polynomial | None = None,
        insist: bool = False,
    ) -> None:
        """The first so many of the solver's columns are the `outputs` that the search compares.

        The failure probabilities are (scenarios, components): with no action, and with every
        action. `timing` tells where the work stands under a time limit. If the whole polynomial
        is `known` already, no state is solved. To `insist` is to solve every state of a few
        components, however long that takes.
        """
        self.batches, self._outputs, self._sampling = batches, outputs, sampling
        self._unfortified, self._fortified = unfortified, fortified
        # These are the states, by scenario, to which a polynomial has been fitted so far.
        self._samples: dict[int, Sample] = {}
        self._timing = timing
        self.refinements, self.is_sampled, self.is_cut_short = 0, False, False
        self._is_for_choosing = False
        self._increments = Increments(batches)
        if known:
            self.is_exact, self._polynomials = True, [known] * len(unfortified)
            self._finish()
            return
        self._increments.solve_singles(
            unfortified.max(axis=0),
            self._affordable_states,
            self._must_stop,
            tick_within(tick, 0, 0.4),
        )
        self._share_of_effort = self._first_share_of_effort()
        self.is_exact = can_solve_every_state(batches, insist) and not self.is_cut_short
        if self.is_exact:
            self._polynomials = [exact_polynomial(batches, tick)] * len(unfortified)
            self._finish()
        else:
            self._improve(unfortified[None], tick_within(tick, 0.4, 0.6))

    @property
    def outages(self) -> Increments:
        """The outages that were solved one by one."""
        return self._increments

    def solved_polynomial(self) -> Polynomial:
        """The increments of all the outages that were solved or known, with nothing fitted."""
        return self._polynomials[0] if self.is_exact else self._increments.polynomial()

    @property
    def is_late(self) -> bool:
        """Whether the rest of the time limit is needed for searching and confirming."""
        share_used, seconds_left = self._timing()
        if self.batches.effort_of_a_state > _SLOW_STATE:
            return share_used > _SHARE_FOR_SLOW_STATES or seconds_left < _SECONDS_TO_SEARCH
        return share_used > _SHARE_OF_TIME

    def _affordable_states(self) -> float:
        """How many states one step may solve under a time limit, by their counted effort."""
        seconds = max(_SHARE_FOR_A_STEP * self._timing().seconds_left, _SHORTEST_STEP)
        return seconds * _EFFORT_OF_A_SECOND / self.batches.effort_of_a_state

    def _first_share_of_effort(self) -> float:
        """The share of the usual efforts to begin with, once the single failures are solved.

        Cheap states get it all. Costly ones get about enough for a few solves for each component.
        """
        of_a_state, count = self.batches.effort_of_a_state, len(self.batches.solver.components)
        if of_a_state < _COSTLY_STATE:
            return 1.0
        share = _SOLVES_FOR_A_COMPONENT * count * of_a_state / self._extending_effort
        return min(max(share, _LEAST_SHARE_OF_EFFORT), 1.0)

    def _must_stop(self) -> bool:
        """Whether the time for improving is over. If so, mark the estimate as cut short."""
        self.is_cut_short |= self.is_late
        return self.is_cut_short

    @property
    def can_be_refined(self) -> bool:
        return self.refinements < _MOST_REFINEMENTS

    def refined(self, planned: FloatArray, tick: Tick) -> "Estimate":
        """A new estimate that is better near (portfolios, scenarios, components) probabilities."""
        other = copy(self)
        other.refinements += 1
        other._share_of_effort = 1.0
        other._increments = self._increments.copy()
        other._samples = {**self._samples}
        other._improve(planned, tick)
        return other

    def for_choosing(self) -> "Estimate":
        """A copy whose `confirm` uses one batch of other states, the same in every call."""
        other = copy(self)
        other._is_for_choosing, other._confirmations = True, self._fresh_states(_CHOOSING)
        return other

    @property
    def affordable_simulations(self) -> int:
        """How many portfolios such a copy may be asked about. Some must have been confirmed."""
        effort = sum(one.effort_of_a_full_batch for one in self._confirmations)
        return int(_CHOOSING_EFFORT / max(effort, 1))

    def confirm(
        self, planned: FloatArray, overall: FloatArray, outlook: FloatArray, tick: Tick
    ) -> Confirmed:
        """Confirm the first columns at (portfolios, scenarios, components) probabilities.

        The overall loss weighs those columns by `overall`, and the scenarios by `outlook`.
        """
        if self.is_exact:
            rows = np.concatenate(list(planned))
            losses = self._polynomials[0].expected(rows)[:, : len(overall)].clip(0, 1)
            losses = losses.reshape(*planned.shape[:2], len(overall))
            none = np.zeros_like(losses)
            return Confirmed(losses, Errors(none, none), csr_array((len(planned), 0)), 0.0)
        count = len(self._confirmations)
        draws, effort = self._allowance(_CONFIRMING_EFFORT)
        draws = int(min(draws, self._most_draws))
        if self._is_for_choosing or self._timing().share_used > _LAST_MOMENT:
            effort = 1.0  # One batch of draws gives an interval, if a wide one.
        scenarios = [
            one.confirm(
                planned[:, at], overall, draws, effort, tick_within(tick, at / count, 1 / count)
            )
            for at, one in enumerate(self._confirmations)
        ]
        return side_by_side(scenarios, outlook)

    def _allowance(self, effort: float) -> tuple[int, float]:
        """The draws and the effort for each scenario. Beyond two scenarios, they share them."""
        share, samples = min(1, 2 / len(self._unfortified)), self._sampling.samples
        draws = max(int(share * samples), min(samples, _FEWEST_DRAWS))
        # Samples that the user asked for get effort in proportion to their number.
        if self._sampling.asked_for:
            return draws, share * effort * max(1, draws / _PILOT_DRAWS)
        if self._share_of_effort < 1:
            draws = min(draws, max(int(self._share_of_effort * _PILOT_DRAWS), _FEWEST_DRAWS))
        return draws, share * max(effort, self._extending_effort)

    @property
    def _extending_effort(self) -> float:
        components = len(self.batches.solver.components)
        return max(_EXTENDING_EFFORT, _EFFORT_FOR_A_COMPONENT * components)

    def _improve(self, planned: FloatArray, tick: Tick) -> None:
        """Solve more outages, and sample in the scenarios whose remainder stays large.

        Both are aimed at the (portfolios, scenarios, components) probabilities. Where a scenario
        has needed a sample before, more outages would not help.
        """
        effort = self._share_of_effort * self._extending_effort
        unsampled = [at for at in range(len(self._unfortified)) if at not in self._samples]
        rows = np.concatenate(list(planned if self._sampling.asked_for else planned[:, unsampled]))
        self._increments.extend(rows, effort, self._must_stop, tick_within(tick, 0, 0.4))
        self._polynomials = [self._increments.polynomial()] * len(self._unfortified)
        if self.is_cut_short:
            self._finish()
            return
        remainders = self._remainders(tick_within(tick, 0.4, 0))
        if (remainders > _SMALL_REMAINDER).any():
            self._share_of_effort = 1.0
        # More outages are solved once, where the remainder is large but not hopeless.
        can_shrink = (remainders > _SMALL_REMAINDER) & (remainders < _HOPELESS_REMAINDER)
        can_shrink[list(self._samples)] = False
        if can_shrink.any():
            effort = _MORE_EFFORT * self._extending_effort
            self._increments.extend(
                self._unfortified[can_shrink], effort, self._must_stop, tick_within(tick, 0.4, 0.3)
            )
            self._polynomials = [self._increments.polynomial()] * len(self._unfortified)
            remainders = self._remainders(tick_within(tick, 0.7, 0))
        to_fit = np.flatnonzero((remainders > _SMALL_REMAINDER) | self._sampling.asked_for)
        self.is_sampled = False
        for done, scenario in enumerate(to_fit.tolist()):
            if self._must_stop():
                break
            report = tick_within(tick, 0.7 + 0.3 * done / len(to_fit), 0.3 / len(to_fit))
            self._fit(scenario, planned[:, scenario], report)
            self.is_sampled = True
        self._finish()

    def _remainders(self, tick: Tick) -> FloatArray:
        """Try the polynomial of the increments on a pilot sample in each scenario.

        Return by what share of each scenario's loss they are off, beyond what chance explains.
        """
        solver, polynomial = self.batches.solver, self._polynomials[0]
        weights = solver.weights[: self._outputs]
        intact = solver.intact[: self._outputs] @ weights
        draws = int(self._share_of_effort * _PILOT_DRAWS)
        if self.batches.effort_of_a_state > _SLOW_STATE:
            draws = _SLOW_PILOT_DRAWS
        shares = []
        for probability, pilot in zip(self._unfortified, self._fresh_states(_PILOT), strict=True):
            estimate = polynomial.expected(probability[None])[0, : self._outputs] @ weights
            effort = _PILOT_EFFORT / len(self._unfortified)
            found = pilot.confirm(probability[None], weights, draws, effort, tick)
            loss = found.losses[0, 0] @ weights
            deviation = np.sqrt(found.errors.variance[0, 0]) @ weights
            # Where a plain state holds unsolved outages, the mere scatter shows a poor polynomial.
            off = abs(loss - estimate) + (deviation if pilot.promise >= 1 else -2 * deviation)
            shares.append(off / max(abs(loss - intact), solver.noise) if off > solver.noise else 0)
        return np.array(shares)

    def _fit(self, scenario: int, plans: FloatArray, tick: Tick) -> None:
        """Add states near the plans to a scenario's sample, and fit its polynomial to them all."""
        rng = np.random.default_rng([self._sampling.seed, _FITTING, self.refinements, scenario])
        draws, effort = self._allowance(_FITTING_EFFORT)
        draws = min(draws, max(int(effort / self.batches.effort_of_a_state), _FEWEST_FITTED))
        if scenario in self._samples:
            draws = max(draws // _MOST_REFINEMENTS, 1)
        solver, outputs = self.batches.solver, self._outputs
        ends = self._unfortified[scenario], self._fortified[scenario]
        states = draw_near(plans, *ends, draws, rng)
        rise = self._increments.losses_in(states, tick).losses[:, :outputs].toarray()
        sample = Sample(states, rise + solver.intact[:outputs])
        if scenario in self._samples:
            sample = self._samples[scenario].plus(sample)
        self._samples[scenario] = sample
        self._polynomials[scenario] = fitted(solver, self._polynomials[scenario], sample, rng, tick)

    def _fresh_states(self, stream: int) -> list[Confirmation]:
        """Return a sampler for each scenario, with the random numbers of one `stream`."""
        extensions = self._increments.extensions()
        return [
            Confirmation(
                self._increments,
                extensions,
                self._polynomials[scenario],
                probability,
                [self._sampling.seed, stream, self.refinements, scenario],
            )
            for scenario, probability in enumerate(self._unfortified)
        ]

    def with_sum(self, further: Sequence[str], place: int) -> ScenarioPolynomials:
        """Return `reliability` with `further` components, whose sum is a new output at `place`."""
        extended = {
            one: one.first_columns(self._outputs).with_sum(len(further), place)
            for one in set(self._polynomials)
        }
        components = (*self.batches.solver.components, *further)
        return ScenarioPolynomials(components, [extended[one] for one in self._polynomials])

    def _finish(self) -> None:
        """Hand the polynomials to the search, without the columns that it does not compare."""
        compared = {one: one.first_columns(self._outputs) for one in set(self._polynomials)}
        self.reliability = ScenarioPolynomials(
            self.batches.solver.components, [compared[one] for one in self._polynomials]
        )
        self._confirmations = [] if self.is_exact else self._fresh_states(_CONFIRMING)
        # Even one usual batch of slow states could outlast a time limit that is already near.
        self._most_draws = inf
        if self.is_cut_short:
            affordable = self._affordable_states() / len(self._unfortified)
            self._most_draws = max(affordable, 1)
