"""The search for the cost-efficient portfolios: by branching, by layers, or by a race of both.

*Effort* is counted work in rough microseconds. The *gap* is the share of loss by which a portfolio
not yet found can be better, and the *tolerance* is the gap that the user accepts.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from fortify.model.errors import LimitError
from fortify.model.options import Bound
from fortify.reliability.interface import Sharing, Tick
from fortify.search.branching.search import BranchingSearch
from fortify.search.frontier import EvaluatedPortfolios, Frontier, check_count, efficient
from fortify.search.problem import Problem
from fortify.search.race import DroppedOutError, Runner, Task, race

_HEAD_START = 150_000
"""Branching runs alone for about the effort that it takes to set up the layered search."""
_HEAD_START_PER_COMPONENT = 3500
"""Setting up takes this much more for each component."""
_HEAD_START_PER_NODE = 30
"""It also takes this much more for each node of the diagrams."""
_BRANCHING_SHARE = 0.15
"""After that, branching gets this much effort for each unit that the layered search gets."""
_LATE = 5_000_000
"""Once the layered search has spent this much effort, branching is unlikely to win."""
_LATE_SHARE = 0.04
"""From then on, branching gets only this share."""
_HEAD_START_IF_LOOSE = 600_000
"""Where its bounds are loose, branching wins at once or not at all, and gets at most this start."""
_LATE_IF_LOOSE = 500_000
"""It is then also late much sooner."""
_MANY_ACTIONS = 20
"""A budget is large if it buys more than this many actions at their median price."""
_MANY_PRICES = 20
"""Actions are unlike each other if they have more than this many different prices."""
_LARGE_PROBABILITY = 0.2
"""Failures are common if most components have a probability above this."""
_EXACT_EFFORT = 1_500_000
"""A tolerance is put to use only after this much effort.

