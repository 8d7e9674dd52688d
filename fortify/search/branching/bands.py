"""The costs that the extensions of a partial portfolio can have, in bands to judge one by one."""

from typing import NamedTuple

import numpy as np

from fortify.model.arrays import BoolArray, IntArray
from fortify.search.branching.partial import Partials
from fortify.search.problem import Problem

_MOST_BANDS = 64


class Bands(NamedTuple):
    """(partials, bands) ranges of cost.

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
    chosen, undecided = partials.chosen, partials.undecided
    base, price = problem.costs.at_least(chosen, undecided)
    room = np.maximum(np.minimum(partials.dearest - base, price.sum(axis=1)), 0)[:, None]
    count = int(min(max(room.max(), 1), _MOST_BANDS))
    width = np.maximum(-(-room // count), 1)
    spent = np.minimum(width * np.arange(count + 1), room)
    highest = base[:, None] + spent
    lowest = np.hstack([base[:, None], highest[:, :-1] + 1])
    within_room = lowest <= base[:, None] + room
    # Beyond the price of everything, the last band's bound holds for any dearer extension too.
    highest = np.where(spent == room, partials.dearest[:, None], highest)

    # An extension adds at least one action, and all that the constraints demand.
    one_action = np.where(undecided, price, room + 1).min(axis=1)
    least = base + np.maximum(one_action, problem.constraints.least_price(chosen, undecided, price))
    lowest = np.maximum(lowest, np.maximum(least, partials.cheapest)[:, None])
    return Bands(base, price, lowest, highest, within_room & (lowest <= highest))


def narrowed(partials: Partials, bands: Bands, live: BoolArray) -> Partials:
    """The partial portfolios that have a live band, each kept to the costs of such bands."""
    rows = np.flatnonzero(live.any(axis=1))
    first, last = live[rows].argmax(axis=1), -1 - live[rows, ::-1].argmax(axis=1)
    return partials.take(rows)._replace(
        cheapest=bands.lowest[rows, first], dearest=bands.highest[rows, last]
    )
