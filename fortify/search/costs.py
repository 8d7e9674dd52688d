"""Costs as whole numbers of a common unit, so that they add exactly."""

from collections.abc import Sequence
from math import floor

import numpy as np

from fortify.model.arrays import BoolArray, IntArray
from fortify.model.case import Analysis
from fortify.model.units import common_unit


def whole_numbers(numbers: Sequence[int]) -> IntArray:
    """An array whose sums cannot overflow: it holds Python integers if it has to."""
    fits = sum(map(abs, numbers)) < 1 << 52
    return np.array(numbers, dtype=np.int64 if fits else object)


class Costs:
    """What portfolios cost, in units. A portfolio is a row of flags, one for each action."""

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
        """Which (portfolios, interactions) have all their actions chosen."""
        return ~(~chosen @ self.members.T)

    def total(self, chosen: BoolArray) -> IntArray:
        """The cost of each portfolio."""
        return chosen @ self.of_action + self.triggered(chosen) @ self.of_interaction

    def carriers(
        self, chosen: BoolArray, undecided: BoolArray
    ) -> list[tuple[int, IntArray, IntArray]]:
        """For each interaction: its index, the rows where it may yet happen, and an action of
        each such row without which it will not.

        Bounds credit that one action with all the good that the interaction can do.
        """
        pending = self.triggered(chosen | undecided) & ~self.triggered(chosen)
        found = []
        for index, members in enumerate(self.members):
            rows = np.flatnonzero(pending[:, index])
            found.append((index, rows, (undecided[rows] & members).argmax(axis=1)))
        return found

    def at_least(self, chosen: BoolArray, undecided: BoolArray) -> tuple[IntArray, IntArray]:
        """A base for each portfolio, and a price of zero or more for each of its actions.

        An extension costs at least the base plus the prices of the actions that it adds.
        """
        price = np.where(undecided, self.of_action, 0)
        for index, rows, actions in self.carriers(chosen, undecided):
            price[rows, actions] += min(self.of_interaction[index], 0)
        return self.total(chosen) + np.minimum(price, 0).sum(axis=1), np.maximum(price, 0)
