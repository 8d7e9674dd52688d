"""Dividing each budget among the stations that a case is composed of."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from fortify.model.arrays import IntArray
from fortify.model.case import Analysis, Range
from fortify.model.ids import natural_key
from fortify.model.network import Edge, Node
from fortify.model.result import AnalysisResult, BudgetLevel
from fortify.model.spending import Spending
from fortify.model.units import common_unit
from fortify.search.criteria import EQUAL_WITHIN


def stations_of(analysis: Analysis) -> list[str]:
    """The stations that an analysis is composed of, in order of name; none for most."""
    named = {node.station for node in analysis.network.nodes if node.station is not None}
    return sorted(named, key=natural_key)


class Division:
    """Divides the cost of portfolios among stations.

    An action belongs to the station where all that it protects lies, and an interaction to the
    station of all its actions and effects. Any other cost is shared: no split of it is made up.
    """

    def __init__(self, found: AnalysisResult) -> None:
        self._found = found
        analysis = found.analysis
        self._named = stations_of(analysis)
        parts: list[Node | Edge] = [*analysis.network.nodes, *analysis.network.edges]
        lies_in = {part.id: part.station for part in parts}
        self._home = {
            action.id: _only(map(lies_in.get, action.effect.protects))
            if action.effect.protects
            else self._brought_by(action.id)
            for action in analysis.actions
        }
        self._joint = [
            (joint, _only([*map(self._home.get, joint.actions), *map(lies_in.get, protects)]))
            for joint in analysis.interactions
            for protects in [joint.effect.protects]
            if joint.cost
        ]
        shared = None in self._home.values() or any(home is None for _, home in self._joint)
        self._stations: list[str | None] = [*self._named, *[None] * shared]
        costs = [a.cost for a in analysis.actions] + [joint.cost for joint, _ in self._joint]
        self._unit = common_unit(costs)
        self._price = {action.id: int(action.cost / self._unit) for action in analysis.actions}
        self._shares = cache(self._shares_of_class)

    def at(self, level: BudgetLevel) -> list[Spending]:
        """What each station gets at a budget."""
        classes, best = self._found.classes, level.recommendation.least_regret
        least, most, own, mean = map(
            np.array, zip(*map(self._shares, level.contenders), strict=True)
        )
        total = sum(classes[index].count for index in level.contenders)
        average = np.array([classes[index].count / total for index in level.contenders]) @ mean
        tied = self._ties(level.contenders, best)
        return [
            Spending(
                station,
                int(own[level.contenders.index(best), column]) * self._unit,
                tuple(action for action in classes[best].actions if self._home[action] == station),
                self._range(least[tied, column], most[tied, column]),
                self._range(least[:, column], most[:, column]),
                float(average[column]) * float(self._unit),
            )
            for column, station in enumerate(self._stations)
        ]

    def _brought_by(self, action: str) -> str | None:
        """The station of an action that protects nothing, such as a permit."""
        owners = (station for station in self._named if action.startswith(f"{station}."))
        return max(owners, key=len, default=None)

    def _range(self, least: IntArray, most: IntArray) -> Range:
        return int(least.min()) * self._unit, int(most.max()) * self._unit

    def _ties(self, contenders: Sequence[int], best: int) -> IntArray:
        """The positions of the contenders that perform just as the best does."""
        losses = np.array([self._found.classes[index].losses for index in (best, *contenders)])
        if self._found.vertices is not None:
            losses = losses @ self._found.vertices.T
        equal = np.isclose(losses[1:], losses[0], rtol=EQUAL_WITHIN, atol=0)
        return np.flatnonzero(equal.all(axis=(1, 2)))

    def _shares_of_class(self, index: int) -> tuple[list[int], list[int], list[int], list[float]]:
        """By station, in units: the least and most in a class, its listed member's, the mean."""
        portfolio = self._found.classes[index]
        fixed = dict.fromkeys(self._stations, 0)
        for joint, home in self._joint:
            if set(joint.actions).issubset(portfolio.actions):
                fixed[home] += int(joint.cost / self._unit)
        least, most, own = dict(fixed), dict(fixed), dict(fixed)
        mean = {station: float(cost) for station, cost in fixed.items()}
        for action in portfolio.actions:
            own[self._home[action]] += self._price[action]
        for taken, group in self._found.choices(portfolio):
            price = self._price[group[0]]
            for station, here in Counter(map(self._home.__getitem__, group)).items():
                least[station] += price * max(0, taken - (len(group) - here))
                most[station] += price * min(taken, here)
                mean[station] += price * taken * here / len(group)
        return [*least.values()], [*most.values()], [*own.values()], [*mean.values()]


def _only(stations: Iterable[str | None]) -> str | None:
    distinct = set(stations)
    return distinct.pop() if len(distinct) == 1 else None
