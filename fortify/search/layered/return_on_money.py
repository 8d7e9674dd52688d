"""Pruning rules of the layered search: drop a state that gets too little for its money.

Suppose that every efficient portfolio can be improved by some share for so much more money. A state
that costs that much more than another, and is better by less than that share, then leads to nothing
efficient: complete the cheaper one in the same way, and spend the difference better.

The exact pass assumes such a return, going by the portfolios of a coarse one. It is valid if its
own portfolios bear the return out.

A coarse pass instead puts a *price* on money, and compares states by their loss times
exp(price * cost). That assumes nothing. Where money buys less than its price, the gap shows it.
"""

from typing import NamedTuple

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.search.costs import Costs
from fortify.search.dominance import DominanceIndex, Standing

_SHARES = [0.1 / 2**halving for halving in range(30)]
"""The improvements that are tried, from the greatest down."""
_DOUBLINGS = 6
"""This many sums of money are tried, each twice the one before."""
_SAFETY_FACTOR = 1.5
"""The share seen in a coarse pass is divided by this, so that the exact pass is likely to agree."""
_ROUNDING_MARGIN = 1.1
"""An improvement must exceed the share by this factor, so that rounding cannot decide."""
_LAST_OF_THE_BUDGET = 0.1
"""The price of money is judged by what at least this last share of the budget buys."""
_PRICE_SHARE = 0.5
"""The price is this share of that return, since the very last of the money buys still less."""
_HIGHEST_PRICE = 10
"""The price of the whole budget is at most this, so that its exponential stays moderate."""


class ReturnOnMoney(NamedTuple):
    """The claim that `cost` more units, within the budget, lower any loss by over this `share`."""

    cost: int
    share: float


def likely_return(costs: Costs, best: Standing) -> ReturnOnMoney | None:
    """Estimate the return on money from the best portfolios so far, or None if they show none.

    It is for about the smallest sum of money that improves every one of them.
    """
    prices, rivals = costs.of_action[costs.of_action > 0], DominanceIndex(best)
    if not len(prices):
        return None
    # The sum must buy an action, and bridge the widest gap between the portfolios' costs.
    least = max(int(prices.min()), int(np.diff(np.sort(best.cost)).max(initial=0)))
    for doubling in range(_DOUBLINGS):
        cost = least << doubling
        left = best.take(best.cost + cost <= costs.budget)
        least_return = ReturnOnMoney(cost, _SHARES[-1])
        # Try a larger sum unless this one buys every portfolio at least the smallest share.
        if not len(left.cost) or len(_not_improved(rivals, left, least_return).cost):
            continue
        for share in _SHARES:
            left = _not_improved(rivals, left, ReturnOnMoney(cost, share))
            if not len(left.cost):
                return ReturnOnMoney(cost, share / _SAFETY_FACTOR)
    return None


def return_holds(assumed: ReturnOnMoney, costs: Costs, best: Standing) -> bool:
    """Whether each of these efficient portfolios is improved on by another as `assumed` claims."""
    improvable = best.take(best.cost + assumed.cost <= costs.budget)
    return not len(_not_improved(DominanceIndex(best), improvable, assumed).cost)


def price_of_money(costs: Costs, best: Standing) -> float:
    """Return a price for a unit of cost that lies safely below what it buys in these portfolios.

    It is 0 where `gap_at_price` does not apply: with several criteria, or with savings. The caller
    must rule out requirements.
    """
    if costs.least or not costs.budget or best.performance.shape[1:] != (1, 1):
        return 0.0
    loss, unspent = best.performance[:, 0, 0], (costs.budget - best.cost).astype(float)
    early = unspent >= _LAST_OF_THE_BUDGET * costs.budget
    if not early.any() or not loss.all():
        return 0.0
    returns = (np.log(loss[early]) - np.log(loss.min())) / unspent[early]
    return min(_PRICE_SHARE * float(returns.min()), _HIGHEST_PRICE / costs.budget)


def gap_at_price(
    price: float, costs: Costs, cost: IntArray, loss: FloatArray, gaps: FloatArray
) -> float:
    """Return the gap of a pass with a price, from its final states, which come cheapest first.

    Every portfolio has a state that costs no more and stands for it. It loses no less than that
    state does, divided by 1 + the state's gap and by exp(price * the difference in cost). This
    bound falls as the cost grows, so it is furthest from the states just before the next one.
    """
    just_before_next = np.append(cost[1:] - 1, costs.budget).astype(float)
    bound = np.minimum.accumulate(loss / (1 + gaps) * np.exp(price * cost.astype(float)))
    bound /= np.exp(price * just_before_next)
    best = np.minimum.accumulate(loss)
    # Once a state loses nothing, no portfolio can be better.
    return float((best[best > 0] / bound[best > 0]).max(initial=1)) - 1


def _not_improved(rivals: DominanceIndex, portfolios: Standing, wanted: ReturnOnMoney) -> Standing:
    """Return the portfolios that none of the rivals improves on by the `wanted` return."""
    cost, performance, shortfall = portfolios
    # A rival gives the return if it beats the portfolio made that much dearer and better.
    better = Standing(
        cost + wanted.cost, performance / (1 + _ROUNDING_MARGIN * wanted.share), shortfall
    )
    # Where nothing is lost there is nothing to improve, and a dearer portfolio might tie.
    return portfolios.take(~rivals.beat(better) | ~performance.any(axis=(1, 2)))
