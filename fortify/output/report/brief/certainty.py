"""How sure the plan is, in words that need no knowledge of the method."""

from fractions import Fraction

from fortify.model.ids import natural_key
from fortify.model.money import Money
from fortify.output import wording
from fortify.output.advising.changes import Term
from fortify.output.advising.spending import Advice
from fortify.output.report.brief.lists import within
from fortify.output.report.chapter import Chapter
from fortify.text.numbers import rounded_up

_ROOM_FOR_NAMES = 50


def certainty(chapter: Chapter, advised: Advice) -> list[str]:
    """Sentences on the calculation, the return and the choice."""
    found, plan = chapter.found, advised.lead.portfolio
    sentences = [_calculation(chapter), *wording.shortcomings(found)]
    if plan.money:
        sentences += _return(plan.money)
    if found.complete and found.analysis.actions:
        sentences += _choice(chapter, advised)
    return sentences


def _calculation(chapter: Chapter) -> str:
    if chapter.status == "exact":
        return "The calculation is exact, but only as good as the estimates under Assumptions."
    return f"The calculation is not exact ({chapter.status}), so a better plan may exist."


def _return(sums: Money) -> list[str]:
    if sums.bcr is None:
        return []
    least, greatest = sums.bcr
    if greatest < 1:
        return ["It does not pay for itself in outages avoided."]
    if least < 1:
        return ["It may not pay for itself: it does at the high estimates, but not at the low."]
    even = ", even at the low estimates" if least < greatest else ""
    margin = int(100 * (1 - 1 / least))
    if not margin:
        return [f"It only just pays for itself{even}."]
    return [f"It pays for itself{even}, and still would with {margin}% less saved."]


def _choice(chapter: Chapter, advised: Advice) -> list[str]:
    """How far another plan can be better, and which actions are beyond doubt."""
    found, level = chapter.found, advised.level
    other = "other plan" if chapter.status == "exact" else "other plan found"
    if found.worth:
        if not found.worth.regret:
            return [f"No {other} that the case allows is worth more."]
        most = chapter.money(Fraction(rounded_up(found.worth.regret, 3)))
        return [
            "Which plan is best depends on figures known only roughly. Whatever they prove to be, "
            f"no {other} is worth over {most} more."
        ]
    if not level.recommendation.regret:
        return [f"No {other} does better for this money, on any figures that the case allows."]
    names = sorted(advised.lead.portfolio.actions, key=natural_key)
    certain = [Term(name) for name in names if level.core_index[name] == 1]
    points = rounded_up(100 * level.recommendation.regret, 2)
    return [
        "Which plan is best depends on priorities or figures that the case leaves open. For this "
        f"money, no {other} can save over {points} percentage points more of the service.",
        f"In every one of the best plans: {within(certain, _ROOM_FOR_NAMES)}."
        if certain
        else "No single action is in every one of the best plans.",
    ]
