"""Drawing random states: plainly, with higher odds of every failure, or near some portfolios.

A *state* is a set of failed components, and many make sparse (states, components) flags. A *tilt*
is the logarithm of a factor on the odds of every failure.
"""

import numpy as np
from scipy.sparse import csr_array

from fortify.model.arrays import FloatArray
from fortify.reliability.states.interface import Sparse
from fortify.reliability.states.parts import as_flags, entry_rows

_GREATEST_TILT, _BISECTIONS = 60.0, 20
"""The logarithm of the factor on the odds is sought up to this, in so many steps."""
_OFTEN = 0.3
"""Likelier failures than this are drawn one by one, and the others as a Poisson process."""
_SHARE_OF_A_PLAN, _SKEW = 0.85, 3
"""A drawn state takes this share of a plan's changes. The higher the skew, the nearer it stays."""


def draw_states(probability: FloatArray, count: int, rng: np.random.Generator) -> Sparse:
    """So many states in which the components fail independently."""
    often = np.flatnonzero(probability > _OFTEN)
    state, place = np.nonzero(rng.random((count, len(often))) < probability[often])
    # At this rate, a state gets at least one hit with the component's probability. Scattering the
    # hits over the states takes time only for the failures that occur.
    rate = -np.log1p(-np.where(probability > _OFTEN, 0, probability))
    seldom = np.repeat(np.arange(len(rate)), rng.poisson(count * rate))
    state = np.append(state, rng.integers(count, size=len(seldom)))
    failures = np.ones(len(state)), (state, np.append(often[place], seldom))
    return as_flags(csr_array(failures, shape=(count, len(rate))))


def with_tilt(probability: FloatArray, tilt: float) -> FloatArray:
    """The probabilities with their odds multiplied by the exponential of `tilt`."""
    raised = probability * np.exp(tilt)
    return np.asarray(raised / (1 - probability + raised))


def tilt_for(probability: FloatArray, more_failures: float) -> float:
    """The tilt that adds so many failures, or that fails half of the rest if that is fewer."""
    usual = probability.sum()
    wanted = min(usual + more_failures, (usual + np.count_nonzero(probability)) / 2)
    low, high = 0.0, _GREATEST_TILT
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if with_tilt(probability, middle).sum() < wanted:
            low = middle
        else:
            high = middle
    return low


def draw_near(
    plans: FloatArray,
    unfortified: FloatArray,
    fortified: FloatArray,
    count: int,
    rng: np.random.Generator,
) -> Sparse:
    """Draw states of portfolios that are like one of the (plans, components) probabilities.

    Each state takes most of one plan, and goes a random part of the way from there to the
    probabilities with every action, more often a small part.
    """
    states = draw_states(unfortified, count, rng)
    state, component = entry_rows(states), states.indices
    planned = plans[rng.integers(len(plans), size=count)[state], component]
    planned = np.where(rng.random(states.nnz) < _SHARE_OF_A_PLAN, planned, unfortified[component])
    way = (rng.random(count) ** _SKEW)[state]
    probability = planned + way * (fortified[component] - planned)
    # Each unfortified failure is kept with the ratio of the new probability to the old.
    states.data = (rng.random(states.nnz) * unfortified[component] < probability).astype(float)
    states.eliminate_zeros()
    return states
