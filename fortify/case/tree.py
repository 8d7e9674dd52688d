"""Input as a tree of text, lists and mappings, in which every part knows where it was written.

Checking a tree against the format gives another of the same types. There numbers are fractions,
and None stands for a value whose error has been reported, so that checking can go on.
"""

from collections.abc import Iterable
from typing import Any, Self

from fortify.model.errors import Location

OVERRIDE = "override "
"""How the file of a place begins, if a value comes from an override such as `--set` gives."""


class Text(str):
    """A value exactly as typed.

    `glued` marks the 5 of `[0,5]`: a list item that may be the decimals of the one before it.
    `unit` is that which a table shows for a number, such as cm.
    """

    __slots__ = ("glued", "unit", "where")
    where: Location
    glued: bool
    unit: str

    def __new__(cls, text: str, where: Location) -> Self:
        self = super().__new__(cls, text)
        self.where = where
        self.glued = False
        self.unit = ""
        return self

    def __getnewargs__(self) -> tuple[str, Location]:  # type: ignore[override]
        """Give pickle the arguments of `__new__`, since a case keeps the tree of its mapping."""
        return str(self), self.where


class Settled(Text):
    """A number whose point is known to be a decimal point, and not a thousands separator."""

    __slots__ = ()


class Listing(list[Any]):
    """A list that knows where it was written."""

    __slots__ = ("where",)

    def __init__(self, where: Location, items: Iterable[Any] = ()) -> None:
        super().__init__(items)
        self.where = where


class Entries(dict[Any, Any]):
    """A mapping that knows where it was written. Its keys are `Text`."""

    __slots__ = ("where",)

    def __init__(self, where: Location, entries: Iterable[tuple[Text, Any]] = ()) -> None:
        super().__init__(entries)
        self.where = where

    def place(self, key: str) -> Location:
        """Where a key was written."""
        return next((known.where for known in self if known == key), self.where)


Item = Text | Listing | Entries


def error_free(items: Iterable[Any] | None) -> list[Any]:
    """The items of a checked list that had no error."""
    return [item for item in items or () if item is not None]


def all_error_free(items: Iterable[Any] | None) -> bool:
    """Whether a checked list and each of its items could be read."""
    return items is not None and all(item is not None for item in items)
