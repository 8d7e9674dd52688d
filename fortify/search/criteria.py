"""The quantities by which portfolios are compared, and those that they must keep low."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.model.case import Analysis
from fortify.weights.weight_set import WeightSet

EQUAL_WITHIN = 1e-12
"""Two expected losses that differ by no more than this share are equal."""


def worst(values: FloatArray) -> FloatArray:
    """Return the greatest value along the last axis."""
    return np.asarray(values.max(axis=-1))


@dataclass(frozen=True)
class Limit:
    """A requirement or risk limit, as a loss that may not exceed `allowed`.

    `mix` is (criteria, scenarios, outputs). `loss` maps (..., criteria) values to that loss,
    and never falls as a value rises. The planner reads 1 minus it, and asked for `required`.
    """

    name: str
    required: float
    allowed: float
    mix: FloatArray
    loss: Callable[[FloatArray], FloatArray] = worst


@dataclass(frozen=True)
class Criteria:
    """The criteria: weighted sums of the (scenarios, outputs) losses, in which lower is better.

    `compared` is (viewpoints, 1 + ranges, scenarios, outputs). A *viewpoint* is one vertex of the
    objectives' weights together with one *outlook*, a vertex of the scenario probabilities. Its
    first criterion is the loss at that vertex. Where weights are given as ranges, each further
    criterion is the extra loss that raising one weight to its upper end adds.

    Arrays of *values* hold the compared criteria first, flattened, and then those of each limit.
    """

    compared: FloatArray
    limits: Sequence[Limit] = ()

    @cached_property
    def mix(self) -> FloatArray:
        """Every criterion's (criteria, scenarios, outputs) coefficients."""
        compared = self.compared.reshape(-1, *self.compared.shape[2:])
        return np.concatenate([compared, *(limit.mix for limit in self.limits)])

    def values(self, losses: FloatArray) -> FloatArray:
        """Map (portfolios, scenarios, outputs) losses to (portfolios, criteria) values."""
        criteria, scenarios, outputs = self.mix.shape
        mix = self.mix.reshape(criteria, scenarios * outputs)
        return np.asarray(np.dot(losses.reshape(len(losses), scenarios * outputs), mix.T))

    def performance(self, values: FloatArray) -> FloatArray:
        """Return the compared criteria of some values, as (portfolios, viewpoints, 1 + ranges)."""
        viewpoints, width = self.compared.shape[:2]
        return values[:, : viewpoints * width].reshape(len(values), viewpoints, width)

    def limited_losses(self, values: FloatArray) -> list[FloatArray]:
        """Map (portfolios, criteria) values to the portfolios' loss under each limit."""
        at = self.compared.shape[0] * self.compared.shape[1]
        losses = []
        for limit in self.limits:
            losses.append(limit.loss(values[:, at : at + len(limit.mix)]))
            at += len(limit.mix)
        return losses

    def shortfall(self, values: FloatArray) -> FloatArray:
        """Return by how much each row of values misses the limits in all: 0 if it meets them."""
        total = np.zeros(len(values))
        for limit, loss in zip(self.limits, self.limited_losses(values), strict=True):
            total += np.maximum(loss - limit.allowed * (1 + EQUAL_WITHIN), 0)
        return total


def criteria_of(
    analysis: Analysis,
    weights: WeightSet,
    outlooks: FloatArray,
    outputs: int,
    risk_limits: Sequence[Limit] = (),
) -> Criteria:
    """Build the criteria of an analysis.

    The `weights` are those of the first of the `outputs`: the objectives, and then any damage.

    `outlooks` holds the vertices of the scenario probabilities, one in each row. The weights are
    any mixture of the `weights.corners`, with each weight raised by up to its `weights.spread`. A
    requirement of a least utility becomes a limit on the loss, which must hold in every outlook.
    """
    units = np.eye(len(weights.spread), outputs)
    extras = (weights.spread[:, None] * units)[weights.spread > 0]
    corners = np.pad(weights.corners, ((0, 0), (0, outputs - len(units))))
    rows = np.array([[corner, *extras] for corner in corners])
    compared = np.einsum("ks,cro->kcrso", outlooks, rows)
    requirements = [
        Limit(objective.id, float(least), float(1 - least), outlooks[:, :, None] * unit)
        for objective, unit in zip(analysis.objectives, units, strict=False)
        if (least := analysis.requirements.get(objective.id))
    ]
    return Criteria(compared.reshape(-1, *compared.shape[2:]), [*requirements, *risk_limits])
