"""Questions about a case other than which portfolios are efficient.

The commands `evaluate`, `rank`, `schedule` and `restore` ask them. An *analysis* is one variant of
a case, and is solved on its own. A *study* is one analysis, compiled so that any portfolio can be
evaluated. `clock.within` breaks a call off at a `Cutoff`, a set time after the limit. A budget
*level* holds the choice at one budget. An *appraisal* sets discounted savings against costs. Its
outcome is `worth`, and `worth.best` indexes the class that is most worth buying.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from fortify.api.clock import Cutoff
from fortify.api.solver import Solver
from fortify.decisions.evaluation import evaluation
from fortify.decisions.importance import centralities, cut_sets, importances, with_protection
from fortify.decisions.restoration.plan import restoration
from fortify.decisions.schedule import schedule
from fortify.model.case import Analysis
from fortify.model.decisions.evaluation import Evaluation
from fortify.model.decisions.ranking import Centrality, CutSet, Ranking
from fortify.model.decisions.restoration import Restoration
from fortify.model.decisions.schedule import Schedule
from fortify.model.errors import INTERRUPTED, LimitError, TimeLimitError, Work
from fortify.model.network import Network
from fortify.model.options import Options, Progress


class DecisionAids:
    """Answers questions about one analysis after another, under one time limit.

    A limit that is reached in a search leaves an answer labelled incomplete. One that is reached
    before it leaves nothing to say, and raises LimitError.
    """

    def __init__(
        self, options: Options, progress: Callable[[Progress], None] | None = None
    ) -> None:
        self._solver = Solver(options, progress)
        self.clock = self._solver.clock
        self._centralities: dict[Network, dict[str, Centrality]] = {}

    def evaluate(self, analysis: Analysis, actions: Collection[str]) -> Evaluation:
        """Judge whether the plan of these actions is feasible and cost-efficient.

        Only portfolios that cost no more can beat the plan, so the search ends at its cost.
        """
        study = self._solver.study(analysis)
        within = self.clock.within
        (plan,) = within(
            Work.DECIDING, lambda: study.describe(study.assess([actions])), Cutoff.COMPARING
        )
        budget = analysis.spendable(plan.cost)
        found = self._solver.solve(replace(analysis, budget=budget, budgets=(budget,)))
        found = replace(found, analysis=replace(analysis, budgets=()))
        exhaustive = found.complete and not self._solver.options.tolerance
        exhaustive &= found.estimation is None or found.estimation.exhaustive
        judge = partial(evaluation, study, actions, found, exhaustive)
        return within(Work.DECIDING, judge, Cutoff.PRESENTING)

    def rank(self, analysis: Analysis, cuts: int) -> Ranking:
        """Rank the components by importance, and list the `cuts` likeliest cut sets per objective.

        The search for core indices comes last, as it may use up all the time that there is.
        """
        network = analysis.network
        within = self.clock.within
        study = self._solver.study(analysis)
        components = within(Work.RANKING, partial(importances, study))
        listed: list[CutSet] = []
        # `no_cuts` will say why cut sets are missing. Only an exactly compiled study has `sharing`.
        no_cuts, has_diagrams = None, study.sharing is not None
        try:
            if cuts:
                within(Work.RANKING, lambda: listed.extend(cut_sets(study, cuts)))
        except LimitError as error:
            no_cuts = str(error)
        if network not in self._centralities:
            with suppress(TimeLimitError):
                self._centralities[network] = within(Work.RANKING, partial(centralities, network))
        found = self._solver.solve(analysis, study)
        if central := self._centralities.get(network):
            components = tuple(
                replace(part, centrality=central.get(part.id)) for part in components
            )
        with suppress(TimeLimitError):
            protect = partial(with_protection, components, found)
            components = within(Work.DECIDING, protect, Cutoff.PRESENTING)
            return Ranking(found, components, tuple(listed), no_cuts, has_diagrams)
        if found.complete:
            stop = self.clock.stop(Work.DECIDING)
            found = replace(found, stopped=str(stop), timed_out=stop.work)
        return Ranking(found, components, tuple(listed), no_cuts, has_diagrams)

    def schedule(
        self, analysis: Analysis, per_period: Fraction, actions: Collection[str] | None = None
    ) -> Schedule:
        """Find the best order for the actions, when each period adds `per_period` of funds.

        Without `actions`, order the portfolio with the best net present value, or else the one that
        is recommended at the largest budget.
        """
        study = self._solver.study(analysis)
        found = None
        if actions is None:
            found = self._solver.solve(analysis, study)
            if not found.levels:
                return Schedule(
                    analysis,
                    per_period,
                    found=found,
                    method=found.method,
                    estimation=found.estimation,
                )
            best = found.classes[found.worth.best] if found.worth else None
            actions = (best or found.recommended(found.levels[-1])).actions
        clock = self.clock
        order = partial(
            schedule, study, actions, per_period, self._solver.tick(analysis, "searching")
        )
        timed = clock.within(Work.ORDERING, order, Cutoff.PRESENTING)
        # The search caught Ctrl-C, so the clock must stop the later analyses.
        if timed.stopped == INTERRUPTED:
            clock.interrupted = True
        return replace(timed, found=found)

    def restore(self, analysis: Analysis, failed: Collection[str], crews: int) -> Restoration:
        """Find the best order in which the crews repair the failed components."""
        clock = self.clock
        tick = self._solver.tick(analysis, "searching")
        order = partial(restoration, analysis, failed, crews, tick)
        plan = clock.within(Work.RESTORING, order, Cutoff.PRESENTING)
        # The search caught Ctrl-C, so the clock must stop the later analyses.
        if plan.stopped == INTERRUPTED:
            clock.interrupted = True
        return plan
