"""One time limit for all the work of a command, and one reserve of time after it.

A search calls a tick now and then, which raises an error when the limit is reached. The reserve
is for handing in what was found: each step is broken off at its `Cutoff` in the reserve, whether
it ticks or not. A step that is too slow for the whole result falls back on a shortened one.
"""

import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from copy import copy
from enum import IntEnum
from math import inf
from typing import Any, TypeVar

from fortify.model.errors import INTERRUPTED, LimitError, TimeLimitError, Work
from fortify.model.options import Progress, Stage

Value = TypeVar("Value")

RESERVE = 4.0
"""The seconds of work allowed after the limit. The fifth is for starting, saving and exiting."""

_SHORTEST_SLEEP = 0.1
"""The seconds between an alarm's rings. It repeats, as a finaliser or a library may swallow one."""
_LONGEST_SLEEP = 1.0
"""The most seconds that an alarm sleeps before it reads the clock again."""


class Cutoff(IntEnum):
    """The ends of the four equal parts of the reserve, named for the work that must end there."""

    SEARCHING = 1
    """Compiling and searching, if no tick has stopped them at the limit."""
    COMPARING = 2
    """Turning the portfolios that were found into a result. Reading a case may last as long."""
    PRESENTING = 3
    """Turning a result into an answer, tables and figures."""
    DEADLINE = 4
    """Waiting for workers, and any step without which there would be nothing to show."""

    @property
    def seconds(self) -> float:
        """How long after the time limit this cutoff comes."""
        return RESERVE * self / len(Cutoff)


_command_clock: "ContextVar[Clock | None]" = ContextVar("clock", default=None)


class Clock:
    """Measures the time from the moment it is made, and stops work that lasts past the limit.

    `work` is what is going on now, which the message of a stop names. `set_aside` is an estimate
    of the seconds that it will take to write what has been found. Once `interrupted` is set,
    every tick raises an error. Ticks let work go on for the seconds of `overtime` after the limit,
    and the cutoffs then share what is left of the reserve.
    """

    def __init__(self, limit: float | None = None) -> None:
        self.limit = limit
        self.interrupted = False
        self.work = Work.WAITING
        self.set_aside = 0.0
        self.overtime = 0.0
        self._start = time.monotonic()

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the start as a time of day, since monotonic time differs between machines."""
        return {**vars(self), "_start": time.time() - self.seconds}

    def __setstate__(self, state: dict[str, Any]) -> None:
        elapsed = time.time() - state["_start"]
        vars(self).update(state, _start=time.monotonic() - elapsed)

    @property
    def seconds(self) -> float:
        """The seconds since the start."""
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        """The seconds until the limit, which are negative after it."""
        return inf if self.limit is None else self.limit - self.seconds

    def share_used(self, since: float) -> float:
        """Return what share has passed of the time that was left at `since` seconds.

        It is 0 without a limit, and 1 after Ctrl-C.
        """
        passed, left = self.seconds - since, self.left + self.overtime
        return 1.0 if self.interrupted or left <= 0 else passed / (passed + left)

    def setting_aside(self, seconds: float) -> "Clock":
        """Return a copy of this clock that keeps `seconds` more for writing the results."""
        other = copy(self)
        other.set_aside += seconds
        return other

    def share(self, call: Callable[..., Value], *arguments: Any) -> Value:
        """Make a call in which `clock_for` continues this clock instead of starting a new one."""
        token = _command_clock.set(self)
        try:
            return call(*arguments)
        finally:
            _command_clock.reset(token)

    def begin(self, work: Work) -> None:
        """Note which work is going on, for the message of a stop."""
        self.work = work

    def stop(self, work: Work) -> TimeLimitError:
        """Return the error that says that the limit was reached during `work`."""
        return TimeLimitError(f"the time limit of {self.limit:g} s was reached {work}", work)

    def _after_limit(self, cutoff: Cutoff) -> float:
        """Return how long after the limit a cutoff comes, given the overtime.

        The overtime comes first, and the cutoffs divide the rest of the reserve equally.
        """
        return self.overtime + cutoff.seconds * (1 - self.overtime / RESERVE)

    def check(self, needed: float = 0.0) -> None:
        """Raise LimitError if searching must stop.

        It stops at the limit, or sooner if the first half of the reserve is too short for the
        time that is set aside and the `needed` seconds together.
        """
        if self.interrupted:
            raise LimitError(INTERRUPTED)
        shortfall = self.set_aside + needed - self._after_limit(Cutoff.COMPARING)
        if self.left < max(-self.overtime, shortfall):
            raise self.stop(self.work)

    def tick(
        self,
        analysis: str,
        stage: Stage,
        progress: Callable[[Progress], None] | None,
        evaluated: Callable[[], int] = lambda: 0,
        needed: Callable[[], float] = lambda: 0.0,
    ) -> Callable[[float], None]:
        """Return the function that long work calls now and then with the share that it has done.

        That function checks the clock and reports to `progress`. `evaluated` counts the
        portfolios evaluated so far, and `needed` estimates the seconds to hand in the best.
        """

        def tick(done: float) -> None:
            if self.work is not Work.DECIDING:  # Describing what was found goes on after a stop.
                self.check(needed())
            if progress:
                progress(Progress(analysis, stage, done, evaluated()))

        return tick

    def within(
        self,
        work: Work,
        call: Callable[[], Value],
        until: Cutoff = Cutoff.SEARCHING,
        needed: float = 0.0,
    ) -> Value:
        """Return the call's value, or raise TimeLimitError `needed` seconds before the cutoff.

        The call can be broken off at any line, so it must not write files.
        """
        self.begin(work)
        try:
            return break_off(lambda: self.left + self._after_limit(until) - needed, call)
        except OverdueError:
            raise self.stop(self.work) from None

    def with_fallback(
        self,
        work: Work,
        until: Cutoff,
        needed: float,
        *,
        whole: Callable[[], Value] | None,
        few_budgets: Callable[[], Value],
        few_portfolios: Callable[[], Value],
    ) -> Value:
        """Return the fullest form of a result that there is time to make.

        The `whole` result, if it is wanted, must be ready `needed` seconds before the previous
        cutoff. That leaves the time to make it at `few_budgets` by the cutoff `until`. If that
        fails too, `few_portfolios` is called, which must be quick as it is not broken off.
        """
        if whole:
            with suppress(TimeLimitError):
                return self.within(work, whole, Cutoff(until - 1), needed)
        with suppress(TimeLimitError):
            return self.within(work, few_budgets, until)
        return few_portfolios()


def clock_for(limit: float | None) -> Clock:
    """Return a copy of the running command's clock, or else a clock that starts now."""
    return copy(_command_clock.get() or Clock(limit))


