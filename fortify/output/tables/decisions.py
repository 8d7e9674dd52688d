"""The tables of `evaluate`, `schedule`, `restore` and `rank`, each with its columns declared.

A *record* is the object from which a row's cells are taken. In an evaluation the *plan* is the
user's portfolio, and a *rival* is one to take instead. In a restoration the plan is the order of
repairs. A *cut set* is a set of components whose joint failure harms an objective. A *status* says
whether a result is exact, and if not, why.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from fortify.model.decisions.evaluation import Evaluation
from fortify.model.decisions.ranking import Centrality, CutSet, RankedComponent, Ranking
from fortify.model.decisions.restoration import Repair, Restoration
from fortify.model.decisions.schedule import Schedule, ScheduleStep
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Portfolio
from fortify.output import wording
from fortify.output.tables.shared_columns import (
    add_damage,
    add_intervals,
    add_money,
    add_reliabilities,
    add_utility,
    objective_names,
    yes_or_no,
)
from fortify.output.tables.table import ResultTable

_MEASURES = ("birnbaum", "risk_achievement_worth", "risk_reduction_worth")
"""The importance measures, in the order in which a ranked component holds them."""


class _Compared(NamedTuple):
    """A portfolio in an evaluation: the plan, a rival to it, or doing nothing."""

    found: AnalysisResult
    role: str
    portfolio: Portfolio
    feasible: str | None = None
    efficient: str | None = None
    breaches: str | None = None


def evaluation_table(evaluations: Sequence[Evaluation], options: Options) -> ResultTable[_Compared]:
    """The user's plan beside its rivals and the unfortified network."""
    analyses = [one.found.analysis for one in evaluations]
    table = ResultTable[_Compared]([row for one in evaluations for row in _compared(one, options)])
    table.text("analysis", lambda row: row.found.name)
    table.text("role", lambda row: row.role)
    table.number("cost", lambda row: row.portfolio.cost)
    table.ids("actions", lambda row: row.portfolio.actions)
    add_reliabilities(table, analyses, lambda row: row.portfolio)
    add_utility(table, lambda row: row.portfolio)
    table.flag("feasible", lambda row: row.feasible)
    table.flag("efficient", lambda row: row.efficient)
    table.text("breaches", lambda row: row.breaches)
    table.text("status", lambda row: wording.status(row.found, options))
    add_money(table, analyses, lambda row: row.portfolio)
    add_intervals(table, [one.found for one in evaluations], lambda row: row.portfolio)
    add_damage(table, analyses, lambda row: row.portfolio)
    return table


def _compared(one: Evaluation, options: Options) -> Iterator[_Compared]:
    """Yield the rows of one evaluation: the plan, each rival, and then no action."""
    found = one.found
    breaches = " ".join(wording.breaches(one.breaches, one.plan, found.analysis, plain=True))
    yield _Compared(
        found, "plan", one.plan, yes_or_no(one.feasible), yes_or_no(one.efficient), breaches
    )
    # Only a search that missed nothing, and not on an estimate, proves that a rival is efficient.
    is_proven = found.complete and not (options.tolerance or found.estimation)
    efficient = "yes" if is_proven else "unknown"
    for role, rival in one.rivals.items():
        yield _Compared(found, role, rival, "yes", efficient)
    yield _Compared(found, "unfortified", one.unfortified)


class _Period(NamedTuple):
    schedule: Schedule
    step: ScheduleStep


def schedule_table(schedules: Sequence[Schedule], options: Options) -> ResultTable[_Period]:
    """What is done in each period, and how reliable the network is after it."""
    analyses = [one.analysis for one in schedules]
    table = ResultTable[_Period]([_Period(one, step) for one in schedules for step in one.steps])
    table.text("analysis", lambda row: row.schedule.analysis.name)
    table.number("period", lambda row: row.step.period)
    table.ids("actions", lambda row: row.step.actions)
    table.number("spent", lambda row: row.step.done.cost)
    table.number("left", lambda row: row.step.period * row.schedule.per_period - row.step.done.cost)
    table.number("utility", lambda row: row.step.utility)
    add_reliabilities(table, analyses, lambda row: row.step.done)
    table.text("order", lambda row: wording.proof(row.schedule))
    table.number("gap", lambda row: row.schedule.gap)
    table.text("overdue", _overdue)
    table.text("status", lambda row: wording.schedule_status(row.schedule, options))
    add_money(table, analyses, lambda row: row.step.done)
    add_intervals(table, schedules, lambda row: row.step.done)
    add_damage(table, analyses, lambda row: row.step.done)
    return table


def _overdue(row: _Period) -> str:
    """List what is met only after this period.

    `late` has each constraint that the funds cannot meet at once, with the period that meets it.
    """
    return "; ".join(late.text for late, period in row.schedule.late if row.step.period < period)


