"""The steps of the layered search where probabilities have ranges.

The losses at a cut are then not single numbers, so a *state* is the partial portfolio itself. A
*step* decides the actions for one component, and drops the states that are proved to be dominated
throughout the *box*, which is all combinations of the probabilities in their ranges.

A *class* is the portfolios that differ only by swapping interchangeable actions. With ranges they
are equivalent, though their losses may differ. If one class beats another at all, it does so with
the members that have most in common, so the actions of each group are taken only in order.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.model.errors import LimitError
from fortify.reliability.interface import Tick
from fortify.search.branching.tree import PRICE_IF_FREE
from fortify.search.dominance import ranks
from fortify.search.frontier import EvaluatedPortfolios
from fortify.search.layered.steps import DecisionStep, ResourceUse, steps_of
from fortify.search.problem import Problem
from fortify.search.ranges.box import ProbabilityBox
from fortify.search.ranges.comparison import Comparison

_MOST_VALUES = 40_000_000
"""The states of one step may hold this many failure probabilities, which bounds their memory."""
_LEAST_SLACK = 1e-6
_MOST_SLACK = 10
"""Thinning doubles its slack between these two ends. A greater one would prove nothing of use."""


class States(NamedTuple):
    """The partial portfolios that are kept after `done` steps, each with its latest `option`.

    A state stands for those that were dropped in its favour. However it is completed, it loses at
    most the share `gap` more than any of them would with the same completion. A state is
    `finished` if no portfolio that adds an undecided action to it can be efficient.
    """

    done: int
    chosen: BoolArray
    spent: ResourceUse
    option: IntArray
    gap: FloatArray
    finished: BoolArray

    @property
    def size(self) -> int:
        return len(self.chosen)

    def take(self, rows: IntArray | BoolArray) -> "States":
        return self._replace(
            chosen=self.chosen[rows],
            spent=self.spent.take(rows),
            option=self.option[rows],
            gap=self.gap[rows],
            finished=self.finished[rows],
        )


class Steps:
    """Extends states step by step, and drops those that others can stand for."""

    def __init__(
        self, box: ProbabilityBox, problem: Problem, groups: Sequence[Sequence[int]], tick: Tick
    ) -> None:
        self._box, self._problem, self._tick = box, problem, tick
        components = _in_order_of_promise(problem, [part for part in box.components if part])
        self._steps = steps_of(problem, components, tick)
        self.count = len(self._steps)
        lowest = steps_of(problem.at(problem.effects.least), components, tick)
        # Until its step, a component may have any probability from the best option at the lower end
        # of its range (`effects.least`) to the worst option at the upper end.
        self._spans = [
            (step.component, low.probability.min(0, initial=1), step.probability.max(0, initial=0))
            for step, low in zip(self._steps, lowest, strict=True)
        ]
        self._step_of = np.zeros(len(problem.actions), dtype=np.int64)
        for number, step in enumerate(self._steps):
            self._step_of[step.actions] = number
        self._previous, self._stand_in = _order_within_groups(self._steps, groups)

    def start(self) -> States:
        """Return the one state in which nothing is decided."""
        nothing = np.zeros((1, len(self._problem.actions)), dtype=bool)
        spent = ResourceUse.nothing(self._problem)
        return States(
            0, nothing, spent, np.zeros(1, dtype=np.int64), np.zeros(1), np.zeros(1, bool)
        )

    def portfolios(self, states: States) -> EvaluatedPortfolios:
        """Return the feasible states of the last step, each with its groups' first actions."""
        return self._feasible(states.chosen[:, self._stand_in])

    def extended(self, states: States) -> States:
        """Extend each state by each option of the next step that can lead to a feasible end."""
        problem, step = self._problem, self._steps[states.done]
        parent, option, spent = states.spent.extended(step)
        if len(parent) * len(problem.effects.scenario_factor) * len(self._box.low) > _MOST_VALUES:
            raise LimitError(
                "too many portfolios could be efficient over these ranges; narrow them, "
                "use --tolerance, state preferences, or lower the budget"
            )
        extended = states.take(parent.astype(np.int64))._replace(
            done=states.done + 1, spent=spent, option=option.astype(np.int64)
        )
        chosen = extended.chosen
        chosen[:, step.actions] = step.chosen[option]
        # An action is taken only after the one before it in its group.
        kept = (chosen[:, step.actions] <= chosen[:, self._previous[step.actions]]).all(axis=1)
        kept &= self._meets_limits(chosen | (self._step_of > states.done))
        kept &= ~(extended.finished & step.chosen[option].any(axis=1))
        return extended.take(kept)

    def undominated(self, states: States, compare_all: bool) -> States:
        """Drop the states that are proved to be dominated, however they are completed.

        Without `compare_all`, states that took the same option are not compared. Their parents have
        been, so that would seldom drop one.
        """
        if not compare_all and len(np.unique(states.option)) < 2:
            return states
        states, comparison = self._compared(states)
        rivals = comparison.sure_rivals(
            ranks(states.spent.cost),
            states.spent.group,
            self._meets_limits(states.chosen),
            family=None if compare_all else states.option,
            tested=~states.finished,
        )
        return states.take(rivals < 0)

    def with_finished(self, states: States) -> States:
        """Mark the states that are not worth extending. They stay as rivals, and as portfolios.

        This is the all-actions bound over the box: no extension loses less than the one with every
        undecided action, or costs less than the one with only the cheapest.
        """
        problem, rows = self._problem, np.flatnonzero(~states.finished)
        undecided = np.tile(self._step_of >= states.done, (len(rows), 1))
        if not undecided.any():
            return states
        base, price = problem.costs.at_least(states.chosen[rows], undecided)
        rivals = self._feasible(states.chosen)
        chosen = np.vstack([rivals.chosen, states.chosen[rows] | undecided])
        cost = np.append(rivals.standing.cost, base + price[:, undecided[0]].min(axis=1))
        # A stable sort puts each bound after the rivals that cost no more.
        order = np.argsort(cost, kind="stable")
        is_bound = order >= len(rivals.chosen)
        too_dear = cost[order] > problem.costs.budget
        found = Comparison(self._box, problem, chosen[order], self._tick).sure_rivals(
            ranks(cost[order]), family=is_bound.astype(np.int64), tested=is_bound & ~too_dear
        )
        finished = states.finished.copy()
        finished[rows[order[is_bound] - len(rivals.chosen)]] = ((found >= 0) | too_dear)[is_bound]
        return states._replace(finished=finished)

    def thinned(self, states: States, width: int, slack: float) -> tuple[States, float] | None:
        """Drop states that another comes within a slack of, until at most `width` are left.

        The slack starts at the given one, and is doubled as often as that takes. Return the states
        and the last slack, or None if no slack is enough.
        """
        if states.size <= width:
            return states, slack
        # The rival must be able to take the same completion. So it must not have closed a group,
        # by rejecting an action before an undecided one, that the dropped state has left open.
        undecided = self._step_of >= states.done
        latest = self._previous[undecided & ~undecided[self._previous]]
        states, comparison = self._compared(states, latest.tolist())
        cost, safe = ranks(states.spent.cost), self._meets_limits(states.chosen)
        alive = np.ones(states.size, dtype=bool)
        slack = max(slack, _LEAST_SLACK)
        # Rivals come earlier, so a slack has failed as soon as the first rows keep too many.
        rows, reached = np.arange(states.size), 0
        while reached < states.size:
            tested = (reached <= rows) & (rows < reached + width)
            rivals = comparison.sure_rivals(
                cost, states.spent.group, safe, slack, alive=alive, tested=tested
            )
            dropped = rivals >= 0
            np.maximum.at(states.gap, rivals[dropped], (1 + states.gap[dropped]) * (1 + slack) - 1)
            alive &= ~dropped
            reached += width
            if alive[:reached].sum() > width:
                slack, reached = 2 * slack, 0
                if slack > _MOST_SLACK:
                    return None
        return states.take(alive), slack

    def _compared(self, states: States, needed: Sequence[int] = ()) -> tuple[States, Comparison]:
        """Return a sorted copy of the states, and their Comparison.

        A rival must have used no more of any constraint, and have each `needed` action that the
        other state has.
        """
        criteria = self._problem.criteria
        loss = criteria.performance(criteria.values(self._problem.losses(states.chosen)))
        # Only earlier states are tried as rivals, so sort by group, then cost, then present loss.
        order = np.lexsort((loss.sum(axis=(1, 2)), ranks(states.spent.cost), states.spent.group))
        states = states.take(order)
        usage = [*map(ranks, states.spent.used.T), *(~states.chosen[:, list(needed)]).T]
        undecided = {part: (low, high) for part, low, high in self._spans[states.done :] if part}
        return states, Comparison(
            self._box, self._problem, states.chosen, self._tick, undecided, usage
        )

    def _feasible(self, chosen: BoolArray) -> EvaluatedPortfolios:
        found = self._problem.found(chosen, self._problem.losses(chosen))
        return found.take(found.standing.shortfall == 0)

    def _meets_limits(self, chosen: BoolArray) -> BoolArray:
        """Flag the portfolios that meet every requirement at the upper ends of the ranges."""
        criteria = self._problem.criteria
        if not criteria.limits:
            return np.ones(len(chosen), dtype=bool)
        return np.asarray(criteria.shortfall(criteria.values(self._problem.losses(chosen))) == 0)


