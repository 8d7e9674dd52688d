"""The plans of a sweep, and the choice among them by minimax regret.

A *sweep* solves a case at every *point* of a grid of values. A *plan* is a portfolio that is the
best choice at some point: that which is recommended for the whole budget or, if every point has an
appraisal, that which is most worth buying. A plan's *regret* at a point is the most by which
another feasible portfolio can be better there, in utility or in net present value.

A *class* is a set of portfolios that tie, as they differ only in interchangeable actions, and
`Picks` describe one. A *study* is one analysis, compiled so that any portfolio can be evaluated.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fortify.decisions.money import Accounts
from fortify.decisions.sweep import split_classes
from fortify.decisions.worth import mirror_members
from fortify.model.arrays import FloatArray
from fortify.model.decisions.regrouping import common_parts
from fortify.model.decisions.sweep import SweptPlan, counts_money
from fortify.model.ids import natural_key
from fortify.model.result import AnalysisResult, Picks, Portfolio
from fortify.search.criteria import EQUAL_WITHIN
from fortify.search.frontier import EvaluatedPortfolios
from fortify.study.study import Study
from fortify.text.numbers import show_number

Regrets = Mapping[Picks, float | None]
"""The regret of some plans at one point. It is None for a plan that is not feasible there."""


def _best(found: AnalysisResult, in_money: bool) -> tuple[Portfolio, float]:
    """Return the best choice at a point that has one, and its own regret there."""
    if in_money and found.worth:
        return found.classes[found.worth.best], found.worth.regret
    level = found.levels[-1]
    return found.recommended(level), level.recommendation.regret


def distinct_plans(results: Sequence[AnalysisResult]) -> list[SweptPlan]:
    """Return a few plans, such that one is the best at each point that is complete and feasible.

    Actions may be interchangeable at one point and not at another. Of the portfolios that tie at
    a point, that one is taken which is the best at the most points.
    """
    in_money = counts_money(results)
    solved = {at: found for at, found in enumerate(results) if found.complete and found.levels}
    best = {point: _best(found, in_money)[0] for point, found in solved.items()}
    parts = common_parts([found.groups for found in solved.values()])
    best_at: dict[Picks, list[int]] = defaultdict(list)
    for point, found in solved.items():
        for picks in split_classes(found, [best[point]], parts):
            best_at[picks].append(point)
    plans: list[SweptPlan] = []
    covered: set[int] = set()
    for picks, points in sorted(best_at.items(), key=lambda item: -len(item[1])):
        if not covered.issuperset(points):
            covered.update(points)
            actions = sorted((a for n, group in picks for a in group[:n]), key=natural_key)
            costs = [best[point].cost for point in points]
            cost = min(costs), max(costs)
            plans.append(SweptPlan(len(plans) + 1, tuple(actions), picks, cost, tuple(points)))
    return plans


def regrets_at(
    study: Study, found: AnalysisResult, plans: Sequence[SweptPlan], in_money: bool
) -> Regrets:
    """Evaluate some plans at a point, and compare them with the best portfolios `found` there.

    Only the `contenders` for the whole budget can have the greatest utility, and only the `rivals`
    of an appraisal the greatest net present value.
    """
    offered = set(study.problem.actions)
    possible = [plan for plan in plans if offered.issuperset(plan.actions)]
    indices = found.worth.rivals if in_money and found.worth else found.levels[-1].contenders
    portfolios = [*(p.actions for p in possible), *(found.classes[i].actions for i in indices)]
    assessed = study.assess(portfolios)
    own, rivals = np.split(np.arange(len(portfolios)), [len(possible)])
    feasible = (assessed.standing.shortfall == 0) & study.surely_feasible(assessed)
    assessed = study.confirmed(assessed)
    regrets: dict[Picks, float | None] = dict.fromkeys(plan.picks for plan in plans)
    # The largest of the case's `budgets` may be less than the budget that `shortfall` heeds.
    limit = None if in_money else found.whole_budget
    accounts = Accounts(study)
    for row, plan in enumerate(possible):
        cost = int(assessed.standing.cost[row]) * study.problem.costs.unit
        if feasible[row] and (limit is None or cost <= limit):
            pair = assessed.take(own[row : row + 1]), assessed.take(rivals)
            behind = _in_money(accounts, found, *pair) if in_money else _in_utility(study, *pair)
            regrets[plan.picks] = max(float(behind.max()), 0.0)
    return regrets


def _in_utility(study: Study, plan: EvaluatedPortfolios, rivals: EvaluatedPortfolios) -> FloatArray:
    """Return the most by which each rival's utility can exceed the plan's, in each outlook.

    An *outlook* is one extreme way to give the scenarios their probabilities. A difference that is
    only rounding becomes 0.
    """
    weights = study.compared_weights
    ours, theirs = (study.outlooks @ p.losses[..., : len(weights.spread)] for p in (plan, rivals))
    behind = weights.greatest(ours - theirs)
    return np.where(behind > EQUAL_WITHIN * ours.max(), behind, 0.0)


def _in_money(
    accounts: Accounts,
    found: AnalysisResult,
    plan: EvaluatedPortfolios,
    rivals: EvaluatedPortfolios,
) -> FloatArray:
    """Return the most by which each rival's net present value can exceed the plan's."""
    study = accounts.study
    assert study.analysis.appraisal is not None
    parts = plan, rivals, mirror_members(rivals, study.problem.actions, found.groups)
    cost = np.concatenate([part.standing.cost for part in parts]).astype(float)
    others = np.arange(1, len(cost))
    more_lost = accounts.excess(*parts)(np.zeros_like(others), others)
    dearer = (cost[0] - cost[others]) * float(study.problem.costs.unit)
    return np.asarray(study.analysis.appraisal.annuity * more_lost + dearer)


def best_first(
    plans: Sequence[SweptPlan], results: Sequence[AnalysisResult], regrets: Mapping[int, Regrets]
) -> list[SweptPlan]:
    """Give each plan its worst regret, and number the plans from the most advisable.

    That is the plan which is infeasible at the fewest points and, among those, has the least worst
    regret. `regrets` has, by point, those of the plans that are not the best there.
    """
    in_money = counts_money(results)
    points = sorted({point for plan in plans for point in plan.points})
    judged = []
    for plan in plans:
        own = {point: _best(results[point], in_money)[1] for point in plan.points}
        at = {point: own[point] if point in own else regrets[point][plan.picks] for point in points}
        feasible = {point: regret for point, regret in at.items() if regret is not None}
        worst = max(feasible, key=feasible.__getitem__)
        infeasible = tuple(point for point in points if point not in feasible)
        judged.append(replace(plan, regret=feasible[worst], worst_at=worst, infeasible=infeasible))
    # Regrets that differ only by rounding tie, and the plan that is best more often stays first.
    judged.sort(key=lambda plan: (len(plan.infeasible), float(show_number(plan.regret or 0.0))))
    return [replace(plan, number=number) for number, plan in enumerate(judged, 1)]
