"""The shapes of single values other than numbers: ids, words, short lists and places on a map.

A *shape* says what a value must look like. Its `convert` checks the typed item and returns the
value, and its `schema` gives the JSON Schema.
"""

import math
import re
from dataclasses import dataclass
from typing import Any

from fortify.case import limits
from fortify.case.files import ReadContext
from fortify.case.findings import InputError
from fortify.case.schema.numbers import Number
from fortify.case.schema.shapes import FixedKeys, Key, ListOf, Schema, Shape
from fortify.case.tree import Entries, Item, Listing, Text
from fortify.model.coordinates import Coordinates, Degrees, Plane, Position, Projected
from fortify.model.objective import ModelFile
from fortify.text.phrases import excerpt, quoted

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_COMPARISON = re.compile("[<>=≤≥]")
_YES = ("yes", "true", "y", "1", "x")
_NO = ("no", "false", "n", "0")

_EPSG = re.compile("epsg: ?([0-9]{4,6})")
_ORIGIN = FixedKeys(
    {
        "latitude": Key(Number(-90, 90), "That of the position [0, 0].", required=True),
        "longitude": Key(Number(-180, 180), "That of the position [0, 0].", required=True),
    }
)

_FARTHEST = 1e15  # No coordinate is this large. The comparison also refuses NaN and infinity.


@dataclass(frozen=True, eq=False, repr=False)
class Line(Shape):
    """One line of text, such as an id, without the spaces round it."""

    accepts = (Text,)
    noun: str
    longest: int = limits.ID_LENGTH

    @property
    def expected(self) -> str:
        return self.noun

    def convert(self, item: Text, label: str, context: ReadContext) -> Text:
        text = item.strip()
        if len(text) > self.longest:
            raise InputError(f"{label} is longer than the limit of {self.longest:,} characters.")
        if not text or _CONTROL.search(text):
            raise self.mismatch(item, label)
        return item if len(text) == len(item) else Text(text, item.where)

    def schema(self) -> Schema:
        # An editor's YAML parser takes the ids 7, NO and null for other things than text.
        return {"type": ["string", "number", "boolean", "null"]}


@dataclass(frozen=True, eq=False, repr=False)
class Prose(Line):
    """Text that may be written over several lines, which are joined."""

    noun: str = "text (in quotes, if it holds ': ')"
    longest: int = limits.NOTE_LENGTH

    def convert(self, item: Text, label: str, context: ReadContext) -> Text:
        return super().convert(Text(" ".join(item.split()), item.where), label, context)


ID = Line("an id")


class NamedFile(Shape):
    """The name of another program's model. It is read at once, and so counts in the checksum."""

    accepts = (Text,)
    expected = "the name of a file"

    def convert(self, item: Text, label: str, context: ReadContext) -> ModelFile:
        file = context.beside(item)
        return ModelFile(str(file.path), file.read_bytes(), item.where)

    def schema(self) -> Schema:
        return {"type": "string"}


class Word(Shape):
    """One of a few words."""

    accepts = (Text,)

    def __init__(self, *words: str) -> None:
        self._words = words

    @property
    def expected(self) -> str:
        return quoted(self._words, "or")

    def convert(self, item: Text, label: str, context: ReadContext) -> Text:
        if item.lower() not in self._words:
            hint = context.log.did_you_mean(item, self._words)
            raise InputError(self.mismatch(item, label).message + hint)
        return Text(item.lower(), item.where)

    def schema(self) -> Schema:
        return {"enum": list(self._words)}


class Flag(Shape):
    """Yes or no."""

    accepts = (Text,)
    expected = "yes or no"
    cell_kind = "flag"

    def convert(self, item: Text, label: str, context: ReadContext) -> bool:
        if item.lower() not in _YES + _NO:
            raise self.mismatch(item, label)
        return item.lower() in _YES

    def schema(self) -> Schema:
        return {"type": ["boolean", "string", "integer"]}


class OneOrMore(ListOf):
    """A list whose brackets may be left out round a single item."""

    accepts = (Text, Listing)  # type: ignore[assignment]

    @property
    def expected(self) -> str:
        return f"one or more {self.noun}" if self.least else f"a list of {self.noun}"

    def convert(self, item: Item, label: str, context: ReadContext) -> Listing:
        items = item if isinstance(item, Listing) else Listing(item.where, [item])
        return super().convert(items, label, context)

    def schema(self) -> Schema:
        return {"anyOf": [super().schema(), self.item.schema()]}


class Statements(OneOrMore):
    """A list of statements. One that YAML split at a decimal comma is joined again."""

    def convert(self, item: Item, label: str, context: ReadContext) -> Listing:
        """Join each `glued` item, whose digits follow a comma at once, to the one before it.

        If both hold a comparison, they may be two statements, and are refused as ambiguous.
        """
        mended: list[Any] = []
        for each in item if isinstance(item, Listing) else [item]:
            if isinstance(each, Text) and each.glued and mended and isinstance(mended[-1], Text):
                first = mended.pop()
                joined = Text(f"{first},{each}", first.where)
                if _COMPARISON.search(first) and _COMPARISON.search(each):
                    raise InputError(
                        f"{excerpt(joined)} may be one statement or two. "
                        "Write a decimal point, or a space after the comma.",
                        first.where,
                    )
                each = joined
            mended.append(each)
        return super().convert(Listing(item.where, mended), label, context)


class CoordinateSystem(Shape):
    """The system that positions are in: degrees, an EPSG code, or metres from an origin."""

    accepts = (Text, Entries)
    expected = "'degrees', a code such as 'EPSG:3067', or an origin's 'latitude' and 'longitude'"

    def convert(self, item: Text | Entries, label: str, context: ReadContext) -> Coordinates | None:
        """Return the system, or None after an error in the origin. EPSG:4326 is degrees."""
        if isinstance(item, Entries):
            origin = _ORIGIN.convert(item, label, context)
            if None in origin.values():
                return None
            return Plane(float(origin["longitude"]), float(origin["latitude"]))
        code = _EPSG.fullmatch(item.lower())
        if item.lower() == "degrees" or (code and code[1] == "4326"):
            return Degrees()
        if not code:
            raise self.mismatch(item, label)
        return Projected(int(code[1]))

    def child(self, key: str) -> Shape | None:
        return _ORIGIN.child(key)

    def schema(self) -> Schema:
        return {"anyOf": [{"type": "string"}, _ORIGIN.schema()]}


class Bends(Shape):
    """The points along an edge, as 'x y, x y'. They are one text because a city has very many."""

    accepts = (Text,)
    expected = "positions in quotes, such as '10 20, 15.5 22'"

    def convert(self, item: Text, label: str, context: ReadContext) -> tuple[Position, ...]:
        """Return the positions. A pair that is not two numbers becomes NaN, and is refused."""
        bends = []
        for pair in item.split(","):
            try:
                x, y = map(float, pair.split())
            except ValueError:
                x = y = math.nan
            if not (abs(x) < _FARTHEST and abs(y) < _FARTHEST):
                raise InputError(f"{label} must be {self.expected}, but has {excerpt(pair)}.")
            bends.append((x, y))
        return tuple(bends)

    def schema(self) -> Schema:
        return {"type": "string"}
