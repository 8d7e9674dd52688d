"""A typed table of results, and its text as CSV or JSON.

A table has records, which are any objects, and columns. Each column is declared once, with its
name, its type and the function that takes its value from a record. Both formats, and the DataFrames
of `frames.py`, come from that declaration, so they cannot disagree.
"""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache, partial
from itertools import islice, repeat
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

from fortify.text.numbers import full, json_count

Record = TypeVar("Record")
Key = TypeVar("Key")
Number = int | float | Fraction
Value = str | Number | tuple[str, ...] | None
"""What a cell holds. None is an empty cell."""

BETWEEN_IDS = " + "
_FORMULA = re.compile(r"\s*[=+\-@]")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?")
_FINITE_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[+-][0-9]+)?")
_MAY_NEED_QUOTES = re.compile(r'[,"\r\n]')
_MOST_REMEMBERED = 1 << 16
"""How many formatted values a column keeps. Millions of rows repeat a few values."""
_ROWS_AT_ONCE = 4096
"""How many rows of a stored file are converted together, which bounds the memory needed."""


class ColumnType(Enum):
    """What a column holds, which decides how its values are formatted."""

    TEXT = auto()
    NUMBER = auto()
    IDS = auto()
    FLAG = auto()
    SETTING = auto()


@dataclass(frozen=True)
class ResultColumn:
    """One column of a table. `value` takes a record and returns the cell's value.

    Columns with a `key` form a family: CSV heads them `name:key`, and JSON gathers them in one
    object under `name`. If `per_row` is set, a record stands for several rows, and `value`
    returns a value for each of them. The other columns then repeat their one value.
    """

    name: str
    type: ColumnType
    value: Callable[[Any], Any]
    key: str | None = None
    per_row: bool = False


class StatusRow(NamedTuple):
    """A row that stands in for missing results. It is empty but for these two columns."""

    analysis: str
    status: str


@dataclass
class ResultTable(Generic[Record]):
    """Records and the columns declared for them, in order.

    The CSV headings of the family named `bare_family` are the keys alone.
    """

    records: Sequence[Record | StatusRow]
    bare_family: str | None = None
    columns: list[ResultColumn] = field(default_factory=list)

    def text(self, name: str, value: Callable[[Record], str | None]) -> None:
        """Add a column of text. It stays text in JSON even if it looks like a number."""
        self.columns.append(ResultColumn(name, ColumnType.TEXT, value))

    def number(self, name: str, value: Callable[[Record], Number | str | None]) -> None:
        """Add a column of numbers. A word may stand in for a number."""
        self.columns.append(ResultColumn(name, ColumnType.NUMBER, value))

    def flag(self, name: str, value: Callable[[Record], str | None]) -> None:
        """Add a column of `yes`, `no` or `unknown`. It is text in the files, and bool in Python."""
        self.columns.append(ResultColumn(name, ColumnType.FLAG, value))

    def setting(self, name: str, value: Callable[[Record], str]) -> None:
        """Add a column of values as the user typed them. In Python, plain numbers are numbers."""
        self.columns.append(ResultColumn(name, ColumnType.SETTING, value))

    def ids(self, name: str, value: Callable[[Record], tuple[str, ...]]) -> None:
        """Add a column of lists of ids, written as `a + b` in CSV and as an array in JSON."""
        self.columns.append(ResultColumn(name, ColumnType.IDS, value))

    def span(self, name: str, value: Callable[[Record], Sequence[Number] | None]) -> None:
        """Add the columns `name_min` and `name_max` for the two ends of a range."""
        self.ends(f"{name}_min", f"{name}_max", value)

    def ends(self, low: str, high: str, value: Callable[[Record], Sequence[Number] | None]) -> None:
        """Add the columns `low` and `high` for the two ends of a range or an interval."""

        def end(index: int, record: Record) -> Number | None:
            ends = value(record)
            return ends[index] if ends else None

        self.number(low, partial(end, 0))
        self.number(high, partial(end, 1))

    def family(
        self, name: str, keys: Iterable[Key], value: Callable[[Key, Record], Number | None]
    ) -> None:
        """Add a column of numbers for each key, such as `reliability:AB` for an objective."""
        for key in keys:
            label = full(key) if isinstance(key, Fraction) else str(key)
            self.columns.append(ResultColumn(name, ColumnType.NUMBER, partial(value, key), label))

    def per_row(
        self, name: str, type: ColumnType, values: Callable[[Record], Iterable[Value]]
    ) -> None:
        """Add a column that differs among the several rows that one record stands for."""
        self.columns.append(ResultColumn(name, type, values, per_row=True))

    @property
    def header(self) -> list[str]:
        """The columns' headings in CSV."""
        return [self._heading(column) for column in self.columns]

    def _heading(self, column: ResultColumn) -> str:
        if column.key is None:
            return column.name
        return column.key if column.name == self.bare_family else f"{column.name}:{column.key}"

    def rows(self) -> Iterator[tuple[Value, ...]]:
        """Yield each row's typed values, in the order of the `header`."""
        for cells in self._cells([_unchanged] * len(self.columns)):
            yield from zip(*cells, strict=False)

    def csv(self) -> str:
        """Return the text of the table's CSV file."""
        text = io.StringIO()
        text.write(",".join(map(_csv_cell, self.header)) + "\n")
        for cells in self._cells([_csv_cell] * len(self.columns)):
            if lines := "\n".join(map(",".join, zip(*cells, strict=False))):
                text.write(lines + "\n")
        return text.getvalue()

    def json_pieces(self) -> Iterator[str]:
        """Yield, piece by piece, the text of a JSON array with an object for each row."""
        positions: dict[str, list[int]] = {}
        for position, column in enumerate(self.columns):
            positions.setdefault(column.name, []).append(position)
        formats = [partial(_json_member, column) for column in self.columns]
        separator = ""
        yield "["
        for cells in self._cells(formats):
            members: list[Iterable[str]] = []
            for name, places in positions.items():
                if self.columns[places[0]].key is None:
                    members.append(cells[places[0]])
                else:
                    family = zip(*(cells[place] for place in places), strict=False)
                    members.append(map(partial(_json_family, name), family))
            objects = (", ".join(filter(None, row)) for row in zip(*members, strict=False))
            if text := "}, {".join(objects):
                yield separator + "{" + text + "}"
                separator = ", "
        yield "]"

    def _cells(self, formats: Sequence[Callable[[Value], Any]]) -> Iterator[list[Iterable[Any]]]:
        """Yield, for each record, every column's formatted cells in that record's rows.

        A value that the rows share is formatted once and repeated without end, so the `per_row`
        columns decide how many rows there are. This keeps tables of millions of rows fast.
        """
        has_several_rows = any(column.per_row for column in self.columns)
        remembering = [lru_cache(_MOST_REMEMBERED, typed=True)(one) for one in formats]
        for record in self.records:
            cells: list[Iterable[Any]] = []
            for column, formatted, remembered in zip(
                self.columns, formats, remembering, strict=True
            ):
                if isinstance(record, StatusRow):
                    cells.append([formatted(record._asdict().get(column.name))])
                elif column.per_row:
                    cells.append(map(remembered, column.value(record)))
                else:
                    cell = formatted(column.value(record))
                    cells.append(repeat(cell) if has_several_rows else [cell])
            yield cells


