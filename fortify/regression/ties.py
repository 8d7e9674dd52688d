"""Classes of tied portfolios, compared as sets without listing their members."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import comb, prod

from fortify.model.ids import natural_key

Group = tuple[str, ...]
Pick = tuple[int, Group]
"""Any so many of these actions."""


@dataclass(frozen=True)
class Ties:
    """The portfolios that have every `fixed` action, and make each of the `picks` in any way."""

    fixed: Group
    picks: tuple[Pick, ...]

    @classmethod
    def of(cls, picks: Iterable[Pick]) -> "Ties":
        """The one way to write these picks, so that equal classes are equal values."""
        fixed: list[str] = []
        free = []
        for number, group in picks:
            if number == len(group):
                fixed += group
            elif number:
                free.append((number, _ordered(group)))
        return cls(_ordered(fixed), tuple(sorted(free, key=lambda pick: natural_key(pick[1][0]))))

    @property
    def count(self) -> int:
        return prod(comb(len(group), number) for number, group in self.picks)

    def __str__(self) -> str:
        free = (f"any {number} of {', '.join(group)}" for number, group in self.picks)
        return " + ".join([*self.fixed, *free]) or "no action"

    def split(self, parts: Mapping[Group, Sequence[Group]]) -> Iterator["Ties"]:
        """The smaller classes that this one falls into when its groups fall into parts."""
        for ways in _each_way([(number, parts[group]) for number, group in self.picks]):
            yield Ties.of([(len(self.fixed), self.fixed), *ways])


def common_parts(first: Sequence[Group], second: Sequence[Group]) -> dict[Group, list[Group]]:
    """Each group of either grouping, in the largest parts that both keep together.

    Split into these, a class of one side either equals a class of the other or shares nothing
    with it.
    """
    homes = [
        {action: n for n, group in enumerate(side) for action in group} for side in (first, second)
    ]
    parts = {}
    for group in (*first, *second):
        together: dict[object, list[str]] = {}
        for action in group:
            together.setdefault(tuple(home.get(action, action) for home in homes), []).append(
                action
            )
        parts[_ordered(group)] = [tuple(part) for part in together.values()]
    return parts


def count_split(ties: Ties, parts: Mapping[Group, Sequence[Group]]) -> int:
    """How many classes `split` gives."""
    total = 1
    for number, group in ties.picks:
        ways = [1] + [0] * number
        for part in parts[group]:
            ways = [sum(ways[max(0, n - len(part)) : n + 1]) for n in range(number + 1)]
        total *= ways[number]
    return total


def _each_way(picks: Sequence[tuple[int, Sequence[Group]]]) -> Iterator[list[Pick]]:
    for shares in product(*(_shares(number, parts) for number, parts in picks)):
        yield [pick for share in shares for pick in share]


def _shares(number: int, parts: Sequence[Group]) -> list[list[Pick]]:
    """Every way to take so many actions from the parts, by how many each part gives."""
    room = sum(map(len, parts))
    shares: list[tuple[int, list[Pick]]] = [(number, [])]
    for part in parts:
        room -= len(part)
        shares = [
            (left - taken, [*share, (taken, part)] if taken else share)
            for left, share in shares
            for taken in range(max(0, left - room), min(left, len(part)) + 1)
        ]
    return [share for _, share in shares]


def _ordered(actions: Iterable[str]) -> Group:
    return tuple(sorted(actions, key=natural_key))
