"""Running the search of one study, and turning what it finds into an `AnalysisResult`.

A *study* is one analysis, compiled so that any portfolio can be evaluated. A *class* is a set of
portfolios that tie, as they differ only in interchangeable actions. A *group* is a set of such
actions. A budget *level* holds the choice at one budget. A *limit* is a requirement on one
objective's reliability, or a risk limit. To *confirm* an estimate is to repeat it on fresh states,
which had no part in choosing the portfolios. A `served` objective is the share of demand that
reaches its *customers*, the nodes with a demand.
"""

from dataclasses import replace
from functools import partial
from math import comb
from typing import TYPE_CHECKING

import numpy as np

from fortify.decisions.budget_levels import budget_levels, totals_by_cost
from fortify.decisions.confirming import sure_actions
from fortify.decisions.money import Accounts
from fortify.decisions.shortened_result import evenly_spaced, seconds_to_hand_in, with_omissions
from fortify.decisions.worth import worth
from fortify.model.arrays import IntArray
from fortify.model.case import Analysis
from fortify.model.decisions.customers import served
from fortify.model.decisions.plans import plans
from fortify.model.ids import natural_key
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Customer, Portfolio, UnmetRequirement
from fortify.reliability.interface import PolynomialMethod, Tick
from fortify.search.counting import feasible_counts
from fortify.search.criteria import EQUAL_WITHIN, Criteria
from fortify.search.dominance import DominanceIndex
from fortify.search.frontier import EvaluatedPortfolios
from fortify.search.polynomial.problem import PolynomialProblem
from fortify.search.polynomial.search import PolynomialSearch
from fortify.search.problem import Problem
from fortify.search.search import Search
from fortify.search.symmetry import idle_actions, interchangeable_groups, useless_actions
from fortify.study.study import Study, unhurried

if TYPE_CHECKING:
    from fortify.search.ranges.search import RangeSearch

_TIE_DECIMALS = 13
"""Reliabilities that agree to this many decimals differ only by rounding, and sort as equal."""