class OverdueError(Exception):
    """The call was broken off, or there was no time to begin it."""


class _Ring(BaseException):
    """The exception that an alarm raises. Like KeyboardInterrupt, it passes `except Exception`."""


def break_off(left: Callable[[], float], call: Callable[[], Value]) -> Value:
    """Return the call's value, or raise OverdueError once no seconds are `left`.

    A signal would reach only the main thread, and not on Windows. So another thread raises the
    exception in the working one. A call into compiled code is not broken off before it returns.
    """
    if left() <= 0:
        raise OverdueError
    if left() == inf:
        return call()
    alarm = _Alarm(left)
    try:
        try:
            alarm.start()
            alarm.armed = True
            return call()
        finally:
            alarm.disarm()
    except (_Ring, Exception) as error:
        alarm.disarm()  # The ring may have come in the midst of the first disarming.
        if alarm.rung and _stems_from_ring(error):
            raise OverdueError from None
        raise


def _stems_from_ring(error: BaseException | None) -> bool:
    """Whether an error is the alarm's own, or one in which compiled code has wrapped it."""
    if error is None:
        return False
    return isinstance(error, _Ring) or _stems_from_ring(error.__cause__ or error.__context__)


class _Alarm(threading.Thread):
    """Raises `_Ring` in the thread that made it, while it is `armed` and no time is left."""

    def __init__(self, left: Callable[[], float]) -> None:
        super().__init__(daemon=True)
        self.armed = False
        self.rung = False
        self._left = left
        self._worker = threading.get_ident()
        # This lock keeps a ring from being sent after `disarm`. `_off` ends the thread.
        self._ringing = threading.Lock()
        self._off = threading.Event()

    def disarm(self) -> None:
        """Stop the alarm. A ring that is on its way is raised before this returns."""
        with self._ringing:
            self.armed = False
        self._off.set()

    def run(self) -> None:
        """Sleep until the time is up, and then ring until the alarm is disarmed."""
        while not self._off.wait(min(max(self._left(), _SHORTEST_SLEEP), _LONGEST_SLEEP)):
            if self._left() > 0:
                continue
            from ctypes import c_ulong, py_object, pythonapi

            with self._ringing:
                if self.armed and not self._is_importing():
                    self.rung = True
                    pythonapi.PyThreadState_SetAsyncExc(c_ulong(self._worker), py_object(_Ring))

    def _is_importing(self) -> bool:
        """Whether the call is importing a module, which breaking off could leave unusable."""
        frames = traceback.walk_stack(sys._current_frames()[self._worker])
        for frame, _ in frames:
            if frame.f_code is break_off.__code__:
                break
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                return True
        return False
