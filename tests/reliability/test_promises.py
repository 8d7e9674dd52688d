"""What the search relies on, checked for each approximation."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from fortify import Options
from fortify.study.study import Study
from tests.random_cases import random_analysis

pytestmark = [
    pytest.mark.parametrize("seed", range(25)),
    pytest.mark.parametrize("method", ["cut-sets", "sampling"]),
]


@cache
def reliability_of(method, seed):
    analysis = replace(random_analysis(seed), risk=())
    return Study(analysis, Options(method=method, samples=300)).reliability


def probabilities(reliability, rng, rows):
    return rng.choice([0, 0.001, 0.01, 0.2, 0.7, 1], (rows, len(reliability.components)))


def test_no_drops_gain_more_than_importance_and_growth_allow(method, seed):
    reliability, rng = reliability_of(method, seed), np.random.default_rng(seed)
    fails = probabilities(reliability, rng, 60)
    loss, importance, growth = reliability.sensitivity(fails)
    allowed, grown = np.zeros(loss.shape), np.zeros((len(fails), 1))
    for component in rng.permutation(2 * list(range(fails.shape[1]))):
        drop = fails[:, [component]] * rng.choice([0, 0, 0.01, 0.5, 1], grown.shape)
        fails[:, [component]] -= drop
        allowed += importance[:, :, component] * drop * np.exp(np.minimum(grown, 50))
        grown += np.log1p(np.where(drop > 0, growth[:, [component]], 0) * drop)
        gain = loss - reliability.expected_loss(fails)
        assert ((gain <= allowed + 1e-13 * loss) | (grown > 50)).all()


def test_sensitivity_gives_the_same_losses(method, seed):
    reliability = reliability_of(method, seed)
    fails = probabilities(reliability, np.random.default_rng(seed), 10)
    expected = reliability.expected_loss(fails)
    assert reliability.sensitivity(fails).loss == pytest.approx(expected, rel=1e-13, abs=0)


def test_swapping_interchangeable_components_changes_no_loss(method, seed):
    reliability = reliability_of(method, seed)
    fails = probabilities(reliability, np.random.default_rng(seed), 10)
    expected = reliability.expected_loss(fails)
    for (one, first), (other, second) in combinations(enumerate(reliability.components), 2):
        if reliability.interchangeable(first, second):
            swapped = fails.copy()
            swapped[:, [one, other]] = fails[:, [other, one]]
            assert reliability.expected_loss(swapped) == pytest.approx(expected, rel=1e-12, abs=0)
