"""Exact reliability: diagrams and circuits, evaluated for a batch of portfolios in C."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fortify import native
from fortify.model.arrays import FloatArray
from fortify.reliability.exact.circuit import Circuit
from fortify.reliability.exact.diagram_arrays import LEAVES, NodeTable
from fortify.reliability.interface import Sensitivity

_LANES, _MOST_NODES_IN_LANES = 4, 1 << 23
_VALUES_PER_CALL = 1 << 26
_NO_DIAGRAM = (0,) * 7


class ExactReliability:
    """The exact expectation of each loss.

    A loss is a sum of products of probabilities, with no subtraction, so its relative error
    stays near 1e-15 however small it is.
    """

    monotone = True

    def __init__(self, losses: Sequence[NodeTable | Circuit]) -> None:
        self.losses, self.outputs = tuple(losses), len(losses)
        self.components = tuple(sorted({name for loss in losses for name in loss.levels}))
        self.size = LEAVES + sum(max(loss.size - LEAVES, 0) for loss in losses)
        tables = [loss for loss in losses if isinstance(loss, NodeTable)]
        self._largest = max((table.size for table in tables), default=LEAVES)
        column = {component: index for index, component in enumerate(self.components)}
        fields: list[int | NDArray[Any]] = []
        self._circuits: dict[int, tuple[Circuit, list[int]]] = {}
        for output, table in enumerate(losses):
            if isinstance(table, Circuit):
                self._circuits[output] = table, [column[name] for name in table.levels]
                fields += _NO_DIAGRAM
                continue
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

    def sensitivity(self, failure_probability: FloatArray) -> Sensitivity:
        """The losses with their Birnbaum importances.

        A drop from p multiplies the probability of any state, and so any importance, by at
        most 1 + drop / (1 - p). There is no such limit where p is 1.
        """
        importance = np.zeros((len(failure_probability), self.outputs, len(self.components)))
        loss = self._evaluate(failure_probability, importance)
        with np.errstate(divide="ignore"):
            return Sensitivity(loss, importance, 1 / (1 - failure_probability))

    def interchangeable(self, first: str, second: str) -> bool:
        """Whether it never matters which one of the two has failed."""
        return all(table.symmetric_in(first, second) for table in self.losses)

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
        for output, (circuit, columns) in self._circuits.items():
            losses[:, output], slopes = circuit.evaluate(
                probability[:, columns], importance is not None
            )
            if importance is not None:
                importance[:, output, columns] = slopes
        return losses
