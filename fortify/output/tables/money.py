"""The columns of hours and money that several tables share, and the steps of an appraisal."""

from collections.abc import Iterable, Iterator
from itertools import chain

from fortify.model.case import Analysis
from fortify.model.money import Span
from fortify.model.result import AnalysisResult, Portfolio, Result
from fortify.output import wording
from fortify.output.tables.csv_text import Cell, csv_text


class MoneyColumns:
    """As many as any of the analyses can fill: none without outage costs."""

    def __init__(self, analyses: Iterable[Analysis]) -> None:
        priced = [analysis for analysis in analyses if analysis.outage_costs]
        self._objectives = list(dict.fromkeys(one.id for each in priced for one in each.objectives))
        self._figures = ["yearly_loss"] if priced else []
        self._figures += ["npv", "bcr"] if any(each.appraisal for each in priced) else []
        self.header = [*(f"hours_lost:{name}" for name in self._objectives), *_ends(*self._figures)]

    def cells(self, portfolio: Portfolio | None) -> list[Cell]:
        if portfolio is None or (money := portfolio.money) is None:
            return [None] * len(self.header)
        spans = (money.yearly_loss, money.npv, money.bcr)[: len(self._figures)]
        return [*map(money.hours_lost.get, self._objectives), *_cells(*spans)]


def appraisal_csv(result: Result) -> str:
    """From no action, each step that saves the most for its further cost, and which is best."""
    columns = MoneyColumns(found.analysis for found in result.analyses if found.analysis.appraisal)
    header = [
        *("analysis", "step", "choices", "actions", "cost", *columns.header, "further_cost"),
        *_ends("further_saving", "further_npv", "further_bcr"),
        *("best", "regret", "cut_off", "status"),
    ]
    rows = (
        [found.name, number, *row, wording.status(found, result.options)]
        for found in result.analyses
        for number, row in enumerate(_step_rows(found, columns))
    )
    return csv_text(header, rows)


def _step_rows(found: AnalysisResult, columns: MoneyColumns) -> Iterator[list[Cell]]:
    worth = found.worth
    if worth is None or found.unfortified is None:
        return
    for step in (None, *worth.steps):
        one = found.classes[step.portfolio] if step else found.unfortified
        further: list[Cell] = [None] * 7
        if step:
            further = [step.cost, *_cells(step.yearly_saving, step.npv, step.bcr)]
        best = one.actions == found.classes[worth.best].actions
        yield [
            *(wording.choices(found, one), " + ".join(one.actions), one.cost),
            *(*columns.cells(one), *further),
            *(("yes", worth.regret, worth.cut_off) if best else ("no", None, None)),
        ]


def _ends(*figures: str) -> list[str]:
    return [f"{figure}_{end}" for figure in figures for end in ("min", "max")]


def _cells(*spans: Span | None) -> Iterator[Cell]:
    return chain.from_iterable(span or (None, None) for span in spans)
