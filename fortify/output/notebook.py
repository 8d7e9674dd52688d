"""Results as HTML for a notebook: the caveats first, and then tables of a few rows.

`found` is the result of one analysis. A *class* is a set of portfolios that tie, as they differ
only in interchangeable actions. A budget *level* holds the choice at one budget. All text passes
through `_tag`, which escapes it.
"""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import Any

from fortify.model.case import Case
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Portfolio, Result
from fortify.output import wording
from fortify.output.command_output import CommandOutput
from fortify.output.condense import core_rows, some_levels
from fortify.output.estimates import percent_interval
from fortify.output.tables.table import BETWEEN_IDS, ResultTable, Value
from fortify.output.terminal import layout, summary
from fortify.text.numbers import as_typed, counted, decimals_among, money, percent, short_count
from fortify.text.phrases import capped, sentence, some_of

_MOST_ANALYSES = 12
_MOST_ROWS = 16
_MOST_COLUMNS = 24
_MOST_OBJECTIVES = 6
_MOST_BUDGETS = 10
_MOST_ACTIONS = 20
_MOST_WARNINGS = 10
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"
"""These classes keep a notebook from reading the text between two dollar signs as a formula."""


def result_html(result: Result, title: str, caveats: Sequence[str]) -> str:
    """Show each analysis's advice, cost-efficient portfolios and core indices."""
    shown = result.analyses[:_MOST_ANALYSES]
    parts = [part for found in shown for part in _analysis(found, result.options)]
    if hidden := len(result.analyses) - len(shown):
        parts.append(_tag("p", f"The tables have {hidden:,} more of the analyses."))
    return _page(title, result.case, caveats, parts, summary.summary(result))


def answer_html(case: Case, output: CommandOutput, title: str, caveats: Sequence[str]) -> str:
    """Show the first rows of each table of a command other than `run`."""
    parts = [part for name, table in output.tables.items() for part in _excerpt(name, table)]
    return _page(title, case, caveats, parts, layout.blocks(output.blocks))


def _page(title: str, case: Case, caveats: Sequence[str], parts: list[str], printed: str) -> str:
    """Put the title and the caveats above the parts, and the text for the terminal below them."""
    warnings = capped([f"Warning: {one}" for one in case.warnings], _MOST_WARNINGS, "more warnings")
    notes = "".join(_tag("li", note) for note in (*caveats, *summary.notes(case), *warnings))
    text = _tag("summary", "What the command prints") + _tag("pre", layout.unstyled(printed))
    body = [_tag("h3", title), f"<ul>{notes}</ul>", *parts, f"<details>{text}</details>"]
    return "\n".join([f'<div class="{_NO_FORMULAS}">', *body, "</div>"])


def _analysis(found: AnalysisResult, options: Options) -> list[str]:
    """Return the parts that show one analysis."""
    parts = [_tag("h4", summary.title(found, options))]
    if advice := summary.advice_of(found, options):
        plan = sentence(f"The plan is {_actions(found, advice.plan.portfolio)}")
        parts.append(_tag("p", " ".join([advice.headline, *advice.reasons, plan])))
    if found.classes:
        parts.append(_portfolios(found))
    if found.levels and found.analysis.actions:
        parts.append(_core_indices(found))
    return parts


def _portfolios(found: AnalysisResult) -> str:
    """Tabulate the cheapest and the dearest classes, with the reliability of some objectives."""
    half = _MOST_ROWS // 2
    hidden = max(len(found.classes) - _MOST_ROWS, 0)
    shown = [*found.classes[:half], *found.classes[half + hidden :]]
    objectives = [objective.id for objective in found.analysis.objectives]
    named = objectives[:_MOST_OBJECTIVES]
    decimals = decimals_among(one.reliability[name] for one in shown for name in named)
    header = ["Cost", "Actions", "Portfolios", *named]
    rows = [
        [
            money(one.cost, found.analysis.currency),
            _actions(found, one),
            short_count(one.count),
            *(_reliability(one, name, decimals) for name in named),
        ]
        for one in shown
    ]
    if hidden:
        rows.insert(half, ["…", counted(hidden, "more row"), *[""] * (len(header) - 2)])
    caption = "Cost-efficient portfolios" if found.complete else "The portfolios found so far"
    caption += ", with the reliability of each objective"
    if len(objectives) > len(named):
        caption += f" ({len(named)} of {len(objectives):,} are shown)"
    if found.estimation:
        caption += " and the 95% interval of its loss"
    return _table(caption, header, rows)


def _actions(found: AnalysisResult, portfolio: Portfolio) -> str:
    terms = wording.terms(found.choices(portfolio), _MOST_ACTIONS)
    return " ".join(layout.summed(terms, _MOST_ACTIONS))


def _reliability(portfolio: Portfolio, objective: str, decimals: int) -> str:
    """Write a reliability and, for an estimate, the interval of the loss."""
    text = f"{portfolio.reliability[objective]:.{decimals}f}"
    if not portfolio.intervals:
        return text
    low, high = portfolio.intervals[objective]
    return f"{text} ({percent_interval(1 - high, 1 - low)})"


def _core_indices(found: AnalysisResult) -> str:
    """Tabulate the highest core indices at a few budgets."""
    levels = some_levels(found.levels, _MOST_BUDGETS)
    header = ["Action", *(money(level.budget, found.analysis.currency) for level in levels)]
    rows = [
        [some_of(actions, _MOST_ACTIONS), *(f"{percent(share)}%" for share in shares)]
        for actions, shares in core_rows(levels)
    ]
    caption = "Core indices by budget" + ("" if found.complete else ", which are not final")
    if len(rows) > _MOST_ROWS:
        caption += f" ({_MOST_ROWS} of {len(rows):,} rows)"
    return _table(caption, header, rows[:_MOST_ROWS])


def _excerpt(file: str, table: ResultTable[Any]) -> list[str]:
    """Show the top left corner of a result table, or nothing if it has no rows."""
    rows = [list(map(_cell, row[:_MOST_COLUMNS])) for row in islice(table.rows(), _MOST_ROWS + 1)]
    caption = f'table("{file.removesuffix(".csv")}")'
    if len(rows) > _MOST_ROWS or len(table.columns) > _MOST_COLUMNS:
        caption = f"The start of {caption}"
    return [_table(caption, table.header[:_MOST_COLUMNS], rows[:_MOST_ROWS])] if rows else []


def _cell(value: Value) -> str:
    if isinstance(value, tuple):
        return BETWEEN_IDS.join(capped(value, _MOST_ACTIONS))
    if value is None or isinstance(value, str):
        return value or ""
    return short_count(value) if isinstance(value, int) else as_typed(value)


def _table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(_tag("th", heading) for heading in header)
    body = "\n".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows)
    top = f"{_tag('caption', caption)}<thead><tr>{head}</tr></thead>"
    return f"<table>{top}\n<tbody>\n{body}\n</tbody></table>"


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
