"""Portfolios in hours and money: what each loses in a year, saves, and is worth.

An *outage cost* is what an hour without an objective costs. An *appraisal* sets discounted savings
against costs. A *study* is one analysis, compiled so that any portfolio can be evaluated. An
*outlook* is one extreme way to give the scenarios their probabilities. A study is `ranged` if some
failure probabilities are ranges.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.model.money import HOURS_A_YEAR, Appraisal, Money, Span
from fortify.model.result import Portfolio
from fortify.search.criteria import EQUAL_WITHIN, criteria_of
from fortify.search.frontier import EvaluatedPortfolios
from fortify.study.study import Study, unhurried
from fortify.weights.weight_set import WeightSet

if TYPE_CHECKING:
    from fortify.search.ranges.box import ProbabilityBox

Excess = Callable[[IntArray, IntArray], FloatArray]
"""Compares portfolios in pairs, given as two arrays of row numbers.

It returns the most by which the yearly loss of the first of each pair can exceed that of the
second, over all the outage costs and probabilities that the case allows.
"""


class Accounts:
    """Converts the losses of portfolios to money, by the study's outage costs if it has any."""

    def __init__(self, study: Study) -> None:
        self.study = study
        costs = study.analysis.outage_costs or {}
        hourly = [costs.get(one.id, (0, 0)) for one in study.analysis.objectives]
        if rate := study.analysis.damage_rate:
            hourly.append((Fraction(rate), Fraction(rate)))
        # These are the least and the greatest cost of a whole year without each objective. If the
        # repair of damage counts, its `damage_rate` gives one more entry.
        self._low, self._high = HOURS_A_YEAR * np.array(hourly, dtype=float).reshape(-1, 2).T

    def describe(self, found: EvaluatedPortfolios) -> list[Portfolio]:
        """Do what `Study.describe` does, and add each portfolio's `money`."""
        study, analysis = self.study, self.study.analysis
        portfolios = study.describe(found)
        if analysis.outage_costs is None or not portfolios:
            return portfolios
        found = study.confirmed(found)
        names = [objective.id for objective in analysis.objectives]
        highest, lowest = (
            one[..., : len(self._low)] for one in (found.losses, study.lowest(found))
        )
        hours = (HOURS_A_YEAR * (study.outlooks @ highest[..., : len(names)]).max(axis=1)).tolist()
        least, greatest = lowest @ self._low, highest @ self._high
        yearly = _spans(
            (least @ study.outlooks.T).min(axis=1), (greatest @ study.outlooks.T).max(axis=1)
        )
        by_scenario = np.stack(
            [least * study.outlooks.min(axis=0), greatest * study.outlooks.max(axis=0)], axis=-1
        )
        rows = np.arange(len(portfolios))
        excess = self.excess(found, study.confirmed(study.assess([()])))
        priced = []
        # Each portfolio is compared with no action, which is the row after the last.
        for row, saving in enumerate(savings(excess, np.full_like(rows, len(rows)), rows)):
            one, lost = portfolios[row], dict(zip(names, hours[row], strict=True))
            npv, bcr = None, None
            if analysis.appraisal:
                npv, bcr = returns(analysis.appraisal, saving, one.cost)
            damage = None
            if analysis.mapped_scenarios:
                damage = HOURS_A_YEAR * analysis.damage_rate * (one.damage or 0.0)
            money = Money(lost, yearly[row], saving, npv, bcr, by_scenario[row], damage)
            priced.append(replace(one, money=money))
        return priced

    def excess(self, *parts: EvaluatedPortfolios) -> Excess:
        """Return an `Excess` for the rows of all the parts, numbered consecutively.

        The two portfolios of a pair are always compared at the same costs and probabilities. A
        difference that is only rounding becomes 0.
        """
        study = self.study
        losses = np.concatenate([part.losses[..., : len(self._low)] for part in parts])
        losses = study.outlooks @ losses
        noise = EQUAL_WITHIN * (losses @ self._high).max(axis=1)

        def at_known_probabilities(one: IntArray, other: IntArray) -> FloatArray:
            """The `Excess` when no failure probability is a range."""
            more = losses[one] - losses[other]
            # The excess is greatest with the high cost where more is lost, and the low one
            # elsewhere.
            most = more @ self._low + more.clip(0) @ (self._high - self._low)
            return np.asarray(most.max(axis=1))

        greatest: Excess = at_known_probabilities
        if study.ranged:
            from fortify.search.ranges.comparison import Comparison

            chosen = np.concatenate([part.chosen for part in parts])
            greatest = Comparison(self._box, study.problem, chosen, unhurried).excess

        def beyond_noise(one: IntArray, other: IntArray) -> FloatArray:
            most = greatest(one, other)
            return np.where(abs(most) > noise[one], most, 0.0)

        return beyond_noise

    @cached_property
    def _box(self) -> "ProbabilityBox":
        """The box of probability ranges, with the yearly outage costs in place of the weights."""
        from fortify.search.ranges.box import ProbabilityBox

        study, problem = self.study, copy(self.study.problem)
        problem.criteria = criteria_of(
            replace(study.analysis, requirements={}),
            WeightSet(self._low[None], self._high - self._low),
            study.outlooks,
            study.reliability.outputs,
        )
        assert study.sharing is not None
        return ProbabilityBox(problem, study.sharing, unhurried)


def savings(excess: Excess, before: IntArray, after: IntArray) -> list[Span]:
    """For pairs of rows, return the range of how much less is lost in a year after than before."""
    return _spans(0.0 - excess(after, before), excess(before, after))


def returns(appraisal: Appraisal, saving: Span, cost: Fraction) -> tuple[Span, Span | None]:
    """Return the net present value of a yearly saving, and its benefit-cost ratio.

    The ratio is None unless the cost is positive.
    """
    annuity, price = appraisal.annuity, float(cost)
    least, greatest = annuity * saving.least, annuity * saving.greatest
    ratio = Span(least / price, greatest / price) if price > 0 else None
    return Span(least - price, greatest - price), ratio


def _spans(least: FloatArray, greatest: FloatArray) -> list[Span]:
    """Pair the ends into spans, lowering any least end that rounding has put above the greatest."""
    return list(map(Span, np.minimum(least, greatest).tolist(), greatest.tolist()))