class SearchRun:
    """A search, ready to run, over the actions that an efficient portfolio can contain.

    If `criteria` is given, it replaces the study's own, and each range of failure probabilities is
    taken at its upper end.
    """

    def __init__(
        self, study: Study, options: Options, tick: Tick, criteria: Criteria | None = None
    ) -> None:
        self._study = study
        # These are the study's actions that are searched. An idle one costs something and does
        # nothing.
        self._columns = np.flatnonzero(~idle_actions(study.problem))
        actions = tuple(study.analysis.actions[action] for action in self._columns)
        searched = replace(study.analysis, actions=actions)
        self._box = study.box(tick) if study.ranged and not criteria else None
        criteria = criteria or study.problem.criteria
        self.search: Search | PolynomialSearch | RangeSearch
        # Losses that come from solved states are a polynomial, which has a search of its own.
        # `_groups` holds indices among the searched actions.
        if isinstance(study.reliability, PolynomialMethod):
            on_polynomial = PolynomialProblem(searched, study.reliability, criteria)
            self._groups = interchangeable_groups(on_polynomial, tick)
            self.search = PolynomialSearch(
                on_polynomial,
                self._groups,
                options.tolerance,
                must_finish=study.method == "exact",
                simulation=study.confirmer.simulation(on_polynomial) if study.confirmer else None,
            )
        else:
            problem = Problem(searched, study.reliability, criteria)
            self._groups = interchangeable_groups(problem, tick)
            # `sharing` enables the layered search, which cannot handle risk limits.
            sharing = None if study.analysis.risk else study.sharing
            self.search = Search(problem, self._groups, options.bound, options.tolerance, sharing)
            if self._box is not None:
                from fortify.search.ranges import search as ranges

                self.search = ranges.RangeSearch(
                    self.search, self._box, self._groups, options.tolerance
                )

    @property
    def evaluated(self) -> int:
        """The number of portfolios whose losses have been computed."""
        return self.search.problem.evaluated

    @property
    def seconds_needed(self) -> float:
        """An estimate of the seconds that it would take to describe and write what is found."""
        kept = self.search.kept
        over_ranges = kept * self._box.seconds_to_compare if self._box else 0
        return seconds_to_hand_in(kept, len(self._study.analysis.objectives)) + over_ranges

    def best(self) -> EvaluatedPortfolios:
        """Return the best portfolios so far, over all the study's actions, cheapest first."""
        return self._over_all_actions(self.search.best())

    def whole_result(self, analysis: Analysis) -> AnalysisResult:
        """Return the result of a finished search, with the counts of feasible portfolios.

        A search on a polynomial may end at its limit of effort. The result then says so, and its
        `gap` says how much better a missed portfolio can be.
        """
        found = with_sure_actions(self._study, with_feasible_counts(self.result(analysis)))
        if isinstance(self.search, PolynomialSearch) and not self.search.is_exhaustive:
            assert found.estimation is not None
            estimation = replace(found.estimation, exhaustive=False)
            return replace(found, estimation=estimation, gap=self.search.gap())
        return found

    def result(
        self,
        analysis: Analysis,
        stopped: str | None = None,
        most_budgets: int | None = None,
        most_classes: int | None = None,
    ) -> AnalysisResult:
        """Describe what the search has found so far, without counting the feasible portfolios.

        `stopped` is the reason why the search is unfinished. `most_budgets` and `most_classes` thin
        the result evenly, and the reason then also says how much is left out.
        """
        study = self._study
        everything = self.search.best()
        by_cost = np.argsort(everything.standing.cost, kind="stable")
        shown = by_cost[evenly_spaced(len(by_cost), most_classes)]
        found = self._over_all_actions(everything.take(shown))
        found = found.take(study.surely_feasible(found))
        groups = self._named_groups()
        accounts = Accounts(study)
        classes = self._counted(accounts.describe(found), found)
        # The choice at each budget goes by the search's own figures, never by the confirming ones.
        searched = classes
        if study.confirmer:
            searched = self._counted(study.describe_as_searched(found), found)
        better = self._cheapest_outperforming(found)
        totals = totals_by_cost(classes)
        sums = sorted(set(analysis.budgets))
        if not sums:
            sums = [total.budget for total in totals]
            totals = [totals[at] for at in evenly_spaced(len(totals), most_budgets)]
        budgets = [sums[at] for at in evenly_spaced(len(sums), most_budgets)]
        kept = {"budgets": (len(budgets), len(sums)), "classes": (len(shown), len(by_cost))}
        useless = np.flatnonzero(useless_actions(study.problem))
        levels_at = partial(budget_levels, searched, better, groups, weights=study.compared_weights)
        levels = levels_at(budgets)
        appraised = worth(accounts, study.confirmed(found), classes, groups, levels)
        return AnalysisResult(
            analysis=analysis,
            groups=groups,
            classes=tuple(classes),
            levels=levels,
            vertices=study.weights.vertices,
            useless=tuple(study.problem.actions[action] for action in useless),
            stopped=stopped and with_omissions(stopped, kept),
            bound=self.search.bound,
            evaluated=self.evaluated,
            totals=tuple(totals),
            unfortified=accounts.describe(study.assess([()]))[0],
            worth=appraised,
            worth_level=levels_at([classes[appraised.best].cost])[0] if appraised else None,
            method=study.method,
            estimation=study.estimation,
        )

    def _counted(self, portfolios: list[Portfolio], found: EvaluatedPortfolios) -> list[Portfolio]:
        """Give each of the portfolios that describe `found` the size of its class."""
        return [
            portfolio if size == 1 else replace(portfolio, count=size)
            for portfolio, size in zip(portfolios, self._class_sizes(found), strict=True)
        ]

    def _cheapest_outperforming(self, found: EvaluatedPortfolios) -> IntArray:
        """Return for each portfolio the index of the cheapest one that outperforms it, or -1.

        There is a box if failure probabilities are ranges, all through which it must then
        outperform.
        """
        if self._box is None:
            return DominanceIndex(found.standing).cheapest_outperforming(found.standing)
        from fortify.search.ranges.comparison import compared

        comparison, cost = compared(self._box, self._study.problem, found, unhurried)
        return comparison.cheapest_outperforming(cost)

    def _over_all_actions(self, found: EvaluatedPortfolios) -> EvaluatedPortfolios:
        """Restore the columns of the actions that were not searched; sort by cost, then actions."""
        chosen = np.zeros((len(found.chosen), len(self._study.problem.actions)), dtype=bool)
        chosen[:, self._columns] = found.chosen
        found = self._study.problem.found(chosen, found.losses)
        cost = found.standing.cost.tolist()
        order = sorted(range(len(cost)), key=lambda row: (cost[row], (~chosen[row]).tobytes()))
        return found.take(np.array(order, dtype=np.int64))

    def _class_sizes(self, found: EvaluatedPortfolios) -> list[int]:
        """Count the portfolios in each class: the ways to choose among interchangeable actions."""
        sizes = np.ones(len(found.chosen), dtype=object)
        for group in (group for group in self._groups if len(group) > 1):
            taken = found.chosen[:, self._columns[list(group)]].sum(axis=1)
            ways = [comb(len(group), number) for number in range(taken.max(initial=0) + 1)]
            sizes *= np.array(ways, dtype=object)[taken]
        return list(sizes)

    def _named_groups(self) -> tuple[tuple[str, ...], ...]:
        """Return the groups of interchangeable actions by id, with each unsearched one alone."""
        actions, searched = self._study.problem.actions, self.search.problem.actions
        groups = [tuple(searched[action] for action in group) for group in self._groups]
        groups += [(action,) for action in set(actions) - set(searched)]
        return tuple(sorted(groups, key=lambda group: natural_key(group[0])))