class _PlannedRepair(NamedTuple):
    plan: Restoration
    repair: Repair


def restoration_table(plans: Sequence[Restoration]) -> ResultTable[_PlannedRepair]:
    """Which crew repairs each component, and when."""
    repairs = [_PlannedRepair(plan, repair) for plan in plans for repair in plan.repairs]
    table = ResultTable[_PlannedRepair](repairs)
    table.text("analysis", lambda row: row.plan.analysis.name)
    table.text("component", lambda row: row.repair.component)
    table.number("crew", lambda row: row.repair.crew)
    table.number("start", lambda row: float(row.repair.start))
    table.number("end", lambda row: float(row.repair.end))
    table.number("utility", lambda row: row.repair.utility)
    table.text("order", lambda row: wording.proof(row.plan))
    table.number("gap", lambda row: row.plan.gap)
    table.text("status", lambda row: _restoration_status(row.plan))
    return table


def restoration_outcome(plans: Sequence[Restoration]) -> dict[str, object]:
    """What the record says of each analysis. `lost_service` at the top is that of the first."""
    analyses = {
        plan.analysis.name: {
            "status": _restoration_status(plan),
            "stopped": plan.stopped,
            "lost_service": plan.lost_service,
            "lower_bound": plan.floor,
            "gap": plan.gap,
            "recovered": float(plan.recovered),
            "curve": [[float(hour), utility] for hour, utility in plan.curve],
            **(
                {"outage_cost_min": plan.cost[0], "outage_cost_max": plan.cost[1]}
                if plan.cost
                else {}
            ),
        }
        for plan in plans
    }
    return {
        "lost_service": plans[0].lost_service,
        "restoration": {
            "failed": sorted(repair.component for repair in plans[0].repairs),
            "crews": plans[0].crews,
            "analyses": analyses,
        },
    }


def _restoration_status(plan: Restoration) -> str:
    if plan.proven:
        return "exact"
    return "incomplete" if plan.stopped else "approximate"


class _RankedPart(NamedTuple):
    found: AnalysisResult
    part: RankedComponent


def ranking_table(rankings: Sequence[Ranking], options: Options) -> ResultTable[_RankedPart]:
    """Each component's importance measures, core index and ranks by centrality."""
    parts = [_RankedPart(one.found, part) for one in rankings for part in one.components]
    table = ResultTable[_RankedPart](parts)
    table.text("analysis", lambda row: row.found.name)
    table.text("component", lambda row: row.part.id)
    table.number("failure_probability", lambda row: row.part.failure_probability)
    table.number("rank", lambda row: row.part.rank)
    for index, measure in enumerate(_MEASURES):
        table.number(measure, partial(_overall_importance, index))
    table.span("birnbaum", lambda row: row.part.birnbaum_range)
    table.number("core_index", lambda row: row.part.core_index)
    table.number("first_budget", lambda row: row.part.first_budget)
    for index, measure in enumerate(Centrality._fields):
        table.number(f"{measure}_rank", partial(_centrality_rank, index))
    for objective in objective_names(one.found.analysis for one in rankings):
        for index, measure in enumerate(_MEASURES):
            table.family(measure, [objective], partial(_importance_for_objective, index))
    table.text("status", lambda row: wording.status(row.found, options))
    return table


def _overall_importance(measure: int, row: _RankedPart) -> float | None:
    return row.part.overall[measure]


def _importance_for_objective(measure: int, objective: str, row: _RankedPart) -> float | None:
    measures = row.part.by_objective.get(objective)
    return measures[measure] if measures else None


def _centrality_rank(measure: int, row: _RankedPart) -> int | None:
    return row.part.centrality[measure] if row.part.centrality else None


class _NumberedCut(NamedTuple):
    analysis: str
    number: int
    cut: CutSet


def cuts_table(rankings: Sequence[Ranking]) -> ResultTable[_NumberedCut]:
    """The listed cut sets, numbered from 1 for each objective and scenario."""
    records = [
        _NumberedCut(one.found.name, number, cut)
        for one in rankings
        for _, cuts in groupby(one.cuts, lambda cut: (cut.objective, cut.scenario))
        for number, cut in enumerate(cuts, 1)
    ]
    table = ResultTable[_NumberedCut](records)
    table.text("analysis", lambda row: row.analysis)
    table.text("objective", lambda row: row.cut.objective)
    table.text("scenario", lambda row: row.cut.scenario)
    table.number("cut", lambda row: row.number)
    table.number("size", lambda row: len(row.cut.components))
    table.ids("components", lambda row: row.cut.components)
    table.number("probability", lambda row: row.cut.probability)
    table.flag("more_alike", lambda row: yes_or_no(bool(row.cut.more_alike)))
    return table
