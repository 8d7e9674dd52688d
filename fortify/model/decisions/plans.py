"""The budgets that a summary advises on, the plan for each, and what each plan protects.

`found` is the result of one analysis. A budget *level* holds the choice at one budget. A *class* is
a set of portfolios that tie, as they differ only in interchangeable actions. A *plan* is a budget
with the portfolio advised for it. An *appraisal* sets discounted savings against costs. Its outcome
is `worth`, and `worth.best` indexes the class that is most worth buying.

The advice, the report and the map layer all take their plans from here, so that they agree. A
*part* is a node, an edge or a piece of equipment. A *mode* is a partial failure of a node or edge,
such as a stuck switch.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import floor, log10
from typing import Literal, NamedTuple

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.model.case import Analysis
from fortify.model.result import AnalysisResult, BudgetLevel, Portfolio

_LEAST_BEND = 0.05
"""By how much the share of the gain must lead the share of the cost for returns to fall off."""
_ENOUGH_GAIN, _SMALL_COST = 0.9, 0.5
"""A budget with this share of the gain, for at most this share of the cost, is enough."""

Ring = Literal["chosen", "optional"]

_DECIMALS = 9  # Shares are rounded, so that rounding error does not decide between equal ones.


class Shortlist(NamedTuple):
    """Rising `levels`, among them the `headline` and the `knee`, past which returns fall off.

    A level's budget may be a round sum, above the cost of what it buys.
    """

    levels: list[BudgetLevel]
    headline: BudgetLevel
    knee: BudgetLevel | None


def shortlist(found: AnalysisResult, most: int = 5) -> Shortlist:
    """Choose up to `most` budgets (2 or more) to advise on. The result must have `levels`.

    They come from the case's `budgets` or, without those, from round sums spread along the curve of
    gain against cost. The headline is the greatest sum that the case gives and that forces a
    choice. It is the knee where there is money for everything, or where most of the budget would
    gain next to nothing.
    """
    named = bool(found.analysis.budgets)
    # Unless the case names its sums, a budget of 0 is not worth advising on.
    levels = [level for level in found.levels if named or level.budget] or [found.levels[-1]]
    curve = _Curve(found)
    # The last level is the curve's end, so it is the bend only if there is no other.
    bend = curve.bend(levels[:-1] or levels)
    knee = bend if not named and curve.is_ahead(bend) else None
    given = levels if named else []
    # `whole_budget` is the case's limit on spending, which may exceed the last level's cost.
    if not named and found.whole_budget is not None:
        given = [replace(levels[-1], budget=found.whole_budget)]
    tight = [level for level in given if forces_a_choice(found, level)]
    headline = levels[0] if named else bend
    if tight:
        headline = tight[-1]
    if knee and curve.is_enough(knee):
        headline = knee
    chosen: list[BudgetLevel] = []

    def is_new(level: BudgetLevel) -> bool:
        """Whether a level adds a sum that the case names or, without such, another portfolio."""
        if named:
            return all(level.budget != other.budget for other in chosen)
        return all(found.recommended(level) is not found.recommended(other) for other in chosen)

    for level in (headline, *([] if named else tight), levels[-1], knee):
        if level and len(chosen) < most and is_new(level):
            chosen.append(level)
    # The places that are left go to the sums that lie furthest from those already chosen.
    candidates = levels if named else list(_round_sums(levels))
    while len(chosen) < most and (candidates := list(filter(is_new, candidates))):
        chosen.append(max(candidates, key=lambda level: curve.apart(level, chosen)))
    chosen.sort(key=lambda level: level.budget)
    # The knee counts only if it is on the list, where it may stand under a rounder sum.
    if knee:
        knee = next((one for one in chosen if one.recommendation is knee.recommendation), None)
    return Shortlist(chosen, headline, knee)


def central_loss(found: AnalysisResult, portfolio: Portfolio) -> float:
    """A portfolio's expected loss at the central weights and the worst scenario probabilities.

    It is the one figure of lost service by which the advice compares portfolios.
    """
    # `losses` has a row for each extreme set of scenario probabilities, and a column an objective.
    return float((portfolio.losses @ _central_weights(found, portfolio)).max())


def central_interval(found: AnalysisResult, portfolio: Portfolio) -> tuple[float, float]:
    """The 95% interval of the `central_loss`. Unless that is an estimate, both ends are the loss.

    The objectives' errors are added up as if they all lay on the same side, which is cautious.
    """
    loss = central_loss(found, portfolio)
    if not portfolio.intervals:
        return loss, loss
    # `intervals` bound the reliabilities, so their upper ends give the lower end of the loss.
    ends = [
        np.subtract(portfolio.intervals[name], at) for name, at in portfolio.reliability.items()
    ]
    worse, better = (_central_weights(found, portfolio) @ np.array(ends)).tolist()
    return max(loss - better, 0.0), min(loss - worse, 1.0)


def _central_weights(found: AnalysisResult, portfolio: Portfolio) -> FloatArray:
    """Weights in the middle of those allowed: the mean of the vertices, or of the ranges.

    `found.vertices` are the extreme weights that the case allows, or None where ranges have too
    many to list. The result sums to 1. The portfolio only gives the objectives' order.
    """
    weights: FloatArray
    if found.vertices is not None:
        weights = found.vertices.mean(axis=0)
    elif amounts := found.analysis.weights:
        weights = np.array([float(sum(amounts.get(name, ()))) for name in portfolio.reliability])
    else:
        weights = np.ones(len(portfolio.reliability))
    return weights / float(weights.sum())


def forces_a_choice(found: AnalysisResult, level: BudgetLevel) -> bool:
    """Whether some useful action is left out that the rest of the budget cannot pay for.

    If none is, the budget buys all that helps, and so makes a poor headline for the advice.
    """
    best = found.recommended(level)
    # The `useless` actions are those that can change no objective.
    settled = {*best.actions, *found.useless}
    left = found.analysis.spendable(level.budget) - best.cost
    return any(a.cost > left for a in found.analysis.actions if a.id not in settled)


class _Curve:
    """Gain against cost, each as a share of the way from the cheapest portfolio to the last."""

    def __init__(self, found: AnalysisResult) -> None:
        """Store the curve's start, `_cost` and `_loss`, and its spans, `_costs` and `_losses`.

        `_points` divides by the spans, so a span of 0 is stored as 1. The classes come cheapest
        first.
        """
        self._found = found
        self._weights = _central_weights(found, found.classes[0])
        first, last = found.classes[0], found.recommended(found.levels[-1])
        self._cost = float(first.cost)
        self._loss, final_loss = self._losses_of([first, last]).tolist()
        self._costs = float(last.cost) - self._cost or 1.0
        self._losses = self._loss - final_loss or 1.0
        # `_point` is asked for the same few portfolios many times, and keeps them here by `id`.
        self._known_points: dict[int, tuple[float, float]] = {}

    def _losses_of(self, portfolios: Sequence[Portfolio]) -> FloatArray:
        """Each portfolio's central loss or, where damage counts, its middling yearly loss."""
        # Repair costs are not in `losses`, but are in `yearly_loss`, which is a range of money.
        if self._found.analysis.damage_rates:
            return np.array([sum(one.money.yearly_loss) / 2 for one in portfolios if one.money])
        return np.asarray(
            (np.array([one.losses for one in portfolios]) @ self._weights).max(axis=1)
        )

    def _points(self, levels: Sequence[BudgetLevel]) -> FloatArray:
        """Each level's shares of the cost and of the gain, in an array of shape (2, levels)."""
        best = list(map(self._found.recommended, levels))
        losses = self._losses_of(best)
        costs = np.array([one.cost.numerator / one.cost.denominator for one in best])
        return np.array([(costs - self._cost) / self._costs, (self._loss - losses) / self._losses])

    def _point(self, level: BudgetLevel) -> tuple[float, float]:
        """The shares of the cost and of the gain that one level's recommendation has."""
        key = id(self._found.recommended(level))
        if key not in self._known_points:
            cost, gain = self._points([level])[:, 0]
            self._known_points[key] = cost, gain
        return self._known_points[key]

    def bend(self, levels: Sequence[BudgetLevel]) -> BudgetLevel:
        """The level whose gain is furthest ahead of its cost, or else the one at half the cost."""
        costs, gains = self._points(levels)
        ahead = (gains - costs).round(_DECIMALS)
        at = ahead.argmax() if ahead.max() >= _LEAST_BEND else abs(costs - 0.5).argmin()
        return levels[int(at)]

    def is_ahead(self, level: BudgetLevel) -> bool:
        """Whether a level's share of the gain is clearly above its share of the cost."""
        cost, gain = self._point(level)
        return round(gain - cost, _DECIMALS) >= _LEAST_BEND

    def is_enough(self, level: BudgetLevel) -> bool:
        """Whether the level has nearly all of the gain for a small part of the cost."""
        cost, gain = self._point(level)
        return cost <= _SMALL_COST and gain >= _ENOUGH_GAIN

    def apart(self, level: BudgetLevel, others: Sequence[BudgetLevel]) -> float:
        """The distance along the curve to the nearest other level, or to the curve's start."""
        here = sum(self._point(level))
        return min(abs(here), *(abs(here - sum(self._point(other))) for other in others))


