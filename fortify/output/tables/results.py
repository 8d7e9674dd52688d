"""The tables of a run. Each function declares one table's columns, in their order.

`found` is the result of one analysis. A *class* is a set of portfolios that tie, as they differ
only in interchangeable actions. A budget *level* holds the choice at one budget. An action's *core
index* is the share of the best portfolios at a budget that include it. A portfolio's *regret* is
the most by which another within the budget can be better. The *maximin* portfolio is the one whose
worst utility is greatest.

A *vertex* of the weights is one extreme way to weigh the objectives that the case allows. A
*station* is another case file that a case includes as a piece of its network. An *appraisal* sets
discounted savings against costs. Its outcome is `worth`, and `worth.best` indexes the class that is
most worth buying. A `served` objective is the share of demand that reaches its *customers*, the
nodes with a demand. A *status* says whether a result is exact, and if not, why.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Generic, NamedTuple, TypeVar

from fortify.model.case import Analysis, Range
from fortify.model.decisions.budget_split import Spending
from fortify.model.decisions.customers import lacks_customers
from fortify.model.decisions.explanation import SolvedOutage
from fortify.model.hazards import HazardMap
from fortify.model.ids import natural_key
from fortify.model.money import Increment, Worth
from fortify.model.options import Options
from fortify.model.result import (
    AnalysisResult,
    BudgetLevel,
    Customer,
    Portfolio,
    Result,
    has_many_ties,
)
from fortify.output import wording
from fortify.output.estimates import npv_with_error
from fortify.output.tables.shared_columns import (
    add_damage,
    add_interval,
    add_intervals,
    add_money,
    add_reliabilities,
    add_reliability_intervals,
    add_utility,
    has_intervals,
    objective_names,
    yes_or_no,
)
from fortify.output.tables.table import ColumnType, ResultTable, StatusRow

MOST_LISTED = 100_000
"""An analysis with more portfolios than this gets one row for each class of ties."""
MANY_ROWS = 1_000_000
"""About as many rows as a spreadsheet can open."""


Item = TypeVar("Item")


@dataclass(frozen=True)
class _Finding(Generic[Item]):
    """A record of a table: one `item` of what was `found` for an analysis, with its status."""

    found: AnalysisResult
    status: str
    item: Item


def _findings(
    result: Result, items_of: Callable[[AnalysisResult], Iterable[Item]]
) -> ResultTable[_Finding[Item]]:
    """Start a table with a record for each item of each analysis, and the column `analysis`."""
    records: list[_Finding[Item]] = []
    for found in result.analyses:
        status = wording.status(found, result.options)
        records += (_Finding(found, status, item) for item in items_of(found))
    table = ResultTable[_Finding[Item]](records)
    table.text("analysis", lambda row: row.found.name)
    return table


def _analyses(result: Result) -> list[Analysis]:
    return [found.analysis for found in result.analyses]


def lists_classes(found: AnalysisResult, options: Options) -> bool:
    """Whether the rows are classes rather than portfolios. A tolerance asks for a short list.

    An incomplete result with many ties also lists classes, which saves the time to list members.
    """
    if not found.complete and has_many_ties(found):
        return True
    return found.count > MOST_LISTED or options.tolerance > 0


class _Listed(NamedTuple):
    """A class of tied portfolios, with the number and the actions of each row that it gets."""

    portfolio: Portfolio
    as_class: bool
    numbers: range
    actions: Sequence[tuple[str, ...]]


def portfolios(result: Result) -> ResultTable[_Finding[_Listed]]:
    """Every cost-efficient portfolio, cheapest first within each analysis."""
    analyses = _analyses(result)
    table = _findings(result, lambda found: _listed(found, result.options))
    table.per_row("portfolio", ColumnType.NUMBER, lambda row: row.item.numbers)
    table.number("cost", lambda row: row.item.portfolio.cost)
    table.per_row("actions", ColumnType.IDS, lambda row: row.item.actions)
    add_reliabilities(table, analyses, lambda row: row.item.portfolio)
    add_utility(table, lambda row: row.item.portfolio)
    table.text("status", lambda row: row.status)
    table.text("kind", lambda row: "class" if row.item.as_class else "portfolio")
    table.number("count", lambda row: row.item.portfolio.count if row.item.as_class else 1)
    table.text(
        "choices",
        lambda row: wording.choices(row.found, row.item.portfolio) if row.item.as_class else None,
    )
    add_reliability_intervals(table, result.analyses, lambda row: row.item.portfolio)
    add_money(table, analyses, lambda row: row.item.portfolio)
    add_damage(table, analyses, lambda row: row.item.portfolio)
    return table


def _listed(found: AnalysisResult, options: Options) -> Iterator[_Listed]:
    """Yield each class with its rows, which are numbered from 1 through the analysis."""
    as_class = lists_classes(found, options)
    first = 1
    for portfolio in found.classes:
        members = [portfolio] if as_class or portfolio.count == 1 else found.members(portfolio)
        actions = [member.actions for member in members]
        yield _Listed(portfolio, as_class, range(first, first + len(actions)), actions)
        first += len(actions)


def core_indices(result: Result) -> ResultTable[_Finding[BudgetLevel]]:
    """Every action's core index at each budget."""
    actions = {
        found.name: sorted((action.id for action in found.analysis.actions), key=natural_key)
        for found in result.analyses
    }
    table = _findings(result, lambda found: found.levels)
    table.number("budget", lambda row: row.item.budget)
    table.per_row("action", ColumnType.TEXT, lambda row: actions[row.found.name])
    table.per_row(
        "core_index",
        ColumnType.NUMBER,
        lambda row: map(row.item.core_index.__getitem__, actions[row.found.name]),
    )
    table.text("status", lambda row: row.status)
    return table


