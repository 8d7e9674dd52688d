"""The public function `sweep`: solving a case over a grid of values, and comparing the results.

A *point* is one combination of the values, and an *axis* is one key with its values. A *plan* is a
portfolio that is the best choice at some point. A sweep passes over the points twice: it solves
each, and then finds the *regret* there of the plans that are the best only elsewhere.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from fortify.api.answers import Answer, output_of
from fortify.api.clock import Clock, Cutoff, clock_for
from fortify.api.loading import (
    Amount,
    AnyCase,
    Overrides,
    load,
    refusal,
    source_of,
    texts,
    whole_number,
)
from fortify.api.solver import Solver, checked_options, reason_for, solve
from fortify.api.spreading import gains_by_spreading, spreading
from fortify.case.command_line import grid_overrides, read_grid
from fortify.case.findings import InputError
from fortify.case.python_values import yaml_value
from fortify.decisions.shortened_result import seconds_to_hand_in
from fortify.decisions.sweep import compare_points, idle_keys
from fortify.decisions.sweep_plans import Regrets, best_first, distinct_plans, regrets_at
from fortify.model.case import Case, Source
from fortify.model.decisions.sweep import Axis, Sweep, SweptPlan, counts_money
from fortify.model.errors import LimitError, Location, TimeLimitError, Work
from fortify.model.options import Options, Progress
from fortify.model.result import AnalysisResult
from fortify.text.phrases import quoted
from fortify.workers import ClusterError, WorkerError, Workers, open_workers

Task = TypeVar("Task")
Value = TypeVar("Value")
Results = Sequence[AnalysisResult]
"""The result of each analysis at one point, or that of one analysis at each point."""

_FALLBACK_DIVISOR = 10
"""If there is no time to compare all the points that were solved, one in this many is kept."""


def sweep(
    case: AnyCase,
    vary: Mapping[str, object] | Sequence[str],
    options: Options | None = None,
    progress: Callable[[Progress], None] | None = None,
    *,
    jobs: int | Workers = 1,
    overrides: Overrides = (),
    analyses: Sequence[str] = (),
    budget: Amount | None = None,
    budgets: Iterable[Amount] | None = None,
    folder: str | os.PathLike[str] | None = None,
) -> Answer[Sweep]:
    """Solve a case at every combination of some values, as `fortify sweep` does.

    The answer says which portfolios and core indices hold throughout. It names each plan that is
    the best for some values, and recommends the one whose worst regret is least.

    Args:
        case: A `Case`, or anything that `load_case` takes. It is loaded again for each point.
        vary: The values of each key path, as in `{"budget": [2, 3]}`. Values may also be one text
            such as "0.01:0.05:0.01", and the whole may be a list of texts as `--vary` takes them.
        options: How to solve the case. Its `time_limit` covers the whole sweep.
        progress: A function that is called with a `Progress` after each point.
        jobs: The number of processes to work in. A script that asks for several must keep its
            work under `if __name__ == "__main__":`. The command passes its open workers instead.
        overrides: As in `load_case`.
        analyses: As in `load_case`.
        budget: As in `load_case`.
        budgets: As in `load_case`.
        folder: As in `load_case`.

    Returns:
        A `Sweep` for each analysis, and the tables "sweep", "sweep_plans", "sweep_portfolios" and
        "sweep_core_index".

    Raises:
        CaseError: A value is not allowed, or a key changes nothing. No point is solved then.
        LimitError: The time limit was reached while the points were being loaded.

    Examples:
        >>> vary = {"network.nodes.V2.failure_probability": [0.005, 0.02, 0.03]}
        >>> swept = fortify.sweep("starter.yaml", vary, budget=1)["main"]
        >>> [(plan.actions, plan.points) for plan in swept.plans]
        [(('V2',), (1, 2)), (('V1',), (0,))]
        >>> swept.recommended.name, round(swept.recommended.regret, 4)
        ('Plan 1', 0.0025)
    """
    options = checked_options(options)
    clock, axes = clock_for(options.time_limit), _axes(vary)
    source = source_of(case, overrides, analyses, budget, budgets, folder)
    cases = clock.within(Work.LOADING, partial(_load_points, source, axes))
    idle = clock.within(Work.LOADING, partial(_idle, cases, axes))
    sweeper = _Sweeper(options, progress, clock)
    with ExitStack() as stack:
        if not isinstance(jobs, Workers):
            jobs = stack.enter_context(open_workers(whole_number(jobs, "jobs", 1)))
        sweeper.share_out(cases, jobs)
    points = sweeper.points
    if sweeper.lost and not any(found.complete for point in points for found in point):
        raise sweeper.lost
    warnings = tuple(dict.fromkeys(warning for one in cases for warning in one.warnings))

    def compared() -> Answer[Sweep]:
        """Compare the points. The output is made here too, as a fallback must leave it time."""
        sweeps = (
            replace(sweeper.compare(results), axes=tuple(axes), idle=tuple(idle[results[0].name]))
            for results in zip(*points, strict=True)
        )
        first = replace(cases[0], warnings=warnings)
        answer = Answer("sweep", first, options, tuple(sweeps), worker_error=sweeper.lost)
        output_of(answer)
        return answer

    try:
        return clock.within(Work.WRITING, compared, Cutoff.PRESENTING)
    except TimeLimitError as stop:
        kept = max(1, sum(point[0].complete for point in points) // _FALLBACK_DIVISOR)
        points[kept:] = (_unsolved(one, stop) for one in cases[kept:])
        sweeper.stop, sweeper.regrets = stop, {}
        return clock.within(Work.WRITING, compared, Cutoff.DEADLINE)


def _axes(vary: Mapping[str, object] | Sequence[str]) -> list[Axis]:
    """Read the argument `vary` as the axes of the grid."""

    def axis(key: str, values: object) -> Axis | str:
        """Return an axis whose values are listed, or else the text that `--vary` would get."""
        if isinstance(values, str):
            return f"{key}={values}"
        is_list = isinstance(values, Iterable) and not isinstance(values, Mapping)
        listed: Any = values if is_list else [values]
        return Axis(key, tuple(dict.fromkeys(yaml_value(one, Location(key)) for one in listed)))

    try:
        if isinstance(vary, Mapping):
            axes = read_grid([axis(str(key), values) for key, values in vary.items()])
        else:
            axes = read_grid(texts(vary))
    except InputError as error:
        raise refusal(error.message) from None
    if not (axes and all(one.values for one in axes)):
        raise refusal("vary needs a key and its values, as in {'budget': [2, 3]}.")
    return axes


def _load_points(source: Source, axes: Sequence[Axis]) -> list[Case]:
    """Load the case at every point, so that a bad value is refused before anything is solved."""
    varied = [axis.key.split(".") for axis in axes]
    if source.budget is not None and any(steps[-1] == "budget" for steps in varied):
        raise refusal("--budget would replace the budget that is varied. Leave it out.")
    if source.budgets is not None and any("budgets" in steps[-2:] for steps in varied):
        raise refusal("--budgets would replace the sums that are varied. Leave it out.")
    points = grid_overrides(axes)
    cases = [load(replace(source, overrides=(*source.overrides, *point))) for point in points]
    if len({tuple(analysis.name for analysis in case.analyses) for case in cases}) > 1:
        raise refusal("every point must have the same analyses. Vary what is in them.")
    return cases


def _idle(cases: Sequence[Case], axes: Sequence[Axis]) -> dict[str, list[str]]:
    """Return the varied keys that have no effect, by analysis. Refuse one that has none in any."""
    by_analysis = zip(*(case.analyses for case in cases), strict=True)
    idle = {points[0].name: idle_keys(points, axes) for points in by_analysis}
    for axis in axes:
        if all(axis.key in keys for keys in idle.values()):
            raise refusal(
                f"varying {axis.key} changes nothing in {quoted(idle)}. Its values may be equal, "
                "or hidden by more specific ones. To vary an analysis's own, write the key as "
                f"analyses.{next(iter(idle))}.KEY."
            )
    return idle


class _Trial(NamedTuple):
    """The plans that are to be tried at a point, since they are not the best that was `found`."""

    point: int
    found: AnalysisResult
    plans: Sequence[SweptPlan]
    in_money: bool


class _Sweeper:
    """Makes the two passes over the points, under one time limit.

    `points` gets the results, and `regrets` those of the trials, by analysis and point. `stop` says
    why a pass ended early, and `lost` is the error of workers that failed.
    """

    def __init__(
        self, options: Options, progress: Callable[[Progress], None] | None, clock: Clock
    ) -> None:
        self.points: list[Results] = []
        self.regrets: dict[str, dict[int, Regrets]] = {}
        self.stop: str | LimitError | None = None
        self.lost: ClusterError | WorkerError | None = None
        self._options, self._progress, self._clock = options, progress, copy(clock)

    def share_out(self, cases: Sequence[Case], workers: Workers) -> None:
        """Give the workers whole points, or else outages, which the points mostly share."""
        analyses = [analysis for case in cases for analysis in case.analyses]
        by_outage = gains_by_spreading(analyses, self._options, workers)
        here = Workers()
        try:
            with spreading(workers if by_outage else here):
                self._solve(cases, here if by_outage else workers)
                self._try_plans(here if by_outage else workers)
        except (ClusterError, WorkerError) as error:
            if not self.points:
                raise
            self.stop, self.lost = self.stop or str(error), error

    def _solve(self, cases: Sequence[Case], workers: Workers) -> None:
        """Solve each point. One that is not reached gets empty results that say why."""
        solved: list[Results] = []

        def keep(point: Results) -> None:
            solved.append(point)
            portfolios = sum(len(found.classes) for found in point)
            self._clock.set_aside += seconds_to_hand_in(portfolios, objectives=0)

        self._map(workers, _solve_point, cases, _unsolved, keep, "point")
        if left := cases[len(solved) :]:
            why = self.stop or self._clock.stop(Work.SWEEPING)
            solved += (_unsolved(case, why) for case in left)
        self.points = solved

    def _try_plans(self, workers: Workers) -> None:
        """Find the regret of each plan at the points where another is the best."""
        trials = [trial for results in zip(*self.points, strict=True) for trial in _trials(results)]
        answers: list[Regrets | str] = []
        if not self.stop:
            self._map(workers, _try, trials, lambda _, why: why, answers.append, "comparison")
        for trial, regrets in zip(trials, answers, strict=False):
            if isinstance(regrets, str):
                self.stop = regrets
            else:
                self.regrets.setdefault(trial.found.name, {})[trial.point] = regrets

    def compare(self, results: Results) -> Sweep:
        """Compare the points of one analysis. Its plans are judged only if no trial is missing."""
        swept, plans = compare_points(results), distinct_plans(results)
        regrets = self.regrets.get(swept.name, {})
        if all(trial.point in regrets for trial in _trials(results)):
            return replace(swept, plans=tuple(best_first(plans, results, regrets)))
        why = self.stop or self._clock.stop(Work.DECIDING)
        return replace(swept, plans=tuple(plans), stopped=str(why))

    def _map(
        self,
        workers: Workers,
        work: Callable[[Options, tuple[Task, Clock]], Value],
        tasks: Sequence[Task],
        unfinished: Callable[[Task, str], Value],
        keep: Callable[[Value], None],
        noun: str,
    ) -> None:
        """Do the tasks and `keep` their values in order, until the work is stopped.

        `unfinished` gives the value of a task whose worker gave none. The progress calls a task by
        the `noun`.
        """
        clock = self._clock

        def begun() -> Iterator[tuple[Task, Clock]]:
            """Yield each task with a copy of the clock, until the time limit is reached."""
            with suppress(TimeLimitError):
                for task in tasks:
                    clock.check()
                    yield task, copy(clock)

        do = partial(work, self._options)
        coming = workers.map(do, begun(), lambda task, why: unfinished(task[0], why))
        wait = partial(clock.within, Work.GATHERING, partial(next, coming, None), Cutoff.PRESENTING)
        try:
            for done, value in enumerate(iter(wait, None), 1):
                keep(value)
                if self._progress:
                    place = f"{noun} {done} of {len(tasks)}"
                    self._progress(Progress(place, "searching", done / len(tasks)))
        except TimeLimitError as stop:
            self.stop = stop
        except KeyboardInterrupt:
            self.stop = workers.why_ended
        except ClusterError as error:
            self.stop, self.lost = workers.why_ended, error


def _trials(results: Results) -> Iterator[_Trial]:
    """Yield a trial for each point of one analysis at which some plan is not the best."""
    plans, in_money = distinct_plans(results), counts_money(results)
    best_at = [set(plan.points) for plan in plans]
    for point in sorted(set().union(*best_at)):
        if others := [plan for plan, at in zip(plans, best_at, strict=True) if point not in at]:
            yield _Trial(point, results[point], others, in_money)


def _solve_point(options: Options, task: tuple[Case, Clock]) -> Results:
    """Solve one point on the sweep's clock, which travels with the task."""
    case, clock = task
    return clock.share(solve, case, options).analyses


def _try(options: Options, task: tuple[_Trial, Clock]) -> Regrets | str:
    """Return the regrets of a trial's plans, or else the reason why the work was stopped."""
    (_, found, plans, in_money), clock = task
    clock.begin(Work.DECIDING)
    try:
        study = clock.share(Solver, options, None).study(found.analysis)
        # After the limit, the study may be a quick estimate that stands in for the compiled one.
        clock.check()
        return clock.within(Work.DECIDING, partial(regrets_at, study, found, plans, in_money))
    except (LimitError, MemoryError, KeyboardInterrupt) as stop:
        return reason_for(stop)


def _unsolved(case: Case, reason: str | LimitError) -> Results:
    """Return an empty, incomplete result for each analysis of a point that was not solved."""
    why = str(reason)
    work = reason.work if isinstance(reason, TimeLimitError) else None
    return [
        AnalysisResult(one, (), (), (), None, stopped=why, timed_out=work) for one in case.analyses
    ]
