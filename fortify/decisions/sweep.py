"""Comparing the results of one analysis over the points of a grid."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain, product
from math import comb, prod

from fortify.model.errors import LimitError
from fortify.model.ids import natural_key
from fortify.model.result import AnalysisResult, BudgetLevel
from fortify.model.sweep import CoreRange, EfficientSet, Picks, Sweep, SweptClass

Group = tuple[str, ...]

_MOST_CLASSES = 1_000_000


def sweep(results: Sequence[AnalysisResult]) -> Sweep:
    """What the results at all the points have in common, and where they differ."""
    complete = {point: found for point, found in enumerate(results) if found.complete}
    group_of = _common_groups(list(complete.values()))
    held: dict[Picks, list[int]] = defaultdict(list)
    sharing: dict[frozenset[Picks], list[int]] = defaultdict(list)
    for point, found in complete.items():
        efficient = []
        for picks in _classes(found, group_of):
            held[picks].append(point)
            efficient.append(picks)
            if len(held) > _MOST_CLASSES:
                raise LimitError(
                    f"analysis '{found.name}' has over {_MOST_CLASSES:,} classes of portfolios "
                    "to compare. Try a smaller --budget."
                )
        sharing[frozenset(efficient)].append(point)
    size = {picks: prod(comb(len(group), number) for number, group in picks) for picks in held}
    first = next(iter(sharing), frozenset())
    sets = (
        EfficientSet(
            tuple(points),
            *(sum(map(size.__getitem__, part)) for part in (one, one - first, first - one)),
        )
        for one, points in sharing.items()
    )
    classes = (SweptClass(picks, size[picks], tuple(points)) for picks, points in held.items())
    return Sweep(tuple(results), tuple(sets), tuple(classes), tuple(_core_ranges(complete)))


def _common_groups(results: Sequence[AnalysisResult]) -> dict[str, Group]:
    """For each action, those that are interchangeable with it at every point."""
    places: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for point, found in enumerate(results):
        for number, group in enumerate(found.groups):
            for action in group:
                places[action].append((point, number))
    alike: dict[tuple[tuple[int, int], ...], list[str]] = defaultdict(list)
    for action in sorted(places, key=natural_key):
        alike[tuple(places[action])].append(action)
    return {action: group for group in map(tuple, alike.values()) for action in group}


def _classes(found: AnalysisResult, group_of: Mapping[str, Group]) -> Iterator[Picks]:
    """The efficient classes, split up where their actions are not interchangeable everywhere."""
    parts = {group: list(dict.fromkeys(map(group_of.__getitem__, group))) for group in found.groups}
    for portfolio in found.classes:
        ways = [_divisions(number, parts[group]) for number, group in found.choices(portfolio)]
        for way in product(*ways):
            yield tuple(sorted(chain.from_iterable(way), key=lambda pick: natural_key(pick[1][0])))


def _divisions(number: int, groups: Sequence[Group]) -> list[Picks]:
    """Each way to take so many actions from some groups."""
    ways: list[tuple[int, Picks]] = [(number, ())]
    room = sum(map(len, groups))
    for group in groups:
        room -= len(group)
        ways = [
            (left - taken, (*picks, (taken, group)) if taken else picks)
            for left, picks in ways
            for taken in range(min(left, len(group)), max(0, left - room) - 1, -1)
        ]
        if len(ways) > _MOST_CLASSES:
            raise LimitError("there are too many portfolios to compare. Try a smaller --budget.")
    return [picks for _, picks in ways]


def _core_ranges(results: Mapping[int, AnalysisResult]) -> Iterator[CoreRange]:
    named = {action.id for found in results.values() for action in found.analysis.actions}
    actions = sorted(named, key=natural_key)
    for budget in sorted({level.budget for found in results.values() for level in found.levels}):
        in_force = {point: _level_at(found, budget) for point, found in results.items()}
        shares = {point: level.core_index for point, level in in_force.items() if level}
        for action in actions:
            at: dict[float, list[int]] = defaultdict(list)
            for point, core_index in shares.items():
                at[core_index.get(action, 0.0)].append(point)
            least, most = min(at), max(at)
            yield CoreRange(action, budget, least, most, tuple(at[least]), tuple(at[most]))


def _level_at(found: AnalysisResult, budget: Fraction) -> BudgetLevel | None:
    """None if nothing is feasible for so little, or if the point's own budget is smaller."""
    within = bisect_right(found.levels, budget, key=lambda level: level.budget)
    beyond = found.analysis.budget is not None and budget > found.analysis.budget
    return found.levels[within - 1] if within and not beyond else None
