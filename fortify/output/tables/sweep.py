"""A sweep's tables, each with its columns declared. Points are numbered from 1.

A *sweep* solves a case at every *point* of a grid of values, each *axis* of which varies one key.
An *efficient set* is all the cost-efficient portfolios at a point, and points with the same set
share a letter. A *class* is a set of portfolios that tie, as they differ only in interchangeable
actions. An action's *core index* is the share of the best portfolios at a budget that include it.
An *appraisal* sets discounted savings against costs. Its outcome is `worth`, and `worth.best`
indexes the class that is most worth buying. A *plan* is the best choice at some point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

from fortify.model.decisions.sweep import CoreRange, EfficientSet, Sweep, SweptPlan, counts_money
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Portfolio
from fortify.output import wording
from fortify.output.tables.shared_columns import (
    add_damage,
    add_intervals,
    add_money,
    add_utility,
    yes_or_no,
)
from fortify.output.tables.table import ResultTable
from fortify.text.phrases import letters


def set_numbers(one: Sweep) -> dict[int, int]:
    """The number of the efficient set at each point that has a complete one."""
    return {point: number for number, alike in enumerate(one.sets) for point in alike.points}


def status(one: Sweep, options: Options) -> str:
    """Return the status of the whole sweep, which is incomplete if any point is."""
    return wording.joint_status(one.results, options)


def plan_numbers(one: Sweep) -> dict[int, int]:
    """The number of the best plan at each point that has one. Among ties, it is the lowest."""
    return {point: plan.number for plan in reversed(one.plans) for point in plan.points}


class _Point(NamedTuple):
    """One point of a sweep. It has a set's letter and the set only if it was solved in full."""

    sweep: Sweep
    number: int
    values: Sequence[str]
    found: AnalysisResult
    letter: str | None
    efficient: EfficientSet | None
    recommended: Portfolio | None
    worth_most: Portfolio | None
    plan: int | None


def points_table(sweeps: Sequence[Sweep], options: Options) -> ResultTable[_Point]:
    """The outcome at each point."""
    analyses = [found.analysis for one in sweeps for found in one.results]
    table = ResultTable[_Point]([point for one in sweeps for point in _points(one)])
    table.text("analysis", lambda row: row.sweep.name)
    table.number("point", lambda row: row.number)
    for index, axis in enumerate(sweeps[0].axes):
        table.setting(axis.key, partial(_axis_value, index))
    table.text("set", lambda row: row.letter)
    table.number("efficient", lambda row: row.efficient.portfolios if row.efficient else None)
    table.number("gained", lambda row: row.efficient.gained if row.efficient else None)
    table.number("lost", lambda row: row.efficient.lost if row.efficient else None)
    table.text("recommended", lambda row: _choices(row.found, row.recommended))
    table.number("cost", lambda row: row.recommended.cost if row.recommended else None)
    add_utility(table, lambda row: row.recommended)
    table.text("not_varied", lambda row: " ".join(row.sweep.idle))
    table.text("status", lambda row: wording.status(row.found, options))
    add_money(table, analyses, lambda row: row.recommended)
    if any(analysis.appraisal for analysis in analyses):
        table.text("worth", lambda row: _choices(row.found, row.worth_most))
        table.number("worth_cost", lambda row: row.worth_most.cost if row.worth_most else None)
        table.span("worth_npv", lambda row: _npv(row.worth_most))
    results = [found for one in sweeps for found in one.results]
    add_intervals(table, results, lambda row: row.recommended)
    add_damage(table, analyses, lambda row: row.recommended)
    table.number("plan", lambda row: row.plan)
    return table


def _points(one: Sweep) -> Iterator[_Point]:
    """Yield a record for each point, with the portfolio recommended at its largest budget."""
    numbers, plans = set_numbers(one), plan_numbers(one)
    for point, values in enumerate(one.values):
        found = one.results[point]
        worth_most = found.classes[found.worth.best] if found.worth else None
        yield _Point(
            sweep=one,
            number=point + 1,
            values=values,
            found=found,
            letter=letters(numbers[point]) if point in numbers else None,
            efficient=one.sets[numbers[point]] if point in numbers else None,
            recommended=found.recommended(found.levels[-1]) if found.levels else None,
            worth_most=worth_most if _npv(worth_most) else None,
            plan=plans.get(point),
        )


def _axis_value(axis: int, row: _Point) -> str:
    return row.values[axis]


def _choices(found: AnalysisResult, portfolio: Portfolio | None) -> str | None:
    return wording.choices(found, portfolio) if portfolio else None


def _npv(portfolio: Portfolio | None) -> tuple[float, float] | None:
    return portfolio.money.npv if portfolio and portfolio.money else None


