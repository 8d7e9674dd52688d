"""The recommendation in plain words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from fortify.model.result import AnalysisResult, BudgetLevel, Portfolio, Result
from fortify.output import wording
from fortify.output.numbers import decimals_for, full
from fortify.output.report.text import listed

_MOST_NAMED = 60
_MOST_IN_A_GROUP = 12
_MOST_OBJECTIVES_NAMED = 4
_MOST_OF_THE_GAIN = 0.8


@dataclass(frozen=True)
class Advice:
    """What to do, and the sentences that back it."""

    headline: str
    reasons: tuple[str, ...]


def unfortified(result: Result, found: AnalysisResult) -> Portfolio | None:
    """The empty portfolio, from any analysis of the same network that has it as an answer."""
    ours = found.analysis
    for other in (found, *result.analyses):
        theirs = other.analysis
        same = (ours.network, ours.objectives, ours.scenarios)
        if same == (theirs.network, theirs.objectives, theirs.scenarios):
            for portfolio in other.classes:
                if not portfolio.actions:
                    return portfolio
    return None


def overall(found: AnalysisResult, before: Portfolio | None) -> Advice:
    """The advice for the whole budget."""
    shortcomings = wording.shortcomings(found)
    if not found.levels:
        headline = "No portfolio is feasible."
        if not found.complete:
            headline = "No portfolio was found before the search stopped."
        return Advice(headline, tuple(shortcomings))
    advice = at_budget(found, found.levels[-1], found.analysis.budget, before)
    return Advice(advice.headline, (*advice.reasons, *shortcomings, *_smaller_budget(found)))


def at_budget(
    found: AnalysisResult, level: BudgetLevel, budget: Fraction | None, before: Portfolio | None
) -> Advice:
    """The advice for a budget that buys what this level's does."""
    best = found.classes[level.recommendation.least_regret]
    effect = _effect(best, before if best.actions else None)
    if not found.analysis.actions:
        return Advice("There are no actions to choose from.", (effect,))
    limit = "no limit on cost" if budget is None else f"a budget of {full(budget)}"
    if not found.complete:
        headline = f"Provisional: with {limit}, the best found so far is {actions(found, best)}"
        return Advice(f"{headline}, at a cost of {full(best.cost)}.", (effect,))
    if not best.actions:
        return Advice(f"With {limit}, leave the network as it is.", (effect, *_doubt(found, level)))
    spend = "" if best.cost == budget else f"spend {full(best.cost)} and "
    headline = f"With {limit}, {spend}{_verb(found)} {actions(found, best)}."
    return Advice(headline, (effect, *_doubt(found, level)))


def actions(found: AnalysisResult, portfolio: Portfolio) -> str:
    """A class of portfolios, as in `V611, V632 and any 2 of V638, V640, V642`."""
    picks = found.choices(portfolio)
    fixed = wording.terms(pick for pick in picks if pick[0] == len(pick[1]))
    free = wording.terms((pick for pick in picks if pick[0] < len(pick[1])), _MOST_IN_A_GROUP)
    parts = [listed(fixed, _MOST_NAMED), *free] if fixed else free
    if len(parts) > _MOST_IN_A_GROUP:
        parts[_MOST_IN_A_GROUP:] = ["further choices"]
    return ", plus ".join(parts) or "no action"


def decimals(reliabilities: Iterable[float]) -> int:
    """How many decimals tell all these from 1."""
    return max(decimals_for(round(1 - value, 14)) for value in reliabilities)


def utility(portfolio: Portfolio, places: int) -> str:
    """Overall utility, as a range if it depends on the weights."""
    ends = (f"{end:.{places}f}" for end in (portfolio.utility_min, portfolio.utility_max))
    return " to ".join(dict.fromkeys(ends))


def _verb(found: AnalysisResult) -> str:
    named_after = all(action.effect.protects == (action.id,) for action in found.analysis.actions)
    return "fortify" if named_after else "carry out"


def _effect(after: Portfolio, before: Portfolio | None) -> str:
    names: Sequence[str] = list(after.reliability)
    opening = "Reliability"
    if len(names) > _MOST_OBJECTIVES_NAMED:
        opening = f"For the weakest of the {len(names)} objectives, reliability"
        names = sorted(names, key=(before or after).reliability.__getitem__)[:2]
    places = decimals(after.reliability[name] for name in names)
    now = {name: f"{after.reliability[name]:.{places}f}" for name in names}
    if before is None:
        verb = "will be" if after.actions else "is"
        return f"{opening} {verb} {listed([f'{now[name]} for {name}' for name in names])}."
    changes = [f"from {before.reliability[n]:.{places}f} to {now[n]} for {n}" for n in names]
    return f"{opening} goes {listed(changes)}."


def _doubt(found: AnalysisResult, level: BudgetLevel) -> list[str]:
    advice = level.recommendation
    if not advice.regret:
        return ["No feasible portfolio within this budget does better, for any admitted weights."]
    regret = wording.gap(advice.regret).removesuffix("%")
    sentences = [
        "Which portfolio is best depends on what is not known exactly. This is the safest choice: "
        f"in overall utility, no other can beat it by more than {regret} percentage points."
    ]
    if advice.maximin != advice.least_regret:
        other = actions(found, found.classes[advice.maximin])
        sentences.append(f"To make the worst case as good as it can be, choose instead {other}.")
    return sentences


def _smaller_budget(found: AnalysisResult) -> list[str]:
    """Where most of the gain is already had, if that is well short of the whole budget."""
    assured = [found.classes[level.recommendation.maximin].utility_min for level in found.levels]
    gain = assured[-1] - assured[0]
    if not found.complete or gain <= 0 or found.levels[0].budget:
        return []
    shares = [(value - assured[0]) / gain for value in assured]
    share, level = next(
        (share, level)
        for share, level in zip(shares, found.levels, strict=True)
        if share >= _MOST_OF_THE_GAIN
    )
    if level is found.levels[-1]:
        return []
    return [
        f"A budget of {full(level.budget)} already buys {int(100 * share)}% of the possible gain "
        "in worst-case overall utility."
    ]