def length_hints(result: Result) -> list[str]:
    """What to do about a core_index.csv that is too long for a spreadsheet."""
    rows = sum(len(found.levels) * len(found.analysis.actions) for found in result.analyses)
    if rows <= MANY_ROWS or all(found.analysis.budgets for found in result.analyses):
        return []
    return [
        f"core_index.csv has {rows:,} rows, as it covers every cost. To get only the sums that "
        "matter, list them as `budgets` in the case, or give --budgets A,B,C."
    ]


class _Counts(NamedTuple):
    budget: Fraction | None
    feasible: int | None
    efficient: int


def summary(result: Result) -> ResultTable[_Finding[_Counts]]:
    """How many portfolios are feasible, and how many efficient, up to each efficient cost."""
    table = _findings(result, _counts)
    table.number("budget", lambda row: row.item.budget)
    table.number("feasible", lambda row: row.item.feasible)
    table.number("efficient", lambda row: row.item.efficient)
    table.text("status", lambda row: row.status)
    return table


def _counts(found: AnalysisResult) -> list[_Counts]:
    """Return the counts of portfolios up to each cost that an efficient one has."""
    if not found.totals and not found.complete:
        # Without a row, a search that was stopped early would read as one with no answer.
        return [_Counts(found.analysis.budget, None, 0)]
    return [_Counts(at.budget, at.feasible, at.efficient) for at in found.totals]


class _Vertex(NamedTuple):
    label: int | str
    weights: Mapping[str, float]


def weights(result: Result) -> ResultTable[_Finding[_Vertex]]:
    """The vertices of each weight set or, where they are not listed, each weight's bounds."""
    table = _findings(result, _vertices)
    table.number("vertex", lambda row: row.item.label)
    table.family(
        "weight", objective_names(_analyses(result)), lambda name, row: row.item.weights.get(name)
    )
    table.bare_family = "weight"
    return table


def _vertices(found: AnalysisResult) -> Iterator[_Vertex]:
    """Yield the rows of one analysis's weights.

    `found.vertices` is None if there are too many to list. The rows are then each weight's bounds,
    if the case gives the weights as ranges.
    """
    names = [objective.id for objective in found.analysis.objectives]
    if found.vertices is not None:
        for number, vertex in enumerate(found.vertices.tolist(), 1):
            yield _Vertex(number, dict(zip(names, vertex, strict=True)))
    elif found.analysis.weights is not None:
        none = Fraction(0), Fraction(0)
        amounts = {name: found.analysis.weights.get(name, none) for name in names}
        yield _Vertex("lower bound", _extreme_shares(amounts, end=0))
        yield _Vertex("upper bound", _extreme_shares(amounts, end=1))
    else:
        yield _Vertex("not listed", {})


