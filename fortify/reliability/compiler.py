"""Objectives to decision diagrams, within a limit on memory."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from oxidd.bdd import BDDManager
from oxidd.util import DDMemoryError

from fortify.model.errors import LimitError
from fortify.model.network import Network
from fortify.model.objective import Objective
from fortify.model.routes import RouteGraph
from fortify.reliability.interface import Tick
from fortify.reliability.objectives import Recipe, recipe
from fortify.reliability.order import Order, variable_order
from fortify.reliability.space import Loss, Space

_LEAST_CAPACITY, MOST_CAPACITY = 1 << 17, 1 << 25
TOO_LARGE = (
    "the decision diagram would exhaust memory; use --method sampling, "
    "or solve a smaller part of the network"
)

Built = TypeVar("Built")


def compile_losses(network: Network, objectives: Sequence[Objective], tick: Tick) -> list[Loss]:
    """Each objective's loss, in the variable order that suits it."""
    graph = RouteGraph(network)
    recipes = [recipe(network, graph, objective) for objective in objectives]
    orders = [_order(network, [one], _share(tick, 0, 0)) for one in recipes]

    def build(manager: BDDManager) -> list[Loss]:
        losses = []
        for index, (one, order) in enumerate(zip(recipes, orders, strict=True)):
            report = _share(tick, index / len(recipes), 1 / len(recipes))
            space = Space(manager, order.components, report)
            losses.append(Loss(space, one.steps(space)))
        return losses

    return _within_memory(build, sum(order.work for order in orders))


def compile_jointly(
    network: Network,
    objectives: Sequence[Objective],
    combine: Callable[[list[Loss]], Built],
    tick: Tick,
) -> Built:
    """What `combine` makes of the objectives' losses, all in one space."""
    graph = RouteGraph(network)
    recipes = [recipe(network, graph, objective) for objective in objectives]
    order = _order(network, recipes, tick)

    def build(manager: BDDManager) -> Built:
        space = Space(manager, order.components, tick)
        return combine([Loss(space, one.steps(space)) for one in recipes])

    return _within_memory(build, order.work * len(recipes))


def _share(tick: Tick, start: float, length: float) -> Tick:
    return lambda done: tick(start + done * length)


def _order(network: Network, recipes: list[Recipe], tick: Tick) -> Order:
    order = variable_order([routes for one in recipes for routes in one.routes], tick)
    parts = [part for one in recipes for part in one.parts if part in network.components]
    return Order(tuple(dict.fromkeys([*order.components, *parts])), order.work)


def _within_memory(build: Callable[[BDDManager], Built], work: int) -> Built:
    """Build in a manager sized for the work, and in larger ones if it fills.

    A cache that is small beside the diagrams makes operations take exponential time, and a
    large one takes long to set up, so it grows with the capacity.
    """
    capacity = min(max(_LEAST_CAPACITY, 64 * work), MOST_CAPACITY)
    while True:
        try:
            return build(BDDManager(capacity, capacity // 2, 1))
        except DDMemoryError:
            if capacity == MOST_CAPACITY:
                raise LimitError(TOO_LARGE) from None
            capacity = min(8 * capacity, MOST_CAPACITY)
