"""What a run prints: the summary, or with --details the same at greater length and more tables.

`found` is the result of one analysis. Its `classes` are the cost-efficient portfolios, one for each
set of ties, and its `levels` hold the choice at each budget. It has an `estimation` if its figures
are estimates, and `worth` if the case sets discounted savings against costs.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from fortify.model.case import Case
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Result
from fortify.output import wording
from fortify.output.advising import gains, reasons
from fortify.output.advising.advice import Advice, Choice, advice
from fortify.output.command_output import caveats_of
from fortify.output.condense import pointer, some_levels
from fortify.output.estimates import percent_interval
from fortify.output.tables.results import length_hints, lists_classes
from fortify.output.terminal import details as tables
from fortify.output.terminal import layout
from fortify.output.terminal.advice import (
    PLAN_MARK,
    WARNING_MARK,
    Room,
    core_index_table,
    plan_lines,
    portfolio_table,
    said,
)
from fortify.text.numbers import counted, decimals_for
from fortify.text.phrases import joined

_Parts = dict[str, list[str]]
"""The lines of each part of an analysis, by the part's name in a sentence."""

_LINES_FOR_ONE = 50
_LINES_FOR_SEVERAL = 100
_LINES_FOR_EACH = 25
_MOST_ANALYSES = 12
_ROOMS = (
    Room(plan=10, listing=2, row=3, core_rows=12, ample=True),
    Room(plan=8, listing=2, row=2, core_rows=10, ample=True),
    Room(plan=8, listing=1, row=2, core_rows=8, ample=False),
    Room(plan=6, listing=1, row=1, core_rows=8, ample=False),
    Room(plan=3, listing=1, row=1, core_rows=5, ample=False),
)
"""The summary takes the first of these with which it fits its lines, or else the last."""
_DETAILED = Room(plan=30, listing=6, row=4, core_rows=24, ample=True)
_BUDGETS_FOR_ONE = 16
_BUDGETS_FOR_SEVERAL = 7
_NAMED_BUDGETS = 30
"""The three above are the most budgets in the tables of the details."""

_UPPER_ENDS = "Where a failure probability is a range, the figures are at its upper end."
_SPANS = " A range of money covers both ends."
_EFFICIENT = "A portfolio is a set of actions, cost-efficient if none as cheap is better."
_CORE_INDEX = "An action's core index is the share of the best portfolios for a budget that have it"
_CERTAIN = ": at 100% it is certain, whatever the priorities."
_CERTAIN_OF_VALUE = (
    ", whether or not it pays. An action is certain if every portfolio that may be worth the most "
    "has it."
)
_LIKELY = (
    ". An action is likely if the estimate favours it, but another choice is within the error."
)
_REGRET = (
    "Regret is the most utility by which another portfolio within the budget can be better. The "
    "maximin portfolio is the one that is best at its worst."
)


def summary(result: Result, beside: int = 0) -> str:
    """Return the text of a plain run: the advice, the portfolios and the core indices.

    `beside` is the number of other lines on the same screen. To fit, the summary first drops
    licence notes and then shortens lists. It never shortens a caveat.
    """
    shown = result.analyses[:_MOST_ANALYSES]
    advised = [advice_of(found, result.options) for found in shown]
    lines = max(_LINES_FOR_SEVERAL, _LINES_FOR_EACH * len(shown))
    limit = (_LINES_FOR_ONE if len(shown) == 1 else lines) - beside
    closing = [
        _not_shown(result.analyses[len(shown) :], result.options),
        _hints(result),
        _key(advised, "--details prints more."),
    ]
    for room in _ROOMS:
        body = _analyses(result, advised, partial(_summary_parts, room=room), room)
        for licences in (True, False) if room is _ROOMS[0] else (False,):
            head = opening(result.case, _approximations(result), licences)
            text = layout.blocks([head, *body, *closing])
            if text.count("\n") < limit:
                return text
    return text


