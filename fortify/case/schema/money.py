"""The shapes of a sum of money and of a currency, and the check that a case has only one."""

from dataclasses import dataclass
from fractions import Fraction

from fortify.case.files import ReadContext
from fortify.case.findings import InputError
from fortify.case.schema.amounts import Unit, agree, parse_amount, parse_unit, without_hour
from fortify.case.schema.shapes import Schema
from fortify.case.schema.values import Line, Number
from fortify.case.tree import Settled, Text
from fortify.text.phrases import excerpt


@dataclass(frozen=True)
class Price(Number):
    """A number that may have a currency and a multiple. An `hourly` one may end in /h."""

    hourly: bool = False

    def convert(self, item: Text, label: str, context: ReadContext) -> Fraction | Text:
        amount = parse_amount(without_hour(item) if self.hourly else item)
        if amount is None or amount.digits == item or not self._in_range(amount.value):
            if amount is None and self.hourly and ("/" in item or " per " in item):
                raise InputError(f"{label} must be the cost of an hour, not {excerpt(item)}.")
            return super().convert(item, label, context)
        if amount.unit == Unit():
            kind = Settled if isinstance(item, Settled) else Text
            digits = "-" * item.startswith(("-", "\u2212")) + amount.digits.lstrip("-")
            return super().convert(kind(digits, item.where), label, context)
        context.units.setdefault(amount.unit, item)
        return amount.value

    def schema(self) -> Schema:
        words = super().schema()["pattern"].split("|")[1:]
        return {**super().schema(), "pattern": "|".join(["[0-9]", *words])}


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Currency(Line):
    """The name or sign of a currency. It is noted, to be checked against the sums."""

    noun: str = "a currency, such as EUR or $"
    longest: int = 30

    def convert(self, item: Text, label: str, context: ReadContext) -> Text:
        name = super().convert(item, label, context)
        if not any(map(str.isalpha, name)) and not (parse_unit(name) or Unit()).currency:
            raise self.mismatch(item, label)
        context.currencies.append(name)
        return name

    def schema(self) -> Schema:
        return {"type": "string"}


def common_currency(context: ReadContext) -> str | None:
    """The one currency that the files of a case name or use. Any other is reported."""
    seen: list[tuple[str, str]] = []

    def note(currency: str, text: Text, source: str) -> None:
        if rival := next((said for other, said in seen if not agree(currency, other)), None):
            message = f"{excerpt(text)} is in {currency}, but {rival}."
            context.log.error(text.where, f"{message} Nothing is converted: use one currency.")
        elif currency:
            seen.append((currency, source))

    declared = {name: parse_unit(name) or Unit(1, name) for name in context.currencies[::-1]}
    first = context.currencies[0] if context.currencies else None
    for name in dict.fromkeys(context.currencies):
        note(declared[name].currency, name, f"'currency' is {name} ({name.where})")
        if first and declared[name].scale != declared[first].scale:
            message = f"'currency' is {name} here, but {first} at {first.where}."
            context.log.error(name.where, f"{message} Nothing is converted: use one.")
    for (scale, currency), text in context.units.items():
        note(currency, text, f"{excerpt(text)} is in {currency} ({text.where})")
        if first and declared[first].scale > 1:
            plain = declared[first].currency or "EUR"
            context.log.error(
                text.where,
                f"{excerpt(text)} has a {'multiple' if scale > 1 else 'currency'} of its own, but "
                f"sums are counted in {first}. Write plain numbers, or set 'currency: {plain}' "
                "and give every sum in full.",
            )
    return str(first) if first else next((currency for currency, _ in seen), None)
