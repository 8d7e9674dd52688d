"""Replacing several files of a folder as one step that can be undone.

The new files are written in full to a hidden subfolder, with a journal of the names. The old
files move out, and only then do the new ones move in, so files of two runs never lie side by
side. If the last has not arrived, this run or the next takes the moves back.

Where the system allows, a stand-in made of hard links trades places with the folder meanwhile,
so that even a kill leaves a whole run in sight. They trade back, so it stays the same folder,
with its owner and rights, for any shell or program that has it open.
"""

import ctypes
import json
import os
import shutil
import signal
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from os.path import lexists
from pathlib import Path, PurePath

from fortify.output.storage.files import RECORD, Content, write_through

_STAGING = ".fortify-staging"
_JOURNAL = f"{_STAGING}/journal.json"
_MOST_ENTRIES = 1000
_AT_FDCWD, _EXCHANGE = -100, 2  # Linux's RENAME_EXCHANGE and macOS's RENAME_SWAP are both 2.


def is_inside(name: str) -> bool:
    """Whether a name that was read from a file points into the folder it is joined to."""
    path = PurePath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


@contextmanager
def exclusively(folder: Path) -> Iterator[None]:
    """Wait for other runs to leave the (resolved) folder, and clear up after a killed one."""
    with ExitStack() as held:
        with suppress(ImportError, OSError):  # Windows and some network drives have no locks.
            import fcntl

            descriptor = os.open(folder.parent, os.O_RDONLY)
            held.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        _clear_up(folder)
        yield


def settle(folder: Path) -> None:
    """Have any swap of this folder finished or undone, without waiting for its neighbours."""
    if lexists(folder / _STAGING) or lexists(_beside(folder, "swap")):
        with exclusively(folder):
            pass


def swap(folder: Path, old: Sequence[str], new: Mapping[str, Content]) -> None:
    """Take the old files out and put the new ones in.

    The record leaves first and arrives last, so a folder that has one is whole.
    """
    journal = sorted(old, key=lambda n: n != RECORD), sorted(new, key=lambda n: n == RECORD)
    try:
        if not folder.exists():  # A new folder gets its name only once it is whole.
            write_through(_beside(folder, "new"), new)
            _beside(folder, "new").rename(folder)
            return
        write_through(folder / _STAGING / "new", new)
        write_through(folder, {_JOURNAL: json.dumps(journal)})
        with _signals_deferred(), ExitStack() as afterwards:
            place = _behind_stand_in(folder)
            if place != folder:
                afterwards.callback(exchange, folder, place)
            afterwards.callback(_undo_unfinished, place)
            for source, target in _moves(place):
                target.parent.mkdir(parents=True, exist_ok=True)
                source.rename(target)
    finally:
        with _signals_deferred():
            _clear_up(folder)


def exchange(first: Path, second: Path) -> None:
    """Have two paths trade places atomically. Raises OSError where the system cannot."""
    system = None if sys.platform == "win32" else ctypes.CDLL(None, use_errno=True)
    one, other = os.fsencode(first), os.fsencode(second)
    if rename := getattr(system, "renameat2", None):
        failed = rename(_AT_FDCWD, one, _AT_FDCWD, other, _EXCHANGE)
    elif rename := getattr(system, "renamex_np", None):
        failed = rename(one, other, _EXCHANGE)
    else:
        raise OSError("this system cannot exchange folders")
    if failed:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _beside(folder: Path, purpose: str) -> Path:
    return folder.parent / f".{folder.name}.fortify-{purpose}"


def _behind_stand_in(folder: Path) -> Path:
    """The path under which to change the folder: its own, if it cannot have a stand-in."""
    hidden = _beside(folder, "swap")
    with suppress(OSError):  # No hard links or no exchange here, or the folder is a mount point.
        entries = list(islice(folder.rglob("*"), _MOST_ENTRIES + 1))
        runs = {path.parent for path in entries if path.name == RECORD}  # Others may be at work.
        if len(entries) <= _MOST_ENTRIES and runs <= {folder, folder / _STAGING / "new"}:
            shutil.copytree(folder, hidden, True, shutil.ignore_patterns(_STAGING), os.link)
            exchange(folder, hidden)
            return hidden
    return folder


def _journal(folder: Path) -> list[list[str]]:
    """The old names and the new. Nothing moves before the journal is whole."""
    with suppress(FileNotFoundError, NotADirectoryError, ValueError):
        old, new = json.loads((folder / _JOURNAL).read_bytes())
        return [list(filter(is_inside, names)) for names in (old, new)]
    return [[], []]


def _moves(folder: Path) -> list[tuple[Path, Path]]:
    old, new = _journal(folder)
    out = [(folder / name, folder / _STAGING / "old" / name) for name in old]
    return out + [(folder / _STAGING / "new" / name, folder / name) for name in new]


def _undo_unfinished(folder: Path) -> None:
    moves = _moves(folder)
    if moves and lexists(moves[-1][0]):
        for source, target in reversed(moves):
            if lexists(target) and not lexists(source):
                target.rename(source)


def _clear_up(folder: Path) -> None:
    """Leave one whole run and nothing hidden. A kill at any step leaves the rest to the next."""
    _undo_unfinished(folder)
    hidden = _beside(folder, "swap")
    if hidden.is_dir() and not hidden.is_symlink():
        # It is the stand-in or, after a kill, the folder. What others saved there is kept.
        ours = {name for place in (folder, hidden) for names in _journal(place) for name in names}
        for path in sorted(hidden.rglob("*"), key=lambda path: path == hidden / _JOURNAL):
            name = path.relative_to(hidden).as_posix()
            if path.is_symlink() or not path.is_dir():
                twin = folder / name
                known = lexists(twin) and path.lstat().st_mtime <= twin.lstat().st_mtime
                if known or name in ours or name.startswith(_STAGING):
                    path.unlink()
                else:
                    twin.parent.mkdir(parents=True, exist_ok=True)
                    path.replace(twin)
    if lexists(folder / _JOURNAL):
        (folder / _JOURNAL).unlink()
    for leftover in (folder / _STAGING, hidden, _beside(folder, "new")):
        shutil.rmtree(leftover, ignore_errors=True)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Let Ctrl-C, `kill` and a closed terminal take effect only after the block."""
    with ExitStack() as afterwards:
        pending = afterwards.enter_context(ExitStack())

        def defer(number: int, _: object) -> None:
            pending.callback(signal.raise_signal, number)

        with suppress(ValueError):  # Only the main thread handles signals.
            for one in signal.Signals:
                if one.name in ("SIGINT", "SIGTERM", "SIGHUP"):
                    afterwards.callback(signal.signal, one, signal.signal(one, defer))
        yield
