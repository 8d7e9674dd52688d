"""The shapes of prices, budgets and currencies, and the check that a case has one currency.

A *shape* says what a value must look like. Its `convert` checks the typed item and returns the
value, and its `schema` gives the JSON Schema. A *multiple* is the thousands or millions that a sum
is written in, as the k of 250k.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise, product

from fortify.case.amounts import (
    PER_PERIOD,
    MoneyUnit,
    agree,
    parse_amount,
    parse_unit,
    without_hour,
)
from fortify.case.files import MoneySeen, ReadContext
from fortify.case.findings import FindingLog, InputError
from fortify.case.quantities import parse_hours
from fortify.case.schema.numbers import Number
from fortify.case.schema.shapes import ListOf, Schema
from fortify.case.schema.values import Line
from fortify.case.tree import Entries, Item, Listing, Settled, Text
from fortify.model.errors import Location
from fortify.text.phrases import excerpt

NO_LIMIT = ("none", "null", "~", ".inf")
_BEFORE_A_COMMA = re.compile("[^0-9]*[0-9]{1,3}")
_BARE = re.compile("[-+0-9.eE/_ ]+")
_GROUP_OR_DECIMALS = re.compile(r"[0-9]{1,3}(?![0-9 _'])")


@dataclass(frozen=True, eq=False, repr=False)
class Price(Number):
    """A number that may have a currency and a multiple.

    An `hourly` one may end in /h, or in another period such as /day, and is converted to an hour.
    """

    cell_kind = "money"
    hourly: bool = False

    def convert(self, item: Text, label: str, context: ReadContext) -> Fraction | Text:
        """Return the value of a sum such as 250k or $300, and note its unit for `common_currency`.

        A plain number, and anything that must be refused, goes to `Number`, which words the errors.
        """
        period = PER_PERIOD.search(item) if self.hourly else None
        if period and period.end() == len(item):
            whole = Text(item[: period.start()].rstrip(), item.where)
            cost = replace(self, hourly=False).convert(whole, label, context)
            hours = parse_hours(f"1 {period[1]}")
            assert isinstance(cost, Fraction)
            assert hours is not None
            return cost / hours
        amount = parse_amount(without_hour(item) if self.hourly else item)
        if amount is None or amount.digits == item or not self._in_range(amount.value):
            if amount is None and self.hourly and ("/" in item or " per " in item):
                raise InputError(
                    f"{label} must be a cost such as 900/h or 40k/day, not {excerpt(item)}."
                )
            return super().convert(item, label, context)
        # Only an ending such as /h or ,- surrounds the digits, so they are read as a plain number.
        if amount.unit == MoneyUnit():
            kind = Settled if isinstance(item, Settled) else Text
            sign = "-" if item.startswith(("-", "\u2212")) else ""
            digits = sign + amount.digits.lstrip("-")
            return super().convert(kind(digits, item.where), label, context)
        _note(context.money, amount.unit, item)
        return amount.value

    def schema(self) -> Schema:
        words = super().schema()["pattern"].split("|")[1:]
        return {**super().schema(), "pattern": "|".join(["[0-9]", *words])}


@dataclass(frozen=True, eq=False, repr=False)
class DiscountRate(Number):
    """A share below 1, since a bare 1 is more likely 1% than 100%."""

    least: int = 0
    most: int = 1
    share: bool = True

    def convert(self, item: Text, label: str, context: ReadContext) -> Fraction | Text:
        rate = super().convert(item, label, context)
        if rate == 1 and "%" not in item:
            raise InputError(f"{label} of {item} would be 100% a year. Did you mean {item}%?")
        return rate


@dataclass(frozen=True, eq=False, repr=False)
class Currency(Line):
    """The name or sign of a currency. It is noted, to be checked against the sums."""

    noun: str = "a currency, such as EUR or $"
    longest: int = 30

    def convert(self, item: Text, label: str, context: ReadContext) -> Text:
        """Check that the text has letters or is a currency's sign, and note it for the case."""
        name = super().convert(item, label, context)
        if not any(map(str.isalpha, name)) and not (parse_unit(name) or MoneyUnit()).currency:
            raise self.mismatch(item, label)
        context.money.currencies.setdefault(name, name)
        return name

    def schema(self) -> Schema:
        return {"type": "string"}


def counted_in(tree: Item) -> int | None:
    """The multiple that an unchecked case counts its sums in, such as 1000 for `currency: k€`.

    It is None if the case has neither a currency nor outage costs. Tables need it before the keys
    are checked.
    """
    analyses = tree.get("analyses") if isinstance(tree, Entries) else None
    places = [tree, *(analyses.values() if isinstance(analyses, Entries) else ())]
    keys = [place for place in places if isinstance(place, Entries)]
    if currency := next((one["currency"] for one in keys if "currency" in one), None):
        return (parse_unit(str(currency)) or MoneyUnit()).scale
    return 1 if any("outage_costs" in one for one in keys) else None


