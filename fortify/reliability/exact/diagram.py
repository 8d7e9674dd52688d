"""Decision diagrams evaluated for a whole batch of portfolios, by native/diagram.c."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fortify import native
from fortify.model.arrays import FloatArray
from fortify.reliability.exact.node_table import LEAVES, NodeTable

_LANES, _MOST_NODES_IN_LANES = 4, 1 << 23
_VALUES_PER_CALL = 1 << 26


class DecisionDiagram:
    """The expected losses of several outputs.

    A loss is a sum of products of probabilities, with no subtraction, so its relative error
    stays near 1e-15 however small it is.
    """

    def __init__(self, tables: Sequence[NodeTable]) -> None:
        self.outputs = len(tables)
        self.components = tuple(sorted({name for table in tables for name in table.levels}))
        self.size = LEAVES + sum(table.size - LEAVES for table in tables)
        self._largest = max((table.size for table in tables), default=LEAVES)
        column = {component: index for index, component in enumerate(self.components)}
        fields: list[int | NDArray[Any]] = []
        for table in tables:
            upwards = list(table.levels)[::-1]
            fields += [
                len(upwards),
                len(table.steps),
                table.ends[[-1, *map(table.levels.__getitem__, upwards)]],
                np.array([column[name] for name in upwards], np.int64),
                table.children,
                np.array([node for _, node in table.steps], np.int64),
                np.array([amount for amount, _ in table.steps], float),
            ]
        self._outputs = native.record(*fields)

    def expected_loss(self, failure_probability: FloatArray) -> FloatArray:
        """Map (portfolios, components) probabilities to (portfolios, outputs) losses."""
        return self._evaluate(failure_probability, None)

    def loss_and_importance(self, failure_probability: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The losses, and their (portfolios, outputs, components) Birnbaum importances."""
        importance = np.zeros((len(failure_probability), self.outputs, len(self.components)))
        return self._evaluate(failure_probability, importance), importance

    def _evaluate(self, probability: FloatArray, importance: FloatArray | None) -> FloatArray:
        """In pieces, between which Python can attend to signals."""
        count = len(probability)
        if probability.shape != (count, len(self.components)):
            raise ValueError("each portfolio needs a probability for each component")
        probability = np.ascontiguousarray(probability, float)
        losses = np.empty((count, self.outputs))
        lanes = _LANES if count > 1 and self._largest <= _MOST_NODES_IN_LANES else 1
        values = self._largest * lanes
        scratch = np.empty(values), 0 if importance is None else np.zeros(values)
        outputs = self.outputs, len(self.components), self._outputs, *scratch
        step = lanes * (1 + _VALUES_PER_CALL // (lanes * self.size))
        for start in range(0, count, step):
            rows = slice(start, start + step)
            results = losses[rows], 0 if importance is None else importance[rows]
            piece = probability[rows]
            native.call("evaluate", *outputs, len(piece), lanes, piece, *results)
        return losses
