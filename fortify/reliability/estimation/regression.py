"""Correcting the polynomial by regression on sampled states, where failures are common.

In a flood, so many components are down at once that the sum of the increments does not converge.
The polynomial that best fits a sample of states does not have that fault. Its expectation is still
the same polynomial in the probabilities, so the search can use it like any other.

The increments of each order are first scaled by least squares. Further terms are then chosen by
forward selection, much as in multivariate adaptive regression splines. A term says that some
components have failed and that some work. It is extended by the component that explains most of
what is still unexplained.

A *state* is a set of failed components. An *increment* is what such a set adds to the loss beyond
its subsets, and is a coefficient of the polynomial. Its *order* is the size of the set.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array, vstack

from fortify.model.arrays import FloatArray
from fortify.reliability.estimation.polynomial import Outage, Polynomial
from fortify.reliability.interface import Tick
from fortify.reliability.states.interface import Sparse, StateSolver

_FEWEST_WRONG = 100
"""If the polynomial is wrong in fewer states than this, a fit would only follow their chance."""
_SCALED_ORDERS = 4
"""The increments of this many failures and more share one scale."""
_ROUNDS, _TERMS_A_ROUND, _PARENTS = 12, 70, 120
"""Each round adds at most so many terms, which extend the weightiest of those that there are."""
_MOST_WORKING = 6
"""A term with so many working components becomes 64 terms of the polynomial."""
_DRAWS_FOR_A_TERM = 10
_SIGNIFICANT = 3.0
"""A term must lie this many standard errors from 0 to be chosen."""
_MIXES = 4
"""With more losses than this, the terms are chosen for so many random mixes of them."""
_RIDGE = 1.0
"""Each coefficient is shrunk as if so many more draws had shown it to be 0."""
_NO_VARIANCE, _LEAST_VARIANCE = 1e-300, 1e-3
"""These keep a quotient finite where a loss, or a component within a term, never varies."""
_USES = 3
"""A round extends at most so many terms by one component, as they tend to explain the same."""
_TURNS = 2.0
"""Each time that a term is extended, its weight for the next time is divided by this."""

Flags = NDArray[np.float32]


class ModelTerm(NamedTuple):
    """The states in which some components have `failed` and some are `working`."""

    failed: Outage = ()
    working: Outage = ()

    def extended(self, component: int, has_failed: bool) -> "ModelTerm":
        if has_failed:
            return ModelTerm(tuple(sorted((*self.failed, component))), self.working)
        return ModelTerm(self.failed, tuple(sorted((*self.working, component))))

    def multiplied_out(self) -> Iterator[tuple[Outage, int]]:
        """Yield its outages with their signs, since to work is 1 minus to have failed."""
        for size in range(len(self.working) + 1):
            for some in combinations(self.working, size):
                yield tuple(sorted((*self.failed, *some))), (-1) ** size


class Sample(NamedTuple):
    """Some states, with their true (states, outputs) `losses`."""

    states: Sparse
    losses: FloatArray

    def plus(self, other: "Sample") -> "Sample":
        states = vstack([self.states, other.states], format="csr")
        return Sample(states, np.vstack([self.losses, other.losses]))


def fitted(
    solver: StateSolver,
    polynomial: Polynomial,
    sample: Sample,
    rng: np.random.Generator,
    tick: Tick,
) -> Polynomial:
    """Return the polynomial, corrected so that its first columns fit the sample's losses."""
    (states, true), outputs = sample, sample.losses.shape[1]
    is_wrong = abs(true - polynomial.in_states(states)[:, :outputs].toarray()) > solver.noise
    if is_wrong.any(axis=1).sum() < _FEWEST_WRONG:
        return polynomial
    polynomial = _scaled(polynomial, states, true, solver.weights[:outputs])
    unexplained = true - polynomial.in_states(states)[:, :outputs].toarray()
    mixes = np.eye(outputs)
    if outputs > _MIXES:
        mixes = solver.weights[:outputs, None] * rng.exponential(size=(outputs, _MIXES))
    model = _Model(states)
    model.choose(unexplained @ mixes, tick)
    coefficients = np.pad(
        model.coefficients(unexplained), ((0, 0), (0, len(solver.intact) - outputs))
    )
    # The polynomial has only products of failures, so each chosen term is multiplied out.
    parts = [(row, *part) for row, term in enumerate(model.terms) for part in term.multiplied_out()]
    rows, outages, signs = zip(*parts, strict=True)
    signed = diags_array(np.array(signs, dtype=float)) @ csr_array(coefficients)[list(rows)]
    return polynomial.plus(outages, csr_array(signed))


