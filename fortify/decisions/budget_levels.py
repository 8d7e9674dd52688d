"""The choice at each budget: its contenders, their core indices and a recommendation."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from fortify.decisions.recommendation import Adviser
from fortify.model.arrays import IntArray
from fortify.model.result import BudgetLevel, Group, Portfolio, Totals
from fortify.weights.weight_set import WeightSet


def totals_by_cost(classes: Sequence[Portfolio]) -> list[Totals]:
    """How many portfolios there are up to each cost of the classes, which come cheapest first."""
    running = accumulate(portfolio.count for portfolio in classes)
    up_to = dict(zip((portfolio.cost for portfolio in classes), running, strict=True))
    return [Totals(cost, None, count) for cost, count in up_to.items()]


def budget_levels(
    classes: Sequence[Portfolio],
    outperformed_by: IntArray,
    groups: Sequence[Group],
    budgets: Sequence[Fraction],
    weights: WeightSet,
) -> tuple[BudgetLevel, ...]:
    """The choice at each of the rising budgets that buys any class.

    The classes come cheapest first. Each contends from its own cost until that of the cheapest
    class that outperforms it, whose index is in `outperformed_by`, or else -1.
    """
    if not classes:
        return ()
    group_of = {action: number for number, group in enumerate(groups) for action in group}
    sizes = [len(group) for group in groups]
    efficient = list(accumulate(portfolio.count for portfolio in classes))
    until = np.where(outperformed_by < 0, len(classes), outperformed_by)
    indices = np.arange(len(classes)).astype(object)  # The levels share these integers.

    levels, adviser = [], Adviser(classes, weights)
    contending = np.zeros(len(classes), dtype=bool)
    within, total, appearances = 0, 0, [0] * len(groups)
    for budget in budgets:
        while within < len(classes) and classes[within].cost <= budget:
            within += 1
        if not within:
            continue
        now = until[:within] >= within
        for index in (now != contending[:within]).nonzero()[0].tolist():
            change = classes[index].count if now[index] else -classes[index].count
            total += change
            for action in classes[index].actions:
                appearances[group_of[action]] += change
        contending[:within] = now
        # The actions of a group share its appearances equally.
        shares = [n and n / (total * size) for n, size in zip(appearances, sizes, strict=True)]
        best = now.nonzero()[0]
        core_index, advice = (
            dict(zip(group_of, map(shares.__getitem__, group_of.values()), strict=True)),
            adviser.recommend(best),
        )
        contenders = tuple(indices[best].tolist())
        levels.append(
            BudgetLevel(budget, None, efficient[within - 1], contenders, core_index, advice)
        )
    return tuple(levels)
