"""Decision diagrams as flat arrays, evaluated for a whole batch of portfolios at once."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.reliability.batches import batches
from fortify.reliability.node_table import LEAVES, NodeTable

_VALUES_AT_ONCE = 1 << 22


class _Layer(NamedTuple):
    """The nodes at one level of every output's diagram, sorted by output."""

    nodes: slice
    component: IntArray
    if_failed: IntArray
    if_working: IntArray
    # The arcs that lead to these nodes, sorted by node, and where each node's arcs begin.
    arcs: IntArray
    first_arc: IntArray
    # Where each output's nodes begin, that output, and the component that they test.
    first_node: IntArray
    outputs: IntArray
    tested: IntArray


class Diagram:
    """The expected losses of several outputs.

    A loss is a sum of products of probabilities, with no subtraction, so its relative error
    stays near 1e-15 however small it is.
    """

    def __init__(self, tables: Sequence[NodeTable]) -> None:
        self.outputs = len(tables)
        self.components = tuple(sorted({name for table in tables for name in table.levels}))
        column = {component: index for index, component in enumerate(self.components)}

        # Rows of (height, output, component, node if failed, node if working), leaves first.
        # A height counts only the levels in use, so that the outputs share few layers.
        blocks = [np.array([[0, 0, 0, leaf, leaf] for leaf in range(LEAVES)])]
        roots: list[tuple[int, float, int]] = []
        for output, table in enumerate(tables):
            number = np.arange(len(table.level))
            number[LEAVES:] += sum(map(len, blocks)) - LEAVES
            rank = np.searchsorted(list(table.levels.values()), table.level[LEAVES:])
            tested = np.array([column[name] for name in table.levels], dtype=np.int64)
            columns = len(tested) - rank, np.full(len(rank), output), tested[rank]
            blocks.append(np.column_stack([*columns, number[table.children[LEAVES:]]]))
            steps = zip(table.loss.steps, table.roots, strict=True)
            roots += [(output, amount, number[root]) for (amount, _), root in steps]

        rows = np.concatenate(blocks)
        order = np.argsort(rows[:, 0], kind="stable")
        renumbered = np.argsort(order)
        rows[:, 3:] = renumbered[rows[:, 3:]]
        self.size = len(rows)
        self._root_output = np.array([output for output, _, _ in roots], dtype=np.int64)
        self._root_amount = np.array([amount for _, amount, _ in roots], dtype=float)[:, None]
        self._root_node = renumbered[[node for _, _, node in roots]]
        self._layers = self._cut_into_layers(*np.ascontiguousarray(rows[order].T))

    def _cut_into_layers(
        self,
        height: IntArray,
        output: IntArray,
        component: IntArray,
        if_failed: IntArray,
        if_working: IntArray,
    ) -> list[_Layer]:
        heads = np.concatenate([if_failed, if_working, self._root_node])
        arcs = np.argsort(heads, kind="stable")
        first_arc = np.searchsorted(heads[arcs], np.arange(self.size + 1))
        layers = []
        for start, stop in pairwise(np.searchsorted(height, np.arange(height[-1] + 1), "right")):
            nodes = slice(start, stop)
            outputs, first_node = np.unique(output[nodes], return_index=True)
            layer = _Layer(
                nodes,
                component[nodes],
                if_failed[nodes],
                if_working[nodes],
                arcs[first_arc[start] : first_arc[stop]],
                first_arc[nodes] - first_arc[start],
                first_node,
                outputs,
                component[nodes][first_node],
            )
            layers.append(layer)
        return layers

    def expected_loss(self, failure_probability: FloatArray) -> FloatArray:
        """Map (portfolios, components) probabilities to (portfolios, outputs) losses."""
        pieces = batches(failure_probability, self.size, _VALUES_AT_ONCE)
        return np.concatenate([self._at_roots(self._node_losses(batch)) for batch in pieces])

    def loss_and_importance(self, failure_probability: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The losses, and their (portfolios, outputs, components) Birnbaum importances."""
        losses, importances = [], []
        for batch in batches(failure_probability, self.size, _VALUES_AT_ONCE):
            node_losses = self._node_losses(batch)
            losses.append(self._at_roots(node_losses))
            importances.append(self._importance(batch, node_losses))
        return np.concatenate(losses), np.concatenate(importances)

    def _node_losses(self, fails: FloatArray) -> FloatArray:
        works = 1 - fails
        loss = np.empty((self.size, fails.shape[1]))
        loss[0], loss[1] = 0, 1
        for layer in self._layers:
            failed, working = loss.take(layer.if_failed, 0), loss.take(layer.if_working, 0)
            failed *= fails.take(layer.component, 0)
            working *= works.take(layer.component, 0)
            np.add(failed, working, out=loss[layer.nodes])
        return loss

    def _at_roots(self, node_losses: FloatArray) -> FloatArray:
        total = np.zeros((self.outputs, node_losses.shape[1]))
        np.add.at(total, self._root_output, self._root_amount * node_losses[self._root_node])
        return total.T

    def _importance(self, fails: FloatArray, loss: FloatArray) -> FloatArray:
        """Pass probability down the arcs; a node adds its reach times the loss at stake there."""
        works = 1 - fails
        flow = np.empty((2 * self.size + len(self._root_node), fails.shape[1]))
        to_failed, to_working = flow[: self.size], flow[self.size : 2 * self.size]
        flow[2 * self.size :] = self._root_amount
        importance = np.zeros((self.outputs, *fails.shape))
        for layer in reversed(self._layers):
            reach = np.add.reduceat(flow.take(layer.arcs, 0), layer.first_arc)
            np.multiply(reach, fails.take(layer.component, 0), out=to_failed[layer.nodes])
            np.multiply(reach, works.take(layer.component, 0), out=to_working[layer.nodes])
            reach *= loss.take(layer.if_failed, 0) - loss.take(layer.if_working, 0)
            importance[layer.outputs, layer.tested] = np.add.reduceat(reach, layer.first_node)
        return np.maximum(importance, 0).transpose(2, 0, 1)
