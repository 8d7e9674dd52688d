"""Changing a folder out of sight, so that nobody ever finds it half changed.

A copy of the folder, made of hard links, trades places with it in one atomic step. The folder
is changed under the copy's hidden name, and then they trade back. It so stays the same folder,
with its owner and rights, for any shell or program that has it open.
"""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from fortify.output.storage.run_record import RECORD, read_record

MOST_ENTRIES = 1000
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2  # Linux
_RENAME_SWAP = 2  # macOS


def offstage(folder: Path) -> Path:
    """Where the one of the two that is out of sight lies."""
    return folder.parent / f".{folder.name}.fortify-swap"


@contextmanager
def out_of_sight(folder: Path, without: str) -> Iterator[Path]:
    """Give the path under which to change the folder; its own, if it cannot have a stand-in.

    The stand-in lacks the subfolder named `without`. Call `dismiss` afterwards.
    """
    hidden = offstage(folder)
    if not _bring_stand_in(folder, hidden, without):
        yield folder
        return
    try:
        yield hidden
    finally:
        exchange(folder, hidden)


def dismiss(folder: Path, results: Iterable[str] = ()) -> None:
    """Remove what is offstage. What somebody else has saved there moves to the folder first.

    `results` names files that are ours, besides those that either record names.
    """
    hidden = offstage(folder)
    if hidden.is_symlink() or not hidden.is_dir():
        return
    records = filter(None, map(read_record, (folder, hidden)))
    ours = {RECORD, *results, *(name for record in records for name in record["files"])}
    # The record goes last, in case a kill makes the next run need it for this.
    for path in sorted(hidden.rglob("*"), key=lambda path: path.name == RECORD):
        name = path.relative_to(hidden).as_posix()
        if path.is_symlink() or not path.is_dir():
            if name in ours or not _is_newer(path, folder / name):
                path.unlink()
            else:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                path.replace(folder / name)
    shutil.rmtree(hidden, ignore_errors=True)


def _is_newer(path: Path, twin: Path) -> bool:
    return not os.path.lexists(twin) or path.lstat().st_mtime > twin.lstat().st_mtime


def _bring_stand_in(folder: Path, hidden: Path, without: str) -> bool:
    try:
        entries = list(islice(folder.rglob("*"), MOST_ENTRIES + 1))
        # Another run may be writing to a result folder further down.
        nested = {path.parent for path in entries if path.name == RECORD} - {folder}
        if len(entries) > MOST_ENTRIES or any(folder / without not in n.parents for n in nested):
            return False
        hidden.mkdir()
    except OSError:
        return False
    try:
        left_out = shutil.ignore_patterns(without)
        shutil.copytree(folder, hidden, True, left_out, os.link, dirs_exist_ok=True)
        exchange(folder, hidden)
    except OSError:  # No hard links or no exchange here, or the folder is a mount point.
        shutil.rmtree(hidden, ignore_errors=True)
        return False
    return True


def exchange(first: Path, second: Path) -> None:
    """Have two paths trade places atomically. Raises OSError where the system cannot."""
    import ctypes

    system = None if sys.platform == "win32" else ctypes.CDLL(None, use_errno=True)
    one, other = os.fsencode(first), os.fsencode(second)
    if rename := getattr(system, "renameat2", None):
        failed = rename(_AT_FDCWD, one, _AT_FDCWD, other, _RENAME_EXCHANGE)
    elif rename := getattr(system, "renamex_np", None):
        failed = rename(one, other, _RENAME_SWAP)
    else:
        raise OSError("this system cannot exchange folders")
    if failed:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
