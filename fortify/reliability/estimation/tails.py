"""The tails of the overall loss that risk limits need, as further losses of solved states.

The *overall loss* is the weighted sum of the objectives' losses. A solver of *states*, which are
sets of failed components, gives a column of losses for each objective and then for each customer.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from fortify.model.arrays import FloatArray
from fortify.reliability.losses.tail_risk import SAME_LOSS
from fortify.reliability.states.interface import SolveBatches, SolvedStates, Sparse, StateSolver

_LEVEL_DECIMALS = 13
"""Overall losses that agree to this many decimals are one level."""


class TailLoss(NamedTuple):
    """By how much the overall loss exceeds a `level` or, unless `by_amount`, whether it does."""

    weights: FloatArray
    level: float
    by_amount: bool

    def of(self, losses: FloatArray) -> FloatArray:
        """Map the (states, objectives) losses to this loss in each state."""
        excess = losses @ self.weights - self.level
        return np.asarray(excess.clip(0) if self.by_amount else excess > SAME_LOSS, dtype=float)


class SolvedOverall:
    """An `OverallLoss` whose levels are those met in some (states, objectives) `losses`."""

    def __init__(self, losses: FloatArray, weights: FloatArray) -> None:
        self._losses, self._weights = losses, weights

    def levels(self) -> list[float]:
        overall = np.append(self._losses @ self._weights, 0)
        return list(np.unique(overall.round(_LEVEL_DECIMALS)).tolist())

    def above(self, level: float) -> TailLoss:
        return TailLoss(self._weights, level, by_amount=False)

    def excess(self, level: float) -> TailLoss:
        return TailLoss(self._weights, level, by_amount=True)


class WithTails:
    """A solver of states with further columns, between its objectives and its customers."""

    fingerprint = None

    def __init__(self, solver: StateSolver, objectives: int, tails: Sequence[TailLoss]) -> None:
        """Take over the solver's attributes, with a column for each of the `tails`.

        `intact` is each column's loss when nothing has failed. `weights` is how much a loss of 1 in
        a column counts when outages are chosen for solving.
        """
        self._solver, self._objectives, self._tails = solver, objectives, tails
        self.components, self.has_flows = solver.components, solver.has_flows
        self.room, self.noise = solver.room, solver.noise
        self._intact_tails = self._tail_losses(solver.intact[None, :objectives])[0]
        self.intact = np.insert(solver.intact, objectives, self._intact_tails)
        # A tail can change by 1 when the least weighty objective changes.
        self.weights = np.insert(
            solver.weights, objectives, [solver.weights[:objectives].min()] * len(tails)
        )

    def solve(self, failed: Sparse, with_flows: bool) -> SolvedStates:
        return self._with_tails(self._solver.solve(failed, with_flows))

    def batches_by(self, solve_batches: SolveBatches) -> SolveBatches:
        """Return what solves this solver's batches, by giving `solve_batches` the plain solver.

        The tails depend on the probabilities, so they are neither stored nor sent to workers.
        """

        def solve(
            _: StateSolver, batches: Sequence[Sparse], with_flows: bool
        ) -> Iterator[SolvedStates]:
            return map(self._with_tails, solve_batches(self._solver, batches, with_flows))

        return solve

    def _with_tails(self, solved: SolvedStates) -> SolvedStates:
        """Insert the tails' columns. Solved losses are rises over the intact ones, and so are
        these.
        """
        count = self._objectives
        objectives, customers = solved.losses[:, :count], solved.losses[:, count:]
        tails = self._tail_losses(objectives.toarray() + self._solver.intact[:count])
        rise = csr_array(tails - self._intact_tails)
        return solved._replace(losses=hstack([objectives, rise, customers], format="csr"))

    def _tail_losses(self, losses: FloatArray) -> FloatArray:
        return np.column_stack([tail.of(losses) for tail in self._tails])
