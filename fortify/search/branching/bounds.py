"""Lower bounds on what the extensions of a partial portfolio can lose, cost by cost."""

from typing import NamedTuple

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.search.branching.partial import Partials
from fortify.search.problem import Problem

MOST_BANDS = 64
# Gains come from differences, so their rounding error is relative to the loss, not to the gain.
_ROUNDING = 1e-13


class Bands(NamedTuple):
    """The costs that extensions can have, cut into (partials, bands) ranges.

    An extension costs at least `base` plus the `price` of each action that it adds. A band
    runs from `lowest` to `highest`, and is `live` if an extension that matters can lie in it.
    """

    base: IntArray
    price: IntArray
    lowest: IntArray
    highest: IntArray
    live: BoolArray


def cost_bands(problem: Problem, partials: Partials) -> Bands:
    """One band for each cost where there are few, else bands of equal width."""
    base, price = problem.costs.at_least(partials.chosen, partials.undecided)
    # Beyond the price of everything, the last band's bound holds for any dearer extension too.
    room = np.maximum(np.minimum(partials.dearest - base, price.sum(axis=1)), 0)
    count = int(min(max(room.max(), 1), MOST_BANDS))
    width = np.maximum(-(-room // count), 1)
    extra = np.minimum(width[:, None] * np.arange(count + 1), room[:, None])
    highest = base[:, None] + extra
    lowest = np.hstack([base[:, None], highest[:, :-1] + 1])
    highest = np.where(extra == room[:, None], partials.dearest[:, None], highest)
    least_price = np.where(partials.undecided, price, room[:, None] + 1).min(axis=1)
    demanded = problem.constraints.least_price(partials.chosen, partials.undecided, price)
    least_price = np.maximum(least_price, demanded)
    live = lowest <= (base + room)[:, None]
    lowest = np.maximum(lowest, np.maximum(base + least_price, partials.cheapest)[:, None])
    return Bands(base, price, lowest, highest, live & (lowest <= highest))


def narrowed(partials: Partials, bands: Bands, live: BoolArray) -> Partials:
    """The partial portfolios that have a live band, each kept to the costs of such bands."""
    rows = np.flatnonzero(live.any(axis=1))
    first, last = live[rows].argmax(axis=1), -1 - live[rows, ::-1].argmax(axis=1)
    return partials.take(rows)._replace(
        cheapest=bands.lowest[rows, first], dearest=bands.highest[rows, last]
    )


def all_actions_bound(problem: Problem, partials: Partials) -> FloatArray:
    """The (partials, criteria) values with every undecided action taken."""
    return problem.criteria.values(problem.losses(partials.chosen | partials.undecided))


def gain_bound(problem: Problem, partials: Partials, bands: Bands) -> FloatArray:
    """The (partials, bands, criteria) values after the greatest gains that each band can buy.

    To the best knapsack of gains comes what growth can add in each scenario. Let an extension
    add its actions in order of that scenario's gain for the price. Each unit that it spends then
    buys no more than the same unit of the best knapsack, and grows by no more than the units
    before it can have bought.
    """
    spent = np.maximum(bands.highest - bands.base[:, None], 0).astype(float)
    price = np.where(partials.undecided, bands.price, 1).astype(float)
    quotas = problem.constraints.quotas(partials.chosen, partials.undecided, bands.price)

    def best(worth: FloatArray, spent: FloatArray) -> FloatArray:
        """The knapsack of (partials, ..., actions) worth, as (partials, ..., bands)."""
        flat = np.where(
            partials.undecided[:, None], worth.reshape(len(worth), -1, price.shape[1]), 0
        )
        for actions, most in quotas:
            rank = np.argsort(np.argsort(-flat[:, :, actions]))
            flat[:, :, actions] *= rank < most[:, None, None]
        return _knapsack(flat, price, spent).reshape(*worth.shape[:-1], -1)

    boundless = (np.isinf(partials.growth) & partials.undecided[:, None]).any(axis=(1, 2))
    grown = best(np.nan_to_num(partials.growth, posinf=0), np.maximum(spent - 1, 0))
    extra = np.expm1(np.minimum(grown, 600))[:, :, None]
    each = best(partials.gain, spent)
    gain = each[:, 0] if each.shape[1] == 1 else best(partials.gain.sum(axis=1), spent)
    gain = gain + np.cumsum((np.diff(each, prepend=0) * extra).sum(axis=1), axis=2)
    bound = partials.values[:, :, None] * (1 - _ROUNDING * (1 + extra.max(axis=1))) - gain
    bound[boundless] = 0
    return np.asarray(np.maximum(bound, partials.ideal[:, :, None]).swapaxes(1, 2))


def _knapsack(worth: FloatArray, price: FloatArray, spent: FloatArray) -> FloatArray:
    """The most that can be bought, in whole items and a part of one.

    Maps (partials, criteria, items) worth, (partials, items) prices and (partials, amounts)
    to spend to (partials, criteria, amounts).
    """
    partials, criteria, items = worth.shape
    free = price == 0
    for_nothing = worth @ free[:, :, None]
    price = np.where(free, 1, price)
    rate = worth * (~free / price)[:, None]
    affordable = min(items, int(spent.max() / price.min()) + 1)
    order = np.argsort(-rate, axis=2)[:, :, :affordable]
    rate = np.take_along_axis(rate, order, axis=2)
    price = np.take_along_axis(price[:, None], order, axis=2)
    paid, got = _totals_before(price), _totals_before(rate * price)

    # Each row finds the item at which each amount runs out by a bisection of its own. Prices can
    # differ by more digits than a float has, so rows must not be scaled or laid end to end.
    first = affordable * np.arange(partials * criteria).reshape(partials, criteria, 1)
    item, left = first.repeat(spent.shape[1], axis=2), affordable
    while left > 1:
        half = left // 2
        item += half * (paid.take(item + half) <= spent[:, None])
        left -= half
    part = np.minimum(spent[:, None] - paid.take(item), price.take(item))
    return np.asarray(for_nothing + got.take(item) + rate.take(item) * part)


def _totals_before(amounts: FloatArray) -> FloatArray:
    """The sum of the earlier ones along the last axis, with no subtraction to lose small ones."""
    totals = np.zeros_like(amounts)
    np.cumsum(amounts[..., :-1], axis=-1, out=totals[..., 1:])
    return totals
