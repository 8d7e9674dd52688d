"""The sums to advise on, as a case or a command line lists them, and the limit that they set."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from fortify.case.files import ReadContext
from fortify.case.findings import FindingLog, InputError
from fortify.case.schema.numbers import show_number
from fortify.case.schema.shapes import ListOf, Schema
from fortify.case.tree import Item, Listing, Text, sound
from fortify.model.errors import Location
from fortify.text.phrases import excerpt, joined

NO_LIMIT = ("none", "null", "~", ".inf")
_MOST_NAMED = 5
_BEFORE_A_COMMA = re.compile("[^0-9]*[0-9]{1,3}")
_BARE = re.compile("[-+0-9.eE/_ ]+")
_GROUP_OR_DECIMALS = re.compile(r"[0-9]{1,3}(?![0-9 _'])")


class Sums(ListOf):
    """A list of amounts, with or without brackets. `none` is the empty one."""

    accepts = (Text, Listing)  # type: ignore[assignment]

    def convert(self, item: Item, label: str, context: ReadContext) -> Listing:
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
        item.glued = mark == "," and bool(items and items[-1]) and piece[:1].isdigit()
        items.append(item)
    _refuse_split_numbers(items)
    return items


def _refuse_split_numbers(items: Sequence[Text]) -> None:
    """A bare comma may lie within a number if zeros follow it, if others have a space, or if
    only one of its two sides has a unit, as in $1,200 or 1,5M."""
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


def limit_and_sums(
    budget: object, budgets: Listing | None, log: FindingLog
) -> tuple[Fraction | None, tuple[Fraction, ...]]:
    """The most that a portfolio may cost, and the sums in rising order, from the checked keys."""
    sums = tuple(sorted(set(sound(budgets))))
    if not isinstance(budget, Fraction):
        return (sums[-1] if sums and not isinstance(budget, str) else None), sums
    if budgets and (above := [show_number(amount) for amount in sums if amount > budget]):
        named = joined(above) if len(above) <= _MOST_NAMED else f"{above[0]} to {above[-1]}"
        log.warn(
            budgets.where,
            "sum above budget",
            f"the advice for {named} spends at most the budget of {show_number(budget)}. "
            f"To spend more, raise 'budget' or give --budget {above[-1]}.",
        )
    return budget, sums
