"""Compiling objectives to binary decision diagrams.

A loss about plain connection is compiled by the frontier method (`connectivity.py`), and a `served`
objective to a circuit (`pieces.py`). Any other loss is built from events in the OxiDD library, and
then copied to a `NodeTable`.

A *loss* is 1 minus a utility. A *state* says which components have failed, and an *event* is a set
of states. A *space* holds events as diagrams in one variable order, within an OxiDD *manager*,
which owns their nodes. A loss is a sum of *steps*, each an amount that is lost if its event
happens. A `served` objective is the share of demand that reaches its *customers*, the nodes with a
demand. A `tick` reports progress, and raises an error at the time limit.

A *definition* says how to build one objective's loss. It has a `mesh` if the frontier method can
compile it. An order's `work` is the estimated number of nodes of a diagram in that order.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from math import inf
from operator import or_

from oxidd.bdd import BDDManager

from fortify.model.errors import LimitError
from fortify.model.network import Network
from fortify.model.objective import Objective, Served
from fortify.model.routes import RouteGraph
from fortify.reliability.events import Loss, Space
from fortify.reliability.exact.affordable import (
    MOST_JOIN_WORK,
    Forecast,
    check_whole_width,
)
from fortify.reliability.exact.circuit import Circuit
from fortify.reliability.exact.connectivity import mesh_loss
from fortify.reliability.exact.diagram_arrays import TOO_LARGE, NodeTable, read_in, read_out, shared
from fortify.reliability.exact.managers import Built, paced, paced_by_progress, within_memory
from fortify.reliability.exact.order_trials import best_orders
from fortify.reliability.exact.pieces import served_circuit
from fortify.reliability.exact.variable_order import Order
from fortify.reliability.interface import SharedDiagram, Tick, tick_within
from fortify.reliability.losses.objectives import LossDefinition, define_loss

_MOST_READ_OUT = 12_000_000
"""The most nodes that are copied out of OxiDD, which is done one at a time in Python."""
_MOST_KEPT = 64_000_000
"""The most nodes in all the tables of the frontier method."""
_MOST_SHARED = 2_000_000
"""The most nodes in a shared diagram for the layered search."""


def compile_losses(
    network: Network, objectives: Sequence[Objective], tick: Tick, insist: bool = True
) -> list[NodeTable]:
    """Compile each objective's loss to a diagram, in the variable order that suits it."""
    definitions = _definitions(network, objectives, insist)
    from_trials: dict[int, NodeTable] = {}
    rest, orders, room = [], [], _MOST_READ_OUT
    for at, one in enumerate(definitions):
        order = next(best_orders(network, [one], tick_within(tick, 0, 0)))
        _check_customers([one], order.work, _MOST_KEPT)
        if order.losses:
            from_trials[at] = read_out(order.losses[0], room)
            room -= from_trials[at].size
        else:
            rest.append(one)
            orders.append(order)
    tables = iter(_tables(rest, orders, tick, room, insist))
    return [from_trials.get(at) or next(tables) for at in range(len(definitions))]


def compile_exactly(
    network: Network, objectives: Sequence[Objective], tick: Tick, insist: bool = True
) -> list[NodeTable | Circuit]:
    """Compile each objective's loss to a circuit where that is possible, and else to a diagram.

    Unless told to `insist`, it raises LimitError early if the work would be long (`affordable.py`).
    """
    if not insist:
        for objective in objectives:
            check_whole_width(network, objective)
    served = sum(isinstance(one, Served) for one in objectives)
    most_work = inf if insist else MOST_JOIN_WORK / max(1, served)
    circuits = [
        served_circuit(network, one, tick_within(tick, 0, 0), most_work)
        if isinstance(one, Served)
        else None
        for one in objectives
    ]
    rest = [one for one, circuit in zip(objectives, circuits, strict=True) if not circuit]
    tables = iter(compile_losses(network, rest, tick, insist))
    return [circuit or next(tables) for circuit in circuits]


def shared_diagrams(
    network: Network, objectives: Sequence[Objective], tick: Tick
) -> Iterator[SharedDiagram]:
    """Yield one diagram for all the objectives, in one variable order after another.

    Each order that is not measured is followed by its reverse. Raises LimitError at a diagram that
    is too large for the layered search.

    An order is *measured* if a trial has built its diagram. Its reverse may then be far worse.
    """
    definitions = _definitions(network, objectives)
    tried = set()
    for components, work, is_measured, _ in best_orders(network, definitions, tick):
        _check_customers(definitions, work, _MOST_SHARED)
        for way in [components] if is_measured else [components, components[::-1]]:
            if way not in tried:
                tried.add(way)
                tables = _tables(
                    definitions, [Order(way, work)] * len(definitions), tick, _MOST_SHARED
                )
                yield shared(tables, _MOST_SHARED)


