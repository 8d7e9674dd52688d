"""A run's results as JSON. They are taken from its files, so the two never disagree."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from fortify.output.storage.files import RECORD, Content, encoded
from fortify.output.tables.csv_text import unguarded
from fortify.output.tables.files import RESULT_FILES
from fortify.text.numbers import json_count

_TEXT = {"analysis", "action", "choices", "recommended", "maximin", "station", "component"}
_TEXT |= {"objective", "customer"}
_LISTS = {"actions", "maximin_actions"}
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[+-][0-9]+)?")
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class JsonText:
    """A value that is JSON already, in pieces."""

    pieces: Iterable[str]


def json_results(files: Mapping[str, Content], at_once: bool = False) -> dict[str, object]:
    """The record as `run`, and the rows of each table under the name of its file.

    Unless they are wanted `at_once`, the rows are converted only as they are printed.
    """
    results = {"run": json.loads(files[RECORD])}
    for name in RESULT_FILES:
        if name.endswith(".csv") and name in files:
            rows = _Rows(name, encoded(files[name]))
            results[name.removesuffix(".csv")] = JsonText(tuple(rows) if at_once else rows)
    return results


def json_answer(record: str, files: Mapping[str, Content]) -> str:
    """The same for any other command, as text."""
    tables = {
        name.removesuffix(".csv"): JsonText(_Rows(name, encoded(content)))
        for name, content in files.items()
        if name.endswith(".csv")
    }
    return "".join(json_pieces({"run": json.loads(record), **tables}))


def json_pieces(entry: Mapping[str, object]) -> Iterator[str]:
    """The text of an object, some of whose values may be JsonText."""
    yield "{"
    for number, (key, value) in enumerate(entry.items()):
        yield f"{', ' if number else ''}{json.dumps(key)}: "
        yield from value.pieces if isinstance(value, JsonText) else [json.dumps(value)]
    yield "}"


@dataclass(frozen=True)
class _Rows:
    """A CSV file as the pieces of a list of objects."""

    name: str
    content: bytes

    def __iter__(self) -> Iterator[str]:
        csv.field_size_limit(max(len(self.content), csv.field_size_limit()))
        rows = csv.reader(io.TextIOWrapper(io.BytesIO(self.content), "utf-8", newline=""))
        header, comma = next(rows), ""
        if self.name == "weights.csv":  # Its columns are named by the user, and could be anything.
            header[2:] = (f"weight:{unguarded(column)}" for column in header[2:])
        yield "["
        while some := list(islice(rows, _ROWS_AT_ONCE)):
            yield comma + "{" + "}, {".join(_members(header, some)) + "}"
            comma = ", "
        yield "]"


def _members(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Each row's object without its braces. Columns such as `reliability:AB` gather in one."""
    columns: dict[str, Iterable[str]] = {}
    gathered: dict[str, list[Iterable[str]]] = {}
    for column, cells in zip(header, zip(*rows, strict=True), strict=True):
        name, colon, key = column.partition(":")
        label = json.dumps(key if colon else name)
        texts = {
            cell: f"{label}: {json.dumps(_value(name, unguarded(cell)))}"
            if cell or not colon
            else ""
            for cell in set(cells)
        }
        columns[name] = map(texts.__getitem__, cells)
        if colon:
            gathered.setdefault(name, []).append(columns[name])
    for name, parts in gathered.items():
        columns[name] = [inner and f'"{name}": {{{inner}}}' for inner in _joined(parts)]
    return _joined(columns.values())


def _joined(columns: Iterable[Iterable[str]]) -> Iterator[str]:
    return (", ".join(filter(None, row)) for row in zip(*columns, strict=True))


def _value(column: str, cell: str) -> object:
    if column in _LISTS:
        return cell.split(" + ") if cell else []
    if column in _TEXT or not _NUMBER.fullmatch(cell):
        return cell or None
    return json_count(cell) if cell.isdigit() else float(cell)