def _round_sums(levels: Sequence[BudgetLevel]) -> Iterator[BudgetLevel]:
    """The choice at each of 1, 2, 3, 5, 10, 20 and so on that lies among the levels.

    The levels must rise in budget. Each sum gets the choice of the last level that it can pay for.
    """
    least, greatest = levels[0].budget, levels[-1].budget
    if least <= 0:  # Savings can outweigh the costs.
        return
    for power in range(floor(log10(least)), floor(log10(greatest)) + 1):
        for amount in (unit * Fraction(10) ** power for unit in (1, 2, 3, 5)):
            if least <= amount < greatest:
                at = bisect_right(levels, amount, key=lambda level: level.budget)
                yield replace(levels[at - 1], budget=amount)


class Plan(NamedTuple):
    """A budget, the portfolio to take for it, and the level from which that was chosen."""

    budget: Fraction
    portfolio: Portfolio
    level: BudgetLevel


def plans(found: AnalysisResult, among: Shortlist | None = None) -> list[Plan]:
    """The advised plan, and then that of each budget on the shortlist. Needs `levels`.

    The advised plan is the shortlist's headline. With an appraisal it is instead the class most
    worth buying, and `found.worth_level` is the choice at that class's cost.
    """
    levels, headline, _ = among or shortlist(found)
    lead, *rest = (Plan(one.budget, found.recommended(one), one) for one in (headline, *levels))
    if found.worth and (level := found.worth_level):
        level = next((one for one in found.levels if one.budget == level.budget), level)
        lead = Plan(level.budget, found.classes[found.worth.best], level)
    return [lead, *rest]


