"""Events, which are sets of network states, held as binary decision diagrams."""

from collections.abc import Sequence
from typing import NamedTuple

from oxidd.bdd import BDDFunction, BDDManager

from fortify.reliability.interface import Tick

Event = BDDFunction


class Space:
    """The states of some components, in one order. `tick` is to be called during long work.

    Spaces share a manager's variables, each giving them its own meaning, so events of
    different spaces must never be combined.
    """

    def __init__(self, manager: BDDManager, components: Sequence[str], tick: Tick) -> None:
        self.components = tuple(components)
        self.level = {component: level for level, component in enumerate(components)}
        self.tick = tick
        self.always: Event = manager.true()
        self.never: Event = manager.false()
        self._manager = manager
        manager.add_vars(max(0, len(components) - manager.num_vars()))

    def works(self, part: str) -> Event:
        """The event that a node or edge works; certain unless it is one of the components."""
        level = self.level.get(part)
        return self.always if level is None else self._manager.var(level)


class Loss(NamedTuple):
    """A loss as a sum of steps: each is a positive amount, lost when its event happens.

    One more failure never stops such an event from happening.
    """

    space: Space
    steps: list[tuple[float, Event]]
