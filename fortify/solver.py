"""Solving a case: from its analyses to their results."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from math import comb, prod, sqrt
from typing import Literal

import numpy as np

from fortify.decisions.levels import budget_levels
from fortify.model.case import Analysis, Case
from fortify.model.errors import LimitError
from fortify.model.ids import natural_key
from fortify.model.options import Options, Progress
from fortify.model.result import AnalysisResult, Result, UnmetRequirement
from fortify.reliability.interface import Tick
from fortify.search.counting import feasible_counts
from fortify.search.criteria import EQUAL_WITHIN, Criteria
from fortify.search.dominance import Rivals
from fortify.search.frontier import Found
from fortify.search.problem import Problem
from fortify.search.search import Search
from fortify.search.symmetry import interchangeable_groups, useless_actions
from fortify.search.thinning import thinned
from fortify.study import Study

INTERRUPTED = "interrupted"


def solve(
    case: Case,
    options: Options | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the cost-efficient portfolios of every analysis of a case.

    A limit of time or memory, or Ctrl-C, does not raise: the result then holds the best found
    so far and is not `complete`. Contradictory preferences or constraints raise CaseError.
    """
    run = _Run(options or Options(), progress)
    analyses = tuple(run.solve(analysis) for analysis in case.analyses)
    return Result(case, run.options, analyses, time.monotonic() - run.start)


class _Run:
    """Solves analyses one after another, under one time limit."""

    def __init__(self, options: Options, progress: Callable[[Progress], None] | None) -> None:
        self.options = options
        self.start = time.monotonic()
        self._progress = progress
        self._study: Study | None = None
        self._interrupted = False

    def solve(self, analysis: Analysis) -> AnalysisResult:
        started = time.monotonic()
        alone = tuple((name,) for name in sorted((a.id for a in analysis.actions), key=natural_key))
        result = AnalysisResult(analysis, alone, (), (), None, bound=self.options.bound)
        solving = None
        try:
            compiling = self._tick(analysis, "compiling", lambda: 0)
            compiling(0.0)
            self._study = Study(analysis, self.options, compiling, self._study)
            solving = _Solving(self._study, self.options, compiling)
            searching = self._tick(analysis, "searching", lambda: solving.search.problem.evaluated)
            solving.search.run(searching)
            result = replace(solving.result(analysis), unmet=solving.unmet(searching))
        except (LimitError, MemoryError, KeyboardInterrupt) as stop:
            self._interrupted |= isinstance(stop, KeyboardInterrupt)
            if solving:
                result = replace(solving.result(analysis), gap=solving.gap())
            reason = {KeyboardInterrupt: INTERRUPTED, MemoryError: "memory ran out"}
            result = replace(result, stopped=reason.get(type(stop), str(stop)))
        return replace(result, seconds=time.monotonic() - started)

    def _tick(
        self,
        analysis: Analysis,
        stage: Literal["compiling", "searching"],
        evaluated: Callable[[], int],
    ) -> Tick:
        limit = self.options.time_limit

        def tick(done: float) -> None:
            if self._interrupted:
                raise LimitError(INTERRUPTED)
            if limit is not None and time.monotonic() - self.start > limit:
                raise LimitError(f"the time limit of {limit:g} s was reached")
            if self._progress:
                self._progress(Progress(analysis.name, stage, done, evaluated()))

        return tick


class _Solving:
    """The search of one analysis, and its outcome in the planner's terms."""

    def __init__(self, study: Study, options: Options, tick: Tick) -> None:
        self._study = study
        whole, useless = study.problem, useless_actions(study.problem)
        self._useless = tuple(whole.actions[action] for action in useless)
        # A useless action is still worth a look if it is free, or helps others to be chosen.
        involved = whole.costs.members.any(axis=0) | (whole.constraints.coefficients != 0).any(
            axis=0
        )
        idle = {
            action for action in useless if whole.costs.of_action[action] and not involved[action]
        }
        self._columns = [action for action in range(len(whole.actions)) if action not in idle]
        actions = tuple(study.analysis.actions[action] for action in self._columns)
        self._searched = replace(study.analysis, actions=actions)
        problem = Problem(self._searched, study.reliability, whole.criteria)
        self._groups = interchangeable_groups(problem, tick)
        # Half of the tolerance speeds up the search, and the other half thins out its result.
        self._tolerance = sqrt(1 + options.tolerance) - 1
        self.search = Search(problem, self._groups, options.bound, self._tolerance)

    def result(self, analysis: Analysis) -> AnalysisResult:
        study, found = self._study, self._found()
        groups = self._named_groups()
        group_of = {action: group for group in groups for action in group}
        classes = []
        for portfolio in study.describe(found):
            taken = Counter(group_of[action] for action in portfolio.actions)
            count = prod(comb(len(group), number) for group, number in taken.items())
            classes.append(replace(portfolio, count=count))
        better = Rivals(found.standing).cheapest_outperforming(found.standing)
        outperformed_at = [classes[index].cost if index >= 0 else None for index in better]
        budgets = sorted({portfolio.cost for portfolio in classes})
        feasible = dict(zip(budgets, feasible_counts(study.analysis, budgets), strict=True))
        return AnalysisResult(
            analysis=analysis,
            groups=groups,
            classes=tuple(classes),
            levels=budget_levels(classes, outperformed_at, groups, feasible, study.weights),
            vertices=study.weights.vertices,
            useless=self._useless,
            bound=self.search.bound,
            evaluated=self.search.problem.evaluated,
        )

    def gap(self) -> float | None:
        gap = self.search.gap()
        return None if gap is None else (1 + gap) * (1 + self._tolerance) - 1

    def unmet(self, tick: Tick) -> tuple[UnmetRequirement, ...]:
        """If nothing is feasible: the limits that nothing meets, or else all, with their best."""
        if len(self.search.frontier.feasible.chosen):
            return ()
        every, hopeless = [], []
        for limit in self.search.problem.criteria.limits:
            problem = Problem(self._searched, self._study.reliability, Criteria(limit.mix[:, None]))
            search = Search(problem, self._groups, "gain")
            search.run(tick)
            reached = search.frontier.feasible.standing.performance[:, :, 0]
            if not len(reached):
                return ()
            least = float(limit.loss(reached).min())
            every.append(UnmetRequirement(limit.name, limit.required, 1 - least))
            if least > limit.allowed * (1 + EQUAL_WITHIN):
                hopeless.append(every[-1])
        return tuple(hopeless or every)

    def _found(self) -> Found:
        """The efficient classes over all the actions, by cost and then by their actions."""
        found = self.search.frontier.feasible
        if self._tolerance and len(found.chosen):
            found = thinned(found, self._tolerance)
        chosen = np.zeros((len(found.chosen), len(self._study.problem.actions)), dtype=bool)
        chosen[:, self._columns] = found.chosen
        found = self._study.problem.found(chosen, found.losses)
        cost = found.standing.cost.tolist()
        order = sorted(range(len(cost)), key=lambda row: (cost[row], (~chosen[row]).tobytes()))
        return found.take(np.array(order, dtype=np.int64))

    def _named_groups(self) -> tuple[tuple[str, ...], ...]:
        actions, searched = self._study.problem.actions, self.search.problem.actions
        groups = [tuple(searched[action] for action in group) for group in self._groups]
        groups += [(action,) for action in set(actions) - set(searched)]
        return tuple(sorted(groups, key=lambda group: natural_key(group[0])))
