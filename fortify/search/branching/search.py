"""The branching search: depth-first branch and bound over the actions.

This is Algorithm 1 of de la Barra et al. (arXiv 2501.06279), with further bounds and a greedy warm
start. See "The branching search" in docs/method.md.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.model.options import Bound
from fortify.reliability.interface import Tick
from fortify.search.branching.bounds import (
    CostBands,
    all_actions_bound,
    cost_bands,
    gain_bound,
    narrowed,
    optimised_bound,
)
from fortify.search.branching.tree import PartialPortfolios, PartialStack, SearchTree, batch_size
from fortify.search.dominance import DominanceIndex, Standing
from fortify.search.frontier import EvaluatedPortfolios, Frontier
from fortify.search.problem import Problem
from fortify.search.race import Task

SMALL_TREE = 5000
"""In a tree of up to this many classes, a warm start takes longer than it saves."""
_LOOSE_BOUND = 0.4
"""A gain bound below this share of a value is worth capping by the all-actions bound."""
_FILTER_SIZES = (64, 1024, 8192)
"""The warm start filters its candidates by this many of the likeliest, in successive rounds."""

# A model of the effort, in rough microseconds. See `race.Task`.
_EFFORT_OF_A_BATCH = 1500
_EFFORT_OF_A_KEPT_PORTFOLIO = 0.5
_EFFORT_OF_AN_EVALUATION = 10
_EFFORT_OF_A_NODE = 0.005
_EFFORT_OF_A_GAIN = 0.1


class BranchingSearch:
    """Extends partial portfolios, and discards those whose bound a known portfolio beats.

    At any time, `best` holds the best portfolios found so far.
    """

    def __init__(
        self, problem: Problem, groups: Sequence[Sequence[int]], bound: Bound, tolerance: float
    ) -> None:
        """Evaluate the root of the tree. `groups` lists the interchangeable actions.

        The bound that was asked for is used only if the method is `monotone`, which means that a
        lower probability never raises a loss. Otherwise only the gain bound is used.
        """
        self.problem = problem
        self.bound: Bound = bound if problem.reliability.monotone else "gain"
        self.frontier = Frontier(problem.nothing(), tolerance)
        # While the warm start runs, this holds its portfolios, so that a stopped run has them.
        self._early: EvaluatedPortfolios | None = None
        self._tree = SearchTree(problem, groups)
        self._needs_warm_start = self._tree.classes > SMALL_TREE
        self._root = self._tree.root(self._visit)
        # These are the batches not yet explored, which `gap` bounds.
        self._waiting = [self._root] if self._root.size else []

    @property
    def best(self) -> EvaluatedPortfolios:
        return self._early or self.frontier.found

    def allow(self, tolerance: float) -> None:
        """From now on, let a kept portfolio stand for any other within this tolerance of it."""
        found, self.frontier = self.frontier.found, Frontier(self.problem.nothing(), tolerance)
        self.frontier.offer(found)

    def start_from(self, found: EvaluatedPortfolios) -> None:
        """Take feasible portfolios that are known to be good, in place of a warm start."""
        self._needs_warm_start = False
        # The tolerance is suspended, so that it turns none of these portfolios away.
        tolerance, self.frontier.tolerance = self.frontier.tolerance, 0
        self.frontier.offer(found)
        self.frontier.tolerance = tolerance

    def task(self, tick: Tick, nodes: int) -> Task[None]:
        """Search until nothing is left that could be efficient.

        `nodes` is the size of the diagrams, from which the effort of an evaluation is estimated.
        """
        problem = self.problem
        criteria, scenarios, _ = problem.criteria.mix.shape
        per_scenario = _EFFORT_OF_A_NODE * nodes
        per_scenario += _EFFORT_OF_A_GAIN * (criteria + 2) * len(problem.actions)
        per_portfolio = scenarios * per_scenario + _EFFORT_OF_AN_EVALUATION
        before = problem.evaluated
        for _ in self._batches(tick):
            overhead = _EFFORT_OF_A_BATCH + _EFFORT_OF_A_KEPT_PORTFOLIO * len(self.best.chosen)
            yield overhead + per_portfolio * (problem.evaluated - before)
            before = problem.evaluated

    def _batches(self, tick: Tick) -> Iterator[None]:
        """Do the warm start and then the search itself, pausing after each batch."""
        if self._needs_warm_start:
            early = Frontier(self.best, 0)
            for _ in _warm_start(self._tree, self._root, early, tick):
                self._early = early.feasible
                yield
            self.frontier.offer(early.feasible)
            self._early = None
        stack = PartialStack(self._root)
        while stack:
            tick(1 - sum(batch.share.sum() for batch in stack.batches))
            stack.push(self._tree.branch(self._prune(stack.pop(), tick), self._visit))
            self._waiting = list(stack.batches)
            yield

    def gap(self) -> float | None:
        """Return the relative loss by which a portfolio not yet found can be better, if known.

        That is the least tolerance at which the gain bound would discard all that is still waiting.
        """
        rivals, gap = DominanceIndex(self.best.standing), self.frontier.tolerance
        for batch in self._waiting:
            bands = cost_bands(self.problem, batch)
            ideals = self._standing(bands, bands.live, gain_bound(self.problem, batch, bands))
            if (wider := rivals.gap_to(ideals, gap)) is None:
                return None
            gap = wider
        return gap

    def _visit(self, found: EvaluatedPortfolios, origin: IntArray) -> None:
        """Offer the feasible ones of some newly evaluated portfolios to the frontier."""
        self.frontier.offer(found.take(found.standing.shortfall == 0))

    def _prune(self, partials: PartialPortfolios, tick: Tick) -> PartialPortfolios:
        """Return the partial portfolios that could still lead to an efficient one.

        They have a band of cost in which the bound meets the limits and nothing known beats it.
        """
        bands = cost_bands(self.problem, partials)
        if self.bound == "all-actions":
            bound = all_actions_bound(self.problem, partials).repeat(bands.live.shape[1], 1)
            return narrowed(partials, bands, self._unbeaten(bands, bands.live, bound))

        bound = gain_bound(self.problem, partials, bands)
        live = self._unbeaten(bands, bands.live, bound)
        if self.bound == "optimised":
            if not (partials := narrowed(partials, bands, live)).size:
                return partials
            bands = cost_bands(self.problem, partials)
            bound = optimised_bound(self._tree, partials, bands, tick)
            return narrowed(partials, bands, self._unbeaten(bands, bands.live, bound))
        # Where the gain bound promises a very large fall, the all-actions bound may be tighter. It
        # costs an evaluation, so only those rows get it. Their children inherit it as `ideal`.
        loose = (live[:, :, None] & (bound < _LOOSE_BOUND * partials.values[:, None])).any(
            axis=(1, 2)
        )
        rows = np.flatnonzero(loose)
        if len(rows) and self.problem.reliability.monotone:
            partials.ideal[rows] = all_actions_bound(self.problem, partials.take(rows))[:, 0]
            live = self._unbeaten(bands, live, np.maximum(bound, partials.ideal[:, None]))
        return narrowed(partials, bands, live)

    def _unbeaten(self, bands: CostBands, live: BoolArray, bound: FloatArray) -> BoolArray:
        """Flag the live bands whose bound meets the limits and is not beaten by the frontier."""
        ideals = self._standing(bands, live, bound)
        unbeaten = live.copy()
        unbeaten[live] = (ideals.shortfall == 0) & ~self.frontier.beats(ideals)
        return unbeaten

    def _standing(self, bands: CostBands, live: BoolArray, bound: FloatArray) -> Standing:
        """Return each live band's best conceivable extension: its bound, at its lowest cost."""
        return self.problem.standing_of(bands.lowest[live], bound[live])


