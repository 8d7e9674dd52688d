"""Partial portfolios, and the tree in which they are extended one action at a time."""

from collections.abc import Callable, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.search.frontier import EvaluatedPortfolios
from fortify.search.problem import Problem

_GAINS_AT_ONCE = 1 << 18
"""A batch of partial portfolios holds about this many gains, which bounds its memory."""
_SMALLEST_BATCH = 8
"""Smaller batches would spend most of their time in Python."""
_LARGEST_BATCH = 1024
"""Larger batches would be judged against a frontier that is too far out of date."""
PRICE_IF_FREE = 0.5
"""In ranking actions by gain for cost, one that costs nothing counts as half a unit."""


class PartialPortfolios(NamedTuple):
    """A batch of nodes of the search tree: portfolios in which some actions are still undecided.

    Only extensions that cost from `min_cost` to `max_cost` can still be efficient. `values`, `gain`
    and `growth` describe the portfolio as it stands (see `Problem.prospects`), and no extension has
    values below `ideal`. `share` is the node's rough share of the whole search, for reporting
    progress. `origin` is a label of the caller's, which children inherit.
    """

    chosen: BoolArray
    undecided: BoolArray
    min_cost: IntArray
    max_cost: IntArray
    values: FloatArray
    gain: FloatArray
    growth: FloatArray
    ideal: FloatArray
    share: FloatArray
    origin: IntArray

    @property
    def size(self) -> int:
        return len(self.chosen)

    def take(self, rows: IntArray | BoolArray | slice) -> "PartialPortfolios":
        return PartialPortfolios._make(part[rows] for part in self)


class PartialStack:
    """The partial portfolios still to explore, newest on top, for a depth-first search."""

    def __init__(self, first: PartialPortfolios) -> None:
        self.batches: list[PartialPortfolios] = []
        self._batch_size = batch_size(first)
        self.push(first)

    def __bool__(self) -> bool:
        return bool(self.batches)

    def push(self, partials: PartialPortfolios) -> None:
        if partials.size:
            self.batches.append(partials)

    def pop(self) -> PartialPortfolios:
        """Remove and return one batch of the newest partial portfolios."""
        taken, room = [], self._batch_size
        while self.batches and room:
            newest = self.batches.pop()
            self.push(newest.take(slice(0, -room)))
            taken.append(newest.take(slice(-room, None)))
            room -= taken[-1].size
        return PartialPortfolios._make(np.concatenate(parts) for parts in zip(*taken, strict=True))


def batch_size(partials: PartialPortfolios) -> int:
    """Return how many partial portfolios of this shape to work on at once."""
    fitting = _GAINS_AT_ONCE // (prod(partials.gain.shape[1:]) + 1)
    return min(max(fitting, _SMALLEST_BATCH), _LARGEST_BATCH)


Visit = Callable[[EvaluatedPortfolios, IntArray], object]
"""A callback that gets each newly evaluated batch of portfolios, and their origins."""


