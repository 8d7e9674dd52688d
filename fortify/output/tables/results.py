"""The tables of a run, each as the text of its CSV file."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from operator import add

from fortify.model.case import Analysis, Range
from fortify.model.ids import natural_key
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Result, has_many_ties
from fortify.output import wording
from fortify.output.tables.csv_text import Cell, csv_cells, csv_text
from fortify.output.tables.money import MoneyColumns
from fortify.text.numbers import full

MOST_LISTED = 100_000
"""An analysis with more portfolios than this gets one row for each class of ties."""
MANY_ROWS = 1_000_000
_MOST_REMEMBERED = 1 << 16


def lists_classes(found: AnalysisResult, options: Options) -> bool:
    """Whether the rows are classes rather than portfolios. A tolerance asks for a short list."""
    if not found.complete and has_many_ties(found):
        return True
    return found.count > MOST_LISTED or options.tolerance > 0


def portfolios_csv(result: Result) -> str:
    """Every cost-efficient portfolio, cheapest first within each analysis."""
    objectives = objective_names(found.analysis for found in result.analyses)
    sampled = objectives if result.options.method == "sampling" else []
    money = MoneyColumns(found.analysis for found in result.analyses)
    header = [
        *("analysis", "portfolio", "cost", "actions"),
        *(f"reliability:{name}" for name in objectives),
        *("utility_min", "utility_max", "status", "kind", "count", "choices"),
        *(f"{end}:{name}" for name in sampled for end in ("low", "high")),
        *money.header,
    ]
    rows = (
        [found.name, number, *row]
        for found in result.analyses
        for number, row in enumerate(
            _portfolio_rows(found, result.options, objectives, sampled, money), 1
        )
    )
    return csv_text(header, rows)


def _portfolio_rows(
    found: AnalysisResult,
    options: Options,
    objectives: Sequence[str],
    sampled: Sequence[str],
    money: MoneyColumns,
) -> Iterator[list[Cell]]:
    status, by_class = wording.status(found, options), lists_classes(found, options)
    for portfolio in found.classes:
        cost = full(portfolio.cost)
        values = [
            *map(portfolio.reliability.get, objectives),
            *(portfolio.utility_min, portfolio.utility_max),
        ]
        kind: list[Cell] = ["portfolio", "1", None]
        if by_class:
            kind = ["class", portfolio.count, wording.choices(found, portfolio)]
        intervals = portfolio.intervals or {}
        ends = [end for name in sampled for end in intervals.get(name, (None, None))]
        priced = money.cells(portfolio)
        for member in [portfolio] if by_class or portfolio.count == 1 else found.members(portfolio):
            yield [cost, " + ".join(member.actions), *values, status, *kind, *ends, *priced]


def core_index_csv(result: Result) -> bytes:
    """Every action's core index at each budget. Millions of rows repeat a few parts."""
    table = io.BytesIO()
    table.write(b"analysis,budget,action,core_index,status\n")
    for found in (found for found in result.analyses if found.levels and found.analysis.actions):
        actions = sorted((action.id for action in found.analysis.actions), key=natural_key)
        analysis, names = csv_cells(found.name), list(map(csv_cells, actions))
        ending = lru_cache(_MOST_REMEMBERED)(
            partial(_ending, wording.status(found, result.options))
        )
        for level in found.levels:
            start = analysis + f"{full(level.budget)},".encode()
            endings = map(ending, map(level.core_index.__getitem__, actions))
            table.write(start + start.join(map(add, names, endings)))
    return table.getvalue()


def _ending(status: str, core_index: float) -> bytes:
    return f"{full(core_index)},{status}\n".encode()


def length_hints(result: Result) -> list[str]:
    """What to do about a core_index.csv that is too long for a spreadsheet."""
    rows = sum(len(found.levels) * len(found.analysis.actions) for found in result.analyses)
    if rows <= MANY_ROWS or all(found.analysis.budgets for found in result.analyses):
        return []
    return [
        f"core_index.csv has {rows:,} rows, as it covers every cost. To get only the sums that "
        "matter, list them as `budgets` in the case, or give --budgets A,B,C."
    ]


