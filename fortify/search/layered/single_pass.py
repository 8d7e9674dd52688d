"""One pass of the layered search: dynamic programming with pruning by (ε-)dominance.

A *state* is all that matters of a partial portfolio. Each step extends every state by every option
for one component, and drops the results that others dominate.

A kept state stands for the partial portfolios that were dropped in its favour, or in favour of its
ancestors. Its *gap* is the share by which it may lose more than they do, however the rest is
decided. Each step lets the gaps grow wider by its *slack*. A state that has not used the slack of
earlier steps can use it later.
"""

from collections.abc import Callable
from itertools import accumulate
from math import log1p
from typing import NamedTuple

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.reliability.interface import Tick
from fortify.search.criteria import EQUAL_WITHIN
from fortify.search.layered.candidates import BackPointers, Candidates, CutStates
from fortify.search.layered.cuts import DiagramCuts
from fortify.search.layered.return_on_money import ReturnOnMoney, gap_at_price
from fortify.search.layered.steps import ResourceUse
from fortify.search.problem import Problem
from fortify.search.race import Task

Slack = Callable[[int, float], float]
"""Gives a step's slack, from the step's number and its likely effort."""

_EFFORT_OF_A_STEP = 300
"""Python spends this much effort on a step, however few states it has."""
_MOST_BYTES = 3 << 30
"""A pass may use this much memory."""
_WEIGHT_OF_THE_GUESS = 0.3
"""The first guess at a pass's growth counts as much as having seen this share of the pass."""
_WIDEST_GAP = 1e6
"""No gap may grow beyond this, so that the slacks of very many steps cannot overflow a float."""


class PassResult(NamedTuple):
    """The outcome of a pass: the `cost` and the criteria's `values` of each state at the top.

    For any portfolio, some state costs no more and comes within the `gap` of it. The lists have an
    entry for each step: its back-pointers, its likely effort beforehand, and its effort in C.
    """

    cuts: DiagramCuts
    cost: IntArray
    values: FloatArray
    links: list[BackPointers]
    likely_efforts: list[float]
    efforts: list[float]
    gap: float

    @property
    def effort(self) -> float:
        """The effort of the whole pass, with what Python spends on each step."""
        return sum(self.efforts) + _EFFORT_OF_A_STEP * len(self.efforts)


def slacks_for(goal: float, like: PassResult) -> Slack:
    """Return slacks for one pass that compound to at most `goal`, given a pass in the same order.

    Sharing out the slack in proportion to the steps' efforts takes the least effort in all. So each
    step takes its share of what is left, beside a forecast of the later steps. That forecast is the
    earlier pass's effort, times the growth that is seen so far.
    """
    whole = sum(like.efforts)
    left = log1p(goal)
    # Before anything is seen, effort is taken to grow in inverse proportion to the gap.
    earlier = _WEIGHT_OF_THE_GUESS * whole + 1
    present = earlier * log1p(like.gap) / left
    later = [whole - done for done in accumulate(like.efforts)]

    def slack(step: int, likely_effort: float) -> float:
        nonlocal left, earlier, present
        effort = like.efforts[step] * likely_effort / (like.likely_efforts[step] or 1)
        earlier += like.efforts[step]
        present += effort
        ahead = max(later[step], 0) * present / earlier
        taken = left * effort / (effort + ahead + 1)
        left -= taken
        return taken

    return slack


def run_pass(
    problem: Problem,
    cuts: DiagramCuts,
    slack: Slack | None,
    assumed: ReturnOnMoney | None,
    tick: Tick,
    price: float = 0.0,
) -> Task[PassResult]:
    """Take every step from the bottom of the diagram to its top.

    With `slack` None the pass is exact, and keeps track of ties. It may have an `assumed` return on
    money, and a coarse pass a `price` of money: see return_on_money.py. The pass drops out if the
    states would exhaust memory.
    """
    states = CutStates(np.zeros((1, 0)), np.zeros(1), ResourceUse.nothing(problem))
    links: list[BackPointers] = []
    likely_efforts, efforts = [], []
    widest = 0.0
    memory = _MOST_BYTES
    for cut in range(len(cuts.steps)):
        yield _EFFORT_OF_A_STEP
        candidates = Candidates(problem, cuts, cut, states, price, memory)
        if slack:
            widest = min((1 + widest) * (1 + slack(cut, candidates.likely_effort)) - 1, _WIDEST_GAP)
        states, made = yield from candidates.prune_dominated(widest, assumed, tick)
        links.append(made)
        likely_efforts.append(candidates.likely_effort)
        efforts.append(candidates.effort)
        memory -= sum(part.nbytes for part in links[-1])
    # Nothing lies above the last cut, so its reaches are exact.
    cost, values = states.spent.cost, states.losses @ cuts.middle[-1].T
    gap = float(states.gaps.max(initial=0))
    if price:
        values /= np.exp(price * cost.astype(float))[:, None]
        gap = gap_at_price(price, problem.costs, cost, values[:, 0], states.gaps)
    # The states' gaps leave out the allowance for rounding.
    return PassResult(cuts, cost, values, links, likely_efforts, efforts, gap + EQUAL_WITHIN)
