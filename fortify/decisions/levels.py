"""The choice at each budget: its contenders, their core indices and a recommendation."""

from collections import Counter
from collections.abc import Container, Sequence
from fractions import Fraction
from itertools import accumulate

from fortify.decisions.recommendation import Adviser
from fortify.model.result import BudgetLevel, Portfolio
from fortify.weights import WeightSet


def budget_levels(
    classes: Sequence[Portfolio],
    outperformed_at: Sequence[Fraction | None],
    groups: Sequence[tuple[str, ...]],
    budgets: Container[Fraction],
    weights: WeightSet,
) -> tuple[BudgetLevel, ...]:
    """The choice at each of the budgets, which are costs of the classes.

    The classes come cheapest first. Each contends from its own cost until the cost of the
    cheapest that outperforms it.
    """
    group_of = {action: number for number, group in enumerate(groups) for action in group}
    entering: dict[Fraction, list[int]] = {one.cost: [] for one in classes}
    leaving: dict[Fraction | None, list[int]] = {budget: [] for budget in (*entering, None)}
    for index, (portfolio, until) in enumerate(zip(classes, outperformed_at, strict=True)):
        entering[portfolio.cost].append(index)
        leaving[until].append(index)
    efficient = accumulate(sum(classes[i].count for i in new) for new in entering.values())

    levels, adviser = [], Adviser(classes, weights)
    contenders: set[int] = set()
    total, appearances = 0, Counter[int]()
    for budget, count in zip(entering, efficient, strict=True):
        for sign, indices in ((1, entering[budget]), (-1, leaving[budget])):
            contenders.symmetric_difference_update(indices)
            for index in indices:
                total += sign * classes[index].count
                for action in classes[index].actions:
                    appearances[group_of[action]] += sign * classes[index].count
        if budget not in budgets:
            continue
        # The actions of a group share its appearances equally.
        shares = {
            action: appearances[number] / (total * len(groups[number]))
            for action, number in group_of.items()
        }
        best = tuple(sorted(contenders))
        advice = adviser.recommend(best)
        levels.append(BudgetLevel(budget, None, count, best, shares, advice))
    return tuple(levels)
