"""The network: its parts, the dependencies between them, and the events that can happen.

A *part* is a node, an edge or a piece of equipment. A *mode* is a partial failure of a node or
edge, such as a stuck switch. A *component* is one thing that can fail by itself: a part, a mode or
a dependency's own event. An *exposed* part fails only in some scenarios. A *station* is another
case file that a case includes as a piece of its network.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol, TypeVar

from fortify.model.coordinates import Coordinates, Position
from fortify.model.hazards import Curve
from fortify.model.ids import natural_key
from fortify.model.parts import Edge, Equipment, Mode, Node, Part, fails
from fortify.text.numbers import counted

Trip = tuple[tuple[str, ...], *tuple[str, ...]]
"""Some sources, of which any one will do, and then each target."""


class Condition(Protocol):
    """What a dependency can need of the network. `BinaryObjective` describes the methods."""

    def named_nodes(self) -> tuple[str, ...]: ...

    def focus(self) -> tuple[str, ...]: ...

    def renamed(self, rename: Callable[[str], str]) -> "Condition": ...

    def holds_without(self, down: Collection[str], network: "Network") -> bool: ...

    def description(self) -> str: ...

    def trips(self) -> Iterator[Trip]: ...

    def parts(self, network: "Network") -> list[str]: ...

    def warning(self, network: "Network") -> str | None: ...


@dataclass(frozen=True)
class Dependency:
    """A rule that brings its `dependants` down if its need is unmet and its own event happens.

    It `needs` some parts, of which `at_least` so many must be up, or a condition to hold on the
    parts that are up. The event is named by the `id`. Without an id the event is certain, and is
    not a component.
    """

    dependants: tuple[str, ...]
    needs: tuple[str, ...] | Condition
    id: str = ""
    probability: float = 1.0
    station: str | None = None
    exposed: bool = False
    at_least: int = 1

    @property
    def can_happen(self) -> bool:
        """Whether its event has a probability above 0, at least in some scenario."""
        return bool(self.probability) or self.exposed

    @property
    def named(self) -> tuple[str, ...]:
        """The parts that its need names."""
        return self.needs if isinstance(self.needs, tuple) else self.needs.named_nodes()


_Event = TypeVar("_Event", bound=Part | Mode | Dependency)


@dataclass(frozen=True)
class Network:
    """Parts, and what they need of each other.

    Whatever can go wrong is an independent event, called a component. A part is up if it has
    not failed itself and no dependency brings it down. Without `coordinates`, positions are a
    drawing that has no place on the globe.
    """

    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]
    equipment: tuple[Equipment, ...] = ()
    dependencies: tuple[Dependency, ...] = ()
    coordinates: Coordinates | None = None

    def __repr__(self) -> str:
        return (
            f"<Network of {counted(len(self.nodes), 'node')}, {counted(len(self.edges), 'edge')}>"
        )

    @cached_property
    def parts(self) -> Mapping[str, Part]:
        """The nodes, edges and equipment by id."""
        parts: tuple[Part, ...] = (*self.nodes, *self.edges, *self.equipment)
        return {part.id: part for part in parts}

    @cached_property
    def node(self) -> Mapping[str, Node]:
        """The nodes by id."""
        return {node.id: node for node in self.nodes}

    @property
    def stations(self) -> list[str]:
        """The stations that the network is composed of, in order of name; none for most."""
        return sorted({n.station for n in self.nodes if n.station is not None}, key=natural_key)

    @property
    def directed(self) -> bool:
        """Whether any edge is one-way. If not, a route from A to B is also one from B to A."""
        return any(edge.one_way for edge in self.edges)

    @cached_property
    def edges_at(self) -> Mapping[str, tuple[Edge, ...]]:
        """The edges that touch each node; a loop is listed once."""
        touching: dict[str, list[Edge]] = {node.id: [] for node in self.nodes}
        for edge in self.edges:
            for end in {edge.start, edge.end}:
                touching[end].append(edge)
        return {node: tuple(edges) for node, edges in touching.items()}

    @cached_property
    def dependencies_of(self) -> Mapping[str, list[Dependency]]:
        """The dependencies that can bring each dependant down."""
        found: dict[str, list[Dependency]] = {}
        for dependency in self.dependencies:
            for part in dependency.dependants if dependency.can_happen else ():
                found.setdefault(part, []).append(dependency)
        return found

    def behind(
        self, parts: Iterable[str], looks_at: Callable[[Dependency], Iterable[str]]
    ) -> list[Dependency]:
        """The dependencies on which the parts rest, directly or indirectly, by depth-first search.

        `looks_at` gives the parts that a dependency's need involves. Unless there is a cycle, each
        dependency is listed after the dependencies of those parts.

        An objective that uses these parts also depends on whatever those dependencies need.
        """

        def upon(names: Iterable[str]) -> Iterator[Dependency]:
            return (one for name in sorted(names) for one in self.dependencies_of.get(name, ()))

        found, seen = [], set()
        # The stack pairs each open dependency with those still to visit below it. None is the root.
        path: list[tuple[Dependency | None, Iterator[Dependency]]] = [(None, upon(parts))]
        while path:
            if further := next((one for one in path[-1][1] if id(one) not in seen), None):
                seen.add(id(further))
                path.append((further, upon(looks_at(further))))
            elif finished := path.pop()[0]:
                found.append(finished)
        return found

    @cached_property
    def components(self) -> Mapping[str, float]:
        """Every event that can happen, in order of id, with the upper end of its probability."""
        events = [
            (part.id, part.failure_probability) for part in self.parts.values() if fails(part)
        ]
        events += [
            (one.id, one.probability) for one in self.dependencies if one.id and one.can_happen
        ]
        modes = (mode for own in self.modes.values() for mode in own)
        events += [
            (mode.id, mode.probability) for mode in modes if mode.probability or mode.exposed
        ]
        return dict(sorted(events))

    @cached_property
    def exposed(self) -> frozenset[str]:
        """The components that fail only in some scenarios."""
        return frozenset(name for name, own in self.components.items() if not own)

    @cached_property
    def fragilities(self) -> Mapping[str, Curve]:
        """The fragility of each part that has one."""
        return {name: part.fragility for name, part in self.parts.items() if part.fragility}

    @cached_property
    def modes(self) -> Mapping[str, tuple[Mode, ...]]:
        """The modes of each node and edge that has any."""
        parts: tuple[Node | Edge, ...] = (*self.nodes, *self.edges)
        return {part.id: part.modes for part in parts if part.modes}

    @cached_property
    def owner(self) -> Mapping[str, str]:
        """The node or edge to which each mode belongs."""
        return {mode.id: part for part, modes in self.modes.items() for mode in modes}

    def covered_by(self, *names: str) -> tuple[str, ...]:
        """The ids that an action or scenario affects by naming these: each name and its modes."""
        each = ((name, *(mode.id for mode in self.modes.get(name, ()))) for name in names)
        return tuple(dict.fromkeys(one for covered in each for one in covered))

    def can_fail(self, name: str) -> bool:
        """Whether the named component, or any of its modes, can fail."""
        return any(one in self.components for one in self.covered_by(name))

    @cached_property
    def ranges(self) -> Mapping[str, float]:
        """The lower end of the failure probability of each component that has a range."""
        return {
            name: part.least_probability
            for name, part in sorted(self.parts.items())
            if part.least_probability is not None
            and part.least_probability < part.failure_probability
        }

    @cached_property
    def repair_times(self) -> Mapping[str, Fraction | None]:
        """The hours to repair each part and mode, or None where the case gives no time."""
        modes = {mode.id: mode.repair_time for own in self.modes.values() for mode in own}
        return {name: part.repair_time for name, part in self.parts.items()} | modes

    @property
    def is_placed(self) -> bool:
        """Whether the nodes' positions form one map. Separate drawings of stations do not."""
        stations = {node.station for node in self.nodes if node.position}
        return len(stations) == 1 or bool(stations and self.coordinates)

    def line(self, edge: Edge) -> tuple[Position, ...]:
        """The positions along an edge from start to end, or none if an end has no position."""
        start, end = self.node[edge.start].position, self.node[edge.end].position
        return (start, *edge.via, end) if start and end else ()

    def placed(
        self, move: Callable[[Position], Position], coordinates: Coordinates | None
    ) -> "Network":
        """A copy with `move` applied to every position, which is then in these `coordinates`."""
        nodes = (replace(n, position=n.position and move(n.position)) for n in self.nodes)
        edges = (replace(e, via=tuple(map(move, e.via))) if e.via else e for e in self.edges)
        return replace(self, nodes=tuple(nodes), edges=tuple(edges), coordinates=coordinates)

    def with_probabilities(self, probabilities: Mapping[str, float]) -> "Network":
        """A copy in which the named parts and modes have these probabilities.

        The planning of repairs uses it to make the failed components certain to fail.
        """

        def changes(event: Part | Mode | Dependency) -> Mapping[str, Any]:
            """The fields to replace. The new probability stands for any range and exposure too."""
            if event.id not in probabilities or isinstance(event, Dependency):
                return {}
            value = probabilities[event.id]
            if isinstance(event, Mode):
                return {"probability": value, "exposed": False}
            return {"failure_probability": value, "least_probability": None, "exposed": False}

        return self._with(changes)

    def with_exposed(self, names: Collection[str]) -> "Network":
        """A copy in which, of the events with probability 0, exactly the named ones are exposed.

        An exposed event counts as a component, so that a scenario can make it fail and an action
        can protect it.
        """
        wanted = {name for name in names if not self.components.get(name)}
        if wanted == self.exposed:
            return self
        return self._with(lambda event: {"exposed": event.id in wanted})

    def _with(self, changes: Callable[[Part | Mode | Dependency], Mapping[str, Any]]) -> "Network":
        """A copy in which each part, mode and dependency has the fields that `changes` gives it."""

        def changed(event: _Event) -> _Event:
            fields = dict(changes(event))
            if modes := self.modes.get(event.id):
                fields["modes"] = tuple(replace(mode, **changes(mode)) for mode in modes)
            return replace(event, **fields) if fields else event

        return replace(
            self,
            nodes=tuple(map(changed, self.nodes)),
            edges=tuple(map(changed, self.edges)),
            equipment=tuple(map(changed, self.equipment)),
            dependencies=tuple(map(changed, self.dependencies)),
        )
