"""All the objectives in one decision diagram, as the layered search needs them."""

from collections.abc import Iterator, Sequence

import numpy as np

from fortify.model.network import Network
from fortify.model.objective import Objective
from fortify.reliability.compiler import compile_in_many_orders
from fortify.reliability.interface import SharedDiagram, Tick
from fortify.reliability.node_table import NodeTable
from fortify.reliability.space import Loss

_MOST_NODES = 2_000_000


def shared_diagrams(
    network: Network, objectives: Sequence[Objective], tick: Tick
) -> Iterator[SharedDiagram]:
    """The diagram in one order after another, each followed by its reverse."""
    for losses in compile_in_many_orders(network, objectives, tick):
        space, steps = losses[0].space, [step for loss in losses for step in loss.steps]
        table = NodeTable(Loss(space, steps), tick, _MOST_NODES)
        amounts = np.zeros((len(losses), len(steps)))
        outputs = [output for output, loss in enumerate(losses) for _ in loss.steps]
        amounts[outputs, np.arange(len(steps))] = [amount for amount, _ in steps]
        roots = np.array(table.roots, dtype=np.int64)
        yield SharedDiagram(space.components, table.level, table.children, roots, amounts)