class _Plan(NamedTuple):
    sweep: Sweep
    plan: SweptPlan
    regret_in: str
    status: str


def plans_table(sweeps: Sequence[Sweep], options: Options) -> ResultTable[_Plan]:
    """Each plan with its actions, the points at which it is the best, and its worst regret."""
    records: list[_Plan] = []
    for one in sweeps:
        unit = "npv" if counts_money(one.results) else "utility"
        # Plans that were not compared are incomplete, even if every point is complete.
        first = replace(one.results[0], stopped=one.stopped or one.results[0].stopped)
        label = wording.joint_status([first, *one.results[1:]], options)
        records += (_Plan(one, plan, unit, label) for plan in one.plans)
    table = ResultTable[_Plan](records)
    table.text("analysis", lambda row: row.sweep.name)
    table.number("plan", lambda row: row.plan.number)
    table.flag("recommended", _is_recommended)
    table.text("choices", lambda row: " + ".join(wording.terms(row.plan.picks)))
    table.ids("actions", lambda row: row.plan.actions)
    table.span("cost", lambda row: row.plan.cost)
    table.text("points", lambda row: _runs(row.plan.points))
    table.text("infeasible_points", lambda row: _runs(row.plan.infeasible))
    table.number("regret", lambda row: row.plan.regret)
    table.text("regret_in", lambda row: row.regret_in)
    table.number("regret_point", _worst_point)
    table.text("status", lambda row: row.status)
    return table


def _is_recommended(row: _Plan) -> str:
    return yes_or_no(None if row.sweep.stopped else row.plan is row.sweep.recommended)


def _worst_point(row: _Plan) -> int | None:
    """Return the number of the point at which a plan's regret is greatest, if it has any."""
    return row.plan.worst_at + 1 if row.plan.regret and row.plan.worst_at is not None else None


class _SweptClass(NamedTuple):
    """A class of portfolios, and the points and the sets in which it is cost-efficient."""

    sweep: Sweep
    choices: str
    portfolios: int
    points: Sequence[int]
    sets: Sequence[int]
    throughout: bool


def portfolios_table(sweeps: Sequence[Sweep], options: Options) -> ResultTable[_SweptClass]:
    """Each class of portfolios that is cost-efficient somewhere, and where."""
    statuses = {one.name: status(one, options) for one in sweeps}
    table = ResultTable[_SweptClass]([row for one in sweeps for row in _swept_classes(one)])
    table.text("analysis", lambda row: row.sweep.name)
    table.text("choices", lambda row: row.choices)
    table.number("count", lambda row: row.portfolios)
    table.flag("throughout", lambda row: yes_or_no(row.throughout))
    table.text("sets", lambda row: " ".join(map(letters, row.sets)))
    table.text("points", lambda row: _runs(row.points))
    table.text("status", lambda row: statuses[row.sweep.name])
    return table


def _swept_classes(one: Sweep) -> Iterator[_SweptClass]:
    """Yield a record for each class. It holds `throughout` if it does at every complete point."""
    numbers = set_numbers(one)
    compared = one.compared
    for picks, count, points in one.classes:
        choices = " + ".join(wording.terms(picks))
        sets = sorted({numbers[point] for point in points})
        yield _SweptClass(one, choices, count, points, sets, throughout=len(points) == compared)


class _SweptCore(NamedTuple):
    analysis: str
    core: CoreRange

    @property
    def varies(self) -> bool:
        return self.core.least < self.core.greatest


def core_index_table(sweeps: Sequence[Sweep], options: Options) -> ResultTable[_SweptCore]:
    """The range of each core index, and where it reaches each end if they differ."""
    statuses = {one.name: status(one, options) for one in sweeps}
    records = [_SweptCore(one.name, core) for one in sweeps for core in one.core]
    table = ResultTable[_SweptCore](records)
    table.text("analysis", lambda row: row.analysis)
    table.number("budget", lambda row: row.core.budget)
    table.text("action", lambda row: row.core.action)
    table.span("core_index", lambda row: (row.core.least, row.core.greatest))
    table.text("points_min", lambda row: _runs(row.core.least_at) if row.varies else None)
    table.text("points_max", lambda row: _runs(row.core.greatest_at) if row.varies else None)
    table.text("status", lambda row: statuses[row.analysis])
    return table


def _runs(points: Sequence[int]) -> str:
    """Write rising points as `1..4 6`, which a spreadsheet does not take for a date."""
    runs = []
    # Consecutive points all lie equally far from their place in the list.
    for _, pairs in groupby(enumerate(points), lambda pair: pair[1] - pair[0]):
        run = [point + 1 for _, point in pairs]
        runs.append(f"{run[0]}..{run[-1]}" if len(run) > 1 else str(run[0]))
    return " ".join(runs)
