"""Which cases the command line names, which folder each writes to, and whose results are there."""

import os
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from fortify.model.errors import INTERRUPTED, CaseError, Finding, LimitError, Location
from fortify.model.ids import natural_key
from fortify.model.result import AnalysisResult
from fortify.output.storage.files import OutputError
from fortify.output.storage.folder import located, read_records, unrecorded_tables
from fortify.text.phrases import joined

DEFAULT_FOLDER = Path("results")
_SUFFIXES = (".yaml", ".yml")


def case_files(named: Sequence[Path]) -> list[Path]:
    """Each case once, with a folder standing for the cases directly in it.

    A folder without any stays in the list, to be reported in its turn.
    """
    files: dict[Path, Path] = {}
    for path in named:
        for file in _cases_in(path) or [path]:
            files.setdefault(located(file), file)
    return list(files.values())


def refuse_empty_folder(path: Path) -> None:
    """Raise CaseError if one of the `case_files` is a folder, which then has no cases."""
    if os.path.isdir(path):  # noqa: PTH112
        message = "this folder has no case files. Their names end in .yaml or .yml."
        raise CaseError([Finding(message, Location(str(path)))])


def is_batch(named: Sequence[Path]) -> bool:
    """Whether several cases or a folder are named.

    A folder is a batch even if it holds one case, so that adding a second moves no results.
    """
    return len(named) > 1 or os.path.isdir(named[0])  # noqa: PTH112


def destinations(named: Sequence[Path], out: Path | None) -> dict[Path, Path]:
    """Map each case to its folder: `out` itself for a single case, or one named after it."""
    if out is not None and not is_batch(named):
        return {named[0]: out}
    names = case_names(case_files(named))
    return {case: (out or DEFAULT_FOLDER) / name for case, name in names.items()}


def case_names(cases: Sequence[Path]) -> dict[Path, str]:
    """Give each case a different name, whatever their order.

    The name is the file's stem. Cases that share one get their folders' names before it, and a
    number after it if that is not enough.
    """
    # Some file systems take Station and station for the same folder.
    sharing = defaultdict(list)
    for case in sorted(cases, key=located):
        sharing[_name(case, 0).casefold()].append(case)
    names = {group[0]: _name(group[0], 0) for group in sharing.values() if len(group) == 1}
    taken = {name.casefold() for name in names.values()}
    for group in (group for group in sharing.values() if len(group) > 1):
        depth = _distinguishing_depth(group)
        for case in group:
            name = _name(case, depth)
            numbered = (name if number == 1 else f"{name}-{number}" for number in count(1))
            names[case] = next(free for free in numbered if free.casefold() not in taken)
            taken.add(names[case].casefold())
    return {case: names[case] for case in cases}


def _distinguishing_depth(cases: Sequence[Path]) -> int:
    """The fewest folder names before the stem that tell the most of these cases apart."""
    depths = range(max(len(located(case).parts) for case in cases))
    return max(depths, key=lambda depth: len({_name(case, depth).casefold() for case in cases}))


def _name(case: Path, depth: int) -> str:
    """Join the file's stem to the names of the `depth` folders above it, as in `north-station`."""
    file = located(case)
    folders = file.parent.parts[1:][-depth:] if depth else ()
    return "-".join([*folders, file.stem if file.stem.strip(".") else file.name])


def _cases_in(folder: Path) -> list[Path]:
    """List the case files directly in a folder. A path that is not a readable folder has none."""
    try:
        files = [
            path
            for path in folder.iterdir()
            if path.suffix.lower() in _SUFFIXES and path.name[0] != "." and not path.is_dir()
        ]
    except (OSError, ValueError):
        return []
    return sorted(files, key=lambda path: natural_key(path.name))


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
    """Return warnings about another case's tables that a run would leave in the folder."""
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
    """The case file of each command's results in the folder, where both still exist.

    Each command leaves a record in the folder, with its `files` and the way to its `case_file`.
    """
    owners = {}
    for command, record in read_records(folder).items():
        kept = command == "run" or any(os.path.lexists(folder / name) for name in record["files"])
        if kept and isinstance(way := record.get("case_file"), str):
            # `seen_from` does not follow the folder's links, so they are not followed here.
            owners[command] = Path(os.path.normpath(folder / way))
    return {by: case for by, case in owners.items() if os.path.exists(case)}  # noqa: PTH110


def _is_same(one: Path, other: Path) -> bool:
    """Whether two paths are the same case: the same file, with the same files beside it."""
    return one.samefile(other) and one.parent.samefile(other.parent)
