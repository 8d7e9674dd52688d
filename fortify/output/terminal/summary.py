"""The tables that a run prints with --details, and the lines that open every summary."""

from collections.abc import Sequence

from fortify.model.case import Case
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, BudgetLevel, Result
from fortify.output import wording
from fortify.output.advising import gains
from fortify.output.advising.spending import advice
from fortify.output.command_output import caveats_of
from fortify.output.condense import some_levels
from fortify.output.tables.results import length_hints, lists_classes
from fortify.output.terminal import layout
from fortify.output.terminal.actions import core_index_table, useless_actions, verdicts
from fortify.output.terminal.advice import advice_table, lead
from fortify.output.terminal.counts import count_table
from fortify.output.terminal.reliability import range_table, unfortified_table
from fortify.output.terminal.stations import station_table
from fortify.text.money import money
from fortify.text.numbers import counted

_MOST_SUMS = 30
"""The rows for sums that were asked for by name."""
_UPPER_ENDS = "Where a failure probability is a range, the figures are at its upper end."
_SPANS = " A range of money covers both ends."
_REGRET = (
    "Regret is the most utility by which another portfolio within the budget can be better; the "
    "one to take has the least. A maximin row shows the one that is best at its worst, if it "
    "differs."
)
_CORE_INDEX = (
    "An action's core index is the share of the best portfolios within a budget that include it: "
    "at 100 it is certain, whatever the weights. --budgets gives the advice for other sums."
)


def summary(result: Result) -> str:
    """What each analysis advises, then the counts of all of them side by side."""
    # One analysis has the screen to itself; several must share it.
    budget_rows, action_rows = (16, 12) if len(result.analyses) == 1 else (7, 8)
    blocks = [opening(result.case, result.options, result.complete)]
    advising = [f for f in result.analyses if f.complete and f.levels and f.analysis.actions]
    useless = {found.name: tuple(useless_actions(found)) for found in advising}
    alike = len(set(useless.values())) == 1
    for found in result.analyses:
        blocks += _analysis(found, result.options, budget_rows, action_rows)
        if not alike:
            blocks.append([*useless.get(found.name, ())])
    if alike:
        blocks.append([*useless[advising[0].name]])
    blocks.append(layout.sentences(wording.way_out(result.analyses, result.options)))
    blocks.append(layout.sentences(length_hints(result)))
    blocks.append(count_table(result.analyses))
    if advising:
        regrets = any(level.recommendation.regret for found in advising for level in found.levels)
        blocks.append(layout.paragraph(" ".join([_REGRET] * regrets + [_CORE_INDEX])))
        blocks.append(layout.sentences(gains.key([f for f in advising if f.classes[0].money])))
    return layout.blocks(blocks)


def opening(case: Case, options: Options, complete: bool = True) -> list[str]:
    """The case's name and notes, and each way in which the answer is not exact."""
    notes = [" ".join(note.split()) for note in case.notes]
    return layout.heading(case.name) + layout.sentences(notes + provisos(case, options, complete))


def provisos(case: Case, options: Options, complete: bool) -> list[str]:
    """What holds for every figure: how it is not exact, and which end of a range it takes."""
    sentences = wording.approximations(options, complete)
    if ranged := [analysis for analysis in case.analyses if analysis.network.ranges]:
        sentences.append(_UPPER_ENDS + _SPANS * any(a.outage_costs for a in ranged))
    return sentences


def caveats(result: Result) -> list[str]:
    """What a reader must hear even without the summary: all that is inexact or has no answer."""
    shortcomings = ((found.name, wording.shortcomings(found)) for found in result.analyses)
    way_out = wording.way_out(result.analyses, result.options)
    approximations = wording.approximations(result.options, result.complete)
    return approximations + caveats_of(shortcomings) + way_out + length_hints(result)


def _analysis(
    found: AnalysisResult, options: Options, budget_rows: int, action_rows: int
) -> list[list[str]]:
    notes = wording.shortcomings(found)
    if lists_classes(found, options):
        notes.append("To stay short, portfolios.csv has one row for each class of ties.")
    blocks = [layout.heading(title(found, options)) + layout.sentences(notes)]
    if not found.levels:
        return blocks
    if not found.analysis.actions:
        return [*blocks, unfortified_table(found, action_rows)]
    blocks[0] += lead(found)
    levels = some_levels(found.levels, _MOST_SUMS if found.analysis.budgets else budget_rows)
    blocks += [advice_table(found, levels), station_table(found, action_rows)]
    blocks.append(_money_table(found, levels))
    if not found.complete:
        return [*blocks, ["Regrets and core indices are not shown, because they are not final."]]
    blocks.append(range_table(found, levels))
    return [*blocks, core_index_table(found, action_rows), verdicts(found)]


def _money_table(found: AnalysisResult, levels: Sequence[BudgetLevel]) -> list[str]:
    """With outage costs: what is worth spending, and each budget's advice in hours and money."""
    if not found.classes[0].money:
        return []
    columns = [["Budget", *(money(level.budget, found.analysis.currency) for level in levels)]]
    figures = gains.columns(found, [found.recommended(level) for level in levels])
    table = layout.table(list(zip(*layout.beside(columns, figures, layout.WIDTH), strict=True)))
    return layout.sentences([advice(found, 2).headline] if found.worth else []) + table


def title(found: AnalysisResult, options: Options) -> str:
    if not found.complete:
        outcome = f"{counted(found.count, 'portfolio')} found so far"
    elif found.classes:
        outcome = counted(found.count, "cost-efficient portfolio")
    else:
        outcome = "no feasible portfolio"
    return f"Analysis {found.name}: {outcome} ({wording.status(found, options)})"
