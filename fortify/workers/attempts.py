"""One try at one task, which Ctrl-C may cut short."""

import gc
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

Call = Callable[[], Any]


@dataclass(frozen=True)
class Attempt:
    """What a call returned or raised, or else why it did neither."""

    value: Any = None
    error: Exception | None = None
    unfinished: str | None = None


INTERRUPTED = Attempt(unfinished="interrupted")
DIED = Attempt(
    unfinished="each worker that tried it died. If memory ran out, use fewer workers "
    "or a smaller --budget."
)


def attempt(call: Call) -> Attempt:
    try:
        return Attempt(call())
    except Exception as error:
        return Attempt(error=error)


def tidy() -> None:
    """Free what the last task left in reference cycles.

    A diagram manager holds megabytes and two threads, yet counts as one small object, so
    Python's own collector would let hundreds pile up. Older generations take far longer.
    """
    gc.collect(1)


class CtrlC:
    """Lets the first Ctrl-C interrupt only a task, so that what was found can still be saved."""

    def __init__(self) -> None:
        self.pressed = False
        self._in_task = False

    def press(self, *_: object) -> None:
        """The signal handler. A second press interrupts anything."""
        again, self.pressed = self.pressed, True
        if again or self._in_task:
            raise KeyboardInterrupt

    @contextmanager
    def handled(self) -> Iterator[None]:
        """Take the signal over, unless it is ignored or somebody else has."""
        ours = threading.current_thread() is threading.main_thread() and (
            signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, self.press)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    def attempt(self, call: Call) -> Attempt:
        try:
            self._in_task = True
            outcome = INTERRUPTED if self.pressed else attempt(call)
            self._in_task = False
        except KeyboardInterrupt:
            self.pressed, self._in_task = True, False
            return INTERRUPTED
        return outcome
