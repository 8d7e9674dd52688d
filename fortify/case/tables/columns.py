"""The rows of a sheet to records, by the names in its header."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from fortify.case.findings import FindingLog, InputError
from fortify.case.schema.numbers import decimal_mark, doubtful_mark
from fortify.case.tables.sheets import HEADER_ROWS, Row, Sheet, Stored, Unusable
from fortify.case.tree import Entries, Settled, Text
from fortify.model.errors import Location
from fortify.text.phrases import excerpt, quoted
from fortify.text.spelling import closest

_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]")
_UNRELATED = ("length", "strength")
_DIGITS = re.compile("[0-9]+%?")


@dataclass(frozen=True)
class Column:
    """A column that a table may have. A `share` is a number whose only unit can be %.

    The unit in the heading of a `timed` number holds for each cell that has none of its own.
    """

    kind: Literal["text", "flag", "number", "share", "money"] = "text"
    required: bool = False
    aliases: tuple[str, ...] = ()
    timed: bool = False


class Columns:
    """The columns of one kind of table."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._columns = columns
        self._required = [name for name, column in columns.items() if column.required]
        self._spellings = {
            _letters(spelling): name
            for name, column in columns.items()
            for spelling in (name, *column.aliases)
        }

    def likeness(self, cells: list[str]) -> int:
        """How many columns these cells would name as a header."""
        return len({self._name(cell) for cell in cells} - {None})

    def header(self, sheet: Sheet) -> Row | None:
        """The first row that names every required column. Rows above it are a title."""
        rows = sheet.rows[:HEADER_ROWS]
        return next((r for r in rows if set(map(self._name, r.cells)) >= {*self._required}), None)

    def records(self, sheet: Sheet, log: FindingLog) -> list[Entries]:
        """One record for each row, without the cells that are empty and may be."""
        header = self.header(sheet)
        if header is None:
            raise self._no_header(sheet)
        names = self._names(header, sheet, log)
        kinds = {index: self._columns[name].kind for index, name in names.items()}
        numeric = [index for index, kind in kinds.items() if kind in _NUMERIC]
        rows = [r for r in sheet.rows if r.line > header.line and r.cells != header.cells]
        if not rows:
            raise InputError("the table has no rows.", Location(sheet.name, header.line))
        marks = {decimal_mark(r.cells[i]) for r in rows for i in numeric if i < len(r.cells)}
        if sheet.delimiter == ",":
            fitting = [row for row in rows if len(row.cells) <= len(header.cells)]
            check_split_numbers(sheet.name, header, fitting, kinds, log)
        records = []
        for row in rows:
            where = Location(sheet.name, row.line)
            _check_width(row, header, numeric, sheet, log)
            cells = self._cells(row, header, names, sheet.name)
            record = Entries(where, cells)
            for name in record.keys() & {names[index] for index in numeric}:
                record[name] = _settled(record[name], marks - {None}, sheet.delimiter, log)
            for index, name in names.items():
                if self._columns[name].timed and name in record:
                    record[name] = _with_unit(record[name], header.cells[index])
            records.append(record)
        return records

    def _name(self, cell: str) -> str | None:
        name = self._spellings.get(_letters(_UNIT.sub("", cell[:200])))
        if name and self._columns[name].kind == "share":
            units = [unit[1:-1].strip() for unit in _UNIT.findall(cell[:200])]
            return name if all(unit in ("%", "-", "0-1") for unit in units) else None
        return name

    def _no_header(self, sheet: Sheet) -> InputError:
        needed = f"The first row must name the columns, with at least {quoted(self._required)}."
        if not sheet.rows:
            return InputError(f"the table is empty. {needed}", Location(sheet.name))
        best = max(sheet.rows[:HEADER_ROWS], key=lambda row: self.likeness(row.cells))
        missing = next(name for name in self._required if name not in map(self._name, best.cells))
        near = closest(missing, [cell for cell in best.cells if not self._name(cell)])
        hint = needed if near is None else f"Is {excerpt(near)} meant to be it?"
        where = Location(sheet.name, best.line)
        return InputError(f"the table has no column '{missing}'. {hint}", where)

    def _names(self, header: Row, sheet: Sheet, log: FindingLog) -> dict[int, str]:
        """The known columns by position. Others are let through, unless they look misspelt."""
        names: dict[int, str] = {}
        absent = self._columns.keys() - map(self._name, header.cells)
        # The ends of a range are suggested only where the plain column is taken.
        absent -= {name for name in absent if name.rpartition("_")[0] in absent}
        for index, cell in enumerate(header.cells):
            where = Location(sheet.name, header.line)
            name = self._name(cell)
            if name in names.values():
                log.error(where, f"two columns stand for '{name}'. Keep one.")
            elif name:
                names[index] = name
            elif "failure_probability" in absent and _letters(cell) == "reliability":
                log.error(where, "give 'failure_probability', which is 1 minus the reliability.")
            elif (meant := closest(cell, absent, 0.7)) and (_letters(cell), meant) != _UNRELATED:
                log.error(where, f"unknown column {excerpt(cell)}. Did you mean '{meant}'?")
            elif cell:
                known = quoted(self._columns)
                log.warn(
                    where,
                    "ignored column",
                    f"column {excerpt(cell)} is ignored. Those read are {known}.",
                )
        return names

    def _cells(
        self, row: Row, header: Row, names: Mapping[int, str], file: str
    ) -> Iterator[tuple[Text, Text]]:
        for index, name in names.items():
            cell = row.cells[index] if index < len(row.cells) else ""
            where = Location(file, row.line, " ".join(header.cells[index].split()))
            if isinstance(cell, Unusable):
                raise InputError(str(cell), where)
            if cell and "%" in header.cells[index] and self._columns[name].kind == "share":
                cell = cell.removesuffix("%") + "%"
            if cell or self._columns[name].required:
                yield (
                    Text(name, where),
                    (Settled if isinstance(cell, Stored) else Text)(cell, where),
                )