def with_feasible_counts(found: AnalysisResult) -> AnalysisResult:
    """Add the number of feasible portfolios at each of the result's budgets."""
    sums = [found.analysis.spendable(level.budget) for level in found.levels]
    counts = iter(feasible_counts(found.analysis, [*sums, *(one.budget for one in found.totals)]))
    levels = tuple(replace(level, feasible=next(counts)) for level in found.levels)
    totals = tuple(total._replace(feasible=next(counts)) for total in found.totals)
    return replace(found, levels=levels, totals=totals)


def with_sure_actions(study: Study, found: AnalysisResult) -> AnalysisResult:
    """Add to an estimate's result which of the advised actions its error leaves sure.

    An action is *sure* if the best plan found without it is worse by more than the error.
    """
    if not (found.estimation and found.levels and found.analysis.actions):
        return found
    plan = plans(found)[0]
    # With an appraisal, the plan is the one most worth buying, and a rival may spend the whole
    # budget.
    budget = found.whole_budget if found.worth else found.analysis.spendable(plan.budget)
    sure = sure_actions(study, plan.portfolio.actions, budget)
    return replace(found, estimation=replace(found.estimation, sure=sure))


def unmet_limits(study: Study, options: Options, tick: Tick) -> tuple[UnmetRequirement, ...]:
    """Explain why nothing is feasible, by the best value that each limit can reach alone.

    Return the requirements and risk limits that no portfolio meets. If each can be met alone, they
    conflict, and all are returned.
    """
    every = []
    hopeless = []
    options = replace(options, bound="auto", tolerance=0)
    for analysis in _one_limit_each(study.analysis):
        alone = Study(analysis, options, tick, study)
        (limit,) = alone.problem.criteria.limits
        # Search with the limit's own losses as the criteria, so as to minimise them.
        run = SearchRun(alone, options, tick, Criteria(limit.mix[:, None]))
        search = run.search
        search.run(tick)
        reached = search.problem.criteria.values(alone.highest(run.best()))
        if not len(reached):
            return ()  # It is the budget and the constraints that rule everything out.
        least = float(limit.loss(reached).min())
        every.append(UnmetRequirement(limit.name, limit.required, 1 - least))
        if least > limit.allowed * (1 + EQUAL_WITHIN):
            hopeless.append(every[-1])
    return tuple(hopeless or every)


def _one_limit_each(analysis: Analysis) -> list[Analysis]:
    """Make an analysis for each requirement and each risk limit, with no other limit in it.

    A requirement keeps only its own objective, which keeps its search small.
    """
    unweighted = replace(analysis, preferences=(), weights=None, risk=())
    return [
        replace(unweighted, objectives=(objective,), requirements={objective.id: least})
        for objective in analysis.objectives
        if (least := analysis.requirements.get(objective.id))
    ] + [replace(analysis, requirements={}, risk=(limit,)) for limit in analysis.risk]


def customers(study: Study, found: AnalysisResult, tick: Tick) -> tuple[Customer, ...]:
    """List each customer with its reliability: least reliable first, then greatest demand first.

    An objective gives only the share served in all, so this shows the planner who is cut off most
    and whom the advice helps. It fills `AnalysisResult.customers`, from which customers.csv and the
    report's map are made. Each customer has its reliability with no action, with the advised
    portfolio, and at each of the few budgets that `plans` advises on.
    """
    advised = plans(found) if found.levels and found.analysis.actions else []
    portfolios = [(), *(plan.portfolio.actions for plan in advised)]
    reliability, intervals = study.customers(portfolios, tick)
    budgets = [plan.budget for plan in advised[1:]]
    demands = [(one.id, *demand) for one in served(found.analysis) for demand in one.demands]
    every = []
    for column, (objective, name, demand) in enumerate(demands):
        today, *planned = (row[column] for row in reliability)
        lead = planned[0] if planned else None
        by_budget = dict(zip(budgets, planned[1:], strict=True))
        ends = [row[column] for row in (intervals or ())[:2]]
        every.append(Customer(objective, name, demand, today, lead, by_budget, *ends))

    def urgency(customer: Customer) -> tuple[object, ...]:
        return round(customer.today, _TIE_DECIMALS), -customer.demand, natural_key(customer.id)

    return tuple(sorted(every, key=urgency))
