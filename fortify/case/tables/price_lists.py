"""What a price list has besides its prices: units in headings or a row of their own, and totals.

A *price list* is any table with a column of money. A *multiple*, or `scale`, is the thousands or
millions that its sums are written in, as the k of k€.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

from fortify.case.amounts import (
    PER_PERIOD,
    MoneyUnit,
    has_multiple,
    is_known,
    parse_amount,
    parse_unit,
    without_hour,
)
from fortify.case.files import ReadContext
from fortify.case.findings import FindingLog, InputError
from fortify.case.quantities import doubtful_mark
from fortify.case.tables.rows import BRACKETS, END_OF_NUMBER, LONGEST_HEADING, Formatted, SheetRow
from fortify.case.tree import Settled, Text
from fortify.model.errors import Location
from fortify.text.numbers import show_number
from fortify.text.phrases import excerpt

TOTAL = re.compile(
    r"\W*((grand|sub)\W?)?(totals?|totale|totalt|totaal|sum|summe|summa|somme|suma|gesamt\w*"
    r"|yhteens\w|razem|celkem|in all|\u03a3)(\W.*)?",
    re.IGNORECASE,
)
"""A cell that labels a row of totals."""

_NO_UNIT = re.compile(r"\W*(units?|text|id|name|none|n/a)?\W*|[(\[].*[)\]]", re.IGNORECASE)
_YEAR = re.compile(r"(?<![0-9])(19|20)[0-9]{2}( prices)?")
_PER_SOMETHING = re.compile(r"(/|\bper )(?! *(h|hr|hour)\b) *[a-z]|[%\u2030]", re.IGNORECASE)

_ROUNDING = Fraction(1, 200)  # A total may differ from its rows by this share without remark.


def is_units_row(row: SheetRow, labels: Collection[int], numeric: Collection[int]) -> bool:
    """Whether a row gives units: no id under `labels`, and words in the `numeric` columns."""
    words = [cell for index in numeric if (cell := row.at(index))]
    numbers = [word for word in words if re.search("[0-9]", word) and not _is_unit(word)]
    return bool(words) and not numbers and all(_NO_UNIT.fullmatch(row.at(at)) for at in labels)


def _is_unit(word: str) -> bool:
    """Whether a word with digits in it is a unit, as 1/h, 0-1 and 1000 EUR are."""
    is_rate_or_share = re.fullmatch(r"\W*(1 */ *[a-z]+|0 *(-|\u2013|\.\.+) *1)\W*", word)
    return bool(is_rate_or_share or (unit_in(word) or MoneyUnit()).currency)


def without_totals(
    rows: Sequence[SheetRow],
    labels: Sequence[int],
    numeric: Mapping[int, bool],
    where: str,
    log: FindingLog,
) -> list[SheetRow]:
    """Drop the rows of totals, with a warning for each.

    `labels` are the columns that name a row. `numeric` has the columns whose sum means something,
    and tells of each whether it holds money. A row that could also be data is a total only if it is
    the last and holds the sum. One that fills several `labels` is data, because an action may bear
    the name of its component.
    """
    kept: list[SheetRow] = []
    for row in rows:
        word = next((cell for cell in row.cells if TOTAL.fullmatch(cell)), "")
        given = [row.at(index) for index in labels if row.at(index).strip("-\u2013\u2014")]
        named = any(cell != word for cell in given) or len(given) == len(labels) > 1
        if named or not (word or row is rows[-1]):
            kept.append(row)
            continue
        # Each column pairs what this row says with the sum of the rows above it.
        sums = {index: (_sum([row], index), _sum(kept, index)) for index in numeric}
        adds_up = len(kept) > 1 and any(said and said == found for said, found in sums.values())
        # A total has a word such as 'Total' and lacks a label, or is the last row and adds up.
        if not (word and len(given) < len(labels)) and not (adds_up and row is rows[-1]):
            kept.append(row)
            continue
        message = "this row of totals is skipped."
        for index, (said, found) in sums.items():
            whole = row is rows[-1] and "sub" not in word.lower()
            if whole and numeric[index] and said and found and abs(said - found) > said * _ROUNDING:
                message += f" It has {show_number(said)}, but the rows sum to {show_number(found)}."
        log.warn(Location(where, row.line), "totals row", message)
    return kept


def _sum(rows: Sequence[SheetRow], index: int) -> Fraction | None:
    """The sum of a column over some rows, or None if a cell is no sum of money."""
    with suppress(InputError):
        amounts = [parse_amount(row.at(index) or "0") for row in rows]
        return sum((one.value for one in amounts if one), Fraction(0)) if all(amounts) else None
    return None


def unit_in(text: str) -> MoneyUnit | None:
    """The unit of money in 'k€', '€/h' or '2024 EUR, excl. VAT'; None if it has none."""
    text = _YEAR.sub("", text[:LONGEST_HEADING]).strip("()[] ")
    for part in (text, *re.split(", |; | (?:ex|in)cl", text)):
        unit = parse_unit(without_hour(part.strip()))
        if unit and unit != MoneyUnit() and (not unit.currency or is_known(unit.currency)):
            return unit
    return None


def split_heading(heading: str) -> tuple[str, MoneyUnit | None]:
    """The name and the unit in 'Cost (k€)', 'Cost, 1000 EUR' or 'cost_keur'."""
    heading = " ".join(heading[:LONGEST_HEADING].split())
    name = BRACKETS.sub("", heading)
    if unit := next(filter(None, map(unit_in, BRACKETS.findall(heading))), None):
        return name, unit
    for gap in re.finditer("[ ,_/]+", name):
        if unit := unit_in(name[gap.end() :]):
            return name[: gap.start()], unit
    return name, None


class PriceColumn:
    """Gives each sum the unit of its column, unless it has one of its own.

    A case that does not speak of money is counted in the unit of its headings, as its budget
    must be too. A row of units always scales its column.
    """

    def __init__(self, heading: Text, below: Text | None, context: ReadContext) -> None:
        """Find the column's `_unit` in the row of units `below`, or else in the heading.

        `_scales` says whether that unit multiplies the numbers, or is only noted. `counted_in` is
        the multiple of the case's own sums, and None if the case does not speak of money. Raises
        InputError for a unit that is unknown, contradictory or for a period.
        """
        self._money, self._log = context.money, context.log
        self._warned = False
        self._unit = split_heading(heading)[1]
        self._scales = self._money.counted_in is not None
        if below and not _NO_UNIT.fullmatch(below.strip("()[]")):
            above, self._unit = self._unit, unit_in(below)
            if above and self._unit and above.scale not in (1, self._unit.scale):
                message = f"the unit {excerpt(below)} contradicts the heading {excerpt(heading)}."
                raise InputError(message, below.where)
            self._note(above and above._replace(scale=1), heading)
            self._scales, heading = True, below
            if self._unit is None:
                advice = "Write a currency, with any multiple, as in EUR or k€."
                raise InputError(f"the unit {excerpt(below)} is not known. {advice}", below.where)
        elif self._scales and PER_PERIOD.search(heading):
            fault = "is for a period, but an action's cost is paid once and an outage's by the hour"
            raise InputError(f"{excerpt(heading)} {fault}. Convert the column.", heading.where)
        elif self._scales and self._unit is None and has_multiple(heading):
            advice = "Write it as in 'cost (k€)' or 'cost (million USD)'."
            raise InputError(
                f"the unit in {excerpt(heading)} is not known. {advice}", heading.where
            )
        if _PER_SOMETHING.search(without_hour(heading.rstrip(")] "))) and self._unit is None:
            self._warn(f"{excerpt(heading)} names a unit", heading)
        self._note(self._unit, heading)

    def priced(self, cell: Text, written: str, currency: str) -> Text:
        """Return a cell with its unit written after the number, so that it reads as a whole sum.

        `written` is the cell as the sheet has it, with its format. `currency` is that of its row.
        """
        unit = self._unit or MoneyUnit()
        if currency:
            unit = self._within(
                unit, unit_in(currency) or MoneyUnit(1, currency), Text(currency, cell.where)
            )
        if isinstance(written, Formatted):
            shown = unit_in(written.sign) or MoneyUnit()
            if shown == MoneyUnit() and re.search(r"[^\W\d]|[%\u2030]", without_hour(written.sign)):
                self._warn(f"the format shows {excerpt(written.sign)}, a unit", cell)
            unit = self._within(unit, shown, Text(f"{written} {written.sign}".strip(), cell.where))
            # A format that divides by `shrunk` to show k€ holds the whole sum already.
            unit = unit._replace(scale=max(1, unit.scale // written.shrunk))
        # The number stays as it is if its unit is only noted, is plain, or is the very multiple
        # that the case counts in.
        if not self._scales:
            self._note(unit, cell)
        if (
            not self._scales
            or unit == MoneyUnit()
            or unit.scale == (self._money.counted_in or 0) > 1
        ):
            return cell
        if unit.scale > 1 and PER_PERIOD.search(cell):
            message = f"{excerpt(cell)} names a period, which a column of {unit} cannot take."
            raise InputError(
                f"{message} Take {unit} off the column, and write whole sums.", cell.where
            )
        if cell.startswith("["):
            return Text(END_OF_NUMBER.sub(lambda _: f" {unit}", cell), cell.where)
        with suppress(InputError):
            own = parse_amount(without_hour(cell))
            if own is None or own.unit.scale > 1 or (own.unit.currency and unit.scale == 1):
                return cell
        if not re.fullmatch(r"[-+]?[0-9.,][^a-df-zA-DF-Z]*(?<=[0-9])", cell):
            if unit.scale == 1 or has_multiple(cell):
                return cell
            message = f"{excerpt(cell)} stands in a column of {unit}. Write the number alone."
            raise InputError(message, cell.where)
        # A fourth decimal keeps a 1.250 that is known to be decimal from being ambiguous again.
        sure = "0" if isinstance(cell, Settled) and doubtful_mark(cell) else ""
        return Text(f"{cell}{sure} {unit}", cell.where)

    def _warn(self, what: str, source: Text) -> None:
        """Warn of a unit that is not read, once for the column."""
        if not self._warned:
            message = f"{what} that is not read. Each number counts as the whole sum, as it stands."
            self._log.warn(source.where, "unit not read", message)
        self._warned = True

    def _within(self, outer: MoneyUnit, inner: MoneyUnit, source: Text) -> MoneyUnit:
        """Combine a column's unit with a row's or cell's. The inner multiple goes first."""
        self._note(MoneyUnit(1, inner.currency), source)
        return MoneyUnit(
            inner.scale if inner.scale > 1 else outer.scale, outer.currency or inner.currency
        )

    def _note(self, unit: MoneyUnit | None, source: Text) -> None:
        """Record a unit, for the check that the whole case uses one currency and multiple."""
        if unit and unit.currency:
            self._money.signs.setdefault(unit.currency, source)
        if unit and unit.scale > 1 and not self._scales:
            self._money.currencies.setdefault(str(unit), Text(str(unit), source.where))
