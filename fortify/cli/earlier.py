"""Keeping a folder's earlier results from being replaced by mistake."""

import os
from collections.abc import Sequence
from pathlib import Path

from fortify.cli.destinations import located
from fortify.model.errors import INTERRUPTED, LimitError
from fortify.model.result import AnalysisResult
from fortify.output.errors import OutputError
from fortify.output.folder import unrecorded_tables
from fortify.output.record import read_record
from fortify.phrases import joined


def seen_from(folder: Path, case: Path) -> str:
    """The way from a folder to a case file, which stays the same if both are moved together."""
    try:
        return Path(os.path.relpath(located(case), folder)).as_posix()
    except ValueError:  # They are on different drives.
        return located(case).as_posix()


def refuse_other_case(folder: Path, case: Path) -> None:
    """Raise OutputError if the folder holds a run of another case file."""
    if other := _other_case(folder, case):
        raise OutputError(
            f"{folder} holds the results of another case, {other}. Choose a folder with --out, "
            "which may be this one if they can go."
        )


def left_by_other_case(folder: Path, case: Path) -> list[str]:
    """A warning, if a run of this case would leave tables beside it that came with another."""
    other = _other_case(folder, case)
    names = unrecorded_tables(folder) if other else []
    if not names:
        return []
    return [f"this run leaves {joined(names)} in {folder}, which held the results of {other}."]


def spare_earlier(earlier: Sequence[str], results: Sequence[AnalysisResult], folder: Path) -> None:
    """Raise LimitError if Ctrl-C has left nothing that is worth replacing earlier files with."""
    found = any(one.complete or any(best.actions for best in one.classes) for one in results)
    if earlier and not found and any(one.stopped == INTERRUPTED for one in results):
        raise LimitError(
            f"interrupted before anything was found. The earlier results in {folder} are left "
            "as they are."
        )


def _other_case(folder: Path, case: Path) -> str | None:
    """The case file whose run the folder holds, if it still exists and is not this one."""
    recorded = (read_record(folder) or {}).get("case_file")
    if not isinstance(recorded, str):
        return None
    # The way was noted without following the folder's links, and is retraced likewise.
    other = Path(os.path.normpath(folder / recorded))
    try:
        same = other.samefile(case) and other.parent.samefile(case.parent)
    except (OSError, ValueError):
        return None
    return None if same else str(other)
