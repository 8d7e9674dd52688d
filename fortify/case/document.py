"""One case file to its checked keys."""

from collections.abc import Sequence

from fortify.case.files import Source
from fortify.case.format import CASE
from fortify.case.overrides import apply_override
from fortify.case.report import InputError
from fortify.case.tree import Entries
from fortify.case.yaml_tree import parse_yaml
from fortify.model.errors import Location


def read_keys(source: Source, named_at: Location, overrides: Sequence[str] = ()) -> Entries | None:
    """The top-level keys, or None if there are none to go on with.

    A file that cannot be opened is reported where it was named.
    """
    try:
        tree = parse_yaml(source.read_text(), source.at, source.report)
    except InputError as error:
        source.report.refuse(error, named_at)
        return None
    if tree == "":
        source.report.error(tree.where, "the file is empty. It needs 'network' and 'objectives'.")
        return None
    for override in overrides:
        tree = apply_override(tree, override, source)
    keys: Entries | None = CASE.read(tree, "the case", source)
    return keys
