"""What money is known to buy, by which a state that wastes it can be dropped.

Suppose that every efficient portfolio can be improved by some share for so much more money. A state
that costs that much more than another, and is better by less than that share, then leads to nothing
efficient: complete the cheaper one in the same way, and spend the difference better.

A pass assumes such returns, going by the portfolios of a coarser one, and is valid if its own
portfolios bear them out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fortify.search.costs import Costs
from fortify.search.dominance import Rivals, Standing

_SHARES = [0.1 / 2**halving for halving in range(30)]
_MOST_RETURNS = 3


class Return(NamedTuple):
    """So many more units of cost, within the budget, always lower the loss by over this share."""

    cost: int
    share: float


def likely_returns(costs: Costs, best: Standing) -> list[Return]:
    """A few of the returns that these portfolios show, with a margin. The greatest comes first."""
    prices, rivals = costs.of_action[costs.of_action > 0], Rivals(best)
    if not len(prices) or not len(best.cost):
        return []
    returns: list[Return] = []
    cost = int(prices.min())
    cost = max(cost, int(np.diff(np.sort(best.cost)).max(initial=0)))
    for _ in range(8):
        lacking = best.take(best.cost + cost <= costs.budget)
        if not len(lacking.cost) or len(returns) == _MOST_RETURNS:
            break
        if not len(_lacking(rivals, lacking, Return(cost, _SHARES[-1])).cost):
            for share in _SHARES:
                if not len((lacking := _lacking(rivals, lacking, Return(cost, share))).cost):
                    returns.append(Return(cost, share / 1.5))
                    break
            cost *= 2
        cost *= 2
    return returns[::-1]


def borne_out(returns: Sequence[Return], costs: Costs, best: Standing) -> bool:
    """Whether these portfolios, of which none beats another, show each of the returns."""
    rivals = Rivals(best)
    return not any(
        len(_lacking(rivals, best.take(best.cost + one.cost <= costs.budget), one).cost)
        for one in returns
    )


def _lacking(rivals: Rivals, portfolios: Standing, one: Return) -> Standing:
    """Those that no rival improves on by the return, with room to spare for rounding."""
    cost, performance, shortfall = portfolios
    wanted = Standing(cost + one.cost, performance / (1 + 1.1 * one.share), shortfall)
    # Where nothing is lost there is nothing to improve, and a dearer portfolio might tie.
    return portfolios.take(~rivals.beat(wanted) | ~performance.any(axis=(1, 2)))
