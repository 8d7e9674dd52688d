"""`key.path=value` changes, made to the tree before it is checked."""

import unicodedata

from fortify.case import limits
from fortify.case.files import Source
from fortify.case.format import CASE
from fortify.case.report import InputError
from fortify.case.shapes import Shape
from fortify.case.tree import Entries, Item, Listing, Text
from fortify.case.yaml_tree import parse_yaml
from fortify.model.errors import Location
from fortify.phrases import excerpt


def apply_override(tree: Item, override: str, source: Source) -> Item:
    """A changed copy of the tree, or the tree itself once the override's error is reported."""
    where = Location(f"override {excerpt(override)}")
    path, equals, value = unicodedata.normalize("NFC", override).partition("=")
    steps = path.strip().split(".")
    try:
        if not (equals and path.strip() and value.strip() and override.isprintable()):
            raise InputError("write it as key.path=value, for example budget=10.")
        if len(steps) > limits.NESTING:
            raise InputError(f"the path has more steps than the limit of {limits.NESTING}.")
        item = parse_yaml(value, lambda _: where, source.report)
        return _changed(tree, CASE, steps, item, source)
    except InputError as error:
        source.report.refuse(error, where)
        return tree


def _changed(tree: Item, shape: Shape | None, steps: list[str], new: Item, source: Source) -> Item:
    """Copies what it changes, because an alias may share it with another part of the file."""
    if not steps:
        return new
    if shape is not None:
        tree = shape.unfold(tree, source)
    if isinstance(tree, Text):
        raise InputError(
            f"{excerpt(tree)} is a single value, with no {excerpt(steps[0])} in it. "
            "Replace it as a whole."
        )
    if isinstance(tree, Listing):
        index, rest = _find_item(tree, steps, source)
        items = Listing(tree.where, tree)
        items[index] = _changed(tree[index], shape and shape.child(str(index)), rest, new, source)
        return items
    key, rest = _find_key(tree, shape, steps, new)
    entries = Entries(tree.where, tree.items())
    below = tree.get(key, Entries(new.where))
    value = _changed(below, shape and shape.child(key), rest, new, source)
    entries[Text(key, new.where)] = value
    return entries


def _splits(steps: list[str]) -> list[tuple[str, list[str]]]:
    """Each way to take an id, which may hold dots, from the start of a path; shortest first."""
    return [(".".join(steps[:n]), steps[n:]) for n in range(1, len(steps) + 1)]


def _find_key(
    tree: Entries, shape: Shape | None, steps: list[str], new: Item
) -> tuple[str, list[str]]:
    """The first key of the path: one that is there if possible, and that the rest can follow."""

    def fits(key: str, rest: list[str]) -> bool:
        child = shape and shape.child(key)
        if child is None:
            return False
        if not rest:
            return key in tree or isinstance(new, child.accepts)
        has_parts = Entries in child.accepts or isinstance(tree.get(key), Listing)
        return has_parts and child.child(rest[0]) is not None

    splits = _splits(steps)
    candidates = [(key, rest) for key, rest in reversed(splits) if key in tree] + splits
    return next((split for split in candidates if fits(*split)), candidates[0])


def _find_item(items: Listing, steps: list[str], source: Source) -> tuple[int, list[str]]:
    """The index of the item that the path names, by its id or else by its position from 0."""
    ids = {
        item[key]: index
        for index, item in enumerate(items)
        for key in ("each", "id")
        if isinstance(item, Entries) and isinstance(item.get(key), Text)
    }
    for name, rest in reversed(_splits(steps)):
        if name in ids:
            return ids[name], rest
    positions = {str(index): index for index in range(len(items))}
    if steps[0] in positions:
        return positions[steps[0]], steps[1:]
    hint = source.report.did_you_mean(steps[0], ids)
    hint = hint or f" Give an id, or a position counted from 0; it has {len(items)} items."
    raise InputError(f"the list has no item {excerpt(steps[0])}.{hint}")
