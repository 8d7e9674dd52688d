"""The `PartSolver` for a `served` objective that is limited by power flow.

Such a solver is told which parts are down in each state. It returns how the losses, and the flow
through each part, differ from the `intact` ones. A *dispatch* is the output of each source, the
demand shed by each customer, and each branch's flow.
"""

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.model.errors import CaseError, Finding
from fortify.model.objective import Served
from fortify.reliability.states.fingerprints import fingerprint_of
from fortify.reliability.states.interface import SolvedStates, Sparse
from fortify.reliability.states.parts import (
    LossColumn,
    PartIndex,
    RowEntries,
    from_rows,
    no_entries,
)
from fortify.reliability.states.power.factors import DistributionFactors
from fortify.reliability.states.power.grid import TOLERANCE, Dispatch, Grid, sums_by
from fortify.reliability.states.power.shedding import HIGHS_VERSION, LoadShedding

_NOISE = 1e-10
"""A smaller difference between shares of the demand is put down to the numerical solves."""
_DECIMALS = 12
"""Shares are rounded to so many decimals, so that twin branches tie exactly."""
_MOST_FLOWS = 100
"""An outage changes every flow of a meshed grid a little, so only the largest changes are kept."""
_REPORTING_EFFORT, _REPORTING_BRANCH_EFFORT = 40, 0.02
"""The microseconds for turning a dispatch into an answer, and those for each branch."""


class PowerFlowSolver:
    """Finds the least shedding in each state: by distribution factors if they can show it.

    A state without a feasible dispatch is `unsolved`, and loses all the demand.
    """

    noise = _NOISE

    def __init__(self, parts: PartIndex, loss: LossColumn[Served], columns: int) -> None:
        """Solve the intact grid, and raise CaseError if it has no feasible dispatch.

        `_columns` are the loss columns of the objective and its customers. `_parts` numbers the
        parts that can affect the grid, and `_places` finds each among the branches and then the
        buses.
        """
        self._grid = grid = Grid(parts, loss.objective)
        self._shedding = LoadShedding(grid)
        if (intact := self._shedding.intact) is None:
            message = (
                f"objective '{loss.objective.id}' has no power flow within the capacities, even "
                "with nothing failed and all demand shed. Check the phase shifts, and that each "
                "reactance is in radians for each unit of flow."
            )
            raise CaseError([Finding(message)])
        self._factors = DistributionFactors(grid, intact)
        self._blackout = Dispatch(0 * intact.output, grid.demands, 0 * intact.flows)
        self.looks_at = grid.looks_at
        self.fingerprint = fingerprint_of(HIGHS_VERSION, sorted(self.looks_at))

        self._columns = np.append(loss.column, loss.first_customer + np.arange(len(grid.demands)))
        self._intact_losses = self._losses(intact)
        self.intact: FloatArray = np.zeros(columns)
        self.intact[self._columns] = self._intact_losses

        # A mode is credited with the flow of the part that it belongs to.
        place = {name: at for at, name in enumerate([*grid.branches, *grid.buses])}
        carriers = sorted(self.looks_at)
        self._parts = np.array([parts.number[name] for name in carriers], np.int64)
        owners = (parts.network.owner.get(name, name) for name in carriers)
        self._places = np.array([place[owner] for owner in owners], np.int64)
        self._weight = loss.weight / grid.demands.sum()
        self._intact_flows = self._flows(intact)
        self.intact_flows: FloatArray = np.zeros(len(parts.names))
        self.intact_flows[self._parts] = self._intact_flows

    def solve(self, down: Sparse, with_flows: bool) -> SolvedStates:
        """Solve each row of (states, parts) flags, by the linear programme if the factors fail."""
        grid = self._grid
        losses, flows, unsolved = [], [], []
        efforts = np.zeros(down.shape[0], np.int64)
        for state in range(down.shape[0]):
            limits = grid.limits(down.indices[down.indptr[state] : down.indptr[state + 1]].tolist())
            dispatch, effort = self._factors.dispatch(limits)
            if dispatch is None:
                dispatch, further_effort = self._shedding.dispatch(limits)
                effort += further_effort
            if dispatch is None:
                unsolved.append(state)
                dispatch = self._blackout
            rises = self._losses(dispatch) - self._intact_losses
            risen = np.flatnonzero(abs(rises) > _NOISE)
            losses.append(RowEntries(self._columns[risen], rises[risen]))
            if with_flows:
                flows.append(self._largest_changes(dispatch))
            reporting = _REPORTING_EFFORT + _REPORTING_BRANCH_EFFORT * len(grid.branches)
            efforts[state] = effort + reporting
        return SolvedStates(
            from_rows(losses, len(self.intact)),
            from_rows(flows, down.shape[1]) if with_flows else no_entries(*down.shape),
            float(efforts.sum()),
            tuple(unsolved),
            efforts,
        )

    def _losses(self, dispatch: Dispatch) -> FloatArray:
        """Return the share shed of the whole demand, followed by that of each customer's own."""
        demands = self._grid.demands
        shed = np.where(dispatch.shed > TOLERANCE * np.minimum(demands, 1), dispatch.shed, 0)
        return np.append(shed.sum() / demands.sum(), shed / demands).round(_DECIMALS)

    def _flows(self, dispatch: Dispatch) -> FloatArray:
        """Return the weighted flow through each part that is looked at."""
        grid = self._grid
        sizes = abs(dispatch.flows)
        # The flow through a bus is all that enters it, from branches or from its own source.
        entered = np.where(dispatch.flows > 0, grid.ends, grid.starts)
        through = sums_by(entered, sizes, len(grid.buses))
        through[grid.source_buses] += dispatch.output
        return np.asarray(np.concatenate([sizes, through])[self._places] * self._weight)

    def _largest_changes(self, dispatch: Dispatch) -> RowEntries:
        """Return the parts whose flows differ most from the intact ones, and by how much."""
        changes = self._flows(dispatch) - self._intact_flows
        changed = np.flatnonzero(abs(changes) > _NOISE)
        if len(changed) > _MOST_FLOWS:
            largest = np.argpartition(-abs(changes[changed]), _MOST_FLOWS)[:_MOST_FLOWS]
            changed = changed[np.sort(largest)]
        return RowEntries(self._parts[changed], changes[changed])
