"""A progress line on standard error, for long work on a terminal."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fortify.model.options import Progress
from fortify.output.terminal.layout import visible

_PATIENCE = 1.0
"""Seconds before the line appears. Shorter work never loads the code that draws it."""
_REFRESH = 0.1


@contextmanager
def progress_line(
    quiet: bool = False, waiting: str = "preparing"
) -> Iterator[Callable[[Progress], None] | None]:
    """Give the callback for `solve`, or None if nobody is watching. The line leaves no trace.

    It says `waiting` until the first call.
    """
    if quiet or sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    line = _Line(waiting)
    line.start()
    try:
        yield line.update
    finally:
        line.finished.set()
        line.join()


class _Line(threading.Thread):
    """Draws from its own thread, so the clock runs on while the solver has nothing to report."""

    def __init__(self, waiting: str) -> None:
        super().__init__(daemon=True)
        self.finished = threading.Event()
        self._latest: Progress | str = waiting

    def update(self, progress: Progress) -> None:
        self._latest = progress

    def run(self) -> None:
        start = time.monotonic()
        if self.finished.wait(_PATIENCE):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        console = Console(stderr=True)
        with Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            while not self.finished.wait(_REFRESH):
                text = describe(self._latest, time.monotonic() - start)
                live.update(Text(text, no_wrap=True, overflow="crop"), refresh=True)


def describe(progress: Progress | str, seconds: float) -> str:
    """The line, as in `0:07 [#####---------------] searching traffic, 12,663 portfolios`."""
    clock = f"{int(seconds) // 60}:{int(seconds) % 60:02}"
    if isinstance(progress, str):
        return f"{clock} {progress}"
    bar = "#" * min(int(20 * progress.done), 20)
    evaluated = f", {progress.evaluated:,} portfolios" if progress.evaluated else ""
    return f"{clock} [{bar:-<20}] {progress.stage} {visible(progress.analysis)}{evaluated}"
