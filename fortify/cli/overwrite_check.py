"""Keeping a folder's earlier results from being replaced by mistake."""

import os
from collections.abc import Sequence
from pathlib import Path

from fortify.cli.destinations import located
from fortify.model.errors import INTERRUPTED, LimitError
from fortify.model.result import AnalysisResult
from fortify.output.storage.files import OutputError
from fortify.output.storage.folder import read_records, unrecorded_tables
from fortify.text.phrases import joined


def seen_from(folder: Path, case: Path) -> str:
    """The way from a folder to a case file, which stays the same if both are moved together."""
    try:
        return Path(os.path.relpath(located(case), folder)).as_posix()
    except ValueError:  # They are on different drives.
        return located(case).as_posix()


def refuse_other_case(folder: Path, case: Path, command: str = "run") -> None:
    """Raise OutputError if the folder holds results of another case file.

    Where --out has mixed the results of two, a command may still replace the case's own.
    """
    owners = _owners(folder)
    others = [owner for owner in owners.values() if not _is_same(owner, case)]
    if others and (command not in owners or owners[command] in others):
        raise OutputError(
            f"{folder} holds the results of another case, {others[0]}. Choose a folder with "
            "--out, which may be this one if they can go."
        )


def left_by_other_case(folder: Path, case: Path) -> list[str]:
    """A warning, if a run of this case would leave tables beside it that came with another."""
    owners = _owners(folder)
    writer = {name: by for by, record in read_records(folder).items() for name in record["files"]}
    left: dict[Path, list[str]] = {}
    for name in unrecorded_tables(folder):
        owner = owners.get(writer.get(name, "run"))
        if owner and not _is_same(owner, case):
            left.setdefault(owner, []).append(name)
    return [
        f"this run leaves {joined(names)} in {folder}, which held the results of {other}."
        for other, names in left.items()
    ]


def spare_earlier(earlier: Sequence[str], results: Sequence[AnalysisResult], folder: Path) -> None:
    """Raise LimitError if Ctrl-C has left nothing that is worth replacing earlier files with."""
    found = any(one.complete or any(best.actions for best in one.classes) for one in results)
    if earlier and not found and any(one.stopped == INTERRUPTED for one in results):
        raise LimitError(
            f"interrupted before anything was found. The earlier results in {folder} are left "
            "as they are."
        )


def _owners(folder: Path) -> dict[str, Path]:
    """The case file of each command's results in the folder, where both still exist."""
    owners = {}
    for command, record in read_records(folder).items():
        kept = command == "run" or any(os.path.lexists(folder / name) for name in record["files"])
        if kept and isinstance(way := record.get("case_file"), str):
            # The way was noted without following the folder's links, and is retraced likewise.
            owners[command] = Path(os.path.normpath(folder / way))
    return {by: case for by, case in owners.items() if os.path.exists(case)}  # noqa: PTH110


def _is_same(one: Path, other: Path) -> bool:
    return one.samefile(other) and one.parent.samefile(other.parent)
