"""What to do at each budget, and in which station, each as the text of its CSV file."""

from collections.abc import Iterator, Sequence
from functools import cache

from fortify.model.result import AnalysisResult, Result
from fortify.output import wording
from fortify.output.tables.csv_text import Cell, csv_text
from fortify.output.tables.results import objective_names


def recommendations_csv(result: Result) -> str:
    """The portfolio of least maximum regret and the maximin one, at each budget."""
    objectives = objective_names(found.analysis for found in result.analyses)
    header = [
        *("analysis", "budget", "recommended", "actions", "count", "cost", "regret"),
        *(f"reliability:{name}" for name in objectives),
        *("utility_min", "utility_max"),
        *("maximin", "maximin_actions", "maximin_cost", "maximin_utility_min", "status"),
    ]
    rows = (
        [found.name, *row, status]
        for found in result.analyses
        for status in [wording.status(found, result.options)]
        for row in _recommendation_rows(found, objectives)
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
