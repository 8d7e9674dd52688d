"""Which column of a table each heading stands for.

A *heading* is what the user wrote above the cells, and a *column* is what the format calls that
data. The case's key `columns` can *map* a heading to a column.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from fortify.case.files import AddedColumn, ReadContext
from fortify.case.findings import FindingLog, InputError
from fortify.case.tables.price_lists import split_heading
from fortify.case.tables.rows import (
    BRACKETS,
    HEADER_ROWS,
    LONGEST_HEADING,
    Sheet,
    SheetRow,
)
from fortify.case.tree import Item, Text
from fortify.model.errors import Location
from fortify.text.phrases import closest, excerpt, joined, quoted

IGNORE = "ignore"
"""What a case maps a heading to, so that its column is not read."""

_LIKENESS = 0.7  # how alike a heading and a column must be spelt, from 0 to 1, for a hint
_UNITS_OF_SHARES = ("%", "-", "0-1")
_MOST_HEADINGS = 12  # An error lists about so many of a row's headings.

_PERIOD = re.compile(
    r"(/|\bper[ -]) *[0-9]* *(h|hr|hour|d|day|week|month|a|y|yr|year|annum)s?\b"
    r"|\b(hourly|daily|weekly|monthly|yearly|annual(ly)?|p\. ?a)\b"
)
"""The period in a heading that is in lower case, such as 'per year', '/h' or 'annual'."""

_REDUCTION = re.compile(r"reduc|decreas|\bsav(ing|ed)|improv|effectiveness|efficacy")
"""The words with which a heading speaks of the share that an action removes."""

CellKind = Literal["text", "flag", "number", "share", "money", "time", "rate"]
"""What the cells of a column hold, which decides the units that its heading may have."""

NUMERIC = ("number", "share", "money", "time", "rate")


@dataclass(frozen=True)
class Column:
    """A column that a table may have."""

    kind: CellKind = "text"
    """What its cells hold. The column of a key takes this from the key's shape."""

    required: bool = False
    aliases: tuple[str, ...] = ()
    """Other headings that mean the same as the column's name."""

    fallbacks: tuple[str, ...] = ()
    """Headings that count only if no other heading stands for the column."""

    parse: Callable[[Text, FindingLog], Item] | None = None
    """Turns a cell that holds several values into the list or mapping that YAML would give."""

    mapped_only: bool = False
    """Whether it is read only if the key `columns` maps a heading to it.

    Every new column needs this, because the table of an older case may already have its heading.
    """

    read_with: str = ""
    """The key with which a case has a `mapped_only` column read by its heading too.

    No older case has that key.
    """

    added: str = ""
    """Marks a column that release 0.1.0 ignored, and which therefore must not cause a refusal.

    Columns with the same mark are read or ignored together.
    """

    quantity: str = ""
    """Columns of one quantity, such as length, are compared with each other and need one unit."""

    summed: bool = False
    """Whether its cells add up, so that a merged cell would count twice."""

    may_be_empty: bool = False
    """Whether an empty cell of a required column is data, and no sign of a total or a footnote."""

    declares: bool = False
    """Whether an id in it creates a part, even in a row that holds nothing else."""


@dataclass(frozen=True, eq=False)
class TableFormat:
    """One kind of table, named as under the key `columns`."""

    name: str
    columns: Mapping[str, Column]
    build: Callable[["HeadingMatcher", Sheet, ReadContext], Item]
    """Turns a sheet into the tree that the same data would give if it were written in YAML."""


class _Precedence(IntEnum):
    """How a heading names its column, from the weakest claim to the strongest."""

    WITH_CURRENCY = 0  # as in 'cost_usd'
    FALLBACK = 1  # as in 'price', or a probability in per mille
    OWN_NAME = 2
    MAPPED = 3


