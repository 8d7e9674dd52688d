"""One try at one task, which Ctrl-C may cut short."""

import gc
import pickle
import signal
import threading
import traceback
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
LOST = Attempt(unfinished="the cluster was lost")
CRASHED = Attempt(
    unfinished="a bug in fortify crashed each worker that tried it. Please report it, with the "
    "command and its files."
)
DIED = Attempt(
    unfinished="each worker that tried it died. If memory ran out, use fewer workers "
    "or a smaller --budget."
)


def attempt(call: Call) -> Attempt:
    """Only Ctrl-C and the end of the program get past this."""
    try:
        return Attempt(call())
    except BaseException as error:
        if interrupt := _ctrl_c_in(error):
            raise interrupt from None
        if isinstance(error, Exception):
            return Attempt(error=error)
        if type(error).__name__ == "PanicException":  # From Rust. No module offers the class.
            return Attempt(error=_as_text(error))
        raise


def packed(outcome: Attempt) -> bytes:
    """The attempt as a pickle. One that cannot travel becomes an error that says why."""
    try:
        if outcome.error is not None:  # Pickling drops the traceback.
            outcome.error.add_note("".join(traceback.format_tb(outcome.error.__traceback__)))
            pickle.loads(pickle.dumps(outcome.error))
        return pickle.dumps(outcome)
    except Exception as error:
        return pickle.dumps(Attempt(error=_as_text(outcome.error or error)))


def _as_text(error: BaseException) -> RuntimeError:
    return RuntimeError("".join(traceback.format_exception(error)).rstrip())


def _ctrl_c_in(error: BaseException | None) -> KeyboardInterrupt | None:
    """In the midst of an import or of compiled code, Ctrl-C can come wrapped in another error."""
    if error is None or isinstance(error, KeyboardInterrupt):
        return error
    return _ctrl_c_in(error.__cause__ if error.__suppress_context__ else error.__context__)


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
