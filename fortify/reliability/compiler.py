"""Objectives to decision diagrams, within a limit on memory."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from oxidd.bdd import BDDManager
from oxidd.util import DDMemoryError

from fortify.model.errors import LimitError
from fortify.model.network import Network
from fortify.model.objective import Objective
from fortify.model.routes import RouteGraph
from fortify.reliability.depth import manager_threads
from fortify.reliability.interface import Tick
from fortify.reliability.objectives import Recipe, recipe
from fortify.reliability.order import Order, variable_orders
from fortify.reliability.space import Loss, Space

_LEAST_CACHE, _MOST_CACHE = 1 << 16, 1 << 24
_MOST_NODES = 1 << 25
TOO_LARGE = (
    "the decision diagram would exhaust memory; use --method sampling, "
    "or solve a smaller part of the network"
)

Built = TypeVar("Built")


def compile_losses(network: Network, objectives: Sequence[Objective], tick: Tick) -> list[Loss]:
    """Each objective's loss, in the variable order that suits it."""
    graph = RouteGraph(network)
    recipes = [recipe(network, graph, objective) for objective in objectives]
    orders = [next(_orders(network, [one], _share(tick, 0, 0))) for one in recipes]

    def build(manager: BDDManager, tick: Tick) -> list[Loss]:
        losses = []
        for index, (one, order) in enumerate(zip(recipes, orders, strict=True)):
            report = _share(tick, index / len(recipes), 1 / len(recipes))
            space = Space(manager, order.components, report)
            losses.append(Loss(space, one.steps(space)))
        return losses

    return _within_memory(build, orders, tick)


def compile_jointly(
    network: Network,
    objectives: Sequence[Objective],
    combine: Callable[[list[Loss]], Built],
    tick: Tick,
) -> Built:
    """What `combine` makes of the objectives' losses, all in one space."""
    graph = RouteGraph(network)
    recipes = [recipe(network, graph, objective) for objective in objectives]
    return _jointly(recipes, next(_orders(network, recipes, tick)), combine, tick)


def compile_in_many_orders(
    network: Network, objectives: Sequence[Objective], tick: Tick
) -> Iterator[list[Loss]]:
    """The objectives' losses in one space, for one order after another and its reverse."""
    graph = RouteGraph(network)
    recipes = [recipe(network, graph, objective) for objective in objectives]
    tried = set()
    for components, work in _orders(network, recipes, tick):
        for way in (components, components[::-1]):
            if way not in tried:
                tried.add(way)
                yield _jointly(recipes, Order(way, work), list, tick)


def _jointly(
    recipes: list[Recipe], order: Order, combine: Callable[[list[Loss]], Built], tick: Tick
) -> Built:
    def build(manager: BDDManager, tick: Tick) -> Built:
        space = Space(manager, order.components, tick)
        return combine([Loss(space, one.steps(space)) for one in recipes])

    return _within_memory(build, [order] * len(recipes), tick)


def _share(tick: Tick, start: float, length: float) -> Tick:
    return lambda done: tick(start + done * length)


def _orders(network: Network, recipes: list[Recipe], tick: Tick) -> Iterator[Order]:
    parts = [part for one in recipes for part in one.parts if part in network.components]
    for order in variable_orders([routes for one in recipes for routes in one.routes], tick):
        yield Order(tuple(dict.fromkeys([*order.components, *parts])), order.work)


def _within_memory(
    build: Callable[[BDDManager, Tick], Built], orders: Sequence[Order], tick: Tick
) -> Built:
    """Build with a cache sized for the work, starting again with a larger one if it is outgrown.

    A cache that is small beside the diagrams makes operations take exponential time, while a
    large one takes longer to set up than a small case takes to solve.
    """
    threads = manager_threads(max((len(order.components) for order in orders), default=0))

    def attempt(cache: int) -> Built:
        manager = BDDManager(min(64 * cache, _MOST_NODES), min(cache, _MOST_CACHE), threads)
        # Spaces keep their tick for later work, when there is no starting again.
        current: Tick = partial(_watch, manager, cache, tick)
        built = build(manager, lambda done: current(done))
        current = tick
        return built

    cache = max(_LEAST_CACHE, 16 * sum(order.work for order in orders))
    while True:
        try:
            return attempt(cache)
        except (_CacheOutgrownError, DDMemoryError):
            if cache >= _MOST_CACHE:
                raise LimitError(TOO_LARGE) from None
            cache *= 8


class _CacheOutgrownError(Exception):
    pass


def _watch(manager: BDDManager, cache: int, tick: Tick, done: float) -> None:
    tick(done)
    nodes = manager.approx_num_inner_nodes()
    if nodes > max(cache // 2, 2 * _LEAST_CACHE) and cache < _MOST_CACHE:
        raise _CacheOutgrownError
    # Left alone, a nearly full manager would collect its garbage over and over.
    if nodes > _MOST_NODES // 2 and nodes - manager.gc() > _MOST_NODES // 4:
        raise LimitError(TOO_LARGE)
