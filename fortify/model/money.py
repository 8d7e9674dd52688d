"""What outages cost, what a portfolio saves, and how much is worth spending.

An *appraisal* sets discounted savings against costs. `npv` is the net present value and `bcr` the
benefit-cost ratio. A *class* is a set of portfolios that tie, as they differ only in
interchangeable actions. Indices of classes point into `AnalysisResult.classes`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from math import expm1, log1p
from typing import Literal, NamedTuple

from fortify.model.arrays import FloatArray

HOURS_A_YEAR = 8760


class Span(NamedTuple):
    """The range of a figure, over all the costs and probabilities that the case allows.

    Attributes:
        least: The least value.
        greatest: The greatest value, which equals the least if nothing is a range.

    Examples:
        >>> case = fortify.load_case("starter.yaml", {"outage_costs.through": [10, 20]})
        >>> loss = fortify.solve(case)["main"].unfortified.money.yearly_loss
        >>> round(loss.least), round(loss.greatest)
        (1786, 3572)
    """

    least: float
    greatest: float


@dataclass(frozen=True)
class Appraisal:
    """The terms of discounting. Costs are paid at once, and savings come at each year's end."""

    years: Fraction
    discount_rate: Fraction

    @property
    def annuity(self) -> float:
        """What a saving of 1 in every year is worth today."""
        years, rate = float(self.years), float(self.discount_rate)
        return -expm1(-years * log1p(rate)) / rate if rate else years


@dataclass(frozen=True)
class Money:
    """A portfolio's figures in hours and money, in an analysis that has outage costs.

    Attributes:
        hours_lost: The hours in a year that each objective is out of service, at their worst.
        yearly_loss: What outages and any damage are expected to cost in a year.
        yearly_saving: How much less that is than with no action, at the same values.
        npv: The net present value, or None without an appraisal.
        bcr: The benefit-cost ratio, or None without an appraisal or a cost.
        by_scenario: The least and the greatest part of the yearly loss that falls in each
            scenario, in an array with a row for each scenario.
        yearly_damage: The part of the yearly loss that repairs make up, or None without hazard
            maps.

    Examples:
        >>> case = fortify.load_case("starter.yaml", {"outage_costs.through": 10})
        >>> money = fortify.solve(case)["main"].classes[1].money
        >>> round(money.hours_lost["through"]), round(money.yearly_saving.least)
        (135, 433)
    """

    hours_lost: Mapping[str, float]
    yearly_loss: Span
    yearly_saving: Span
    npv: Span | None
    bcr: Span | None
    by_scenario: FloatArray = field(compare=False, repr=False)
    yearly_damage: float | None = None


@dataclass(frozen=True)
class Increment:
    """What the class with the index `portfolio` adds to that of the step before, or to no action.

    `bcr` is the further benefit over the further `cost`: above 1, the step pays for itself.
    """

    portfolio: int
    cost: Fraction
    yearly_saving: Span
    npv: Span
    bcr: Span | None


class Overspend(NamedTuple):
    """The index of a `cheaper` class that is worth more: `surely`, or for some of the estimates."""

    cheaper: int
    surely: bool


@dataclass(frozen=True)
class Worth:
    """How much is worth spending, in an analysis that has an appraisal.

    Portfolios are given by their index in `AnalysisResult.classes`.

    Attributes:
        best: The class of greatest net present value or, where that depends on values in ranges,
            that of least regret.
        regret: The most by which the net present value of another class can be greater.
        steps: Portfolios of rising cost. They pass through the best, unless that is to do nothing,
            and go on to those that do not pay. Each has its `portfolio`, and the further `cost`,
            `yearly_saving`, `npv` and `bcr` beyond the step before.
        cut_off: Whether a portfolio above the budget would be worth more: "no", "maybe" or "yes".
        rivals: The best class, and each other that may be worth the most.
        required: The actions that may lose money but that the best is not feasible without, each
            with whether it surely does.
        overspends: Each recommended class or step that is or may be worth less than a cheaper one.

    Examples:
        >>> terms = {"outage_costs.through": 0.01, "appraisal": {"years": 10, "discount_rate": 0}}
        >>> main = fortify.solve(fortify.load_case("starter.yaml", terms))["main"]
        >>> main.classes[main.worth.best].actions, main.worth.cut_off
        (('V1', 'V2'), 'no')
    """

    best: int
    regret: float
    steps: tuple[Increment, ...]
    cut_off: Literal["no", "maybe", "yes"]
    rivals: tuple[int, ...] = ()
    required: Mapping[str, bool] = field(default_factory=dict, compare=False)
    overspends: Mapping[int, Overspend] = field(default_factory=dict, compare=False, repr=False)
