"""The rows of a sheet to records, by the names in its header."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from fortify.case.files import ReadContext
from fortify.case.findings import FindingLog, InputError
from fortify.case.schema.amounts import has_multiple
from fortify.case.schema.numbers import decimal_mark, doubtful_mark
from fortify.case.tables.price_lists import PriceColumn, is_units_row, split_heading, without_totals
from fortify.case.tables.rows import HEADER_ROWS, Row, Sheet, Stored, Unusable
from fortify.case.tables.split_numbers import NUMERIC, check_split_numbers
from fortify.case.tree import Entries, Settled, Text
from fortify.model.errors import Location
from fortify.text.phrases import excerpt, quoted
from fortify.text.spelling import closest

_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]")
_UNRELATED = ("length", "strength")
_MARKED_SUM = re.compile(r"([^0-9]*)([1-9][0-9]{0,2})([.,])([0-9]{3})([^0-9]*)")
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
        self._prices = tuple(
            s for s, name in self._spellings.items() if columns[name].kind == "money"
        )

    def likeness(self, cells: list[str]) -> int:
        """How many columns these cells would name as a header."""
        return len({self._name(cell) for cell in cells} - {None})

    def header(self, sheet: Sheet) -> Row | None:
        """The first row that names every required column. Rows above it are a title."""
        rows = sheet.rows[:HEADER_ROWS]
        return next((r for r in rows if set(map(self._name, r.cells)) >= {*self._required}), None)

    def records(self, sheet: Sheet, context: ReadContext) -> list[Entries]:
        """One record for each row, without the cells that are empty and may be."""
        header, log = self.header(sheet), context.log
        if header is None:
            raise self._no_header(sheet)
        names = self._names(header, sheet, log)
        kinds = {index: self._columns[name].kind for index, name in names.items()}
        numeric = [index for index, kind in kinds.items() if kind in NUMERIC]
        units, rows = self._body(header, names, sheet, log)
        prices = {
            index: PriceColumn(_text(header, index, sheet), _text(units, index, sheet), context)
            for index in numeric
            if kinds[index] == "money"
        }
        header = self._with_units(header, units, names, sheet)
        currency = next((i for i, cell in enumerate(header.cells) if self._is_currency(cell)), None)
        marks = {decimal_mark(row.at(index)) for row in rows for index in numeric} - {None}
        if sheet.delimiter == ",":
            fitting = [row for row in rows if len(row.cells) <= len(header.cells)]
            check_split_numbers(sheet.name, header, fitting, kinds, log)
        records = []
        for row in rows:
            _check_width(row, header, numeric, sheet, log)
            record = Entries(
                Location(sheet.name, row.line), self._cells(row, header, names, sheet.name)
            )
            for index in (index for index in numeric if names[index] in record):
                cell = _settled(record[names[index]], marks, sheet.delimiter, log)
                if self._columns[names[index]].timed:
                    cell = _with_unit(cell, header.cells[index])
                if index in prices and cell:
                    cell = _settled_sum(cell, marks, sheet.delimiter)
                    sign = "" if currency is None else row.at(currency)
                    cell = prices[index].priced(cell, row.at(index), sign)
                record[names[index]] = cell
            records.append(record)
        return records

    def _body(
        self, header: Row, names: Mapping[int, str], sheet: Sheet, log: FindingLog
    ) -> tuple[Row, list[Row]]:
        """The row of units, without cells if there is none, and the rows that are no totals."""
        columns = {index: self._columns[name] for index, name in names.items()}
        labels = [i for i, one in columns.items() if one.required and one.kind == "text"]
        numeric = {i: one.kind == "money" for i, one in columns.items() if one.kind in NUMERIC}
        rows = [r for r in sheet.rows if r.line > header.line and r.cells != header.cells]
        units = Row(header.line, [])
        if rows and is_units_row(rows[0], labels, numeric):
            units, rows = rows[0], [row for row in rows if row.cells != rows[0].cells]
            said = (f"{units.at(i)} for '{names[i]}'" for i in numeric if units.at(i).strip("-"))
            message = f"this row is read as units: {', '.join(said) or 'none'}."
            log.warn(Location(sheet.name, units.line), "units row", message)
        summed = {i: is_money for i, is_money in numeric.items() if is_money or columns[i].required}
        if not (rows := without_totals(rows, labels, summed, sheet.name, log)):
            raise InputError("the table has no rows.", Location(sheet.name, header.line))
        return units, rows

    def _with_units(self, header: Row, units: Row, names: Mapping[int, str], sheet: Sheet) -> Row:
        """The header, as if the row of units were written in it in brackets."""
        cells = list(header.cells)
        for index, name in names.items():
            unit = re.sub(r"^0\W+1$", "0-1", units.at(index).strip("()[]-\u2013\u2014 "))
            if unit and self._columns[name].kind in NUMERIC and unit not in _units(cells[index]):
                cells[index] += f" ({unit})"
                if self._name(cells[index]) != name:
                    message = f"the only unit that '{name}' can have is %, not {excerpt(unit)}."
                    raise InputError(message, Location(sheet.name, units.line))
        return Row(header.line, cells)

    def _spelt(self, cell: str) -> str | None:
        """The column that a heading names with no more than a unit in brackets."""
        return self._spellings.get(_letters(_UNIT.sub("", cell[:200])))

    def _name(self, cell: str) -> str | None:
        name = self._spelt(cell)
        if name and self._columns[name].kind == "share":
            return name if all(unit in ("%", "-", "0-1") for unit in _units(cell)) else None
        if name or not self._prices or not _letters(cell[:200]).startswith(self._prices):
            return name
        plain = _letters(split_heading(cell)[0])
        return self._spellings[plain] if plain in self._prices else None

    def _is_currency(self, heading: str) -> bool:
        return bool(self._prices) and _letters(heading) in ("currency", "ccy")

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
        outright = set(map(self._spelt, header.cells))
        for index, cell in enumerate(header.cells):
            where = Location(sheet.name, header.line)
            name = self._name(cell)
            if name in outright and not self._spelt(cell):  # As 'cost_usd' beside 'cost'.
                name = None
            if name in names.values():
                log.error(where, f"two columns stand for '{name}'. Keep one.")
            elif name:
                names[index] = name
            elif self._is_currency(cell):
                continue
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
            cell = row.at(index)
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


def _text(row: Row, index: int, sheet: Sheet) -> Text:
    return Text(row.at(index), Location(sheet.name, row.line))


def _units(heading: str) -> list[str]:
    return [unit[1:-1].strip() for unit in _UNIT.findall(heading[:200])]


def _with_unit(cell: Text, heading: str) -> Text:
    """A number or a range under a heading such as 'MTTR (days)' or 'failure rate [1/h]'."""
    unit = " ".join(_units(heading))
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


def _settled_sum(cell: Text, marks: set[str | None], delimiter: str | None) -> Text:
    """Decide 1.200 € or 1,250 M€ likewise. Where decimals may have commas, 1,200 € is in doubt."""
    found = _MARKED_SUM.fullmatch(cell)
    if not found or not (found[1] or found[5]) or ("," not in marks and delimiter != ";"):
        return cell
    before, whole, mark, tail, after = found.groups()
    decimal = marks == {mark}
    if len(marks) != 1 or (decimal and not has_multiple(cell)):
        raise InputError(
            f"'{cell}' is ambiguous in this table. Write {before}{whole}{tail}{after} if the mark "
            f"sets off thousands, or {before}{whole}{mark}{tail}0{after} if it sets off decimals.",
            cell.where,
        )
    return Text(before + (f"{whole}.{tail}0" if decimal else whole + tail) + after, cell.where)