class HeadingMatcher:
    """Matches a sheet's headings to the columns of one kind of table.

    `mapped` has the headings that the case's key `columns` assigns to columns. `enabling_keys` are
    those of the case's keys with which further columns are read.
    """

    def __init__(
        self, table: TableFormat, mapped: Mapping[Text, str], enabling_keys: Collection[str] = ()
    ) -> None:
        """Index the headings by which `name` finds a column.

        `_mapped` has the case's own entries, and `_recognised` the columns that are read without
        one. `_spellings` maps their names and aliases to them, and `_prices` has the spellings of
        the columns of money.
        """
        self.table = table
        self.declared = columns = table.columns
        self._required = [name for name, column in columns.items() if column.required]
        self._mapped = {
            _signs(heading): (heading, name)
            for heading, name in mapped.items()
            if name in columns or name == IGNORE
        }
        self._recognised = [
            name
            for name, column in columns.items()
            if not column.mapped_only or column.read_with in enabling_keys
        ]
        self._spellings = {
            _letters(spelling): name
            for name in self._recognised
            for spelling in (name, *columns[name].aliases, *columns[name].fallbacks)
        }
        self._prices = tuple(
            s for s, name in self._spellings.items() if columns[name].kind == "money"
        )

    def likeness(self, cells: list[str]) -> int:
        """How many columns these cells would name as a header."""
        return len({self.name(cell) for cell in cells} - {None})

    def header(self, sheet: Sheet) -> SheetRow | None:
        """The first row that names every required column. Rows above it are a title."""
        rows = sheet.rows[:HEADER_ROWS]
        return next((r for r in rows if set(map(self.name, r.cells)) >= {*self._required}), None)

    def name(self, cell: str) -> str | None:
        """The name of the column that a heading stands for, or None if it is not read."""
        if mapping := self._mapping(cell):
            return None if mapping[1] == IGNORE else mapping[1]
        name = self._spelt(cell)
        # With another unit, such as (per year), the heading is not that of a probability.
        if name and self.declared[name].kind == "share":
            return name if {*bracketed(cell)} <= {*_UNITS_OF_SHARES, "\u2030"} else None
        if name or not self._prices or not _letters(cell).startswith(self._prices):
            return name
        # A price's heading may end in a unit without brackets, as in 'cost_keur'.
        plain = _letters(split_heading(cell)[0])
        return self._spellings[plain] if plain in self._prices else None

    def is_currency(self, heading: str) -> bool:
        """Whether a heading is that of a column which gives each row's currency."""
        named = _letters(heading) in ("currency", "ccy")
        return named and bool(self._prices) and not self._mapping(heading)

    def no_header(self, sheet: Sheet) -> InputError:
        """The error for a sheet in which no row names all the required columns."""
        if not sheet.rows:
            needed = f"It needs headings, with at least {quoted(self._required)}."
            return InputError(f"the table is empty. {needed}", Location(sheet.name))
        header = max(sheet.rows[:HEADER_ROWS], key=self._signs_of_header)
        headings = [cell for cell in header.cells if cell]
        missing = [name for name in self._required if name not in map(self.name, headings)]
        near = closest(missing[0], [cell for cell in headings if not self.name(cell)])
        hint = f" Is {excerpt(near)} meant to be '{missing[0]}'?" if near else ""
        found = joined([excerpt(cell) for cell in headings], most=_MOST_HEADINGS)
        return InputError(
            f"the table has no column {quoted(missing, 'or')}.{hint} This row looks like the "
            f"headings, and has {found}. The case's key 'columns' maps your headings to fortify's, "
            f"as in columns: {{{self.table.name}: {{Your heading: {missing[0]}}}}}.",
            Location(sheet.name, header.line),
        )

    def _signs_of_header(self, row: SheetRow) -> int:
        """Count a row's cells of text, which a title and data have fewer of, and its known ones."""
        return sum(cell[:1].isalpha() for cell in row.cells) + self.likeness(row.cells)

    def names(self, header: SheetRow, sheet: Sheet, context: ReadContext) -> dict[int, str]:
        """The columns to read, by position. Raises InputError if one looks misspelt or doubled."""
        where, log = Location(sheet.name, header.line), context.log
        found = [self.name(cell) for cell in header.cells]
        absent = set(self._recognised).difference(found)
        names: dict[int, str] = {}
        faults = []
        for index, (cell, name) in enumerate(zip(header.cells, found, strict=True)):
            if mapping := self._mapping(cell):
                context.tables.headings_found.add(mapping[0])
            if name is None:
                if mapping or not cell or self.is_currency(cell):
                    continue
                if fault := self._misspelling(cell, absent):
                    faults.append(fault)
                else:
                    log.warn(where, "ignored column", self._ignored(cell, absent))
                continue
            rivals = (other for other, its in zip(header.cells, found, strict=True) if its == name)
            best = max(rivals, key=self._precedence)
            if self._precedence(best) > self._precedence(cell):
                message = f"column {excerpt(cell)} is ignored, as {excerpt(best)} gives '{name}'."
                log.warn(where, "ignored column", message)
            elif not mapping and self._is_set_aside(name, Text(cell, where), context):
                continue
            elif name in names.values():
                faults.append(f"two columns stand for '{name}'. Keep one.")
            elif mapping and (fault := self._wrong_unit(cell, name)):
                faults.append(fault)
            else:
                names[index] = name
                if name == "factor" and _REDUCTION.search(_words(cell)):
                    log.warn(where, "reduction as factor", _read_as_factor(cell))
        if faults:
            for fault in faults[:-1]:
                log.error(where, fault)
            raise InputError(faults[-1], where)
        return names

    def _is_set_aside(self, name: str, heading: Text, context: ReadContext) -> bool:
        """Record a column that release 0.1.0 ignored, and say if this reading leaves it out."""
        if not (mark := self.declared[name].added):
            return False
        rank = [column.added for column in self.declared.values()].index(mark)
        column = AddedColumn(heading.where.file, rank, mark)
        context.tables.added.setdefault(column, {}).setdefault(heading, heading.where)
        return column in context.tables.set_aside

    def _precedence(self, cell: str) -> _Precedence:
        """Rank a heading among those for the same column. The highest one is read."""
        if self._mapping(cell):
            return _Precedence.MAPPED
        if not (name := self._spelt(cell)):
            return _Precedence.WITH_CURRENCY
        is_fallback = _letters(BRACKETS.sub("", cell)) in self.declared[name].fallbacks
        if is_fallback or "\u2030" in bracketed(cell):
            return _Precedence.FALLBACK
        return _Precedence.OWN_NAME

    def _mapping(self, cell: str) -> tuple[Text, str] | None:
        """The entry of `columns` for a heading, which may leave out the unit in brackets."""
        if not self._mapped:
            return None
        plain = BRACKETS.sub("", cell[:LONGEST_HEADING])
        return self._mapped.get(_signs(cell)) or self._mapped.get(_signs(plain))

    def _spelt(self, cell: str) -> str | None:
        """The column that a heading names with no more than a unit in brackets."""
        return self._spellings.get(_letters(BRACKETS.sub("", cell[:LONGEST_HEADING])))

    def _misspelling(self, cell: str, absent: set[str]) -> str | None:
        """The error for a heading that resembles an absent column which the table always had."""
        if "failure_probability" in absent and _letters(cell) == "reliability":
            return "give 'failure_probability', which is 1 minus the reliability."
        original = {name for name in absent if not self.declared[name].added}
        if meant := _resembled(cell, original):
            advice = f"If not, map it to '{IGNORE}' under the case's key 'columns'."
            unknown = f"unknown column {excerpt(cell)}. Did you mean '{meant}'? {advice}"
            return self._wrong_unit(cell, meant) or unknown
        return None

    def _wrong_unit(self, cell: str, name: str) -> str | None:
        """The error for a heading whose unit a probability or a factor cannot have, if it has one.

        A factor may have a period, as in 'Annual risk left', since it is the same for any period.
        """
        if self.declared[name].kind != "share":
            return None
        if re.search(r"\bppm\b", _words(cell)):
            return f"column {excerpt(cell)} is in ppm, but '{name}' can only be in % or \u2030."
        if name == "factor" or not _PERIOD.search(_words(cell)):
            return None
        advice = "If it holds a plain probability, take the period out of the heading."
        if "failure_rate" in self.declared:
            advice = f"Did you mean 'failure_rate'? If so, map it to that under 'columns'. {advice}"
        return f"column {excerpt(cell)} names a period, but '{name}' has none. {advice}"

    def _ignored(self, cell: str, absent: set[str]) -> str:
        """The warning for a heading that is not read, with the column that it resembles, if any."""
        if meant := _resembled(cell, absent):
            advice = f"If it means '{meant}', rename it or map it under the case's key 'columns'."
        else:
            advice = f"Those read are {quoted(self._recognised)}."
        return f"column {excerpt(cell)} is ignored. {advice}"