A search that ends sooner has the exact list and hands in a part of it, so that the tolerance cannot
make the list longer.
"""


class Engine(Protocol):
    """What the branching search and the layered search both offer."""

    @property
    def bound(self) -> Bound: ...

    @property
    def best(self) -> EvaluatedPortfolios: ...

    def gap(self) -> float | None: ...

    def allow(self, tolerance: float) -> None: ...


def _has_loose_bounds(problem: Problem) -> bool:
    """Whether the budget is large, and either the actions are unlike or failures are common."""
    prices = sorted(problem.costs.of_action.tolist())
    if len(prices) <= _MANY_ACTIONS:
        return False
    if problem.costs.budget <= _MANY_ACTIONS * prices[len(prices) // 2]:
        return False
    nothing = np.zeros((1, len(prices)), dtype=bool)
    probabilities = problem.probabilities(nothing)
    are_common = 2 * np.count_nonzero(probabilities > _LARGE_PROBABILITY) > probabilities.size
    return len(set(prices)) > _MANY_PRICES or bool(are_common)


class Search:
    """Finds one portfolio of each class of cost-efficient ones.

    A *class* is the portfolios that differ only by swapping interchangeable actions, which `groups`
    lists. After `run`, `bound` names the method that finished. If an exception cuts `run` short,
    `best` gives the best found so far.

    Without `sharing`, only branching is possible.
    """

    def __init__(
        self,
        problem: Problem,
        groups: Sequence[Sequence[int]],
        bound: Bound,
        tolerance: float = 0.0,
        sharing: Sharing | None = None,
    ) -> None:
        self.problem, self.bound = problem, bound
        self._groups = groups
        self._tolerance = tolerance
        self._sharing = sharing
        # This is the answer, if `run` had to thin it.
        self._final: EvaluatedPortfolios | None = None
        # This is the tolerance that the searches may use so far. See `_EXACT_EFFORT`.
        self._allowed = 0.0
        # These are the searches under way, or the winner alone, and the progress of each.
        self._searches: list[Engine] = []
        self._done: dict[Bound, float] = {}

    @property
    def kept(self) -> int:
        """Roughly how many portfolios `best` would give, without the work of merging them."""
        return max((len(search.best.chosen) for search in self._searches), default=0)

    def run(self, tick: Tick) -> None:
        """Search until nothing is left that could be efficient."""
        for _ in self.task(tick):
            pass

    def task(self, tick: Tick) -> Task[None]:
        """Do what `run` does, in pieces."""
        spent = 0.0
        for effort in self._task(tick):
            spent += effort
            if spent > _EXACT_EFFORT and self._allowed < self._tolerance:
                self._allowed = self._tolerance
                for search in self._searches:
                    search.allow(self._allowed)
            yield effort
        if self._tolerance:
            # What the search has left of the tolerance goes to making the list shorter.
            left = (1 + self._tolerance) / (1 + (self.gap() or 0)) - 1
            few = Frontier(self.problem.nothing(), max(left, 0))
            few.offer(self.best())
            self._final = few.found
        check_count(len(self.best().chosen))

    def best(self) -> EvaluatedPortfolios:
        """Return the feasible portfolios that nothing found so far dominates."""
        if self._final is not None:
            return self._final
        found = [search.best for search in self._searches if len(search.best.chosen)]
        if len(found) > 1:
            return efficient(EvaluatedPortfolios.plus(*found))
        return found[0] if found else self.problem.nothing()

    def gap(self) -> float | None:
        """Return the relative loss by which a portfolio not yet found can be better, if known.

        The layered search is asked first: it knows its gap already, and that is as a rule the
        smaller.
        """
        if self._final is not None:
            return self._tolerance
        gaps = (search.gap() for search in reversed(self._searches))
        return next((gap for gap in gaps if gap is not None), None)

    def _task(self, tick: Tick) -> Task[None]:
        """Run the search that `bound` asks for, or race both, and keep the one that finishes."""
        if self.bound == "layered":
            winner = yield from self._layered(tick)
        elif self.bound != "auto" or self._sharing is None:
            winner = yield from self._branching(tick)
        else:
            head_start = _HEAD_START + _HEAD_START_PER_NODE * self._sharing.size
            head_start += _HEAD_START_PER_COMPONENT * len(self.problem.reliability.components)
            late = _LATE
            if _has_loose_bounds(self.problem):
                head_start, late = min(head_start, _HEAD_START_IF_LOOSE), _LATE_IF_LOOSE
            layered = Runner(self._layered(tick))
            branching = Runner(
                self._branching(tick),
                lambda: _BRANCHING_SHARE if layered.spent < late else _LATE_SHARE,
                -head_start / _BRANCHING_SHARE,
            )
            winner = yield from race([branching, layered])
        self._searches, self.bound = [winner], winner.bound

    def _branching(self, tick: Tick) -> Task[Engine]:
        """Run the branching search to its end, and return it."""
        bound = "gain" if self.bound == "auto" else self.bound
        search = BranchingSearch(self.problem, self._groups, bound, self._allowed)
        self._searches.append(search)
        size = self._sharing.size if self._sharing else 0
        yield from search.task(self._reporter(search, tick), size)
        return search

    def _layered(self, tick: Tick) -> Task[Engine]:
        """Run the layered search to its end, and return it."""
        from fortify.search.layered.search import LayeredSearch

        assert self._sharing is not None
        search = LayeredSearch(self.problem, self._groups, self._sharing, ties=not self._tolerance)
        search.allow(self._allowed)
        self._searches.append(search)
        try:
            yield from search.task(self._reporter(search, tick))
        except DroppedOutError as error:
            # Once it has a proven answer, hand that in. Branching would take far longer.
            if search.gap() is None:
                raise
            raise LimitError(*error.args) from None
        return search

    def _reporter(self, search: Engine, tick: Tick) -> Tick:
        """Return a tick for one search, which reports the progress of whichever is furthest."""

        def report(done: float) -> None:
            self._done[search.bound] = done
            tick(max(self._done.values()))

        return report