def details(result: Result) -> str:
    """The same advice with more budgets and tables, then the counts of all analyses."""
    advised = [advice_of(found, result.options) for found in result.analyses]
    budgets = _BUDGETS_FOR_ONE if len(advised) == 1 else _BUDGETS_FOR_SEVERAL
    regrets = any(level.recommendation.regret for f in result.analyses for level in f.levels)
    on_regret = [_REGRET] if regrets else []
    classes = [
        f"To stay short, portfolios.csv has one row for each class of ties in {found.name}."
        for found in result.analyses
        if lists_classes(found, result.options)
    ]
    return layout.blocks(
        [
            opening(result.case, _approximations(result)),
            *_analyses(result, advised, partial(_detailed_parts, budgets=budgets), _DETAILED),
            layout.sentences(classes) + _hints(result),
            tables.count_table(result.analyses),
            _key(advised, *on_regret, "--budgets gives the advice for other sums."),
        ]
    )


def opening(case: Case, approximations: Sequence[str] = (), licences: bool = True) -> list[str]:
    """The case's name and its `notes`."""
    return layout.heading(case.name) + layout.sentences(notes(case, approximations, licences))


def notes(case: Case, approximations: Sequence[str] = (), licences: bool = True) -> list[str]:
    """The case's notes, and each way in which the answer is not exact.

    `network.ranges` has the failure probabilities that are given as ranges, which get a note too.
    """
    texts = [" ".join(n.split()) for n in case.notes if licences or not wording.is_licence(n)]
    texts += approximations
    if ranged := [analysis for analysis in case.analyses if analysis.network.ranges]:
        priced = any(one.outage_costs for one in ranged)
        texts.append(_UPPER_ENDS + _SPANS if priced else _UPPER_ENDS)
    return texts


def caveats(result: Result) -> list[str]:
    """Return what is printed even with --quiet: all that is inexact or has no answer."""
    shortcomings = ((found.name, wording.shortcomings(found)) for found in result.analyses)
    way_out = wording.way_out(result.analyses, result.options)
    return _approximations(result) + caveats_of(shortcomings) + way_out + length_hints(result)


def _approximations(result: Result) -> list[str]:
    return wording.approximations(result.options, result.analyses, result.complete)


def advice_of(found: AnalysisResult, options: Options) -> Advice | None:
    """Return the advice, or None if the analysis has no actions or no affordable portfolio."""
    exact = wording.status(found, options) == "exact"
    return advice(found, exact) if found.levels and found.analysis.actions else None


def _summary_parts(advised: Advice, room: Room) -> _Parts:
    """Return the parts that a plain run prints for one analysis."""
    more = _more_budgets(advised.found, advised.rows) if advised.found.analysis.budgets else []
    return {
        "advice": plan_lines(advised, room),
        "portfolios": portfolio_table(advised, advised.rows, room) + more,
        "core indices": core_index_table(advised, advised.rows, room),
    }


def _detailed_parts(advised: Advice, budgets: int) -> _Parts:
    """Return the parts that --details prints for one analysis.

    The tables have at most so many `budgets`, unless the case names its own.
    """
    found = advised.found
    most = _NAMED_BUDGETS if found.analysis.budgets else budgets
    rows = advised.rows_at(some_levels(found.levels, most))
    every_budget = advised.rows_at(some_levels(found.levels, _NAMED_BUDGETS))
    return {
        "advice": plan_lines(advised, _DETAILED),
        "portfolios": portfolio_table(advised, rows, _DETAILED) + _more_budgets(found, rows),
        "hours and money": tables.money_table(advised, rows),
        "reliabilities": tables.reliability_table(advised, rows),
        "spending by station": tables.station_table(found, _DETAILED.core_rows),
        "reliability ranges": tables.range_table(advised, rows),
        "core indices": core_index_table(advised, every_budget, _DETAILED),
        "useless actions": tables.useless_actions(found),
    }


def _more_budgets(found: AnalysisResult, rows: Sequence[Choice]) -> list[str]:
    """Return a line that says how many budgets the rows leave to recommendations.csv."""
    unseen = {level.budget for level in found.levels} - {row.budget for row in rows}
    return pointer("recommendations.csv", budget=len(unseen))


