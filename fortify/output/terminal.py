"""The summary that a run prints."""

from collections.abc import Iterable

from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Result
from fortify.output import layout, wording
from fortify.output.numbers import counted, full
from fortify.output.tables import lists_classes
from fortify.output.terminal_actions import core_index_table, verdicts
from fortify.output.terminal_counts import count_table
from fortify.output.terminal_reliability import reliability_table, unfortified_table

_KEY = (
    "Choices are the portfolios within a budget that no other outperforms, and an action's core "
    "index is the share of them that include it. Take the certain actions and decide among the "
    "borderline ones; --budget sorts them for a smaller sum. Useless actions change no objective."
)


def summary(result: Result) -> str:
    """The counts of all analyses side by side, then what each of them advises."""
    # One analysis has the screen to itself; several must share it.
    budget_rows, action_rows = (21, 20) if len(result.analyses) == 1 else (8, 12)
    blocks = [
        layout.heading(result.case.name) + _sentences(wording.approximations(result.options)),
        count_table(result.analyses),
    ]
    for found in result.analyses:
        blocks += _analysis(found, result.options, budget_rows, action_rows)
    if any(found.complete and found.levels and found.analysis.actions for found in result.analyses):
        blocks.append(layout.paragraph(_KEY))
    return "\n\n".join("\n".join(block) for block in blocks if block)


def caveats(result: Result) -> list[str]:
    """What a reader must hear even without the summary: all that is inexact or has no answer."""
    return wording.approximations(result.options) + [
        f"analysis '{found.name}': {sentence}"
        for found in result.analyses
        for sentence in wording.shortcomings(found)
    ]


def _analysis(
    found: AnalysisResult, options: Options, budget_rows: int, action_rows: int
) -> list[list[str]]:
    notes = wording.shortcomings(found)
    if lists_classes(found):
        notes.append("Too many to list: portfolios.csv has one row for each class of ties.")
    blocks = [layout.heading(_title(found, options)) + _sentences(notes)]
    if not found.levels:
        return blocks
    if not found.analysis.actions:
        return [*blocks, unfortified_table(found, action_rows)]
    blocks.append(["Reliability of the best choices", *reliability_table(found, budget_rows)])
    if not found.complete:
        return [*blocks, ["Core indices are not shown, because they are not final."]]
    advice = [*layout.paragraph(_spending(found)), *verdicts(found)]
    return [*blocks, core_index_table(found, action_rows), advice]


def _title(found: AnalysisResult, options: Options) -> str:
    if not found.complete:
        outcome = f"{counted(found.count, 'portfolio')} found so far"
    elif found.classes:
        outcome = counted(found.count, "cost-efficient portfolio")
    else:
        outcome = "no feasible portfolio"
    return f"Analysis {found.name}: {outcome} ({wording.status(found, options)})"


def _spending(found: AnalysisResult) -> str:
    budget, most = found.analysis.budget, found.levels[-1].budget
    limit = "no limit on cost" if budget is None else f"a budget of {full(budget)}"
    unspent = "" if most == budget else f" (no choice costs more than {full(most)})"
    return f"With {limit}{unspent}:"


def _sentences(sentences: Iterable[str]) -> list[str]:
    return [line for sentence in sentences for line in layout.paragraph(sentence)]
