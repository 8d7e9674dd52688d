"""What a diagram says of each component: how much it is wanted, and whether it is chosen."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Literal

from fortify.model.case import Analysis
from fortify.model.network import Network
from fortify.model.result import AnalysisResult, BudgetLevel, Portfolio
from fortify.output.report.palette import shade
from fortify.text.numbers import full

Ring = Literal["chosen", "optional"]


def marked(network: Network) -> dict[str, str]:
    """What can fail, if only in part, with the probabilities of its failure and its modes."""
    found: dict[str, list[str]] = {}
    for name, probability in network.components.items():
        part = network.owner.get(name, name)
        what = "fails" if part == name else name.removeprefix(f"{part}/")
        found.setdefault(part, []).append(f"{what} with probability {full(probability)}")
    return {part: ", ".join(said) for part, said in found.items()}


def protectors(analysis: Analysis) -> dict[str, list[str]]:
    """The actions that protect each component, or a mode of it."""
    actions, owner = defaultdict(list), analysis.network.owner
    for action in analysis.actions:
        for component in dict.fromkeys(owner.get(name, name) for name in action.effect.protects):
            actions[component].append(action.id)
    return dict(actions)


def shades(found: AnalysisResult, level: BudgetLevel) -> dict[str, int]:
    """The shade of the greatest core index among a component's actions, if that is final."""
    if not found.complete:
        return {}
    return {
        component: shade(max(level.core_index[action] for action in actions))
        for component, actions in protectors(found.analysis).items()
    }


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
