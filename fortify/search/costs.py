"""Costs as whole numbers of a common unit, so that they add exactly."""

from collections.abc import Sequence
from math import floor

import numpy as np

from fortify.model.arrays import BoolArray, IntArray
from fortify.model.case import Analysis
from fortify.model.units import common_unit

_EXACT_SUM = 1 << 52
"""Sums below this fit in 64 bits, and stay exact when they are converted to floats."""


def whole_numbers(numbers: Sequence[int]) -> IntArray:
    """Return the numbers as an array whose sums cannot overflow: of Python integers if need be."""
    fits = sum(map(abs, numbers)) < _EXACT_SUM
    return np.array(numbers, dtype=np.int64 if fits else object)


class Costs:
    """What portfolios cost, in multiples of `unit`. A portfolio is a row of flags, one per action.

    `of_action` and `of_interaction` are the prices, and `members` flags the (interactions, actions)
    that belong together. No portfolio costs less than `least`, and none may cost more than
    `budget`.

    An *interaction* is an extra cost, or a saving if negative, that applies when all of its actions
    are chosen.
    """

    def __init__(self, analysis: Analysis) -> None:
        amounts = [a.cost for a in analysis.actions] + [i.cost for i in analysis.interactions]
        self.unit = common_unit(amounts)
        units = whole_numbers([int(amount / self.unit) for amount in amounts])
        self.of_action, self.of_interaction = np.split(units, [len(analysis.actions)])
        self.least = int(np.minimum(units, 0).sum())
        self.budget = int(np.maximum(units, 0).sum())
        if analysis.budget is not None:
            self.budget = min(self.budget, floor(analysis.budget / self.unit))
        column = {action.id: index for index, action in enumerate(analysis.actions)}
        self.members = np.zeros((len(analysis.interactions), len(column)), dtype=bool)
        for row, interaction in zip(self.members, analysis.interactions, strict=True):
            row[[column[action] for action in interaction.actions]] = True

    def triggered(self, chosen: BoolArray) -> BoolArray:
        """Flag the (portfolios, interactions) whose actions are all chosen."""
        return ~(~chosen @ self.members.T)

    def total(self, chosen: BoolArray) -> IntArray:
        """Return the cost of each portfolio, with its interactions."""
        return chosen @ self.of_action + self.triggered(chosen) @ self.of_interaction

    def carriers(
        self, chosen: BoolArray, undecided: BoolArray
    ) -> list[tuple[int, IntArray, IntArray]]:
        """Pick an undecided action to stand for each interaction that may still be triggered.

        The interaction cannot happen without that action, so bounds may credit the action with all
        the good that the interaction can do. Return, for each interaction, its index, the rows of
        the partial portfolios in which it is pending, and the action picked in each of them.
        """
        if not len(self.members):
            return []
        pending = self.triggered(chosen | undecided) & ~self.triggered(chosen)
        found = []
        for index, members in enumerate(self.members):
            rows = np.flatnonzero(pending[:, index])
            found.append((index, rows, (undecided[rows] & members).argmax(axis=1)))
        return found

    def at_least(self, chosen: BoolArray, undecided: BoolArray) -> tuple[IntArray, IntArray]:
        """Return a linear lower bound on the cost of extending each partial portfolio.

        An extension costs at least the portfolio's *base* plus the *price* of each action that it
        adds. The result is the bases and the (portfolios, actions) prices, none of which is
        negative.
        """
        price = np.where(undecided, self.of_action, 0)
        # A saving that may yet happen is credited to one of its actions. Surcharges are left out.
        for index, rows, actions in self.carriers(chosen, undecided):
            price[rows, actions] += min(self.of_interaction[index], 0)
        return self.total(chosen) + np.minimum(price, 0).sum(axis=1), np.maximum(price, 0)
