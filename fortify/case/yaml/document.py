"""One case file to its checked keys.

The *tree* is the input as nested text, lists and mappings, each of which knows where it was
written. To *check* it is to compare it with the case format and convert its values. An *override*
is a `key.path=value` change to the tree.
"""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from fortify.case.files import ReadContext, TablesSeen
from fortify.case.findings import InputError
from fortify.case.schema.curves import CURVES
from fortify.case.schema.format import CASE
from fortify.case.schema.money import counted_in
from fortify.case.tree import Entries, Item, Text
from fortify.case.yaml.overrides import apply_overrides
from fortify.case.yaml.parser import parse_yaml
from fortify.model.errors import CaseError, Location

_LAYOUT_NAME = re.compile(r"\.(osm|pbf|railml|railjson|graphml|gml)(\.gz|\.bz2)?$", re.IGNORECASE)
_LAYOUT_START = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|osm|railml|graphml)"
    rb"|(?:(?:#|creator |version ).*\n|[ \r]*\n)*[ \t]*graph\s*\["
    rb'|(?:\xef\xbb\xbf)?\s*\{(?![\s\S]*"(?:network|stations)"\s*:)'
    rb'[\s\S]*"(?:track_sections|elements)"\s*:\s*\[',
    re.IGNORECASE,
)


def read_keys(
    context: ReadContext, named_at: Location, overrides: Sequence[str] = ()
) -> Entries | None:
    """Parse a case file, apply the overrides and check it. Return None if nothing can be read.

    A file that cannot be opened is reported where it was named.
    """
    try:
        _refuse_layout(context)
        tree = parse_yaml(context.read_text(), context.at, context.log)
    except InputError as error:
        context.log.refuse(error, named_at)
        return None
    if tree == "":
        context.log.error(tree.where, "the file is empty. It needs 'network' and 'objectives'.")
        return None
    return checked_keys(tree, context, overrides)


def checked_keys(tree: Item, context: ReadContext, overrides: Sequence[str]) -> Entries | None:
    """Apply the overrides to the tree of a whole case, and check it against the format."""
    # An override may open a table, which needs the currency and headings as they will finally be.
    tables = TablesSeen(context.tables.set_aside, enabling_keys=_enabling_keys(tree))
    rehearsal = context.scratch(tables, _headings(tree))
    final = tree
    with suppress(CaseError):  # The same errors are reported below.
        final = apply_overrides(tree, overrides, rehearsal)
    context = replace(context, headings=_headings(final))
    context.tables.headings += [name for names in context.headings.values() for name in names]
    context.tables.enabling_keys |= _enabling_keys(final)
    # This is the multiple that sums are in, such as 1000 for k€. An including file's comes first.
    context.money.counted_in = context.money.counted_in or counted_in(final)
    tree = apply_overrides(tree, overrides, context)
    if isinstance(tree, Entries) and "curves" in tree:  # Other keys refer to these by name.
        curves = CURVES.read(tree["curves"], "'curves'", context)
        context = replace(context, curves=curves or {})
    keys: Entries | None = CASE.read(tree, "the case", context)
    return keys


def _headings(tree: Item) -> dict[str, dict[Text, str]]:
    """The key `columns` of an unchecked tree, without faulty entries. Tables need it to be read."""
    columns = tree.get("columns") if isinstance(tree, Entries) else None
    return {
        table: {heading: name.lower() for heading, name in names.items() if isinstance(name, Text)}
        for table, names in (columns.items() if isinstance(columns, Entries) else ())
        if isinstance(names, Entries)
    }


def _enabling_keys(tree: Item) -> frozenset[str]:
    """Which of the keys `limited_by` and `hazards` an unchecked tree has. Tables need to know."""

    def inside(mapping: Item, key: str) -> list[Item]:
        below = mapping.get(key) if isinstance(mapping, Entries) else None
        return list(below.values()) if isinstance(below, Entries) else []

    settings = [tree, *inside(tree, "analyses")]
    objectives = [objective for one in settings for objective in inside(one, "objectives")]
    places = {"limited_by": objectives, "hazards": settings}
    return frozenset(
        key
        for key, mappings in places.items()
        if any(isinstance(one, Entries) and key in one for one in mappings)
    )


def _refuse_layout(context: ReadContext) -> None:
    """Raise InputError, with advice to import it, if the file is a map or graph and not a case.

    The name is looked at first, because a map may be larger than a case file is allowed to be.
    """
    named = _LAYOUT_NAME.search(context.path.name) and os.access(context.path, os.R_OK)
    if named or _LAYOUT_START.match(context.read_bytes()):
        advice = f"Make a case from it with: fortify import {context.path}"
        raise InputError(f"this looks like a map or graph, not a case. {advice}", context.at())
