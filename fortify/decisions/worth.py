"""How much is worth spending: the best net present value, and what each further step buys.

A portfolio that is not cost-efficient is worth no more than the one that beats it, whatever the
values in the ranges. So only the efficient ones need comparing. A *row* is the index of an
efficient class. `npv` has each row's least and greatest net present value, and `behind(one, other)`
is the most by which `other` can be worth more than `one`.

An *appraisal* sets discounted savings against costs. A *class* is a set of portfolios that tie, as
they differ only in interchangeable actions. A *group* is a set of such actions. A portfolio's
*regret* is the most by which another within the budget can be better. The *ladder* is the
portfolios, or *rungs*, of rising cost that each save the most for their further cost.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Literal

import numpy as np

from fortify.decisions.money import Accounts, Excess, returns, savings
from fortify.model.arrays import FloatArray, IntArray
from fortify.model.money import Appraisal, Increment, Overspend, Worth
from fortify.model.result import BudgetLevel, Group, Portfolio
from fortify.search.criteria import EQUAL_WITHIN
from fortify.search.frontier import EvaluatedPortfolios
from fortify.study.study import Study

_NOISE = 1000 * EQUAL_WITHIN
"""Net present values count as equal within this share of the greatest benefit."""


def worth(
    accounts: Accounts,
    found: EvaluatedPortfolios,
    classes: Sequence[Portfolio],
    groups: Sequence[Group],
    levels: Sequence[BudgetLevel],
) -> Worth | None:
    """Appraise the efficient `classes`, which describe the rows of `found`, cheapest first.

    The best is the class of least maximum regret in net present value. Return None if the analysis
    has no appraisal or no efficient class.
    """
    study, appraisal = accounts.study, accounts.study.analysis.appraisal
    if appraisal is None or not classes:
        return None
    excess = accounts.excess(found, mirror_members(found, study.problem.actions, groups))
    cost = np.array([float(one.cost) for one in classes])
    saving = np.array([one.money.yearly_saving for one in classes if one.money])
    npv = appraisal.annuity * saving - cost[:, None]

    def behind(one: IntArray, other: IntArray, mirrored: bool = True) -> FloatArray:
        """For pairs of classes, the most by which the second can be worth more than the first."""
        more_lost = excess(one, other + len(classes) if mirrored else other)
        return np.asarray(appraisal.annuity * more_lost + cost[one] - cost[other])

    noise = _NOISE * appraisal.annuity * saving.max()
    best, regret = _least_regret(npv, behind, noise)
    rungs = _ladder(cost, saving.mean(axis=1), best)
    rungs = [row for row in rungs if classes[row].actions]
    advised = {*rungs, *(level.recommendation.least_regret for level in levels)}
    return Worth(
        best,
        regret if regret > noise else 0.0,
        steps=_increments(accounts, appraisal, found, classes, rungs),
        cut_off=_cut_off(accounts, appraisal, classes[best], classes[(rungs or [best])[-1]]),
        rivals=_rivals(npv, behind, best, noise),
        required=_required(accounts, appraisal, classes[best], noise),
        overspends=_overspends(advised, cost, npv, partial(behind, mirrored=False), best, noise),
    )


def _rivals(npv: FloatArray, behind: Excess, best: int, noise: float) -> tuple[int, ...]:
    """The best class, and the others that may be worth the most for some of the estimates.

    A class is ruled out if it is surely worth less than the best, or than the class that is worth
    the most at the low or at the high end of the values.
    """
    rivals = np.flatnonzero(npv[:, 1] >= npv[:, 0].max() - noise)
    for leader in {best, *npv.argmax(axis=0).tolist()}:
        rivals = rivals[behind(np.full_like(rivals, leader), rivals) >= -noise]
    return tuple(sorted({best, *rivals.tolist()}))


def _required(
    accounts: Accounts, appraisal: Appraisal, best: Portfolio, noise: float
) -> dict[str, bool]:
    """Find the best portfolio's actions that may not pay but are needed for it to be feasible.

    Map each to whether it surely does not pay.
    """
    study, analysis = accounts.study, accounts.study.analysis
    if not (best.actions and (analysis.constraints or analysis.requirements or analysis.risk)):
        return {}
    tried = study.assess([*(set(best.actions) - {one} for one in best.actions), best.actions])
    needed = np.flatnonzero(_faults(study, tried))
    if not len(needed):
        return {}
    whole = np.full_like(needed, len(best.actions))
    cost = tried.standing.cost.astype(float) * float(study.problem.costs.unit)
    prices = (cost[whole] - cost[needed]).tolist()
    saved = savings(accounts.excess(tried), needed, whole)
    return {
        best.actions[row]: appraisal.annuity * saving.greatest < price - noise
        for row, saving, price in zip(needed.tolist(), saved, prices, strict=True)
        if appraisal.annuity * saving.least < price - noise
    }


def _faults(study: Study, tried: EvaluatedPortfolios) -> FloatArray:
    """Return 0 for each row that meets all requirements, risk limits and constraints, else more."""
    criteria = study.problem.criteria
    shortfall = criteria.shortfall(criteria.values(tried.losses))
    return np.asarray(shortfall + study.problem.constraints.broken(tried.chosen))


def _overspends(
    rows: Iterable[int], cost: FloatArray, npv: FloatArray, behind: Excess, best: int, noise: float
) -> dict[int, Overspend]:
    """Find those of the rows that a cheaper class beats in net present value.

    Each row is compared with at most three cheaper classes: those that are worth the most at the
    low and at the high end of their values, and the best class.
    """
    positions = np.arange(len(cost))[:, None]
    # The rows come cheapest first. So `leaders` has, for each row, the rows up to it with the
    # greatest low and the greatest high value.
    is_record = npv == np.maximum.accumulate(npv)
    leaders = np.maximum.accumulate(np.where(is_record, positions, 0)).tolist()
    last_cheaper = (np.searchsorted(cost, cost) - 1).tolist()
    pairs = [
        (row, other)
        for row in rows
        if last_cheaper[row] >= 0
        for other in dict.fromkeys([*leaders[last_cheaper[row]], best])
        if cost[other] < cost[row] and npv[other, 1] > npv[row, 0] + noise
    ]
    if not pairs:
        return {}
    dearer, cheaper = np.array(pairs).T
    maybe, surely = behind(dearer, cheaper) > noise, behind(cheaper, dearer) < -noise
    # A sure loss comes last, and so replaces a possible one of the same row.
    order = [*np.flatnonzero(maybe & ~surely), *np.flatnonzero(surely)]
    return {pairs[at][0]: Overspend(pairs[at][1], bool(surely[at])) for at in order}


def mirror_members(
    found: EvaluatedPortfolios, actions: Sequence[str], groups: Sequence[Group]
) -> EvaluatedPortfolios:
    """Return, for each class, the member that takes the last actions of each group.

    `found` has the members that take the first. Over ranges of probabilities, the strongest rival
    of a portfolio is the one that has least in common with it.
    """
    column = {action: at for at, action in enumerate(actions)}
    twin = {one: other for group in groups for one, other in zip(group, group[::-1], strict=True)}
    chosen = found.chosen[:, [column[twin[action]] for action in actions]]
    return EvaluatedPortfolios(chosen, found.losses, found.standing)


def _least_regret(npv: FloatArray, behind: Excess, noise: float) -> tuple[int, float]:
    """Return the cheapest row of least maximum regret, and that regret.

    To avoid comparing all pairs, each row has a `floor`, a lower bound on its regret. The row with
    the lowest floor is compared with every rival that could raise it. Its worst rival is then
    compared with the rows that can still win, which raises their floors.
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
    """Return the rows for incremental benefit-cost analysis, from no action to `best` and beyond.

    Each row saves the most for its further cost, so they lie on the upper convex hull of saving
    against cost. The path is made to pass through `best`.
    """
    order = np.lexsort((-saving, cost))
    cheaper = order[(cost[order] < cost[best]) & (saving[order] < saving[best])]
    points = [*zip(cost.tolist(), saving.tolist(), strict=True), (0.0, 0.0)]
    rising = _hull(points, len(cost), cheaper.tolist(), best)
    beyond = _hull(points, best, order[cost[order] > cost[best]].tolist())
    return rising + beyond


