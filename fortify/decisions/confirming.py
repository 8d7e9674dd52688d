"""What an estimate's error means for the advice: whether to search again, and what is sure.

A *study* is one analysis, compiled so that any portfolio can be evaluated. To *confirm* an estimate
is to repeat it on fresh states, which had no part in choosing the portfolios. The *plan* is the
portfolio that is advised. The *overall* loss is the weighted sum of the objectives' losses, and a
*gain* is how much a portfolio lowers it.
"""

from collections.abc import Collection
from fractions import Fraction

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray
from fortify.model.money import HOURS_A_YEAR
from fortify.reliability.interface import Tick
from fortify.search.criteria import EQUAL_WITHIN
from fortify.search.frontier import EvaluatedPortfolios
from fortify.study.study import Study

_MISJUDGED = 0.03
"""The estimate is refined if a gain is off by this share of the greatest, beyond its interval."""
_MOST_TIGHTENINGS = 3
_PLANS_TO_REFINE_AT = 3
_FEWEST_RIVALS = 40
"""Simulating is worth its time only if so many portfolios beyond the found ones are affordable."""
_REPLACEMENTS = 3
"""So many single actions are tried in the place of an advised one."""


def must_search_again(study: Study, found: EvaluatedPortfolios, tick: Tick) -> bool:
    """Confirm what a search on an estimate found. If that shows a fault, mend the study.

    Where gains were misjudged, the estimate is refined near those portfolios. If that does not
    help, the next search chooses by simulation. Where a requirement or a risk limit is met by the
    estimate but not by the whole interval, the limit is tightened.

    Return whether the study was changed. It never is if the estimate is exact, or `is_late`, which
    means that the time limit leaves no room for more.
    """
    confirmer = study.confirmer
    if confirmer is None or not len(found.chosen):
        return False
    if confirmer.estimate.is_exact or confirmer.estimate.is_late:
        return False
    confirmed = confirmer.figures(found.chosen)
    gain = confirmer.overall(study.assess([()]).losses) - confirmer.overall(found.losses)
    # This is how far the gain that the search saw lies outside the confirmed interval.
    off = np.maximum(confirmed.gain[:, 0] - gain, gain - confirmed.gain[:, 1])
    misjudged = np.flatnonzero(off > _MISJUDGED * abs(confirmed.gain).max())
    if len(misjudged) and confirmer.estimate.can_be_refined:
        # Refine at a few portfolios that span the costs: the dearest of each part.
        by_cost = misjudged[np.argsort(found.standing.cost[misjudged], kind="stable")]
        parts = np.array_split(by_cost, min(len(by_cost), _PLANS_TO_REFINE_AT))
        study.refine(found.chosen[[part[-1] for part in parts]], tick)
        return True
    can_simulate = confirmer.estimate.affordable_simulations >= len(found.chosen) + _FEWEST_RIVALS
    if len(misjudged) and can_simulate and not confirmer.must_simulate:
        confirmer.must_simulate = True
        return True
    unproven = found.take(~study.surely_feasible(found))
    if not len(unproven.chosen) or study.tightenings == _MOST_TIGHTENINGS:
        return False
    criteria = study.problem.criteria
    estimates, highest = (
        np.array(criteria.limited_losses(criteria.values(losses)))
        for losses in (unproven.losses, study.highest(unproven))
    )
    study.tighten((highest - estimates).max(axis=1).clip(0))
    return True