def _scaled(
    polynomial: Polynomial, states: Sparse, true: FloatArray, weights: FloatArray
) -> Polynomial:
    """The polynomial with the terms of each order scaled so that it fits the weighted loss best."""
    order = np.minimum(polynomial.tree.order, _SCALED_ORDERS)
    overall: FloatArray = np.asarray(polynomial.coefficients[:, : len(weights)] @ weights)
    shape = len(order), _SCALED_ORDERS + 1
    by_order = csr_array((overall, (np.arange(len(order)), order)), shape=shape)
    parts = (polynomial.within(states) @ by_order).toarray()
    unexplained = true @ weights - parts.sum(axis=1)
    centred = parts[:, 1:] - parts[:, 1:].mean(axis=0)
    # The least change from a scale of 1, which leaves alone an order that no state contains.
    scales = 1 + np.linalg.lstsq(centred, unexplained - unexplained.mean())[0]
    scaled = diags_array(np.append(1, scales)[order]) @ polynomial.coefficients
    return Polynomial(polynomial.outages, csr_array(scaled), polynomial.tree.components)


class _Model:
    """A linear model of the chosen `terms`, with the states in which each of them holds."""

    def __init__(self, states: Sparse) -> None:
        """Start with the constant term alone, which holds in every state.

        `_blocks` has the (terms, states) flags of each round's terms, and `_bits` has them all
        packed. `_gram` counts the states in which two terms both hold, for the normal equations.
        """
        self._states = states.astype(np.float32)
        self._by_component = self._states.tocsc()
        self.terms = [ModelTerm()]
        # Each term's last component could as well have been taken the other way round.
        self._siblings = [ModelTerm()]
        self._blocks: list[Flags] = [self._flags(self.terms)]
        self._bits = _packed(self._blocks[0])
        self._gram = np.array([[float(states.shape[0])]])

    def coefficients(self, values: FloatArray) -> FloatArray:
        """The (terms, columns) ridge regression of (states, columns) values."""
        ridge = np.diag(np.append(0, np.full(len(self.terms) - 1, _RIDGE)))
        single = values.astype(np.float32)
        moments = np.vstack([holds @ single for holds in self._blocks], dtype=float)
        return np.asarray(np.linalg.solve(self._gram + ridge, moments), dtype=float)

    def _predicted(self, coefficients: FloatArray) -> FloatArray:
        """Return the (states, columns) values that the model gives with these coefficients."""
        ends = np.cumsum([len(holds) for holds in self._blocks])
        parts = np.split(coefficients.astype(np.float32), ends[:-1])
        sums = [holds.T @ part for holds, part in zip(self._blocks, parts, strict=True)]
        return np.asarray(np.sum(sums, axis=0, dtype=float))

    def choose(self, values: FloatArray, tick: Tick) -> None:
        """Add terms in rounds, for as long as any explains more of the values than chance would."""
        values = values / np.sqrt(values.var(axis=0) + _NO_VARIANCE)
        extended: dict[ModelTerm, int] = {}
        for _ in range(_ROUNDS):
            tick(1.0)
            coefficients = self.coefficients(values)
            residuals = values - self._predicted(coefficients)
            # A term's weight is the sum of squares that it explains. The constant is always a
            # parent.
            weight = (coefficients**2).sum(axis=1) * np.diag(self._gram)
            # Terms that were extended before give way to others.
            weight /= [_TURNS ** extended.get(term, 0) for term in self.terms]
            weight[0] = np.inf
            weightiest = np.argsort(-weight, kind="stable")[: _PARENTS // 2].tolist()
            extended.update(
                {self.terms[row]: extended.get(self.terms[row], 0) + 1 for row in weightiest}
            )
            parents = [one for row in weightiest for one in (self.terms[row], self._siblings[row])]
            if not self._extend(list(dict.fromkeys(parents)), residuals):
                return

    def _extend(self, parents: list[ModelTerm], residuals: FloatArray) -> bool:
        """Add the most significant extensions of some terms, and return whether there were any."""
        holds = self._flags(parents)
        size = holds.sum(axis=1, keepdims=True).clip(1)
        # Within each parent's states, this is the share in which each component has failed. A score
        # is the squared z-statistic of the residual's covariance with that failure.
        failing = holds @ self._states / size
        scores = np.zeros(failing.shape)
        for residual in residuals.T.astype(np.float32):
            among = holds * residual
            contrast = among @ self._states - failing * among.sum(axis=1, keepdims=True)
            variance = failing * (1 - failing) * (among**2).sum(axis=1, keepdims=True)
            scores = np.maximum(scores, contrast**2 / (variance + np.float32(_LEAST_VARIANCE)))
        room = min(_TERMS_A_ROUND, holds.shape[1] // _DRAWS_FOR_A_TERM - len(self.terms))
        known, new, uses = set(self.terms), dict[ModelTerm, ModelTerm](), Counter[int]()
        for place in np.argsort(-scores, axis=None, kind="stable").tolist():
            row, component = divmod(place, scores.shape[1])
            if scores[row, component] < _SIGNIFICANT**2 or len(new) >= room:
                break
            # The rarer of failing and working makes the term, and the commoner its sibling.
            parent, rarely_fails = parents[row], bool(failing[row, component] <= 0.5)
            term = parent.extended(component, rarely_fails)
            if term in known or len(term.working) > _MOST_WORKING or uses[component] >= _USES:
                continue
            uses[component] += 1
            new[term] = parent.extended(component, not rarely_fails)
            if parent not in known:
                new.setdefault(parent, parent)
        if new:
            self._add(new)
        return bool(new)

    def _flags(self, terms: list[ModelTerm]) -> Flags:
        """The (terms, states) flags of the states in which each term holds."""
        holds = np.ones((len(terms), self._states.shape[0]), dtype=np.float32)
        starts, states = self._by_component.indptr, self._by_component.indices
        for row, term in zip(holds, terms, strict=True):
            for component in term.working:
                row[states[starts[component] : starts[component + 1]]] = 0
            for component in term.failed:
                failed = np.zeros(len(row), dtype=np.float32)
                failed[states[starts[component] : starts[component + 1]]] = 1
                row *= failed
        return holds

    def _add(self, siblings: dict[ModelTerm, ModelTerm]) -> None:
        """Add some terms, each given with its sibling."""
        self._blocks.append(self._flags(list(siblings)))
        bits, old = _packed(self._blocks[-1]), len(self.terms)
        self._bits = np.vstack([self._bits, bits])
        # The Gram matrix counts the states in which two terms both hold.
        both = np.array([np.bitwise_count(self._bits & one).sum(axis=1) for one in bits], float)
        self._gram = np.vstack([np.hstack([self._gram, both[:, :old].T]), both])
        self.terms += siblings
        self._siblings += siblings.values()


def _packed(flags: Flags) -> NDArray[np.uint64]:
    """Each row of flags as the bits of 64-bit words."""
    padded = np.pad(flags > 0, ((0, 0), (0, -flags.shape[1] % 64)))
    return np.packbits(padded, axis=1).view(np.uint64)
