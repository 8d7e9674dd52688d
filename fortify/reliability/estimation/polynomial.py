"""Expected losses as a multilinear polynomial in the failure probabilities.

Each term is a coefficient times the product of the probabilities of a set of components. Put in
flags for the probabilities, and the same polynomial gives the loss in one state.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack

from fortify.model.arrays import FloatArray, IntArray
from fortify.native.reliability_loops import PrefixTree, outages_within
from fortify.reliability.estimation.terms import Terms
from fortify.reliability.states.interface import Sparse

Outage = tuple[int, ...]
"""A set of failed components, by their numbers in rising order."""

_FOUND_AT_ONCE = 1 << 20
"""The compiled walk returns after finding so many outages, so that Python can see an interrupt."""


def as_states(outages: Sequence[Outage], components: int) -> Sparse:
    """The outages as sparse (states, components) flags."""
    starts = np.cumsum([0, *map(len, outages)])
    failed = np.fromiter(chain.from_iterable(outages), np.int32, starts[-1])
    return csr_array((np.ones(len(failed)), failed, starts), shape=(len(outages), components))


class OutageTree:
    """Outages in a prefix tree: each hangs below the outage that lacks its last component.

    The first is the empty outage, and a parent comes before its children. An outage's `order` is
    the number of its components.
    """

    def __init__(self, parent: IntArray, last: IntArray, order: IntArray, components: int) -> None:
        self.parent, self.last, self.order, self.components = parent, last, order, components
        self._levels = [np.flatnonzero(order == size) for size in range(1, order.max() + 1)]

    def __len__(self) -> int:
        return len(self.parent)

    def products(self, probability: FloatArray) -> FloatArray:
        """Map (components, rows) probabilities to the (outages, rows) products over each outage."""
        products = np.ones((len(self), probability.shape[1]))
        for level in self._levels:
            products[level] = products[self.parent[level]] * probability[self.last[level]]
        return products

    def members(self, outages: IntArray) -> Sparse:
        """The (outages, components) flags of some of the outages."""
        pairs = [np.zeros((2, 0), dtype=np.int64)]
        count = len(outages)
        row = np.arange(count)
        # Climb to the empty outage, number 0, and collect the last component at each step.
        while (is_left := outages > 0).any():
            row, outages = row[is_left], outages[is_left]
            pairs.append(np.array([row, self.last[outages]]))
            outages = self.parent[outages]
        rows, components = np.hstack(pairs)
        shape = count, self.components
        return csr_array((np.ones(len(rows)), (rows, components)), shape=shape)


class OutageIndex:
    """Finds which of many different outages have failed in given states.

    It is a prefix tree in which each outage begins with its rarest component. A walk down the tree
    then ends soon, even where some components are nearly always down.
    """

    def __init__(self, outages: Sparse, frequency: FloatArray) -> None:
        """`outages` has (outages, components) flags, and `frequency` says how often each fails."""
        self._outages, self._components = outages.shape
        rarest_first = np.argsort(frequency, kind="stable")
        ranked = outages[:, rarest_first].sorted_indices()
        sizes, node = np.diff(ranked.indptr), np.zeros(self._outages, dtype=np.int64)
        parents, ranks, count = [np.array([-1])], [np.array([0])], 1
        # Build the tree level by level. `node` is where each outage has got to, and outages with
        # the same node and the same next component share a child.
        for depth in range(sizes.max(initial=0)):
            deeper = np.flatnonzero(sizes > depth)
            steps = node[deeper] * self._components + ranked.indices[ranked.indptr[deeper] + depth]
            distinct, which = np.unique(steps, return_inverse=True)
            node[deeper] = count + which
            parents.append(distinct // self._components)
            ranks.append(distinct % self._components)
            count += len(distinct)
        first_child = np.concatenate(parents).searchsorted(np.arange(count + 1))
        component = np.append(0, rarest_first[np.concatenate(ranks)[1:]])
        outage = np.full(count, -1)
        outage[node] = np.arange(self._outages)
        child_of_root = np.zeros(self._components, dtype=np.int64)
        singles = np.arange(1, first_child[1])
        child_of_root[component[singles]] = singles
        self._tree = PrefixTree(
            first_child=first_child, component=component, outage=outage, child_of_root=child_of_root
        )

    def within(self, states: Sparse) -> Sparse:
        """The (states, outages) flags of the outages whose components have all failed."""
        count, done = states.shape[0], 0
        first_failed, failed = states.indptr.astype(np.int64), states.indices.astype(np.int32)
        counts, lists = np.zeros(count, dtype=np.int64), [np.zeros(0, dtype=np.int32)]
        while done < count:
            found = np.empty(_FOUND_AT_ONCE + self._outages, dtype=np.int32)
            done_now = outages_within(
                self._tree,
                states=count - done,
                first_failed=first_failed[done:],
                failed=failed,
                is_failed=np.zeros(self._components, dtype=bool),
                queue=np.empty(len(self._tree.first_child), dtype=np.int64),
                enough=_FOUND_AT_ONCE,
                found=found,
                counts=counts[done:],
            )
            lists.append(found[: counts[done:].sum()])
            done += done_now
        outages = np.concatenate(lists)
        flags = np.ones(len(outages)), outages, np.append(0, np.cumsum(counts))
        return csr_array(flags, shape=(count, self._outages))


class Polynomial:
    """A term for each of the `outages`, with sparse (outages, columns) `coefficients`."""

    def __init__(self, outages: Sequence[Outage], coefficients: Sparse, components: int) -> None:
        """An outage may be given several times, and its coefficients then add up."""
        # Terms without coefficients are dropped, unless the prefix tree needs them as parents.
        given = np.flatnonzero(np.diff(coefficients.indptr)).tolist()
        self.outages = _with_prefixes(outages[row] for row in given)
        number = {outage: row for row, outage in enumerate(self.outages)}
        rows = np.array([number[outages[row]] for row in given], dtype=np.int64)
        shape = len(self.outages), len(outages)
        gather = csr_array((np.ones(len(given)), (rows, given)), shape=shape)
        self.coefficients: Sparse = gather @ coefficients
        self._index: OutageIndex | None = None
        self.tree = OutageTree(
            parent=np.array([number[outage[:-1]] for outage in self.outages]),
            last=np.array([outage[-1] if outage else 0 for outage in self.outages]),
            order=np.array([len(outage) for outage in self.outages]),
            components=components,
        )

    def plus(self, outages: Sequence[Outage], coefficients: Sparse) -> "Polynomial":
        """The sum of this polynomial and further terms."""
        both = vstack([self.coefficients, coefficients], format="csr")
        return Polynomial([*self.outages, *outages], both, self.tree.components)

    def with_sum(self, further: int, place: int) -> "Polynomial":
        """The polynomial with `further` components, whose sum is a new column at `place`."""
        first, columns = self.tree.components, self.coefficients.shape[1]
        both = block_diag([self.coefficients, csr_array(np.ones((further, 1)))], format="csr")
        order = np.insert(np.arange(columns), place, columns)
        outages = [*self.outages, *((first + one,) for one in range(further))]
        return Polynomial(outages, csr_array(both[:, order]), first + further)

    def first_columns(self, count: int) -> "Polynomial":
        """The polynomial of the first so many losses alone, which has fewer terms."""
        return Polynomial(self.outages, self.coefficients[:, :count], self.tree.components)

    @cached_property
    def terms(self) -> Terms:
        """The same polynomial in the flat arrays that the compiled loops work on."""
        return Terms(as_states(self.outages, self.tree.components), self.coefficients)

    def expected(self, probability: FloatArray) -> FloatArray:
        """Map (rows, components) probabilities to (rows, columns) expected losses."""
        return self.terms.values(probability)

    def in_states(self, states: Sparse) -> Sparse:
        """The (states, columns) losses that the polynomial predicts."""
        return self.within(states) @ self.coefficients

    def within(self, states: Sparse) -> Sparse:
        """The (states, outages) flags of the terms whose components have all failed."""
        if self._index is None:  # The first states show which components are often down.
            members = self.tree.members(np.arange(len(self.tree)))
            self._index = OutageIndex(members, np.asarray(states.sum(axis=0), dtype=float))
        return self._index.within(states)


def _with_prefixes(outages: Iterable[Outage]) -> list[Outage]:
    """The outages and every beginning of one, each once, the smallest first."""
    every: set[Outage] = {()}
    for outage in outages:
        while outage not in every:
            every.add(outage)
            outage = outage[:-1]
    return sorted(every, key=lambda outage: (len(outage), outage))
