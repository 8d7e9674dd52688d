"""A few portfolios that stand for many, within a tolerance."""

import numpy as np

from fortify.search.dominance import no_worse
from fortify.search.frontier import Found


def thinned(found: Found, tolerance: float) -> Found:
    """A subset that comes within the tolerance of every portfolio, at no greater cost."""
    cost, performance = found.standing.cost, found.standing.performance
    relative = performance / performance.mean(axis=0).clip(1e-200)
    order = np.argsort(relative.sum(axis=(1, 2)), kind="stable")
    left = order[np.argsort(cost[order], kind="stable")]
    kept = []
    while len(left):
        first, left = left[0], left[1:]
        kept.append(first)
        left = left[~no_worse(performance[first], performance[left], tolerance)]
    return found.take(np.array(kept, dtype=np.int64))
