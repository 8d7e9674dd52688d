"""Exact reliability, from decision diagrams."""

from collections.abc import Sequence

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.reliability.exact.diagram import DecisionDiagram
from fortify.reliability.exact.node_table import NodeTable
from fortify.reliability.interface import Sensitivity


class ExactReliability:
    """The exact expectation of each loss."""

    monotone = True

    def __init__(self, losses: Sequence[NodeTable]) -> None:
        self.losses = tuple(losses)
        self._diagram = DecisionDiagram(losses)
        self.components = self._diagram.components
        self.outputs = len(losses)
        self.size = self._diagram.size

    def expected_loss(self, failure_probability: FloatArray) -> FloatArray:
        """Map (portfolios, components) probabilities to (portfolios, outputs) losses."""
        return self._diagram.expected_loss(failure_probability)

    def sensitivity(self, failure_probability: FloatArray) -> Sensitivity:
        """The losses with their Birnbaum importances.

        A drop from p multiplies the probability of any state, and so any importance, by at
        most 1 + drop / (1 - p). There is no such limit where p is 1.
        """
        loss, importance = self._diagram.loss_and_importance(failure_probability)
        with np.errstate(divide="ignore"):
            return Sensitivity(loss, importance, 1 / (1 - failure_probability))

    def interchangeable(self, first: str, second: str) -> bool:
        """Whether it never matters which one of the two has failed."""
        return all(table.symmetric_in(first, second) for table in self.losses)
