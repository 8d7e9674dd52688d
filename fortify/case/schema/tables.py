"""Where the format meets tables: the columns that keys declare, and the keys that name a table.

A *shape* says what a value must look like. Its `convert` checks the typed item and returns the
value, and its `schema` gives the JSON Schema. The *tree* is the input as nested text, lists and
mappings, each of which knows where it was written. A table is turned into the tree that YAML would
have given, so that the same checks serve both.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fortify.case.files import ReadContext
from fortify.case.schema.shapes import Key, Schema, Shape
from fortify.case.tables.columns import Column, HeadingMatcher, TableFormat
from fortify.case.tables.rows import GivenTable, Sheet, read_csv
from fortify.case.tree import Entries, Item, Listing, Text

WORKBOOK = re.compile(r"(?P<file>.+\.xls[xm])(?:#(?P<sheet>.+))?", re.IGNORECASE)
"""The name of a workbook, with any one of its sheets, as in `assets.xlsx#Valves`."""
_REFERENCE = re.compile(rf"(.+\.(?:csv|tsv|txt))|{WORKBOOK.pattern}", re.IGNORECASE)


def columns_of(
    keys: Mapping[str, Key], listed_before: Mapping[str, str] | None = None
) -> dict[str, Column]:
    """The columns that some keys declare, by name. Each takes its kind from the key's shape.

    Messages and the JSON Schema list the columns in the order of the keys, except that
    `listed_before` moves a column to just before another.
    """
    columns: dict[str, Column] = {}
    for name, key in keys.items():
        if key.column:
            required = key.required or key.column.required
            columns[name] = replace(key.column, kind=key.shape.cell_kind, required=required)
        columns.update(key.more_columns)
    order = list(columns)
    for name, successor in (listed_before or {}).items():
        order.remove(name)
        order.insert(order.index(successor), name)
    return {name: columns[name] for name in order}


def names_a_table(text: str) -> bool:
    """Whether a text is the name of a CSV file, a workbook or one of its sheets, or a DataFrame."""
    return isinstance(text, GivenTable) or (text.isprintable() and bool(_REFERENCE.fullmatch(text)))


def read_sheet(name: str, columns: HeadingMatcher, context: ReadContext) -> Sheet:
    """Read the rows of the table that a text names."""
    if isinstance(name, GivenTable):
        context.log.tables.add(name.sheet.name)
        return name.sheet
    reference = _REFERENCE.fullmatch(name)
    assert reference is not None
    text_file, workbook, title = reference.groups()
    if text_file:
        sheet = read_csv(context.beside(text_file), columns.likeness)
    else:
        from fortify.case.tables.worksheet import read_worksheet

        sheet = read_worksheet(context.beside(workbook), title, columns.table.name)
    context.log.tables.add(sheet.name)
    return sheet


class OrTable(Shape):
    """A list or mapping, or the name of a table that holds the same."""

    accepts = (Text, Listing, Entries)

    def __init__(self, written: Shape, table: TableFormat) -> None:
        self._written = written
        self._table = table

    @property
    def expected(self) -> str:
        return f"{self._written.expected}, or the name of a .csv or .xlsx file"

    def convert(self, item: Item, label: str, context: ReadContext) -> Any:
        """Read the table if the item names one, and check it as if it were written in YAML."""
        tree = self.unfold(item, context)
        if not isinstance(tree, self._written.accepts):
            raise self.mismatch(item, label)
        return self._written.convert(tree, label, context)

    def unfold(self, item: Item, context: ReadContext) -> Item:
        """Read the table that an item names. An item that names none is returned as it is."""
        if not (isinstance(item, Text) and names_a_table(item)):
            return item
        mapped = context.headings.get(self._table.name, {})
        columns = HeadingMatcher(self._table, mapped, context.tables.enabling_keys)
        return self._table.build(columns, read_sheet(item, columns, context), context)

    def child(self, key: str) -> Shape | None:
        return self._written.child(key)

    def schema(self) -> Schema:
        file = {"type": "string", "description": "A CSV or xlsx table, relative to this file."}
        return {"anyOf": [self._written.schema(), file]}
