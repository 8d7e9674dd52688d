"""Breaking off a call that lasts too long, at whatever line of Python it has reached.

A signal would reach only the main thread, and not on Windows. So another thread raises the
exception in the working one. A call into compiled code is not broken off before it returns.
"""

import sys
import threading
import traceback
from collections.abc import Callable
from math import inf
from typing import TypeVar

Value = TypeVar("Value")

_AGAIN = 0.1
"""Seconds until the alarm rings again, since a finaliser or a library may swallow it."""


class OverdueError(Exception):
    """The call was broken off, or there was no time to begin it."""


class _Ring(BaseException):
    """Like KeyboardInterrupt, it passes through `except Exception`."""


def break_off(left: Callable[[], float], call: Callable[[], Value]) -> Value:
    """The call's value, or OverdueError once no seconds are `left`."""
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
        alarm.disarm()
        # Compiled code can wrap the ring in an error of its own.
        if alarm.rung and _stems_from_ring(error):
            raise OverdueError from None
        raise


def _stems_from_ring(error: BaseException | None) -> bool:
    if error is None:
        return False
    return isinstance(error, _Ring) or _stems_from_ring(error.__cause__ or error.__context__)


class _Alarm(threading.Thread):
    """Rings in the thread that made it, and only while it is `armed`."""

    def __init__(self, left: Callable[[], float]) -> None:
        super().__init__(daemon=True)
        self.armed = self.rung = False
        self._left = left
        self._sleeper = threading.get_ident()
        self._ringing = threading.Lock()
        self._off = threading.Event()

    def disarm(self) -> None:
        """A ring that is on its way is raised before this returns."""
        with self._ringing:
            self.armed = False
        self._off.set()

    def run(self) -> None:
        while not self._off.wait(min(max(self._left(), _AGAIN), 1)):
            if self._left() > 0:
                continue
            from ctypes import c_ulong, py_object, pythonapi

            with self._ringing:
                if self.armed and not self._is_importing():
                    self.rung = True
                    pythonapi.PyThreadState_SetAsyncExc(c_ulong(self._sleeper), py_object(_Ring))

    def _is_importing(self) -> bool:
        """A library whose import was broken off can be unusable from then on."""
        frames = traceback.walk_stack(sys._current_frames()[self._sleeper])
        for frame, _ in frames:
            if frame.f_code is break_off.__code__:
                break
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                return True
        return False
