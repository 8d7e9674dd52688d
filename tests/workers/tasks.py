"""Tasks that a worker can import."""

import gc
import os
import signal
import time
import weakref
from pathlib import Path


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def meet(place):
    """Return only once a second process has come to the folder too."""
    (place / str(os.getpid())).touch()
    wait_for(lambda: len(list(place.iterdir())) >= 2)
    return os.getpid()


def die_at(word):
    if word == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    return word


def die_once(mark):
    if not Path(mark).exists():
        Path(mark).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return "survived"


def press_ctrl_c(process):
    """Interrupt a process and then, like the solver, answer the interruption with a value."""
    try:
        if process:
            os.kill(process, signal.SIGINT)
        wait_for(lambda: False)
    except KeyboardInterrupt:
        return "so far"


def hold_once(mark):
    """The first worker to get this task writes down who it is, and never finishes."""
    if not mark.exists():
        mark.with_suffix(".new").write_text(str(os.getpid()))
        mark.with_suffix(".new").rename(mark)
        wait_for(lambda: False)
    return os.getpid()


ALIVE = weakref.WeakSet()


def leave_garbage(_):
    """Make a reference cycle, and give how many earlier ones are still there."""
    gc.set_threshold(100_000)

    def cycle():
        return cycle

    ALIVE.add(cycle)
    return len(ALIVE) - 1


def hold_until_stopped(folder):
    try:
        (folder / "started").touch()
        wait_for(lambda: False)
    except KeyboardInterrupt:
        (folder / "stopped").touch()


def give_what_cannot_travel(_):
    return (number for number in ())


def end_by(number):
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.kill(os.getpid(), number)
