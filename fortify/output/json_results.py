"""A run's results as JSON. They are taken from its files, so the two never disagree."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from fortify.output.csv_text import unguarded
from fortify.output.files import RESULT_FILES
from fortify.output.numbers import json_count
from fortify.output.record import RECORD, Content, encoded

_TEXT = {"analysis", "action", "choices", "recommended", "maximin", "station"}
_LISTS = {"actions", "maximin_actions"}
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[+-][0-9]+)?")


def json_results(files: Mapping[str, Content]) -> dict[str, object]:
    """The record as `run`, and the rows of each table under the name of its file."""
    results = {"run": json.loads(files[RECORD])}
    for name in RESULT_FILES:
        if name.endswith(".csv") and name in files:
            text = encoded(files[name]).decode()
            csv.field_size_limit(max(len(text), csv.field_size_limit()))
            header, *rows = csv.reader(io.StringIO(text, newline=""))
            if name == "weights.csv":  # Its columns are named by the user, and could be anything.
                header[2:] = (f"weight:{unguarded(column)}" for column in header[2:])
            results[name.removesuffix(".csv")] = [_row(header, row) for row in rows]
    return results


def _row(header: Sequence[str], cells: Sequence[str]) -> dict[str, Any]:
    """Columns such as `reliability:AB` gather in one object."""
    row: dict[str, Any] = {}
    for column, cell in zip(header, cells, strict=True):
        name, colon, key = column.partition(":")
        if not colon:
            row[name] = _value(name, unguarded(cell))
        elif cell:
            row.setdefault(name, {})[key] = _value(name, cell)
    return row


def _value(column: str, cell: str) -> object:
    if column in _LISTS:
        return cell.split(" + ") if cell else []
    if column in _TEXT or not _NUMBER.fullmatch(cell):
        return cell or None
    return json_count(cell) if cell.isdigit() else float(cell)
