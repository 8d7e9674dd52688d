"""The reliability of a network as it stands, for the terminal."""

from fortify.model.result import AnalysisResult
from fortify.output import layout
from fortify.output.condense import pointer


def unfortified_table(found: AnalysisResult, most_rows: int) -> list[str]:
    """For an analysis without actions: a row for each objective, the least reliable first."""
    reliability = found.classes[0].reliability
    rows = [["Objective", "Reliability"]]
    for name in sorted(reliability, key=reliability.__getitem__)[:most_rows]:
        rows += layout.row_lines([name], [f"{reliability[name]:.12f}"], layout.WIDTH // 2)
    hidden = max(len(reliability) - most_rows, 0)
    return [*layout.table(rows), *pointer("portfolios.csv", objective=hidden)]
