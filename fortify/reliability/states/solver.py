"""One solver for the states of a network, put together from a solver for each kind of objective.

A *state* is a set of failed components. A *part* is anything that can be down, by its own failure
or through a dependency. A solver returns how each *column* of losses, and the *flow* of service
through each component, differ from the intact network. The *ruined* network has every component
failed. A *fingerprint* is the key under which costly answers are kept between runs.
"""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.model.errors import CaseError, Finding
from fortify.model.network import Network
from fortify.model.objective import (
    Connect,
    Custom,
    Degree,
    Flow,
    Objective,
    OutageTable,
    Served,
    Travel,
)
from fortify.model.routes import RouteGraph
from fortify.reliability.losses.custom import UserFunction
from fortify.reliability.states.capacity import CapacitySolver
from fortify.reliability.states.conditions import ConditionSolver, parts_behind
from fortify.reliability.states.dependencies import Cascade, need_of, settled_parts
from fortify.reliability.states.fingerprints import CHEAP, fingerprint_of
from fortify.reliability.states.interface import SolvedStates, Sparse, StateSolver
from fortify.reliability.states.maximum_flow import FlowSolver
from fortify.reliability.states.outage_table import TableSolver
from fortify.reliability.states.parts import (
    LossColumn,
    PartIndex,
    PartSolver,
    as_flags,
    no_entries,
    renumbered,
    sparse,
)
from fortify.reliability.states.trips import TripSolver

_PERTURBATION = 0.01
"""Equal weights are moved apart by up to this share, so that their flows do not cancel."""
_FUNCTION_NOISE = 1e-12
"""Utilities that differ by less than this share of the largest are equal but for rounding."""
_EFFORT_PER_CALL = 10.0
"""The microseconds that a call of a user's function is taken to cost."""


def state_solver(
    network: Network, objectives: Sequence[Objective], weights: FloatArray | None = None
) -> StateSolver:
    """Return a solver for all the objectives together.

    The flows of the objectives are summed by their positive `weights`, which by default are equal
    and add up to about 1. Raises CaseError if an objective cannot be computed for this network.
    """
    _check(network, [one for one in objectives if not isinstance(one, Travel)])
    solver = NetworkSolver(network, tuple(objectives), weights)
    # Checking a trip takes a search in Python, and only one that is lost already can be faulty.
    _check(network, [one for one, loss in zip(objectives, solver.intact, strict=False) if loss])
    return solver


def _check(network: Network, objectives: Sequence[Objective]) -> None:
    """Raise CaseError for the first objective that cannot be computed for this network."""
    for objective in objectives:
        if fault := objective.fault(network):
            raise CaseError([Finding(f"objective '{objective.id}' {fault}")])


