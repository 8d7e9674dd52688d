"""The demand that the water pressure delivers in given states, by EPANET's hydraulics."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fortify.hydraulics.matching import MatchedModel
from fortify.hydraulics.simulation import Delivery
from fortify.model.arrays import FloatArray
from fortify.model.objective import Served
from fortify.reliability.states.fingerprints import fingerprint_of
from fortify.reliability.states.interface import SolvedStates, Sparse
from fortify.reliability.states.parts import (
    LossColumn,
    PartIndex,
    RowEntries,
    from_rows,
    no_entries,
    sparse,
)

_NOISE = 1e-7
"""Losses that differ by less than this are equal as far as EPANET can tell."""
_LEAST_SHORTFALL = 1e-4
"""A smaller share of a customer's demand is within the tolerance of EPANET's solver."""
_LEAST_FLOW_CHANGE = 1e-3
"""A flow counts as unchanged unless it changes by this share of itself, or of the whole demand."""
_LEAST_FLOW = 1e-6
"""A smaller share of the whole demand is only the trickle that EPANET lets through closed links."""
_REMEMBERED_STATES = 2048
"""So many answers are kept, as all the breaks between the same valves close the same links."""


class _Answer(NamedTuple):
    """One state's row of losses and row of flows, as changes from the intact network."""

    losses: RowEntries
    flows: RowEntries
    effort: int
    converged: bool


class PressureSolver:
    """A `PartSolver` for a `served` objective that is limited by pressure.

    The model decides what share of its demand each customer lacks. The objective's own demands
    weigh those shares. The flow through a link is its mean absolute flow during the outage.

    A `PartSolver` is told which parts are down in each state. It returns how the losses, and the
    flow through each part, differ from the `intact` ones. It `looks_at` the parts that can change
    them.
    """

    noise = _NOISE

    def __init__(self, parts: PartIndex, loss: LossColumn[Served], columns: int) -> None:
        """Match the network to the EPANET model, and note the intact shortfalls and flows.

        `model.nodes` and `model.links` map the case's ids to the model's numbers. Parts that are
        `always_down`, because a dependency of theirs never holds, are closed in the intact state
        too.
        """
        self._parts, self._loss, self._columns = parts, loss, columns
        self._model = model = MatchedModel(parts.network, loss.objective)
        self.looks_at = frozenset({*model.nodes, *model.links})
        self._customers = [model.nodes[name] for name in loss.objective.shares]
        self._shares = np.array(list(loss.objective.shares.values()))
        self._through = self._flow_through_parts()
        self._answer = lru_cache(_REMEMBERED_STATES)(self._solved)

        always_down = parts.always_down & self.looks_at
        intact = self._simulate(always_down) if always_down else model.simulator.intact
        self._intact_shortfalls = self._shortfalls(intact)
        self.intact = self._losses(self._intact_shortfalls)
        self.intact_flows: FloatArray = np.asarray(self._through @ intact.flow)
        self.fingerprint = fingerprint_of(loss.objective.hydraulics, model.simulator.version)

    def solve(self, down: Sparse, with_flows: bool) -> SolvedStates:
        """Solve each row of (states, parts) flags. Rows that do not converge are `unsolved`."""
        states = down.shape[0]
        rows = (down.indices[down.indptr[row] : down.indptr[row + 1]] for row in range(states))
        answers = [self._answer(self._parts.named(row) & self.looks_at) for row in rows]
        efforts = np.array([answer.effort for answer in answers], np.int64)
        losses = from_rows([answer.losses for answer in answers], self._columns)
        flows = no_entries(*down.shape)
        if with_flows:
            flows = from_rows([answer.flows for answer in answers], down.shape[1])
        unsolved = tuple(row for row, answer in enumerate(answers) if not answer.converged)
        return SolvedStates(losses, flows, float(efforts.sum()), unsolved, efforts)

    def _solved(self, down: frozenset[str]) -> _Answer:
        """Simulate one state, and return its changes without those within EPANET's tolerance."""
        if down <= self._parts.always_down:
            return _Answer(_nonzero(0 * self.intact), _nonzero(0 * self.intact_flows), 1, True)
        delivery = self._simulate((down | self._parts.always_down) & self.looks_at)
        rises = self._shortfalls(delivery) - self._intact_shortfalls
        rises[abs(rises) < _LEAST_SHORTFALL] = 0
        changes = self._through @ delivery.flow - self.intact_flows
        weight = self._loss.weight
        least = _LEAST_FLOW_CHANGE * np.minimum(self.intact_flows, weight) + _LEAST_FLOW * weight
        changes[abs(changes) < least] = 0
        effort = round(delivery.effort)
        return _Answer(_nonzero(self._losses(rises)), _nonzero(changes), effort, delivery.converged)

    def _simulate(self, down: frozenset[str]) -> Delivery:
        """Run the model with the links and nodes of these ids out of service."""
        model = self._model
        links = [model.links[name] for name in down if name in model.links]
        nodes = [model.nodes[name] for name in down if name in model.nodes]
        return model.simulator.simulate(links, nodes)

    def _shortfalls(self, delivery: Delivery) -> FloatArray:
        """Return the share of demand that each customer lacks, snapped to 0 or 1 if near them."""
        shortfalls = delivery.shortfall[self._customers]
        shortfalls[shortfalls < _LEAST_SHORTFALL] = 0
        shortfalls[shortfalls > 1 - _LEAST_SHORTFALL] = 1
        return shortfalls

    def _losses(self, shortfalls: FloatArray) -> FloatArray:
        """Put the customers' shortfalls into their columns, and their mean into the objective's."""
        losses, first = np.zeros(self._columns), self._loss.first_customer
        losses[self._loss.column] = (self._shares * shortfalls).sum()
        losses[first : first + len(shortfalls)] = shortfalls
        return losses

    def _flow_through_parts(self) -> Sparse:
        """The (parts, links) matrix that turns the links' flows into weighted shares of demand.

        A node gets half of the flow in its links, as water both enters and leaves it.
        """
        model, number = self._model, self._parts.number
        part_of_node = {node: number[name] for name, node in model.nodes.items() if name in number}
        entries = [
            (number[name], link, 1.0) for name, link in model.links.items() if name in number
        ]
        for link, ends in enumerate(model.simulator.ends.tolist()):
            entries += [(part_of_node[node], link, 0.5) for node in ends if node in part_of_node]
        rows, links, shares = np.reshape(entries, (-1, 3)).T
        scale = self._loss.weight / (model.simulator.intact.asked.sum() or 1)
        return sparse(rows, links, scale * shares, (len(number), len(model.simulator.links)))


def _nonzero(values: FloatArray) -> RowEntries:
    columns = np.flatnonzero(values)
    return RowEntries(columns, values[columns])
