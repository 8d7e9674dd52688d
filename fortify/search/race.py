"""Running several ways to do one job side by side, until one of them has done it."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from fortify.model.errors import LimitError

Value = TypeVar("Value")

Task = Generator[float, None, Value]
"""Work in small pieces. It yields the effort of each, roughly in microseconds.

Effort is counted and never timed, so that a race ends the same way on every machine.
"""


class DroppedOutError(LimitError):
    """A limit that only one way of searching has reached."""


@dataclass
class Runner(Generic[Value]):
    """A task that gets a `share` of the effort in a race. A negative `spent` is a head start."""

    task: Task[Value]
    share: Callable[[], float] = lambda: 1.0
    spent: float = 0.0


def race(entries: Iterable[Runner[Value]]) -> Task[Value]:
    """The value of the first to finish. Raises DroppedOutError when the last has dropped out."""
    runners = list(entries)
    while True:
        runner = min(runners, key=lambda runner: runner.spent)
        try:
            effort = next(runner.task)
        except StopIteration as end:
            value: Value = end.value
            return value
        except DroppedOutError:
            runners.remove(runner)
            if not runners:
                raise
        else:
            runner.spent += effort / runner.share()
            yield effort
