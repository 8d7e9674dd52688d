"""Events, which are sets of network states, held as binary decision diagrams."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from oxidd.bdd import BDDFunction, BDDManager

from fortify.reliability.interface import Tick

Event = BDDFunction


class Space:
    """The states of some components, in one order. `tick` is to be called during long work.

    Spaces share a manager's variables, each giving them its own meaning, so events of
    different spaces must never be combined. `up` is for the parts that depend on others.
    """

    def __init__(self, manager: BDDManager, components: Sequence[str], tick: Tick) -> None:
        self.components = tuple(components)
        self.level = {component: level for level, component in enumerate(components)}
        self.tick = tick
        self.always: Event = manager.true()
        self.never: Event = manager.false()
        self.up: Mapping[str, Event] = {}
        self._manager = manager
        manager.add_vars(max(0, len(components) - manager.num_vars()))

    def works(self, part: str) -> Event:
        """The event that a part is up."""
        return self.up[part] if part in self.up else self.spared(part)

    def spared(self, component: str) -> Event:
        """The event that a failure has not happened; certain unless it is a component here."""
        level = self.level.get(component)
        return self.always if level is None else self._manager.var(level)


class Loss(NamedTuple):
    """A loss as a sum of steps: each is a positive amount, lost when its event happens.

    One more failure never stops such an event from happening.
    """

    space: Space
    steps: list[tuple[float, Event]]
