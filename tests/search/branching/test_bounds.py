"""Each bound must lie below what every extension really loses, at that extension's cost."""

from itertools import compress

import numpy as np
import pytest

from fortify import Options
from fortify.search.branching.bands import cost_bands
from fortify.search.branching.bounds import (
    _knapsack,
    all_actions_bound,
    gain_bound,
    optimised_bound,
)
from fortify.search.branching.partial import Tree
from fortify.study.study import Study
from tests.oracle import Oracle
from tests.random_cases import extreme_analysis, random_binary_analysis


def ignore(*_):
    pass


BOUNDS = {
    "gain": lambda tree, partials, bands: gain_bound(tree.problem, partials, bands),
    "all-actions": lambda tree, partials, bands: all_actions_bound(tree.problem, partials),
    "optimised": lambda tree, partials, bands: optimised_bound(tree, partials, bands, ignore),
}


@pytest.mark.parametrize("name", BOUNDS)
@pytest.mark.parametrize("make", [random_binary_analysis, extreme_analysis])
@pytest.mark.parametrize("seed", range(30))
def test_no_extension_does_better_than_the_bound(seed, make, name):
    analysis = make(seed)
    oracle, problem = Oracle(analysis), Study(analysis, Options()).problem
    allowed = list(filter(oracle.allowed, oracle.portfolios))
    # The criteria's coefficients are applied to losses that the oracle works out.
    mix = problem.criteria.mix
    values = {one: np.tensordot(mix, oracle.scenario_losses(one), 2) for one in allowed}
    tree = Tree(problem, [[action] for action in range(len(problem.actions))])
    partials = tree.root(ignore)
    # Rejecting the dearest action leaves a budget far above all that can still be bought.
    if seed % 2 and problem.actions and not analysis.constraints:
        partials.undecided[:, problem.costs.of_action.argmax()] = False
        partials = partials.take(partials.undecided.any(axis=1))
    for _ in range(3):
        if not partials.size:
            break
        bands = cost_bands(problem, partials)
        bound = BOUNDS[name](tree, partials, bands)
        bound = np.broadcast_to(bound, (*bands.live.shape, len(mix)))
        for row in range(partials.size):
            chosen = set(compress(problem.actions, partials.chosen[row]))
            most = chosen | set(compress(problem.actions, partials.undecided[row]))
            for extension in (one for one in allowed if chosen < one <= most):
                cost = int(oracle.cost(extension) / problem.costs.unit)
                holds = bands.live[row] & (bands.lowest[row] <= cost) & (cost <= bands.highest[row])
                assert holds.any()
                assert (bound[row, holds.argmax()] <= values[extension] * (1 + 2e-13)).all()
        partials = tree.branch(partials, ignore)


@pytest.mark.parametrize("dearest", [10, 1e9, 1e18, 1e26])
def test_a_knapsack_is_filled_by_rate_whatever_the_greatest_amount(dearest):
    worth = np.tile([3.0, 8.0, 1.0, 1e-3], (5, 2, 1))
    price = np.tile([1.0, 4.0, 2.0, dearest], (5, 1))
    spent = np.tile([0, 1, 3, 5, 6, 7, 2 * dearest], (5, 1))
    assert _knapsack(worth, price, spent) == pytest.approx(
        np.tile([0, 3, 7, 11, 11.5, 12, 12.001], (5, 2, 1))
    )
