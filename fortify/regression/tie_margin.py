"""Whether two different lists of efficient portfolios can both be right.

Losses that agree to a relative 1e-12 count as equal. Where true differences are about that small,
at the *tie margin*, one search keeps a portfolio that another drops. A tolerance leaves a search
more freedom still. `fortify check` uses this, and `estimates.py` does the same for two estimates.

A portfolio is given as a `Group`, which is a tuple of the ids of its actions.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from fortify.model.result import Group, Portfolio
from fortify.search.criteria import EQUAL_WITHIN
from fortify.search.dominance import DominanceIndex, Standing, no_worse
from fortify.study.study import Study

_ROUNDING = EQUAL_WITHIN / 10
"""A smaller relative difference is a true tie, which every search keeps."""
_MARGIN = 1000 * EQUAL_WITHIN
"""A larger relative difference is clear, even at the end of a chain of near ties."""


class TieMargin:
    """Evaluates the portfolios of two answers in today's case, to see if both can be right."""

    def __init__(self, study: Study, portfolios: Sequence[Group]) -> None:
        self._study = study
        self._row = {actions: row for row, actions in enumerate(portfolios)}
        self._assessed = study.assess(portfolios)

    def describe(self, actions: Group) -> Portfolio | None:
        """The portfolio's cost and performance today, or None if it is no longer feasible."""
        assessed = self._assessed.take(np.array([self._row[actions]]))
        return None if assessed.standing.shortfall[0] else self._study.describe(assessed)[0]

    def is_close_call(self, actions: Group, budget: Fraction) -> bool:
        """Whether the tie margin decides if a portfolio within the budget dominates this one."""
        # `performance` has the weighted losses by which dominance is decided. `no_worse` compares
        # them within a relative margin, so a call is close if the two margins give different
        # answers.
        cost, performance, _ = self._assessed.standing
        own = performance[self._row[actions]]
        others = performance[cost <= budget // self._study.problem.costs.unit]
        others = others[no_worse(others, own, _MARGIN)]
        barely_worse = ~no_worse(others, own, _ROUNDING)
        barely_better = no_worse(own, others, _MARGIN) & ~no_worse(own, others, _ROUNDING)
        return bool((barely_worse | barely_better).any())

    def covers(self, these: Collection[Group], those: Collection[Group], tolerance: float) -> bool:
        """Whether each of `those` is within the tolerance of one of `these` that costs no more."""
        within = (1 + tolerance) * (1 + _MARGIN) - 1
        return bool(DominanceIndex(self._standing(these)).beat(self._standing(those), within).all())

    def _standing(self, portfolios: Collection[Group]) -> Standing:
        rows = np.array([self._row[actions] for actions in portfolios], dtype=np.int64)
        return self._assessed.standing.take(rows)