def stored_json_pieces(declared: ResultTable[Any], content: bytes) -> Iterator[str]:
    """Yield the JSON of a table that an earlier run wrote as CSV, typed as it is `declared`.

    Only a resumed run needs this, because it has the files and not the result.
    """
    csv.field_size_limit(max(len(content), csv.field_size_limit()))
    rows = csv.reader(io.TextIOWrapper(io.BytesIO(content), "utf-8", newline=""))
    unmatched = dict(zip(declared.header, declared.columns, strict=True))
    columns = []
    for position, heading in enumerate(map(_unguarded, next(rows))):
        column = unmatched.pop(heading, None) or _case_column(heading, declared.bare_family)
        parse = lru_cache(_MOST_REMEMBERED)(partial(_parsed, column.type))
        columns.append(replace(column, value=partial(_stored, position, parse), per_row=True))
    separator = ""
    yield "["
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        array = "".join(ResultTable([batch], columns=columns).json_pieces())
        yield separator + array.removeprefix("[").removesuffix("]")
        separator = ", "
    yield "]"


def _case_column(heading: str, bare_family: str | None) -> ResultColumn:
    """Return a column that only some cases have, such as an objective's. All hold numbers."""
    if bare_family:
        return ResultColumn(bare_family, ColumnType.NUMBER, _unchanged, heading)
    name, colon, key = heading.partition(":")
    return ResultColumn(name, ColumnType.NUMBER, _unchanged, key if colon else None)


def _stored(
    position: int, parse: Callable[[str], Value], rows: Iterable[Sequence[str]]
) -> Iterator[Value]:
    """Return the values of one column in some rows of a CSV file."""
    return map(parse, map(itemgetter(position), rows))


def _parsed(type: ColumnType, cell: str) -> Value:
    """Return the value that was written as this CSV cell, with all the cell's digits."""
    text = _unguarded(cell)
    if not text:
        return None
    if type is ColumnType.IDS:
        return tuple(text.split(BETWEEN_IDS))
    if type is ColumnType.TEXT or not _FINITE_NUMBER.fullmatch(text):
        return text
    if text.isdigit():
        return int(Decimal(text))  # `int` alone refuses more than 4,300 digits.
    return float(text) if "e" in text else Fraction(text)


def _unchanged(value: Value) -> Value:
    return value


def _csv_cell(value: Value) -> str:
    """Format a value for CSV. Text that a spreadsheet would run gets an apostrophe in front."""
    if value is None:
        return ""
    if not isinstance(value, str | tuple):
        return full(value)
    text = value if isinstance(value, str) else BETWEEN_IDS.join(value)
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = f"'{text}"
    if not _MAY_NEED_QUOTES.search(text):
        return text
    quoted = io.StringIO()
    csv.writer(quoted, lineterminator="\n").writerow([text])
    return quoted.getvalue().removesuffix("\n")


def _unguarded(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _json_member(column: ResultColumn, value: Value) -> str:
    """Format a value as `"name": value`. An empty member of a family is left out."""
    if column.key is not None and value is None:
        return ""
    label = column.name if column.key is None else column.key
    return f"{json.dumps(label)}: {json.dumps(_json_value(column.type, value))}"


def _json_value(type: ColumnType, value: Value) -> object:
    """Return what JSON holds for a value. A number has the same digits as in CSV."""
    if type is ColumnType.IDS:
        return value or []
    if value is None or isinstance(value, str | tuple):
        return value or None
    digits = full(value)
    if digits.isdigit():
        return json_count(digits)
    return float(digits) if _FINITE_NUMBER.fullmatch(digits) else digits


def _json_family(name: str, members: Iterable[str]) -> str:
    """Gather a family's members in one object, or leave it out if all are empty."""
    inner = ", ".join(filter(None, members))
    return f'"{name}": {{{inner}}}' if inner else ""
