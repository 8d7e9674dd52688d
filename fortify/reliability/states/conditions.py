"""Solving conditions, which are either met or not: as objectives, and as the needs of dependencies.

Every condition is written as some routes that must all work. For "at least k of these n", the
route runs through a small grid of its own. The *witness* of a condition that is met is the set of
parts on its routes: while those stay up, it stays met.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.model.network import Network
from fortify.model.objective import Connect, Degree, Supply
from fortify.reliability.states.fingerprints import CHEAP
from fortify.reliability.states.interface import SolvedStates, Sparse
from fortify.reliability.states.parts import (
    ROUNDING,
    LossColumn,
    PartIndex,
    as_flags,
    diagonal,
    entry_rows,
    no_entries,
    sparse,
)
from fortify.reliability.states.route_trees import ArcGraph, Origin, RouteTrees


class EnoughParts(NamedTuple):
    """The condition that at least so many of the parts are up."""

    parts: tuple[str, ...]
    at_least: int


AnyCondition = Connect | Supply | Degree | EnoughParts


class WitnessChanges(NamedTuple):
    """The witnesses that differ from the intact ones, with a row for each such pair of a state
    and a condition.

    `changes` is (pairs, parts): 1 for a part that joins the witness, and -1 for one that leaves.
    `more_routes` is likewise the change in the share of the condition's routes that use a part.
    """

    states: IntArray
    conditions: IntArray
    changes: Sparse
    more_routes: Sparse


class Conditions:
    """Tells which of some conditions are met in given states, and by which parts.

    `never_met` flags those that the intact network does not meet. `witnesses` has the
    (conditions, parts) flags of the others in the intact network, and `routes` about what share of
    their routes use each part.
    """

    def __init__(self, parts: PartIndex, conditions: Sequence[AnyCondition]) -> None:
        """Grow a tree of routes from each origin, and put a trip on it for each target.

        The trees of one condition share a `channel`, so that their flows are reported together. A
        trip has a load of 1, so a part carries flow exactly if it is in the witness.
        """
        self._count, self._parts = len(conditions), len(parts.names)
        network = parts.network
        graph = ArcGraph(parts, any(isinstance(one, Connect | Supply) for one in conditions))
        # All the vertices on the network's routes are added before the grids, to form one range.
        routes = {
            number: [
                (graph.departure(sources), [graph.arrival(target) for target in targets])
                for sources, targets in _routes_of(network, one)
            ]
            for number, one in enumerate(conditions)
            if isinstance(one, Connect | Supply)
        }
        stops = range(graph.size)
        origins: list[Origin] = []
        ends: list[tuple[int, int]] = []
        for number, one in enumerate(conditions):
            if isinstance(one, Connect | Supply):
                for root, targets in routes[number]:
                    ends += [(len(origins), target) for target in targets]
                    origins.append(Origin(root, stops, channel=number))
            else:
                grid = _add_grid(graph, one)
                ends.append((len(origins), grid[-1]))
                origins.append(Origin(grid[0], grid, channel=number))

        self._trees = RouteTrees(graph, origins, self._count)
        trees, vertices = np.array(ends, np.int64).reshape(-1, 2).T
        condition_of = np.array([origin.channel for origin in origins], np.int64)
        trips = self._trees.trips_to(trees, vertices)
        trips["column"] = condition_of[trees]
        trips["share"] = trips["load"] = 1
        # A place of -1 means that the trip has no route in the intact network.
        self.never_met: BoolArray = np.zeros(self._count, bool)
        self.never_met[trips["column"][trips["place"] < 0]] = True
        by_tree = self._trees.load(trips[~self.never_met[trips["column"]]])
        owners = sparse(condition_of, range(len(origins)), 1, (self._count, len(origins)))
        self._uses = owners @ by_tree  # How many of a condition's routes use each part.
        self._uses.sort_indices()
        self.witnesses = as_flags(self._uses)
        self._share_of_a_route = 1 / np.bincount(trips["column"], minlength=self._count).clip(1)
        self.routes: Sparse = diagonal(self._share_of_a_route) @ self._uses

    def broken(self, down: Sparse) -> tuple[Sparse, float]:
        """Return (states, conditions) flags of those that are no longer met, and the effort."""
        solved = self._trees.solve(down, False, self._count)
        return as_flags(solved.losses), solved.effort

    def witnessed(self, down: Sparse) -> tuple[Sparse, WitnessChanges, float]:
        """Like `broken`, and with the changed witnesses. A broken condition's is empty."""
        solved = self._trees.solve(down, True, self._count)
        broken, moved = as_flags(solved.losses), solved.flows
        # The flows have one block of columns for each condition, with a column for each part.
        conditions, parts = np.divmod(moved.indices.astype(np.int64), max(self._parts, 1))
        # A pair of a state and a condition is numbered state * count + condition.
        moved_pairs = entry_rows(moved) * self._count + conditions
        broken_pairs = entry_rows(broken) * self._count + broken.indices
        pairs = np.union1d(moved_pairs, broken_pairs)
        shape = len(pairs), self._parts
        states, conditions = np.divmod(pairs, max(self._count, 1))
        more_uses = sparse(np.searchsorted(pairs, moved_pairs), parts, moved.data, shape)
        uses = self._uses[conditions] + more_uses
        uses.data[np.isin(pairs, broken_pairs)[entry_rows(uses)]] = 0
        changes = as_flags(uses) - self.witnesses[conditions]
        more_routes = diagonal(self._share_of_a_route[conditions]) @ uses - self.routes[conditions]
        return broken, WitnessChanges(states, conditions, changes, more_routes), solved.effort


