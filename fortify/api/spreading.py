"""Spreading the states of an estimate over workers, while the rest of the work stays here.

A state's answer is the same wherever it is solved. Unlike the choices of an estimate, the choice of
where to solve it can therefore rest on measured time.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, NoReturn

from fortify.model.case import Analysis
from fortify.model.errors import LimitError
from fortify.model.options import Options
from fortify.workers import ClusterError, WorkerError, Workers
from fortify.workers.keeping import CannotTravelError, Parcel
from fortify.workers.mapping import CRASHED, INTERRUPTED, LOST

if TYPE_CHECKING:  # A run that estimates nothing does not load SciPy.
    from fortify.reliability.states.interface import SolvedStates, Sparse, StateSolver

_CHEAPEST_STATE = 30e-6
"""A state that takes fewer seconds than this is solved about as soon as its answer is sent."""
_SECONDS_TO_START = 1.5
"""Workers are started once there is this much solving, which is about what their start takes."""
_SECONDS_TO_SEND = 0.02
"""Less solving than this is not worth the round trip to workers that are running."""
_LONGEST_TASK = 0.3
"""A worker hands in its answers after about this many seconds, so that progress shows."""

_command_spreader: "ContextVar[Spreader | None]" = ContextVar("spreader", default=None)


def gains_by_spreading(analyses: Sequence[Analysis], options: Options, workers: Workers) -> bool:
    """Whether the workers are better used on the analyses' states than on whole analyses.

    Never if the workers are only this process, or the method is `exact` or `cut-sets`. Always if an
    objective `is_costly`, as it needs a power flow or hydraulics for each state. Otherwise only if
    there is one analysis, or if estimates are asked for and would leave workers idle.
    """
    if workers.here or options.method in ("exact", "cut-sets"):
        return False
    if any(objective.is_costly for one in analyses for objective in one.objectives):
        return True
    return len(analyses) == 1 or (options.method != "auto" and len(analyses) < workers.count)


@contextmanager
def spreading(workers: Workers) -> Iterator[None]:
    """Let the estimates that are made during the block send their states to the workers.

    If the workers fail, the analysis ends as at a limit, so that what was found can be written.
    The ClusterError or WorkerError is then raised at the end of the block.
    """
    spreader = Spreader(workers)
    token = _command_spreader.set(None if workers.here else spreader)
    try:
        yield
    except LimitError:
        if not spreader.failure:
            raise
    finally:
        _command_spreader.reset(token)
    if spreader.failure:
        raise spreader.failure


def command_spreader() -> "Spreader | None":
    """Return the spreader of the enclosing `spreading` block, if there is one."""
    return _command_spreader.get()


class Spreader:
    """A `SolveBatches` that solves batches here until it has seen that workers would be quicker.

    A *batch* is a sparse (states, components) array of what has failed. `failure` keeps the
    workers' error, for `spreading` to raise at its end.
    """

    def __init__(self, workers: Workers) -> None:
        self.failure: ClusterError | WorkerError | None = None
        self._workers = workers
        self._has_started = False
        self._use(None)

    def _use(self, solver: "StateSolver | None") -> None:
        """Begin with a new solver, of whose speed nothing is known.

        `_parcel` will hold the solver, pickled for the workers, and `_are_ready` will tell whether
        they have started. The states and seconds that are solved here measure its speed.
        """
        self._solver = solver
        self._parcel: Parcel[StateSolver] | None = None
        self._are_ready: Callable[[], bool] = lambda: False
        self._stays_here = False
        self._states_here = 0
        self._seconds_here = 0.0

    def __call__(
        self, solver: "StateSolver", batches: Sequence["Sparse"], with_flows: bool
    ) -> Iterator["SolvedStates"]:
        """Yield each batch's answer in order. A solver that cannot be sent is used here instead."""
        if solver is not self._solver:
            if isinstance(self.failure, ClusterError):
                raise WorkerError(str(LOST.unfinished))
            self._use(solver)
        done = 0
        while done < len(batches):
            try:
                for answer in self._next_answers(solver, batches[done:], with_flows):
                    done += 1
                    yield answer
            except CannotTravelError:
                self._stays_here = True

    def _next_answers(
        self, solver: "StateSolver", batches: Sequence["Sparse"], with_flows: bool
    ) -> Iterable["SolvedStates"]:
        """Have the workers solve all the batches, or solve the first here, as while they start."""
        if self._is_worth_sending(batches):
            if self._parcel is None:
                self._parcel = Parcel.of(solver)
                solve_nothing = partial(self._parcel.use, partial(_solve, with_flows=False), ())
                self._are_ready = self._workers.warm_up(solve_nothing)
                self._has_started = True
            if self._are_ready():
                return self._on_workers(self._parcel, batches, with_flows)
        return [self._here(solver, batches[0], with_flows)]

    @property
    def _seconds_of_a_state(self) -> float:
        return self._seconds_here / max(self._states_here, 1)

    def _is_worth_sending(self, batches: Sequence["Sparse"]) -> bool:
        """Whether the batches would take long enough here to repay starting or using the workers.

        A single batch cannot be shared, and nothing is sent before some states were timed here.
        """
        if self._stays_here or len(batches) == 1 or not self._states_here:
            return False
        if self._seconds_of_a_state < _CHEAPEST_STATE:
            return False
        seconds = self._seconds_of_a_state * sum(batch.shape[0] for batch in batches)
        if self._has_started:
            return seconds >= _SECONDS_TO_SEND
        return self._seconds_here + seconds >= _SECONDS_TO_START

    def _here(self, solver: "StateSolver", batch: "Sparse", with_flows: bool) -> "SolvedStates":
        """Solve a batch in this process, and add to the measure of the solver's speed."""
        start = time.perf_counter()
        answer = solver.solve(batch, with_flows)
        self._seconds_here += time.perf_counter() - start
        self._states_here += batch.shape[0]
        return answer

    def _on_workers(
        self, parcel: Parcel["StateSolver"], batches: Sequence["Sparse"], with_flows: bool
    ) -> Iterator["SolvedStates"]:
        """Give the workers' answers in order.

        If that ends early for any reason, this solver's later batches stay here. After a stop,
        those are only the few that confirm what was found, and the workers may be gone.
        """
        self._stays_here = True
        solve = partial(parcel.use, partial(_solve, with_flows=with_flows))
        try:
            with closing(self._workers.map(solve, self._tasks(batches), _unfinished)) as coming:
                for answers in coming:
                    yield from answers
        except (ClusterError, WorkerError) as error:
            self.failure = self._workers.lost or error
            raise WorkerError(str(LOST.unfinished if self._workers.lost else error)) from None
        self._stays_here = False

    def _tasks(self, batches: Sequence["Sparse"]) -> Iterator[Sequence["Sparse"]]:
        """Group the batches into few tasks, which shrink so that the workers finish together."""
        batch_seconds = self._seconds_of_a_state * max(batch.shape[0] for batch in batches)
        most = int(_LONGEST_TASK / max(batch_seconds, _CHEAPEST_STATE))
        while batches:
            half_a_share = len(batches) // (2 * self._workers.count)
            size = max(1, min(half_a_share, most))
            yield batches[:size]
            batches = batches[size:]


def _solve(
    solver: "StateSolver", batches: Sequence["Sparse"], with_flows: bool
) -> list["SolvedStates"]:
    return [solver.solve(batch, with_flows) for batch in batches]


def _unfinished(_task: object, reason: str) -> NoReturn:
    """Raise the error for a task whose worker gave no answer."""
    if reason == INTERRUPTED.unfinished:
        raise KeyboardInterrupt
    if reason == CRASHED.unfinished:
        raise RuntimeError(reason)
    raise WorkerError(f"a batch of outages was not solved: {reason}")