class NetworkSolver:
    """The `StateSolver` of a network. It is pickled as its arguments, and built again from them.

    `intact_flows` has the flow of each component when nothing has failed.
    """

    def __init__(
        self, network: Network, objectives: tuple[Objective, ...], weights: FloatArray | None
    ) -> None:
        """Build the solvers of the objectives, and keep the components that can affect any.

        `_cascade` works out what dependencies bring down. `_part_of` and `_component_of` convert
        between the numbers of components and of parts. `_direct_flows` are the intact flows by
        part, before the flow that relies on a part through dependencies is added.
        """
        self._arguments = network, objectives, weights
        parts = PartIndex(network, ruined=frozenset(network.components))
        self._cascade: Cascade | None = None
        if network.dependencies_of:
            parts, self._cascade = settled_parts(parts)
        losses, self.weights = _loss_columns(objectives, weights)
        self._solvers = solvers = _part_solvers(parts, losses, len(self.weights))

        looked_at = {part for solver in solvers for part in solver.looks_at}
        if self._cascade:
            looked_at = self._cascade.behind(looked_at)
        self.components = tuple(name for name in network.components if name in looked_at)
        self._part_of = np.array([parts.number[name] for name in self.components], np.int64)
        self._component_of = np.full(len(parts.names), -1)
        self._component_of[self._part_of] = np.arange(len(self.components))

        self.intact: FloatArray = reduce(add, (solver.intact for solver in solvers))
        self.noise = max(solver.noise for solver in solvers)
        flows = [solver.intact_flows for solver in solvers if solver.intact_flows is not None]
        self.has_flows = len(flows) == len(solvers)
        self.room: FloatArray = _room(parts, solvers)[self._part_of]
        self._direct_flows: FloatArray = reduce(add, flows, np.zeros(len(parts.names)))
        self._fingerprints = [solver.fingerprint for solver in solvers]
        # A cheap solver's fingerprint is empty, and None means that its answers cannot be keyed.
        self._can_be_kept = any(self._fingerprints) and None not in self._fingerprints

    def __reduce__(self) -> tuple[Any, ...]:
        network, objectives, weights = self._arguments
        # A fresh copy of the network leaves out the lookup tables that it has cached.
        return NetworkSolver, (replace(network), objectives, weights)

    @cached_property
    def fingerprint(self) -> str | None:
        """There is one if some part solver is costly, and none has answers that cannot be keyed."""
        if not self._can_be_kept:
            return None
        network, objectives, _ = self._arguments
        # Cheap solvers and dependencies take their scales and their routes from what can fail.
        can_fail = tuple(network.components) if self._cascade or CHEAP in self._fingerprints else ()
        cascades = [dependency.can_happen for dependency in network.dependencies]
        return fingerprint_of(
            network, objectives, self.weights, self._fingerprints, can_fail, cascades
        )

    @property
    def intact_flows(self) -> FloatArray:
        direct = self._direct_flows
        return (self._cascade.intact_flows(direct) if self._cascade else direct)[self._part_of]

    def solve(self, failed: Sparse, with_flows: bool) -> SolvedStates:
        """Solve rows of (states, components) flags: apply the dependencies, then each solver."""
        with_flows = with_flows and self.has_flows
        down = renumbered(as_flags(failed), self._part_of, len(self._component_of))
        effort = 0.0
        if self._cascade:
            down, effort = self._cascade.settle(down)
        answers = [solver.solve(down, with_flows) for solver in self._solvers]
        effort += sum(answer.effort for answer in answers)
        losses = reduce(add, (answer.losses for answer in answers))
        flows = reduce(add, (answer.flows for answer in answers))
        if self._cascade and with_flows:
            flows, work = self._cascade.flows(down, self._direct_flows, flows)
            effort += work
        flows = renumbered(flows, self._component_of, len(self.components))
        for matrix in (losses, flows):
            matrix.eliminate_zeros()
            matrix.sort_indices()
        unsolved = sorted({row for answer in answers for row in answer.unsolved})
        if not self._can_be_kept:
            return SolvedStates(losses, flows, effort, tuple(unsolved))
        efforts = self._costly_efforts(answers)
        return SolvedStates(losses, flows, float(efforts.sum()), tuple(unsolved), efforts)

    def _costly_efforts(self, answers: Sequence[SolvedStates]) -> IntArray:
        """Each state's effort in the costly solvers, beside which the rest is negligible."""
        efforts = np.zeros(answers[0].losses.shape[0], np.int64)
        for fingerprint, answer in zip(self._fingerprints, answers, strict=True):
            if fingerprint != CHEAP:
                assert answer.efforts is not None, "a solver with a fingerprint must give efforts"
                efforts += answer.efforts
        return efforts


def _loss_columns(
    objectives: Sequence[Objective], weights: FloatArray | None
) -> tuple[list[LossColumn[Objective]], FloatArray]:
    """Give each objective its columns, and return the weight of every column too."""
    given = [1 / len(objectives)] * len(objectives) if weights is None else weights.tolist()
    repeats = Counter(given)
    rng = random.Random(0)
    column_weights = [
        weight * (1 + _PERTURBATION * (rng.random() - 0.5)) if repeats[weight] > 1 else weight
        for weight in given
    ]
    losses = []
    for column, objective in enumerate(objectives):
        weight = column_weights[column]
        losses.append(LossColumn(objective, column, weight, len(column_weights)))
        if isinstance(objective, Served):
            column_weights += [weight * share for share in objective.shares.values()]
    return losses, np.array(column_weights, np.float64)


def _room(parts: PartIndex, solvers: Sequence[PartSolver]) -> FloatArray:
    """Return `StateSolver.room` by part. A condition takes a part whole, so that has no room."""
    room = np.full(len(parts.names), np.inf)
    whole: set[str] = set()
    for solver in solvers:
        if isinstance(solver, FlowSolver | CapacitySolver):
            room = np.minimum(room, solver.room)
        elif isinstance(solver, ConditionSolver):
            whole |= solver.looks_at
    for dependency in parts.network.dependencies:
        if dependency.at_least > 1 or _is_condition(dependency.needs):
            whole.update(parts_behind(parts.network, need_of(dependency)))
    room[parts.flags([whole]).indices] = 0
    return room


