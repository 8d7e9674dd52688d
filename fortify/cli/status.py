"""Exit statuses, and the one place where errors become messages."""

from collections.abc import Callable, Iterable
from enum import IntEnum

from fortify.cli import console
from fortify.model.errors import CaseError, LimitError
from fortify.output.errors import OutputError
from fortify.workers import ClusterError


class Status(IntEnum):
    """How a command ended, from the least serious way to the most."""

    DONE = 0
    INFEASIBLE = 4
    DIFFERENT = 1
    STOPPED = 3
    BAD_INPUT = 2


def most_serious(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=list(Status).index, default=Status.DONE)


MENDABLE = (CaseError, OutputError, ClusterError, OSError, LimitError, MemoryError)
"""The errors whose cause the user can mend."""


def diagnosis(error: Exception) -> tuple[Status, list[str]]:
    """The status that a mendable error ends in, and the messages that explain it."""
    if isinstance(error, MemoryError):
        advice = "out of memory. Try a smaller --budget, or one --analysis at a time."
        return Status.STOPPED, [advice]
    if isinstance(error, CaseError):
        return Status.BAD_INPUT, list(map(str, error.findings))
    return Status.STOPPED if isinstance(error, LimitError) else Status.BAD_INPUT, [str(error)]


def reported(work: Callable[[], Status]) -> Status:
    """Do the work. If it fails for a reason that the user can mend, print that and go on."""
    try:
        return work()
    except MENDABLE as error:
        status, messages = diagnosis(error)
        for message in messages:
            console.error(message)
        return status


def guarded(command: Callable[[], Status]) -> Status:
    """Run a whole command, which Ctrl-C ends too."""
    try:
        return reported(command)
    except KeyboardInterrupt:
        console.error("interrupted before the work was done.")
        return Status.STOPPED
