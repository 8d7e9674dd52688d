"""The ordered, lazy map that every kind of worker offers."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, takewhile
from typing import Any, TypeVar

from fortify.model.errors import LimitError
from fortify.workers.attempts import INTERRUPTED, LOST, Attempt, Call, CtrlC, tidy

Task = TypeVar("Task")
Value = TypeVar("Value")

AHEAD = 16
"""Tasks in flight for each worker: enough to work on past a slow one, few enough to hold."""
POLL = 0.1
"""Seconds between looks at whether Ctrl-C was pressed."""


class WorkerError(LimitError):
    """One task gave no result: its workers died, or it was interrupted."""


class ClusterError(Exception):
    """The cluster cannot be used. The message says why, and what to do."""


class Workers:
    """Runs tasks in this process. Subclasses send them elsewhere.

    `count` tasks can run at once. Only if `here` can they use this process's objects, and only
    if `share_files` can they read its files.
    """

    count = 1
    here = True
    share_files = True
    _used = False
    _lost: ClusterError | None = None

    def map(
        self,
        function: Callable[[Task], Value],
        tasks: Iterable[Task],
        unfinished: Callable[[Task, str], Value] | None = None,
    ) -> Iterator[Value]:
        """Give `function(task)` for each task in order. All three must be picklable.

        What the function raises is raised here in its turn. A task whose worker dies is tried
        again. If that fails too, `unfinished(task, reason)` stands in for its value, or else
        WorkerError is raised.

        Ctrl-C raises KeyboardInterrupt inside the running tasks, and starts no others. The values
        that they still return are given, and only then is KeyboardInterrupt raised here. Without
        `unfinished`, the first task that has no value ends this. The loss of a cluster ends this
        likewise, in ClusterError, after the values that had arrived.
        """
        ctrl_c, self._lost = CtrlC(), None
        wanted = takewhile(lambda _: not (ctrl_c.pressed or self._lost), tasks)
        started = ((task, self._submit(partial(function, task))) for task in wanted)
        with ctrl_c.handled():
            for task, ticket in _drawn_ahead(started, 0 if self.here else AHEAD * self.count):
                outcome = self._wait(ticket, ctrl_c)
                ctrl_c.pressed |= outcome.unfinished == INTERRUPTED.unfinished
                if outcome.error is not None:
                    raise outcome.error
                if outcome.unfinished is None:
                    yield outcome.value
                elif unfinished is not None:
                    yield unfinished(task, outcome.unfinished)
                elif ctrl_c.pressed or self._lost:
                    break
                else:
                    raise WorkerError(f"a task has no result: {outcome.unfinished}")
        if self._lost:
            raise self._lost
        if ctrl_c.pressed:
            raise KeyboardInterrupt

    @property
    def why_ended(self) -> str:
        """The reason to give for the tasks that a map left undone by ending early."""
        return str((LOST if self._lost else INTERRUPTED).unfinished)

    def close(self) -> None:
        """Give up whatever is still in flight."""

    def _submit(self, call: Call) -> Any:
        """A ticket that `_wait` takes."""
        return call

    def _wait(self, ticket: Any, ctrl_c: CtrlC) -> Attempt:
        if self._used:
            tidy()
        self._used = True
        return ctrl_c.attempt(ticket)


def _drawn_ahead(items: Iterator[Value], ahead: int) -> Iterator[Value]:
    """The items, each given only once so many after it have been drawn."""
    drawn = deque(islice(items, ahead))
    for item in items:
        drawn.append(item)
        yield drawn.popleft()
    while drawn:
        yield drawn.popleft()
