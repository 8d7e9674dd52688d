"""Choosing among variable orders for some losses, by building them on trial where that pays.

A *definition* says how to build one objective's loss, as *steps* of events in an OxiDD *manager*.
The *sweeps* of `variable_order.py` follow the network, and the orders of `gate_order.py` follow its
dependencies. An order's `work` is the estimated number of nodes of a diagram in that order. A
`tick` reports progress, and raises an error at the time limit.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from oxidd.bdd import BDDManager
from oxidd.util import DDMemoryError

from fortify.model.network import Network
from fortify.reliability.events import Loss, Space, manager_threads
from fortify.reliability.exact.gate_order import gate_orders, has_gates
from fortify.reliability.exact.managers import CacheOutgrownError
from fortify.reliability.exact.variable_order import Order, variable_orders
from fortify.reliability.interface import Tick
from fortify.reliability.losses.objectives import LossDefinition

_TRIAL_ROOMS = (1 << 18, 1 << 21)
"""The nodes, garbage included, in which orders are tried: first all, then until one fits."""
_TRIAL_FILL = 0.8
"""A trial fails if it fills more of its room, near which OxiDD collects garbage unpredictably."""
_MOST_WORK_FOR_TRIALS = 50_000
"""If the sweep of the routes alone has more work, trials would cost more than they can save."""
_SMALL_PER_COMPONENT = 8
"""A diagram with no more nodes than this for each component needs no better order."""
_MESH_WORK_PER_PART = 6
"""Routes whose sweep has more work than this for each node and edge form a mesh."""
_GOOD_NODES_PER_WORK = 32
"""An order for a mesh is good enough with so many nodes for each unit of its routes' work."""
_ROOM_PER_WORK = 1024
"""Trials have at least this room for each unit of that work, so that the sweep of a mesh fits."""
_LEAST_ROOM = 1 << 15
"""Once an order for a mesh fits, the next get room for half its nodes, but no less than this."""


def best_orders(network: Network, definitions: list[LossDefinition], tick: Tick) -> Iterator[Order]:
    """Yield variable orders that have all the components of the definitions, the best first."""
    parts = [part for one in definitions for part in one.parts if part in network.components]
    route_sets = [routes for one in definitions for routes in one.routes]
    ties = list(dict.fromkeys(tie for one in definitions for tie in one.ties))
    dependencies = list(dict.fromkeys(each for one in definitions for each in one.dependencies))

    def components_of(names: Sequence[str]) -> tuple[str, ...]:
        # A mode goes straight after its node or edge.
        covered = network.covered_by(*(one for one in names if one not in network.owner))
        swept = [name for name in covered if name in network.components]
        return tuple(dict.fromkeys([*swept, *parts]))

    # A sweep of the network suits most cases. Where dependencies have backups (`has_gates`), they
    # form a fault tree whose size no estimate foresees, so several orders are built on trial.
    sweeps = variable_orders(route_sets, tick, ties)
    first = next(sweeps)
    # A user's function, which `calls` marks, may be too slow for trials.
    if has_gates(dependencies) and not any(one.calls for one in definitions):
        routes = next(variable_orders(route_sets, tick))
        if routes.work <= _MOST_WORK_FOR_TRIALS:
            is_mesh = routes.work > _MESH_WORK_PER_PART * len(routes.components)
            others = gate_orders(dependencies, route_sets, ties, first.components, tick)
            candidates = map(components_of, chain([first.components], others))
            measured = _measured_orders(
                definitions, candidates, routes.work if is_mesh else 0, tick
            )
            if best := next(measured, None):
                yield from chain([best], measured)
                return
    for order in chain([first], sweeps):
        yield Order(components_of(order.components), order.work)


def _measured_orders(
    definitions: list[LossDefinition],
    candidates: Iterable[tuple[str, ...]],
    mesh_work: int,
    tick: Tick,
) -> Iterator[Order]:
    """Try the orders in little memory, and yield those that fit, the smallest diagram first.

    `mesh_work` is the work of the routes alone if they form a mesh, and otherwise 0. No order makes
    a mesh small, and each trial is slow. So an order that is good enough is yielded at once, and
    the rest are tried only on demand.
    """
    small_room, large_room = _TRIAL_ROOMS
    room = min(max(small_room, _ROOM_PER_WORK * mesh_work), large_room)
    enough = _GOOD_NODES_PER_WORK * mesh_work
    tried: list[tuple[str, ...]] = []
    fitting: list[Order] = []
    for components in candidates:
        if components in tried:
            continue
        tried.append(components)
        if order := _trial(definitions, components, room, tick):
            best, *worse = sorted([*fitting, order], key=lambda one: one.work)
            fitting = [best, *(one._replace(losses=()) for one in worse)]  # This frees managers.
            if order.work <= enough:
                yield order
            if order.work <= _SMALL_PER_COMPONENT * len(components):
                break
            if mesh_work:  # Only a far better order now repays its trial.
                room = min(room, max(order.work // 2, _LEAST_ROOM))
    yield from (order for order in fitting if order.work > enough)
    if not fitting and room < large_room:
        retried = (_trial(definitions, components, large_room, tick) for components in tried)
        yield from islice(filter(None, retried), 1)


def _trial(
    definitions: list[LossDefinition], components: tuple[str, ...], room: int, tick: Tick
) -> Order | None:
    """Build the losses in an order, and return it with its size, or None if they outgrow `room`."""
    manager = BDDManager(room, room, manager_threads(len(components)))

    def check(nodes: int) -> None:
        tick(0.0)
        # A garbage collection also shows that the room was nearly full.
        if nodes > _TRIAL_FILL * room or manager.gc_count():
            raise CacheOutgrownError

    space = Space(manager, components, lambda _: check(manager.approx_num_inner_nodes()))
    try:
        losses = [Loss(space, one.steps(space)) for one in definitions]
        check(manager.num_inner_nodes())
    except (CacheOutgrownError, DDMemoryError):
        return None
    manager.gc()  # This leaves only the nodes of the losses.
    # An order's work is that of one customer's diagram, as `_check_customers` expects.
    customers = max(1, sum(one.customers for one in definitions))
    work = manager.num_inner_nodes() // customers
    space.tick = tick  # Later work, such as copying the losses out, is no part of the trial.
    return Order(components, work, is_measured=True, losses=losses)
