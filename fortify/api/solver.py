"""Solving a case: from its analyses to their results.

An *analysis* is one variant of a case, and is solved on its own. A *study* is one analysis,
compiled so that any portfolio can be evaluated. A *stop* is an early end, at a limit of time or
memory or by Ctrl-C. `clock.within` breaks a call off at a `Cutoff`, a set time after the limit. To
*confirm* an estimate is to repeat it on fresh states, which had no part in choosing the portfolios.
A `served` objective is the share of demand that reaches its *customers*, the nodes with a demand.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, TypeVar

from fortify.api.clock import Cutoff, clock_for
from fortify.api.loading import AnyCase, as_case, refusal
from fortify.api.results import Result
from fortify.api.search_run import SearchRun, customers, unmet_limits, with_feasible_counts
from fortify.api.spreading import command_spreader
from fortify.decisions.confirming import must_search_again
from fortify.decisions.shortened_result import FEW_PORTFOLIOS, most_budgets, seconds_to_write
from fortify.model.case import Analysis
from fortify.model.errors import INTERRUPTED, LimitError, TimeLimitError, Work
from fortify.model.ids import natural_key
from fortify.model.options import Options, Progress, Stage
from fortify.model.result import AnalysisResult, Group
from fortify.reliability.interface import Tick, Timing
from fortify.study.compiler import check_options
from fortify.study.methods import Resources
from fortify.study.study import Study

if TYPE_CHECKING:
    from fortify.reliability.states.interface import SolvedStates, Sparse, StateSolver

_SECONDS_TO_ESTIMATE = 2.5
"""About the least time in which a large network is estimated and searched."""
_LEAST_OVERTIME = 0.5
_MOST_OVERTIME = 2.6
"""An estimate takes what it lacks of that time from the reserve, within these bounds in seconds,
since without it there would be no answer at all."""

_Found = TypeVar("_Found")


def solve(
    case: AnyCase,
    options: Options | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the cost-efficient portfolios of every analysis of a case, as `fortify run` does.

    A limit of time or memory, or Ctrl-C, raises nothing. The result then holds the best that was
    found so far, and is not `complete`.

    Args:
        case: A `Case`, or anything that `load_case` takes.
        options: How to solve the case. By default, the answer is exact wherever it can be.
        progress: A function that is called now and then with a `Progress`.

    Returns:
        The result. Nothing is printed or written.

    Raises:
        CaseError: The options do not suit the case, or a `Custom` objective breaks its rules.

    Examples:
        >>> main = fortify.solve(fortify.load_case("starter.yaml", budget=2))["main"]
        >>> main.recommended(main.levels[-1]).actions
        ('V1', 'V2')
    """
    case, solver = as_case(case), Solver(checked_options(options), progress)
    started = solver.clock.seconds
    for analysis in case.analyses:
        check_options(analysis, solver.options)
    analyses = tuple(solver.explained(solver.solve(one)) for one in case.analyses)
    return Result(case, solver.options, analyses, solver.clock.seconds - started)


def checked_options(options: Options | None) -> Options:
    """Return the options that a public function was given, or else the defaults."""
    if not isinstance(options, Options | None):
        raise refusal(f"options must be a fortify.Options, not {options!r}.")
    return options or Options()


@lru_cache(maxsize=1)  # After a stop, a thousand analyses may be left with the same actions.
def _groups_of_one(actions: tuple[str, ...]) -> tuple[Group, ...]:
    """Put each action in a group of its own, as when none is known to be interchangeable."""
    return tuple((name,) for name in sorted(actions, key=natural_key))


def reason_for(stop: BaseException) -> str:
    """Return the words by which a result says why it is incomplete."""
    if isinstance(stop, KeyboardInterrupt):
        return INTERRUPTED
    return "memory ran out" if isinstance(stop, MemoryError) else str(stop)