def summary_csv(result: Result) -> str:
    """How many portfolios are feasible, and how many efficient, up to each efficient cost."""
    rows: list[list[Cell]] = []
    for found in result.analyses:
        status = wording.status(found, result.options)
        rows += ([found.name, at.budget, at.feasible, at.efficient, status] for at in found.totals)
        if not found.totals and not found.complete:
            # Without a row, a search that was stopped early would read as one with no answer.
            rows.append([found.name, found.analysis.budget, None, 0, status])
    return csv_text(["analysis", "budget", "feasible", "efficient", "status"], rows)


def weights_csv(result: Result) -> str:
    """The vertices of each weight set or, where they are not listed, each weight's bounds."""
    objectives = objective_names(found.analysis for found in result.analyses)
    rows = (
        [found.name, label, *map(weights.get, objectives)]
        for found in result.analyses
        for label, weights in _weight_rows(found)
    )
    return csv_text(["analysis", "vertex", *objectives], rows)


def _weight_rows(found: AnalysisResult) -> Iterator[tuple[Cell, Mapping[str, float]]]:
    names = [objective.id for objective in found.analysis.objectives]
    if found.vertices is not None:
        for number, vertex in enumerate(found.vertices.tolist(), 1):
            yield number, dict(zip(names, vertex, strict=True))
    elif found.analysis.weights is not None:
        none = Fraction(0), Fraction(0)
        amounts = {name: found.analysis.weights.get(name, none) for name in names}
        yield "lower bound", _extreme_shares(amounts, end=0)
        yield "upper bound", _extreme_shares(amounts, end=1)
    else:
        yield "not listed", {}


def _extreme_shares(amounts: Mapping[str, Range], end: int) -> dict[str, float]:
    """Each weight when its amount is at one end of its range and all others at the opposite."""
    opposite = sum(amount[1 - end] for amount in amounts.values())
    shares = {}
    for name, amount in amounts.items():
        total = amount[end] + opposite - amount[1 - end]
        # A total of 0 leaves this amount either the only one that can be positive, or always 0.
        shares[name] = float(amount[end] / total if total else amount[1] > 0)
    return shares


def recommendations_csv(result: Result) -> str:
    """The portfolio of least maximum regret and the maximin one, at each budget."""
    objectives = objective_names(found.analysis for found in result.analyses)
    money = MoneyColumns(found.analysis for found in result.analyses)
    header = [
        *("analysis", "budget", "recommended", "actions", "count", "cost", "regret"),
        *(f"reliability:{name}" for name in objectives),
        *("utility_min", "utility_max"),
        *("maximin", "maximin_actions", "maximin_cost", "maximin_utility_min", "status"),
        *money.header,
    ]
    rows = (
        [found.name, *row, status, *money.cells(found.recommended(level))]
        for found in result.analyses
        for status in [wording.status(found, result.options)]
        for level, row in zip(found.levels, _recommendation_rows(found, objectives), strict=True)
    )
    return csv_text(header, rows)


def _recommendation_rows(found: AnalysisResult, objectives: Sequence[str]) -> Iterator[list[Cell]]:
    @cache  # A class tends to stay the best for many budgets.
    def named(index: int) -> tuple[str, str]:
        portfolio = found.classes[index]
        return wording.choices(found, portfolio), " + ".join(portfolio.actions)

    for level in found.levels:
        advice = level.recommendation
        best, safest = found.classes[advice.least_regret], found.classes[advice.maximin]
        yield [
            *(level.budget, *named(advice.least_regret), best.count, best.cost, advice.regret),
            *map(best.reliability.get, objectives),
            *(best.utility_min, best.utility_max),
            *(*named(advice.maximin), safest.cost, safest.utility_min),
        ]


def stations_csv(result: Result) -> str:
    """What each station gets at each budget."""
    header = [
        *("analysis", "budget", "station", "cost", "actions", "tied_min", "tied_max"),
        *("choices_min", "choices_max", "choices_mean", "status"),
    ]
    rows: Iterator[list[Cell]] = (
        [
            *(found.name, level.budget, wording.station(part.station), part.cost),
            *(" + ".join(part.actions), *part.tied, *part.contenders, part.contenders_mean),
            wording.status(found, result.options),
        ]
        for found in result.analyses
        for level in found.levels
        for part in level.spending
    )
    return csv_text(header, rows)


def objective_names(analyses: Iterable[Analysis]) -> list[str]:
    """The objectives of all analyses, in order of first appearance."""
    return list(dict.fromkeys(one.id for analysis in analyses for one in analysis.objectives))
