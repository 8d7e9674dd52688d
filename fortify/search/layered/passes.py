"""The layered search as a whole: an exact pass, with ever finer ones beside it."""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import expm1, inf, log1p

from fortify.model.errors import LimitError
from fortify.model.options import Bound
from fortify.reliability.interface import Sharing, Tick
from fortify.search.frontier import Frontier, check_count, efficient
from fortify.search.layered.cuts import Cuts
from fortify.search.layered.layers import layers_of
from fortify.search.layered.portfolios import Portfolios
from fortify.search.layered.returns import Return, borne_out, likely_returns
from fortify.search.layered.states import Pass, run_pass
from fortify.search.layered.steps import steps_of
from fortify.search.problem import Problem
from fortify.search.race import DroppedOutError, Runner, Task, race

_FIRST_RATE = 1e-6
"""The slack for each unit of effort in the first pass, which takes next to no time."""
_HEAD_START = 30_000
_HARD_EFFORT, _HARD_GAP = 400_000, 0.015
"""When a pass takes this much and leaves this much, it pays to look for a better order."""


class LayeredSearch:
    """`best` holds the portfolios of the finest pass so far.

    A coarse pass gives each step a slack in proportion to its effort, which is the way to spend
    the least effort for a gap. The order that gets through it first is kept for the next passes.
    """

    bound: Bound = "layered"

    def __init__(
        self, problem: Problem, groups: Sequence[Sequence[int]], tolerance: float, sharing: Sharing
    ) -> None:
        self._problem, self._groups = problem, groups
        self._tolerance, self._sharing = tolerance, sharing
        self.best = problem.nothing()
        self._gap, self._done, self._exact_share = inf, 0.0, 0.5
        self._cuts: Cuts
        self._returns: list[Return] = []
        self._trusting = 3

    def gap(self) -> float | None:
        return None if self._gap == inf else self._gap

    def task(self, tick: Tick) -> Task[None]:
        def beat(_: float) -> None:
            tick(self._done)

        orders = self._orders(beat)
        self._cuts = next(orders)
        exact = Runner(self._exact(beat), lambda: self._exact_share, -_HEAD_START)
        yield from race([exact, Runner(self._ever_finer(orders, beat))])
        if self._tolerance:
            # What the passes have left of the tolerance goes to making the set smaller.
            left = expm1(log1p(self._tolerance) - log1p(self._gap))
            few = Frontier(self._problem.nothing(), max(left, 0))
            few.offer(self.best)
            self.best, self._gap = few.found, self._tolerance
        check_count(len(self.best.chosen))

    def _orders(self, tick: Tick) -> Iterator[Cuts]:
        """The diagram in one order after another, until one is beyond a limit."""
        problem, found = self._problem, False
        try:
            for diagram in self._sharing.diagrams(tick):
                layers = layers_of(diagram, problem.criteria, tick)
                components = [meaning for meaning in layers.meanings if isinstance(meaning, str)]
                yield Cuts(problem, layers, steps_of(problem, components, tick), tick)
                found = True
        except LimitError as error:
            tick(0.0)  # This raises again if it was the clock that stopped the work.
            if not found:
                raise DroppedOutError(*error.args) from None

    def _exact(self, tick: Tick) -> Task[None]:
        """A pass without slack. It starts again whenever a better order is found."""

        def report(done: float) -> None:
            self._done = done
            tick(done)

        while self._gap:
            way = self._cuts, self._returns
            task = run_pass(self._problem, self._cuts, 0.0, self._returns, report)
            try:
                while way == (self._cuts, self._returns):
                    yield next(task)
            except StopIteration as end:
                self._take(end.value, tick)

    def _ever_finer(self, orders: Iterator[Cuts], tick: Tick) -> Task[None]:
        rate, rivals, effort = _FIRST_RATE, list(islice(orders, 1)), 1.0
        while True:
            found = yield from self._fastest([self._cuts, *rivals], rate, tick)
            rivals = [one for one in (self._cuts, *rivals) if one is not found.cuts]
            self._cuts = found.cuts
            self._take(found, tick)
            if self._gap <= self._tolerance:
                return
            self._expect(likely_returns(self._problem.costs, self.best.standing))
            # A tenth of the rate takes about thrice the effort, until the exact pass is near.
            near = found.effort < 2.2 * effort or found.gap < 1e-3
            self._exact_share, effort = 4 if near and not self._tolerance else 0.15, found.effort
            if effort > _HARD_EFFORT / 3:
                rivals = []
            if effort > _HARD_EFFORT and found.gap > _HARD_GAP:
                yield from self._try_orders(orders, 10 * rate, tick)
            rate *= min(max(0.7 * (self._tolerance / found.gap) ** 2, 0.1), 0.5)

    def _try_orders(self, orders: Iterator[Cuts], rate: float, tick: Tick) -> Task[None]:
        for other in orders:
            self._cuts = (yield from self._fastest([self._cuts, other], rate, tick)).cuts

    def _fastest(self, orders: Sequence[Cuts], rate: float, tick: Tick) -> Task[Pass]:
        passes = (run_pass(self._problem, cuts, rate, self._returns, tick) for cuts in orders)
        return race(map(Runner, passes))

    def _expect(self, returns: list[Return]) -> None:
        """Other returns start the exact pass again, so they must be worth it."""

        def worth(some: list[Return]) -> float:
            return max((one.share / one.cost**2 for one in some), default=0)

        if self._trusting and worth(returns) > 3 * worth(self._returns):
            self._returns = returns

    def _take(self, found: Pass, tick: Tick) -> None:
        if found.gap >= self._gap:
            return
        portfolios = Portfolios(self._problem, self._groups, found, tick)
        best = efficient(portfolios.main.plus(self.best)) if found.gap else portfolios.main
        if not borne_out(found.returns, self._problem.costs, best.standing):
            self._returns, self._trusting = [], max(self._trusting - 1, 0)
            return
        self.best, self._gap = best, found.gap
        if not found.gap and not self._tolerance:
            self.best = portfolios.with_ties()
