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


def reported(work: Callable[[], Status]) -> Status:
    """Do the work. If it fails for a reason that the user can mend, print that and go on."""
    try:
        return work()
    except CaseError as error:
        for finding in error.findings:
            console.error(finding)
        return Status.BAD_INPUT
    except (OutputError, ClusterError, OSError) as error:
        console.error(error)
        return Status.BAD_INPUT
    except LimitError as error:
        console.error(error)
        return Status.STOPPED
    except MemoryError:
        console.error("out of memory. Try a smaller --budget, or one --analysis at a time.")
        return Status.STOPPED


def guarded(command: Callable[[], Status]) -> Status:
    """Run a whole command, which Ctrl-C ends too."""
    try:
        return reported(command)
    except KeyboardInterrupt:
        console.error("interrupted before the work was done.")
        return Status.STOPPED