def _in_order_of_promise(problem: Problem, components: Sequence[str]) -> list[str]:
    """Sort components so that those whose actions gain most for their price come first.

    What is still undecided then matters little, and states that waste money are soon dominated.
    Components that an action, an interaction or a constraint links stay together in the given
    order, since the states multiply while such a link is partly decided.
    """
    effects, count = problem.effects, len(problem.actions)
    nothing = np.zeros((1, count), dtype=bool)
    losses, gain, _ = problem.prospects(nothing, ~nothing)
    shares = gain[0].sum(axis=0) / problem.criteria.values(losses).T.clip(1e-200)
    promise = shares.sum(axis=0) / problem.costs.of_action.astype(float).clip(PRICE_IF_FREE)

    # A link is a set of actions. Linked actions all get the rank of the most promising of them.
    needs = np.vstack([np.eye(count, dtype=bool), problem.costs.members])
    protects = np.zeros((len(effects.own), count), dtype=bool)
    np.logical_or.at(protects, effects.component, needs[effects.cause])
    links = np.vstack([protects, problem.costs.members, problem.constraints.coefficients != 0])
    rank = np.argsort(np.argsort(-promise, kind="stable"))
    for link in links[links.sum(axis=1) > 1]:
        rank[np.isin(rank, rank[link])] = rank[link].min()
    of_component = [rank[actions].min(initial=count) for actions in protects]
    rank_of = dict(zip(problem.reliability.components, of_component, strict=True))
    return sorted(components, key=rank_of.__getitem__)


def _order_within_groups(
    steps: Sequence[DecisionStep], groups: Sequence[Sequence[int]]
) -> tuple[IntArray, IntArray]:
    """Order each group of interchangeable actions as the steps decide them.

    Return two arrays over the actions. The first gives the action of the same group that is decided
    just before, or the action itself. The second maps a group's n-th action to its n-th decided.
    """
    turn = np.argsort(np.concatenate([step.actions for step in steps]))
    previous, stand_in = np.arange(len(turn)), np.arange(len(turn))
    for group in map(list, groups):
        in_turn = sorted(group, key=turn.__getitem__)
        stand_in[group] = in_turn
        previous[in_turn[1:]] = in_turn[:-1]
    return previous, stand_in
