"""Which actions to take, for the terminal: their core indices, and a verdict on each."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import takewhile

from fortify.model.ids import natural_key
from fortify.model.result import AnalysisResult, BudgetLevel
from fortify.output.condense import core_rows, pointer, some_levels
from fortify.output.terminal import layout
from fortify.output.wording import useless
from fortify.text.money import money
from fortify.text.numbers import percent
from fortify.text.phrases import listed

_LABEL_ROOM = 18
_MOST_NAMES_IN_A_ROW = 5
_MOST_TAKEN = 40
_MOST_BORDERLINE = 15
_MOST_NOT_TAKEN = 10


def core_index_table(found: AnalysisResult, most_rows: int) -> list[str]:
    """Actions by budget, the most wanted first. Those with equal indices share a row."""
    levels = [level for level in found.levels if any(level.core_index.values())]
    if not levels:
        return []
    for most in range(min(len(levels), layout.WIDTH // 4), 0, -1):
        shown = some_levels(levels, most)
        rows, hidden = _rows(found, shown, most_rows)
        if layout.table_width(rows, gap=1) <= layout.WIDTH:
            break
    note = pointer("core_index.csv", budget=len(levels) - len(shown), action=hidden)
    gap = 2 if layout.table_width(rows) <= layout.WIDTH else 1
    return [*layout.table(rows, gap), *note]


def _rows(
    found: AnalysisResult, levels: Sequence[BudgetLevel], most_rows: int
) -> tuple[list[list[str]], int]:
    """The rows, and how many chosen actions they leave out."""
    ranked = core_rows(levels)
    cut = most_rows if len(ranked) > most_rows + 1 else len(ranked)
    currency = found.analysis.currency
    rows = [["Core index % at", *(f"{money(level.budget, currency):>3}" for level in levels)]]
    for names, shares in ranked[:cut]:
        label = listed(names, _MOST_NAMES_IN_A_ROW)
        room = min(max(_LABEL_ROOM, *map(layout.width, label)), layout.WIDTH // 2)
        rows += layout.row_lines(label, [percent(s) if s else "." for s in shares], room)
    return rows, sum(len(names) for names, _ in ranked[cut:])


def verdicts(found: AnalysisResult) -> list[str]:
    """What is certain, borderline or left out at the whole budget.

    With nothing borderline, the certain actions are just the recommended ones, so it is told
    from what budget on each is certain.
    """
    level = found.levels[-1]
    shares = level.core_index
    names = sorted(shares, key=natural_key)
    borderline = [
        f"{name} ({percent(shares[name])}%)"
        for name in sorted(names, key=lambda name: -shares[name])
        if 0 < shares[name] < 1
    ]
    idle = set(found.useless)
    left_out = [name for name in names if not shares[name] and name not in idle]
    certain = [name for name in names if shares[name] == 1]
    lines = []
    if borderline:
        lines += _verdict("Certain", certain, _MOST_TAKEN)
        lines += _verdict("Borderline", borderline, _MOST_BORDERLINE)
    elif certain:
        lines += _verdict("Certain", _certain_from(found, certain), _MOST_BORDERLINE)
        lines += _verdict("Borderline", _borderline_earlier(found), _MOST_BORDERLINE)
    if left_out:
        lines += _verdict("Left out", left_out, _MOST_NOT_TAKEN)
    budget = money(level.budget, found.analysis.currency)
    return [f"At a budget of {budget}:", *lines] if lines else []


def _certain_from(found: AnalysisResult, names: Sequence[str]) -> list[str]:
    """Each action with the budget from which it stays certain, the earliest first."""

    def since(name: str) -> Fraction:
        *_, first = takewhile(lambda level: level.core_index[name] == 1, reversed(found.levels))
        return first.budget

    currency = found.analysis.currency
    return [f"{name} (from {money(since(name), currency)})" for name in sorted(names, key=since)]


def _borderline_earlier(found: AnalysisResult) -> list[str]:
    """The actions that are borderline at the greatest budget at which any is."""
    for level in reversed(found.levels):
        if names := [name for name, share in level.core_index.items() if 0 < share < 1]:
            first, *rest = sorted(names, key=natural_key)
            budget = money(level.budget, found.analysis.currency)
            return [f"none; at a budget of {budget}: {first}", *rest]
    return []


def useless_actions(found: AnalysisResult) -> list[str]:
    names = useless(found)
    words = listed(names, _MOST_NOT_TAKEN, "more in run.json")
    return layout.labelled("Useless at any budget:", words, 23) if names else []


def _verdict(label: str, names: Sequence[str], most: int) -> list[str]:
    words = listed(names, most, "more in core_index.csv") or ["none"]
    return layout.labelled(f"  {label}", words, 14)
