"""The layered search: multi-objective dynamic programming over a decision diagram.

A *pass* decides one component after another, and drops dominated partial portfolios at each step.
The exact pass finds every efficient portfolio. A *coarse* pass also drops those that are nearly
dominated (ε-dominance), so it is quicker and ends with a proven gap. The exact pass races a series
of ever finer coarse ones. See "The layered search" in docs/method.md.

A pass's *gap* is the share of loss by which a portfolio that it missed can be better. A step's
*slack* is how much it may add to the gap. *Effort* is counted work, in rough microseconds. A
*return on money* is the assumption that so much more money always buys some share less loss, which
lets the exact pass prune more. A *price* of money does the same for a coarse pass.

A tolerance only says when to stop. The passes are the same without it, so a run with a tolerance is
never behind one without.
"""

from collections.abc import Iterator, Sequence
from math import floor, inf, log, log1p

from fortify.model.errors import LimitError
from fortify.model.options import Bound
from fortify.reliability.interface import Sharing, Tick
from fortify.search.layered.cuts import DiagramCuts
from fortify.search.layered.layers import Layers, layers_of
from fortify.search.layered.portfolios import PortfolioTracer
from fortify.search.layered.return_on_money import (
    ReturnOnMoney,
    likely_return,
    price_of_money,
    return_holds,
)
from fortify.search.layered.single_pass import PassResult, run_pass, slacks_for
from fortify.search.layered.steps import steps_of
from fortify.search.problem import Problem
from fortify.search.race import DroppedOutError, Runner, Task, race

_FIRST_RATE = 3e-6
"""The slack for each unit of effort in the first coarse pass, which takes next to no time."""
_REFINEMENT = 10
"""While two orders race, each pass divides the rate by this, and takes about thrice the effort."""
_USUAL_GOAL = 0.008
"""One pass aims at this gap. It meets the usual tolerance of 1%, and leaves some for thinning."""
_GOAL_RATIO = 5
"""The other goals are that one, multiplied or divided by powers of this."""
_LEAST_PROGRESS = 2.5
"""Any goal but the usual one is skipped unless the gap is at least this many times as wide."""
_NEAR_ENOUGH = 1.2
"""A gap of up to this many times a goal counts as meeting it."""
_SLACK_BESIDE_PRICE = 0.85
"""With a price of money, the slacks take this part of the goal, and the price may take the rest."""
_HEAD_START = 30_000
"""The exact pass runs alone for this much effort, which is enough to finish a small case."""

# The effort that the exact pass gets for each unit that the coarse passes get.
_SHARE_AT_FIRST = 0.3
"""No coarse pass has finished, so nothing is known about the size of the problem."""
_SHARE_IF_FAR = 0.05
"""The coarse passes still grow quickly, so the exact pass has a long way to go."""
_SHARE_IF_LEVELLING = 1.0
"""The coarse passes have almost stopped growing, so the exact pass is not much larger."""
_SHARE_IF_NEAR = 4.0
"""The gap is so small that a finer pass would be nearly the exact one."""
_LEVELLING_GROWTH = 2.2
"""The passes are levelling off if the next goal takes less than this many times the effort."""
_SMALL_GAP = 5e-4
"""Below this gap, the exact pass is near."""
_SMALL_GAP_IF_LEVELLING = 2e-3
"""If the passes are levelling off, it is near below this gap already."""

_TELLING_EFFORT = 70_000
"""A pass of this much effort is enough to tell a good order of the components from a bad one."""
_SHARE_FOR_ORDERS = 0.3
"""Trying other orders may take this share of the effort that is thought to lie ahead."""
_EFFORT_OF_A_NODE = 25
"""Building the diagram in another order takes about this much effort for each node."""
_MOST_GROWTH = 1.2
"""Another order is not tried if its diagram is over this many times as large as the present one."""
_LEAST_WORK_AHEAD = 5
"""The rest of the search is expected to take at least this many times the latest pass."""

_BETTER_RETURN = 0.4
"""A new return on money is worth a restart if it needs less than this part of the old sum."""
_MOST_REFUTED = 2
"""After this many assumed returns have proved wrong, no more are assumed."""


def exact_pass_share(gap: float, effort_growth: float) -> float:
    """Return how much effort the exact pass gets for each unit that the coarse passes get.

    `gap` is that of the finest coarse pass, or infinite before the first. `effort_growth` is that
    pass's effort divided by the effort of the one before it, or 0 for the first.
    """
    if gap == inf:
        return _SHARE_AT_FIRST
    is_levelling = effort_growth < _LEVELLING_GROWTH
    if gap < (_SMALL_GAP_IF_LEVELLING if is_levelling else _SMALL_GAP):
        return _SHARE_IF_NEAR
    if is_levelling and gap <= _NEAR_ENOUGH * _USUAL_GOAL:
        return _SHARE_IF_LEVELLING
    return _SHARE_IF_FAR


