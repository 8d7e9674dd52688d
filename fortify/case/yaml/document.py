"""One case file to its checked keys."""

import os
import re
from collections.abc import Sequence

from fortify.case.files import ReadContext
from fortify.case.findings import InputError
from fortify.case.schema.format import CASE
from fortify.case.tree import Entries
from fortify.case.yaml.overrides import apply_overrides
from fortify.case.yaml.parser import parse_yaml
from fortify.model.errors import Location

_LAYOUT_NAME = re.compile(r"\.(osm|pbf|railml|railjson|graphml|gml)(\.gz|\.bz2)?$", re.IGNORECASE)
_LAYOUT_START = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|osm|railml|graphml)"
    rb"|(?:(?:#|creator |version ).*\n|[ \r]*\n)*[ \t]*graph\s*\["
    rb'|(?:\xef\xbb\xbf)?\s*\{(?![\s\S]*"(?:network|stations)"\s*:)'
    rb'[\s\S]*"(?:track_sections|elements)"\s*:\s*\[',
    re.IGNORECASE,
)


def read_keys(
    source: ReadContext, named_at: Location, overrides: Sequence[str] = ()
) -> Entries | None:
    """The top-level keys, or None if there are none to go on with.

    A file that cannot be opened is reported where it was named.
    """
    try:
        _refuse_layout(source)
        tree = parse_yaml(source.read_text(), source.at, source.report)
    except InputError as error:
        source.report.refuse(error, named_at)
        return None
    if tree == "":
        source.report.error(tree.where, "the file is empty. It needs 'network' and 'objectives'.")
        return None
    tree = apply_overrides(tree, overrides, source)
    keys: Entries | None = CASE.read(tree, "the case", source)
    return keys


def _refuse_layout(source: ReadContext) -> None:
    """The name is looked at first, as a map may be larger than a case file is allowed to be."""
    named = _LAYOUT_NAME.search(source.path.name) and os.access(source.path, os.R_OK)
    if named or _LAYOUT_START.match(source.read_bytes()):
        advice = f"Make a case from it with: fortify import {source.path}"
        raise InputError(f"this looks like a map or graph, not a case. {advice}", source.at())
