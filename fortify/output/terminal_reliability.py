"""What each budget buys, for the terminal: the range of reliability among its best portfolios."""

from collections.abc import Sequence

from fortify.model.result import AnalysisResult, Portfolio
from fortify.output import layout
from fortify.output.condense import pointer, some_levels
from fortify.output.numbers import decimals_for, full, short_count


def reliability_table(found: AnalysisResult, most_rows: int) -> list[str]:
    """A row for each budget. Where not all objectives fit, the least reliable are shown."""
    levels = some_levels(found.levels, most_rows)
    best = [[found.classes[index] for index in level.contenders] for level in levels]
    budgets = ["Budget", *(full(level.budget) for level in levels)]
    counts = ["Choices", *(short_count(sum(p.count for p in choice)) for choice in best)]
    names = [objective.id for objective in found.analysis.objectives]
    reliability = {
        name: _ranges(name, [[p.reliability[name] for p in choice] for choice in best])
        for name in names
    }
    weighted = len(names) > 1 and (found.analysis.weights or found.analysis.preferences)
    utility = [_utility(best)]
    if not weighted and _fits([budgets, counts, *reliability.values()]):
        utility = []

    shown: list[str] = []
    for name in sorted(names, key=lambda name: min(p.reliability[name] for p in best[-1])):
        if _fits([budgets, counts, *utility, *(reliability[n] for n in (*shown, name))]):
            shown.append(name)
    columns = [budgets, counts, *(reliability[name] for name in names if name in shown), *utility]

    note = pointer(
        "portfolios.csv", budget=len(found.levels) - len(levels), objective=len(names) - len(shown)
    )
    return [*layout.table(list(zip(*columns, strict=True))), *note]


def unfortified_table(found: AnalysisResult, most_rows: int) -> list[str]:
    """For an analysis without actions: a row for each objective, the least reliable first."""
    reliability = found.classes[0].reliability
    rows = [["Objective", "Reliability"]]
    for name in sorted(reliability, key=reliability.__getitem__)[:most_rows]:
        rows += layout.row_lines([name], [f"{reliability[name]:.12f}"], layout.WIDTH // 2)
    hidden = max(len(reliability) - most_rows, 0)
    return [*layout.table(rows), *pointer("portfolios.csv", objective=hidden)]


def _fits(columns: Sequence[Sequence[str]]) -> bool:
    return layout.table_width(list(zip(*columns, strict=True))) <= layout.WIDTH


def _utility(best: Sequence[Sequence[Portfolio]]) -> list[str]:
    ends = [[end for p in choice for end in (p.utility_min, p.utility_max)] for choice in best]
    return _ranges("Utility", ends)


def _ranges(title: str, values: Sequence[Sequence[float]]) -> list[str]:
    """A column with the least and greatest of each row's values, aligned on the least."""
    ends = [(min(row), max(row)) for row in values]
    decimals = max(decimals_for(round(1 - end, 14)) for pair in ends for end in pair)
    cells = ["-".join(dict.fromkeys(f"{end:.{decimals}f}" for end in pair)) for pair in ends]
    room = max(layout.width(cell) for cell in (title, *cells))
    return [cell + " " * (room - layout.width(cell)) for cell in (title, *cells)]
