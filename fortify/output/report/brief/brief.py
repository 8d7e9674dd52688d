"""What to do, what it costs and what it saves."""

from collections.abc import Sequence
from dataclasses import dataclass

from fortify.model.decisions.shortlist import central_loss
from fortify.model.ids import natural_key
from fortify.model.result import Pick, Portfolio
from fortify.output.advising import gains
from fortify.output.advising.changes import Term
from fortify.output.advising.spending import Advice, Row
from fortify.output.report import advice
from fortify.output.report.brief.certainty import certainty
from fortify.output.report.brief.lists import SAME, Table, difference, within
from fortify.output.report.chapter import Chapter
from fortify.output.report.escaping import shortened
from fortify.text.money import figure
from fortify.text.numbers import counted, full, percent

_ROOM_FOR_ACTIONS = 260
_MOST_OBJECTIVES = 4
_MOST_BUDGETS = 5
_MOST_ANALYSES = 3
_LONGEST_NAME = 32


@dataclass(frozen=True)
class Brief:
    """The page for one analysis. Its `figures` are each a label, a value and a remark.

    `in_full` names all the actions where `actions` had no room for them.
    """

    chapter: Chapter
    headline: str
    why: str
    certainty: Sequence[str] = ()
    actions: str = ""
    in_full: str = ""
    figures: Sequence[tuple[str, str, str]] = ()
    saves: Table | None = None
    alternatives: Sequence[Table] = ()


def brief_of(chapters: Sequence[Chapter]) -> Brief:
    """It leads with the first analysis that has advice, and sets the others against that."""
    chapter = next((one for one in chapters if one.advised), chapters[0])
    others = _other_analyses(chapter, chapters)
    if not (advised := chapter.advised):
        said = advice.overall(chapter)
        why = within(list(map(Term, said.reasons)), 2 * _ROOM_FOR_ACTIONS, "more reasons", " ")
        return Brief(chapter, said.headline, why, alternatives=others)
    found, plan = chapter.found, advised.lead.portfolio
    headline, _, why = advised.headline.partition(". ")
    if not found.analysis.actions:
        headline, why = "There are no actions to choose from.", ""
    terms = _priced(chapter, plan)
    actions, every = within(terms, _ROOM_FOR_ACTIONS), ", ".join(term.text for term in terms)
    verb = advice.verb_and_noun(found)[0].capitalize()
    return Brief(
        chapter,
        f"{headline.rstrip('.')}.",
        why,
        certainty(chapter, advised),
        f"{verb} {actions}." if terms else "",
        "" if actions == every else every,
        _figures(chapter, plan),
        _by_objective(chapter, plan),
        [*_other_budgets(chapter, advised), *others],
    )


def _priced(chapter: Chapter, plan: Portfolio) -> list[Term]:
    """The actions, the dearest first and with their prices unless all cost the same."""
    cost = {action.id: action.cost for action in chapter.found.analysis.actions}
    priced = len({cost[name] for name in plan.actions}) > 1
    picks: list[Pick] = []
    for number, group in chapter.found.choices(plan):
        picks += [(1, (name,)) for name in group] if number == len(group) else [(number, group)]
    picks.sort(key=lambda p: (len(p[1]) > 1, -cost[p[1][0]], natural_key(p[1][0])))
    terms = []
    for number, group in picks:
        price = chapter.money(cost[group[0]])
        text = group[0] + f" ({price})" * priced
        if len(group) > 1:
            text = f"any {number} of ({', '.join(group)})" + f" at {price} each" * priced
        terms.append(Term(text, number))
    return terms


def _figures(chapter: Chapter, plan: Portfolio) -> list[tuple[str, str, str]]:
    found, before, sums = chapter.found, chapter.before, plan.money
    if not plan.actions:
        if sums:
            return [("Outages cost", chapter.money(sums.yearly_loss), "a year, on average")]
        return [("Lost service", gains.share(central_loss(found, plan)), "on average")]
    figures = [
        ("It costs", chapter.money(plan.cost), f"for {counted(len(plan.actions), 'action')}")
    ]
    if sums and before and before.money:
        today = f"a year, of the {chapter.money(before.money.yearly_loss)} that outages cost"
        figures.append(("It saves", chapter.money(sums.yearly_saving), today))
        if (appraisal := found.analysis.appraisal) and sums.npv:
            years, rate = full(appraisal.years), full(100 * appraisal.discount_rate)
            terms = f"{years} years of savings at {rate}%"
            figures.append(
                ("Net present value", chapter.money(sums.npv), f"{terms}, less the cost")
            )
        if sums.bcr:
            figures.append(("Benefit-cost ratio", figure(sums.bcr), "it must be above 1 to pay"))
        return figures
    now = central_loss(found, plan)
    middling = ", at middling priorities" * (found.vertices is None or len(found.vertices) > 1)
    if before is None or (was := central_loss(found, before)) <= now:
        return [*figures, ("Lost service will be", gains.share(now), f"on average{middling}")]
    change = f"from {gains.share(was)} to {gains.share(now)} on average{middling}"
    return [*figures, ("It cuts lost service by", f"{percent(1 - now / was)}%", change)]


