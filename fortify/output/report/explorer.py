"""The data behind the page's budget slider. Its size has a limit, whatever the result's."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from fortify.model.decisions import plans
from fortify.model.result import AnalysisResult, BudgetLevel, Portfolio
from fortify.output.condense import some_levels
from fortify.output.report import advice, markings
from fortify.output.report.chapter import Chapter
from fortify.output.report.maps import customer_data
from fortify.text.numbers import counted, decimals_among, full, percent, short_count

ROOM = 2_500_000
"""Roughly the most characters of data, for all analyses together."""
_FEWEST_BUDGETS = 8
_MOST_BUDGETS = 300
"""A pointer cannot tell more steps of a slider apart."""
_MOST_LISTED = 40
_MOST_OBJECTIVES = 200


def explorer_data(chapters: Sequence[Chapter]) -> list[dict[str, Any]]:
    """For each analysis: its budgets, and the portfolios that are listed at any of them."""
    return [_analysis(chapter, ROOM // len(chapters)) for chapter in chapters]


def _analysis(chapter: Chapter, room: int) -> dict[str, Any]:
    found, before = chapter.found, chapter.before
    analysis = found.analysis
    marked = markings.marked(analysis.network)
    components = list(marked)
    protectors = plans.protectors(analysis)
    data = {
        "name": found.name,
        "status": chapter.status,
        "final": found.complete,
        "advice": asdict(advice.overall(chapter)),
        "groups": found.groups,
        "customers": customer_data(found),
        "components": [[name, marked[name], protectors.get(name, [])] for name in components],
    }
    if not chapter.advised:
        nothing = {"objectives": [], "levels": [], "portfolios": {}, "budgets": 0, "plan": [0, 0]}
        return {**data, **nothing}

    cheapest = found.classes[0].reliability
    weakest = set(sorted(cheapest, key=cheapest.__getitem__)[:_MOST_OBJECTIVES])
    names = [name for name in cheapest if name in weakest]
    places = decimals_among(max(p.reliability[n] for p in found.classes) for n in names)
    required = {name: full(least) for name, least in analysis.requirements.items()}
    today = {n: f"{before.reliability[n]:.{places}f}" for n in names} if before else {}

    def describe(portfolio: Portfolio) -> dict[str, Any]:
        rings = plans.rings(found, portfolio)
        return {
            "actions": advice.actions(found, portfolio),
            "cost": chapter.money(portfolio.cost),
            "ties": short_count(portfolio.count),
            "utility": advice.utility(portfolio, places),
            "reliability": [f"{portfolio.reliability[name]:.{places}f}" for name in names],
            "rings": "".join(rings.get(name, "-")[0] for name in components),
        }

    portfolio_size = len(str(describe(found.classes[-1])))
    last = _level(chapter, found.levels[-1], [], components)
    most = room // (len(str(last)) + 3 * portfolio_size)
    levels = some_levels(found.levels, min(max(most, _FEWEST_BUDGETS), _MOST_BUDGETS))
    plan = chapter.advised.lead.portfolio
    start = chapter.advised.level
    if not found.worth:  # The advised budget may be a round sum, above that of its level.
        start = [level for level in found.levels if level.budget <= start.budget][-1]
    levels = sorted({one.budget: one for one in (*levels, start)}.values(), key=lambda x: x.budget)
    rows = min(_MOST_LISTED, max(2, room // (2 * len(levels) * portfolio_size)))
    shown = [_ranked(found, level)[:rows] for level in levels]
    at, index = levels.index(start), found.classes.index(plan)
    shown[at] += [index] * (index not in shown[at])
    return {
        **data,
        "plan": [at, shown[at].index(index)],
        "objectives": [[name, today.get(name, ""), required.get(name, "")] for name in names],
        "unlisted": len(cheapest) - len(names),
        "levels": [_level(chapter, *pair, components) for pair in zip(levels, shown, strict=True)],
        "portfolios": {i: describe(found.classes[i]) for i in sorted(set().union(*shown))},
        "budgets": len(found.levels),
    }


def _ranked(found: AnalysisResult, level: BudgetLevel) -> list[int]:
    """The recommended portfolios, and then the others by the middle of their utility."""
    others = sorted(
        level.contenders, key=lambda i: -found.classes[i].utility_min - found.classes[i].utility_max
    )
    first = level.recommendation.least_regret, level.recommendation.maximin
    return list(dict.fromkeys([*first, *others]))


def _level(
    chapter: Chapter, level: BudgetLevel, shown: Sequence[int], components: Sequence[str]
) -> dict[str, Any]:
    found = chapter.found
    shades = markings.shades(found, level)
    choices = counted(sum(found.classes[index].count for index in level.contenders), "portfolio")
    note = f"{choices} that no other within this budget outperforms."
    if not found.complete:
        note = f"{choices} among those found before the search stopped."
    if not set(shown) <= set(level.contenders):
        note += " The plan is listed too: it gains less, but is better value."
    if not set(level.contenders) <= set(shown):
        note += " Not all are listed here; portfolios.csv has them."
    return {
        "budget": chapter.money(level.budget),
        "value": float(level.budget),
        "advice": asdict(advice.at_budget(chapter, level, level.budget)),
        "core": [percent(level.core_index[group[0]]) for group in found.groups if found.complete],
        "shades": "".join(str(shades.get(name, "-")) for name in components),
        "listed": shown,
        "maximin": level.recommendation.maximin,
        "note": note,
    }
