"""The one way in which tables are written as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

from fortify.output.storage.files import encoded
from fortify.text.numbers import full

Cell = str | int | float | Fraction | None

_FORMULA = re.compile(r"\s*[=+\-@]")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?")


def csv_text(header: Sequence[Cell], rows: Iterable[Sequence[Cell]]) -> str:
    """A table as CSV, with None as an empty cell.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_written, header))
    writer.writerows(map(_written, row) for row in rows)
    return text.getvalue()


def csv_cells(*cells: Cell) -> bytes:
    """A part of a row with a comma after each cell, for a table that is put together from such."""
    return encoded(csv_text([*cells, None], ()).removesuffix("\n"))


def unguarded(cell: str) -> str:
    """A written cell without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _written(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else full(cell)
    runs = _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell)
    return f"'{cell}" if runs else cell
