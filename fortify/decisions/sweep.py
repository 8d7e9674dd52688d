"""Comparing the results of one analysis over the points of a grid.

A *sweep* solves a case at every *point* of a grid of values, each *axis* of which varies one key. A
*class* is a set of portfolios that tie, as they differ only in interchangeable actions. A *group*
is a set of interchangeable actions, and a *pick* is any so many of one group. A budget *level*
holds the choice at one budget. An action's *core index* is the share of the best portfolios at a
budget that include it.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import chain, product

from fortify.model.case import Analysis
from fortify.model.decisions.regrouping import class_size, common_parts, count_divisions, divisions
from fortify.model.decisions.sweep import Axis, CoreRange, EfficientSet, Sweep, SweptClass
from fortify.model.errors import LimitError
from fortify.model.ids import natural_key
from fortify.model.result import AnalysisResult, BudgetLevel, Group, Pick, Picks, Portfolio

_MOST_CLASSES = 1_000_000
"""The most classes of portfolios that are held in memory for the comparison."""


def compare_points(results: Sequence[AnalysisResult]) -> Sweep:
    """Compare the efficient portfolios and the core indices at all the points of the grid.

    A point whose search did not finish is left out of the comparison.
    """
    complete = {point: found for point, found in enumerate(results) if found.complete}
    parts = common_parts([found.groups for found in complete.values()])
    # The points at which each class is efficient, and those that share each efficient set.
    held: dict[Picks, list[int]] = defaultdict(list)
    sharing: dict[frozenset[Picks], list[int]] = defaultdict(list)
    for point, found in complete.items():
        efficient = []
        for picks in split_classes(found, found.classes, parts):
            held[picks].append(point)
            efficient.append(picks)
            if len(held) > _MOST_CLASSES:
                raise LimitError(
                    f"analysis '{found.name}' has over {_MOST_CLASSES:,} classes of portfolios "
                    "to compare. Try a smaller --budget."
                )
        sharing[frozenset(efficient)].append(point)
    size = {picks: class_size(picks) for picks in held}
    first = next(iter(sharing), frozenset())

    def count(classes: frozenset[Picks]) -> int:
        return sum(size[picks] for picks in classes)

    sets = (
        EfficientSet(tuple(points), count(one), count(one - first), count(first - one))
        for one, points in sharing.items()
    )
    classes = (SweptClass(picks, size[picks], tuple(points)) for picks, points in held.items())
    return Sweep(tuple(results), tuple(sets), tuple(classes), tuple(_core_ranges(complete)))


def idle_keys(points: Sequence[Analysis], axes: Sequence[Axis]) -> list[str]:
    """Return the varied keys that never change the analysis, which is given at every point.

    The points are in the order of the grid, in which the last axis varies fastest.

    Varying such a key shows nothing, so the results name it.
    """
    idle, stride = [], len(points)
    for axis in axes:
        size = len(axis.values)
        stride //= size
        # These points have any but the axis's first value. The previous value is `stride` before.
        later = (point for point in range(len(points)) if point // stride % size)
        if size > 1 and all(points[point] == points[point - stride] for point in later):
            idle.append(axis.key)
    return idle


def split_classes(
    found: AnalysisResult, classes: Iterable[Portfolio], parts: Mapping[Group, Sequence[Group]]
) -> Iterator[Picks]:
    """Yield some of the efficient classes, split so that they can be compared between points.

    `parts` divides each group of actions into those that are interchangeable at every point.

    `found.choices` gives a class as picks, and `ways` divides one pick among its group's parts.
    """

    @cache
    def ways(pick: Pick) -> list[Picks]:
        """Return every way to divide a pick among the parts of its group."""
        number, group = pick
        if count_divisions(number, parts[group]) > _MOST_CLASSES:
            raise LimitError("there are too many portfolios to compare. Try a smaller --budget.")
        return divisions(number, parts[group])[::-1]

    for portfolio in classes:
        for way in product(*map(ways, found.choices(portfolio))):
            yield tuple(sorted(chain.from_iterable(way), key=lambda pick: natural_key(pick[1][0])))


def _core_ranges(results: Mapping[int, AnalysisResult]) -> Iterator[CoreRange]:
    """Yield each action's least and greatest core index at each budget, with their points."""
    named = {action.id for found in results.values() for action in found.analysis.actions}
    actions = sorted(named, key=natural_key)
    for budget in sorted({level.budget for found in results.values() for level in found.levels}):
        in_force = {point: _level_at(found, budget) for point, found in results.items()}
        shares = {point: level.core_index for point, level in in_force.items() if level}
        for action in actions if shares else ():
            at: dict[float, list[int]] = defaultdict(list)
            for point, core_index in shares.items():
                at[core_index.get(action, 0.0)].append(point)
            least, most = min(at), max(at)
            yield CoreRange(action, budget, least, most, tuple(at[least]), tuple(at[most]))


def _level_at(found: AnalysisResult, budget: Fraction) -> BudgetLevel | None:
    """Return the budget level that applies to a budget at one point of the grid.

    Return None if nothing is feasible for so little, if the point's own budget is smaller, or if
    the point gives advice only for other budgets.
    """
    if found.analysis.budgets and budget not in found.analysis.budgets:
        return None
    within = bisect_right(found.levels, budget, key=lambda level: level.budget)
    beyond = found.analysis.budget is not None and budget > found.analysis.budget
    return found.levels[within - 1] if within and not beyond else None
