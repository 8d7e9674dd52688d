"""run.json and its like: how results were made, from which case file, and which files they are."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fortify.model.case import Case
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Result
from fortify.model.version import __version__
from fortify.output import wording
from fortify.output.tables.csv_text import Content, encoded
from fortify.output.tables.results import lists_classes
from fortify.text.numbers import full, json_count

RECORD = "run.json"
_COMMANDS = ("run", "rank", "evaluate", "schedule", "sweep")


def checksum(content: Content) -> str:
    return hashlib.sha256(encoded(content)).hexdigest()


def inputs(case: Case, options: Options) -> dict[str, object]:
    """All that decides the results, as the record holds it."""
    return {
        "program": "fortify",
        "version": __version__,
        "case": case.name,
        "checksum": case.checksum,
        "overrides": list(case.overrides),
        **asdict(options),
    }


def record_text(result: Result, files: Mapping[str, Content], case_file: str | None) -> str:
    """The record of a run that wrote these other files. `case_file` is as seen from them."""
    record = {
        **inputs(result.case, result.options),
        "case_file": case_file,
        "complete": result.complete,
        "exact": result.exact,
        "seconds": round(result.seconds, 4),
        "notes": list(result.case.notes),
        "warnings": [str(warning) for warning in result.case.warnings],
        "analyses": {found.name: _analysis(found, result.options) for found in result.analyses},
        "files": {name: checksum(content) for name, content in files.items()},
    }
    return json.dumps(record, ensure_ascii=False, indent=2) + "\n"


def record_name(command: str) -> str:
    return RECORD if command == "run" else f"{command}.{RECORD}"


def answer_record(
    case: Case, options: Options, files: Mapping[str, Content], case_file: str
) -> str:
    """The record of a decision command that wrote these files."""
    written = {name: checksum(content) for name, content in files.items()}
    record = {**inputs(case, options), "case_file": case_file, "files": written}
    return json.dumps(record, ensure_ascii=False, indent=2) + "\n"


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


def _analysis(found: AnalysisResult, options: Options) -> dict[str, object]:
    return {
        "status": wording.status(found, options),
        "complete": found.complete,
        "stopped": found.stopped,
        "gap": found.gap,
        "portfolios": json_count(full(found.count)),
        "rows": "classes" if lists_classes(found, options) else "portfolios",
        "vertices": None if found.vertices is None else len(found.vertices),
        "useless": found.useless,
        "unmet": [asdict(unmet) for unmet in found.unmet],
        "bound": found.bound,
        "evaluated": found.evaluated,
        "seconds": round(found.seconds, 4),
    }
