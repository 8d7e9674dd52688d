"""How much of the screen each part may take, and how a list is cut to its lines."""

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

from fortify.output.terminal import layout


class Room(NamedTuple):
    """The number of `budgets`, and the most lines for each part. A part with none is left out.

    `asides` are the lesser facts, and `airy` allows empty lines within an analysis.
    """

    notes: int
    take: int
    budgets: int
    row: int
    verdict: int
    asides: int
    airy: bool


ROOMS = (
    Room(notes=4, take=10, budgets=8, row=3, verdict=3, asides=2, airy=True),
    Room(notes=3, take=10, budgets=6, row=2, verdict=2, asides=2, airy=True),
    Room(notes=3, take=10, budgets=5, row=2, verdict=2, asides=1, airy=True),
    Room(notes=2, take=10, budgets=5, row=1, verdict=2, asides=1, airy=True),
    Room(notes=2, take=7, budgets=5, row=1, verdict=1, asides=1, airy=False),
    Room(notes=2, take=5, budgets=4, row=1, verdict=1, asides=0, airy=False),
    Room(notes=2, take=4, budgets=3, row=1, verdict=1, asides=0, airy=False),
    Room(notes=2, take=2, budgets=3, row=1, verdict=1, asides=0, airy=False),
    Room(notes=2, take=3, budgets=0, row=0, verdict=1, asides=0, airy=False),
    Room(notes=1, take=2, budgets=0, row=0, verdict=0, asides=0, airy=False),
)
"""From the most generous to the tightest."""

INDENT = 12


def fitted(words: Callable[[int], list[str]], items: int, lines: int, room: int) -> list[str]:
    """The `words` of as many of the items as go into so many lines of this width."""

    def too_long(most: int) -> bool:
        return len(layout.wrap(words(most), room)) > lines

    if not too_long(items):  # A whole list needs no room to count the rest.
        return words(items)
    return words(bisect_left(range(1, items), True, key=too_long))


def fact(label: str, words: Callable[[int], list[str]], items: int, lines: int) -> list[str]:
    """A label, and beside it as much of a list as fits."""
    if not lines:
        return []
    return layout.labelled(label, fitted(words, items, lines, layout.WIDTH - INDENT), INDENT)


def clipped(lines: list[str], most: int) -> list[str]:
    """At most so many lines. If there are more, the last says where they are."""
    if len(lines) <= most:
        return lines
    ending = " ... (see --details)"
    last = layout.wrap([lines[most - 1]], layout.WIDTH - len(ending))[0]
    return [*lines[: most - 1], last + ending]
