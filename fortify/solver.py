"""Solving a case: from its analyses to their results."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from fortify.model.case import Analysis, Case
from fortify.model.errors import LimitError
from fortify.model.ids import natural_key
from fortify.model.options import Options, Progress
from fortify.model.result import AnalysisResult, Result
from fortify.reliability.interface import Tick
from fortify.solution import Solution, unmet_limits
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
        solution = None
        try:
            compiling = self._tick(analysis, "compiling", lambda: 0)
            compiling(0.0)
            self._study = study = Study(analysis, self.options, compiling, self._study)
            solution = Solution(study, self.options, compiling)
            searching = self._tick(analysis, "searching", lambda: solution.evaluated)
            solution.search.run(searching)
            result = solution.result(analysis)
            if not result.classes:
                result = replace(result, unmet=unmet_limits(study, self.options, searching))
        except (LimitError, MemoryError, KeyboardInterrupt) as stop:
            self._interrupted |= isinstance(stop, KeyboardInterrupt)
            if solution:
                result = replace(solution.result(analysis), gap=solution.search.gap())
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
