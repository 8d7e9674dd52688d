"""The search on a polynomial, which stays fast with thousands of actions.

A local search finds good portfolios. Screening then drops the actions and the costs that cannot
improve on them, and the branching search settles what is left. On an estimate each stage has a
limit of effort, and what they leave unproven is reported as a gap. See "The search on an estimate"
in docs/method.md.
"""

from collections.abc import Sequence
from itertools import takewhile
from math import floor, inf, prod

import numpy as np

from fortify.model.arrays import BoolArray, IntArray
from fortify.model.options import Bound
from fortify.reliability.interface import Tick, tick_within
from fortify.search.branching.search import SMALL_TREE, BranchingSearch
from fortify.search.dominance import DominanceIndex
from fortify.search.frontier import EvaluatedPortfolios, Frontier, check_count, efficient
from fortify.search.polynomial.local import LocalSearch, promise_of
from fortify.search.polynomial.problem import PolynomialProblem
from fortify.search.polynomial.screening import Screening
from fortify.search.polynomial.simulated import SimulatedSearch, Simulation
from fortify.search.race import Task

# The limits of effort of each stage, in rough microseconds. See `race.Task`.
_LOCAL_EFFORT = 1_500_000
_SCREENING_EFFORT = 1_500_000
_BRANCHING_EFFORT = 2_000_000
_LOCAL_EFFORT_OF_AN_ACTION = 2000
"""With few actions a proof is likely, so the local search first gets only so much for each. It gets
the rest of its effort if the proof fails."""

_MOST_BRANCHED = 1000
"""If screening leaves more actions of an estimate, branching would settle nothing in its time."""
_MOST_PROVEN = 1000
"""An estimate's list is thinned if it is longer, since each portfolio has to be confirmed."""
_MOST_UNPROVEN = 200
"""A list that is not proven complete anyway is thinned to about this length."""
_FINEST_THINNING = 1e-4
_THINNING_STEP = 2
_TOLERANCE_FOR_THINNING = 0.5
"""This share of a tolerance makes the list short, and the rest makes it easier to prove."""


