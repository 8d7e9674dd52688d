"""Minimal cut sets: the failures that are just enough, together, to cause a loss."""

import heapq
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import count as counter
from itertools import islice
from math import prod
from typing import TypeVar

from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from fortify.model.errors import LimitError
from fortify.model.ids import natural_key
from fortify.reliability.exact.compiler import any_loss
from fortify.reliability.exact.depth import manager_threads, with_room
from fortify.reliability.exact.diagram_arrays import LEAVES, NodeTable

Cut = tuple[str, ...]
Family = ZBDDFunction
Trail = tuple[int, "Trail"] | None
"""The levels taken on the way down, the latest first. Ways with a common start share it."""

MOST_CUTS = 300_000
TOO_MANY = (
    f"there are over {MOST_CUTS:,} minimal cut sets; "
    "leave out the larger ones with --cut-order, or use --method exact"
)
_MOST_NODES, _CACHE = 1 << 24, 1 << 17
_DEEPENING = (2, 3, 4, 8, None)

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


def most_probable_cuts(loss: NodeTable, probability: Mapping[str, float], count: int) -> list[Cut]:
    """The `count` minimal cuts likeliest to fail, likeliest first, however many there are.

    A component that `probability` leaves out cannot fail, and no cut that holds it is given.
    """
    table = any_loss(loss)
    finder, ((_, root),) = CutFinder(table), table.steps
    chances = [probability.get(component, 0.0) for component in table.components]
    found: list[tuple[float, Cut]] = []
    for order in _DEEPENING if count > 0 else ():
        found = list(islice(finder.by_probability(root, order, chances), count))
        if order is None or order >= len(chances):
            break
        if len(found) == count and found[-1][0] >= prod(heapq.nlargest(order + 1, chances)):
            break
    found.sort(key=lambda one: (-float(f"{one[0]:.12e}"), len(one[1]), [*map(natural_key, one[1])]))
    return [cut for _, cut in found]


class CutFinder:
    """Holds the minimal cuts of a table's nodes as zero-suppressed diagrams, unlisted."""

    def __init__(self, table: NodeTable) -> None:
        self._table = table
        self._manager = ZBDDManager(_MOST_NODES, _CACHE, manager_threads(0))
        self._unless_in = with_room(Family.imp_strict, len(table.components))
        self._manager.add_vars(len(table.components))
        self._no_cut, self._empty_cut = self._manager.empty(), self._manager.base()
        self._families: dict[tuple[int, int | None], Family] = {}

    def cuts(self, node: int, order: int | None, most: int = MOST_CUTS) -> list[Cut]:
        """The node's minimal cuts of at most `order` components. LimitError if over `most`."""
        family = self._family(node, order)
        if self._fold(family, 0, 1, lambda _, held, rest: held + rest)[family] > most:
            raise LimitError(TOO_MANY)
        cuts: list[Cut] = []
        waiting: list[tuple[Family, Trail]] = [(family, None)]
        while waiting:
            family, levels = waiting.pop()
            while children := family.cofactors():
                waiting.append((children[1], levels))
                family, levels = children[0], (_level(family), levels)
            if family == self._empty_cut:
                cuts.append(self._named(levels))
        return cuts

    def by_probability(
        self, node: int, order: int | None, chances: Sequence[float]
    ) -> Iterator[tuple[float, Cut]]:
        """The cuts that can fail, each with its probability, likeliest first."""
        root = self._family(node, order)
        best = self._fold(
            root, 0.0, 1.0, lambda level, held, rest: max(chances[level] * held, rest)
        )
        turn = counter()
        waiting: list[tuple[float, int, Family, float, Trail]]
        waiting = [(-best[root], next(turn), root, 1.0, None)]
        while waiting and waiting[0][0]:
            # Follow the best branches down to a cut, and leave each other branch waiting.
            _, _, family, chance, levels = heapq.heappop(waiting)
            while children := family.cofactors():
                level = _level(family)
                taken: tuple[Family, float, Trail]
                taken = children[0], chance * chances[level], (level, levels)
                other = children[1], chance, levels
                if best[other[0]] > chances[level] * best[taken[0]]:
                    taken, other = other, taken
                heapq.heappush(waiting, (-best[other[0]] * other[1], next(turn), *other))
                family, chance, levels = taken
            yield chance, self._named(levels)

    def _named(self, levels: Trail) -> Cut:
        names = []
        while levels:
            level, levels = levels
            names.append(self._table.components[level])
        return tuple(sorted(names, key=natural_key))

    def _family(self, node: int, order: int | None) -> Family:
        """A minimal cut lacks the top component, or has it and would be no cut without it."""

        def parts(key: tuple[int, int | None]) -> list[tuple[int, int | None]]:
            at, room = key
            if at < LEAVES or room == 0:
                return []
            failed, working = self._table.children[at].tolist()
            return [(working, room), (failed, room and room - 1)]

        def join(key: tuple[int, int | None], families: list[Family]) -> Family:
            if not families:
                return self._empty_cut if key[0] == 1 else self._no_cut
            working, failed = families
            component = self._manager.singleton(self._table.level.item(key[0]))
            return component.make_node(self._unless_in(working, failed), working)

        try:
            return self._upwards((node, order), parts, join, self._families)[node, order]
        except DDMemoryError:
            raise LimitError(TOO_MANY) from None

    def _fold(
        self, root: Family, none: Value, empty: Value, join: Callable[[int, Value, Value], Value]
    ) -> dict[Family, Value]:
        """A value for each node, from those of its cuts with and without the top component."""
        return self._upwards(
            root,
            lambda family: family.cofactors() or (),
            lambda family, values: join(_level(family), *values),
            {self._no_cut: none, self._empty_cut: empty},
        )

    def _upwards(
        self,
        root: Key,
        parts: Callable[[Key], Sequence[Key]],
        join: Callable[[Key, list[Value]], Value],
        known: dict[Key, Value],
    ) -> dict[Key, Value]:
        """Memoised recursion on a stack of its own, as a diagram can be thousands deep."""
        waiting: list[tuple[Key, Sequence[Key] | None]] = [(root, None)]
        while waiting:
            key, below = waiting.pop()
            if below is not None:
                known[key] = join(key, [known[part] for part in below])
                if not len(known) % 4096:
                    self._table.tick(1.0)
            elif key not in known:
                below = parts(key)
                waiting += [(key, below), *((part, None) for part in below)]
        return known


def _level(family: Family) -> int:
    level = family.node_level()
    assert level is not None
    return level