def parts_behind(network: Network, condition: AnyCondition) -> Sequence[str]:
    """The parts on which a condition may depend."""
    if isinstance(condition, EnoughParts):
        return condition.parts
    if isinstance(condition, Degree):
        return condition.parts(network)
    # A route may use any node or edge, and is affected by the modes that change turning rules.
    modes = [mode.id for node in network.nodes for mode in node.modes if mode.passages is not None]
    return [*network.node, *(edge.id for edge in network.edges), *modes]


def _routes_of(
    network: Network, condition: Connect | Supply
) -> list[tuple[Sequence[str], Sequence[str]]]:
    """Return pairs of sources and targets. Each target needs a route from one of the sources."""
    if isinstance(condition, Supply):
        return [(condition.sources, [condition.node])]
    nodes = condition.nodes
    if len(nodes) == 2 or any(node.rules for node in network.nodes):
        return [([source], nodes[at + 1 :]) for at, source in enumerate(nodes[:-1])]
    # Without turning rules two routes join into one, so fewer pairs imply all the others.
    if network.directed:
        return [([source], [target]) for source, target in pairwise(nodes)]
    return [(nodes[:1], nodes[1:])]


def _add_grid(graph: ArcGraph, condition: Degree | EnoughParts) -> range:
    """Add vertices that have a route from the first to the last if the condition is met.

    The condition wants some number of its options. A route goes through the options in order, and
    each vertex stands for how many it has taken and how many it has passed over.
    """
    options: Sequence[tuple[str, ...]]
    if isinstance(condition, Degree):
        options = condition.edges(graph.parts.network)
    else:
        options = [(part,) for part in condition.parts]
    wanted = condition.at_least
    width = len(options) - wanted + 1
    # With too few options the condition is never met, so the two vertices get no arc.
    if width < 1:
        return graph.add_vertices(2)
    grid = graph.add_vertices(wanted * width + 1)
    for taken in range(wanted):
        for passed in range(width):
            here = grid[taken * width + passed]
            graph.add_arc(here, min(here + width, grid[-1]), options[taken + passed])
            if passed + 1 < width:
                graph.add_arc(here, here + 1, ())
    return grid


class ConditionSolver:
    """A `PartSolver` for conditions.

    Each part of a witness carries its objective's weight, and as much again times the share of the
    routes that use it. Without that share, a detour over a part of the witness would not show.
    """

    fingerprint = CHEAP
    noise = ROUNDING

    def __init__(
        self, parts: PartIndex, losses: Sequence[LossColumn[Connect | Degree]], columns: int
    ) -> None:
        """Note the intact losses and flows. `_to_columns` maps conditions to their loss columns."""
        objectives = [loss.objective for loss in losses]
        self._conditions = Conditions(parts, objectives)
        self._weights = np.array([loss.weight for loss in losses])
        own_columns = [loss.column for loss in losses]
        self._to_columns = sparse(range(len(losses)), own_columns, 1, (len(losses), columns))
        self.intact: FloatArray = self._conditions.never_met.astype(float) @ self._to_columns
        carried = self._conditions.witnesses + self._conditions.routes
        self.intact_flows: FloatArray = self._weights @ carried
        self.looks_at = {part for one in objectives for part in parts_behind(parts.network, one)}

    def solve(self, down: Sparse, with_flows: bool) -> SolvedStates:
        """Return a loss of 1 for each newly broken condition and, if asked, the changes of flow."""
        if not with_flows:
            broken, effort = self._conditions.broken(down)
            return SolvedStates(broken @ self._to_columns, no_entries(*down.shape), effort)
        broken, (states, conditions, changes, more_routes), effort = self._conditions.witnessed(
            down
        )
        shape = down.shape[0], len(states)
        weighted = sparse(states, np.arange(len(states)), self._weights[conditions], shape)
        return SolvedStates(broken @ self._to_columns, weighted @ (changes + more_routes), effort)
