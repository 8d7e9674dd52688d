"""A few portfolios that stand for many, within a tolerance."""

import numpy as np

from fortify.model.arrays import IntArray
from fortify.search.dominance import Standing, no_worse

_MOST_TRIED = 16


def representatives(standing: Standing, tolerance: float) -> IntArray:
    """Rows that come within the tolerance of every row, at no greater cost.

    The cheapest row not yet covered is covered by whichever covers the most others with it.
    """
    cost, performance, _ = standing
    relative = performance / performance.mean(axis=0).clip(1e-200)
    order = np.argsort(relative.sum(axis=(1, 2)), kind="stable")
    left = order[np.argsort(cost[order], kind="stable")]
    kept = []
    while len(left):
        able = (cost <= cost[left[0]]) & no_worse(performance, performance[left[0]], tolerance)
        tried = order[able[order]][:_MOST_TRIED]
        covered = no_worse(performance[tried, None], performance[left], tolerance)
        best = covered.sum(axis=1).argmax()
        kept.append(tried[best])
        left = left[~covered[best]]
    return np.array(kept, dtype=np.int64)