def sure_actions(study: Study, plan: Collection[str], budget: Fraction | None) -> frozenset[str]:
    """Return the actions of a plan that the estimate's error cannot put in doubt.

    For each action, the best plan without it that one exchange reaches is confirmed beside the
    plan. The action is sure if that rival is worse by more than the interval of the difference.
    With an appraisal, the money that a rival leaves unspent counts in its favour.
    """
    confirmer, problem = study.confirmer, study.problem
    assert confirmer is not None
    chosen, money = study.flags([plan])[0], _loss_worth_a_unit(study)
    limit = problem.costs.budget if budget is None else budget // problem.costs.unit
    rivals = {
        action: rival
        for action in np.flatnonzero(chosen).tolist()
        if (rival := _best_without(study, chosen, action, limit, money)) is not None
    }
    compared = np.array([chosen, *rivals.values()])
    confirmed, others = confirmer.together(compared), np.arange(1, len(compared))
    score = confirmer.overall(confirmed.losses) + money * problem.costs.total(compared).astype(
        float
    )
    is_close = score[1:] - score[0] * (1 + EQUAL_WITHIN) <= confirmed.margin_between(
        np.zeros_like(others), others
    )
    doubtful = {
        problem.actions[action] for action, close in zip(rivals, is_close, strict=True) if close
    }
    return frozenset(plan) - doubtful


def _loss_worth_a_unit(study: Study) -> float:
    """The overall loss whose present value is one unit of cost, or 0 without an appraisal.

    An hour of total loss costs the middles of all the outage costs, plus the `damage_rate` of
    repairs. The `annuity` turns a yearly sum into its present value.
    """
    analysis = study.analysis
    if not (analysis.appraisal and analysis.outage_costs):
        return 0.0
    hourly = sum(float(low + high) / 2 for low, high in analysis.outage_costs.values())
    hourly += analysis.damage_rate
    value = analysis.appraisal.annuity * HOURS_A_YEAR * hourly
    return float(study.problem.costs.unit) / value if value else 0.0


def _best_without(
    study: Study, plan: BoolArray, action: int, limit: int, money: float
) -> BoolArray | None:
    """The best feasible plan, by the estimate, that spends an action's price on others instead.

    It tries adding nothing, each of the few best single actions, and as many as fit in order of
    gain for their price. `limit` is the budget in units of cost, and `money` the loss that one unit
    is worth. Return None if no try is feasible; a `shortfall` of 0 means feasible.
    """
    confirmer, problem = study.confirmer, study.problem
    assert confirmer is not None
    rest = plan.copy()
    rest[action] = False
    price = problem.costs.of_action.astype(float)
    room = float(limit - problem.costs.total(rest[None])[0])
    gain = _marginal_gains(study, rest) - money * price
    wanted = np.flatnonzero(~plan & (gain > 0) & (price <= room))
    best_singles = wanted[np.argsort(-gain[wanted], kind="stable")[:_REPLACEMENTS]]
    by_return = wanted[np.argsort(price[wanted] / gain[wanted], kind="stable")]
    several = by_return[np.cumsum(price[by_return]) <= room]
    additions = [wanted[:0], *best_singles[:, None], several]
    tried = np.tile(rest, (len(additions), 1))
    for row, added in zip(tried, additions, strict=True):
        row[added] = True
    found = problem.found(tried, problem.losses(tried))
    found = found.take((found.standing.shortfall == 0) & (found.standing.cost <= limit))
    score = confirmer.overall(found.losses) + money * found.standing.cost.astype(float)
    return found.chosen[score.argmin()] if len(score) else None


def _marginal_gains(study: Study, plan: BoolArray) -> FloatArray:
    """To first order, how much each action would lower the overall loss of the plan.

    An action makes a change to each component that it protects. A change gains the drop in that
    component's probability times the slope of the loss in it. `by_cause` sums the changes of each
    action, and then of each interaction; the latter are cut off.
    """
    from fortify.reliability.estimation.method import PolynomialReliability

    confirmer, problem = study.confirmer, study.problem
    assert confirmer is not None
    effects, active = problem.effects, problem.active(plan[None])
    probability, drops = effects.probabilities(active)[0], effects.drops(active)[0]
    gain = np.zeros(len(effects.component))
    assert isinstance(study.reliability, PolynomialReliability)
    for scenario, share in enumerate(confirmer.outlook.tolist()):
        reliability = study.reliability.in_scenario(scenario)
        slopes = confirmer.weights @ reliability.slopes(probability[None, scenario])[0]
        gain += share * slopes[effects.component] * drops[scenario]
    return effects.by_cause(gain)[: len(plan)]
