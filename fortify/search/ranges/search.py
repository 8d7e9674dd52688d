"""The search where probabilities have ranges: an exact pass, and coarse passes that prove a gap.

The *box* is all combinations of the probabilities in their ranges. A *state* is a partial
portfolio, and a *pass* decides the components in turn. *Effort* is counted work in rough
microseconds. A coarse pass drops a state if another comes within a share of its loss, the *slack*.
See "Ranges of probabilities" in docs/method.md.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fortify.model.options import Bound
from fortify.reliability.interface import Tick
from fortify.search.branching.search import least_standings
from fortify.search.dominance import DominanceIndex, ranks
from fortify.search.frontier import EvaluatedPortfolios, check_count
from fortify.search.race import DroppedOutError, Runner, Task, race
from fortify.search.ranges.box import ProbabilityBox
from fortify.search.ranges.comparison import compared
from fortify.search.ranges.states import States, Steps
from fortify.search.search import Search

_GROWTH = 1.5
"""The exact pass compares all its states again when their number has grown by this factor."""
_STEPS_TO_BOUND = 4
"""It looks for finished states at most once in this many steps, as that costs about one step."""
_FIRST_WIDTH = 128
"""The first coarse pass keeps this many states."""
_WIDENING = 4
"""Each later one keeps this many times more."""
_EXACT_WIDTHS = 8
"""A coarse pass starts when the exact pass has this many times its width."""
_FIRST_AIM = 0.02
"""The first coarse pass starts with slacks that would add up to this gap."""
_NEXT_AIM = 0.1
"""A later one aims at this share of the gap so far."""
_EXACT_EFFORT = 1_500_000
"""The exact pass runs alone for this much effort, which is enough for most small cases."""
_HEAD_START = 1_000_000
"""The search at the upper ends gets this much effort before the passes start."""
_SHARE_WITH_GAP = 0.5
"""Until that search ends, the passes get this share of its effort if they have a gap, or else 1."""

# A model of the effort. A visit is one to a node or a pair of nodes, in C.
_EFFORT_OF_A_STEP = 3000
_EFFORT_OF_A_STATE = 20
_EFFORT_OF_A_VISIT = 0.003


class RangeSearch:
    """Finds one portfolio of each class that is efficient over the box. It offers what Search does.

    A *class* is the portfolios that differ only by swapping interchangeable actions, which `groups`
    lists. `at_upper_ends` is the search of the same problem without ranges. It is far quicker, and
    gives a stopped run the best portfolios for the reliabilities that are reported.
    """

    def __init__(
        self,
        at_upper_ends: Search,
        box: ProbabilityBox,
        groups: Sequence[Sequence[int]],
        tolerance: float,
    ) -> None:
        self.problem = at_upper_ends.problem
        self.bound: Bound = "layered"
        self._at_upper_ends, self._box = at_upper_ends, box
        self._groups, self._tolerance = groups, tolerance
        # These are the portfolios of the coarse pass with the least gap so far, and that gap.
        self._coarse = self.problem.nothing()
        self._gap: float | None = None
        # This is the answer, once `run` has ended.
        self._final: EvaluatedPortfolios | None = None
        # These are the share of its steps that the exact pass has done, and all passes' effort.
        self._done = self._effort = 0.0

    @property
    def kept(self) -> int:
        """Roughly how many portfolios `best` would give, without the work of merging them."""
        if self._final is not None:
            return len(self._final.chosen)
        return self._at_upper_ends.kept + len(self._coarse.chosen)

    def run(self, tick: Tick) -> None:
        """Search until nothing is left that could be efficient, or is beyond the tolerance."""

        def report(_: float) -> None:
            tick(self._done)

        upper_ends = Runner(self._search_upper_ends(report), spent=-_HEAD_START)
        passes = Runner(self._passes(report), lambda: 1 if self._gap is None else _SHARE_WITH_GAP)
        for _ in race([upper_ends, passes]):
            pass

    def best(self) -> EvaluatedPortfolios:
        """Return the answer or, after a stop, the best portfolios that were found."""
        return self._merged if self._final is None else self._final

    def gap(self) -> float | None:
        """Return the share of loss by which a portfolio that `best` lacks can be better, if known.

        For every feasible portfolio, `best` has one that costs no more and loses at most that much
        more, for all weights and throughout the box.
        """
        if self._final is not None:
            return self._tolerance
        # A rough gap needs no coarse pass: the portfolios in hand lose most at the upper ends, and
        # any other loses at least its bound at the lower ends.
        least = least_standings(self.problem.at(self.problem.effects.least), self._groups)
        gaps = self._gap, DominanceIndex(self.best().standing).gap_to(least)
        return min((gap for gap in gaps if gap is not None), default=None)

    @cached_property
    def _merged(self) -> EvaluatedPortfolios:
        """What a stopped run has found, without the portfolios that are proved to be dominated."""
        found = self._at_upper_ends.best()
        if self._gap is None:
            return found
        found = found.plus(self._coarse)
        _, distinct = np.unique(np.packbits(found.chosen, axis=1), axis=0, return_index=True)
        found = _by_cost(found.take(distinct))
        # Time is short, so only those that are beaten at the upper ends are tested over the box.
        tested = DominanceIndex(found.standing).beat(found.standing)
        comparison, cost = compared(self._box, self.problem, found, lambda _: None)
        return found.take(comparison.sure_rivals(cost, tested=tested) < 0)

    def _search_upper_ends(self, tick: Tick) -> Task[None]:
        """Run the search at the upper ends, which then leaves the race without winning it."""
        yield from self._at_upper_ends.task(tick)
        raise DroppedOutError("the search at the upper ends has finished")

    def _passes(self, tick: Tick) -> Task[None]:
        """Run the exact pass, and a wider coarse pass from its states each time they multiply.

        Coarse passes thus get most of the time if the exact one is hopeless, and otherwise little.
        """
        steps = Steps(self._box, self.problem, self._groups, tick)
        states, width = steps.start(), _FIRST_WIDTH
        # This is the least number of states since all were last compared.
        fewest = 1
        # This is the first step at which finished states may next be looked for.
        next_bounding = 0
        while states.done < steps.count:
            self._done = states.done / steps.count
            while self._effort > _EXACT_EFFORT and states.size > _EXACT_WIDTHS * width:
                yield from self._coarse_pass(steps, states, width)
                width *= _WIDENING
                if self._gap is not None and self._gap < self._tolerance:
                    left = (1 + self._tolerance) / (1 + self._gap) - 1
                    self._final = self._thinned(self._coarse, left, tick)
                    return
            visits, before = self._box.visits.item(), states.size
            states = steps.extended(states)
            size, compare_all = states.size, before >= _GROWTH * fewest
            if states.done < steps.count:  # The exact comparison follows the last step.
                states = steps.undominated(states, compare_all)
            fewest = states.size if compare_all else min(fewest, states.size)
            # States that have stopped multiplying may be past all the actions that matter.
            if size > before >= states.size and states.done >= next_bounding:
                states, next_bounding = steps.with_finished(states), states.done + _STEPS_TO_BOUND
            yield self._count_effort(size, visits)
        self._final = self._efficient_among(steps.portfolios(states), tick)

    def _coarse_pass(self, steps: Steps, states: States, width: int) -> Task[None]:
        """Complete the states, keeping `width` at each step. Note the result and its gap."""
        # A finished state could not stand for the extensions of those that it replaces.
        states = states._replace(finished=np.zeros_like(states.finished))
        aim = _FIRST_AIM if self._gap is None else _NEXT_AIM * self._gap
        slack = aim / (steps.count - states.done)
        while True:
            visits, size = self._box.visits.item(), states.size
            # A step starts from half the slack that the one before it needed.
            if (thinned := steps.thinned(states, width, slack / 2)) is None:
                return
            states, slack = thinned
            yield self._count_effort(size, visits)
            if states.done == steps.count:
                break
            states = steps.extended(states)
        gap = float(states.gap.max(initial=0))
        if self._gap is None or gap < self._gap:
            self._coarse, self._gap = steps.portfolios(states), gap

    def _count_effort(self, states: int, visits_before: int) -> float:
        """Add up and return the effort of a step with so many states."""
        visits: int = self._box.visits.item() - visits_before
        effort = _EFFORT_OF_A_STEP + _EFFORT_OF_A_STATE * states + _EFFORT_OF_A_VISIT * visits
        self._effort += effort
        return effort

    def _efficient_among(self, found: EvaluatedPortfolios, tick: Tick) -> EvaluatedPortfolios:
        """Compare whole portfolios exactly, and return those that no other beats."""
        found = _by_cost(found)
        comparison, cost = compared(self._box, self.problem, found, tick)
        found = found.take(~comparison.beaten(cost))
        if self._tolerance:
            # Choosing among the efficient ones alone means that the list cannot get longer.
            found = self._thinned(found, self._tolerance, tick)
        check_count(len(found.chosen))
        return found

    def _thinned(self, found: EvaluatedPortfolios, slack: float, tick: Tick) -> EvaluatedPortfolios:
        """Drop each portfolio that a kept one is proved to come within a slack of."""
        found = _by_cost(found)
        comparison, cost = compared(self._box, self.problem, found, tick)
        return found.take(comparison.sure_rivals(cost, slack=slack) < 0)


def _by_cost(found: EvaluatedPortfolios) -> EvaluatedPortfolios:
    """Sort portfolios by cost, and those of equal cost by their loss at the upper ends."""
    cost, performance, _ = found.standing
    return found.take(np.lexsort((performance.sum(axis=(1, 2)), ranks(cost))))