class Solver:
    """Works on one analysis after another, under one time limit, compiling only what changes."""

    def __init__(self, options: Options, progress: Callable[[Progress], None] | None) -> None:
        self.options = options
        self.clock = clock_for(options.time_limit)
        self._outages = 0
        # Every report of progress also tells `_outages`, the states solved for the current study.
        self._progress = progress and (lambda now: progress(replace(now, outages=self._outages)))
        # The next study reuses what the latest one has compiled.
        self._latest: Study | None = None
        # This is the clock's reading when the current estimate began.
        self._estimating_since: float | None = None
        # This is the stop that made `auto` estimate instead of compile. The result reports it.
        self._cut_compiling: TimeLimitError | None = None
        self._resources = Resources(self._solve_batches, self._timing)

    def _solve_batches(
        self, solver: "StateSolver", batches: Sequence["Sparse"], with_flows: bool
    ) -> Iterator["SolvedStates"]:
        """Answer an estimate's states from the store, by workers or here, and count them."""
        from fortify.reliability.states.interface import solve_here
        from fortify.reliability.states.store import with_store

        for answer in with_store(command_spreader() or solve_here, solver, batches, with_flows):
            self._outages += answer.losses.shape[0]
            yield answer

    def tick(self, analysis: Analysis, stage: Stage) -> Tick:
        """Return the function by which a stage checks the clock and reports its progress."""
        return self.clock.tick(analysis.name, stage, self._progress)

    def study(self, analysis: Analysis) -> Study:
        """Compile an analysis. Raises LimitError at a limit of time or memory.

        If the time is up before there is anything to search, a quick estimate is made in overtime.
        """
        self._estimating_since = self._cut_compiling = None
        try:
            return self._study(analysis, self.options)
        except TimeLimitError as stop:
            if not self._may_estimate(analysis, stop.work):
                raise
            self._start_estimating()
            options = self.options
            if options.method == "auto":
                options, self._cut_compiling = replace(options, method="outages"), stop
            try:
                return self._study(analysis, options)
            except TimeLimitError:
                raise stop from None

    def _may_estimate(self, analysis: Analysis, stopped: Work | None) -> bool:
        """Whether an estimate can stand in, now that the time limit has stopped this work.

        It can if the stop came while the case was read, diagrams were compiled or outages were
        solved (`Work.SOLVING`). `auto` cannot switch if the layered search was asked for, or if
        `network.ranges` has failure probabilities that are given as ranges: both need decision
        diagrams.
        """
        was_preparing = stopped in (Work.LOADING, Work.COMPILING, Work.SOLVING)
        if self.options.method in ("outages", "sampling"):
            return was_preparing
        needs_diagrams = self.options.bound == "layered" or analysis.network.ranges
        return self.options.method == "auto" and was_preparing and not needs_diagrams

    def _timing(self) -> Timing:
        """Tell how much of its time the latest estimate has used, and how much it has left."""
        clock, since = self.clock, self._estimating_since
        share = clock.share_used(self._start_estimating() if since is None else since)
        return Timing(share, clock.left + clock.overtime)

    def _start_estimating(self) -> float:
        """Grant an estimate its overtime. Note and return the moment at which it starts."""
        lacking = _SECONDS_TO_ESTIMATE - self.clock.left
        self.clock.overtime = min(max(lacking, _LEAST_OVERTIME), _MOST_OVERTIME)
        self._estimating_since = self.clock.seconds
        return self._estimating_since

    def _study(self, analysis: Analysis, options: Options) -> Study:
        """Make the study within the time limit, and keep it for the next one to reuse."""
        clock = self.clock
        self._outages = 0
        tick = self.tick(analysis, "compiling")
        # If the time is up already, the message names reading or else the earlier analyses.
        if clock.work is not Work.LOADING:
            clock.begin(Work.WAITING)
        tick(0.0)
        make = partial(Study, analysis, options, tick, self._latest, clock.begin, self._resources)
        self._latest = clock.within(Work.COMPILING, make)
        return self._latest

    def solve(self, analysis: Analysis, study: Study | None = None) -> AnalysisResult:
        """Return the cost-efficient portfolios or, after a stop, the best found until then."""
        clock = self.clock
        started = clock.seconds
        groups = _groups_of_one(tuple(action.id for action in analysis.actions))
        method = "exact" if self.options.method == "auto" else self.options.method
        result = AnalysisResult(
            analysis, groups, (), (), None, bound=self.options.bound, method=method
        )
        run = None
        try:
            study = study or self.study(analysis)
            search_again = True
            while search_again:
                make = partial(SearchRun, study, self.options, self.tick(analysis, "compiling"))
                run = clock.within(Work.SEARCHING, make)
                tick = self._search_tick(analysis, run)
                clock.within(Work.SEARCHING, partial(run.search.run, tick))
                # Only losses from solved states have a confirmer, which may mend the study.
                search_again = study.confirmer is not None and clock.within(
                    Work.SEARCHING, partial(must_search_again, study, run.best(), tick)
                )
            assert run is not None
            whole = partial(run.whole_result, analysis)
            result = clock.within(Work.DECIDING, whole, needed=run.seconds_needed)
            if not result.classes:
                unmet = partial(unmet_limits, study, self.options, tick)
                result = replace(result, unmet=clock.within(Work.SEARCHING, unmet))
            if cut := self._cut_compiling:
                result = replace(result, stopped=str(cut), timed_out=cut.work)
            elif study.confirmer and study.confirmer.estimate.is_cut_short:
                reason = f"the time limit of {clock.limit:g} s cut the estimate short"
                result = replace(result, stopped=reason, timed_out=Work.COMPILING)
        except (LimitError, MemoryError, KeyboardInterrupt) as stop:
            if isinstance(stop, KeyboardInterrupt):
                clock.interrupted = True
            timed_out = stop.work if isinstance(stop, TimeLimitError) else None
            result = replace(result, stopped=reason_for(stop))
            if run:
                result = self._best_so_far(run, result, out_of_time=timed_out is not None)
            result = replace(result, timed_out=timed_out)
        # A gap is worked out on the estimate, and says nothing if much of that is missing.
        if run and study and study.confirmer and study.confirmer.estimate.is_cut_short:
            result = replace(result, gap=None)
        # Later analyses must leave the time to write this result.
        clock.set_aside += seconds_to_write(result)
        return replace(result, seconds=clock.seconds - started, tolerance=self.options.tolerance)

    def explained(self, found: AnalysisResult) -> AnalysisResult:
        """Add the worst outages and the customers to the latest result, unless a limit is first.

        Worst outages exist only if the losses come from solved states, as a `confirmer` shows. An
        objective has `shares` if it has customers.
        """
        study, clock = self._latest, self.clock
        if clock.interrupted or not (study and study.analysis.name == found.name):
            return found

        def in_time(work: Callable[[], _Found]) -> _Found:
            return clock.within(Work.DECIDING, work, Cutoff.COMPARING, clock.set_aside)

        try:
            if study.confirmer:
                from fortify.decisions.explanation import explanation

                found = replace(found, explanation=in_time(partial(explanation, study, found)))
            if any(one.shares for one in found.analysis.objectives):
                tick = self.tick(found.analysis, "searching")
                found = replace(found, customers=in_time(partial(customers, study, found, tick)))
        except KeyboardInterrupt:
            clock.interrupted = True
        except (LimitError, MemoryError):
            pass
        return found

    def _search_tick(self, analysis: Analysis, run: SearchRun) -> Tick:
        """Return a tick that stops the search early enough to hand in what it has found."""
        return self.clock.tick(
            analysis.name,
            "searching",
            self._progress,
            evaluated=lambda: run.evaluated,
            needed=lambda: run.seconds_needed,
        )

    def _best_so_far(
        self, run: SearchRun, empty: AnalysisResult, out_of_time: bool
    ) -> AnalysisResult:
        """Describe what a stopped search has found, as fully as time allows.

        `empty` has no portfolios and gives the reason for the stop. It is returned if there is
        no time for anything else.
        """
        analysis, reason, clock = empty.analysis, empty.stopped, self.clock
        shortened = partial(run.result, analysis, reason, most_budgets(len(analysis.actions)))
        shortest = partial(shortened, FEW_PORTFOLIOS)
        try:
            result = clock.with_fallback(
                Work.DECIDING,
                Cutoff.COMPARING,
                run.seconds_needed,
                whole=None if out_of_time else partial(run.result, analysis, reason),
                few_budgets=shortened,
                few_portfolios=partial(clock.within, Work.DECIDING, shortest, Cutoff.PRESENTING),
            )
        except TimeLimitError:
            return replace(empty, evaluated=run.evaluated)
        # The optimality gap and the feasible counts are left out if they would delay the files.
        needed = clock.set_aside + seconds_to_write(result)
        with suppress(TimeLimitError):
            gap = clock.within(Work.DECIDING, run.search.gap, Cutoff.COMPARING, needed)
            result = replace(result, gap=gap)
            count = partial(with_feasible_counts, result)
            result = clock.within(Work.DECIDING, count, Cutoff.COMPARING, needed)
        return result
