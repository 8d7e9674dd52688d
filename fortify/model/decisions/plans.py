"""The portfolios that are advised, and the parts of the network that they protect."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Literal, NamedTuple

from fortify.model.case import Analysis
from fortify.model.decisions.shortlist import Shortlist, shortlist
from fortify.model.result import AnalysisResult, BudgetLevel, Portfolio

Ring = Literal["chosen", "optional"]


class Plan(NamedTuple):
    """A sum, what to take for it, and the choice at that sum."""

    budget: Fraction
    portfolio: Portfolio
    level: BudgetLevel


def plans(found: AnalysisResult, among: Shortlist | None = None) -> list[Plan]:
    """The advised plan, and then that of each budget on the shortlist. Needs `levels`."""
    levels, headline, _ = among or shortlist(found)
    lead, *rest = (Plan(one.budget, found.recommended(one), one) for one in (headline, *levels))
    if found.worth and (level := found.worth_level):
        level = next((one for one in found.levels if one.budget == level.budget), level)
        lead = Plan(level.budget, found.classes[found.worth.best], level)
    return [lead, *rest]


def protectors(analysis: Analysis) -> dict[str, list[str]]:
    """The actions that protect each component, or a mode of it."""
    actions, owner = defaultdict(list), analysis.network.owner
    for action in analysis.actions:
        for component in dict.fromkeys(owner.get(name, name) for name in action.effect.protects):
            actions[component].append(action.id)
    return dict(actions)


def protected(found: AnalysisResult, portfolio: Portfolio) -> set[str]:
    """What this very portfolio protects, whatever ties with it."""
    analysis, taken = found.analysis, set(portfolio.actions)
    effects = [action.effect for action in analysis.actions if action.id in taken]
    effects += [joint.effect for joint in analysis.interactions if taken.issuperset(joint.actions)]
    return {analysis.network.owner.get(n, n) for effect in effects for n in effect.protects}


def rings(found: AnalysisResult, portfolio: Portfolio) -> Mapping[str, Ring]:
    """What the portfolio protects: `optional` where a portfolio that ties with it does not."""
    effects = {action.id: action.effect for action in found.analysis.actions}
    optional, chosen = set[str](), set[str]()
    for number, group in found.choices(portfolio):
        protected = (component for action in group for component in effects[action].protects)
        (chosen if number == len(group) else optional).update(protected)
    for joint in found.analysis.interactions:
        if set(joint.actions).issubset(portfolio.actions):
            chosen.update(joint.effect.protects)
    owner = found.analysis.network.owner
    optional, chosen = ({owner.get(name, name) for name in names} for names in (optional, chosen))
    return {name: "chosen" if name in chosen else "optional" for name in sorted(chosen | optional)}