def _is_condition(wanted: object) -> bool:
    """Whether an objective or a need takes several routes or edges at once, and not just one."""
    return isinstance(wanted, Degree) or (isinstance(wanted, Connect) and len(wanted.nodes) > 2)


def _part_solvers(
    parts: PartIndex, losses: Sequence[LossColumn[Any]], columns: int
) -> list[PartSolver]:
    """Share the objectives out among the solvers for their kinds."""
    solvers: list[PartSolver] = []
    trips, conditions, flows = [], [], []
    for loss in losses:
        match loss.objective:
            case Custom():
                solvers.append(FunctionSolver(parts, loss, columns))
            case Served(limited_by="capacity"):
                solvers.append(CapacitySolver(parts, loss, columns))
            case Served(limited_by="power-flow"):
                from fortify.reliability.states.power.solver import PowerFlowSolver

                solvers.append(PowerFlowSolver(parts, loss, columns))
            case Served(limited_by="pressure"):
                from fortify.reliability.states.pressure import PressureSolver

                solvers.append(PressureSolver(parts, loss, columns))
            case OutageTable():
                solvers.append(TableSolver(parts, loss, columns))
            case Flow():
                flows.append(loss)
            case objective if _is_condition(objective):
                conditions.append(loss)
            case _:
                trips.append(loss)
    if trips:
        solvers.append(TripSolver(parts, trips, columns))
    if conditions:
        solvers.append(ConditionSolver(parts, conditions, columns))
    if flows:
        graph = RouteGraph(parts.network)
        solvers += [FlowSolver(parts, graph, loss, columns) for loss in flows]
    return solvers


class FunctionSolver:
    """A `PartSolver` for a `Custom` objective, which calls the function once for each state.

    The loss is the fall from the intact utility, divided by the size of the difference between the
    intact and the ruined network. A function that is not monotone may thus lose more than 1 or less
    than 0. If those two utilities are equal, the fall is divided by the size of the intact utility,
    or by 1 if that is 0. In that last case the intact network has the loss 1, as it has no service.
    """

    intact_flows = None
    fingerprint = None

    def __init__(self, parts: PartIndex, loss: LossColumn[Custom], columns: int) -> None:
        """Call the function for the intact and the ruined network, to set the loss's scale."""
        self._function = UserFunction(parts.network, loss.objective)
        self._parts, self._column = parts, loss.column
        self.looks_at = frozenset(self._function.components)
        self._always_down = parts.always_down & self.looks_at
        varying = self.looks_at - parts.always_down
        self._varies = np.array([name in varying for name in parts.names], bool)
        self._known: dict[bytes, float] = {}
        best, worst = self._utilities(parts.flags([(), parts.ruined])).tolist()
        size = max(abs(best), abs(worst))
        self._best, self._scale = best, abs(best - worst)
        self.intact: FloatArray = np.zeros(columns)
        if self._scale <= _FUNCTION_NOISE * size:
            self._scale = abs(best) or 1.0
            self.intact[loss.column] = not best
        self.noise: float = _FUNCTION_NOISE * max(size / self._scale, 1)

    def solve(self, down: Sparse, with_flows: bool) -> SolvedStates:
        states = down.shape[0]
        rises = (self._best - self._utilities(down)) / self._scale
        shape = states, len(self.intact)
        losses = sparse(np.arange(states), np.full(states, self._column), rises, shape)
        return SolvedStates(losses, no_entries(*down.shape), _EFFORT_PER_CALL * states)

    def _utilities(self, down: Sparse) -> FloatArray:
        """Return each state's utility. States that look alike to the function share one call."""
        utilities = np.empty(down.shape[0])
        for state in range(down.shape[0]):
            numbers = down.indices[down.indptr[state] : down.indptr[state + 1]]
            numbers = np.sort(numbers[self._varies[numbers]]).astype(np.int32)
            key = numbers.tobytes()
            if key not in self._known:
                failed = self._always_down | self._parts.named(numbers.tolist())
                self._known[key] = self._function.value(failed)
            utilities[state] = self._known[key]
        return utilities