def bracketed(heading: str) -> list[str]:
    """The texts that a heading has in round or square brackets, which are usually units."""
    return [unit.strip() for unit in BRACKETS.findall(heading[:LONGEST_HEADING])]


def _resembled(cell: str, absent: Iterable[str]) -> str | None:
    """The absent column that a heading is nearly spelt like, if any.

    A column such as `cost_min` is suggested only if the table already has `cost`.
    """
    names = set(absent)
    return closest(cell, {n for n in names if n.rpartition("_")[0] not in names}, _LIKENESS)


def _read_as_factor(heading: str) -> str:
    """The warning for a column of factors whose heading speaks of a reduction."""
    return (
        f"column {excerpt(heading)} is read as 'factor', the share of the failure probability that "
        "is left, but its heading suggests the share that is removed. A reduction of 80% is a "
        "factor of 20%. If the column holds reductions, add one with what is left, and map that."
    )


def _words(heading: str) -> str:
    """A heading in lower case, with one space between its words."""
    return re.sub(r"[\s_]+", " ", heading[:LONGEST_HEADING].casefold())


def _letters(heading: str) -> str:
    """A heading reduced to its letters and digits, in lower case."""
    return "".join(filter(str.isalnum, heading[:LONGEST_HEADING].casefold()))


def _signs(heading: str) -> str:
    """A heading without its case and spacing. Signs stay, as one may be just '#' or '€'."""
    return re.sub(r"[\s_]", "", heading[:LONGEST_HEADING].casefold())