def _with_unit(cell: Text, heading: str) -> Text:
    """A number or a range under a heading such as 'MTTR (days)' or 'failure rate [1/h]'."""
    unit = " ".join(one[1:-1].strip() for one in _UNIT.findall(heading[:200]))
    unit = re.sub("^(1|f) */", "/", unit.removeprefix("in "))
    if not unit or re.search("[a-df-z:]", cell.lower()):
        return cell
    ends = r"(?<=[0-9])(?= *[,\]])" if cell.startswith("[") else "$"
    return Text(re.sub(ends, lambda _: f" {unit}", cell), cell.where)


def _letters(heading: str) -> str:
    return "".join(filter(str.isalnum, heading.casefold()))


def _check_width(row: Row, header: Row, numeric: list[int], sheet: Sheet, log: FindingLog) -> None:
    """Refuse a row that runs past the header, as one does when a comma splits 0,5 in two."""
    width = max(index for index, cell in enumerate(header.cells) if cell) + 1
    spills = any(row.cells[width:])
    if not spills and len(row.cells) <= len(header.cells):
        return
    pairs = [row.cells[index : index + 2] for index in numeric if index + 1 < len(row.cells)]
    split = [",".join(pair) for pair in pairs if all(map(_DIGITS.fullmatch, pair))]
    message = "this row has more cells than the header."
    where = Location(sheet.name, row.line)
    if split and sheet.delimiter == ",":
        log.error(where, f"{message} If {split[-1]} is one number, write it with a point.")
    elif spills:
        quote = f", or put quotes round text that holds {excerpt(sheet.delimiter or '')}"
        log.error(where, f"{message} Name every column{quote if sheet.delimiter else ''}.")


def _settled(cell: Text, marks: set[str | None], delimiter: str | None, log: FindingLog) -> Text:
    """Decide 1,250 or 1.250 by the decimal marks of the table's other numbers, if they tell."""
    mark = doubtful_mark(cell)
    if mark and marks == {mark}:
        return Settled(cell.replace(",", "."), cell.where)
    if mark == "." and delimiter and ("," in marks or delimiter == ";"):
        log.error(
            cell.where,
            f"'{cell}' is ambiguous in this table. Write {cell.replace('.', '')} if the point "
            f"sets off thousands, or {cell}0 if it sets off decimals.",
        )
    return cell


_WHOLE = re.compile("-?(0|[1-9][0-9]*)")
_TAIL = re.compile("[0-9]+%?")
_PADDED = re.compile("0[0-9]+%?")
_REMARKS = re.compile("note|comment|remark|description", re.IGNORECASE)
_NUMERIC = ("number", "share", "money")


def check_split_numbers(
    file: str, header: Row, rows: Sequence[Row], kinds: Mapping[int, str], log: FindingLog
) -> None:
    """Refuse a number that is clearly split, and warn once for each column where one may be.

    `kinds` has the kind of each column that is read, by position.
    """
    for index, heading in enumerate(header.cells[:-1]):
        if kinds.get(index) not in _NUMERIC or kinds.get(index + 1) == "flag":
            continue
        beside, warned = header.cells[index + 1], False
        for row, clear in _suspects(index, beside, rows, kinds):
            whole, tail = row.cells[index : index + 2]
            thousands = f" or {whole}{tail}" if len(tail) == 3 and whole != "0" else ""
            where = Location(file, row.line, heading)
            split = f"{whole},{tail} into {whole} here and {tail} under '{beside}'"
            advice = f"write {whole}.{tail.rstrip('0') or 0}{thousands}"
            if clear:
                log.error(where, f"the comma splits {split}. For one number, {advice}.")
            elif not warned:
                message = f"the comma may have split {split}. For one number, {advice}"
                log.warn(where, "split number", f"{message}; for two values, write {whole}.0 here.")
                warned = True


def _suspects(
    index: int, beside: str, rows: Sequence[Row], kinds: Mapping[int, str]
) -> Iterator[tuple[Row, bool]]:
    """The rows whose cell may go on in the next, and whether it clearly does."""
    pairs = [[*row.cells[index : index + 2], "", ""][:2] for row in rows]
    has_points = any(decimal_mark(whole) == "." for whole, _ in pairs)
    numeric = kinds.get(index + 1) in _NUMERIC
    remarks = bool(_REMARKS.search(beside))
    shortest = min((len(row.cells) for row in rows), default=0)
    all_numbered = all(_TAIL.fullmatch(tail) for _, tail in pairs)
    all_zero = all(whole == "0" for whole, _ in pairs)
    for row, (whole, tail) in zip(rows, pairs, strict=True):
        if not (_WHOLE.fullmatch(whole) and _TAIL.fullmatch(tail)) or tail == "0":
            continue
        padded = bool(_PADDED.fullmatch(tail))
        no_share = kinds[index] == "share" and whole == "0"
        if numeric:
            clear = padded and (no_share or tail == "000" or kinds[index + 1] == "share")
            possible = padded or (len(row.cells) > shortest and not has_points)
        else:
            clear = remarks and no_share and (padded or len(tail) < 3)
            out_of_place = remarks or not all_numbered or (no_share and all_zero)
            short = len(tail) <= 3 or (padded and no_share)
            possible = out_of_place and short and (not has_points or (padded and no_share))
        if clear or possible:
            yield row, clear
