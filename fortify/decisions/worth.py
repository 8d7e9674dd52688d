"""How much is worth spending: the best net present value, and what each step buys.

A portfolio that is not cost-efficient is worth no more than the one that beats it, whatever the
values in the ranges. So the efficient ones are all that need comparing.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Literal

import numpy as np

from fortify.decisions.money import Accounts, Excess, returns, savings
from fortify.model.arrays import FloatArray, IntArray
from fortify.model.money import Appraisal, Increment, Worth
from fortify.model.result import Group, Portfolio
from fortify.search.criteria import EQUAL_WITHIN
from fortify.search.frontier import EvaluatedPortfolios


def worth(
    accounts: Accounts,
    found: EvaluatedPortfolios,
    classes: Sequence[Portfolio],
    groups: Sequence[Group],
) -> Worth | None:
    """The answer among the efficient `classes`, which describe the rows `found`, cheapest first."""
    study, appraisal = accounts.study, accounts.study.analysis.appraisal
    if appraisal is None or not classes:
        return None
    count = len(classes)
    excess = accounts.excess(found, _mirrored(found, study.problem.actions, groups))
    cost = np.array([float(one.cost) for one in classes])
    saving = np.array([one.money.yearly_saving for one in classes if one.money])
    npv = appraisal.annuity * saving - cost[:, None]

    def behind(one: IntArray, other: IntArray) -> FloatArray:
        return np.asarray(appraisal.annuity * excess(one, count + other) + cost[one] - cost[other])

    noise = 1000 * EQUAL_WITHIN * appraisal.annuity * saving.max()
    best, regret = _least_regret(npv, behind, noise)
    rungs = _ladder(cost, saving.mean(axis=1), best)
    rungs = [row for row in rungs if classes[row].actions]
    steps = _increments(accounts, appraisal, found, classes, rungs)
    cut_off = _cut_off(accounts, appraisal, classes[best], classes[(rungs or [best])[-1]])
    return Worth(best, regret if regret > noise else 0.0, steps, cut_off)


def _mirrored(
    found: EvaluatedPortfolios, actions: Sequence[str], groups: Sequence[Group]
) -> EvaluatedPortfolios:
    """Each class's member that takes the last of each group, where `found` takes the first.

    Over ranges of probabilities, the rival to fear is the one that has least in common.
    """
    column = {action: at for at, action in enumerate(actions)}
    twin = {one: other for group in groups for one, other in zip(group, group[::-1], strict=True)}
    chosen = found.chosen[:, [column[twin[action]] for action in actions]]
    return EvaluatedPortfolios(chosen, found.losses, found.standing)


def _least_regret(npv: FloatArray, behind: Excess, noise: float) -> tuple[int, float]:
    """The cheapest row of least regret, and that regret, without comparing all the pairs.

    Each row has a floor under its regret. The row with the lowest is compared with every rival
    that could raise it, and its worst rival then with the rows that are still in the running.
    """
    floor = (npv.max(axis=0) - npv).max(axis=1)
    settled, least = np.zeros(len(npv), dtype=bool), np.inf
    while not settled[row := int(np.argmax(floor <= floor.min() + noise))]:
        settled[row] = True
        rivals = np.flatnonzero(npv[:, 1] - npv[row, 0] > floor[row] + noise)
        if len(rivals):
            regrets = behind(np.full_like(rivals, row), rivals)
            floor[row] = max(floor[row], regrets.max())
            least = min(least, floor[row])
            rows = np.flatnonzero(~settled & (floor <= least + noise))
            worst = np.full_like(rows, rivals[regrets.argmax()])
            floor[rows] = np.maximum(floor[rows], behind(rows, worst))
    return row, float(floor[row])


def _ladder(cost: FloatArray, saving: FloatArray, best: int) -> list[int]:
    """The rows from no action to the best and beyond, each saving most for its further cost."""
    order = np.lexsort((-saving, cost))
    cheaper = order[(cost[order] < cost[best]) & (saving[order] < saving[best])]
    points = [*zip(cost.tolist(), saving.tolist(), strict=True), (0.0, 0.0)]
    rising = _hull(points, len(cost), cheaper.tolist(), best)
    beyond = _hull(points, best, order[cost[order] > cost[best]].tolist())
    return rising + beyond


def _hull(
    points: Sequence[tuple[float, float]], start: int, rows: Iterable[int], end: int | None = None
) -> list[int]:
    """The corners after `start` of the upper hull of points of rising cost, as far as it rises."""
    corners = [start]
    for row in [*rows, *([] if end is None else [end])]:
        x, y = points[row]
        if row != end and y <= points[corners[-1]][1] * (1 + EQUAL_WITHIN):
            continue
        while len(corners) > 1:
            (x0, y0), (x1, y1) = points[corners[-2]], points[corners[-1]]
            if (y1 - y0) * (x - x0) >= (y - y0) * (x1 - x0) * (1 - EQUAL_WITHIN):
                break
            corners.pop()
        corners.append(row)
    return corners[1:]


def _increments(
    accounts: Accounts,
    appraisal: Appraisal,
    found: EvaluatedPortfolios,
    classes: Sequence[Portfolio],
    rungs: Sequence[int],
) -> tuple[Increment, ...]:
    excess = accounts.excess(accounts.study.assess([()]), found.take(np.array(rungs, dtype=int)))
    before = np.arange(len(rungs))
    steps, spent = [], Fraction(0)
    for row, saving in zip(rungs, savings(excess, before, before + 1), strict=True):
        cost, spent = classes[row].cost - spent, classes[row].cost
        steps.append(Increment(row, cost, saving, *returns(appraisal, saving, cost)))
    return tuple(steps)


def _cut_off(
    accounts: Accounts, appraisal: Appraisal, best: Portfolio, last: Portfolio
) -> Literal["no", "maybe", "yes"]:
    """No, if all the actions together would not repay what is left of the budget.

    Yes, if one more action takes the best or the last step above it, and is sure to be worth more.
    """
    study = accounts.study
    analysis, problem = study.analysis, study.problem
    dearest = sum((one.cost for one in analysis.actions), Fraction(0))
    dearest += sum(one.cost for one in analysis.interactions if one.cost > 0)
    if analysis.budget is None or dearest <= analysis.budget:
        return "no"
    further = [
        {*one.actions, more}
        for one in {best.actions: best, last.actions: last}.values()
        for more in problem.actions
    ]
    tried = study.assess([best.actions, problem.actions, *further])
    excess, first = accounts.excess(tried), np.zeros(1, dtype=np.int64)
    if appraisal.annuity * excess(first, first + 1)[0] <= analysis.budget - best.cost:
        return "no"
    faults = problem.criteria.shortfall(problem.criteria.values(tried.losses))
    faults += problem.constraints.broken(tried.chosen)
    rows = np.flatnonzero((faults == 0) & (tried.standing.cost > problem.costs.budget))
    more = tried.standing.cost[rows].astype(float) * float(problem.costs.unit) - float(best.cost)
    return "yes" if (-appraisal.annuity * excess(rows, 0 * rows) > more).any() else "maybe"
