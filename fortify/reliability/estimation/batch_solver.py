"""Solving many states in batches, and counting what they cost.

A *state* is a set of failed components. *Effort* is counted work, in rough microseconds.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from fortify.reliability.estimation.polynomial import Outage
from fortify.reliability.interface import Tick
from fortify.reliability.states.interface import SolveBatches, SolvedStates, Sparse, StateSolver

_BATCH_EFFORT, _LARGEST_BATCH = 100_000, 4096
"""A batch takes at most a tenth of a second, so that progress shows and a stop is soon."""
_FIRST_BATCH = 8
_BATCHES_AT_ONCE = 64
"""States are split into about this many batches, so that all the workers finish together."""
_LEAST_BATCH_EFFORT = 20_000
"""A batch of less effort than this would spend too much of its time on being set up and sent."""


class BatchSolver:
    """Solves any number of states in batches, wherever `solve_batches` sends them.

    The batches never depend on the number of workers, as the counted effort may depend on them.

    `solved` counts the states so far. `unsolved` has those for which a numerical solver did not
    converge.
    """

    def __init__(self, solver: StateSolver, solve_batches: SolveBatches) -> None:
        self.solver, self._solve_batches = solver, solve_batches
        self.solved = 0
        self.unsolved: set[Outage] = set()
        self._effort = 0.0

    @property
    def effort_of_a_state(self) -> float:
        return max(self._effort / max(self.solved, 1), 1.0)

    def solve(self, states: Sparse, with_flows: bool, tick: Tick) -> SolvedStates:
        """The answers for all the states. `tick` is told what share of them is solved."""
        count = states.shape[0]
        size = self._batch_size(count)
        # The first few states show how long one takes.
        first = size if self.solved else _FIRST_BATCH
        if not self.solved and count > first:
            head = self.solve(states[:first], with_flows, lambda _: tick(0.0))
            return joined([head, self.solve(states[first:], with_flows, tick)])
        batches = [states[at : at + size] for at in range(0, max(count, 1), size)]
        answers = []
        for batch, answer in zip(
            batches, self._solve_batches(self.solver, batches, with_flows), strict=True
        ):
            answers.append(answer)
            self.unsolved.update(tuple(batch[[row]].indices.tolist()) for row in answer.unsolved)
            tick(len(answers) / len(batches))
        every = joined(answers)
        self.solved += count
        self._effort += every.effort
        return every

    def _batch_size(self, count: int) -> int:
        """How many of `count` states go into one batch."""
        even_share = count * self.effort_of_a_state / _BATCHES_AT_ONCE
        effort = np.clip(even_share, _LEAST_BATCH_EFFORT, _BATCH_EFFORT)
        return int(np.clip(effort / self.effort_of_a_state, 1, _LARGEST_BATCH))


def joined(answers: Sequence[SolvedStates]) -> SolvedStates:
    """Stack the answers of several batches, and add up their effort."""
    return SolvedStates(
        vstack([answer.losses for answer in answers], format="csr"),
        vstack([answer.flows for answer in answers], format="csr"),
        sum(answer.effort for answer in answers),
    )


def every_state(count: int) -> Sparse:
    """All the states of so many components. A state's number has a bit for each failure."""
    return csr_array((np.arange(1 << count)[:, None] >> np.arange(count) & 1).astype(float))
