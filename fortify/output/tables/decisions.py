"""The tables of `evaluate`, `schedule`, `restore` and `rank`, each as the text of its CSV file."""

from collections.abc import Sequence
from itertools import groupby

from fortify.model.decisions.evaluation import Evaluation
from fortify.model.decisions.ranking import Centrality, Ranking
from fortify.model.decisions.restoration import Restoration
from fortify.model.decisions.schedule import Schedule
from fortify.model.options import Options
from fortify.output import wording
from fortify.output.tables.csv_text import Cell, csv_text
from fortify.output.tables.money import MoneyColumns
from fortify.output.tables.results import objective_names

_MEASURES = ("birnbaum", "risk_achievement_worth", "risk_reduction_worth")
_YES_OR_NO = {True: "yes", False: "no", None: "unknown"}


def evaluation_csv(evaluations: Sequence[Evaluation], options: Options) -> str:
    objectives = objective_names(one.found.analysis for one in evaluations)
    money = MoneyColumns(one.found.analysis for one in evaluations)
    header = [
        *("analysis", "role", "cost", "actions"),
        *(f"reliability:{name}" for name in objectives),
        *("utility_min", "utility_max", "feasible", "efficient", "breaches", "status"),
        *money.header,
    ]
    rows: list[list[Cell]] = []
    for one in evaluations:
        faults = " ".join(wording.breaches(one.breaches, one.plan, one.found.analysis, plain=True))
        exhaustive = (one.found.complete and not options.tolerance) or None
        verdicts: dict[str, list[Cell]] = {
            "plan": [_YES_OR_NO[not faults], _YES_OR_NO[one.efficient], faults],
            **{role: ["yes", _YES_OR_NO[exhaustive], None] for role in one.rivals},
            "unfortified": [None, None, None],
        }
        for role, p in {"plan": one.plan, **one.rivals, "unfortified": one.unfortified}.items():
            rows.append(
                [
                    *(one.found.name, role, p.cost, " + ".join(p.actions)),
                    *map(p.reliability.get, objectives),
                    *(p.utility_min, p.utility_max, *verdicts[role]),
                    wording.status(one.found, options),
                    *money.cells(p),
                ]
            )
    return csv_text(header, rows)


def schedule_csv(schedules: Sequence[Schedule], options: Options) -> str:
    objectives = objective_names(one.analysis for one in schedules)
    money = MoneyColumns(one.analysis for one in schedules)
    header = [
        *("analysis", "period", "actions", "spent", "left", "utility"),
        *(f"reliability:{name}" for name in objectives),
        *("order", "gap", "overdue", "status"),
        *money.header,
    ]
    rows: list[list[Cell]] = [
        [
            *(one.analysis.name, step.period, " + ".join(step.actions), step.done.cost),
            *(step.period * one.per_period - step.done.cost, step.utility),
            *map(step.done.reliability.get, objectives),
            *(wording.proof(one), one.gap),
            "; ".join(late.text for late, period in one.late if step.period < period),
            wording.status(one.found, options),
            *money.cells(step.done),
        ]
        for one in schedules
        for step in one.steps
    ]
    return csv_text(header, rows)


def restoration_csv(plans: Sequence[Restoration]) -> str:
    header = ["analysis", "component", "crew", "start", "end", "utility", "order", "gap", "status"]
    rows: list[list[Cell]] = [
        [
            *(plan.analysis.name, one.component, one.crew, float(one.start), float(one.end)),
            *(one.utility, wording.proof(plan), plan.gap, _restoration_status(plan)),
        ]
        for plan in plans
        for one in plan.repairs
    ]
    return csv_text(header, rows)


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
    return "exact" if plan.proven else "incomplete" if plan.stopped else "approximate"


def ranking_csv(rankings: Sequence[Ranking], options: Options) -> str:
    objectives = objective_names(one.found.analysis for one in rankings)
    header = [
        *("analysis", "component", "failure_probability", "rank", *_MEASURES),
        *("birnbaum_min", "birnbaum_max", "core_index", "first_budget"),
        *(f"{measure}_rank" for measure in Centrality._fields),
        *(f"{measure}:{name}" for name in objectives for measure in _MEASURES),
        "status",
    ]
    rows: list[list[Cell]] = [
        [
            *(one.found.name, part.id, part.failure_probability, part.rank, *part.overall),
            *(*part.birnbaum_range, part.core_index, part.first_budget),
            *(part.centrality or [None] * 3),
            *(value for name in objectives for value in part.by_objective.get(name, [None] * 3)),
            wording.status(one.found, options),
        ]
        for one in rankings
        for part in one.components
    ]
    return csv_text(header, rows)


def cuts_csv(rankings: Sequence[Ranking]) -> str:
    header = [
        *("analysis", "objective", "scenario", "cut", "size"),
        *("components", "probability", "more_alike"),
    ]
    rows: list[list[Cell]] = [
        [
            *(one.found.name, *place, number, len(cut.components)),
            *(" + ".join(cut.components), cut.probability, "yes" if cut.more_alike else "no"),
        ]
        for one in rankings
        for place, cuts in groupby(one.cuts, lambda cut: (cut.objective, cut.scenario))
        for number, cut in enumerate(cuts, 1)
    ]
    return csv_text(header, rows)
