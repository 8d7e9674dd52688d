"""Solving a `served` objective that is limited by capacity, as one maximum flow.

The network gets a *pool* that feeds every source up to its size, and a *drain* that takes each
customer's demand. The demand served is the maximum flow from the pool to the drain.
"""

from dataclasses import replace
from math import fsum, inf

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.model.network import Network
from fortify.model.objective import Served
from fortify.model.parts import Edge, Node, Passages
from fortify.model.routes import RouteGraph
from fortify.reliability.losses.flow import TARGET, links_of
from fortify.reliability.states.fingerprints import CHEAP
from fortify.reliability.states.interface import SolvedStates, Sparse
from fortify.reliability.states.maximum_flow import MaximumFlow, passages
from fortify.reliability.states.parts import ROUNDING, LossColumn, PartIndex, sparse

# The added ids begin with a space, as those of a case never do.
_POOL = " pool"
_DRAIN = " drain"


class CapacitySolver:
    """A `PartSolver` for one `served` objective that is limited by capacity.

    With nothing failed, the customers nearest to a source are served first. In any other state, a
    shortfall stays with the customers whose flow was cut off.

    A `PartSolver` is told which parts are down, and returns how the losses and the flow through
    each part differ from the `intact` ones. It `looks_at` the parts that can change them.
    """

    fingerprint = CHEAP
    noise = ROUNDING

    def __init__(self, parts: PartIndex, loss: LossColumn[Served], columns: int) -> None:
        """Find the intact flow, and the matrices that turn changes of link flows into answers.

        `_losses` maps them to the objective's and its customers' columns. `_passes` maps them to
        the flow through each part, in units of weighted loss.
        """
        objective = loss.objective
        network = _with_pool_and_drain(parts.network, objective)
        links = links_of(RouteGraph(network).between([_POOL], _DRAIN))
        self._flow = flow = MaximumFlow(parts, links)
        self.looks_at = parts.named(np.unique(flow.needs.indices))

        # A link to the drain has its customer's demand as its capacity, in the links' own unit.
        arriving = [at for at, link in enumerate(links) if link.end == TARGET]
        number = {_drain_edge(name): at for at, name in enumerate(objective.shares)}
        customers = np.array([number[links[at].needs[0]] for at in arriving], np.int64)
        demands = np.array([float(links[at].capacity) for at in arriving])
        shares = np.array(list(objective.shares.values()))
        share_of_a_unit = shares[customers[0]] / demands[0] if arriving else 0.0
        shape = len(links), columns
        own_columns = loss.first_customer + customers
        of_customers = sparse(arriving, own_columns, -1 / demands, shape)
        of_all = sparse(arriving, [loss.column] * len(arriving), -share_of_a_unit, shape)
        self._losses = of_customers + of_all
        self._passes = passages(parts, flow.needs) * (loss.weight * share_of_a_unit)
        # A link to the drain is always full, and is no spare.
        self.room = flow.room_of_parts(arriving) * (loss.weight * share_of_a_unit or 1)

        unmet = np.ones(len(shares))
        unmet[customers] = 1 - flow.intact[arriving] / demands
        unmet[unmet <= ROUNDING] = 0
        self.intact: FloatArray = np.zeros(columns)
        self.intact[loss.column] = min(unmet @ shares, 1)
        self.intact[loss.first_customer : loss.first_customer + len(shares)] = unmet
        self.intact_flows: FloatArray = np.asarray(flow.intact @ self._passes)

    def solve(self, down: Sparse, with_flows: bool) -> SolvedStates:
        # Both the `losses` and the `flows` of this answer are still changes of flow, by link.
        solved = self._flow.solve(down, with_flows)
        return SolvedStates(
            solved.losses @ self._losses, solved.flows @ self._passes, solved.effort
        )


def _drain_edge(customer: str) -> str:
    return f"{_DRAIN} {customer}"


def _with_pool_and_drain(network: Network, objective: Served) -> Network:
    """Add the pool and the drain, and give every edge a finite capacity.

    A source's capacity moves to its edge from the pool, so that it limits only what it puts in.
    """
    demands = [demand for _, demand in objective.demands]
    ample = float(f"{2 * fsum(demands):.1e}")  # A round number keeps the common unit large.

    def finite(capacity: float | None) -> float:
        return ample if capacity in (None, inf) else capacity

    edges = [replace(edge, capacity=finite(edge.rating)) for edge in network.edges]
    nodes = dict(network.node)
    for name in objective.sources:
        source = nodes[name]
        feed = Edge(f"{_POOL} {name}", _POOL, name, True, capacity=finite(source.capacity))
        edges.append(replace(feed, modes=source.modes))
        modes = tuple(replace(mode, capacity=None) for mode in source.modes)
        nodes[name] = replace(source, capacity=None, modes=modes)
    edges += [
        Edge(_drain_edge(name), name, _DRAIN, True, capacity=demand)
        for name, demand in objective.demands
    ]
    joined = Network((*nodes.values(), Node(_POOL), Node(_DRAIN)), tuple(edges))
    return replace(joined, nodes=tuple(_open_to_ends(node, joined) for node in joined.nodes))


def _open_to_ends(node: Node, network: Network) -> Node:
    """Let flow pass a node's turning rules on its way from the pool or to the drain.

    A node's `passages` are the pairs of edges that a route may pass between. None allows all.
    """
    if not node.rules:
        return node
    edges = network.edges_at[node.id]
    added = [edge for edge in edges if edge.start == _POOL or edge.end == _DRAIN]
    pairs = {frozenset((one.id, other.id)) for one in added for other in edges if other is not one}

    def opened(allowed: Passages | None) -> Passages | None:
        return None if allowed is None else allowed | pairs

    modes = tuple(replace(mode, passages=opened(mode.passages)) for mode in node.modes)
    return replace(node, passages=opened(node.passages), modes=modes)
