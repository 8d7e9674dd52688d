"""A local search for good portfolios at every budget: greedy by return on cost, then exchanges.

It proves nothing. It follows one *direction* at a time, which is a weighted sum of the criteria.

A portfolio's *offers* give each action's `worth` (how much lower the direction's value is with it
than without), its `price`, and their ratio, the `rate`. A *viewpoint* is a vertex of the weights
and scenario probabilities. The *shortfall* is how far a portfolio is from feasible, or 0.
"""

from collections.abc import Generator, Sequence
from itertools import zip_longest

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.search.criteria import EQUAL_WITHIN
from fortify.search.frontier import EvaluatedPortfolios, Frontier
from fortify.search.polynomial.moves import Moves, Offers, return_on_cost
from fortify.search.polynomial.problem import PolynomialProblem
from fortify.search.race import Task

_MOST_EXTREMES = 6
"""At most so many viewpoints, and so many limits, get directions of their own."""
_LEANINGS = (0.99, 0.5)
"""Those directions give these shares of the weight to their viewpoint or limit."""
_GREEDY_SHARE = 0.05
"""The greedy passes work out the gains anew once they have changed this share of the actions."""
_MOST_STEPS_KEPT = 8
"""Of the portfolios between two such times, so many are evaluated."""
_MOST_BUDGETS = 64
"""Exchanges are tried at so many budgets, apart from those that the planner named."""
WIDE, _NARROW = 16, 3
"""So many actions are tried for removal, and as many for addition, at a named budget and at any
other."""
_NUDGE = 1e-6
"""The criteria are lowered by this share to see which of them a shortfall comes from."""
_ENTRIES_AT_ONCE = 1 << 21

# A model of the effort, in rough microseconds. See `race.Task`.
_EFFORT_OF_A_BATCH = 700
_EFFORT_OF_A_MOVE = 100
_EFFORT_OF_AN_OFFER = 0.05


