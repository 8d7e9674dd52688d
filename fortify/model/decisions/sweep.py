"""What holds, and what changes, when values of a case are varied over a grid.

A *sweep* solves a case at every *point* of a grid of values, each *axis* of which varies one key. A
*class* is a set of portfolios that tie, as they differ only in interchangeable actions. An action's
*core index* is the share of the best portfolios at a budget that include it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from fortify.model.case import Range
from fortify.model.result import AnalysisResult, Picks, exactness
from fortify.text.numbers import counted


class Axis(NamedTuple):
    """A key of the case, as in an override, and the values that it takes, as typed."""

    key: str
    values: tuple[str, ...]


class SweptClass(NamedTuple):
    """So many portfolios, and the points at which they are cost-efficient."""

    picks: Picks
    portfolios: int
    points: tuple[int, ...]


class EfficientSet(NamedTuple):
    """The points that share one efficient set, and how it differs from the first such set."""

    points: tuple[int, ...]
    portfolios: int
    gained: int
    lost: int


class CoreRange(NamedTuple):
    """An action's least and greatest core index at one budget, and the points that give them."""

    action: str
    budget: Fraction
    least: float
    greatest: float
    least_at: tuple[int, ...]
    greatest_at: tuple[int, ...]


@dataclass(frozen=True)
class SweptPlan:
    """A portfolio that is the best choice at some points of a sweep.

    The best choice is that which is recommended for the whole budget or, if every point has an
    appraisal, that which is most worth buying. Points are indices of `Sweep.results`.

    Attributes:
        number: Its place among the plans, from 1.
        actions: The ids of its actions.
        picks: The portfolios that tie with it at every point, as pairs that read "any so many of
            these actions".
        cost: Its least and its greatest cost at the points where it is the best.
        points: The points at which it is the best.
        regret: The most by which another portfolio can be better, at any point where the plan is
            feasible. It is in utility or, with an appraisal, in net present value. It is None if
            the sweep was stopped before the plans were compared.
        worst_at: The point at which the regret is greatest.
        infeasible: The points at which the plan is not feasible, though some portfolio is.

    Examples:
        >>> plans = fortify.sweep("starter.yaml", {"budget": [1, 2]})["main"].plans
        >>> [(plan.name, plan.actions, plan.infeasible) for plan in plans]
        [('Plan 1', ('V1',), ()), ('Plan 2', ('V1', 'V2'), (0,))]
    """

    number: int
    actions: tuple[str, ...]
    picks: Picks
    cost: Range
    points: tuple[int, ...]
    regret: float | None = None
    worst_at: int | None = None
    infeasible: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        """The name by which the output calls it, such as "Plan 1"."""
        return f"Plan {self.number}"


def counts_money(results: Iterable[AnalysisResult]) -> bool:
    """Whether the plans of a sweep are compared by net present value, and not by utility."""
    return all(found.worth for found in results if found.complete and found.levels)


@dataclass(frozen=True)
class Sweep:
    """One analysis at every point of a grid of values, as `sweep` compares them.

    Points are indices of `results`, and so count from 0, whereas the tables count from 1. Only the
    points whose search is complete are compared.

    Attributes:
        results: The result at each point. The last axis varies fastest.
        sets: The different sets of cost-efficient portfolios. Each has its `points`, its number of
            `portfolios`, and how many it has `gained` and `lost` against the first set.
        classes: Each class of tied portfolios that is ever cost-efficient, with its `picks`, its
            number of `portfolios` and its `points`.
        core: For each `action` and `budget`, the `least` and the `greatest` core index.
        plans: The portfolios that are the best choice at some point, the recommended one first.
        axes: Each `key` that was varied, with its `values` as text.
        idle: The varied keys that do not change this analysis.
        stopped: Why the plans were not compared with each other, if they were not.

    Examples:
        >>> fortify.sweep("starter.yaml", {"network.failure_probability": [0.01, 0.02]})["main"]
        <Sweep 'main' (exact): 1 plan at 2 points>
    """

    results: tuple[AnalysisResult, ...]
    sets: tuple[EfficientSet, ...]
    classes: tuple[SweptClass, ...]
    core: tuple[CoreRange, ...]
    plans: tuple[SweptPlan, ...] = ()
    axes: tuple[Axis, ...] = ()
    idle: tuple[str, ...] = ()
    stopped: str | None = None

    def __repr__(self) -> str:
        complete = self.compared == len(self.results) and not self.stopped
        methods = (found.method for found in self.results)
        status = exactness(methods, complete, max(found.tolerance for found in self.results))
        size = f"{counted(len(self.plans), 'plan')} at {counted(len(self.results), 'point')}"
        return f"<Sweep {self.name!r} ({status}): {size}>"

    @property
    def name(self) -> str:
        """The name of the analysis."""
        return self.results[0].name

    @property
    def recommended(self) -> SweptPlan | None:
        """Of the plans that are feasible at the most points, that of the least worst regret.

        It is None if there is no plan, or if the plans were not compared.
        """
        return self.plans[0] if self.plans and not self.stopped else None

    @property
    def values(self) -> list[tuple[str, ...]]:
        """The values of the axes at each point."""
        return list(product(*(axis.values for axis in self.axes)))

    @property
    def compared(self) -> int:
        """How many points take part."""
        return sum(len(one.points) for one in self.sets)
