"""Dependencies in given states: which parts they bring down, and what the flows then rely on.

Both steps stand outside the solvers of the objectives, so they work with any `PartSolver`.

A dependency brings its *dependants* down when its *need*, such as for power, is unmet. If it has an
`id`, that happens only when its own event, a component of that name, has failed too. The *witness*
of a need is a set of parts that keeps it met while they stay up. A part's *flow* is the service
that relies on it, and *effort* is counted work in microseconds.
"""

from collections.abc import Collection
from functools import cached_property
from typing import cast

import numpy as np
from scipy.sparse import vstack

from fortify.model.arrays import FloatArray, IntArray
from fortify.model.network import Dependency
from fortify.model.objective import Connect, Supply
from fortify.reliability.states.conditions import (
    AnyCondition,
    Conditions,
    EnoughParts,
    parts_behind,
)
from fortify.reliability.states.interface import Sparse
from fortify.reliability.states.parts import (
    PartIndex,
    as_flags,
    diagonal,
    entry_rows,
    no_entries,
    sparse,
)

_EFFORT_PER_ENTRY = 0.05
"""The microseconds that the sparse products take for each entry that they handle."""


class Cascade:
    """The dependencies of a network that can happen, as sparse matrices.

    A dependency *holds* if its need is met or its own event has not happened. It *relies on* the
    witness of its need where that is met, and otherwise on its own event. The `lacking` parts have
    a dependency that never holds. `settle` takes them to be down already.
    """

    def __init__(self, parts: PartIndex) -> None:
        """Build (dependencies, parts) flags of each one's `_dependants` and own `_events`.

        `_certain` flags the dependencies without an event, which always act when their need is
        unmet.
        """
        self._parts = parts
        dependencies = [one for one in parts.network.dependencies if one.can_happen]
        self._count = len(dependencies)
        self._needs = Conditions(parts, [need_of(one) for one in dependencies])
        self._dependants = parts.flags(one.dependants for one in dependencies)
        self._dependencies_of = self._dependants.T.tocsr()
        self._events = parts.flags([one.id] for one in dependencies)
        self._certain = np.array([not one.id for one in dependencies])
        never_holds = self._needs.never_met & self._certain
        self.lacking = parts.named(self._dependants[np.flatnonzero(never_holds)].indices)

    def settle(self, failed: Sparse) -> tuple[Sparse, float]:
        """Return the (states, parts) flags of all that is down, and the effort.

        At first only what has failed is down. Each round adds the dependants of the dependencies
        that do not hold, until nothing changes. So parts that need each other in a circle stay up.
        """
        never_met = self._needs.never_met
        happened = failed @ self._events.T
        # A need that is never met acts as soon as its event happens. The rounds see only new
        # breaks.
        down = failed + happened @ diagonal(never_met) @ self._dependants
        down = as_flags(down)
        effort = 0.0
        rows = np.arange(failed.shape[0])
        while len(rows):
            before = down[rows]
            unmet, work = self._needs.broken(before)
            acting = unmet @ diagonal(self._certain) + unmet.multiply(happened[rows])
            added = as_flags(before + acting @ self._dependants) - before
            effort += work + _EFFORT_PER_ENTRY * (before.nnz + added.nnz)
            down = down + sparse(rows[entry_rows(added)], added.indices, 1, down.shape)
            # Only the states in which more went down need another round.
            rows = rows[np.diff(added.indptr) > 0]
        return down, effort

    def behind(self, looked_at: Collection[str]) -> set[str]:
        """Return the parts and all that can bring them down, however indirectly."""
        network = self._parts.network
        found = set(looked_at)
        waiting = list(found)
        followed: set[int] = set()
        on_routes = False
        while waiting:
            for one in network.dependencies_of.get(waiting.pop(), ()):
                if id(one) in followed:
                    continue
                followed.add(id(one))
                found.add(one.id)
                need = need_of(one)
                is_route = isinstance(need, Connect | Supply)
                if not (is_route and on_routes):  # All needs of a route look at the same parts.
                    further = set(parts_behind(network, need)) - found
                    found |= further
                    waiting += further
                on_routes |= is_route
        return found

    def intact_flows(self, direct: FloatArray) -> FloatArray:
        """Add to the intact flows by part the flow that relies on each part."""
        return direct + np.asarray(self._stakes(direct) @ self._intact_support, np.float64)

    def flows(self, down: Sparse, intact: FloatArray, change: Sparse) -> tuple[Sparse, float]:
        """Do the same for the `change` from the `intact` flows in settled states.

        A dependency's *stake* is the flow through its dependants. That is added once to each part
        of its *support*: what it relies on, what the dependencies of those parts rely on, and so
        on. Return the change in the sums, and the effort.
        """
        unmet, (states, changed, changes, _), effort = self._needs.witnessed(down)
        pairs = states * self._count + changed  # These are in rising order.
        is_unmet = np.isin(pairs, entry_rows(unmet) * self._count + unmet.indices)
        own_events = diagonal(is_unmet) @ self._events[changed]
        relied_on = self._intact_reliance[changed] + changes + own_events

        stake_change = change @ self._dependencies_of
        total = change + stake_change @ self._intact_support
        # The support differs only for the dependencies that lead to one with a changed witness.
        affected = sparse(states, changed, 1, stake_change.shape) @ self._supported
        affected = as_flags(affected)
        stakes = affected @ diagonal(self._stakes(intact)) + affected.multiply(stake_change)
        states, dependencies = entry_rows(stakes), stakes.indices.astype(np.int64)
        support = self._support(states, dependencies, pairs, relied_on)
        shape = down.shape[0], len(states)
        weighted = sparse(states, np.arange(len(states)), stakes.data, shape)
        total = total + weighted @ (support - self._intact_support[dependencies])
        return total, effort + _EFFORT_PER_ENTRY * (total.nnz + support.nnz)

    def _stakes(self, direct: FloatArray) -> FloatArray:
        return np.asarray(self._dependants @ direct)

    @cached_property
    def _intact_reliance(self) -> Sparse:
        """(dependencies, parts) flags of what each relies on in the intact network."""
        own_events = diagonal(self._needs.never_met) @ self._events
        return as_flags(self._needs.witnesses + own_events)

    @cached_property
    def _intact_support(self) -> Sparse:
        every = np.arange(self._count)
        unchanged = no_entries(0, len(self._parts.names))
        return self._support(np.zeros_like(every), every, np.zeros(0, np.int64), unchanged)

    @cached_property
    def _supported(self) -> Sparse:
        """For each dependency, flags for itself and for those whose intact support it is behind."""
        leads_to = self._intact_support @ self._dependencies_of + diagonal(np.ones(self._count))
        return as_flags(leads_to.T.tocsr())

    def _support(
        self, states: IntArray, dependencies: IntArray, pairs: IntArray, relied_on: Sparse
    ) -> Sparse:
        """Return flags of the support of each dependency in its state, by a breadth-first search.

        `relied_on` has a row for each of the `pairs` of a state and a dependency, numbered
        state * count + dependency, that relies on other parts than in the intact network.
        """
        reliance = vstack([self._intact_reliance, relied_on], format="csr")
        searches = len(states)
        seen = front = sparse(np.arange(searches), dependencies, 1, (searches, self._count))
        searched, reached = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        while front.nnz:
            search = entry_rows(front)
            wanted = states[search] * self._count + front.indices
            own_row = self._count + np.searchsorted(pairs, wanted)
            rows = np.where(np.isin(wanted, pairs), own_row, front.indices)
            parts = sparse(search, rows, 1, (searches, reliance.shape[0])) @ reliance
            searched.append(entry_rows(parts))
            reached.append(parts.indices.astype(np.int64))
            ahead = as_flags(parts @ self._dependencies_of)
            front = ahead - ahead.multiply(seen)
            seen = seen + front
        shape = searches, len(self._parts.names)
        return as_flags(sparse(np.concatenate(searched), np.concatenate(reached), 1, shape))


def need_of(dependency: Dependency) -> AnyCondition:
    if isinstance(dependency.needs, tuple):
        return EnoughParts(dependency.needs, dependency.at_least)
    return cast(AnyCondition, dependency.needs)


def settled_parts(parts: PartIndex) -> tuple[PartIndex, Cascade]:
    """Find what is always down and what is down in the ruined network, given an index without."""
    cascade = Cascade(parts)
    everything = cascade.lacking.union(parts.network.components)
    down, _ = cascade.settle(parts.flags([cascade.lacking, everything]))
    always_down, ruined = (parts.named(down[[row]].indices) for row in range(2))
    settled = PartIndex(parts.network, always_down, ruined)
    return settled, Cascade(settled) if always_down else cascade