def check_sums(currency: str | None, sums: Iterable[Text]) -> None:
    """Raise CaseError if sums from outside a case do not go with its currency, or each other.

    Such sums come from flags such as `--budget`, and nothing converts between currencies.
    """
    seen, log = MoneySeen(), FindingLog()
    if currency:
        seen.currencies[currency] = Text(currency, Location(""))
    for text in sums:
        if (amount := parse_amount(text)) and amount.unit != MoneyUnit():
            _note(seen, amount.unit, text)
    common_currency(seen, log)
    log.raise_errors()


def common_currency(seen: MoneySeen, log: FindingLog) -> str | None:
    """The one currency that a case names or uses. Any other is reported.

    Where only headings and formats speak of money, no number depends on them: they get a warning.
    """
    # `seen.currencies` are the units that plain sums are said to be in, and `seen.signs` the
    # currencies that sums or headings name. Each must agree with the `sound` ones before it.
    declared = [
        (parse_unit(name) or MoneyUnit(1, name), text) for name, text in seen.currencies.items()
    ]
    claims = [
        *((unit.currency, text, f"the case is in {text}") for unit, text in declared),
        *((sign, text, f"{excerpt(text)} is in {sign}") for sign, text in seen.signs.items()),
    ]
    sound: list[tuple[str, str]] = []
    faults: list[tuple[Location, str]] = []
    for currency, text, claim in claims:
        if rival := next((said for other, said in sound if not agree(currency, other)), None):
            faults.append(
                (text.where, f"{claim}, but {rival}. Nothing is converted: use one currency.")
            )
        elif currency:
            sound.append((currency, claim + _at(text)))
    for (unit, name), (other, text) in product(declared[:1], declared[1:]):
        if other.scale != unit.scale:
            message = f"sums are in {text} here, but in {name}{_at(name)}. Use one unit."
            faults.append((text.where, message))
    for where, message in faults:
        # The case has no key about money, and no sum is `marked` with a unit of its own.
        if seen.counted_in is None and not seen.marked:
            log.warn(where, "mixed units", f"{message} The numbers are taken as they stand.")
        else:
            log.error(where, message)
    if not declared:
        return sound[0][0] if sound and seen.marked else None
    unit, name = declared[0]
    if unit.scale > 1 and seen.marked:
        log.error(
            seen.marked.where,
            f"{excerpt(seen.marked)} has a unit of its own, but sums are counted in {name}"
            f"{_at(name)}. Write a plain number, or set 'currency: {unit.currency or 'EUR'}' "
            "to count in whole sums.",
        )
    return None if faults else str(name)


def _note(seen: MoneySeen, unit: MoneyUnit, text: Text) -> None:
    """Record that a sum was typed with a unit of its own."""
    seen.marked = seen.marked or text
    if unit.currency:
        seen.signs.setdefault(unit.currency, text)


def _at(text: Text) -> str:
    """The place of a text in brackets for a message, or "" if it comes from no file."""
    return f" ({text.where})" if text.where.file else ""


class Sums(ListOf):
    """A list of amounts, with or without brackets. `none` is the empty one."""

    accepts = (Text, Listing)  # type: ignore[assignment]

    def convert(self, item: Item, label: str, context: ReadContext) -> Listing:
        """Read the sums, and refuse a comma that may lie within one number."""
        if isinstance(item, Text):
            item = Listing(item.where, split_sums(item, item.where))
        assert isinstance(item, Listing)
        _refuse_split_numbers([one for one in item if isinstance(one, Text)])
        return super().convert(item, label, context)

    def schema(self) -> Schema:
        return {"anyOf": [super().schema(), self.item.schema(), {"enum": [None, *NO_LIMIT]}]}


def split_sums(text: str, where: Location) -> list[Text]:
    """The items of `A,B,C`, or of `A;B;C` if they hold commas. Raises InputError."""
    if text.strip().lower() in NO_LIMIT:
        return []
    listed = text.strip().removeprefix("[").removesuffix("]")
    mark = ";" if ";" in listed else ","
    items: list[Text] = []
    for piece in listed.removesuffix(mark).split(mark):
        item = Text(piece.strip(), where)
        # An item is `glued` if its digits follow a comma at once, so that it may end a split
        # number.
        item.glued = mark == "," and bool(items and items[-1]) and piece[:1].isdigit()
        items.append(item)
    _refuse_split_numbers(items)
    return items


def _refuse_split_numbers(items: Sequence[Text]) -> None:
    """Raise InputError if a comma between two items may lie within one number.

    That is so if no space follows the comma, and either zeros follow it, other commas have a space,
    or only one of its two sides has a unit, as in $1,200 or 1,5M.
    """
    spaced = not all(item.glued for item in items[1:])
    for before, item in pairwise(items):
        if not item.glued or not before[-1:].isdigit():
            continue
        one_unit = _BEFORE_A_COMMA.fullmatch(before) and not _BARE.fullmatch(before + item)
        if re.match("0[0-9]", item) or ((spaced or one_unit) and _GROUP_OR_DECIMALS.match(item)):
            raise InputError(
                f"{excerpt(f'{before},{item}')} may be one sum or two. Write sums without commas "
                "in them, as in 2.5, 500000, 1 000 000.",
                item.where,
            )
