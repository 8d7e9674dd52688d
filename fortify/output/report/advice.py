"""The recommendation in plain words."""

from dataclasses import dataclass
from fractions import Fraction

from fortify.model.result import AnalysisResult, BudgetLevel, Portfolio
from fortify.output import wording
from fortify.output.report.chapter import Chapter
from fortify.text.money import money
from fortify.text.numbers import SIGNIFICANT_DIGITS, counted, decimals_among, rounded_up
from fortify.text.phrases import joined

_MOST_NAMED = 80
_LONGEST_IN_A_HEADLINE = 70
_MOST_IN_A_GROUP = 12
_MOST_OBJECTIVES_NAMED = 4


@dataclass(frozen=True)
class Advice:
    """What to do, the `actions` if they are too many for the headline, and why."""

    headline: str
    actions: str
    reasons: tuple[str, ...]


def overall(chapter: Chapter) -> Advice:
    """The advice for the whole budget."""
    found = chapter.found
    shortcomings = wording.shortcomings(found)
    if not found.levels:
        headline = "No portfolio is feasible."
        if found.classes:
            headline = "No portfolio is feasible within these budgets."
        if not found.complete:
            headline = "No portfolio was found before the search stopped."
        return Advice(headline, "", tuple(shortcomings))
    return at_budget(chapter, found.levels[-1], found.whole_budget)


def remarks(chapter: Chapter) -> list[str]:
    """What else there is to say of the budgets."""
    found = chapter.found
    return (
        [*wording.shortcomings(found), *_by_station(found), *_useless(found)]
        if found.levels
        else []
    )


def at_budget(chapter: Chapter, level: BudgetLevel, budget: Fraction | None) -> Advice:
    """The advice for a budget that buys what this level's does."""
    found = chapter.found
    best = found.recommended(level)
    effect = _effect(best, chapter.before if best.actions else None)
    if not found.analysis.actions:
        return Advice("There are no actions to choose from.", "", (effect,))
    reasons = effect, *_saving(chapter, best), *_doubt(chapter, level)
    limit = "no limit on cost" if budget is None else f"a budget of {chapter.money(budget)}"
    opening = f"With {limit}, "
    if not found.complete:
        opening = f"Provisional: with {limit}, the best found so far is to "
    if not best.actions:
        return Advice(f"{opening}leave the network as it is.", "", reasons)
    verb, noun = verb_and_noun(found)
    opening += verb if best.cost == budget else f"spend {chapter.money(best.cost)} and {verb}"
    names = f"{actions(found, best)}."
    if len(names) <= _LONGEST_IN_A_HEADLINE:
        return Advice(f"{opening} {names}", "", reasons)
    return Advice(f"{opening} {counted(len(best.actions), noun)}:", names, reasons)


def verb_and_noun(found: AnalysisResult) -> tuple[str, str]:
    """An action that is named after its component reads best as that component."""
    covered_by = found.analysis.network.covered_by
    named_after = all(one.effect.protects == covered_by(one.id) for one in found.analysis.actions)
    return ("fortify", "component") if named_after else ("carry out", "action")


def actions(found: AnalysisResult, portfolio: Portfolio) -> str:
    """A class of portfolios, as in `V611, V632 and any 2 of V638, V640, V642`."""
    picks = found.choices(portfolio)
    fixed = wording.terms(pick for pick in picks if pick[0] == len(pick[1]))
    free = wording.terms((pick for pick in picks if pick[0] < len(pick[1])), _MOST_IN_A_GROUP)
    parts = [joined(fixed, most=_MOST_NAMED), *free] if fixed else free
    if len(parts) > _MOST_IN_A_GROUP:
        parts[_MOST_IN_A_GROUP:] = ["further choices in recommendations.csv"]
    return ", plus ".join(parts) or "no action"


def utility(portfolio: Portfolio, places: int) -> str:
    """Overall utility, as a range if it depends on the weights."""
    ends = (f"{end:.{places}f}" for end in (portfolio.utility_min, portfolio.utility_max))
    return " to ".join(dict.fromkeys(ends))


