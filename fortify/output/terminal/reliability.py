"""Reliabilities, for the terminal."""

from collections.abc import Sequence

from fortify.model.result import AnalysisResult, BudgetLevel
from fortify.output.condense import pointer
from fortify.output.terminal import layout
from fortify.text.money import money
from fortify.text.numbers import decimals_among, short_count


def range_table(found: AnalysisResult, levels: Sequence[BudgetLevel]) -> list[str]:
    """The range of reliability among the best portfolios at each budget.

    Where not all objectives fit, the least reliable are shown. Where every budget has one best
    class, the advice says it all and there is no table.
    """
    if all(len(level.contenders) == 1 for level in found.levels):
        return []
    best = [[found.classes[index] for index in level.contenders] for level in levels]
    counts = [
        ["Budget", *(money(level.budget, found.analysis.currency) for level in levels)],
        ["Best", *(short_count(sum(one.count for one in choice)) for choice in best)],
    ]
    ranges = {
        name: range_column(name, [[one.reliability[name] for one in choice] for choice in best])
        for name in found.classes[0].reliability
    }
    shown: set[str] = set()
    for name in sorted(ranges, key=lambda name: min(one.reliability[name] for one in best[-1])):
        columns = [*counts, *(ranges[other] for other in (*shown, name))]
        if layout.table_width(list(zip(*columns, strict=True))) <= layout.WIDTH:
            shown.add(name)
    columns = [*counts, *(column for name, column in ranges.items() if name in shown)]
    hidden = {"budget": len(found.levels) - len(levels), "objective": len(ranges) - len(shown)}
    table = layout.table(list(zip(*columns, strict=True)))
    return [
        "Reliability range of the best portfolios",
        *table,
        *pointer("portfolios.csv", **hidden),
    ]


def range_column(title: str, rows: Sequence[Sequence[float]]) -> list[str]:
    """A column with the least and the greatest of each row's reliabilities."""
    ends = [(min(row), max(row)) for row in rows]
    decimals = decimals_among(end for pair in ends for end in pair)
    cells = ("-".join(dict.fromkeys(f"{end:.{decimals}f}" for end in pair)) for pair in ends)
    return [title, *cells]


def unfortified_table(found: AnalysisResult, most_rows: int) -> list[str]:
    """For an analysis without actions: a row for each objective, the least reliable first."""
    reliability = found.classes[0].reliability
    rows = [["Objective", "Reliability"]]
    for name in sorted(reliability, key=reliability.__getitem__)[:most_rows]:
        rows += layout.row_lines([name], [f"{reliability[name]:.12f}"], layout.WIDTH // 2)
    hidden = max(len(reliability) - most_rows, 0)
    return [*layout.table(rows), *pointer("portfolios.csv", objective=hidden)]
