"""One objective's loss in the states that arise during repairs, from the solver of states.

A *state* says which of the failed components are still broken, and which of the dependencies' own
events have happened. Nothing else fails.

The planning assumes that no repair raises the loss. That holds for routes and capacities. Under a
power flow or hydraulics, a repaired component is left switched off while that serves more.
"""

from collections.abc import Collection
from itertools import compress

import numpy as np
from scipy.sparse import csr_array

from fortify.model.arrays import BoolArray, FloatArray
from fortify.model.errors import CaseError, Finding, LimitError
from fortify.model.network import Network
from fortify.model.objective import Custom, Objective, Served
from fortify.model.routes import RouteGraph
from fortify.reliability.estimation.batch_solver import BatchSolver, every_state
from fortify.reliability.interface import Tick
from fortify.reliability.losses.objectives import define_loss
from fortify.reliability.states.interface import Sparse, solve_here
from fortify.reliability.states.solver import state_solver

_MOST_COMPONENTS = 12
"""Finding what to leave switched off takes a solve for every subset of so many components."""
_MOST_TABULATED = 13
"""With so few variables, solving each state once is quicker than the search's many small calls."""
_MOST_EVENTS = 6
"""Without a diagram, each state is solved for every outcome of so many dependencies' own events."""
_ANSWERS_AT_ONCE = 1 << 22
"""The most states times columns of losses to hold at once, which limits the memory."""


class SolvedLoss:
    """An objective's loss while some of the `failed` components are broken.

    `components` are those of them on which the loss may depend, and `events` are the dependencies'
    own events on which it may. A state has a flag for each of the `variables`, which are both.
    Raises CaseError if there are too many of them, and LimitError if a state cannot be solved.
    """

    def __init__(
        self,
        network: Network,
        graph: RouteGraph,
        objective: Objective,
        failed: Collection[str],
        tick: Tick,
    ) -> None:
        self.objective = objective
        self._solver = solver = state_solver(network, [objective])
        self._batches = BatchSolver(solver, solve_here)
        varying = {*failed, *(dependency.id for dependency in network.dependencies)}
        if not objective.why_not_compiled:
            # The definition leaves out what lies on no route, which the solver does not.
            varying.intersection_update(define_loss(network, graph, objective).components(network))
        self._columns = np.flatnonzero([component in varying for component in solver.components])
        self.variables = [solver.components[at] for at in self._columns]
        self.components = [name for name in self.variables if name in failed]
        self.events = [name for name in self.variables if name not in failed]
        # `_table`, if made, has the loss in every state. A repair may raise the loss of an
        # objective that has no diagram, unless it is limited only by capacity, so it needs
        # switching.
        self._table: FloatArray | None = None
        if objective.why_not_compiled:
            self._check_events()
            if not (isinstance(objective, Served) and objective.limited_by == "capacity"):
                self._table = self._with_switching(tick)
        elif len(self.variables) <= _MOST_TABULATED:
            self._table = self.losses(_every_state(len(self.variables)), tick)

    def losses(self, states: BoolArray, tick: Tick) -> FloatArray:
        """Return the loss in each state, given (states, variables) flags.

        A `Custom` objective is the user's own function, so it is checked for being monotone.
        """
        if self._table is not None:
            return self._table[states @ (1 << np.arange(len(self.variables)))]
        losses = self._solve(states, [0], tick)[:, 0]
        if isinstance(self.objective, Custom):
            self._check_monotone(states, losses)
        return losses

    def lost_customers(self, states: BoolArray, customers: list[int], tick: Tick) -> BoolArray:
        """Return (states, customers) flags of which customers of a `served` objective get nothing.

        The customers are given by their places among the objective's shares.
        """
        return self._solve(states, [1 + at for at in customers], tick) >= 1

    def _solve(self, states: BoolArray, columns: list[int], tick: Tick) -> FloatArray:
        """Return the (states, columns) losses, for some of the solver's columns."""
        solver = self._solver
        rises = np.empty((len(states), len(columns)))
        at_once = max(1, _ANSWERS_AT_ONCE // len(solver.intact))
        for start in range(0, len(rises), at_once):
            rows = slice(start, start + at_once)
            solved = self._batches.solve(self._for_solver(states[rows]), False, tick)
            rises[rows] = solved.losses.toarray()[:, columns]
        if unsolved := self._batches.unsolved:
            state = " + ".join(solver.components[at] for at in min(unsolved, key=len))
            raise LimitError(
                f"objective '{self.objective.id}' has no solution while {state} is out"
            )
        rises[abs(rises) <= solver.noise] = 0
        return solver.intact[columns] + rises

    def _for_solver(self, states: BoolArray) -> Sparse:
        """Turn (states, variables) flags into sparse flags of all the solver's components."""
        columns = np.broadcast_to(self._columns, states.shape)[states]
        first = np.concatenate([[0], states.sum(axis=1).cumsum()])
        shape = len(states), len(self._solver.components)
        return csr_array((np.ones(len(columns)), columns, first), shape=shape)

    def _check_monotone(self, states: BoolArray, losses: FloatArray) -> None:
        """Raise CaseError if a state is better than the intact network or worse than the ruined."""
        noise = self._solver.noise
        for state in states[(losses < -noise) | (losses > 1 + noise)]:
            failed = ", ".join(compress(self.variables, state))
            message = (
                f"objective '{self.objective.id}' is not monotone: with {failed} failed, it does "
                "not lie between its values with nothing and with everything failed. "
                "A failure may never raise a utility."
            )
            raise CaseError([Finding(message)])

    def _check_events(self) -> None:
        """Raise CaseError if the events are too many to list all their outcomes."""
        if len(self.events) > _MOST_EVENTS:
            message = (
                f"{self.objective.why_not_compiled}, so repairs can be planned with at most "
                f"{_MOST_EVENTS} dependencies that have a probability, "
                f"and {len(self.events):,} matter to it."
            )
            raise CaseError([Finding(message)])

    def _with_switching(self, tick: Tick) -> FloatArray:
        """Return the least loss in every state, if repaired components may stay switched off.

        A state's place in the result has a bit for each of the variables.
        """
        count = len(self.variables)
        if count > _MOST_COMPONENTS:
            message = (
                f"{self.objective.why_not_compiled}, so repairs can be planned for at most "
                f"{_MOST_COMPONENTS} components, and {count:,} matter to it. "
                "'limited_by: capacity' and 'limited_by: routes' take any number."
            )
            raise CaseError([Finding(message)])
        table = self._solve(_every_state(count), [0], tick)[:, 0]
        for at, variable in enumerate(self.variables):
            if variable in self.components:
                # These are views of the states that differ only in this component's bit.
                repaired, out = table.reshape(-1, 2, 1 << at).swapaxes(0, 1)
                np.minimum(repaired, out, out=repaired)
        return table


def _every_state(count: int) -> BoolArray:
    """All the states of so many variables. A state's row number has a bit for each."""
    return np.asarray(every_state(count).toarray(), dtype=bool)
