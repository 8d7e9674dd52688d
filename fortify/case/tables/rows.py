"""A CSV file or a worksheet as rows of text."""

import csv
import io
import re
from collections.abc import Callable
from typing import NamedTuple, Self

from fortify.case import limits
from fortify.case.files import ReadContext
from fortify.case.findings import InputError
from fortify.case.tree import Text
from fortify.model.errors import Location

HEADER_ROWS = 50
"""The header is looked for in so many rows that are not empty."""

_DELIMITERS = ",;\t|"

_SAMPLE_LINES = 10 * HEADER_ROWS  # The delimiter is guessed from so many lines.
_SAMPLE_LINE_LENGTH = 10_000

LONGEST_HEADING = 200
"""Only so many characters of a heading are looked at."""

BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
"""A text in round or square brackets, such as the unit in a heading."""

END_OF_NUMBER = re.compile(r"(?<=[0-9])(?= *[,\]])")
"""The places in a range such as `[1, 2]` at which a unit can be inserted."""


class SheetRow(NamedTuple):
    """The cells of one row, and its number in the file or worksheet."""

    line: int
    cells: list[str]

    def at(self, index: int) -> str:
        """The cell, which is empty beyond the row's end."""
        return self.cells[index] if index < len(self.cells) else ""


class Sheet(NamedTuple):
    """The rows that are not empty. A worksheet has no delimiter.

    `repeated` has the line and the position of each cell that repeats a merged cell above it.
    """

    name: str
    rows: list[SheetRow]
    delimiter: str | None = None
    repeated: frozenset[tuple[int, int]] = frozenset()


class GivenTable(Text):
    """A table that Python gives as a DataFrame. In the tree it stands where a file's name would."""

    __slots__ = ("sheet",)
    sheet: Sheet

    @classmethod
    def of(cls, sheet: Sheet) -> Self:
        self = cls("DataFrame", Location(sheet.name))
        self.sheet = sheet
        return self


class Unusable(str):
    """A cell whose value is lost. Its text says why, in case the cell is needed."""

    __slots__ = ()


class Elapsed(Unusable):
    """A cell such as 1:30, which only a column of times can use. It holds so many `seconds`."""

    __slots__ = ("seconds",)
    seconds: float


class Stored(str):
    """A cell that a workbook holds as a number, so that its point is a decimal point."""

    __slots__ = ()


class Formatted(Stored):
    """A number whose format shows a `sign` such as k€ or min, or divides it by `shrunk`."""

    __slots__ = ("shrunk", "sign")
    sign: str
    shrunk: int


def read_csv(context: ReadContext, likeness: Callable[[list[str]], int]) -> Sheet:
    """Read a CSV file, guessing its delimiter.

    `likeness` counts the columns that a row of cells would name. The delimiter is the one that
    gives some row the highest count.
    """
    lines = io.StringIO(context.read_text()).readlines()

    def fit(delimiter: str) -> tuple[int, int]:
        """Rank a delimiter by the most columns that a row names, and then by the cells it gives."""
        top = [line for line in lines[:_SAMPLE_LINES] if line.strip()]
        rows = [
            [cell.strip('" \n') for cell in line[:_SAMPLE_LINE_LENGTH].split(delimiter)]
            for line in top
        ]
        return max(map(likeness, rows[:HEADER_ROWS]), default=0), sum(map(len, rows))

    # Excel names the delimiter on a line of its own, which is then passed over like a title.
    named = re.fullmatch(r'"?sep=([,;\t|])"?\n', lines[0]) if lines else None
    delimiter = named[1] if named else max(_DELIMITERS, key=fit)
    if len(lines) + sum(line.count(delimiter) for line in lines) > limits.VALUES:
        raise too_many_cells(context.at())
    # The strict reader would refuse spaces after a closing quote.
    padding = re.compile(f'(?<=[^{delimiter}]") +(?=[{delimiter}\n]|$)')
    unpadded = (padding.sub("", line) for line in lines)
    reader = csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                rows.append(SheetRow(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        message = f"cannot split this row: {error}. Is a quote missing or astray?"
        raise InputError(message, context.at(line)) from None
    return Sheet(str(context.path), rows, delimiter)


def too_many_cells(where: Location) -> InputError:
    return InputError(f"the table has more cells than the limit of {limits.VALUES:,}.", where)
