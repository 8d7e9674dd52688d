"""customers.csv: how well each customer of a `served` objective is served."""

from dataclasses import replace

from fortify.model.decisions.customers import lacks_customers
from fortify.model.result import Result
from fortify.output import wording
from fortify.output.tables.csv_text import Cell, csv_text
from fortify.text.numbers import full


def customers_csv(result: Result) -> str:
    """A row for each customer, worst off first, with a column for each budget on a shortlist."""
    firsts = (one for found in result.analyses for one in found.customers[:1])
    budgets = sorted({budget for one in firsts for budget in one.by_budget})
    header = [
        *("analysis", "objective", "customer", "demand", "reliability_today"),
        *("reliability_advised", *(f"reliability:{full(budget)}" for budget in budgets), "status"),
    ]
    rows: list[list[Cell]] = []
    for found in result.analyses:
        status = wording.status(found, result.options)
        for one in found.customers:
            values = one.demand, one.today, one.advised, *map(one.by_budget.get, budgets)
            rows.append([found.name, one.objective, one.id, *values, status])
        if lacks_customers(found):
            status = wording.status(replace(found, stopped="a limit was reached"), result.options)
            rows.append([found.name, *[None] * (len(header) - 2), status])
    return csv_text(header, rows)
