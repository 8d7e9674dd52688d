"""The columns that describe a portfolio in several tables: reliability, utility and money.

Each function adds its columns to a table. `portfolio_of` finds the portfolio in a record.

A *record* is the object from which a row's cells are taken. `npv` is the net present value and
`bcr` the benefit-cost ratio.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from fortify.model.case import Analysis
from fortify.model.money import Span
from fortify.model.result import Portfolio
from fortify.output.estimates import Solved
from fortify.output.tables.table import Record, ResultTable


def objective_names(analyses: Iterable[Analysis]) -> list[str]:
    """Return the objectives of all analyses, in order of first appearance."""
    return list(dict.fromkeys(one.id for analysis in analyses for one in analysis.objectives))


def add_reliabilities(
    table: ResultTable[Record],
    analyses: Iterable[Analysis],
    portfolio_of: Callable[[Record], Portfolio],
) -> None:
    """Add a column for each objective. It is empty for an analysis without that objective."""
    table.family(
        "reliability",
        objective_names(analyses),
        lambda name, row: portfolio_of(row).reliability.get(name),
    )


def add_utility(
    table: ResultTable[Record], portfolio_of: Callable[[Record], Portfolio | None]
) -> None:
    """Add the least and the greatest overall utility that the weights allow."""

    def utility(row: Record) -> tuple[float, float] | None:
        portfolio = portfolio_of(row)
        return (portfolio.utility_min, portfolio.utility_max) if portfolio else None

    table.span("utility", utility)


def add_money(
    table: ResultTable[Record],
    analyses: Iterable[Analysis],
    portfolio_of: Callable[[Record], Portfolio | None],
) -> None:
    """Add the columns of hours and money that any analysis can fill: none without outage costs."""
    priced = [analysis for analysis in analyses if analysis.outage_costs]

    def hours_lost(objective: str, row: Record) -> float | None:
        portfolio = portfolio_of(row)
        return portfolio.money.hours_lost.get(objective) if portfolio and portfolio.money else None

    def add_sum(name: str) -> None:
        """Add the range that a portfolio's `money` holds under this name."""

        def ends(row: Record) -> Span | None:
            portfolio = portfolio_of(row)
            return getattr(portfolio.money, name) if portfolio and portfolio.money else None

        table.span(name, ends)

    table.family("hours_lost", objective_names(priced), hours_lost)
    if priced:
        add_sum("yearly_loss")
    if any(analysis.appraisal for analysis in priced):
        add_sum("npv")
        add_sum("bcr")


def has_intervals(answers: Iterable[Solved]) -> bool:
    """Whether any of the answers comes from a method that gives confidence intervals."""
    return any(one.method in ("outages", "sampling") for one in answers)


def add_interval(
    table: ResultTable[Record], name: str, interval_of: Callable[[Record], Sequence[float] | None]
) -> None:
    """Add the columns `low_<name>` and `high_<name>` for the ends of a confidence interval."""
    table.ends(f"low_{name}", f"high_{name}", interval_of)


def add_reliability_intervals(
    table: ResultTable[Record],
    answers: Sequence[Solved],
    portfolio_of: Callable[[Record], Portfolio | None],
) -> None:
    """If any answer is an estimate, add `low:<objective>` and `high:<objective>` for each."""

    def end(index: int, objective: str, row: Record) -> float | None:
        portfolio = portfolio_of(row)
        ends = portfolio.intervals.get(objective) if portfolio and portfolio.intervals else None
        return ends[index] if ends else None

    if has_intervals(answers):
        for objective in objective_names(one.analysis for one in answers):
            table.family("low", [objective], partial(end, 0))
            table.family("high", [objective], partial(end, 1))


def add_intervals(
    table: ResultTable[Record],
    answers: Sequence[Solved],
    portfolio_of: Callable[[Record], Portfolio | None],
) -> None:
    """If any answer is an estimate, add the intervals of the reliabilities and of the gain."""

    def gain(row: Record) -> Sequence[float] | None:
        portfolio = portfolio_of(row)
        return portfolio.gain_interval if portfolio else None

    add_reliability_intervals(table, answers, portfolio_of)
    if has_intervals(answers):
        add_interval(table, "gain", gain)


def add_damage(
    table: ResultTable[Record],
    analyses: Iterable[Analysis],
    portfolio_of: Callable[[Record], Portfolio | None],
) -> None:
    """Add the yearly cost of repairs, if any analysis has both hazard maps and outage costs."""

    def damage(row: Record) -> float | None:
        portfolio = portfolio_of(row)
        return portfolio.money.yearly_damage if portfolio and portfolio.money else None

    if any(analysis.outage_costs and analysis.mapped_scenarios for analysis in analyses):
        table.number("yearly_damage", damage)


def yes_or_no(answer: bool | None) -> str:
    """Return the word that the tables have for an answer, which may be unknown."""
    return {True: "yes", False: "no", None: "unknown"}[answer]