def regret(level: BudgetLevel) -> str:
    return rounded_up(level.recommendation.regret, 2)


def _effect(after: Portfolio, before: Portfolio | None) -> str:
    names, which = _telling_objectives(after, before)
    places = decimals_among(after.reliability[name] for name in names)
    if before is None:
        now = [f"{after.reliability[name]:.{places}f} for {name}" for name in names]
        return f"Reliability {'will be' if after.actions else 'is'} {joined(now)}{which}."
    changes, steady = [], []
    for name in names:
        old, new = _told_apart(before.reliability[name], after.reliability[name], places)
        if old == new:
            steady.append(f"{new} for {name}")
        else:
            changes.append(f"from {old} to {new} for {name}")
    if not changes:
        return f"Reliability stays at {joined(steady)}{which}."
    rest = f" It stays at {joined(steady)}." if steady else ""
    return f"Reliability goes {joined(changes)}{which}.{rest}"


def _saving(chapter: Chapter, best: Portfolio) -> list[str]:
    if not (best.money and best.actions):
        return []
    saving, npv = best.money.yearly_saving, best.money.npv
    value = f", for a net present value of {chapter.money(npv)}" if npv else ""
    return [f"It saves {chapter.money(saving)} a year{value}."]


def _telling_objectives(after: Portfolio, before: Portfolio | None) -> tuple[list[str], str]:
    """All the objectives or, of many, those that gain the most; and words that say which."""
    now = after.reliability
    if len(now) <= _MOST_OBJECTIVES_NAMED:
        return list(now), ""
    gains = {name: now[name] - (before or after).reliability[name] for name in now}
    gaining = [name for name in now if round(gains[name], SIGNIFICANT_DIGITS) > 0]
    if not gaining:
        return sorted(now, key=now.__getitem__)[:2], f", the two weakest of {len(now):,} objectives"
    names = sorted(gaining, key=lambda name: -round(gains[name], SIGNIFICANT_DIGITS))[:2]
    return names, f", and rises for {len(gaining):,} of the {len(now):,} objectives in all"


def _told_apart(old: float, new: float, places: int) -> tuple[str, str]:
    """Two reliabilities, with more decimals if it takes more to show a difference."""
    pairs = [(f"{old:.{n}f}", f"{new:.{n}f}") for n in range(places, SIGNIFICANT_DIGITS + 1)]
    return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])


def _useless(found: AnalysisResult) -> list[str]:
    names = wording.useless(found)
    if not names:
        return []
    return [
        f"Useless at any budget, as no objective gains: {joined(names, most=_MOST_IN_A_GROUP)}."
    ]


def _doubt(chapter: Chapter, level: BudgetLevel) -> list[str]:
    """How far another portfolio can be better. An unfinished search cannot say."""
    found, advice = chapter.found, level.recommendation
    if not found.complete:
        return []
    rival = "feasible portfolio" if chapter.status == "exact" else "portfolio found"
    if not advice.regret:
        return [f"No {rival} within this budget does better, for any weights that the case allows."]
    open_matter = "the weights or scenarios" if found.analysis.scenarios else "the weights"
    sentences = [
        f"Which portfolio is best depends on {open_matter}. This one has the least regret: no "
        f"{rival} can beat it by more than {regret(level)} in overall utility."
    ]
    if advice.maximin != advice.least_regret:
        other = actions(found, found.classes[advice.maximin])
        sentences.append(f"To make the worst case as good as it can be, choose instead {other}.")
    return sentences


def _by_station(found: AnalysisResult) -> list[str]:
    parts = sorted(found.levels[-1].spending, key=lambda part: -part.tied[1])
    unit = found.analysis.currency
    sums = [f"{money(p.tied, unit)} for {wording.station(p.station)}" for p in parts if p.tied[1]]
    said = f"Spending by station, with the whole budget: {joined(sums, most=_MOST_IN_A_GROUP)}."
    return [said] if sums else []
