"""The outage method: contingency analysis by impact increments.

The *increment* of an outage is what it adds to the loss beyond all its subsets, which is the
Möbius transform of the loss. The expected loss is the sum of the increments, each times the
probability that its components have all failed. Failures that do not interact have no increment,
so few of the outages matter.

Every single failure is solved. After that, an outage is extended by a component whose flow it
changes in a way that none of its subsets does: next fail what the last failures moved flow onto.
Where components can share a spare, next fail also those that would move flow onto the same one.

An *outage* or *state* is a set of failed components. A component's *flow* is the service that
passes through it or depends on it, in units of loss. An *extension* is a solved outage with one
more component. Its *stake* is that new change of flow, and its *promise* is the stake times its
probability. *Effort* is counted work, in rough microseconds.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array, vstack

from fortify.model.arrays import FloatArray
from fortify.reliability.estimation.batch_solver import BatchSolver, every_state, joined
from fortify.reliability.estimation.polynomial import (
    Outage,
    OutageIndex,
    OutageTree,
    Polynomial,
    as_states,
)
from fortify.reliability.interface import Tick, tick_within
from fortify.reliability.states.interface import (
    SolvedStates,
    Sparse,
)
from fortify.reliability.states.parts import as_flags, diagonal

_MOST_FAILURES = 12
"""The increment of an outage takes all its subsets, so a larger one would cost too much."""
_FIRST_ROUND, _GROWTH = 64, 0.5
"""A round solves at least so many outages, or this share of those of several failures so far."""
_NEGLIGIBLE = 2e-3
"""Extensions whose promise adds up to less than this share of the loss are left unsolved."""
_LEAST_EFFORT = 200_000
"""Up to this effort even those are solved, since they rank the actions that gain little."""
_GROWTH_OF_PARTS = 8
"""A part of the single failures is at most so many times those before, which showed their cost."""
_SHARE_BY_DETOUR = 0.1
"""A stake that is found only by a common detour counts this much, as most turn out harmless."""
_MOST_SHARING = 3
"""A spare is taken to be ample if it has room for the detours of so many outages at once."""
_OUTAGE_EFFORT, _SUBSET_EFFORT, _FLOW_EFFORT = 8.0, 0.4, 0.12
"""The bookkeeping for an outage, for each of its subsets and for each flow, in microseconds."""


class Extensions:
    """The unsolved outages that may matter: a solved one of the `tree` and one more component.

    `stakes` is (outages, components): the change of flow that makes each extension matter.
    """

    def __init__(self, tree: OutageTree, stakes: Sparse) -> None:
        self.tree, self.stakes = tree, stakes
        self._index: tuple[OutageIndex, Sparse] | None = None

    def promise(self, probability: FloatArray) -> FloatArray:
        """For each entry of `stakes`, the stake times the probability of the extended outage."""
        reached = self.tree.products(probability[:, None])[:, 0]
        promise = np.repeat(reached, np.diff(self.stakes.indptr))
        promise *= probability[self.stakes.indices]
        promise *= self.stakes.data
        return promise

    def stakes_in(self, states: Sparse) -> FloatArray:
        """For each state, the sum of the stakes of the extensions that have failed in it."""
        # The index of the outages that have extensions is built at the first call.
        if self._index is None:
            extended = np.flatnonzero(np.diff(self.stakes.indptr))
            frequency = np.asarray(states.sum(axis=0), dtype=float)
            self._index = OutageIndex(self.tree.members(extended), frequency), self.stakes[extended]
        index, their_stakes = self._index
        # An extension counts if its outage lies within the state, and its component has failed too.
        stakes = (index.within(states) @ their_stakes).multiply(states)
        return np.asarray(stakes.sum(axis=1), dtype=float)


class Increments:
    """The outages that have been solved so far. With any outage, all its subsets are among them."""

    def __init__(self, batches: BatchSolver) -> None:
        """Start with the empty outage, of which every single failure is an extension.

        The matrices have a row for each of the `outages`, and `_row` finds it. `losses` and
        `_flows` are the changes from the intact network. `_increments` are the polynomial's
        coefficients, and `_stakes` those of the unsolved extensions. `_tree_rows` holds three
        numbers for each outage: the row of the outage without its last component, that component,
        and its size.
        """
        self.batches, self.solver = batches, batches.solver
        self._count = count = len(self.solver.components)
        self.outages: list[Outage] = [()]
        self._row: dict[Outage, int] = {(): 0}
        self._tree_rows = np.zeros((3, 1), dtype=np.int64)
        self.losses: Sparse = csr_array((1, len(self.solver.intact)))
        self._flows: Sparse = csr_array((1, count))
        self._increments: Sparse = csr_array(self.solver.intact[None])
        self._stakes: Sparse = csr_array(np.ones((1, count)))
        self._detours: Sparse = csr_array((count, count))
        self.effort = 0.0

    def copy(self) -> "Increments":
        """One that can be extended without changing this."""
        other = copy(self)
        other.outages, other._row = [*self.outages], {**self._row}
        return other

    def polynomial(self) -> Polynomial:
        return Polynomial(self.outages, self._increments, self._count)

    def extensions(self) -> Extensions:
        parent, last, order = self._tree_rows
        return Extensions(OutageTree(parent, last, order, self._count), self._stakes)

    def losses_in(self, states: Sparse, tick: Tick) -> SolvedStates:
        """The rise of the losses in any states. Those that are solved already cost nothing."""
        known = np.full(states.shape[0], -1)
        starts, failed = states.indptr, states.indices
        # Only a state that is no larger than the largest solved outage can be known.
        for state in np.flatnonzero(np.diff(starts) <= self._tree_rows[2].max()).tolist():
            outage = tuple(failed[starts[state] : starts[state + 1]].tolist())
            known[state] = self._row.get(outage, -1)
        is_new = known < 0
        solved = self.batches.solve(states[is_new], False, tick)
        both = vstack([self.losses[known[~is_new]], solved.losses], format="csr")
        # The known states were stacked first, so this restores the order in which they were given.
        place = np.argsort(np.argsort(is_new, kind="stable"))
        return solved._replace(losses=both[place])

    def solve_singles(
        self,
        probability: FloatArray,
        affordable: Callable[[], float],
        must_stop: Callable[[], bool],
        tick: Tick,
    ) -> None:
        """Solve every single failure, the likeliest first in case there is no time for all.

        The work can stop between parts, and a part has no more states than are `affordable`.
        """
        singles = [(one,) for one in np.argsort(-probability, kind="stable").tolist()]
        done, parts = 0, []
        while done < len(singles) and not (done and must_stop()):
            size = max(1, int(min(affordable(), _GROWTH_OF_PARTS * done)))
            some = singles[done : done + size]
            report = tick_within(tick, done / len(singles), len(some) / len(singles))
            parts.append(self._solve(some, report))
            done += len(some)
        if parts:
            self._add(singles[:done], joined(parts))

    def extend(
        self, probabilities: FloatArray, effort: float, must_stop: Callable[[], bool], tick: Tick
    ) -> None:
        """Solve the most promising extensions in rounds, for at most about so much effort.

        Each row of the (rows, components) probabilities gets an equal part of each round, until
        its extensions are negligible.
        """
        start, rows = self.effort, list(probabilities)
        effort_of_an_outage = self.effort / len(self.outages)
        while rows and (left := start + effort - self.effort) > effort_of_an_outage:
            wanted = max(_FIRST_ROUND, _GROWTH * (len(self.outages) - self._count))
            each = max(1, int(min(wanted, left / effort_of_an_outage) / len(rows)))
            before, done = self.effort, (self.effort - start) / effort
            new: dict[Outage, None] = {}
            extensions = self.extensions()
            rows = [row for row in rows if self._choose(extensions, row, each, new)]
            if not new or must_stop():
                return
            self._add(list(new), self._solve(list(new), tick_within(tick, done, 0)))
            effort_of_an_outage = (self.effort - before) / len(new)

    def _choose(
        self, extensions: Extensions, probability: FloatArray, count: int, new: dict[Outage, None]
    ) -> bool:
        """Put about `count` outages into `new`, subsets first. Return whether any are wanted."""
        stakes, promise = extensions.stakes, extensions.promise(probability)
        self.effort += _FLOW_EFFORT * len(promise) / 4
        # The expected rise in loss so far is the scale by which the promise is judged.
        reached = extensions.tree.products(probability[:, None])[1:, 0]
        loss = abs(float(reached @ np.asarray(self._increments[1:] @ self.solver.weights)))
        negligible = _NEGLIGIBLE * min(loss, 1) if self.effort > _LEAST_EFFORT else 0
        if promise.sum() <= negligible:
            return False
        best = np.argpartition(-promise, min(count, len(promise) - 1))[:count]
        best = best[np.lexsort((best, -promise[best]))]
        best = best[promise[best] > 0]
        # An entry's row is the solved outage, and its column is the further component.
        rows = stakes.indptr.searchsorted(best, "right") - 1
        enough = len(new) + count
        for row, component in zip(rows.tolist(), stakes.indices[best].tolist(), strict=True):
            if len(self.outages[row]) < _MOST_FAILURES and len(new) < enough:
                self._with_subsets(tuple(sorted((*self.outages[row], component))), new)
        return True

    def _with_subsets(self, outage: Outage, new: dict[Outage, None]) -> None:
        """Put an outage into `new` after all its subsets, leaving out those that are solved."""
        if outage not in self._row and outage not in new:
            for subset in combinations(outage, len(outage) - 1):
                self._with_subsets(subset, new)
            new[outage] = None

    def _solve(self, outages: Sequence[Outage], tick: Tick) -> SolvedStates:
        return self.batches.solve(as_states(outages, self._count), self.solver.has_flows, tick)

    def _add(self, outages: Sequence[Outage], solved: SolvedStates) -> None:
        """Record solved outages whose subsets are all recorded already, or come before them."""
        states = as_states(outages, self._count)
        self._row.update(zip(outages, range(len(self._row), 1 << 62), strict=False))
        self.outages += outages
        tree_rows = [(self._row[one[:-1]], one[-1], len(one)) for one in outages]
        self._tree_rows = np.hstack([self._tree_rows, np.reshape(tree_rows, (-1, 3)).T.astype(int)])
        self.losses = vstack([self.losses, solved.losses], format="csr")
        self._flows = vstack([self._flows, solved.flows], format="csr")

        # The same transform gives the increments of the losses and, as stakes, those of the flows.
        signs = self._alternating_signs(outages)
        increments = _without_noise(signs @ self.losses, self.solver.noise)
        self._increments = vstack([self._increments, increments], format="csr")
        if self.solver.has_flows:
            moved = _without_noise(signs @ self._flows, self.solver.noise)
            stakes = abs(moved)
            if np.isfinite(self.solver.room).any():
                self._note_detours(states, moved)
                # A component also gets a share of the mean stake along its detour.
                shares = _SHARE_BY_DETOUR / np.diff(self._detours.indptr).clip(1)
                stakes = stakes.maximum(stakes @ self._detours.T @ diagonal(shares))
            # An outage cannot be extended by one of its own components.
            stakes = stakes - stakes.multiply(states)
        else:
            stakes = _later_components(outages, self._count)
        stakes = vstack([self._stakes, stakes], format="csr")
        # The outages that have just been solved are no longer extensions.
        self._stakes = stakes - stakes.multiply(self._as_extensions(outages))
        self.effort += solved.effort + _OUTAGE_EFFORT * len(outages) + _SUBSET_EFFORT * signs.nnz
        self.effort += _FLOW_EFFORT * (solved.flows.nnz + self._stakes.nnz / 4)

    def _alternating_signs(self, outages: Sequence[Outage]) -> Sparse:
        """The (outages, solved outages) matrix of the Möbius transform: ±1 for each subset."""
        subsets: list[int] = []
        for outage in outages:
            for size in range(1, len(outage) + 1):
                subsets += map(self._row.__getitem__, combinations(outage, size))
        columns, order = np.array(subsets, dtype=np.int64), self._tree_rows[2]
        sizes = order[len(order) - len(outages) :]
        starts = np.cumsum([0, *(2**sizes - 1)])
        # A subset counts as -1 if it lacks an odd number of the outage's components.
        signs = 1.0 - 2 * ((np.repeat(sizes, np.diff(starts)) - order[columns]) % 2)
        return csr_array((signs, columns, starts), shape=(len(outages), len(order)))

    def _note_detours(self, states: Sparse, moved: Sparse) -> None:
        """Add to `_detours` where some outages, given as `states`, have newly `moved` flow to.

        A component's *detour* is the scarce spares that it moves flow onto by failing, alone or in
        a pair. Say that two of the links a, b and c are needed, and c is the spare. Failing a
        leaves b's flow as it is, and only their common detour shows that they do harm together.
        """
        small = np.diff(states.indptr) <= 2
        onto = moved[small].maximum(0)
        scarce = onto.indices[_MOST_SHARING * onto.data >= self.solver.room[onto.indices]]
        onto.data *= np.isin(onto.indices, scarce)
        self._detours = as_flags(self._detours + states[small].T @ onto)

    def _as_extensions(self, outages: Sequence[Outage]) -> Sparse:
        """The (solved outages, components) flags of every way to reach one of these outages."""

        def ways() -> Iterator[tuple[int, int]]:
            for outage in outages:
                for at, component in enumerate(outage):
                    yield self._row[outage[:at] + outage[at + 1 :]], component

        rows, columns = np.array([*ways()], dtype=np.int64).reshape(-1, 2).T
        shape = len(self.outages), self._count
        return csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def _later_components(outages: Sequence[Outage], count: int) -> Sparse:
    """Return stakes for a solver without flows, where any extension may lose everything.

    Each outage gets a stake of 1 at every component after its last, so that a larger outage is
    reached in just one way.
    """
    first = np.array([outage[-1] + 1 for outage in outages], dtype=np.int64)
    starts = np.cumsum([0, *(count - first)])
    columns = np.arange(starts[-1]) + np.repeat(first - starts[:-1], count - first)
    return csr_array((np.ones(len(columns)), columns, starts), shape=(len(outages), count))


def _without_noise(values: Sparse, noise: float) -> Sparse:
    """Rounding is set to 0, so that it makes no term and splits no tie."""
    values.data[abs(values.data) <= noise] = 0
    values.eliminate_zeros()
    values.sort_indices()
    return values


def exact_polynomial(batches: BatchSolver, tick: Tick) -> Polynomial:
    """The increments of every outage there is, by the fast Möbius transform."""
    count = len(batches.solver.components)
    states = every_state(count)
    increments = batches.solve(states, False, tick).losses.toarray()
    for component in range(count):
        # Subtract from each state with this component failed the same state with it working.
        halves = increments.reshape(-1, 2, increments.shape[1] << component)
        halves[:, 1] -= halves[:, 0]
        increments[abs(increments) <= batches.solver.noise] = 0
    increments[0] = batches.solver.intact
    failed = np.split(states.indices, states.indptr[1:-1])
    return Polynomial([tuple(one.tolist()) for one in failed], csr_array(increments), count)
