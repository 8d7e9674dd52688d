"""The result folder: checked before solving, and written without harm to what else is in it."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fortify.output.storage.files import RECORD, Content, OutputError, encoded, explained, real_path
from fortify.output.storage.swap import exclusively, is_inside, settle, swap

_COMMANDS = ("run", "rank", "evaluate", "schedule", "sweep", "restore")
_ADVICE = " No earlier result was changed. Mend that, or choose another folder with --out."
_RESULT_PATTERN = re.compile(
    rb'\A(\xef\xbb\xbf)?"?analysis"?[,;\t]'  # A table, perhaps saved again by a spreadsheet.
    rb'|"program":\s*"fortify"'
    rb"|: what to fortify</title>"
)
"""Matches the start of a table, a record or a report that fortify wrote."""
_HEAD_BYTES = 2048
"""How much of a file is searched for that pattern."""


def check_folder(folder: Path, names: Iterable[str]) -> list[str]:
    """Return the earlier results that files of these names would replace. Nothing is created.

    Raises OutputError unless the files can be written.
    """
    with explained(f"to {folder}", _ADVICE):
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise OutputError(f"{nearest} is not a folder. Choose another place with --out.")
        settle(real_path(folder))
        # Permissions do not tell the whole truth on a network drive or a read-only disk.
        probe = nearest / f".fortify-probe-{os.urandom(6).hex()}"
        probe.mkdir()
        with suppress(FileNotFoundError):  # Another run may just have swapped the folder.
            probe.rmdir()
        return _replaced(folder, names)


def write_folder(folder: Path, files: Mapping[str, Content], whole_run: bool = True) -> None:
    """Put all the files in the folder or, raising OutputError, none of them.

    A name may lead into a subfolder, as in `figures/map.svg`. If the files are a `whole_run`
    with its run.json, what the run before it wrote is removed. Other files stay.
    """
    with explained(f"to {folder}", _ADVICE):
        real = real_path(folder)
        real.parent.mkdir(parents=True, exist_ok=True)
        with exclusively(real):
            earlier = _intact(real) if whole_run and RECORD in files else {}
            stale = [name for name in earlier if name not in files]
            swap(real, [*_replaced(folder, files), *stale], files)
            for subfolder in {(real / name).parent for name in stale} - {real}:
                with suppress(OSError):  # It goes only if it is empty.
                    subfolder.rmdir()


def edited_results(folder: Path) -> list[str]:
    """List the files that the previous run wrote, and that someone has changed since."""
    intact = _intact(folder)
    return [name for name in _recorded(folder) if name not in intact and (folder / name).is_file()]


def unrecorded_tables(folder: Path) -> list[str]:
    """The tables of other commands, such as ranking.csv, which a run leaves where they are."""
    recorded = _recorded(folder)
    names = []
    for path in sorted(folder.glob("*.csv")):
        with suppress(OSError):
            if path.name not in recorded and path.is_file() and _looks_like_result(path):
                names.append(path.name)
    return names


def finished_run(folder: Path, inputs: Mapping[str, object]) -> dict[str, bytes] | None:
    """Return the folder's result files if they are an unedited, complete run on these inputs."""
    with explained(f"to {folder}", _ADVICE):
        settle(real_path(folder))
        record = read_record(folder)
        files = _intact(folder)
        wanted = {**inputs, "complete": True}
        if record is None or files.keys() != record["files"].keys():
            return None
        if any(record.get(key) != value for key, value in wanted.items()):
            return None
        return {**files, RECORD: (folder / RECORD).read_bytes()}


def checksum(content: Content) -> str:
    """Return the SHA-256 by which a record tells whether a file has been edited."""
    return hashlib.sha256(encoded(content)).hexdigest()


def record_name(command: str) -> str:
    """Return the name of a command's record: run.json, rank.run.json and so on."""
    return RECORD if command == "run" else f"{command}.{RECORD}"


def read_records(folder: Path) -> dict[str, dict[str, Any]]:
    """The record of each command that has left one in the folder."""
    return {command: record for command in _COMMANDS if (record := read_record(folder, command))}


def read_record(folder: Path, command: str = "run") -> dict[str, Any] | None:
    """The record of the command's results in the folder, if there is one."""
    try:
        record = json.loads((folder / record_name(command)).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    ours = isinstance(record, dict) and record.get("program") == "fortify"
    return record if ours and isinstance(record.get("files"), dict) else None


def located(case: Path) -> Path:
    """Return a case's absolute path, following links in its folders but not the file itself.

    A linked case keeps its own name and folder, since the files that it names lie beside the link.
    """
    return Path(os.path.realpath(case.parent), case.name)


def seen_from(folder: Path, case: Path) -> str:
    """Return the case's path relative to the folder, which holds if both are moved together."""
    try:
        return Path(os.path.relpath(located(case), folder)).as_posix()
    except ValueError:  # They are on different drives.
        return located(case).as_posix()


def _replaced(folder: Path, names: Iterable[str]) -> list[str]:
    """Return those of the names that exist in the folder.

    Raises OutputError if any is not an earlier result, since it could be the user's own file.
    """
    recorded = _recorded(folder)
    written = {name for record in read_records(folder).values() for name in record["files"]}
    present = [name for name in names if os.path.lexists(folder / name)]
    ours = {
        name
        for name in present
        if (folder / name).is_file() and (name in written or _looks_like_result(folder / name))
    }
    if ours and not recorded:  # Without a record, figures are recognised by their names.
        ours.update(n for n in present if n.startswith("figure-") and (folder / n).is_file())
    # A damaged record cannot show whose it is, so it counts as ours if it lies among our results.
    if RECORD in present and (recorded or (ours and _is_damaged_json(folder / RECORD))):
        ours.add(RECORD)
    ours.update(n for n in present if n.endswith(f".{RECORD}") and _is_damaged_json(folder / n))
    for name in present:
        if name not in ours:
            raise OutputError(
                f"{folder / name} is in the way, and is not a result of fortify. "
                "Move it, or choose another folder with --out."
            )
    return present


def _looks_like_result(path: Path) -> bool:
    """Recognise a result by its content, since people copy results and leave run.json out."""
    with path.open("rb") as file:
        return bool(_RESULT_PATTERN.search(file.read(_HEAD_BYTES)))


def _is_damaged_json(path: Path) -> bool:
    """Whether a file that should be JSON holds nothing that any program could use."""
    try:
        return path.is_file() and not json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        return True


def _recorded(folder: Path) -> dict[str, str]:
    """Return the checksum of each file that the previous run wrote, by name."""
    record = read_record(folder)
    return dict(record["files"]) if record else {}


def _intact(folder: Path) -> dict[str, bytes]:
    """Return the content of each file of the previous run that is still as it was written."""
    intact = {}
    for name, written in _recorded(folder).items():
        with suppress(OSError, ValueError):
            if is_inside(name) and (folder / name).is_file():
                content = (folder / name).read_bytes()
                if checksum(content) == written:
                    intact[name] = content
    return intact
