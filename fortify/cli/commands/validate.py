"""`fortify validate`: check cases without solving them, and say what they hold."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TypeVar

import click

import fortify
from fortify.cli import console
from fortify.cli.console import folded
from fortify.cli.destinations import case_files, refuse_empty_folder
from fortify.cli.flags import cases_argument, details_flag, quiet_flag, set_flag
from fortify.cli.status import Status, most_serious, reported
from fortify.model.case import Analysis, Case
from fortify.model.network import Network
from fortify.output import wording
from fortify.output.terminal import layout, summary
from fortify.text.numbers import as_typed, counted, figure, money, short
from fortify.text.phrases import some_of

_INDENT = 16
"""The column at which each fact begins, after its label."""
_MOST_NAMES = 6
"""A longer list of names is cut short, with the number of the rest."""
_Number = TypeVar("_Number", float, Fraction)


@click.command("validate")
@cases_argument
@set_flag
@details_flag
@quiet_flag
def command(cases: Sequence[Path], overrides: Sequence[str], details: bool, quiet: bool) -> Status:
    """Check and summarise each CASE, without solving.

    A CASE is a file, or a folder of them.
    The exit status is 2 if any has an error. Warnings leave it 0.
    """
    statuses: list[Status] = []
    for path in case_files(cases):
        if statuses and not quiet:
            console.say()
        statuses.append(reported(partial(_validate, path, overrides, details, quiet)))
    return most_serious(statuses)


def _validate(path: Path, overrides: Sequence[str], details: bool, quiet: bool) -> Status:
    """Load one case, and print its warnings and its summary. Raises CaseError for a mistake."""
    refuse_empty_folder(path)
    case = fortify.load_case(path, overrides)
    for warning in folded(case.warnings, details):
        console.warn(warning)
    if not quiet:
        warnings = f", with {counted(len(case.warnings), 'warning')}" if case.warnings else ""
        console.say("\n".join(_summary(case)))
        console.say(f"{layout.visible(str(path))} is valid{warnings}.")
    return Status.DONE


def _summary(case: Case) -> list[str]:
    """Describe the first analysis in full, and each later one where it differs from the first."""
    lines = summary.opening(case)
    first = _facts(case.analyses[0])
    for number, analysis in enumerate(case.analyses):
        if len(case.analyses) > 1:
            qualifier = ", where it differs" if number else ""
            lines += layout.paragraph(f"Analysis {analysis.name}{qualifier}")
        for label, text in _facts(analysis).items():
            unremarkable = first[label] if number else "none"
            if text != unremarkable:
                lines += layout.labelled(f"  {label}", text.split(" "), _INDENT)
    return lines


def _facts(analysis: Analysis) -> dict[str, str]:
    """Return what an analysis holds, as a text for each label. What it lacks is "none" there."""
    network = analysis.network
    currency = analysis.currency
    weights = _weights(analysis) or _some([one.text for one in analysis.preferences])
    outage_costs = "none"
    if analysis.outage_costs:
        outage_costs = weights
        weights = "outage costs"
    elif weights == "none":
        weights = "any"
    appraisal = "none"
    if terms := analysis.appraisal:
        appraisal = f"{figure(terms.years)} years at {figure(100 * terms.discount_rate)}%"
    return {
        "network": wording.extent(network),
        "probabilities": _span(_probabilities(network), as_typed),
        "repair times": _span(_repair_times(network), lambda hours: f"{short(hours)} h"),
        "terminals": _some([node.id for node in network.nodes if node.terminal]),
        "dependants": _some(list(network.dependencies_of)),
        "objectives": _some([objective.id for objective in analysis.objectives]),
        "actions": _some([action.id for action in analysis.actions]),
        "prices": _span([one.cost for one in analysis.actions], partial(money, currency=currency)),
        "factors": _span(_factors(analysis), as_typed),
        "after work": _span(_probabilities_after(analysis), as_typed),
        "interactions": _some([" + ".join(joint.actions) for joint in analysis.interactions]),
        "constraints": _some([statement.text for statement in analysis.constraints]),
        "budget": "no limit" if analysis.budget is None else money(analysis.budget, currency),
        "budgets": _some([money(budget, currency) for budget in analysis.budgets]),
        "currency": currency or "none",
        "weights": weights,
        "outage costs": outage_costs,
        "appraisal": appraisal,
        "requirements": _some(
            [f"{n} >= {float(x):.12g}" for n, x in analysis.requirements.items()]
        ),
        "risk limits": _some([limit.measure for limit in analysis.risk]),
        "scenarios": _some([scenario.id for scenario in analysis.scenarios]),
    }


def _probabilities(network: Network) -> list[float]:
    """The probabilities of all that can fail, with both ends of each range."""
    parts = network.parts.values()
    lower_ends = [part.least_probability for part in parts if part.least_probability is not None]
    return [*filter(None, network.components.values()), *lower_ends]


def _repair_times(network: Network) -> list[Fraction]:
    return [hours for hours in network.repair_times.values() if hours is not None]


def _factors(analysis: Analysis) -> list[float]:
    """The actions' factors. A factor of 1 is left out, as an action without a factor has it too."""
    return [action.effect.factor for action in analysis.actions if action.effect.factor != 1]


def _probabilities_after(analysis: Analysis) -> list[float]:
    """The failure probabilities that the actions leave. An action that gives none has 1."""
    after = [action.effect.failure_probability for action in analysis.actions]
    return [probability for probability in after if probability != 1]


def _span(values: Sequence[_Number], show: Callable[[_Number], str]) -> str:
    """Show the least and the greatest value, so that one in a wrong unit stands out."""
    if not values:
        return "none"
    return " to ".join(dict.fromkeys((show(min(values)), show(max(values)))))


def _weights(analysis: Analysis) -> str:
    """List each objective's weight or range of weights. The text is empty if there are none."""
    amounts = [
        f"{name} {' to '.join(f'{float(end):.12g}' for end in sorted(set(ends)))}"
        for name, ends in (analysis.weights or {}).items()
    ]
    return _some(amounts) if amounts else ""


def _some(names: Sequence[str]) -> str:
    """List the first few names, and say how many more there are."""
    return some_of(names, _MOST_NAMES) or "none"
