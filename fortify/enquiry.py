"""Questions about a case other than which portfolios are efficient."""

from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction

from fortify.decisions.centrality import centralities
from fortify.decisions.evaluation import evaluation
from fortify.decisions.importance import ranking
from fortify.decisions.schedule import schedule
from fortify.model.case import Analysis
from fortify.model.errors import INTERRUPTED
from fortify.model.evaluation import Evaluation
from fortify.model.network import Network
from fortify.model.options import Options, Progress
from fortify.model.ranking import Centrality, Ranking
from fortify.model.schedule import Schedule
from fortify.solver import Solver


class Enquiry:
    """Answers for one analysis after another, under one time limit.

    A limit that is reached in a search leaves an answer labelled incomplete. One that is
    reached in compiling leaves nothing to say, and raises LimitError.
    """

    def __init__(
        self, options: Options, progress: Callable[[Progress], None] | None = None
    ) -> None:
        self._solver = Solver(options, progress)
        self._centralities: dict[Network, dict[str, Centrality]] = {}

    def evaluate(self, analysis: Analysis, actions: Collection[str]) -> Evaluation:
        """How a plan stands. Only portfolios that cost no more can beat it, so the search ends
        at its cost."""
        study = self._solver.study(analysis)
        cost = study.describe(study.assess([actions]))[0].cost
        budget = cost if analysis.budget is None else min(cost, analysis.budget)
        found = replace(self._solver.solve(replace(analysis, budget=budget)), analysis=analysis)
        return evaluation(
            study, actions, found, found.complete and not self._solver.options.tolerance
        )

    def rank(self, analysis: Analysis, cuts: int) -> Ranking:
        """The importance of each component, and so many cut sets for each objective."""
        network = analysis.network
        study = self._solver.study(analysis)
        if network not in self._centralities:
            self._centralities[network] = centralities(network)
        return ranking(
            study, cuts, self._centralities[network], lambda: self._solver.solve(analysis)
        )

    def schedule(
        self, analysis: Analysis, per_period: Fraction, actions: Collection[str] | None = None
    ) -> Schedule:
        """The best order for some actions, or else for the recommended portfolio."""
        study, found = self._solver.study(analysis), None
        if actions is None:
            found = self._solver.solve(analysis)
            if not found.levels:
                return Schedule(analysis, per_period, found=found)
            actions = found.recommended(found.levels[-1]).actions
        clock = self._solver.clock
        timed = schedule(study, actions, per_period, clock.tick(analysis.name, "searching"))
        clock.interrupted |= timed.stopped == INTERRUPTED
        return replace(timed, found=found)
