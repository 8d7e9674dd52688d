"""run.json: how a run was made, and which files it wrote."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fortify.model.case import Case
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Result
from fortify.output import wording
from fortify.output.numbers import full, json_count
from fortify.output.tables import lists_classes
from fortify.version import __version__

RECORD = "run.json"

Content = str | bytes
"""What a file holds. Text is stored as UTF-8, with its line ends as they are."""


def encoded(content: Content) -> bytes:
    return content if isinstance(content, bytes) else content.encode(errors="backslashreplace")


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


def read_record(folder: Path) -> dict[str, Any] | None:
    """The record of the run whose results are in the folder, if there is one."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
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
