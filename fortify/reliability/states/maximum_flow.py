"""Solving maximum flows, starting in each state from the flow of the intact network.

The flow of a closed link is rerouted along shortest augmenting paths, and what finds no path is
withdrawn. The loops are in native/maximum_flow.c.
"""

from collections.abc import Sequence

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.model.objective import Flow
from fortify.model.routes import RouteGraph
from fortify.native import state_loops as loops
from fortify.reliability.losses.flow import SOURCE, TARGET, FlowLink, links_of
from fortify.reliability.states.fingerprints import CHEAP
from fortify.reliability.states.interface import SolvedStates, Sparse
from fortify.reliability.states.parts import (
    ROUNDING,
    LossColumn,
    PartIndex,
    diagonal,
    entry_rows,
    index_lists,
    solve_in_c,
    sparse,
)


class MaximumFlow:
    """The maximum flow from `SOURCE` to `TARGET` over some links, in any states.

    Several sources are links from `SOURCE` with their sizes as capacities, and customers are links
    to `TARGET` with their demands. Where not all demand can be met, a shortfall stays with the
    customers whose flow was cut off. `intact` has the flow on each link in the intact network, and
    `needs` the (links, parts) flags of what each link needs.
    """

    def __init__(self, parts: PartIndex, links: Sequence[FlowLink]) -> None:
        """Build the residual network for C, and find the intact flow.

        Link i has the forward arc 2i and the reverse arc 2i + 1. `head` is where an arc leads, and
        `room` how much more it can take. The room of a reverse arc is therefore its link's flow.
        """
        self.needs = parts.flags(link.needs for link in links)
        vertex = {SOURCE: loops.FLOW_SOURCE, TARGET: loops.FLOW_SINK}
        ends = [joint for link in links for joint in (link.end, link.start)]
        head = np.array([vertex.setdefault(joint, len(vertex)) for joint in ends], np.int32)
        room = np.zeros(len(head))
        room[::2] = [
            float(link.capacity) if parts.always_down.isdisjoint(link.needs) else 0.0
            for link in links
        ]
        # Reverse arcs come first, so that flow is cancelled before any is sent the other way.
        arcs = np.arange(len(head), dtype=np.int32)
        tail = head[arcs ^ 1]
        order = np.lexsort((arcs % 2 == 0, tail))
        first = np.searchsorted(tail[order], np.arange(len(vertex) + 1)).astype(np.int32)
        self._network = loops.ResidualNetwork(
            links=len(links),
            head=head,
            room=room,
            leaving=loops.IndexLists(count=len(vertex), first=first, items=arcs[order]),
            closes=index_lists(self.needs.T.tocsr()),
        )
        loops.maximise_flow(self._network, self._scratch())
        self.intact: FloatArray = room[1::2]
        self._room = room[::2]

    def room_of_parts(self, ignored: Sequence[int] = ()) -> FloatArray:
        """For each part, the least room on the links that need it, except the `ignored` links."""
        of_links = self._room.copy()
        of_links[list(ignored)] = np.inf
        room = np.full(self.needs.shape[1], np.inf)
        np.minimum.at(room, self.needs.indices, of_links[entry_rows(self.needs)])
        return room

    def solve(self, down: Sparse, with_flows: bool) -> SolvedStates:
        """Return the change in each link's flow: as `losses` for the links to `TARGET` only."""
        network = self._network
        return solve_in_c(
            lambda queue: loops.solve_flows(network, queue, self._scratch()),
            down,
            with_flows,
            network.links,
            network.links,
        )

    def _scratch(self) -> IntArray:
        return np.zeros(loops.flow_scratch_words(self._network), np.int64)


class FlowSolver:
    """A `PartSolver` for one `flow` objective, scaled from the intact to the ruined network.

    A flow that no failure changes has the loss 0, or 1 if there is no flow at all.
    """

    fingerprint = CHEAP
    noise = ROUNDING

    def __init__(
        self, parts: PartIndex, graph: RouteGraph, loss: LossColumn[Flow], columns: int
    ) -> None:
        """Find the intact flow, and the part of it that is `_at_stake` if every component fails.

        `_fall` maps changes of the links' flows to the fall in what arrives, in the objective's
        column. `_passes` maps them to the flow through each part.
        """
        links = links_of(graph.between([loss.objective.source], loss.objective.target))
        self._flow = flow = MaximumFlow(parts, links)
        arriving = np.flatnonzero([link.end == TARGET for link in links])
        self._at_stake = -float(flow.solve(parts.flags([parts.ruined]), False).losses.sum())
        self._fall = sparse(arriving, [loss.column] * len(arriving), -1, (len(links), columns))
        self._weight = loss.weight
        self._passes = passages(parts, flow.needs)
        self.intact: FloatArray = np.zeros(columns)
        self.intact[loss.column] = not flow.intact[arriving].any()
        # If nothing is at stake, dividing by infinity makes every change 0.
        if self._at_stake <= ROUNDING * flow.intact[arriving].sum():
            self._at_stake = np.inf
        passing = np.asarray(flow.intact @ self._passes)
        self.intact_flows: FloatArray = passing * self._weight / self._at_stake
        scale = self._weight / self._at_stake
        self.room = flow.room_of_parts() * scale if scale else np.full(len(passing), np.inf)
        self.looks_at = parts.named(np.unique(flow.needs.indices))

    def solve(self, down: Sparse, with_flows: bool) -> SolvedStates:
        """Return how each state's loss and flows by part differ from the intact ones."""
        solved = self._flow.solve(down, with_flows)
        # Whole units are added up before they are scaled, so that they cancel exactly.
        losses, flows = solved.losses @ self._fall, solved.flows @ self._passes
        losses.data /= self._at_stake
        flows.data = flows.data * self._weight / self._at_stake
        return SolvedStates(losses, flows, solved.effort)


def passages(parts: PartIndex, needs: Sparse) -> Sparse:
    """Return (links, parts): how much of a link's flow counts as flow through each part.

    Flow through a node is on a link that enters it and on one that leaves it, so each counts half.
    """
    nodes = parts.network.node
    share = np.array([0.5 if name in nodes else 1.0 for name in parts.names])
    return needs @ diagonal(share)
