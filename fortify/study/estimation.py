"""Estimating an analysis that is not compiled, and confirming the figures of its portfolios.

A *state* says which components have failed. Where no decision diagram can be built, losses are
estimated by solving some states. To *confirm* an estimate is to repeat it on fresh states, which
had no part in choosing the portfolios.

A *tail* is the worst outcomes, on which a risk limit bears, and its *levels* are the overall losses
at which it may begin. An *outlook* is one extreme way to give the scenarios their probabilities. A
`tick` reports progress, and raises an error at the time limit.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.sparse import vstack

from fortify.model.arrays import BoolArray, FloatArray
from fortify.model.errors import LimitError
from fortify.model.network import Network
from fortify.model.objective import Objective, OutageTable
from fortify.reliability.estimation.batch_solver import BatchSolver, every_state
from fortify.reliability.estimation.confirmation import Confirmed, Errors
from fortify.reliability.estimation.drawing import draw_states
from fortify.reliability.estimation.estimate import (
    Estimate,
    Sampling,
    can_solve_every_state,
)
from fortify.reliability.estimation.polynomial import Polynomial, as_states
from fortify.reliability.estimation.tails import SolvedOverall, TailLoss, WithTails
from fortify.reliability.interface import Tick
from fortify.reliability.states.fingerprints import fingerprint_of
from fortify.reliability.states.interface import StateSolver, solve_here
from fortify.reliability.states.parts import sparse
from fortify.reliability.states.solver import state_solver
from fortify.search.polynomial.simulated import Simulation
from fortify.search.problem import Problem
from fortify.study.methods import Compiled, CompileInput, Resources
from fortify.study.risk import Tail, tail_outputs

_LEAST_WEIGHT = 0.01
"""An objective of no weight may have a requirement, so it counts as this share of the mean."""
_TRIAL_DRAWS = 4000
"""So many states show at which losses a tail can begin."""
_MOST_LEVELS = 12
"""Each level of a tail is one more loss to estimate. Fewer levels err on the safe side."""

_latest_intact_loss: dict[str | None, float] = {}


def estimated(given: CompileInput, resources: Resources, tick: Tick) -> Compiled:
    """Estimate the objectives and the tails of the risk limits from solved states."""
    weights = np.array(given.emphasis)
    weights = np.maximum(weights, _LEAST_WEIGHT * weights.mean())
    solver: StateSolver = state_solver(given.network, given.objectives, weights)
    solve_batches = resources.solve_batches or solve_here
    # The extremes have a row for each scenario with no action, and then each with all actions.
    unfortified, fortified = np.split(given.extremes_of(solver.components), 2)
    tail_losses: Sequence[TailLoss] = ()
    tails: Sequence[Sequence[Tail]] = ()
    if given.risk:
        tail_losses, tails = _tails(given, BatchSolver(solver, solve_batches), tick)
        solver = WithTails(solver, len(given.objectives), tail_losses)
        solve_batches = solver.batches_by(solve_batches)
    options = given.options
    known = _tabled_polynomial(given, solver.components)
    insist = options.method == "exact"
    if insist and not known:
        _check_few_states(given, BatchSolver(solver, solve_batches))
    estimate = Estimate(
        BatchSolver(solver, solve_batches),
        len(given.objectives) + len(tail_losses),
        unfortified,
        fortified,
        Sampling(options.samples, options.seed, asked_for=options.method == "sampling"),
        resources.timing,
        tick,
        known,
        insist,
    )
    return Compiled(estimate.reliability, tails, estimate)


def _tabled_polynomial(given: CompileInput, components: Sequence[str]) -> Polynomial | None:
    """Return the exact polynomial if tables of outages give all of it, and otherwise None.

    They do not if there is another objective or a risk limit, or if a dependency can bring a listed
    part down. An outage with a part that cannot fail makes no term.
    """
    network = given.network
    number = {name: at for at, name in enumerate(components)}
    outages, columns, increments = [], [], []
    for column, table in enumerate(given.objectives):
        if given.risk or not isinstance(table, OutageTable):
            return None
        if any(part in network.dependencies_of for part in table.parts(network)):
            return None
        for outage, increment in table.increments.items():
            if all(name in number for name in outage):
                outages.append(tuple(sorted(number[name] for name in outage)))
                columns.append(column)
                increments.append(increment)
    shape = len(outages), len(given.objectives)
    return Polynomial(outages, sparse(range(len(outages)), columns, increments, shape), len(number))


def intact_loss(network: Network, objective: Objective) -> float:
    """Return the objective's loss when nothing has failed. Raises CaseError if it has none.

    The analyses of a case and the points of a sweep mostly share it, so the latest is kept.
    """
    key = fingerprint_of(network, objective, [one.can_happen for one in network.dependencies])
    if key is None or key not in _latest_intact_loss:
        loss = float(state_solver(network, [objective]).intact[0])
        _latest_intact_loss.clear()
        _latest_intact_loss[key] = loss
    return _latest_intact_loss[key]


def _check_few_states(given: CompileInput, batches: BatchSolver) -> None:
    """Raise LimitError unless every state can be solved, which alone is exact without diagrams."""
    if can_solve_every_state(batches, insist=True):
        return
    count = len(batches.solver.components)
    obstacle = next(filter(None, (one.why_not_compiled for one in given.objectives)))
    raise LimitError(
        f"{obstacle}, and {count:,} components that can fail have too many states for "
        "--method exact; use --method auto, which estimates"
    )


def _tails(
    given: CompileInput, batches: BatchSolver, tick: Tick
) -> tuple[list[TailLoss], list[list[Tail]]]:
    """Choose the levels of the tails from every state if there are few, and else from a sample."""
    solver, objectives = batches.solver, len(given.objectives)
    extremes = given.extremes_of(solver.components)
    count = len(solver.components)
    # A few single failures show what a state costs to solve, which the next line needs.
    batches.solve(as_states([(one,) for one in range(min(count, 8))], count), False, tick)
    # Below, `chances` is (extremes, states): each state's probability, or its share of a sample.
    is_complete = can_solve_every_state(batches, insist=given.options.method == "exact")
    if is_complete:
        states = every_state(count)
        failed = states.toarray() > 0
        chances = np.array([np.where(failed, row, 1 - row).prod(axis=1) for row in extremes])
    else:
        rng, each = np.random.default_rng(given.options.seed), -(-_TRIAL_DRAWS // len(extremes))
        states = vstack([draw_states(row, each, rng) for row in extremes], format="csr")
        chances = np.eye(len(extremes)).repeat(each, axis=1) / each
    losses = batches.solve(states, False, tick).losses[:, :objectives].toarray()
    # The solver gives each loss as a rise above that of the intact network.
    losses += solver.intact[:objectives]
    return tail_outputs(
        given.risk,
        [SolvedOverall(losses, np.array(weights)) for weights in given.vertices],
        lambda tail: chances @ tail.of(losses),
        None if is_complete else _MOST_LEVELS,
    )


class ConfirmedFigures(NamedTuple):
    """The confirmed (portfolios, scenarios, outputs) `losses`, and their `errors`.

    `gain` is (portfolios, 2): the 95% interval of how much less each loses overall than no action.
    """

    losses: FloatArray
    errors: Errors
    gain: FloatArray


class Confirmer:
    """Confirms portfolios on states that had no part in choosing them, each portfolio once.

    The *overall* loss is that at middling weights, in the outlook that is worst with no action.
    If damage counts, it has the last of the `weights`. It is known exactly, and has no error.

    `must_simulate` is set once the estimate has proved too coarse to choose between near rivals.
    """

    def __init__(
        self,
        estimate: Estimate,
        problem: Problem,
        weights: FloatArray,
        outlooks: FloatArray,
        tick: Tick,
    ) -> None:
        self.estimate, self._problem, self._tick = estimate, problem, tick
        self._outlooks, self._damage_output = outlooks, len(weights) - 1
        self.weights = np.pad(weights, (0, problem.reliability.outputs - len(weights)))
        self.must_simulate = False
        self._no_action = np.zeros((1, len(problem.actions)), dtype=bool)
        unfortified = outlooks @ problem.losses(self._no_action)[0] @ self.weights
        self.outlook: FloatArray = outlooks[unfortified.argmax()]
        # By a portfolio's packed flags: its losses, variance, large draw and interval of gain.
        self._known: dict[bytes, tuple[FloatArray, FloatArray, FloatArray, FloatArray]] = {}

    def overall(self, losses: FloatArray) -> FloatArray:
        """Map (portfolios, scenarios, outputs) losses to each portfolio's overall loss."""
        return np.asarray(self.outlook @ losses @ self.weights)

    def figures(self, chosen: BoolArray) -> ConfirmedFigures:
        """Return the confirmed figures of each row of (portfolios, actions) flags.

        Only portfolios not seen before are confirmed. No action is put first, as gains are measured
        from it. Its own gain is exactly 0, and so gets no margin.
        """
        rows = np.vstack([self._no_action, chosen])
        keys = [bits.tobytes() for bits in np.packbits(rows, axis=1)]
        if new := [row for row, key in enumerate(keys) if key not in self._known]:
            confirmed = self.together(rows[[0, *new]])
            overall, others = self.overall(confirmed.losses), np.arange(1, len(new) + 1)
            margin = confirmed.margin_between(np.zeros_like(others), others) * rows[new].any(axis=1)
            gain = (overall[0] - overall[1:])[:, None] + np.outer(margin, [-1, 1])
            gain = gain.clip(-1, 1)
            variance, large_draw = confirmed.errors
            figures = zip(confirmed.losses[1:], variance[1:], large_draw[1:], gain, strict=True)
            self._known.update(zip((keys[row] for row in new), figures, strict=True))
        parts = zip(*map(self._known.__getitem__, keys), strict=True)
        losses, variance, large_draw, gain = (np.array(part)[1:] for part in parts)
        return ConfirmedFigures(losses, Errors(variance, large_draw), gain)

    def together(self, chosen: BoolArray, with_customers: bool = False) -> Confirmed:
        """Confirm the portfolios on the same draws, so that they can be compared closely.

        The estimate knows only service. So any damage is taken out before confirming, and its exact
        value is put back afterwards. With `with_customers`, each customer's loss follows as a
        further column, of no weight.
        """
        planned, is_damage = self._problem.probabilities(chosen), self._problem.effects.is_damage
        weights, place = self.weights, self._damage_output
        if is_damage.any():
            weights = np.delete(weights, place)
        if with_customers:
            weights = np.pad(weights, (0, len(self.estimate.batches.solver.intact) - len(weights)))
        of_service, damaged = np.split(planned, [np.count_nonzero(~is_damage)], axis=2)
        confirmed = self.estimate.confirm(of_service, weights, self.outlook, self._tick)
        if not is_damage.any():
            return confirmed
        return confirmed._replace(
            losses=np.insert(confirmed.losses, place, damaged.sum(axis=2), axis=2),
            errors=Errors._make(np.insert(one, place, 0, axis=2) for one in confirmed.errors),
        )

    def simulation(self, problem: Problem) -> Simulation | None:
        """Return the simulation by which a search of `problem` must choose, if it needs one.

        It works like a confirmation, but on other states, so that the confirmed figures stay fair.
        """
        if not self.must_simulate:
            return None
        other = copy(self)
        other.estimate, other._problem = self.estimate.for_choosing(), problem
        return Simulation(
            lambda chosen: other.together(chosen).losses, self.estimate.affordable_simulations
        )

    def intervals(self, losses: FloatArray, errors: Errors) -> tuple[FloatArray, FloatArray]:
        """Map (portfolios, scenarios, columns) figures to the worst outlook's 95% interval."""
        mixed, margin = self._outlooks @ losses, errors.mixed(self._outlooks).margin
        return (mixed - margin).max(axis=1), (mixed + margin).max(axis=1)