def least_standings(problem: Problem, groups: Sequence[Sequence[int]]) -> Standing:
    """Return a few standings, such that every portfolio is no better or cheaper than one of them.

    They are the root of the search tree, and the bounds on its extensions in each band of cost. The
    method must be monotone.
    """
    visited = [problem.nothing().standing]
    root = SearchTree(problem, groups).root(lambda found, _: visited.append(found.standing))
    if root.size:
        bands = cost_bands(problem, root)
        bound = np.maximum(gain_bound(problem, root, bands), all_actions_bound(problem, root))
        visited.append(problem.standing_of(bands.lowest[bands.live], bound[bands.live]))
    return Standing._make(map(np.concatenate, zip(*visited, strict=True)))


def _warm_start(
    tree: SearchTree, root: PartialPortfolios, frontier: Frontier, tick: Tick
) -> Iterator[None]:
    """Fill the frontier greedily, so that the search has good portfolios to prune against.

    Each round adds one action to the portfolios that are efficient so far, and then pauses.
    """
    kept: list[int] = []

    def visit(found: EvaluatedPortfolios, origin: IntArray) -> None:
        kept.extend(origin[frontier.offer(found)])

    partials = root
    while partials.size:
        tick(0.0)
        rows, actions = _promising_steps(tree, partials, frontier, tick)
        kept.clear()
        extended = partials.take(rows)._replace(origin=np.arange(len(rows)))
        extended = tree.extend(extended, actions, visit)
        partials = extended.take(np.isin(extended.origin, kept))
        yield


def _promising_steps(
    tree: SearchTree, partials: PartialPortfolios, frontier: Frontier, tick: Tick
) -> tuple[IntArray, IntArray]:
    """Return the rows and actions of the extensions that look efficient, going by their gains.

    Each candidate adds one action. Its values are estimated without evaluating it, as the present
    values less the action's gain, and it is dropped if the frontier or another candidate beats
    that.
    """
    problem = tree.problem
    rows, actions = np.nonzero(tree.next_in_line(partials))
    values = np.maximum(partials.values[rows] - partials.gain[rows, ..., actions].sum(axis=1), 0)
    cost = problem.costs.total(partials.chosen)[rows] + problem.costs.of_action[actions]
    ideals = problem.standing_of(cost, values)

    # The likeliest few are enough to beat most of the rest.
    order = np.argsort((values / values.mean(axis=0).clip(1e-200)).sum(axis=1), kind="stable")
    order = order[~frontier.beats(ideals.take(order))]
    for count in _FILTER_SIZES:
        if len(order) < 2:
            break
        tick(0.0)
        order = order[~DominanceIndex(ideals.take(order[:count])).beat(ideals.take(order))]
        if len(order) <= count:
            break

    chosen = partials.chosen[rows[order]]
    chosen[np.arange(len(order)), actions[order]] = True
    # Two parents can lead to one portfolio. Keep it once, and thin evenly to about two batches.
    distinct = list({row.tobytes(): at for row, at in zip(chosen, order, strict=True)}.values())
    beam = distinct[:: 1 + len(distinct) // (2 * batch_size(partials))]
    return rows[beam], actions[beam]
