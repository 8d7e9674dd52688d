"""Workers of a Dask cluster. They get everything in the task, and see none of our files."""

import ctypes
import logging
import threading
import time
import uuid
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import Client, Event, KilledWorker, get_client

from fortify.version import __version__
from fortify.workers.attempts import DIED, INTERRUPTED, Attempt, Call, CtrlC, attempt, tidy
from fortify.workers.errors import ClusterError
from fortify.workers.mapping import Workers

CONNECT_SECONDS = 5
WORKERLESS_SECONDS = 60
"""How long a cluster may be without workers, as while it starts or replaces them."""
_POLL = 0.5
_SAME_RELEASE = f"Its scheduler and every worker need fortify {__version__}, on the same Python."


class Cluster(Workers):
    """The scheduler itself gives the task of a dead worker to another."""

    here = False
    share_files = False

    def __init__(self, address: str) -> None:
        self._address = address
        # Dask would log, with tracebacks, the failures that are reported here in plain words.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise ClusterError(
                f"cannot reach a Dask scheduler at '{address}': {str(error).rstrip('.')}. "
                "Give the address that the scheduler printed, as in tcp://HOST:8786."
            ) from error
        self._name = f"fortify-{uuid.uuid4().hex}"
        self._stop = Event(self._name, self._client)
        self._stopping = False
        self._count_workers()

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._interrupt()
        self._client.close()

    def _submit(self, call: Call) -> Any:
        # One opaque callable, because Dask looks into arguments for tasks of its own.
        work = partial(_on_worker, call, self._name, __version__)
        try:
            return self._client.submit(work, key=f"fortify-{uuid.uuid4().hex}")
        except Exception as error:
            raise self._failure(error) from error

    def _wait(self, ticket: Any, ctrl_c: CtrlC) -> Attempt:
        staffed = time.monotonic()
        while time.monotonic() - staffed < WORKERLESS_SECONDS:
            try:
                if ctrl_c.pressed:
                    self._interrupt()
                with suppress(TimeoutError):
                    outcome: Attempt = ticket.result(_POLL)
                    return outcome
                if self._count_workers():
                    staffed = time.monotonic()
                elif ctrl_c.pressed:
                    return INTERRUPTED
            except KilledWorker:
                return DIED
            except Exception as error:
                raise self._failure(error) from error
        raise ClusterError(
            f"the cluster at '{self._address}' has had no workers for {WORKERLESS_SECONDS} s. "
            f"Start one with: dask worker {self._address}"
        )

    def _count_workers(self) -> int:
        threads: int = sum(self._client.nthreads().values())
        self.count = max(threads, self.count)
        return threads

    def _interrupt(self) -> None:
        if not self._stopping:
            self._stopping = True
            self._stop.set()

    def _failure(self, error: Exception) -> ClusterError:
        if isinstance(error, OSError | CancelledError) or self._client.status != "running":
            return ClusterError(f"lost the connection to the scheduler at '{self._address}'.")
        return ClusterError(f"the cluster cannot run the work: {error}. {_SAME_RELEASE}")


def _on_worker(call: Call, stop_name: str, version: str) -> Attempt:
    if version != __version__:
        raise ClusterError(f"a worker has fortify {__version__}")
    stop = Event(stop_name, get_client())
    if stop.is_set():
        return INTERRUPTED
    tidy()
    watch = _Watch(stop)
    try:
        watch.start()
        outcome = attempt(call)
        watch.finish()
    except KeyboardInterrupt:
        return INTERRUPTED
    return outcome


class _Watch(threading.Thread):
    """Passes Ctrl-C on to the thread that made it, which as a Dask task can get no signal."""

    def __init__(self, stop: Any) -> None:
        super().__init__(daemon=True)
        self._asked = stop
        self._task = ctypes.c_ulong(threading.get_ident())
        self._finished = threading.Event()
        self._deciding = threading.Lock()

    def finish(self) -> None:
        with self._deciding:
            self._finished.set()

    def run(self) -> None:
        while not self._finished.wait(_POLL):
            if self._asked.is_set():
                with self._deciding:
                    if not self._finished.is_set():
                        interrupt = ctypes.py_object(KeyboardInterrupt)
                        ctypes.pythonapi.PyThreadState_SetAsyncExc(self._task, interrupt)
                return
