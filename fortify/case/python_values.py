"""A case that is given as Python values, turned into the tree that its YAML would give.

The *tree* is the input as nested text, lists and mappings, each of which knows where it was
written. A Python value has no line, so its place is its key path, such as `network.edges.2`.
"""

import json
import os
import unicodedata
from collections.abc import Iterable, Mapping, Set
from datetime import date
from numbers import Number
from typing import Any

import numpy as np

from fortify.case import limits
from fortify.case.tables.rows import GivenTable, Sheet, SheetRow, Stored
from fortify.case.tree import Entries, Item, Listing, Settled, Text
from fortify.model.errors import CaseError, Finding, Location
from fortify.text.phrases import excerpt

WHOLE_CASE = "case"
"""The place of the mapping as a whole, and the name of a case that gives none."""

_SHOWN_DIGITS = 15
"""A computed float is cut to these, as in a spreadsheet, so that 0.1 + 0.2 is written as 0.3."""


def tree_of(value: object, keys: tuple[str, ...] = ()) -> Item:
    """Copy a value into a tree. `keys` is the path to it. Raises CaseError for a foreign type.

    pandas is never imported here, so a DataFrame is known by its method `itertuples`. A Series has
    `items`, and counts as a mapping.
    """
    where = Location(".".join(keys) or WHOLE_CASE)
    if len(keys) > limits.NESTING:
        raise _refusal(f"nesting is deeper than the limit of {limits.NESTING}.", where)
    if (text := _scalar(value, where)) is not None:
        return text
    if hasattr(value, "itertuples"):
        return GivenTable.of(_sheet(value, where))
    if hasattr(value, "items"):
        return _entries(value.items(), keys, where)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        # A set has no order of its own, and that of its iteration differs between processes.
        items = sorted(value, key=str) if isinstance(value, Set) else value
        # In a list, None is more likely a missing value than the id `null`.
        filled = ("" if item is None else item for item in items)
        return Listing(where, (tree_of(item, (*keys, str(at))) for at, item in enumerate(filled)))
    raise _refusal(
        "a value must be text, a number, a list, a mapping or a DataFrame, "
        f"not of the type {type(value).__name__}.",
        where,
    )


def _scalar(value: object, where: Location) -> Text | None:
    """Write a single value as YAML would have it. Return None for any other kind of value."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if value is None:
        return Text("null", where)
    if isinstance(value, bool | np.bool_):
        return Text("true" if value else "false", where)
    if isinstance(value, Number):
        # NaN marks a missing value, and so becomes an empty one.
        return Settled({"nan": "", "inf": ".inf"}.get(str(value), str(value)), where)
    if isinstance(value, os.PathLike):
        return Text(os.fsdecode(value), where)
    if isinstance(value, str | date):
        return Text(unicodedata.normalize("NFC", str(value)), where)
    return None


def _entries(pairs: Iterable[tuple[Any, Any]], keys: tuple[str, ...], where: Location) -> Entries:
    """Convert the keys and values of a mapping. Each key has the place of its value."""
    entries = Entries(where)
    for key, value in pairs:
        name = _scalar(key, where)
        if name is None:
            raise _refusal(f"a key must be text or a number, not {excerpt(repr(key))}.", where)
        if name in entries:
            raise _refusal(f"{excerpt(name)} is given twice.", where)
        item = tree_of(value, (*keys, name))
        entries[Text(name, item.where)] = item
    return entries


def _sheet(frame: Any, where: Location) -> Sheet:
    """Convert a DataFrame to rows of text, which are numbered from 1 below the header.

    An index that has a name is read as a column.
    """
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    rows = [SheetRow(0, [_cell(heading, where) for heading in frame.columns])]
    gaps = frame.isna().itertuples(index=False)
    for line, (values, missing) in enumerate(
        zip(frame.itertuples(index=False), gaps, strict=True), 1
    ):
        place = Location(where.file, line)
        cells = ["" if gap else _cell(one, place) for one, gap in zip(values, missing, strict=True)]
        if any(cells):
            rows.append(SheetRow(line, cells))
    return Sheet(where.file, rows)


def _cell(value: object, where: Location) -> str:
    """Write one cell of a DataFrame. A list or a mapping is written as in a case file."""
    text = _scalar(value, where)
    if text is None:
        return yaml_value(value, where)
    # pandas turns a column of whole numbers into floats if it has a gap, but 7.0 is the id 7.
    return Stored(text.removesuffix(".0")) if isinstance(text, Settled) else text.strip()


def yaml_value(value: object, where: Location) -> str:
    """Write a value on one line of YAML, as an override needs it. Text is taken to be YAML."""
    if isinstance(value, float):
        value = float(f"{value:.{_SHOWN_DIGITS}g}")
    tree = tree_of(value, (where.file,))
    return str(tree) if type(tree) is Text else _flow(tree)


def _flow(tree: Item) -> str:
    """Write a tree in YAML's flow style, with quotes round all text."""
    if isinstance(tree, GivenTable):
        raise _refusal("a DataFrame can stand only for a table in the case's mapping.", tree.where)
    if isinstance(tree, Listing):
        return f"[{', '.join(map(_flow, tree))}]"
    if isinstance(tree, Entries):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in tree.items()) + "}"
    return str(tree) if isinstance(tree, Settled) else json.dumps(tree, ensure_ascii=False)


def content_of(tree: Item) -> bytes:
    """Return the bytes that stand for a tree in the case's checksum."""

    def plain(item: Item) -> object:
        if isinstance(item, GivenTable):
            return item.sheet.rows
        if isinstance(item, Mapping):
            return {key: plain(value) for key, value in item.items()}
        return list(map(plain, item)) if isinstance(item, Listing) else item

    return json.dumps(plain(tree)).encode()


def _refusal(message: str, where: Location) -> CaseError:
    return CaseError([Finding(message, where)])