def protectors(analysis: Analysis) -> dict[str, list[str]]:
    """The actions that protect each component, or a mode of it."""
    # `owner` maps each mode to its node or edge, under which the action is then listed.
    actions, owner = defaultdict(list), analysis.network.owner
    for action in analysis.actions:
        for component in dict.fromkeys(owner.get(name, name) for name in action.effect.protects):
            actions[component].append(action.id)
    return dict(actions)


def protected(found: AnalysisResult, portfolio: Portfolio) -> set[str]:
    """The parts that this portfolio itself protects, leaving aside the portfolios tied with it."""
    analysis, taken = found.analysis, set(portfolio.actions)
    effects = [action.effect for action in analysis.actions if action.id in taken]
    # An interaction has a further effect when all its actions are taken.
    effects += [joint.effect for joint in analysis.interactions if taken.issuperset(joint.actions)]
    return {analysis.network.owner.get(n, n) for effect in effects for n in effect.protects}


def rings(found: AnalysisResult, portfolio: Portfolio) -> Mapping[str, Ring]:
    """How a map marks each part that a portfolio protects.

    A part is `chosen` if every tied portfolio protects it, and `optional` if only some do.
    """
    effects = {action.id: action.effect for action in found.analysis.actions}
    optional, chosen = set[str](), set[str]()
    # The tied portfolios take any `number` of each `group` of interchangeable actions.
    for number, group in found.choices(portfolio):
        protected = (component for action in group for component in effects[action].protects)
        (chosen if number == len(group) else optional).update(protected)
    for joint in found.analysis.interactions:
        if set(joint.actions).issubset(portfolio.actions):
            chosen.update(joint.effect.protects)
    # A map shows no modes, so each is replaced by its `owner`, the node or edge.
    owner = found.analysis.network.owner
    optional, chosen = ({owner.get(name, name) for name in names} for names in (optional, chosen))
    return {name: "chosen" if name in chosen else "optional" for name in sorted(chosen | optional)}
