"""One analysis, compiled so that any portfolio can be evaluated.

An *outlook* is one extreme way to give the scenarios their probabilities: a vertex of the set that
their ranges allow. With exact probabilities, or without scenarios, there is just one.

A *loss* is 1 minus a utility. To *confirm* an estimate is to repeat it on fresh states, which had
no part in choosing the portfolios. A `served` objective is the share of demand that reaches its
*customers*, the nodes with a demand. A `tick` reports progress, and raises an error at the time
limit.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray
from fortify.model.case import Analysis
from fortify.model.decisions.customers import served
from fortify.model.errors import Work
from fortify.model.ids import natural_key
from fortify.model.options import Method, Options
from fortify.model.result import Estimation, Portfolio
from fortify.reliability.damage import WithDamage, diagram_with_damage
from fortify.reliability.exact.compiler import shared_diagrams
from fortify.reliability.exact.method import ExactReliability
from fortify.reliability.interface import Reliability, SharedDiagram, Sharing, Tick
from fortify.search.constraints import check_constraints
from fortify.search.criteria import Limit, criteria_of
from fortify.search.curves import damage_component
from fortify.search.frontier import EvaluatedPortfolios
from fortify.search.problem import Problem
from fortify.study.compiler import Compiler, check_options
from fortify.study.methods import (
    Resources,
    compile_input,
    customer_losses,
    why_not_compiled,
)
from fortify.weights.weight_set import outlooks, weight_set

if TYPE_CHECKING:
    from fortify.search.ranges.box import ProbabilityBox
    from fortify.study.estimation import Confirmer

Interval = tuple[float, float]


def unhurried(done: float) -> None:
    """Do nothing. This is the `Tick` for work that has no progress bar and no time limit."""


class Study:
    """An analysis with its objectives compiled and its weights worked out.

    `analysis` has its actions sorted by id, so that the order in the file changes no result. Pass
    an `earlier` study to reuse its compiled objectives if they are the same. `begin` is called at
    the start of each stage, so that a time limit can say what it interrupted.

    `problem` is the input to the searches. `ranged` says whether any probability that matters is a
    range. `sharing` builds the diagrams for the layered search, and is None unless the method is
    exact. `confirmer` is there if the losses come from solved states, and not from diagrams.

    `service` and `weights` are the losses and the weights of the objectives alone. `reliability`
    and `compared_weights` are those by which portfolios are compared, and so include any damage.
    """

    def __init__(
        self,
        analysis: Analysis,
        options: Options,
        tick: Tick = unhurried,
        earlier: "Study | None" = None,
        begin: Callable[[Work], None] = lambda _: None,
        resources: Resources | None = None,
    ) -> None:
        actions = sorted(analysis.actions, key=lambda action: natural_key(action.id))
        self.analysis = analysis = replace(analysis, actions=tuple(actions))
        check_constraints(analysis)
        begin(Work.WEIGHTS)
        self.weights = self.compared_weights = weight_set(analysis)
        # Each part whose repair cost counts gets a further component, which stands for its damage.
        self._damages = {part: damage_component(part) for part in analysis.damage_rates}
        if self._damages:
            self.compared_weights = weight_set(analysis, with_damage=True)
        begin(Work.OUTLOOKS)
        self.outlooks = outlooks(analysis.scenarios)
        begin(Work.SOLVING if why_not_compiled(analysis) else Work.COMPILING)
        check_options(analysis, options)
        if options.bound == "layered":  # That search works on diagrams, so it insists on them.
            options = replace(options, method="exact")
        self._options = options
        self._compiler: Compiler = earlier._compiler if earlier else Compiler(resources)
        self._compiled = self._compiler.compile(analysis, self.weights, options, tick)
        begin(Work.SEARCHING)
        # This counts the calls of `tighten`, so that the caller can limit them.
        self.tightenings = 0
        self.service: Reliability
        self.reliability: Reliability
        self.confirmer: Confirmer | None
        self._pose_problem(tick)
        self.sharing = None
        if isinstance(self.service, ExactReliability):
            self.sharing = Sharing(self.service.size + len(self._damages), self._shared_diagrams)
        # `least` and `own` are the lower and the upper end of each component's probability.
        self.ranged = bool((self.problem.effects.least < self.problem.effects.own).any())
        self._box: ProbabilityBox | None = None

    def _shared_diagrams(self, tick: Tick) -> Iterator[SharedDiagram]:
        """Yield one diagram of the objectives and any damage, in one order after another."""
        for diagram in shared_diagrams(self.analysis.network, self.analysis.objectives, tick):
            yield diagram_with_damage(diagram, self._damages) if self._damages else diagram

    def _pose_problem(self, tick: Tick) -> None:
        """Set `reliability`, `problem` and `confirmer` from what is compiled.

        Any damage becomes one more output, right after the objectives. `stated_criteria` keeps the
        limits as the case states them, while `tighten` may change those of `problem`.
        """
        self.service = self.reliability = self._compiled.reliability
        estimate = self._compiled.estimate
        damages, place = [*self._damages.values()], len(self.analysis.objectives)
        if damages and estimate:
            self.reliability = estimate.with_sum(damages, place)
        elif damages:
            self.reliability = WithDamage(self.service, damages, place)
        outputs, risk_limits = self.reliability.outputs, self._risk_limits()
        weights = self.compared_weights
        criteria = criteria_of(self.analysis, weights, self.outlooks, outputs, risk_limits)
        self.problem = Problem(self.analysis, self.reliability, criteria)
        self.stated_criteria = criteria
        self.confirmer = None
        if estimate:
            from fortify.study.estimation import Confirmer

            self.confirmer = Confirmer(estimate, self.problem, weights.centre, self.outlooks, tick)

    @property
    def method(self) -> Method:
        """The method that gives the figures. Solving every state is exact, if all converge.

        The estimate's `unsolved` states are those in which a numerical solver did not converge. An
        estimate by `auto` is called "sampling" if any scenario was fitted to sampled states.
        """
        asked, estimate = self._options.method, self._compiled.estimate
        if asked in ("sampling", "cut-sets"):
            return asked
        if estimate is None or (estimate.is_exact and not estimate.batches.unsolved):
            return "exact"
        return "sampling" if asked == "auto" and estimate.is_sampled else "outages"

    @property
    def estimation(self) -> Estimation | None:
        """How the figures are estimated, or None if they are not."""
        if self.confirmer is None or self.method == "exact":
            return None
        batches = self.confirmer.estimate.batches
        names = batches.solver.components
        unsolved = tuple(tuple(names[one] for one in state) for state in sorted(batches.unsolved))
        return Estimation(self._compiled.reason, batches.solved, unsolved)

    def refine(self, chosen: BoolArray, tick: Tick) -> None:
        """Improve the estimate near some portfolios. Confirming then starts on fresh states."""
        assert self._compiled.estimate is not None
        estimate = self._compiled.estimate.refined(self.service_probabilities(chosen), tick)
        self._compiled = self._compiled._replace(
            reliability=estimate.reliability, estimate=estimate
        )
        self._pose_problem(tick)

    def tighten(self, margins: FloatArray) -> None:
        """Make the search keep so far within each requirement and risk limit.

        It is called when a portfolio meets a limit by the estimate, but not by its whole interval.
        """
        stated, now = self.stated_criteria, self.problem.criteria
        limits = [
            replace(limit, allowed=min(limit.allowed - margin, tightened.allowed))
            for limit, tightened, margin in zip(stated.limits, now.limits, margins, strict=True)
        ]
        self.problem.criteria = replace(stated, limits=limits)
        self.tightenings += 1

    def box(self, tick: Tick = unhurried) -> "ProbabilityBox":
        """Return the box of probability ranges over which a `ranged` study compares portfolios."""
        from fortify.search.ranges.box import ProbabilityBox

        assert self.sharing is not None
        self._box = self._box or ProbabilityBox(self.problem, self.sharing, tick)
        return self._box

    def flags(self, portfolios: Sequence[Collection[str]]) -> BoolArray:
        """Convert sets of action ids to (portfolios, actions) flags."""
        column = {action: index for index, action in enumerate(self.problem.actions)}
        chosen = np.zeros((len(portfolios), len(column)), dtype=bool)
        for row, actions in zip(chosen, portfolios, strict=True):
            row[[column[action] for action in actions]] = True
        return chosen

    def service_probabilities(self, chosen: BoolArray) -> FloatArray:
        """Return the (portfolios, scenarios, components) probabilities that `service` reads.

        The components that stand for damage come last, and are cut off.
        """
        return self.problem.probabilities(chosen)[..., : len(self.service.components)]

    def assess(self, portfolios: Sequence[Collection[str]]) -> EvaluatedPortfolios:
        """Evaluate the cost and the losses of any sets of actions, feasible or not."""
        chosen = self.flags(portfolios)
        return self.problem.found(chosen, self.problem.losses(chosen))

    def confirmed(self, found: EvaluatedPortfolios) -> EvaluatedPortfolios:
        """Replace estimated losses by confirmed ones. Any others stay as they are."""
        if self.confirmer is None:
            return found
        return self.problem.found(found.chosen, self.confirmer.figures(found.chosen).losses)

    def highest(self, found: EvaluatedPortfolios) -> FloatArray:
        """Return the portfolios' losses at the upper ends of their 95% intervals, if any."""
        if self.confirmer is None:
            return found.losses
        figures = self.confirmer.figures(found.chosen)
        return figures.losses + figures.errors.margin

    def surely_feasible(self, found: EvaluatedPortfolios) -> BoolArray:
        """Flag the portfolios whose whole intervals meet the requirements and the risk limits."""
        criteria = self.stated_criteria
        if not criteria.limits:
            return np.ones(len(found.chosen), dtype=bool)
        return np.asarray(criteria.shortfall(criteria.values(self.highest(found))) == 0)

    def lowest(self, found: EvaluatedPortfolios) -> FloatArray:
        """Return the portfolios' losses with each probability at the lower end of its range."""
        if not self.ranged:
            return found.losses
        return self.problem.at(self.problem.effects.least).losses(found.chosen)

    def describe(self, found: EvaluatedPortfolios) -> list[Portfolio]:
        """Convert assessed portfolios to the `Portfolio` values that a result holds.

        A reliability is that of the worst outlook. The least and the greatest utility are taken
        over all the weights, outlooks and ranges of probabilities. An estimate's figures are the
        confirmed ones, with their intervals.
        """
        portfolios = self.describe_as_searched(self.confirmed(found))
        if self.confirmer is None or self.method == "exact":
            return portfolios
        figures = self.confirmer.figures(found.chosen)
        ends = _reliability_intervals(*self.confirmer.intervals(figures.losses, figures.errors))
        objectives = [objective.id for objective in self.analysis.objectives]
        return [
            replace(
                portfolio,
                intervals=dict(zip(objectives, intervals, strict=False)),
                gain_interval=(least, greatest),
            )
            for portfolio, intervals, (least, greatest) in zip(
                portfolios, ends, figures.gain.tolist(), strict=True
            )
        ]

    def describe_as_searched(self, found: EvaluatedPortfolios) -> list[Portfolio]:
        """Do what `describe` does, but take the losses as they are given, unconfirmed."""
        objectives = [objective.id for objective in self.analysis.objectives]
        losses = self.outlooks @ found.losses[:, :, : len(objectives)]
        reliability = _utility(losses.max(axis=1)).tolist()
        least = _utility(self.weights.greatest(losses).max(axis=1)).tolist()
        lowest = self.outlooks @ self.lowest(found)[:, :, : len(objectives)]
        greatest = _utility(self.weights.least(lowest).min(axis=1)).tolist()
        costs = found.standing.cost.tolist()
        damage = [None] * len(costs)
        if self._damages:  # Every outlook gives the scenarios of maps the same probabilities.
            damage = (found.losses[:, :, len(objectives)] @ self.outlooks[0]).tolist()
        return [
            Portfolio(
                actions=tuple(compress(self.problem.actions, chosen.tobytes())),
                cost=costs[row] * self.problem.costs.unit,
                reliability=dict(zip(objectives, reliability[row], strict=True)),
                utility_min=least[row],
                utility_max=greatest[row],
                losses=losses[row],
                damage=damage[row],
            )
            for row, chosen in enumerate(found.chosen)
        ]

    def customers(
        self, portfolios: Sequence[Collection[str]], tick: Tick = unhurried
    ) -> tuple[list[list[float]], list[list[Interval]] | None]:
        """Return each portfolio's reliability for each customer, and for an estimate its interval.

        The customers are those of each `served` objective in turn. A reliability is that of the
        worst outlook.
        """
        chosen, intervals = self.flags(portfolios), None
        if self.confirmer is None:
            probability = self.service_probabilities(chosen)
            rows = np.concatenate(list(probability))
            given = compile_input(self.analysis, self.weights, self._options)
            losses = np.hstack(
                [
                    customer_losses(given, self.service, objective, rows, tick)
                    for objective in served(self.analysis)
                ]
            ).reshape(*probability.shape[:2], -1)
        else:
            confirmed = self.confirmer.together(chosen, with_customers=True)
            low, high = self.confirmer.intervals(confirmed.losses, confirmed.errors)
            customers = slice(self.reliability.outputs, None)
            losses = confirmed.losses[..., customers]
            if self.method != "exact":
                intervals = _reliability_intervals(low[:, customers], high[:, customers])
        return _utility((self.outlooks @ losses).max(axis=1)).tolist(), intervals

    def _risk_limits(self) -> list[Limit]:
        """Return the analysis's risk limits in the form that the search checks, if it has any."""
        if not self.analysis.risk:
            return []
        from fortify.study.risk import risk_limits

        tails, outputs = self._compiled.tails, self.reliability.outputs
        return risk_limits(self.analysis, tails, self.outlooks, outputs)


def _reliability_intervals(low: FloatArray, high: FloatArray) -> list[list[Interval]]:
    """Map the (portfolios, columns) ends of the intervals of losses to those of reliabilities."""
    ends = zip(_utility(high).tolist(), _utility(low).tolist(), strict=True)
    return [list(zip(least, greatest, strict=True)) for least, greatest in ends]


def _utility(loss: FloatArray) -> FloatArray:
    """Return 1 minus a loss, rounded so that a loss near 1 leaves no noise."""
    return np.asarray((1 - loss).clip(0, 1).round(15))