class LocalSearch:
    """At any time, `frontier` holds the best portfolios so far, feasible or nearest to it."""

    def __init__(
        self, problem: PolynomialProblem, groups: Sequence[Sequence[int]], budgets: Sequence[int]
    ) -> None:
        """The `budgets` matter most. They are in units of cost, and rise to the whole budget."""
        self.problem, self._budgets = problem, budgets
        self.frontier = Frontier(problem.nothing(), 0)
        self._moves = Moves(problem.constraints)
        # `_keep` reads these: the groups of interchangeable actions, laid end to end, and their
        # sizes.
        self._groups = [list(group) for group in groups if len(group) > 1]
        self._in_groups = np.array([one for group in self._groups for one in group], np.int64)
        self._sizes = np.array([len(group) for group in self._groups], np.int64)
        unfortified = problem.criteria.values(problem.losses(problem.no_action))[0]
        self.directions = _directions(problem, unfortified)

    def greedy(self) -> Task[None]:
        """Find portfolios of all costs in the central direction, and one at the whole budget."""
        yield from self._forwards(self.directions[0])
        yield from self._exchanges(self.directions[0], self._budgets[-1], _NARROW)

    def task(self) -> Task[None]:
        """Improve on `greedy`, with what matters most first, in case the effort runs out."""
        centre, *others = self.directions
        yield from self._backwards(centre)
        for budget in reversed(self._budgets):
            yield from self._exchanges(centre, budget, WIDE)
        for direction in others:
            yield from self._forwards(direction)
            for budget in reversed(self._budgets):
                yield from self._exchanges(direction, budget, _NARROW)
        for budget in self._other_budgets():
            for direction in self.directions:
                yield from self._exchanges(direction, budget, _NARROW)
        for direction in others:
            yield from self._backwards(direction)
        for budget in [*reversed(self._budgets), *self._other_budgets()]:
            for direction in self.directions:
                yield from self._exchanges(direction, budget, WIDE)

    def _forwards(self, direction: FloatArray) -> Task[None]:
        """Start from what the constraints demand, and add the actions of best return on cost."""
        (start,) = yield from self._offers(self.problem.no_action, direction)
        steps, seen = [self._moves.mended(start)], set()
        while steps and steps[-1].tobytes() not in seen:
            seen.add(steps[-1].tobytes())
            (offers,) = yield from self._offers(steps[-1][None], direction)
            most = 1 + int(_GREEDY_SHARE * offers.chosen.sum())
            steps = self._moves.filled(offers, self.problem.costs.budget, most)
            # A few steps on the way are evaluated. The last is left to the next round.
            yield from self._evaluate(steps[: -1 : 1 + len(steps) // _MOST_STEPS_KEPT])

    def _backwards(self, direction: FloatArray) -> Task[None]:
        """Start from every action, and remove those of worst return on cost.

        This finds actions that are worth little alone and much together, such as links in series.
        """
        chosen = ~self.problem.no_action[0]
        while chosen.any():
            (offers,) = yield from self._offers(chosen[None], direction)
            actions = np.flatnonzero(chosen)
            # Portfolios far above the budget are of no use, so they are passed in longer strides.
            far_too_dear = offers.cost > 2 * self.problem.costs.budget
            count = 1 + int((4 if far_too_dear else 1) * _GREEDY_SHARE * len(actions))
            chosen = chosen.copy()
            chosen[actions[np.argsort(offers.rate[actions], kind="stable")[:count]]] = False

    def _exchanges(
        self, direction: FloatArray, budget: int, width: int, start: int | None = None
    ) -> Task[None]:
        """Improve the best portfolio within a budget, until no exchange that is tried helps.

        Each round changes one of the `width` likeliest actions, and then trims and refills the
        portfolio to the budget without undoing that change. If a lower budget is given as the
        `start`, the first round changes the best portfolio within that instead.
        """
        moves, everything = self._moves, len(self.problem.actions)
        best = self._best(direction, budget if start is None else start)
        while best is not None:
            (offers,) = yield from self._offers(best[0][None], direction)
            tried = moves.filled(offers, budget, everything)[-1:]
            changed, starts = self._neighbours(offers, budget, width)
            neighbours = yield from self._offers(starts, direction)
            for action, neighbour in zip(changed, neighbours, strict=True):
                if neighbour.cost > budget:
                    chosen = moves.trimmed(neighbour, budget, barred=action)
                    cost = self.problem.costs.total(chosen[None])[0]
                    neighbour = neighbour._replace(chosen=chosen, cost=cost)
                steps = moves.filled(neighbour, budget, everything, barred=action)
                tried.append(steps[-1] if steps else neighbour.chosen)
            yield from self._evaluate(tried)
            before, best = best, self._best(direction, budget)
            # Stop unless the shortfall has fallen, or is the same and the value has clearly fallen.
            if best is None or best[1] >= (before[1][0], before[1][1] * (1 - EQUAL_WITHIN)):
                return

    def _neighbours(self, offers: Offers, budget: int, width: int) -> tuple[list[int], BoolArray]:
        """Return the likeliest actions to remove or to add, and the portfolio with each changed."""
        removable = self._moves.removable(offers)
        least_worth = removable[np.argsort(offers.worth[removable], kind="stable")]
        actions, partners, worth, price = self._moves.ranked(offers)
        fitting = np.flatnonzero(price <= budget)
        # An action has to pay for the room that it takes, at the return of the worst one chosen.
        going_rate = offers.rate[removable[0]] if len(removable) else 0
        surplus = worth[fitting] - going_rate * price[fitting].astype(float)
        by_surplus, by_worth = (
            fitting[np.argsort(-key, kind="stable")] for key in (surplus, worth[fitting])
        )
        flips = [[action] for action in _in_turn([removable, least_worth], width)]
        for move in _in_turn([fitting, by_surplus, by_worth], width):
            flips.append([one for one in (actions[move], partners[move]) if one >= 0])
        starts = np.tile(offers.chosen, (len(flips), 1))
        for start, flipped in zip(starts, flips, strict=True):
            start[flipped] ^= True
        return [flipped[0] for flipped in flips], starts

    def _best(
        self, direction: FloatArray, budget: int
    ) -> tuple[BoolArray, tuple[float, float]] | None:
        """Return the best known portfolio within a budget, with its shortfall and its value."""
        found = self.frontier.found
        rows = np.flatnonzero(found.standing.cost <= budget)
        if not len(rows):
            return None
        value = self.problem.criteria.values(found.losses[rows]) @ direction
        shortfall = found.standing.shortfall[rows]
        first = np.lexsort((value, shortfall))[0]
        return found.chosen[rows[first]], (shortfall[first], value[first])

    def _other_budgets(self) -> list[int]:
        """Return budgets that are close together where the loss falls fast, coarse ones first."""
        whole = self._budgets[-1]
        budgets = list(range(whole, max(whole - _MOST_BUDGETS, 0), -1))
        found = self.frontier.found
        if whole > _MOST_BUDGETS and len(found.chosen):
            found = found.take(np.argsort(found.standing.cost, kind="stable"))
            value = self.problem.criteria.values(found.losses) @ self.directions[0]
            fallen = -np.log(np.minimum.accumulate(value).clip(EQUAL_WITHIN))
            marks = np.linspace(fallen[-1], fallen[0], _MOST_BUDGETS, endpoint=False)
            costs = np.interp(marks, fallen, found.standing.cost.astype(float))
            budgets = list(dict.fromkeys(min(int(cost), whole) for cost in costs))
        # `at & -at` is the greatest power of 2 that divides `at`, so halves come before quarters.
        return [budgets[at] for at in sorted(range(len(budgets)), key=lambda at: -(at & -at))]

    def _offers(
        self, chosen: BoolArray, direction: FloatArray
    ) -> Generator[float, None, list[Offers]]:
        """Evaluate portfolios, keep the good ones, and return what each action offers to each."""
        problem, offers = self.problem, []
        for batch in self._batches(chosen):
            found, gain, gain_alone, price = problem.marginals(batch)
            self._keep(found)
            for row, values in enumerate(problem.criteria.values(found.losses)):
                guide = self._guide(direction, values)
                worth, alone = guide @ gain[row], guide @ gain_alone[row]
                offers.append(
                    Offers(batch[row], found.standing.cost[row], worth, alone, price[row])
                )
            each = problem.effort + _EFFORT_OF_A_MOVE + _EFFORT_OF_AN_OFFER * len(problem.actions)
            yield _EFFORT_OF_A_BATCH + each * len(batch)
        return offers

    def _evaluate(self, portfolios: list[BoolArray]) -> Task[None]:
        """Evaluate portfolios, and keep the good ones."""
        for batch in self._batches(np.array(portfolios)):
            self._keep(self.problem.evaluate(batch))
            yield _EFFORT_OF_A_BATCH + self.problem.effort * len(batch) / 2

    def _batches(self, chosen: BoolArray) -> list[BoolArray]:
        """Split portfolios into batches whose arrays have a bounded number of entries."""
        step = 1 + _ENTRIES_AT_ONCE // max(self.problem.entries, 1)
        return [chosen[at : at + step] for at in range(0, len(chosen), step)]

    def _keep(self, found: EvaluatedPortfolios) -> None:
        """Offer portfolios to the frontier, each as the first actions of each of its groups."""
        found = found.take(found.standing.cost <= self.problem.costs.budget)
        if self._groups:
            starts = np.cumsum(self._sizes) - self._sizes
            taken = np.add.reduceat(found.chosen[:, self._in_groups], starts, axis=1, dtype=int)
            place = np.arange(len(self._in_groups)) - starts.repeat(self._sizes)
            found.chosen[:, self._in_groups] = place < taken.repeat(self._sizes, axis=1)
        self._offer(found)

    def _offer(self, found: EvaluatedPortfolios) -> None:
        """Offer portfolios at the polynomial's losses. `SimulatedSearch` puts in other losses."""
        self.frontier.offer(found)

    def _guide(self, direction: FloatArray, values: FloatArray) -> FloatArray:
        """Return the direction to go in from some values. Missed limits are mended first.

        If a limit is missed, most of the weight goes to the criteria that add to the shortfall.
        """
        criteria = self.problem.criteria
        shortfall = criteria.shortfall(values[None])[0]
        if not shortfall:
            return direction
        # Criteria that tie for the worst only show when they are raised, not when lowered.
        blame = criteria.shortfall(values + _NUDGE * shortfall * np.eye(len(values))) - shortfall
        if not blame @ values > 0:
            return direction
        lean = _LEANINGS[0]
        return np.asarray(lean * blame / (blame @ values) + (1 - lean) * direction)


def promise_of(problem: PolynomialProblem) -> FloatArray:
    """Return each action's return on cost when it is taken alone, with all criteria alike."""
    found, gain, _, price = problem.marginals(problem.no_action)
    centre = _directions(problem, problem.criteria.values(found.losses)[0])[0]
    return return_on_cost(centre @ gain[0], price[0])


def _directions(problem: PolynomialProblem, unfortified: FloatArray) -> list[FloatArray]:
    """Return the central direction, and then some that lean to one viewpoint or to one limit.

    Each is scaled so that its value is 1 with no action.
    """

    def scaled(weights: FloatArray) -> FloatArray:
        return np.asarray(weights / (weights @ unfortified or 1))

    criteria, units = problem.criteria, np.eye(len(unfortified))
    viewpoints, width = criteria.compared.shape[:2]
    # Within ranges of weights, the middle raises each weight halfway.
    middle = np.array([1, *[0.5] * (width - 1)])
    compared = units[: viewpoints * width].reshape(viewpoints, width, -1)
    centre = scaled(middle @ compared.sum(axis=0))
    extremes = list(units[: viewpoints * width]) if viewpoints * width > 1 else []
    # Keep an evenly spaced few. The `or 1` keeps the stride valid when there are none.
    extremes = extremes[:: 1 + (len(extremes) - 1) // _MOST_EXTREMES or 1]
    at = viewpoints * width
    for limit in criteria.limits[:_MOST_EXTREMES]:
        extremes.append(units[at : at + len(limit.mix)].sum(axis=0))
        at += len(limit.mix)
    leaning = [lean * scaled(one) + (1 - lean) * centre for lean in _LEANINGS for one in extremes]
    return [centre, *leaning]


def _in_turn(rankings: Sequence[IntArray], count: int) -> list[int]:
    """Return so many distinct items, taken from the top of each ranking in turn."""
    tops = zip_longest(*(ranking[:count].tolist() for ranking in rankings))
    return list(dict.fromkeys(item for top in tops for item in top if item is not None))[:count]
