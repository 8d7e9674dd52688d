"""Classes of tied portfolios, compared as sets without listing their members."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product
from math import prod

from fortify.model.action_groups import class_size, count_divisions, divisions
from fortify.model.ids import natural_key
from fortify.model.result import Group, Pick
from fortify.output import wording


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
        return class_size(self.picks)

    def __str__(self) -> str:
        return " + ".join([*self.fixed, *wording.terms(self.picks)]) or "no action"

    def split(self, parts: Mapping[Group, Sequence[Group]]) -> Iterator["Ties"]:
        """The smaller classes that this one falls into when its groups fall into parts."""
        for way in product(*(divisions(number, parts[group]) for number, group in self.picks)):
            yield Ties.of([(len(self.fixed), self.fixed), *chain.from_iterable(way)])

    def count_split(self, parts: Mapping[Group, Sequence[Group]]) -> int:
        """How many classes `split` gives."""
        return prod(count_divisions(number, parts[group]) for number, group in self.picks)


def _ordered(actions: Iterable[str]) -> Group:
    return tuple(sorted(actions, key=natural_key))