def _analyses(
    result: Result,
    advised: Sequence[Advice | None],
    parts_of: Callable[[Advice], _Parts],
    room: Room,
) -> list[list[str]]:
    """The blocks of each analysis. A part that an earlier analysis has printed is only named."""
    blocks = []
    printed_by: dict[tuple[str, ...], str] = {}
    for found, its_advice in zip(result.analyses, advised, strict=False):
        head = _head(found, result.options)
        if its_advice is None:
            blocks.append(head + _unfortified(found, room.core_rows))
            continue
        own: _Parts = {}
        repeated: dict[str, list[str]] = {}
        for part, lines in parts_of(its_advice).items():
            if tuple(lines) in printed_by:
                repeated.setdefault(printed_by[tuple(lines)], []).append(part)
            elif lines:
                printed_by[tuple(lines)] = found.name
                own[part] = lines
        for name, parts in repeated.items():
            head += layout.paragraph(f"The same {joined(parts)} as in analysis {name}.")
        blocks += [head + own.pop("advice", []), *own.values()]
    return blocks


def _head(found: AnalysisResult, options: Options) -> list[str]:
    """An analysis's title, and why it is incomplete or lacks a portfolio."""
    return layout.heading(title(found, options)) + layout.sentences(wording.shortcomings(found))


def title(found: AnalysisResult, options: Options) -> str:
    """An analysis's name, what was found in it, and how exact that is."""
    if not found.complete:
        outcome = f"{counted(found.count, 'portfolio')} found so far"
    elif found.classes:
        outcome = counted(found.count, "cost-efficient portfolio")
    elif found.estimation and found.unmet:
        outcome = "no portfolio shown to be feasible"
    else:
        outcome = "no feasible portfolio"
    # The bare status `outages` would read as if it said what the portfolios are about.
    status = wording.status(found, options).replace("outages", "estimated from outages")
    return f"Analysis {found.name}: {outcome} ({status})"


def _unfortified(found: AnalysisResult, most_rows: int) -> list[str]:
    """For an analysis without actions: a row for each objective, the least reliable first."""
    if not found.levels:
        return []
    today = found.classes[0]
    rows = [["Objective", "Reliability"]]
    rows[0] += ["Loss, 95% interval"] if today.intervals else []
    for name in sorted(today.reliability, key=today.reliability.__getitem__)[:most_rows]:
        cells = [f"{today.reliability[name]:.12f}"]
        if today.intervals:
            low, high = today.intervals[name]
            decimals = decimals_for(1 - today.reliability[name])
            cells = [f"{today.reliability[name]:.{decimals}f}", percent_interval(1 - high, 1 - low)]
        rows += layout.row_lines([name], cells, layout.WIDTH // (1 + len(cells)))
    return [
        *said("Outages", gains.gain(found, today) if today.money else ""),
        *said("Error", gains.error(found, today) if today.money else ""),
        *layout.table(rows),
        *pointer("portfolios.csv", objective=max(len(today.reliability) - most_rows, 0)),
        *said("Unsupplied", reasons.not_supplied(found, today)),
        *said("Intact", reasons.intact(found, today)),
        *said("Worst off", gains.worst_off(found, planned=False)),
    ]


def _not_shown(analyses: Sequence[AnalysisResult], options: Options) -> list[str]:
    """Count the analyses that have no room, and give the caveats of each that has any."""
    if not analyses:
        return []
    doubtful = (found for found in analyses if wording.shortcomings(found))
    heads = [line for found in doubtful for line in _head(found, options)]
    return [*heads, f"No room for {len(analyses):,} more of the analyses. Choose with --analysis."]


def _hints(result: Result) -> list[str]:
    """Return advice on a search that was stopped, and on files that are very long."""
    return layout.sentences(wording.way_out(result.analyses, result.options) + length_hints(result))


def _key(advised: Iterable[Advice | None], *more: str) -> list[str]:
    """A paragraph that explains the marks and the terms, and ends in some `more` sentences."""
    given = [one for one in advised if one]
    analyses = [one.found for one in given]
    if not given:
        return ["A portfolio is a set of actions, and feasible if it meets all the case's limits."]
    appraised = any(found.worth for found in analyses)
    warning = f", and {WARNING_MARK} spending that does not or may not pay" if appraised else ""
    sentences = [f"{PLAN_MARK} marks the advice{warning}.", *gains.key(analyses), _EFFICIENT]
    if any(found.complete and found.estimation for found in analyses):
        sentences.append(_CORE_INDEX + (", whether or not it pays" if appraised else "") + _LIKELY)
    elif any(found.complete for found in analyses):
        sentences.append(_CORE_INDEX + (_CERTAIN_OF_VALUE if appraised else _CERTAIN))
    return layout.paragraph(" ".join([*sentences, *more]))
