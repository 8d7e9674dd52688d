"""Linear constraints on which actions go together."""

from collections.abc import Sequence
from fractions import Fraction
from math import floor

import numpy as np

from fortify.conflict import conflict_error
from fortify.model.arrays import BoolArray, IntArray
from fortify.model.case import Analysis
from fortify.model.statement import Statement
from fortify.model.units import common_unit
from fortify.search.costs import whole_numbers


class Constraints:
    """Rows of whole numbers: `coefficients` times a portfolio is at most `limits`."""

    def __init__(self, actions: Sequence[str], statements: Sequence[Statement]) -> None:
        numbers: list[int] = []
        for inequality in (one for statement in statements for one in statement.inequalities):
            unit = common_unit(inequality.coefficients.values())
            terms = {name: int(value / unit) for name, value in inequality.coefficients.items()}
            numbers += [terms.get(action, 0) for action in actions]
            numbers.append(floor(Fraction(inequality.limit) / unit))
        table = whole_numbers(numbers).reshape(-1, len(actions) + 1)
        self.coefficients, self.limits = table[:, :-1], table[:, -1]
        self._named = np.flatnonzero((self.coefficients != 0).any(axis=0))
        self._table = self.coefficients[:, self._named]

    def broken(self, chosen: BoolArray) -> IntArray:
        """How many rows each portfolio breaks."""
        return np.asarray((chosen[:, self._named] @ self._table.T > self.limits).sum(axis=1))

    def settle(self, chosen: BoolArray, undecided: BoolArray) -> BoolArray:
        """Decide, in place, the actions that are left no choice.

        Returns False for each partial portfolio that proves impossible to complete.
        """
        possible = np.ones(len(chosen), dtype=bool)
        changing = bool(len(self.limits))
        while changing:
            changing = False
            for coefficients, limit in zip(self.coefficients, self.limits, strict=True):
                named = np.flatnonzero(coefficients)
                row, free = coefficients[named], undecided[:, named]
                slack = limit - chosen[:, named] @ row - free @ np.minimum(row, 0)
                possible &= slack >= 0
                forced = free & (abs(row) > slack[:, None]) & possible[:, None]
                chosen[:, named] |= forced & (row < 0)
                undecided[:, named] &= ~forced
                changing |= bool(forced.any())
        return possible

    def satisfiable(self) -> bool:
        """Whether any portfolio meets every row."""
        nothing = np.zeros((1, self.coefficients.shape[1]), dtype=bool)
        stack = [(nothing, ~nothing)]
        while stack:
            chosen, undecided = stack.pop()
            if not self.settle(chosen, undecided)[0]:
                continue
            broken = np.flatnonzero(self.coefficients @ chosen[0] > self.limits)
            if not len(broken):
                return True
            action = (undecided[0] & (self.coefficients[broken[0]] < 0)).argmax()
            undecided[0, action] = False
            stack.append((chosen.copy(), undecided.copy()))
            chosen[0, action] = True
            stack.append((chosen, undecided))
        return False


def check_constraints(analysis: Analysis) -> None:
    """Raise CaseError, naming the conflict, if the constraints admit no portfolio."""

    def consistent(statements: Sequence[Statement]) -> bool:
        named = {name for s in statements for one in s.inequalities for name in one.coefficients}
        return Constraints(sorted(named), statements).satisfiable()

    if not consistent(analysis.constraints):
        raise conflict_error(analysis.constraints, consistent, "no portfolio satisfies")
