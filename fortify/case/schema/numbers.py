"""The shapes of numbers: plain ones, probabilities, ranges, times and rates.

A *shape* says what a value must look like. Its `convert` checks the typed item and returns the
value, and its `schema` gives the JSON Schema.
"""

import re
from dataclasses import dataclass
from fractions import Fraction

from fortify.case.files import ReadContext
from fortify.case.findings import InputError
from fortify.case.quantities import (
    CLOCK_TIME,
    TIME_UNIT,
    Quantity,
    is_share,
    parse_hours,
    parse_number,
    parse_rate,
)
from fortify.case.schema.shapes import ListOf, Schema, Shape
from fortify.case.tables.columns import CellKind
from fortify.case.tree import Listing, Text
from fortify.model.case import Range
from fortify.model.money import HOURS_A_YEAR
from fortify.text.numbers import show_number
from fortify.text.phrases import excerpt


@dataclass(frozen=True, eq=False, repr=False)
class Number(Shape):
    """A number from `least` to `most`, or strictly between them.

    A `share` may be a percentage. Any of `words` may stand instead, and is returned as text.
    `amount` names the kind of a number that may run to thousands, such as a cost.
    """

    accepts = (Text,)
    least: int | None = None
    most: int | None = None
    strict: bool = False
    whole: bool = False
    share: bool = False
    words: tuple[str, ...] = ()
    amount: str = ""

    @property
    def cell_kind(self) -> CellKind:
        return "share" if self.share and not self.amount else "number"

    @property
    def expected(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        if self.least is None:
            return noun
        if self.strict:
            below = "" if self.most is None else f" and below {self.most}"
            return f"{noun} above {self.least}{below}"
        if self.most is None:
            return f"{noun} of at least {self.least}"
        return f"{noun} from {self.least} to {self.most}"

    def convert(self, item: Text, label: str, context: ReadContext) -> Fraction | Text:
        """Return the exact number, with any unit from its table, or else one of the `words`."""
        if item.lower() in self.words:
            return item
        value = parse_number(item)
        if value is None or (self.whole and value.denominator != 1):
            raise self.mismatch(item, label)
        if is_share(item) and not self.share:
            raise InputError(f"{label} is an amount, and cannot be a percentage: {excerpt(item)}.")
        if not self._in_range(value):
            raise InputError(self.mismatch(item, label).message + self._hint(item, value))
        # Amounts are gathered for the warning that 20.000 may mean twenty thousand.
        if self.amount:
            context.amounts.setdefault((item.where.file, self.amount), []).append(item)
        return Quantity.of(value, item.unit) if item.unit else value

    def _hint(self, item: Text, value: Fraction) -> str:
        """A suggestion for a value that is out of range, such as 5% for a probability of 5."""
        percent = self.share and self.most == 1 and 1 < value < 100 and not is_share(item)
        return f" Did you mean {item}%?" if percent else ""

    def _in_range(self, value: Fraction) -> bool:
        if self.strict and value in (self.least, self.most):
            return False
        return (self.least is None or value >= self.least) and (
            self.most is None or value <= self.most
        )

    def schema(self) -> Schema:
        """Allow text too, as 1% and 0,5 are text to an editor, and null where `words` exist."""
        names = ("exclusiveMinimum", "exclusiveMaximum") if self.strict else ("minimum", "maximum")
        bounds = zip(names, (self.least, self.most), strict=True)
        kinds = ["integer" if self.whole else "number", "string"]
        return {
            "type": [*kinds, "null"] if self.words else kinds,
            "pattern": "|".join(
                ["^[-+\u2212]?[0-9.,]", *(f"^{re.escape(w)}$" for w in self.words)]
            ),
            **{name: bound for name, bound in bounds if bound is not None},
        }


@dataclass(frozen=True, eq=False, repr=False)
class Factor(Number):
    """What an action multiplies a probability by. One above 1 was likely meant to divide it."""

    least: int = 0
    most: int = 1
    share: bool = True

    def _hint(self, item: Text, value: Fraction) -> str:
        """Suggest the inverse of a factor above 1 and, for one above 10, also a percentage."""
        if value < 1 or "%" in item:
            return ""
        # The inverse is shown as a decimal if three places hold it, and else as a fraction.
        inverse = show_number(1 / value) if (1000 / value).denominator == 1 else 1 / value
        percent = super()._hint(item, value) if value > 10 else ""
        return f"{percent} To divide the probability by {item}, write {inverse}."


@dataclass(frozen=True, eq=False, repr=False)
class FailureProbability(Number):
    """A probability, with a warning if it looks like a reliability.

    A probability of 1 models a track that is not yet built, so it is suspicious only as the default
    `for_all` nodes.
    """

    least: int = 0
    most: int = 1
    share: bool = True
    for_all: bool = False

    def convert(self, item: Text, label: str, context: ReadContext) -> Fraction | Text:
        """Read the probability. Warn if it is between 1/2 and 1, or is 1 `for_all` nodes."""
        value = super().convert(item, label, context)
        if value == 1 and self.for_all:
            context.log.warn(
                item.where,
                "always fails",
                f"a failure probability of {item} means that the nodes always fail. "
                "Write 1% for one in a hundred, or 0 if that is the reliability.",
            )
        if isinstance(value, Fraction) and Fraction(1, 2) < value < 1:
            context.log.warn(
                item.where,
                "mostly fails",
                f"a failure probability of {item} means failing most of the time. "
                f"If that is the reliability, write {show_number(1 - value)}.",
            )
        return value


SHARE = Number(0, 1, share=True)


class Version(Shape):
    """The version of the format."""

    accepts = (Text,)
    expected = "1, the only version of the format that this release reads"

    def convert(self, item: Text, label: str, context: ReadContext) -> int:
        if parse_number(item) != 1:
            raise self.mismatch(item, label)
        return 1

    def schema(self) -> Schema:
        return {"enum": [1, "1"]}


@dataclass(frozen=True, eq=False, repr=False)
class NumberOrRange(Shape):
    """A number or `[least, greatest]`, read as a range."""

    accepts = (Text, Listing)
    number: Shape

    @property
    def cell_kind(self) -> CellKind:
        return self.number.cell_kind

    @property
    def expected(self) -> str:
        return f"{self.number.expected}, or a range [least, greatest]"

    @property
    def _pair(self) -> ListOf:
        return ListOf(self.number, "numbers", 2, exact=True)

    def convert(self, item: Text | Listing, label: str, context: ReadContext) -> Range | None:
        """Return the least and the greatest value, or None if an error was reported."""
        if isinstance(item, Text):
            low = high = self.number.read(item, label, context)
        else:
            low, high = self._pair.convert(item, label, context)
        if low is None or high is None:
            return None
        if low > high:
            raise InputError(
                f"the range of {label} runs backwards. "
                f"Write [{show_number(high)}, {show_number(low)}]."
            )
        return low, high

    def child(self, key: str) -> Shape:
        return self.number

    def schema(self) -> Schema:
        return {"anyOf": [self.number.schema(), self._pair.schema()]}


@dataclass(frozen=True, eq=False, repr=False)
class Duration(Shape):
    """A length of time, read as hours. A `strict` one cannot be 0."""

    accepts = (Text,)
    expected = "a number of hours, or a time such as 90 min, 4 h or 2 days"
    strict: bool = False

    @property
    def cell_kind(self) -> CellKind:
        return "time"

    def convert(self, item: Text, label: str, context: ReadContext) -> Fraction:
        """Return the hours. A bare m is refused, as it may mean minutes or months."""
        hours = parse_hours(item)
        if hours is None:
            hint = " Write min for minutes, or months." if re.search(r"[0-9 ]m\b", item) else ""
            raise InputError(self.mismatch(item, label).message + hint)
        if self.strict and not hours:
            raise InputError(f"{label} must be above 0.")
        return hours

    def schema(self) -> Schema:
        return {"type": ["number", "string"], "minimum": 0, "pattern": "^[0-9.,]"}


class Years(Duration):
    """A long time, read as years."""

    expected = "a number of years, or a time such as 100 years or 6 months"

    def convert(self, item: Text, label: str, context: ReadContext) -> Fraction:
        hours = super().convert(item, label, context)
        if CLOCK_TIME.fullmatch(item.strip()):  # 1:50 is no time of day here.
            raise self.mismatch(item, label)
        # A bare number was read as hours, but already counts years.
        return hours / HOURS_A_YEAR if TIME_UNIT.search(item.lower()) else hours


class Rate(Duration):
    """How often something fails, read as failures a year."""

    expected = "a number of failures a year, or a rate such as 0.2/year or 2e-6/h"
    cell_kind = "rate"

    def convert(self, item: Text, label: str, context: ReadContext) -> Fraction:
        rate = parse_rate(item)
        if rate is None:
            hint = " Multiply a rate for each km by the length." if "km" in item else ""
            raise InputError(self.mismatch(item, label).message + hint)
        return rate
