"""Questions about a case other than which portfolios are efficient."""

import time
from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction
from typing import Literal

from fortify.decisions.centrality import centralities
from fortify.decisions.evaluation import evaluation
from fortify.decisions.importance import ranking
from fortify.decisions.schedule import schedule
from fortify.model.case import Analysis, Case
from fortify.model.errors import LimitError
from fortify.model.evaluation import Evaluation
from fortify.model.network import Network
from fortify.model.options import Options, Progress
from fortify.model.ranking import Centrality, Ranking
from fortify.model.result import AnalysisResult
from fortify.model.schedule import Schedule
from fortify.reliability.interface import Tick
from fortify.solver import INTERRUPTED, solve
from fortify.study import Study


class Enquiry:
    """Answers for one analysis after another, under one time limit.

    A limit that is reached in a search leaves an answer labelled incomplete. One that is
    reached in compiling leaves nothing to say, and raises LimitError.
    """

    def __init__(
        self, options: Options, progress: Callable[[Progress], None] | None = None
    ) -> None:
        self._options = options
        self._progress = progress
        self._start = time.monotonic()
        self._interrupted = False
        self._latest: Study | None = None
        self._centralities: dict[Network, dict[str, Centrality]] = {}

    def evaluate(self, analysis: Analysis, actions: Collection[str]) -> Evaluation:
        """How a plan stands. Only portfolios that cost no more can beat it, so the search ends
        at its cost."""
        study = self._study(analysis)
        cost = study.describe(study.assess([actions]))[0].cost
        budget = cost if analysis.budget is None else min(cost, analysis.budget)
        found = replace(self._solve(replace(analysis, budget=budget)), analysis=analysis)
        return evaluation(study, actions, found, found.complete and not self._options.tolerance)

    def rank(self, analysis: Analysis, cuts: int) -> Ranking:
        """The importance of each component, and so many cut sets for each objective."""
        network = analysis.network
        study = self._study(analysis)
        if network not in self._centralities:
            self._centralities[network] = centralities(network)
        return ranking(study, cuts, self._centralities[network], lambda: self._solve(analysis))

    def schedule(
        self, analysis: Analysis, per_period: Fraction, actions: Collection[str] | None = None
    ) -> Schedule:
        """The best order for some actions, or else for the recommended portfolio."""
        study, found = self._study(analysis), None
        if actions is None:
            found = self._solve(analysis)
            if not found.levels:
                return Schedule(analysis, per_period, found=found)
            actions = found.classes[found.levels[-1].recommendation.least_regret].actions
        tick = self._tick(analysis, "searching")
        timed = schedule(study, actions, per_period, tick)
        self._interrupted |= timed.stopped == INTERRUPTED
        return replace(timed, found=found)

    def _study(self, analysis: Analysis) -> Study:
        tick = self._tick(analysis, "compiling")
        self._latest = Study(analysis, self._options, tick, self._latest)
        return self._latest

    def _solve(self, analysis: Analysis) -> AnalysisResult:
        found = solve(Case(analysis.name, (analysis,)), self._options, self._report).analyses[0]
        self._interrupted |= found.stopped == INTERRUPTED
        return found

    def _tick(self, analysis: Analysis, stage: Literal["compiling", "searching"]) -> Tick:
        return lambda done: self._report(Progress(analysis.name, stage, done))

    def _report(self, progress: Progress) -> None:
        limit = self._options.time_limit
        if self._interrupted:
            raise LimitError(INTERRUPTED)
        if limit is not None and time.monotonic() - self._start > limit:
            raise LimitError(f"the time limit of {limit:g} s was reached")
        if self._progress:
            self._progress(progress)
