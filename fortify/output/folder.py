"""The result folder: checked before solving, and written without harm to what else is in it."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from fortify.output.errors import OutputError
from fortify.output.record import RECORD, Content, checksum, encoded, read_record
from fortify.output.swap import exclusively, is_inside, swap

_TABLE_START = b"analysis,"


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Raise OutputError unless files of these names can be written. Nothing is created."""
    with _explained(folder):
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise OutputError(f"{nearest} is not a folder. Choose another place with --out.")
        # Permissions do not tell the whole truth on a network drive or a read-only disk.
        probe = nearest / f".fortify-probe-{os.urandom(6).hex()}"
        probe.mkdir()
        probe.rmdir()
        if folder.exists():
            with exclusively(folder):
                _replaced(folder, names)


def write_folder(folder: Path, files: Mapping[str, Content]) -> None:
    """Put all the files in the folder or, raising OutputError, none of them.

    A name may lead into a subfolder, as in `figures/map.svg`. If one of the files is run.json,
    they are a whole run, and what the run before it wrote is removed. Other files stay.
    """
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with exclusively(folder):
            stale = _stale(folder, files) if RECORD in files else []
            # The record leaves first and arrives last, so a folder that has one is whole.
            old = sorted([*_replaced(folder, files), *stale], key=lambda name: name != RECORD)
            new = sorted(files, key=lambda name: name == RECORD)
            swap(folder, old, {name: encoded(files[name]) for name in new})
            for subfolder in {(folder / name).parent for name in stale} - {folder}:
                with suppress(OSError):  # It goes only if it is empty.
                    subfolder.rmdir()


def _replaced(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of the names that the folder has already. Each must be an earlier result."""
    record = read_record(folder)
    recorded = {RECORD, *record["files"]} if record else set()
    present = [name for name in names if os.path.lexists(folder / name)]
    for name in present:
        path = folder / name
        if not path.is_file() or not (name in recorded or _is_result_table(path)):
            raise OutputError(
                f"{path} is in the way, and is not a result of fortify. "
                "Move it, or choose another folder with --out."
            )
    return present


def _is_result_table(path: Path) -> bool:
    """Tables are known without a record too, since people keep them and leave run.json out."""
    with path.open("rb") as file:
        return file.read(len(_TABLE_START)) == _TABLE_START


def _stale(folder: Path, files: Mapping[str, Content]) -> list[str]:
    """What the run before wrote and this one does not, unless someone has changed it since."""
    record = read_record(folder)
    return [
        name
        for name, written in (record["files"].items() if record else ())
        if name not in files
        and is_inside(name)
        and (folder / name).is_file()
        and checksum((folder / name).read_bytes()) == written
    ]


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"cannot write to {folder}: {error.strerror or error}. No earlier result was changed. "
            "Mend that, or choose another folder with --out."
        ) from error