def compile_jointly(
    network: Network,
    objectives: Sequence[Objective],
    combine: Callable[[list[Loss]], Built],
    tick: Tick,
    insist: bool = True,
) -> Built:
    """Compile the objectives' losses as events in one space, and return `combine` of them.

    Unless told to `insist`, it raises LimitError early if the work would be long (`affordable.py`).
    """
    definitions = _definitions(network, objectives, insist)
    order = next(best_orders(network, definitions, tick))
    _check_customers(definitions, order.work, _MOST_KEPT)
    swept = [one.mesh and mesh_loss(one.mesh, order.components, tick) for one in definitions]

    def build(manager: BDDManager, tick: Tick) -> Built:
        space = Space(manager, order.components, tick if insist else paced(manager, 1.0, tick))
        losses = [
            read_in(table, space) if table else Loss(space, definition.steps(space))
            for definition, table in zip(definitions, swept, strict=True)
        ]
        if not insist:
            space.tick = paced_by_progress(manager, tick)
        combined = combine(losses)
        space.tick = tick  # Later work, such as copying the losses out, is never given up.
        return combined

    return within_memory(build, [order] * len(definitions), tick)


def tables_of(losses: Sequence[Loss], most: int = _MOST_READ_OUT) -> list[NodeTable]:
    """Copy losses that are made of events to tables. None may have over `most` nodes."""
    tables, room = [], _MOST_READ_OUT
    for loss in losses:
        tables.append(read_out(loss, min(most, room)))
        room -= tables[-1].size
    return tables


def any_loss(table: NodeTable) -> NodeTable:
    """Return the loss that is 1 wherever the table loses anything at all.

    Minimal cut sets are listed for this loss, since it has a single step.
    """
    if len(table.steps) == 1:
        return table

    def build(manager: BDDManager, tick: Tick) -> Loss:
        space, steps = read_in(table, Space(manager, table.components, tick))
        return Loss(space, [(1.0, reduce(or_, (event for _, event in steps), space.never))])

    loss = within_memory(build, [Order(table.components, table.size // 4)], table.tick)
    return read_out(loss, _MOST_READ_OUT)


def _definitions(
    network: Network, objectives: Sequence[Objective], insist: bool = True
) -> list[LossDefinition]:
    """Define each loss. Unless told to `insist`, stop as soon as too much work is foreseen."""
    if not objectives:
        return []
    graph, forecast = RouteGraph(network), Forecast(network)
    definitions = []
    for objective in objectives:
        definitions.append(define_loss(network, graph, objective))
        if not insist:
            forecast.add(objective, definitions[-1])
    return definitions


def _check_customers(definitions: list[LossDefinition], work: int, most: int) -> None:
    """Raise LimitError if the customers' diagrams, of `work` nodes each, would exceed `most`.

    This refuses at once what would otherwise take minutes to run out of memory.
    """
    customers = sum(one.customers for one in definitions)
    if customers > 1 and customers * work > most:
        raise LimitError(
            f"this needs a decision diagram for each of {customers:,} customers, which would "
            "exhaust memory; use --method auto, or solve a smaller part of the network"
        )


def _tables(
    definitions: list[LossDefinition],
    orders: list[Order],
    tick: Tick,
    most: int,
    insist: bool = True,
) -> list[NodeTable]:
    """Compile each definition in its order: by the frontier method if possible, else from events.

    A table that is made from events may have at most `most` nodes.
    """
    tables: dict[int, NodeTable] = {}
    room = _MOST_KEPT
    length = 1 / max(1, len(definitions))  # Each definition's share of the progress.
    for at, (one, order) in enumerate(zip(definitions, orders, strict=True)):
        report = tick_within(tick, len(tables) * length, length)
        if table := one.mesh and mesh_loss(one.mesh, order.components, report):
            tables[at] = table
            room -= table.size
            if room < 0:
                raise LimitError(TOO_LARGE)
    rest = [at for at in range(len(definitions)) if at not in tables]

    def build(manager: BDDManager, tick: Tick) -> list[Loss]:
        losses = []
        whole, begun = max(1, sum(orders[at].work for at in rest)), 0
        for done, at in enumerate(rest, len(tables)):
            begun += orders[at].work
            report = tick_within(tick, done * length, length)
            space = Space(manager, orders[at].components, report)
            if not insist:
                space.tick = paced(manager, begun / whole, report)
            losses.append(Loss(space, definitions[at].steps(space)))
            space.tick = report  # The pace holds only while this objective is being built.
        return losses

    if rest:
        losses = within_memory(build, [orders[at] for at in rest], tick)
        tables.update(zip(rest, tables_of(losses, most), strict=True))
    return [tables[at] for at in range(len(definitions))]
