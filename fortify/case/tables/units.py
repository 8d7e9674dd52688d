"""The units that headings and number formats show, for every column of numbers but money.

A *share* is a probability or a factor, which may be written in % or ‰.
"""

import re
from collections.abc import Sequence

from fortify.case.files import ReadContext
from fortify.case.findings import InputError
from fortify.case.quantities import conversion, is_measure, parse_hours, parse_number
from fortify.case.tables.columns import Column, bracketed
from fortify.case.tables.rows import END_OF_NUMBER, LONGEST_HEADING, Formatted, SheetRow
from fortify.case.tree import Settled, Text
from fortify.text.phrases import excerpt

_SHARES = {
    **dict.fromkeys(("%", "percent", "per cent", "pct"), "%"),
    **dict.fromkeys(("\u2030", "per mille", "permille", "promille"), "\u2030"),
}
_SHARE_WORD = re.compile(r"%|\u2030|\b(?:per ?cent|pct|per ?mille|promille)\b")
_NO_UNIT = ("", "-", "0-1", "x", "\u00d7")
_OWN_UNIT = re.compile("[a-df-z:]", re.IGNORECASE)
_PER_PERIOD = re.compile(r"(?:/|\bper ) *[0-9]* *[a-z].*|\bp\. ?a\.?$")
_PERIODS = {
    "annual": "/year",
    "yearly": "/year",
    "monthly": "/month",
    "weekly": "/week",
    "daily": "/day",
    "hourly": "/hour",
}
_WORD = re.compile(r"[^\s,_()\[\]]+")


class UnitColumn:
    """Gives each number the unit that its format shows, or else that of its heading.

    Shares, times and rates have units that every case knows. Other numbers have none, so their
    column is brought to one unit, in which the rest of the case is taken to be.
    """

    def __init__(
        self,
        column: Column,
        heading: Text,
        rows: Sequence[SheetRow],
        index: int,
        context: ReadContext,
    ) -> None:
        """Find the column's `_unit` in its heading or, for plain numbers, in a cell's format.

        The column is at `index` in the `rows`. Columns of one `quantity`, such as length, must
        agree in unit, so this one is compared with the first of them in the case.
        """
        self._kind, self._heading, self._log = column.kind, heading, context.log
        self._unit = _unit_in(heading, column.kind)
        self._warned = False
        if column.kind != "number":
            return
        cells = (row.at(index) for row in rows)
        first = next((cell for cell in cells if isinstance(cell, Formatted) and cell.sign), None)
        if first is not None and not self._unit:
            # A format that shows 1500 as 1.5 km does not name the unit of the stored number.
            self._unit = first.sign if first.shrunk == 1 else ""
        if column.quantity and is_measure(self._unit):
            self._compare(context.tables.units.setdefault(column.quantity, self._source))

    @property
    def _source(self) -> Text:
        """The column's unit, with the place of its heading."""
        return Text(self._unit, self._heading.where)

    def measured(self, cell: Text, written: str) -> Text:
        """The cell with its unit. `written` is the cell as the sheet has it."""
        shown = written.sign if isinstance(written, Formatted) else ""
        # The format divides the number by `shrunk`, so its sign is the unit of the number shown and
        # not of the one stored. Either the sign is dropped, or the number is divided too.
        if isinstance(written, Formatted) and written.shrunk > 1 and "%" not in cell:
            if self._kind == "number" and conversion(shown, self._unit) is None:
                shown = ""
            elif shown:
                cell = Settled(f"{float(cell) / written.shrunk:.15g}", cell.where)
        if self._kind == "share":
            return self._share(cell, shown)
        if self._kind == "number":
            return self._number(cell, shown)
        return self._timed(cell, shown)

    def _share(self, cell: Text, shown: str) -> Text:
        """Add % or ‰ to a probability or factor if its format or heading shows that sign."""
        if shown.lower() not in (*_SHARES, *_NO_UNIT):
            self._warn(cell, f"the format shows {excerpt(shown)}, which is not read.")
        elif self._unit not in (*_SHARES, *_NO_UNIT):
            self._warn(cell, f"the heading's {excerpt(self._unit)} is not read as a unit.")
        signs = _SHARE_WORD.findall(f"{shown} {self._heading}".lower())
        if not signs or _SHARE_WORD.search(cell):
            return cell
        return _followed_by(cell, _SHARES.get(signs[0], "%"))

    def _timed(self, cell: Text, shown: str) -> Text:
        """Add the unit to a time or a rate. A wrong unit is added too, to be refused later."""
        counts_minutes = re.match(r"(in )?(m+|mins?|minutes?|s|secs?|seconds?)\b", self._unit)
        if cell.count(":") == 1 and counts_minutes:
            advice = "Write it as in 1 h 30 min, or 1 min 30 s."
            message = f"{excerpt(cell)} is ambiguous under this heading. {advice}"
            raise InputError(message, cell.where)
        if shown in _SHARES and self._unit.startswith(("/", "per ")):
            shown += f" {self._unit}"
        unit = _spelt_out(shown or self._unit)
        if _SHARE_WORD.search(cell):
            unit = _SHARE_WORD.sub("", unit).strip()
        if unit in _NO_UNIT or _OWN_UNIT.search(cell):
            return cell
        # Without the sign, 5 in a column of '100 h' would read as 5 100 h.
        return _followed_by(cell, f" \u00d7 {unit}" if unit[0].isdigit() else f" {unit}")

    def _number(self, cell: Text, shown: str) -> Text:
        """Convert a plain number to the column's unit, and record that unit on the cell."""
        if shown and shown != self._unit:
            factor, value = conversion(shown, self._unit), parse_number(cell)
            if factor is not None and value is not None:
                cell = Settled(f"{float(value * factor):.15g}", cell.where)
            elif is_measure(self._unit) or self._unit not in self._heading:
                column = f"the column is in {excerpt(self._unit)}"
                self._warn(cell, f"the format shows {excerpt(shown)}, but {column}.")
        unit = self._unit if is_measure(self._unit) else shown
        if is_measure(unit):
            cell.unit = unit
        return cell

    def _compare(self, first: Text) -> None:
        """Warn if another column of the same quantity has another unit."""
        if conversion(self._unit, first) != 1:
            self._log.warn(
                self._heading.where,
                "mixed units",
                f"column {excerpt(self._heading)} is in {self._unit}, but the one at {first.where} "
                f"is in {first}. Nothing is converted between them: use one unit.",
            )

    def _warn(self, cell: Text, fault: str) -> None:
        """Warn of a unit that is not read, once for the column."""
        if not self._warned:
            advice = "Check this number, and the others like it in the column."
            self._log.warn(cell.where, "unit not read", f"{fault} {advice}")
        self._warned = True


