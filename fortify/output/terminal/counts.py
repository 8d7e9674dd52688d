"""The paper's Table 1 for the terminal: how many portfolios there are up to each cost."""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction

from fortify.model.result import AnalysisResult
from fortify.output.condense import pointer, spread
from fortify.output.terminal import layout
from fortify.text.money import money
from fortify.text.numbers import short_count

_MOST_COLUMNS = 8
_LABEL_ROOM = 26


def count_table(analyses: Sequence[AnalysisResult]) -> list[str]:
    """Feasible and cost-efficient portfolios, at as many budgets as fit."""
    rising = (found.analysis.spendable(at.budget) for found in analyses for at in found.levels)
    budgets = sorted(dict.fromkeys(filter(None, rising)))
    if not budgets:
        return []
    for most in range(_MOST_COLUMNS, 0, -1):
        shown = [budgets[position] for position in spread(budgets, most)]
        rows = _rows(analyses, shown)
        if layout.table_width(rows) <= layout.WIDTH:
            break
    costs = {total.budget for found in analyses for total in found.totals if total.budget}
    return [*layout.table(rows), *pointer("summary.csv", budget=len(costs.difference(shown)))]


def _rows(analyses: Sequence[AnalysisResult], budgets: Sequence[Fraction]) -> list[list[str]]:
    currencies = {found.analysis.currency for found in analyses}
    currency = currencies.pop() if len(currencies) == 1 else None
    rows = [["Portfolios costing up to", *(money(budget, currency) for budget in budgets)]]
    for alike in _sharing_feasible_portfolios(analyses):
        feasible = {
            found.analysis.spendable(level.budget): short_count(level.feasible)
            for found in alike
            for level in found.levels
            if level.feasible is not None
        }
        if feasible:
            rows.append(["Feasible", *(feasible.get(budget, "") for budget in budgets)])
        rows.append(["Cost-efficient in", *[""] * len(budgets)])
        for found in alike:
            label = [found.name] if found.complete else [found.name, "(incomplete)"]
            cells = [_efficient(found, budget) for budget in budgets]
            lines = layout.row_lines(label, cells, _LABEL_ROOM)
            rows += ([f"  {name}", *rest] for name, *rest in lines)
    return rows


def _sharing_feasible_portfolios(analyses: Sequence[AnalysisResult]) -> list[list[AnalysisResult]]:
    groups: dict[object, list[AnalysisResult]] = {}
    # Analyses mostly inherit the very same actions, and hashing exact costs is slow.
    distinct = {id(found.analysis.actions): found.analysis.actions for found in analyses}
    priced = {at: frozenset((a.id, a.cost) for a in actions) for at, actions in distinct.items()}
    for found in analyses:
        analysis = found.analysis
        key = (
            priced[id(analysis.actions)],
            frozenset((joint.actions, joint.cost) for joint in analysis.interactions if joint.cost),
            frozenset(statement.text for statement in analysis.constraints),
        )
        groups.setdefault(key, []).append(found)
    return list(groups.values())


def _efficient(found: AnalysisResult, budget: Fraction) -> str:
    if found.analysis.budget is not None and budget > found.analysis.budget:
        return ""
    within = bisect_right(found.totals, budget, key=lambda total: total.budget)
    return short_count(found.totals[within - 1].efficient if within else 0)
