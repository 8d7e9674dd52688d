"""Keeping long work to its time limit, and reporting on its way."""

import time
from collections.abc import Callable

from fortify.model.errors import INTERRUPTED, LimitError
from fortify.model.options import Progress, Stage
from fortify.reliability.interface import Tick


class Clock:
    """Runs from the moment it is made. Once `interrupted`, it stops all further work."""

    def __init__(self, limit: float | None, progress: Callable[[Progress], None] | None) -> None:
        self.interrupted = False
        self._limit = limit
        self._progress = progress
        self._start = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def tick(self, analysis: str, stage: Stage, evaluated: Callable[[], int] = int) -> Tick:
        """The tick for one stage. It raises LimitError when the work must stop."""

        def tick(done: float) -> None:
            if self.interrupted:
                raise LimitError(INTERRUPTED)
            if self._limit is not None and self.seconds > self._limit:
                raise LimitError(f"the time limit of {self._limit:g} s was reached")
            if self._progress:
                self._progress(Progress(analysis, stage, done, evaluated()))

        return tick
