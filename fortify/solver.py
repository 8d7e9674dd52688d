"""Solving a case: from its analyses to their results."""

from collections.abc import Callable
from dataclasses import replace

from fortify.clock import Clock
from fortify.model.case import Analysis, Case
from fortify.model.errors import INTERRUPTED, LimitError
from fortify.model.ids import natural_key
from fortify.model.options import Options, Progress
from fortify.model.result import AnalysisResult, Result
from fortify.solution import Solution, unmet_limits
from fortify.study import Study, check_risk


def solve(
    case: Case,
    options: Options | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the cost-efficient portfolios of every analysis of a case.

    A limit of time or memory, or Ctrl-C, does not raise: the result then holds the best found
    so far and is not `complete`. Contradictory preferences or constraints raise CaseError.
    """
    solver = Solver(options or Options(), progress)
    for analysis in case.analyses:
        check_risk(analysis, solver.options)
    analyses = tuple(map(solver.solve, case.analyses))
    return Result(case, solver.options, analyses, solver.clock.seconds)


class Solver:
    """Works on one analysis after another, under one time limit, compiling only what changes."""

    def __init__(self, options: Options, progress: Callable[[Progress], None] | None) -> None:
        self.options = options
        self.clock = Clock(options.time_limit, progress)
        self._latest: Study | None = None

    def study(self, analysis: Analysis) -> Study:
        """The analysis made ready. Raises LimitError at a limit of time or memory."""
        tick = self.clock.tick(analysis.name, "compiling")
        tick(0.0)
        self._latest = Study(analysis, self.options, tick, self._latest)
        return self._latest

    def solve(self, analysis: Analysis) -> AnalysisResult:
        """The cost-efficient portfolios or, after a stop, the best found until then."""
        clock, started = self.clock, self.clock.seconds
        alone = tuple((name,) for name in sorted((a.id for a in analysis.actions), key=natural_key))
        result = AnalysisResult(analysis, alone, (), (), None, bound=self.options.bound)
        solution = None
        try:
            study = self.study(analysis)
            solution = Solution(study, self.options, clock.tick(analysis.name, "compiling"))
            tick = clock.tick(analysis.name, "searching", lambda: solution.evaluated)
            solution.search.run(tick)
            result = solution.result(analysis)
            if not result.classes:
                result = replace(result, unmet=unmet_limits(study, self.options, tick))
        except (LimitError, MemoryError, KeyboardInterrupt) as stop:
            clock.interrupted |= isinstance(stop, KeyboardInterrupt)
            if solution:
                result = replace(solution.result(analysis), gap=solution.search.gap())
            reason = {KeyboardInterrupt: INTERRUPTED, MemoryError: "memory ran out"}
            result = replace(result, stopped=reason.get(type(stop), str(stop)))
        return replace(result, seconds=clock.seconds - started)