def _extreme_shares(amounts: Mapping[str, Range], end: int) -> dict[str, float]:
    """Each weight when its amount is at one end of its range and all others at the opposite."""
    opposite = sum(amount[1 - end] for amount in amounts.values())
    shares = {}
    for name, amount in amounts.items():
        total = amount[end] + opposite - amount[1 - end]
        # A total of 0 leaves this amount either the only one that can be positive, or always 0.
        shares[name] = float(amount[end] / total if total else amount[1] > 0)
    return shares


class _Advised(NamedTuple):
    """The two portfolios advised at a budget, each with its choices in words."""

    level: BudgetLevel
    best: Portfolio
    best_choices: str
    maximin: Portfolio
    maximin_choices: str


def recommendations(result: Result) -> ResultTable[_Finding[_Advised]]:
    """The portfolio of least maximum regret and the maximin one, at each budget."""
    analyses = _analyses(result)
    table = _findings(result, _advised)
    table.number("budget", lambda row: row.item.level.budget)
    table.text("recommended", lambda row: row.item.best_choices)
    table.ids("actions", lambda row: row.item.best.actions)
    table.number("count", lambda row: row.item.best.count)
    table.number("cost", lambda row: row.item.best.cost)
    table.number("regret", lambda row: row.item.level.recommendation.regret)
    add_reliabilities(table, analyses, lambda row: row.item.best)
    add_utility(table, lambda row: row.item.best)
    table.text("maximin", lambda row: row.item.maximin_choices)
    table.ids("maximin_actions", lambda row: row.item.maximin.actions)
    table.number("maximin_cost", lambda row: row.item.maximin.cost)
    table.number("maximin_utility_min", lambda row: row.item.maximin.utility_min)
    table.text("status", lambda row: row.status)
    add_money(table, analyses, lambda row: row.found.recommended(row.item.level))
    add_intervals(table, result.analyses, lambda row: row.item.best)
    add_damage(table, analyses, lambda row: row.found.recommended(row.item.level))
    return table


def _advised(found: AnalysisResult) -> Iterator[_Advised]:
    """Yield the portfolio of least regret and the maximin one at each budget."""

    @cache  # A class tends to stay the best for many budgets.
    def choices(index: int) -> str:
        return wording.choices(found, found.classes[index])

    for level in found.levels:
        best = level.recommendation.least_regret
        maximin = level.recommendation.maximin
        yield _Advised(
            level, found.classes[best], choices(best), found.classes[maximin], choices(maximin)
        )


class _StationAtBudget(NamedTuple):
    budget: Fraction
    spending: Spending


def stations(result: Result) -> ResultTable[_Finding[_StationAtBudget]]:
    """What each station gets at each budget."""
    table = _findings(result, _station_spending)
    table.number("budget", lambda row: row.item.budget)
    table.text("station", lambda row: wording.station(row.item.spending.station))
    table.number("cost", lambda row: row.item.spending.cost)
    table.ids("actions", lambda row: row.item.spending.actions)
    table.span("tied", lambda row: row.item.spending.tied)
    table.span("choices", lambda row: row.item.spending.contenders)
    table.number("choices_mean", lambda row: row.item.spending.contenders_mean)
    table.text("status", lambda row: row.status)
    return table


def _station_spending(found: AnalysisResult) -> list[_StationAtBudget]:
    return [_StationAtBudget(at.budget, part) for at in found.levels for part in at.spending]


class _Appraised(NamedTuple):
    """A portfolio and the step that reaches it. Only the best has a regret and a cut-off."""

    number: int
    portfolio: Portfolio
    step: Increment | None
    if_best: Worth | None


def appraisal(result: Result) -> ResultTable[_Finding[_Appraised]]:
    """From no action, each step that saves the most for its further cost, and which is best."""
    appraised = [analysis for analysis in _analyses(result) if analysis.appraisal]
    table = _findings(result, _appraised)
    table.number("step", lambda row: row.item.number)
    table.text("choices", lambda row: wording.choices(row.found, row.item.portfolio))
    table.ids("actions", lambda row: row.item.portfolio.actions)
    table.number("cost", lambda row: row.item.portfolio.cost)
    add_money(table, appraised, lambda row: row.item.portfolio)
    table.number("further_cost", lambda row: row.item.step.cost if row.item.step else None)
    table.span("further_saving", lambda row: row.item.step.yearly_saving if row.item.step else None)
    table.span("further_npv", lambda row: row.item.step.npv if row.item.step else None)
    table.span("further_bcr", lambda row: row.item.step.bcr if row.item.step else None)
    table.flag("best", lambda row: yes_or_no(row.item.if_best is not None))
    table.number("regret", lambda row: row.item.if_best.regret if row.item.if_best else None)
    table.text("cut_off", lambda row: row.item.if_best.cut_off if row.item.if_best else None)
    table.text("status", lambda row: row.status)
    if has_intervals(result.analyses):
        add_interval(
            table, "npv", lambda row: npv_with_error(row.found.analysis, row.item.portfolio)
        )
    add_damage(table, appraised, lambda row: row.item.portfolio)
    return table


