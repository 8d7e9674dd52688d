"""What a diagram says of each component: how likely it is to fail, and how much it is wanted."""

from fortify.model.decisions.plans import protectors
from fortify.model.network import Network
from fortify.model.result import AnalysisResult, BudgetLevel
from fortify.output.report.palette import shade
from fortify.text.numbers import as_typed


def marked(network: Network) -> dict[str, str]:
    """What can fail, if only in part, with the probabilities of its failure and its modes."""
    found: dict[str, list[str]] = {}
    for name, probability in network.components.items():
        part = network.owner.get(name, name)
        what = "fails" if part == name else name.removeprefix(f"{part}/")
        when = (
            f"with probability {as_typed(probability)}" if probability else "only in some scenarios"
        )
        found.setdefault(part, []).append(f"{what} {when}")
    return {part: ", ".join(said) for part, said in found.items()}


def shades(found: AnalysisResult, level: BudgetLevel) -> dict[str, int]:
    """The shade of the greatest core index among a component's actions, if that is final."""
    if not found.complete:
        return {}
    return {
        component: shade(max(level.core_index[action] for action in actions))
        for component, actions in protectors(found.analysis).items()
    }