def _unit_in(heading: str, kind: str) -> str:
    """The unit in brackets, or in the words of a heading such as 'Repair days' or 'Depth, cm'."""
    units = bracketed(heading)
    plain = re.sub(r"[(\[].*[)\]]", " ", heading[:LONGEST_HEADING])
    if kind == "number":
        last_word = _WORD.findall(plain)[1:][-1:]
        named = (unit.removeprefix("in ").strip() for unit in (*units, *last_word))
        return next(filter(is_measure, named), "")
    plain = plain.lower().replace("_", " ")
    words = _WORD.findall(plain)
    if kind == "time" and not units:
        # A single letter is a unit only at the end, as in 'Repair time h'.
        candidates = [word for word in words if len(word) > 1] + words[1:][-1:]
        units = [word for word in candidates if word.isalpha() and parse_hours(f"1 {word}")][-1:]
    if kind == "rate" and not any(re.search("[a-z]", unit.lower()) for unit in units):
        units += _PER_PERIOD.findall(plain) or [_PERIODS[w] for w in words if w in _PERIODS][:1]
    if kind == "share":
        return " ".join(units).lower().removeprefix("in ")
    return " ".join((*_SHARE_WORD.findall(plain), *units)).lower()


def _spelt_out(unit: str) -> str:
    """A unit as a time or a rate is typed: '1/h', 'h-1' and 'p.a.' become '/h' and '/year'."""
    unit = _PERIODS.get(unit.lower(), unit.lower()).removeprefix("in ")
    unit = _SHARE_WORD.sub(lambda word: _SHARES.get(word[0], "%"), unit)
    unit = re.sub(r"\bp\.? ?a\b\.?", "/year", unit)
    unit = re.sub(r"^([a-z]+) ?(\^?-1|\u207b\u00b9)$", r"/\1", unit)
    return re.sub("^(1|f) */", "/", unit)


def _followed_by(cell: Text, unit: str) -> Text:
    """A number with the unit after it, or a range with the unit after each end."""
    if cell.startswith("["):
        return Text(END_OF_NUMBER.sub(lambda _: unit, cell), cell.where)
    return type(cell)(cell + unit, cell.where)