def _hull(
    points: Sequence[tuple[float, float]], start: int, rows: Iterable[int], end: int | None = None
) -> list[int]:
    """Return the corners after `start` of the upper convex hull, for as long as it rises.

    `points` are pairs of cost and saving, and `rows` come cheapest first. If `end` is given, it is
    the last corner. The method is the monotone chain.
    """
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
    """Return what each rung of the ladder costs, saves and is worth beyond the one before it."""
    no_action = accounts.study.confirmed(accounts.study.assess([()]))
    excess = accounts.excess(no_action, found.take(np.array(rungs, dtype=int)))
    before = np.arange(len(rungs))
    steps, spent = [], Fraction(0)
    for row, saving in zip(rungs, savings(excess, before, before + 1), strict=True):
        cost, spent = classes[row].cost - spent, classes[row].cost
        steps.append(Increment(row, cost, saving, *returns(appraisal, saving, cost)))
    return tuple(steps)


def _cut_off(
    accounts: Accounts, appraisal: Appraisal, best: Portfolio, last: Portfolio
) -> Literal["no", "maybe", "yes"]:
    """Say whether the budget keeps out a portfolio that is worth more than the best.

    The answer is "no" if all the actions together would not repay what is left of the budget. It is
    "yes" if adding one action to `best` or to the `last` rung exceeds the budget and is sure to be
    worth more. Otherwise it is "maybe".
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
    rows = np.flatnonzero(
        (_faults(study, tried) == 0) & (tried.standing.cost > problem.costs.budget)
    )
    more = tried.standing.cost[rows].astype(float) * float(problem.costs.unit) - float(best.cost)
    return (
        "yes" if (-appraisal.annuity * excess(rows, np.zeros_like(rows)) > more).any() else "maybe"
    )