def next_goal(gap: float) -> float:
    """Return the gap that the next coarse pass aims at: the widest goal clearly below this gap."""
    powers = floor(log(gap / (_LEAST_PROGRESS * _USUAL_GOAL), _GOAL_RATIO))
    if gap > _NEAR_ENOUGH * _USUAL_GOAL:
        powers = max(powers, 0)
    return _USUAL_GOAL * float(_GOAL_RATIO) ** powers


class LayeredSearch:
    """Runs the passes. At any time, `best` holds the portfolios of the finest one so far.

    With `ties`, the exact answer lists every class of tied portfolios, and not just one of them.
    """

    bound: Bound = "layered"

    def __init__(
        self, problem: Problem, groups: Sequence[Sequence[int]], sharing: Sharing, ties: bool
    ) -> None:
        """`groups` lists the interchangeable actions, and `sharing` builds the diagrams."""
        self._problem, self._groups = problem, groups
        self._sharing, self._ties = sharing, ties
        self._tolerance = 0.0
        self.best = problem.nothing()
        self._gap = inf
        # This is the progress that was last reported.
        self._done = 0.0
        # These two describe the latest coarse pass, and set the exact pass's share of the effort.
        self._latest_effort = inf
        self._effort_growth = inf
        # The coarse passes choose the order of components and the return that the exact pass uses.
        self._cuts: DiagramCuts
        # This is None once all the orders have been looked at.
        self._unused_orders: Iterator[Layers] | None = None
        self._return: ReturnOnMoney | None = None
        # This counts the assumed returns that have proved wrong.
        self._refuted = 0
        # Money has no price with requirements, or once a price has made a pass miss its goal.
        self._may_price = not problem.criteria.limits

    def gap(self) -> float | None:
        """Return the proven gap of `best`, or None if no pass has finished."""
        return None if self._gap == inf else self._gap

    def allow(self, tolerance: float) -> None:
        """From now on, end the search as soon as its gap is within this tolerance."""
        self._tolerance = tolerance

    def task(self, tick: Tick) -> Task[None]:
        """Race the exact pass against the coarse ones, until either has an answer good enough."""

        def heartbeat(_: float) -> None:
            """Let the caller stop the work, without moving its progress on."""
            tick(self._done)

        def report(done: float) -> None:
            self._done = done
            tick(done)

        def share() -> float:
            return exact_pass_share(self._gap, self._effort_growth)

        self._unused_orders = orders = self._orders(heartbeat)
        try:
            self._cuts = self._cuts_of(next(orders), heartbeat)
        except LimitError as error:
            heartbeat(0.0)  # This raises again if it was the clock that stopped the work.
            raise DroppedOutError(*error.args) from None
        exact = Runner(self._exact(report, heartbeat), share, spent=-_HEAD_START)
        coarse = Runner(self._refine(report, heartbeat))
        for effort in race([exact, coarse]):
            yield effort
            if self._tolerance and self._gap <= self._tolerance:
                break

    def _orders(self, tick: Tick) -> Iterator[Layers]:
        """Yield the diagram's layers for one order of the components after another."""
        for diagram in self._sharing.diagrams(tick):
            yield layers_of(diagram, self._problem.criteria, tick)

    def _cuts_of(self, layers: Layers, tick: Tick) -> DiagramCuts:
        """Plan the steps for these layers, and find the cuts between them."""
        components = [meaning for meaning in layers.meanings if isinstance(meaning, str)]
        return DiagramCuts(self._problem, layers, steps_of(self._problem, components, tick), tick)

    def _another_order(self, most_nodes: float, tick: Tick) -> DiagramCuts | None:
        """Return the cuts for the next order, or None if there is none or it is too large."""
        assert self._unused_orders is not None
        try:
            layers = next(self._unused_orders)
            return self._cuts_of(layers, tick) if len(layers.children) <= most_nodes else None
        except (StopIteration, LimitError):
            tick(0.0)  # This raises again if it was the clock that stopped the work.
            self._unused_orders = None
            return None

    def _exact(self, report: Tick, tick: Tick) -> Task[None]:
        """Run a pass without slack, and make its portfolios the answer.

        The pass starts again when the coarse passes find a better order or return on money, and
        when its own result refutes the return that it assumed.
        """
        while self._gap > 0:
            cuts, assumed = self._cuts, self._return
            task = run_pass(self._problem, cuts, None, assumed, report)
            try:
                while (cuts, assumed) == (self._cuts, self._return):
                    yield next(task)
            except StopIteration as end:
                portfolios = PortfolioTracer(self._problem, self._groups, end.value, tick)
                standing = portfolios.main.standing
                if assumed and not return_holds(assumed, self._problem.costs, standing):
                    self._return = None
                    self._refuted += 1
                    continue
                self.best, self._gap = portfolios.main, 0.0
                if self._ties:
                    self.best = portfolios.with_ties()

    def _refine(self, report: Tick, tick: Tick) -> Task[None]:
        """Run ever finer coarse passes, for as long as the race lasts.

        Each pass gives a better answer to hand in if the search is stopped. It also guides the
        exact pass: which order of the components to take, and which return on money to assume.
        """
        # The first two orders race, until a pass is long enough to tell them apart.
        second = self._another_order(inf, tick)
        contenders = [self._cuts, second] if second else [self._cuts]
        rate = _FIRST_RATE
        while True:
            trial = yield from race(Runner(self._trial(cuts, rate, tick)) for cuts in contenders)
            yield from self._learn_from(trial, tick)
            if trial.effort >= _TELLING_EFFORT:
                break
            rate /= _REFINEMENT

        latest, spent_on_orders = trial, 0.0
        while True:
            # As a rule, effort grows in inverse proportion to the gap. Where the last pass grew
            # faster than that, two more passes are expected to grow as much.
            to_close = log1p(latest.gap) / _USUAL_GOAL
            ahead = latest.effort * max(_LEAST_WORK_AHEAD, to_close, self._effort_growth**2)
            setting_up = _EFFORT_OF_A_NODE * trial.cuts.size
            allowed = _SHARE_FOR_ORDERS * ahead - setting_up - trial.effort
            if exact_pass_share(self._gap, self._effort_growth) == _SHARE_IF_NEAR:
                allowed = 0.0  # Another order would restart the exact pass shortly before its end.
            while self._unused_orders and spent_on_orders < allowed:
                spent_on_orders += setting_up
                if other := self._another_order(_MOST_GROWTH * trial.cuts.size, tick):
                    spent_on_orders += trial.effort
                    trial = yield from self._quicker(trial, self._trial(other, rate, tick))
            self._cuts = trial.cuts
            like = latest if latest.cuts is trial.cuts else trial
            latest = yield from self._aimed(like, next_goal(latest.gap), report)
            yield from self._learn_from(latest, tick)

    def _trial(self, cuts: DiagramCuts, rate: float, tick: Tick) -> Task[PassResult]:
        """Start a pass in which each step's slack is `rate` times its likely effort."""
        return run_pass(self._problem, cuts, lambda _, effort: rate * effort, None, tick)

    def _aimed(self, like: PassResult, goal: float, tick: Tick) -> Task[PassResult]:
        """Run a pass that aims at a gap, in the order of an earlier pass that it is `like`."""
        costs = self._problem.costs
        price = price_of_money(costs, self.best.standing) if self._may_price else 0.0
        # A very low price drops hardly any states. And any price adds a little to the gap, because
        # money is spent in lumps, for which the finer goals have no room.
        if price * costs.budget < goal or goal < _USUAL_GOAL:
            price = 0.0
        slacks = slacks_for(goal * _SLACK_BESIDE_PRICE if price else goal, like)
        found = yield from run_pass(self._problem, like.cuts, slacks, None, tick, price)
        if found.gap > _NEAR_ENOUGH * goal:
            self._may_price = False
        return found

    @staticmethod
    def _quicker(finished: PassResult, other: Task[PassResult]) -> Task[PassResult]:
        """Return whichever pass takes less effort. As a rule it has the smaller gap too."""

        def as_before() -> Task[PassResult]:
            yield 0.0
            return finished

        # The finished pass is not run again: its runner ends once the other has spent as much.
        return race([Runner(as_before(), spent=finished.effort), Runner(other)])

    def _learn_from(self, found: PassResult, tick: Tick) -> Task[None]:
        """Keep a coarse pass's portfolios if they are the finest yet, and guide the exact pass."""
        if found.gap < self._gap:
            best = PortfolioTracer(self._problem, self._groups, found, tick).main
            self.best, self._gap = best, found.gap
        yield 0.0  # The search ends here if the gap is within the tolerance.
        self._cuts = found.cuts
        self._effort_growth = found.effort / self._latest_effort
        self._latest_effort = found.effort
        self._assume_return()

    def _assume_return(self) -> None:
        """Have the exact pass assume the return on money that the best portfolios suggest.

        That restarts the exact pass, so an earlier assumption gives way only to a much better one.
        """
        new = likely_return(self._problem.costs, self.best.standing)
        if new is None or self._refuted >= _MOST_REFUTED:
            return
        if self._return is None or new.cost < _BETTER_RETURN * self._return.cost:
            self._return = new
