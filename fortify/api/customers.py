"""Each customer's reliability, with no action and with the plans that are advised."""

from fortify.model.decisions.customers import served
from fortify.model.decisions.plans import plans
from fortify.model.ids import natural_key
from fortify.model.result import AnalysisResult, Customer
from fortify.reliability.interface import Tick
from fortify.study.study import Study


def customers(study: Study, found: AnalysisResult, tick: Tick) -> tuple[Customer, ...]:
    """Those of every `served` objective: the least reliable today first, then the largest."""
    advised = plans(found) if found.levels and found.analysis.actions else []
    reliability = study.customers([(), *(plan.portfolio.actions for plan in advised)], tick)
    every, budgets = [], [plan.budget for plan in advised[1:]]
    for objective in served(found.analysis):
        for name, demand in objective.demands:
            today, *planned = reliability[objective.id][name]
            lead = planned[0] if planned else None
            by_budget = dict(zip(budgets, planned[1:], strict=True))
            every.append(Customer(objective.id, name, demand, today, lead, by_budget))
    return tuple(sorted(every, key=lambda c: (round(c.today, 13), -c.demand, natural_key(c.id))))
