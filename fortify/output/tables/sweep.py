"""A sweep's three tables, each as the text of its CSV file. Points are numbered from 1."""

from collections.abc import Mapping, Sequence
from itertools import groupby, product

from fortify.model.decisions.sweep import Axis, Sweep
from fortify.model.options import Options
from fortify.model.result import AnalysisResult
from fortify.output import wording
from fortify.output.tables.csv_text import Cell, csv_text
from fortify.output.tables.money import MoneyColumns
from fortify.text.phrases import letters


def set_numbers(one: Sweep) -> dict[int, int]:
    """The number of the efficient set at each point that has a complete one."""
    return {point: number for number, alike in enumerate(one.sets) for point in alike.points}


def status(one: Sweep, options: Options) -> str:
    """That of the whole sweep: it is incomplete if any point is."""
    return wording.status(min(one.results, key=lambda found: found.complete), options)


def points_csv(
    sweeps: Sequence[Sweep],
    axes: Sequence[Axis],
    idle: Mapping[str, Sequence[str]],
    options: Options,
) -> str:
    """The outcome at each point."""
    money = MoneyColumns(found.analysis for one in sweeps for found in one.results)
    appraised = any(found.analysis.appraisal for one in sweeps for found in one.results)
    header = [
        *("analysis", "point", *(axis.key for axis in axes), "set", "efficient", "gained", "lost"),
        *("recommended", "cost", "utility_min", "utility_max", "not_varied", "status"),
        *money.header,
        *(["worth", "worth_cost", "worth_npv_min", "worth_npv_max"] if appraised else []),
    ]
    rows: list[list[Cell]] = []
    for one in sweeps:
        numbers = set_numbers(one)
        for point, values in enumerate(product(*(axis.values for axis in axes))):
            found = one.results[point]
            compared: list[Cell] = [None] * 4
            advice: list[Cell] = [None] * 4
            if point in numbers:
                alike = one.sets[numbers[point]]
                compared = [letters(numbers[point]), alike.portfolios, alike.gained, alike.lost]
            best = found.recommended(found.levels[-1]) if found.levels else None
            if best:
                advice = [
                    wording.choices(found, best),
                    best.cost,
                    best.utility_min,
                    best.utility_max,
                ]
            row = [
                *values,
                *compared,
                *advice,
                " ".join(idle[one.name]),
                wording.status(found, options),
                *money.cells(best),
                *(_worth(found) if appraised else []),
            ]
            rows.append([one.name, point + 1, *row])
    return csv_text(header, rows)


def _worth(found: AnalysisResult) -> list[Cell]:
    best = found.classes[found.worth.best] if found.worth else None
    if not (best and best.money and best.money.npv):
        return [None] * 4
    return [wording.choices(found, best), best.cost, *best.money.npv]


def portfolios_csv(sweeps: Sequence[Sweep], options: Options) -> str:
    """Each class of portfolios that is cost-efficient somewhere, and where."""
    rows: list[list[Cell]] = []
    for one in sweeps:
        numbers, compared, label = set_numbers(one), one.compared, status(one, options)
        for picks, count, points in one.classes:
            sets = " ".join(map(letters, sorted({numbers[point] for point in points})))
            throughout = "yes" if len(points) == compared else "no"
            actions = " + ".join(wording.terms(picks))
            rows.append([one.name, actions, count, throughout, sets, _runs(points), label])
    header = ["analysis", "choices", "count", "throughout", "sets", "points", "status"]
    return csv_text(header, rows)


def core_index_csv(sweeps: Sequence[Sweep], options: Options) -> str:
    """The range of each core index, and where it reaches each end if they differ."""
    header = ["analysis", "budget", "action", "core_index_min", "core_index_max"]
    rows: list[list[Cell]] = [
        [
            *(one.name, core.budget, core.action, core.least, core.greatest),
            *(
                _runs(at) if core.least < core.greatest else None
                for at in (core.least_at, core.greatest_at)
            ),
            label,
        ]
        for one in sweeps
        for label in [status(one, options)]
        for core in one.core
    ]
    return csv_text([*header, "points_min", "points_max", "status"], rows)


def _runs(points: Sequence[int]) -> str:
    """Rising points as `1..4 6`, which a spreadsheet does not take for a date."""
    runs = ([p + 1 for _, p in run] for _, run in groupby(enumerate(points), lambda x: x[1] - x[0]))
    return " ".join(f"{run[0]}..{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
