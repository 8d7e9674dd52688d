"""Exact reliability: diagrams and circuits, evaluated for a batch of portfolios in C.

A *diagram* is a binary decision diagram, whose levels each test one component.
An *output* is one loss that is computed, such as an objective's. A loss is a sum of *steps*, each
an amount that is lost if its event happens. A *circuit* is the arithmetic that stands in for a
diagram in a `served` objective. A *component* is one thing that can fail by itself, such as a node
or an edge.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.native import reliability_loops as loops
from fortify.native.binding import LANES
from fortify.reliability.exact.circuit import Circuit
from fortify.reliability.exact.diagram_arrays import LEAVES, NodeTable
from fortify.reliability.interface import Sensitivity

_MOST_NODES_IN_LANES = 1 << 23
"""C evaluates `LANES` portfolios side by side, unless a diagram has more nodes than this."""
_VALUES_PER_CALL = 1 << 26
"""The nodes times portfolios in one call to C, which keeps the call short."""


class ExactReliability:
    """The exact expectation of each loss. This class implements `Reliability`.

    A loss is a sum of products of probabilities, with no subtraction, so its relative error stays
    near 1e-15 however small it is.
    """

    monotone = True

    def __init__(self, losses: Sequence[NodeTable | Circuit]) -> None:
        """Number the components that matter to any loss, and lay the diagrams out for C.

        A loss's `levels` name the components that matter to it. `size` counts the nodes or terms of
        all the losses, and `_largest` and `_ring` size the work space. `_circuits` maps an output
        to its circuit and the columns of that circuit's components.
        """
        self.losses, self.outputs = tuple(losses), len(losses)
        self.components = tuple(sorted({name for loss in losses for name in loss.levels}))
        self.size = LEAVES + sum(max(loss.size - LEAVES, 0) for loss in losses)
        tables = [loss for loss in losses if isinstance(loss, NodeTable)]
        self._largest = max((table.size for table in tables), default=LEAVES)
        self._ring = max(map(_ring, tables), default=0)
        column = {component: index for index, component in enumerate(self.components)}
        self._circuits = {
            output: (loss, [column[name] for name in loss.levels])
            for output, loss in enumerate(losses)
            if isinstance(loss, Circuit)
        }
        self._diagrams = loops.FlatDiagrams(
            outputs=self.outputs,
            components=len(self.components),
            output=[_flat_diagram(loss, column) for loss in losses],
        )

    def in_scenario(self, scenario: int) -> "ExactReliability":
        return self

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
        """Return the (portfolios, outputs) losses, and fill in `importance` if it is given.

        The portfolios go to C in batches, so that Python can attend to signals between them.
        """
        count = len(probability)
        if probability.shape != (count, len(self.components)):
            raise ValueError("each portfolio needs a probability for each component")
        probability = np.ascontiguousarray(probability, float)
        losses = np.empty((count, self.outputs))
        lanes = LANES if count > 1 and self._largest <= _MOST_NODES_IN_LANES else 1
        node_loss = np.empty(self._largest * lanes)
        node_reach = None if importance is None else np.zeros((LEAVES + self._ring) * lanes)
        step = lanes * (1 + _VALUES_PER_CALL // (lanes * self.size))
        for start in range(0, count, step):
            rows = slice(start, start + step)
            loops.evaluate_diagrams(
                self._diagrams,
                portfolios=len(losses[rows]),
                lanes=lanes,
                probability=probability[rows],
                node_loss=node_loss,
                node_reach=node_reach,
                losses=losses[rows],
                importances=None if importance is None else importance[rows],
            )
        for output, (circuit, columns) in self._circuits.items():
            losses[:, output], slopes = circuit.evaluate(
                probability[:, columns], importance is not None
            )
            if importance is not None:
                importance[:, output, columns] = slopes
        return losses


def _ring(table: NodeTable) -> int:
    """Return how many nodes the pass down a diagram needs room for at once, as a power of 2."""
    return 1 << table.longest_arc.bit_length()


def _flat_diagram(loss: NodeTable | Circuit, column: Mapping[str, int]) -> loops.FlatDiagram:
    """Lay out a diagram for C. A circuit is evaluated separately, so it gets an empty diagram."""
    if isinstance(loss, Circuit):
        empty = np.empty(0, np.int64)
        return loops.FlatDiagram(
            layers=0,
            steps=0,
            ring=0,
            first=empty,
            column=empty,
            children=np.empty(0, np.int32),
            roots=empty,
            amounts=np.empty(0),
        )
    # C calls the levels layers, and takes them from the leaves up, as the nodes are numbered.
    # `ends` counts those at or below each level, and its last entry counts the leaves. So each of
    # its entries is the first node of the next layer.
    upwards = list(loss.levels)[::-1]
    return loops.FlatDiagram(
        layers=len(upwards),
        steps=len(loss.steps),
        ring=_ring(loss),
        first=loss.ends[[-1, *(loss.levels[name] for name in upwards)]],
        column=np.array([column[name] for name in upwards], np.int64),
        children=loss.children,
        roots=np.array([node for _, node in loss.steps], np.int64),
        amounts=np.array([amount for amount, _ in loss.steps], float),
    )
