"""How many portfolios are within the constraints and a budget, without listing them."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from math import comb, floor

import numpy as np

from fortify.model.arrays import IntArray
from fortify.model.case import Analysis
from fortify.search.constraints import Constraints
from fortify.search.costs import Costs

_MOST_WORK = 6_000_000
_WORK_PER_TALLY = 100

Tally = tuple[IntArray, IntArray]
"""Distinct costs in ascending order, and the number of portfolios of each."""


def feasible_counts(analysis: Analysis, budgets: Sequence[Fraction]) -> Sequence[int | None]:
    """The number of such portfolios that cost at most each budget; None if it is too much work.

    Actions are added kind by kind. Portfolios are tallied together when they have the same
    cost and have used the same room in each constraint and interaction that is still open.
    """
    if not budgets:
        return []
    costs = Costs(analysis)
    constraints = Constraints([action.id for action in analysis.actions], analysis.constraints)
    # An interaction is a row too: it happens when its room, the number of its actions, is used up.
    table = np.vstack([constraints.coefficients, costs.members]).T.tolist()
    room = (*constraints.limits.tolist(), *costs.members.sum(axis=1).tolist())
    extras = [None] * len(constraints.limits) + costs.of_interaction.tolist()
    kinds = Counter(zip(map(tuple, table), costs.of_action.tolist(), strict=True))
    order = sorted(kinds, key=lambda kind: ([not term for term in kind[0]], kind[1]))
    last = {row: kind for kind in order for row, term in enumerate(kind[0]) if term}
    ceiling = floor(max(budgets) / costs.unit) - costs.least

    nothing = np.zeros(1, dtype=costs.of_action.dtype), np.ones(1, dtype=object)
    tallies: dict[tuple[int, ...], Tally] = {room: nothing}
    work = 0
    for kind in order:
        terms, cost = kind
        closing = [row for row, closer in last.items() if closer == kind]
        parts: dict[tuple[int, ...], list[Tally]] = defaultdict(list)
        for taken in range(min(kinds[kind], ceiling // cost if cost else kinds[kind]) + 1):
            for before, (amounts, counts) in tallies.items():
                work += len(amounts) + _WORK_PER_TALLY
                if work > _MOST_WORK:
                    return [None] * len(budgets)
                left = [free - taken * term for free, term in zip(before, terms, strict=True)]
                extra = _close(left, closing, extras)
                if extra is not None:
                    moved = amounts + (taken * cost + extra)
                    fits = moved <= ceiling
                    parts[tuple(left)].append(
                        (moved[fits], counts[fits] * comb(kinds[kind], taken))
                    )
        tallies = {left: _merged(pieces) for left, pieces in parts.items()}

    amounts, counts = _merged(list(tallies.values()))
    ascending, within = amounts.tolist(), [0, *accumulate(counts.tolist())]
    return [within[bisect_right(ascending, budget // costs.unit)] for budget in budgets]


def _close(room: list[int], rows: list[int], extras: list[int | None]) -> int | None:
    """Forget the room in rows that no later action touches.

    Returns the cost of the interactions among them that happen, or None if a constraint breaks.
    """
    total = 0
    for row in rows:
        extra = extras[row]
        if extra is None and room[row] < 0:
            return None
        if extra is not None and room[row] == 0:
            total += extra
        room[row] = 0
    return total


def _merged(pieces: list[Tally]) -> Tally:
    amounts, counts = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
    order = np.argsort(amounts, kind="stable")
    distinct, first = np.unique(amounts[order], return_index=True)
    return distinct, np.add.reduceat(counts[order], first)
