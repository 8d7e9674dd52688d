"""Building diagrams in OxiDD within limits on memory and stack.

An OxiDD *manager* owns the nodes of diagrams, and has a *cache* of the results of operations. The
sizes of both are fixed when it is made. An order's `work` is the estimated number of nodes of a
diagram in that order. A `tick` reports progress, and raises an error at the time limit.
"""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from oxidd.bdd import BDDManager
from oxidd.util import DDMemoryError

from fortify.model.errors import LimitError
from fortify.reliability.events import SHALLOW_LEVELS, STACK_BYTES, manager_threads
from fortify.reliability.exact.affordable import (
    check_nodes,
)
from fortify.reliability.exact.diagram_arrays import TOO_LARGE
from fortify.reliability.exact.variable_order import Order
from fortify.reliability.interface import Tick

_LEAST_CACHE = 1 << 16
"""The smallest cache of operations that a manager gets. It is quick to set up."""
_MOST_CACHE = 1 << 24
"""The largest such cache."""
_CACHE_PER_WORK = 16
"""The first cache has this many entries for each node that the variable order predicts."""
_CACHE_GROWTH = 8
"""The factor by which an outgrown cache is enlarged. It is large, since each try starts afresh."""
_NODES_PER_CACHE_ENTRY = 64
"""A manager has room for this many nodes for each entry of its cache."""
_MOST_NODES = 1 << 25
"""The most nodes that a manager has room for, garbage included."""

Operand = TypeVar("Operand")
Built = TypeVar("Built")


def within_memory(
    build: Callable[[BDDManager, Tick], Built], orders: Sequence[Order], tick: Tick
) -> Built:
    """Run `build` with a new manager, and again with a larger cache if it outgrows its own.

    A cache that is small beside the diagrams makes operations take exponential time, while a large
    one takes longer to set up than a small case takes to solve. Raises LimitError if the largest
    cache does not suffice.
    """
    threads = manager_threads(max((len(order.components) for order in orders), default=0))

    def attempt(cache: int) -> Built:
        manager = BDDManager(
            min(_NODES_PER_CACHE_ENTRY * cache, _MOST_NODES), min(cache, _MOST_CACHE), threads
        )
        # Spaces keep their tick for later work, when there is no starting again.
        current: Tick = partial(_watch, manager, cache, tick)
        built = build(manager, lambda done: current(done))
        current = tick
        return built

    cache = max(_LEAST_CACHE, _CACHE_PER_WORK * sum(order.work for order in orders))
    while True:
        try:
            return attempt(cache)
        except (CacheOutgrownError, DDMemoryError):
            if cache >= _MOST_CACHE:
                raise LimitError(TOO_LARGE) from None
            cache *= _CACHE_GROWTH


class CacheOutgrownError(Exception):
    """The diagrams have become too large for the manager's cache."""


def _watch(manager: BDDManager, cache: int, tick: Tick, done: float) -> None:
    """Tick during a build, and stop the build if its diagrams outgrow the cache or the memory."""
    tick(done)
    nodes = manager.approx_num_inner_nodes()
    if nodes > max(cache // 2, 2 * _LEAST_CACHE) and cache < _MOST_CACHE:
        raise CacheOutgrownError
    # Left alone, a nearly full manager would collect its garbage over and over.
    if nodes > _MOST_NODES // 2 and nodes - manager.gc() > _MOST_NODES // 4:
        raise LimitError(TOO_LARGE)


def paced(manager: BDDManager, share: float, tick: Tick) -> Tick:
    """Return a tick that gives up if the manager has too many nodes for this share of the work."""

    def paced_tick(done: float) -> None:
        check_nodes(manager.approx_num_inner_nodes(), share)
        tick(done)

    return paced_tick


def paced_by_progress(manager: BDDManager, tick: Tick) -> Tick:
    """Return a tick that gives up if the nodes made from now on outrun the reported progress."""
    before, furthest = manager.approx_num_inner_nodes(), 0.0

    def paced_tick(done: float) -> None:
        nonlocal furthest
        furthest = max(furthest, done)
        check_nodes(manager.approx_num_inner_nodes() - before, furthest)
        tick(done)

    return paced_tick


def with_room(
    operation: Callable[[Operand, Operand], Operand], levels: int
) -> Callable[[Operand, Operand], Operand]:
    """Wrap an OxiDD operation so that it cannot overflow the stack on a deep diagram.

    This is for operations that a manager never hands to its own threads. On a deep diagram, the
    wrapper runs them on a thread with a large stack.
    """
    if levels <= SHALLOW_LEVELS:
        return operation
    from concurrent.futures import ThreadPoolExecutor

    roomy = ThreadPoolExecutor(1)  # Its thread ends when the function is dropped.
    usual = threading.stack_size(STACK_BYTES)
    try:
        roomy.submit(int).result()  # Start the thread while the larger size is in force.
    finally:
        threading.stack_size(usual)
    return lambda one, other: roomy.submit(operation, one, other).result()