def _by_objective(chapter: Chapter, plan: Portfolio) -> Table:
    """Before and after for each objective or, of many, for those that gain the most."""
    before = chapter.before if plan.actions else None
    now, was = plan.reliability, (before or plan).reliability
    prices = chapter.found.analysis.outage_costs

    def rank(name: str) -> tuple[float, float]:
        price = 1.0 if prices is None else float(sum(prices.get(name, ())))
        return round(was[name] - now[name], 12) * price, now[name]

    def lost(one: Portfolio, name: str) -> str:
        if one.money:
            return figure(one.money.hours_lost[name])
        return gains.share(1 - one.reliability[name])

    shown = sorted(now, key=rank)[:_MOST_OBJECTIVES]
    sides = {"Today": before, "With the plan" if plan.actions else "Today": plan}
    columns = {title: one for title, one in sides.items() if one}
    which = "that gain the most" if before else "weakest"
    return Table(
        "Hours of outage a year" if plan.money else "Service lost to failures",
        ["Objective", *columns],
        [
            [shortened(name, _LONGEST_NAME), *(lost(one, name) for one in columns.values())]
            for name in now
            if name in shown
        ],
        f"The {len(shown)} {which}, of {len(now):,}." if len(shown) < len(now) else "",
    )


def _other_budgets(chapter: Chapter, advised: Advice) -> list[Table]:
    """The sums nearest to the plan's, each set against it."""
    found, lead = chapter.found, advised.lead
    at = advised.rows.index(lead)
    nearest = sorted(range(len(advised.rows)), key=lambda row: abs(row - at))[:_MOST_BUDGETS]
    rows = [advised.rows[row] for row in sorted(nearest)]
    if len(rows) < 2:
        return []

    def gain(row: Row) -> list[str]:
        if not (sums := row.portfolio.money):
            return [gains.share(central_loss(found, row.portfolio))]
        return [chapter.money(one) for one in (sums.yearly_saving, sums.npv) if one]

    def change(row: Row) -> str:
        said = difference(found, lead.portfolio, row.portfolio)
        if row.portfolio.cost != row.budget:
            said += f" Costs {chapter.money(row.portfolio.cost)}."
        return "The plan." if row == lead else said

    titles = ["Saves a year", "Net present value"] if lead.portfolio.money else ["Lost service"]
    heads = ["Budget", *titles[: len(gain(lead))], "Change from the plan"]
    cells = [[chapter.money(row.budget), *gain(row), change(row)] for row in rows]
    return [Table("With less money, or more", heads, cells, marked=rows.index(lead))]


def _other_analyses(lead: Chapter, chapters: Sequence[Chapter]) -> list[Table]:
    """What each further analysis advises, those that disagree first."""
    others = [one for one in chapters if one is not lead]
    plan = lead.advised.lead.portfolio if lead.advised else None

    def row(other: Chapter) -> list[str]:
        name = shortened(other.found.name, _LONGEST_NAME)
        status = "" if other.status == "exact" else f"Not exact: {other.status}. "
        if not (other.advised and plan):
            return [name, "", status + advice.overall(other).headline]
        its = other.advised.lead.portfolio
        said = difference(lead.found, plan, its, other.found)
        return [name, other.money(its.cost), status + said]

    rows = sorted(map(row, others), key=lambda cells: cells[-1].endswith(SAME))
    hidden = rows[_MOST_ANALYSES:]
    agree = sum(cells[-1].endswith(SAME) for cells in hidden)
    note = (
        f"Not shown: {len(hidden):,} more, {agree or 'none'} with the same actions."
        if hidden
        else ""
    )
    heads = ["Analysis", "Spend", "Change from the plan"]
    return [Table("Under other assumptions", heads, rows[:_MOST_ANALYSES], note)] if rows else []
