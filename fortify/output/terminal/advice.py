"""What to do at each budget, for the terminal."""

from collections.abc import Sequence

from fortify.model.result import AnalysisResult, BudgetLevel, Portfolio
from fortify.output import wording
from fortify.output.advising.changes import change, step
from fortify.output.condense import pointer
from fortify.output.terminal import layout
from fortify.output.terminal.reliability import range_column
from fortify.text.money import money
from fortify.text.numbers import short_limit

_MOST_IN_THE_LEAD = 80
_MOST_IN_A_ROW = 12
_MOST_IN_A_GROUP = 6
_ROOM_FOR_OBJECTIVES = 24
_SHORT_ENOUGH = 40
_MAXIMIN = "maximin"


def lead(found: AnalysisResult) -> list[str]:
    """The recommendation for the whole budget, in full."""
    level = found.levels[-1]
    best = found.recommended(level)
    budget, currency = found.whole_budget, found.analysis.currency
    cost = money(best.cost, currency)
    limit = "no limit on cost" if budget is None else f"a budget of {money(budget, currency)}"
    spent = "" if best.cost == budget else f", spend {cost} and"
    advice = f"With {limit}{spent or ','} take"
    if not found.complete:
        advice = f"With {limit}, the best found so far costs {cost} and takes"
    words = layout.summed(wording.terms(found.choices(best), _MOST_IN_THE_LEAD), _MOST_IN_THE_LEAD)
    return [*layout.paragraph(advice), *layout.labelled("", words, 2)]


def advice_table(found: AnalysisResult, levels: Sequence[BudgetLevel]) -> list[str]:
    """A row for each budget, and one more where the maximin portfolio is another."""
    labels, portfolios, regrets, notes = [], [], [], []
    before = None
    for level in levels:
        advice = level.recommendation
        labels.append(money(level.budget, found.analysis.currency))
        portfolios.append(found.recommended(level))
        regrets.append(short_limit(advice.regret))
        whole = level is levels[-1]
        notes.append(_take(found, portfolios[-1], before, "as listed above" * whole))
        before = level
        if advice.maximin != advice.least_regret:
            labels.append(_MAXIMIN)
            portfolios.append(found.classes[advice.maximin])
            regrets.append("")
            notes.append(_take(found, portfolios[-1], level))
    columns = [["Budget", *labels], *_performance(portfolios)]
    if found.complete and any(level.recommendation.regret for level in levels):
        columns.append(["Regret", *regrets])
    title = "Take" if found.complete else "Best so far"
    table = layout.annotated(list(zip(*columns, strict=True)), [[title], *notes])
    return [*table, *pointer("recommendations.csv", budget=len(found.levels) - len(levels))]


def _performance(portfolios: Sequence[Portfolio]) -> list[list[str]]:
    """A column for each objective if they leave room for the actions, or else one of utility."""
    columns = [
        range_column(name, [[portfolio.reliability[name]] for portfolio in portfolios])
        for name in portfolios[0].reliability
    ]
    if layout.table_width(list(zip(*columns, strict=True))) <= _ROOM_FOR_OBJECTIVES:
        return columns
    return [range_column("Utility", [[p.utility_min, p.utility_max] for p in portfolios])]


def _take(
    found: AnalysisResult, portfolio: Portfolio, before: BudgetLevel | None, instead: str = ""
) -> list[str]:
    """The portfolio in full or, if that is long, by how it differs from an earlier row."""
    words = layout.summed(_terms(found, portfolio), _MOST_IN_A_ROW)
    if _length(words) <= _SHORT_ENOUGH:
        return words
    if instead:
        return [instead]
    if before is None:
        return words
    changed = change(*step(found, found.recommended(before), portfolio), _MOST_IN_A_ROW)
    sum_before = money(before.budget, found.analysis.currency)
    changed.insert(0, f"as at {sum_before}{';' * bool(changed)}")
    elided = len(_terms(found, portfolio)) > len(words)
    return changed if elided or _length(changed) < _length(words) else words


def _terms(found: AnalysisResult, portfolio: Portfolio) -> list[str]:
    return wording.terms(found.choices(portfolio), _MOST_IN_A_GROUP)


def _length(words: Sequence[str]) -> int:
    return layout.width(" ".join(words))
