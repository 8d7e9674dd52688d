"""The optimised bound: the best that any feasible extension reaches on each criterion alone."""

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.reliability.interface import Tick
from fortify.search.branching.bounds import Bands, cost_bands, gain_bound, narrowed
from fortify.search.branching.partial import Partials, Stack, Tree
from fortify.search.criteria import EQUAL_WITHIN
from fortify.search.frontier import EvaluatedPortfolios

_CLOSE_ENOUGH = EQUAL_WITHIN / 2


def optimised_bound(tree: Tree, partials: Partials, bands: Bands, tick: Tick) -> FloatArray:
    """The (partials, bands, criteria) optima, by a branch and bound under each partial portfolio.

    The extensions respect the constraints, and cost no more than the top of the band.
    """
    problem = tree.problem
    unreached = 2 * problem.criteria.mix.sum(axis=(1, 2)) + 1
    best = np.tile(unreached, (*bands.highest.shape, 1))

    def visit(found: EvaluatedPortfolios, origin: IntArray) -> None:
        allowed = problem.constraints.broken(found.chosen) == 0
        fits = allowed[:, None] & (found.standing.cost[:, None] <= bands.highest[origin])
        values = problem.criteria.values(found.losses)[:, None]
        np.minimum.at(best, origin, np.where(fits[:, :, None], values, unreached))

    stack = Stack(partials._replace(origin=np.arange(partials.size)))
    while stack:
        tick(0.0)
        batch = stack.pop()
        inner = cost_bands(problem, batch)
        # An inner band matters if it can improve on the first outer band that it reaches into.
        outer = (bands.highest[batch.origin, None] < inner.lowest[:, :, None]).sum(axis=2)
        known = best[batch.origin[:, None], np.minimum(outer, best.shape[1] - 1)]
        improves = (gain_bound(problem, batch, inner) < known * (1 - _CLOSE_ENOUGH)).any(axis=2)
        hopeful = narrowed(batch, inner, inner.live & improves)
        stack.push(tree.branch(hopeful, visit))
    return np.asarray(best * (1 - _CLOSE_ENOUGH))