def _appraised(found: AnalysisResult) -> Iterator[_Appraised]:
    """Yield no action as step 0, and then each step of the appraisal, if there is one."""
    worth = found.worth
    if worth is None or found.unfortified is None:
        return
    for number, step in enumerate([None, *worth.steps]):
        portfolio = found.classes[step.portfolio] if step else found.unfortified
        is_best = portfolio.actions == found.classes[worth.best].actions
        yield _Appraised(number, portfolio, step, worth if is_best else None)


def customers(result: Result) -> ResultTable[_Finding[Customer]]:
    """A row for each customer, worst off first, with a column for each budget on a shortlist."""
    firsts = (one for found in result.analyses for one in found.customers[:1])
    budgets = sorted({budget for one in firsts for budget in one.by_budget})
    records: list[_Finding[Customer] | StatusRow] = []
    for found in result.analyses:
        status = wording.status(found, result.options)
        records += (_Finding(found, status, customer) for customer in found.customers)
        if lacks_customers(found):
            stopped = replace(found, stopped="a limit was reached")
            records.append(StatusRow(found.name, wording.status(stopped, result.options)))
    table = ResultTable[_Finding[Customer]](records)
    table.text("analysis", lambda row: row.found.name)
    table.text("objective", lambda row: row.item.objective)
    table.text("customer", lambda row: row.item.id)
    table.number("demand", lambda row: row.item.demand)
    table.number("reliability_today", lambda row: row.item.today)
    table.number("reliability_advised", lambda row: row.item.advised)
    table.family("reliability", budgets, lambda budget, row: row.item.by_budget.get(budget))
    table.text("status", lambda row: row.status)
    if has_intervals(result.analyses):
        add_interval(table, "today", lambda row: row.item.today_interval)
        add_interval(table, "advised", lambda row: row.item.advised_interval)
    return table


def outages(result: Result) -> ResultTable[_Finding[SolvedOutage]]:
    """A row for the intact network, and one for each outage with a great share of the loss."""
    table = _findings(result, _explained_outages)
    table.ids("failed", lambda row: row.item.failed)
    table.number("probability", lambda row: row.item.probability)
    table.number("loss", lambda row: row.item.loss)
    table.number("added_loss", lambda row: row.item.added)
    table.number("share", lambda row: row.item.share)
    table.number("probability_advised", lambda row: row.item.advised)
    table.text("hit_hardest", lambda row: row.item.hit_hardest)
    table.flag("converged", lambda row: yes_or_no(row.item.converged))
    table.text("status", lambda row: row.status)
    return table


def _explained_outages(found: AnalysisResult) -> tuple[SolvedOutage, ...]:
    explained = found.explanation
    return (explained.intact, *explained.worst) if explained else ()


class _Exposure(NamedTuple):
    hazard_map: HazardMap
    part: str
    intensity: float
    failure_probability: float


def exposure(result: Result) -> ResultTable[_Finding[_Exposure]]:
    """A row for each part that each hazard map reaches, with no action taken."""
    table = _findings(result, _exposures)
    table.text("hazard", lambda row: row.item.hazard_map.hazard)
    table.number("return_period", lambda row: row.item.hazard_map.return_period)
    table.text("id", lambda row: row.item.part)
    table.number("intensity", lambda row: row.item.intensity)
    table.number("failure_probability", lambda row: row.item.failure_probability)
    return table


def _exposures(found: AnalysisResult) -> Iterator[_Exposure]:
    """Yield each part's intensity on each hazard map, and its chance of failing by its curve."""
    for scenario, mapped in found.analysis.mapped_scenarios:
        for part in sorted(scenario.intensities, key=natural_key):
            intensity, curve = scenario.intensities[part], mapped.fragilities.get(part)
            yield _Exposure(mapped, part, intensity, curve.at(intensity) if curve else 0.0)
