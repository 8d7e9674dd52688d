"""How each budget divides among the stations, for the terminal."""

from fortify.model.result import AnalysisResult
from fortify.output import wording
from fortify.output.condense import pointer, some_levels
from fortify.output.terminal import layout
from fortify.text.money import money

_LABEL_ROOM = 24
_MOST_COLUMNS = 12


def station_table(found: AnalysisResult, most_rows: int) -> list[str]:
    """Stations by budget, those that get the most first. Nothing for a single station."""
    levels = [level for level in found.levels if level.budget and level.spending]
    if not levels:
        return []
    for most in range(_MOST_COLUMNS, 0, -1):
        shown = some_levels(levels, most)
        stations = sorted(
            zip(*(level.spending for level in shown), strict=True),
            key=lambda parts: -parts[-1].tied[1],
        )
        rows = [["Spending at", *(money(level.budget, found.analysis.currency) for level in shown)]]
        for parts in stations[:most_rows]:
            ends = (
                dict.fromkeys(money(end, found.analysis.currency) for end in part.tied)
                for part in parts
            )
            cells = ["..".join(end) for end in ends]
            rows += layout.row_lines([wording.station(parts[0].station)], cells, _LABEL_ROOM)
        if layout.table_width(rows) <= layout.WIDTH:
            break
    lines = layout.table(rows)
    if any(part.tied[0] != part.tied[1] for parts in stations[:most_rows] for part in parts):
        lines.append("Within a range, equally good actions lie in different stations.")
    hidden = len(stations[most_rows:])
    return [*lines, *pointer("stations.csv", budget=len(levels) - len(shown), station=hidden)]