class PolynomialSearch:
    """Finds cost-efficient portfolios, and offers what `Search` does.

    Unless it `must_finish`, it ends after a counted effort. `is_exhaustive` then tells whether it
    has proven that its list lacks nothing, within the tolerance. If there is a `simulation`, that
    has the last word on the portfolios that were found and on their near rivals.
    """

    bound: Bound = "gain"

    def __init__(
        self,
        problem: PolynomialProblem,
        groups: Sequence[Sequence[int]],
        tolerance: float,
        must_finish: bool,
        simulation: Simulation | None = None,
    ) -> None:
        """Set up the local search. The later stages are set up by `run`.

        `groups` lists the interchangeable actions. `_promise` is each action's return on cost
        alone, by which `part` orders the components for close bounds. `_whole` is the problem so
        ordered, with its outputs summed into the criteria if those are fewer.
        """
        self.problem, self._groups, self._tolerance = problem, groups, tolerance
        self._must_finish, self._simulation = must_finish, simulation
        self.is_exhaustive = False
        self._promise = promise_of(problem)
        every_action = np.arange(len(problem.actions))
        self._whole = problem.part(every_action, problem.costs.budget, self._promise)
        named = {floor(amount / problem.costs.unit) for amount in problem.analysis.budgets}
        whole_budget = problem.costs.budget
        self._budgets = [*sorted(one for one in named if one < whole_budget), whole_budget]
        self._local = LocalSearch(self._whole, groups, self._budgets)
        # These are the local search's portfolios, once screening has begun to use them.
        self._known: EvaluatedPortfolios | None = None
        self._screening: Screening | None = None
        self._branching: BranchingSearch | None = None
        # Branching may work on fewer actions. These are their numbers in the whole problem.
        self._branched_actions = every_action
        # `_hand_in` sets the final list and its gap.
        self._final: EvaluatedPortfolios | None = None
        self._gap: float | None = None

    @property
    def kept(self) -> int:
        """About how many portfolios `best` gives."""
        if self._final is not None:
            return len(self._final.chosen)
        found = self._branching.best if self._branching else self._local.frontier.found
        return len(found.chosen)

    def run(self, tick: Tick) -> None:
        """Search until nothing is left that could be efficient, or the effort is spent."""
        is_small = prod(len(group) + 1 for group in self._groups) <= SMALL_TREE
        # A small tree is searched without the tolerance, which leaves all of that for thinning.
        tolerance = 0.0 if is_small else self._tolerance
        local, whole = self._local, self._whole
        improving = local.task()
        early_effort = min(_LOCAL_EFFORT_OF_AN_ACTION * len(whole.actions), _LOCAL_EFFORT)
        if is_small:
            self._branching = BranchingSearch(whole, self._groups, "gain", 0.0)
        else:
            self._spend(local.greedy(), inf, tick_within(tick, 0, 0), whole)
            self._spend(improving, early_effort, tick_within(tick, 0, 0.3), whole)
            self._narrow_down(tick)
        finished = self._screening is not None and not self._screening.is_open.any()
        if self._branching:
            limit = inf if is_small or self._must_finish else _BRANCHING_EFFORT
            size = self._branching_problem.multiplications
            task = self._branching.task(tick_within(tick, 0.6, 0.4), size)
            finished = self._spend(task, limit, lambda _: None, self._branching_problem)
        # The proof has failed, so the local search gets the rest of its effort.
        if not finished and early_effort < _LOCAL_EFFORT:
            local.frontier.offer(self._found())
            self._spend(improving, _LOCAL_EFFORT - early_effort, tick_within(tick, 1, 0), whole)
            self._known = local.frontier.feasible
        self._hand_in(finished, tolerance)
        if self._simulation:
            search = SimulatedSearch(self.problem, self._groups, self._budgets, self._simulation)
            self._final = search.improved(self.best(), tick)

    def best(self) -> EvaluatedPortfolios:
        """Return the feasible portfolios that nothing found so far beats."""
        if self._final is not None:
            return self._final
        return self._in_own_outputs(self._found())

    def gap(self) -> float | None:
        """Return the relative loss by which a portfolio not listed can be better, if known."""
        if self._final is not None:
            return self._gap
        return self._open_gap(self._found())

    @property
    def _branching_problem(self) -> PolynomialProblem:
        assert self._branching is not None
        assert isinstance(self._branching.problem, PolynomialProblem)
        return self._branching.problem

    def _narrow_down(self, tick: Tick) -> None:
        """Screen by what the local search found, and set up branching for what is left open."""
        whole, local = self._whole, self._local
        known = self._thinned(local.frontier.feasible, _TOLERANCE_FOR_THINNING * self._tolerance)
        self._known = known
        self._screening = screening = Screening(whole, known, self._tolerance)
        limit = inf if self._must_finish else _SCREENING_EFFORT
        self._spend(screening.task(), limit, tick_within(tick, 0.3, 0.3), whole)
        if not screening.is_open.any():
            return

        needed = screening.needs[screening.is_open].any(axis=0)
        if needed.sum() > _MOST_BRANCHED and not self._must_finish:
            return
        budget = screening.highest[screening.is_open].max()
        # Branching starts from the known portfolios, so it must have their actions too.
        rivals = known.chosen[known.standing.cost <= budget]
        needed |= rivals.any(axis=0)
        # A class is searched as the first actions of each group, so a group ends at its first gap.
        groups = [list(takewhile(needed.__getitem__, group)) for group in self._groups]
        actions = np.array(sorted(one for group in groups for one in group), dtype=np.int64)
        groups = [actions.searchsorted(group).tolist() for group in groups if group]
        part = whole.part(actions, int(budget), self._promise)
        branching = BranchingSearch(part, groups, "gain", self._tolerance)
        branching.start_from(part.evaluate(rivals[:, actions]))
        self._branching, self._branched_actions = branching, actions

    def _spend(self, task: Task[None], limit: float, tick: Tick, on: PolynomialProblem) -> bool:
        """Work on a task until it ends or has taken the effort. Return whether it has ended.

        The portfolios evaluated `on` a derived problem are added to the main problem's count.
        """
        spent = 0.0
        for effort in task:
            spent += effort
            self.problem.evaluated += on.evaluated
            on.evaluated = 0
            tick(min(spent / limit, 1))
            if spent > limit:
                return False
        return True

    def _found(self) -> EvaluatedPortfolios:
        """Return the efficient ones of all the portfolios so far, with the summed outputs."""
        found = self._local.frontier.feasible if self._known is None else self._known
        if self._branching is None:
            return found
        best = self._branching.best
        chosen = np.zeros((len(best.chosen), len(self.problem.actions)), dtype=bool)
        chosen[:, self._branched_actions] = best.chosen
        return efficient(found.plus(self._whole.found(chosen, best.losses)))

    def _open_gap(self, found: EvaluatedPortfolios) -> float | None:
        """Return the smaller of the gaps that the screening and the branching have proven."""
        gaps = [self._branching.gap()] if self._branching else []
        if self._screening:
            rivals = DominanceIndex(found.standing)
            gaps.append(rivals.gap_to(self._screening.ideals, self._tolerance))
        return min((gap for gap in gaps if gap is not None), default=None)

    def _hand_in(self, finished: bool, tolerance_used: float) -> None:
        """Settle the final list, how far it can be from complete, and whether that is proven."""
        found = self._found()
        gap = tolerance_used if finished else self._open_gap(found)
        proven = finished or (gap is not None and 0 < gap <= self._tolerance)
        # The gap and the thinning compound, so thinning gets what the gap leaves of the tolerance.
        thinning = max((1 + self._tolerance) / (1 + gap) - 1, 0) if gap is not None else 0.0
        listed = self._thinned(found, thinning)
        if self._must_finish:
            check_count(len(listed.chosen))
        elif len(listed.chosen) > (_MOST_PROVEN if proven else _MOST_UNPROVEN):
            proven = False
            listed, thinning = self._short_list(found)
        self.is_exhaustive = proven
        self._gap = None if gap is None else (1 + gap) * (1 + thinning) - 1
        self._final = self._in_own_outputs(listed)

    def _short_list(self, found: EvaluatedPortfolios) -> tuple[EvaluatedPortfolios, float]:
        """Return a list of sensible length, and the tolerance within which it stands for all."""
        most = _MOST_UNPROVEN + self._pinned(found).sum()
        # The coarse tolerances come first, since a short list is quick to make.
        thinning, listed = 1.0, self._thinned(found, 1.0)
        while thinning > _FINEST_THINNING:
            finer = self._thinned(found, thinning / _THINNING_STEP)
            if len(finer.chosen) > most:
                break
            thinning, listed = thinning / _THINNING_STEP, finer
        return listed, thinning

    def _thinned(self, found: EvaluatedPortfolios, tolerance: float) -> EvaluatedPortfolios:
        """Return few portfolios that come within the tolerance of all, with the pinned ones."""
        if not tolerance:
            return found
        kept = self._pinned(found)
        kept[Frontier(self._whole.nothing(), tolerance).offer(found)] = True
        return found.take(kept)

    def _pinned(self, found: EvaluatedPortfolios) -> BoolArray:
        """Flag the best portfolio in each direction at each of the budgets that are advised on.

        A *direction* is one of the weighted sums of the criteria that the local search follows.
        Thinning never drops a pinned portfolio.
        """
        pinned = np.zeros(len(found.chosen), dtype=bool)
        values = self._whole.criteria.values(found.losses) @ np.array(self._local.directions).T
        for budget in self._budgets:
            within: IntArray = np.flatnonzero(found.standing.cost <= budget)
            if len(within):
                pinned[within[values[within].argmin(axis=0)]] = True
        return pinned

    def _in_own_outputs(self, found: EvaluatedPortfolios) -> EvaluatedPortfolios:
        """Evaluate portfolios again, for the outputs that were summed into the criteria."""
        return efficient(self.problem.evaluate(found.chosen))
