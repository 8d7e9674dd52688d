"""All the objectives in one decision diagram, as the layered search needs them."""

from collections.abc import Iterator, Sequence

import numpy as np

from fortify.model.errors import LimitError
from fortify.model.network import Network
from fortify.model.objective import Objective
from fortify.reliability.exact.compiler import compile_in_many_orders
from fortify.reliability.exact.node_table import TOO_LARGE, merged
from fortify.reliability.interface import SharedDiagram, Tick

_MOST_NODES = 2_000_000


def shared_diagrams(
    network: Network, objectives: Sequence[Objective], tick: Tick
) -> Iterator[SharedDiagram]:
    """The diagram in one order after another, each followed by its reverse."""
    for losses in compile_in_many_orders(network, objectives, tick, _MOST_NODES):
        table = merged(losses)
        if table.size > _MOST_NODES:
            raise LimitError(TOO_LARGE)
        amounts = np.zeros((len(losses), len(table.steps)))
        outputs = [output for output, loss in enumerate(losses) for _ in loss.steps]
        amounts[outputs, np.arange(len(outputs))] = [amount for amount, _ in table.steps]
        roots = np.array([node for _, node in table.steps], dtype=np.int64)
        nodes = table.level.astype(np.int64), table.children.astype(np.int64)
        yield SharedDiagram(table.components, *nodes, roots, amounts)
