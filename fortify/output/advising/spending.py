"""How much to spend and why, and the other sums to show beside it."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from fortify.model.decisions.plans import plans
from fortify.model.decisions.shortlist import central_loss, forces_a_choice, shortlist
from fortify.model.money import Increment, Span, Worth
from fortify.model.result import AnalysisResult, BudgetLevel, Portfolio
from fortify.output.advising.gains import baseline
from fortify.output.condense import spread
from fortify.text.money import figure, money
from fortify.text.numbers import percent

_MOST_UNNAMED = 6


class Row(NamedTuple):
    """A sum and what to take for it."""

    budget: Fraction
    portfolio: Portfolio


class Advice(NamedTuple):
    """The `lead` is one of the `rows`. The `level` is the choice at its sum."""

    headline: str
    lead: Row
    level: BudgetLevel
    rows: list[Row]


def advice(found: AnalysisResult, most: int) -> Advice:
    """What is worth spending if there is an appraisal, or else what the budget is best spent on."""
    most = max(2, most if found.analysis.budgets else min(most, _MOST_UNNAMED))
    among = shortlist(found, max(2, most - 1) if found.worth else most)
    advised = plans(found, among)
    level, (lead, *rows) = advised[0].level, (Row(one.budget, one.portfolio) for one in advised)
    if not found.worth:
        return Advice(_headline(found, level, among.knee), lead, level, rows)
    if found.recommended(level) is not lead.portfolio:
        level = replace(level, spending=())
    rows = _steps(found, found.worth, lead, rows, most)
    return Advice(_appraised(found, found.worth), lead, level, rows)


def _headline(found: AnalysisResult, level: BudgetLevel, knee: BudgetLevel | None) -> str:
    currency, whole = found.analysis.currency, found.whole_budget
    best = found.recommended(level)
    given = bool(found.analysis.budgets) or level.budget == whole
    budget = found.analysis.spendable(level.budget) if given else whole
    spend = cost = money(best.cost, currency)
    if budget is not None:
        limit = f"budget of {money(budget, currency)}"
        spend = f"the whole {limit}" if best.cost == budget else f"{cost} of the {limit}"
    if not found.complete:
        return f"The best found so far spends {spend}."
    if not best.actions:
        return "Spend nothing: no action within the budget and the constraints gains anything."
    if best.cost <= 0:
        return "Spend nothing: the best actions within the budget are free."
    if level is knee and not given:
        return f"Spend {spend}: beyond that, returns fall off."
    if not given and best is not found.recommended(found.levels[-1]):
        return f"Spend {spend} as a first step; more gains at much the same rate."
    if knee and knee is not level and forces_a_choice(found, level):
        return f"Spend {spend}. {_knee(found, knee, best)}"
    return f"Spend {spend}."


def _knee(found: AnalysisResult, knee: BudgetLevel, best: Portfolio) -> str:
    budget = money(knee.budget, found.analysis.currency)
    was, less, now = (
        central_loss(found, p) for p in (baseline(found), found.recommended(knee), best)
    )
    if not was > less > now:
        return f"Returns fall off beyond {budget}."
    return f"A budget of {budget} would bring {percent((was - less) / (was - now))}% of the gain."


def _further(found: AnalysisResult, worth: Worth) -> list[Increment]:
    """The steps beyond what is worth spending."""
    best = found.classes[worth.best]
    return [step for step in worth.steps if found.classes[step.portfolio].cost > best.cost]


def _steps(found: AnalysisResult, worth: Worth, lead: Row, rows: list[Row], most: int) -> list[Row]:
    """The lead among the `rows` of named budgets, or else among the appraisal's steps."""
    chosen = [found.classes[step.portfolio] for step in _further(found, worth)[:1]]
    if not found.analysis.budgets:
        steps = [found.classes[step.portfolio] for step in worth.steps]
        picked = spread([one.cost for one in steps], max(1, most - 2)) if steps else []
        chosen += steps if len(steps) <= most else [steps[position] for position in picked]
        rows = []
    elif len(rows) + 2 > most:
        chosen = []
    every = (*rows, *(Row(one.cost, one) for one in chosen), lead)
    return sorted({row.budget: row for row in every}.values(), key=lambda row: row.budget)


def _appraised(found: AnalysisResult, worth: Worth) -> str:
    best, currency = found.classes[worth.best], found.analysis.currency
    cost, further = money(best.cost, currency), _further(found, worth)
    free = "no spending is needed: the best actions are free"
    if not found.complete:
        said = f"{cost} is worth spending" if best.cost > 0 else "nothing is worth spending"
        sentences = [
            f"Of what was found so far, {free if best.actions and best.cost <= 0 else said}."
        ]
    elif best.actions and best.cost <= 0:
        sentences = [f"{free.capitalize()}."]
    elif not best.actions:
        sentences = ["Nothing is worth spending."]
    elif best.money and best.money.npv and best.money.npv.greatest < 0:
        sentences = [f"Nothing that the case allows pays for itself; {cost} loses the least."]
    else:
        sentences = [f"{cost} is worth spending."]
    if further and further[0].bcr and worth.cut_off != "yes":
        sentences.append(f"The next {money(further[0].cost, currency)} {_return(further[0].bcr)}.")
    if worth.cut_off != "no":
        verb = "would" if worth.cut_off == "yes" else "might"
        sentences.append(f"A larger budget {verb} be worth more.")
    return " ".join(sentences)


def _return(ratio: Span) -> str:
    """A step that swaps actions can save less than before, which makes its ratio negative."""
    ends = ratio if ratio.least > 0 else [max(ratio.greatest, 0.0)]
    if ratio.greatest < 1:
        shares = " to ".join(dict.fromkeys(map(percent, ends)))
        bound = "only" if ratio.least > 0 else "at most"
        return f"would not pay: it returns {bound} {shares}% of its cost"
    if ratio.least <= 0:
        return f"could return {figure(ratio.greatest)} times its cost, but might gain nothing"
    return f"would return {figure(ratio)} times its cost"
