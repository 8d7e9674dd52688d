"""Read a case: parse it, apply overrides, check it against the format, and build the case.

An *override* is a `key.path=value` change to the case, as `--set` gives.
"""

import gc
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Literal

from fortify.case.added_columns import read_with_usable_columns, warn_of_changed_meanings
from fortify.case.files import ReadContext, TablesSeen
from fortify.case.python_values import content_of
from fortify.case.quantities import decimal_mark, doubtful_mark
from fortify.case.schema.money import common_currency
from fortify.case.sections.analyses import build_case
from fortify.case.tree import Entries, Item, Listing, Settled, Text
from fortify.case.yaml.document import checked_keys, read_keys
from fortify.model.case import Case
from fortify.model.errors import Location
from fortify.text.numbers import show_number
from fortify.text.phrases import excerpt


def read_case(
    path: str | os.PathLike[str],
    overrides: Sequence[str] = (),
    budget: Fraction | Literal["none"] | None = None,
    budgets: Sequence[Fraction] | None = None,
    *,
    tree: Item | None = None,
    unwritten: Mapping[Path, bytes] | None = None,
) -> Case:
    """The checked case, with each `key.path=value` of `overrides` applied.

    `budget` and `budgets`, if given, replace those of every analysis. A `tree` is read instead of
    the file at `path`, and `unwritten` files, by their real path, instead of any on the disk.
    Raises CaseError with every error that was found, each with its place.
    """
    where = Location(os.fspath(path))
    imposed = Entries(where)
    if budget is not None:
        imposed[Text("budget", where)] = budget
    if budgets is not None:
        imposed[Text("budgets", where)] = Listing(where, budgets)

    def read(tables: TablesSeen) -> Case:
        context = ReadContext(Path(path), tables=tables, unwritten=unwritten or {})
        return _read(context, tree, overrides, imposed)

    with _collector_paused():
        return read_with_usable_columns(read)


def _read(
    context: ReadContext, tree: Item | None, overrides: Sequence[str], imposed: Entries
) -> Case:
    """Read the case once, leaving out the columns that the context's `tables` sets aside.

    `imposed` has the budgets that replace those of every analysis. Errors gather in the log, and
    are raised together once the checks that need the whole case have run.
    """
    if tree is None:
        keys = read_keys(context, context.at(), overrides)
    else:
        # No file has the empty path, so the tree cannot displace one in the checksum.
        context.contents[Path()] = content_of(tree)
        keys = checked_keys(tree, context, overrides)
    case = None if keys is None else build_case(keys, context, imposed)
    warn_of_changed_meanings(context)
    _check_headings(context)
    _check_thousands(context)
    currency = common_currency(context.money, context.log)
    context.log.raise_errors()
    assert case is not None
    case = replace(case, analyses=tuple(replace(one, currency=currency) for one in case.analyses))
    warnings = context.log.warnings
    return replace(case, checksum=context.checksum, overrides=tuple(overrides), warnings=warnings)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which would search a large tree over and over for nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _check_headings(context: ReadContext) -> None:
    """Warn of each heading that the key `columns` maps, but that no table has."""
    for heading in context.tables.headings:
        if heading not in context.tables.headings_found:
            message = f"'columns' maps the heading {excerpt(heading)}, which no such table has."
            context.log.warn(heading.where, "unused heading", message)


def _check_thousands(context: ReadContext) -> None:
    """Warn of amounts such as 20.000, once for each kind in a file, unless others have decimals.

    Three decimals are suspicious if they end in a needless zero, or stand beside whole hundreds.
    """
    for amounts in context.amounts.values():
        # A table has already shown that the point of a `Settled` number sets off decimals.
        doubtful = [
            amount
            for amount in amounts
            if doubtful_mark(amount) == "." and "%" not in amount and type(amount) is not Settled
        ]
        if not doubtful or any(decimal_mark(amount) == "." for amount in amounts):
            continue
        hundreds = any(amount.isdigit() and len(amount) >= 3 for amount in amounts)
        if first := next((one for one in doubtful if hundreds or one.endswith("0")), None):
            others = f", and {len(doubtful) - 1} more like it" if doubtful[1:] else ""
            value = show_number(float(first))
            context.log.warn(
                first.where,
                "thousands point",
                f"'{first}' is read as {value}{others}. Write {first.replace('.', '')} if the "
                f"point sets off thousands, or {value if first.endswith('0') else first + '0'} "
                "if it does not.",
            )