class SearchTree:
    """The tree of partial portfolios, in which each class of portfolios occurs once.

    The actions of an interchangeable group are only ever taken in order, which breaks the symmetry.

    A *class* is the portfolios that take the same number of actions from each group.
    """

    def __init__(self, problem: Problem, groups: Sequence[Sequence[int]]) -> None:
        self.problem = problem
        # A class takes from none to all of the actions of each group.
        self.classes = prod(len(group) + 1 for group in groups)
        # Each action has its group's number and the action before it in that group. The first of a
        # group `_leads` it, and is its own predecessor.
        self._group = np.zeros(len(problem.actions), dtype=np.int64)
        self._previous = np.arange(len(problem.actions))
        for number, group in enumerate(groups):
            self._group[list(group)] = number
            self._previous[list(group[1:])] = group[:-1]
        self._leads = self._previous == np.arange(len(problem.actions))

    def root(self, visit: Visit) -> PartialPortfolios:
        """Return the partial portfolio that has only the actions that the constraints demand."""
        costs = self.problem.costs
        criteria, scenarios, _ = self.problem.criteria.mix.shape
        nothing = np.zeros((1, len(self.problem.actions)), dtype=bool)
        root = PartialPortfolios(
            chosen=nothing,
            undecided=~nothing,
            min_cost=np.array([costs.least], dtype=costs.of_action.dtype),
            max_cost=np.array([costs.budget], dtype=costs.of_action.dtype),
            values=np.zeros((1, criteria)),
            gain=np.zeros((1, scenarios, criteria, nothing.size)),
            growth=np.zeros((1, scenarios, nothing.size)),
            ideal=np.zeros((1, criteria)),
            share=np.ones(1),
            origin=np.zeros(1, dtype=np.int64),
        )
        return self._settled(root, np.ones(1, dtype=bool), visit)

    def next_in_line(self, partials: PartialPortfolios) -> BoolArray:
        """Return (partials, actions) flags of each group's first undecided action."""
        return np.asarray(partials.undecided & (self._leads | partials.chosen[:, self._previous]))

    def extend(
        self, partials: PartialPortfolios, actions: IntArray, visit: Visit
    ) -> PartialPortfolios:
        """Add one action to each partial portfolio, in place, and return those that can go on.

        Unlike `branch`, this takes any action and explores no alternative. The greedy start of the
        search uses it to find good portfolios early.
        """
        rows = np.arange(partials.size)
        partials.chosen[rows, actions], partials.undecided[rows, actions] = True, False
        return self._settled(partials, np.ones(partials.size, dtype=bool), visit)

    def branch(self, partials: PartialPortfolios, visit: Visit) -> PartialPortfolios:
        """Split each partial portfolio in two: without its most promising action, and with it."""
        actions = self._most_promising(partials)
        children = partials.take(np.repeat(np.arange(partials.size), 2))
        children.share[:] /= 2
        # Even rows reject the action, and with it the rest of its group. Odd rows take it.
        children.undecided[::2] &= self._group != self._group[actions, None]
        taking = np.arange(1, children.size, 2)
        children.chosen[taking, actions], children.undecided[taking, actions] = True, False
        return self._settled(children, np.arange(children.size) % 2 == 1, visit)

    def _most_promising(self, partials: PartialPortfolios) -> IntArray:
        """Return each partial portfolio's undecided action of greatest relative gain for its cost.

        An action of infinite growth goes first, because the gain bound is useless until it is
        decided.

        The *gain* is how far the action lowers each criterion, here as a share of its present
        value. The *growth* bounds how far the action can enlarge the gains of others.
        """
        scale = 1 / np.maximum(partials.values, 1e-200)
        gain = (scale[:, None] @ partials.gain.sum(axis=1))[:, 0]
        price = np.maximum(self.problem.costs.of_action.astype(float), PRICE_IF_FREE)
        promise = np.where(np.isinf(partials.growth).any(axis=1), np.inf, gain / price)
        return np.asarray(np.where(self.next_in_line(partials), promise, -1).argmax(axis=1))

    def _settled(
        self, partials: PartialPortfolios, changed: BoolArray, visit: Visit
    ) -> PartialPortfolios:
        """Propagate the constraints and the budget, and evaluate the portfolios that have changed.

        Those are passed to `visit`. Return the partial portfolios that can still be extended.
        """
        problem, before = self.problem, partials.chosen.sum(axis=1)
        possible = problem.constraints.settle(partials.chosen, partials.undecided)
        # An extension costs at least `base` plus its actions' prices. Reject what no longer fits.
        base, price = problem.costs.at_least(partials.chosen, partials.undecided)
        room = partials.max_cost - base
        possible &= room >= 0
        partials.undecided[:] &= price <= room[:, None]

        # A portfolio has changed too if the constraints have just forced an action into it.
        rows = np.flatnonzero(possible & (changed | (partials.chosen.sum(axis=1) > before)))
        if len(rows):
            chosen = partials.chosen[rows]
            losses, partials.gain[rows], partials.growth[rows] = problem.prospects(
                chosen, partials.undecided[rows]
            )
            partials.values[rows] = problem.criteria.values(losses)
            visit(problem.found(chosen, losses), partials.origin[rows])
        return partials.take(possible & partials.undecided.any(axis=1))
