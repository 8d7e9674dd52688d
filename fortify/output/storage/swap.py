"""Replacing several files of a folder as one step that can be undone.

The new files are first written in full to a hidden folder. Then the old ones move out, and only
then do the new ones move in, so files of two runs never lie side by side. A journal of these
moves lets a failure undo them, and lets the next run undo them after a hard kill. Where the
system allows, a stand-in shows the old files meanwhile, so that even a kill leaves a whole run.
"""

import json
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePath

from fortify.output.storage.disk import write_through
from fortify.output.storage.staging import dismiss, offstage, out_of_sight

STAGING = ".fortify-staging"
_JOURNAL = "journal.json"
_ENDING_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]


def is_inside(name: str) -> bool:
    """Whether a name that was read from a file points into the folder it is joined to."""
    path = PurePath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


@contextmanager
def exclusively(folder: Path) -> Iterator[None]:
    """Wait for other runs to leave the folder, and clear up after any that was killed.

    The path must be resolved, and its parent must exist.
    """
    with _locked(folder.parent):
        shutil.rmtree(_unborn(folder), ignore_errors=True)
        _clear_up(folder)
        yield


def settle(folder: Path) -> None:
    """Have any swap of this folder finished or undone, without waiting for its neighbours."""
    if any(map(os.path.lexists, (folder / STAGING, offstage(folder)))):
        with exclusively(folder):
            pass


def swap(folder: Path, old: Sequence[str], new: Mapping[str, bytes]) -> None:
    """Take the old files out and put the new ones in, each in the order given."""
    if not folder.exists():
        _create(folder, new)
        return
    try:
        write_through(folder / STAGING / "new", new)
        write_through(folder / STAGING, {_JOURNAL: json.dumps([old, list(new)]).encode()})
        with _signals_deferred(), out_of_sight(folder, STAGING) as place:
            try:
                for source, target in _moves(place, old, list(new)):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    source.rename(target)
                (place / STAGING / _JOURNAL).unlink()
            finally:
                _undo(place)
    finally:
        with _signals_deferred():
            _clear_up(folder, [*old, *new])


def _unborn(folder: Path) -> Path:
    return folder.parent / f".{folder.name}.fortify-new"


def _create(folder: Path, files: Mapping[str, bytes]) -> None:
    """A new folder gets its name only once it is whole."""
    unborn = _unborn(folder)
    try:
        unborn.mkdir()
        write_through(unborn, files)
        unborn.rename(folder)
    finally:
        shutil.rmtree(unborn, ignore_errors=True)


def _clear_up(folder: Path, results: Sequence[str] = ()) -> None:
    _undo(folder)
    _undo(offstage(folder))
    dismiss(folder, results)


def _moves(folder: Path, old: Sequence[str], new: Sequence[str]) -> list[tuple[Path, Path]]:
    staging = folder / STAGING
    return [
        *((folder / name, staging / "old" / name) for name in old if is_inside(name)),
        *((staging / "new" / name, folder / name) for name in new if is_inside(name)),
    ]


def _undo(folder: Path) -> None:
    """Take back the moves of an unfinished swap, if any, and clear the staging folder away."""
    journal = folder / STAGING / _JOURNAL
    try:
        old, new = json.loads(journal.read_bytes())
    except (FileNotFoundError, ValueError):
        old = new = []  # Nothing moves before the journal is whole.
    for source, target in reversed(_moves(folder, old, new)):
        if os.path.lexists(target) and not os.path.lexists(source):
            target.rename(source)
    if journal.parent.exists():
        journal.unlink(missing_ok=True)
        shutil.rmtree(journal.parent, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with ExitStack() as held:
        with suppress(OSError):  # Some network drives have no locks.
            descriptor = os.open(folder, os.O_RDONLY)
            held.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Let Ctrl-C, `kill` and a closed terminal take effect only after the block."""
    may_handle = threading.current_thread() is threading.main_thread()
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (_ENDING_SIGNALS if may_handle else [])
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for pending in caught:
            signal.raise_signal(pending)
