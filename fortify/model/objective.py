"""Objectives: each has a utility between 0 and 1.

A failure never raises it, except under a power flow, hydraulics or a table of outages, where an
outage can help.

A *trip* is some sources and the targets that need a route from one of them. A `served` objective is
the share of demand that reaches its *customers*, the nodes with a demand. A *dependency* brings its
*dependants* down when its *need*, such as for power, is unmet. A node's *turning rules*, or
*passages*, are the pairs of edges between which a route may pass.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations, permutations
from math import fsum, inf
from typing import ClassVar, Literal, Self

from fortify.model.errors import Location
from fortify.model.network import Network, Trip
from fortify.model.parts import Measure
from fortify.model.routes import RouteGraph, Routes, chart_of, turning_back
from fortify.text.numbers import counted
from fortify.text.phrases import joined

_MOST_NAMES = 8
_ROUNDING = 1e-14
"""An increment below this share of its terms is only their rounding."""

LimitedBy = Literal["routes", "capacity", "power-flow", "pressure"]
"""What decides how much of the demand can be delivered."""

_DELIVERED: dict[LimitedBy, str] = {
    "routes": "with a route",
    "capacity": "that the capacities let through",
    "power-flow": "that a DC power flow can deliver",
    "pressure": "that the water pressure delivers",
}


@dataclass(frozen=True)
class _Objective(ABC):
    """The base of all objective types, with what the warnings and the report ask of each."""

    id: str

    averaged: ClassVar[bool] = False
    """Whether it is a mean over many trips, of which some may well have no route."""

    measure: ClassVar[Measure | None] = None
    """What it reads off the nodes and edges on its routes, and a mode may change."""

    @property
    def is_costly(self) -> bool:
        """Whether it needs a numerical model for each outage, so that workers best share those."""
        return False

    @property
    def shares(self) -> dict[str, float]:
        """Each customer's share of the whole demand. Most types have no customers."""
        return {}

    @property
    def why_not_compiled(self) -> str | None:
        """Why the objective has no decision diagram, so that its states must be solved singly."""
        return None

    @abstractmethod
    def named_nodes(self) -> tuple[str, ...]:
        """The nodes that the objective names."""

    @abstractmethod
    def description(self) -> str:
        """A phrase that tells a planner what the objective measures."""

    def trips(self) -> Iterator[Trip]:
        """The trips whose routes it depends on: by default, between each two named nodes."""
        # A mean counts each pair in both directions. Other types need only earlier to later.
        pairs = permutations if self.averaged else combinations
        return (((source,), target) for source, target in pairs(self.named_nodes(), 2))

    def parts(self, network: Network) -> list[str]:
        """The nodes and edges on which the objective depends, other than by its `trips`."""
        return []

    def warning(self, network: Network) -> str | None:
        """Why the intact network cannot meet the objective, other than a missing route."""
        return None

    def fault(self, network: Network) -> str | None:
        """Why the objective cannot be computed for the network, which makes the case an error."""
        return None


@dataclass(frozen=True)
class BinaryObjective(_Objective):
    """An objective that is either met or not, so that a dependency can need it."""

    @abstractmethod
    def renamed(self, rename: Callable[[str], str]) -> Self:
        """The same condition with other ids for its nodes, as when a station joins a line."""

    def focus(self) -> tuple[str, ...]:
        """The nodes at which it is decided, and near which its dependants are best compiled."""
        return self.named_nodes()

    def holds_without(self, down: Collection[str], network: Network) -> bool:
        """Whether all that it asks for besides its `trips` is still there with these parts down.

        The warnings use it to find a dependency whose need is met whatever fails.
        """
        return True


@dataclass(frozen=True)
class Connect(BinaryObjective):
    """1 when there is a route from each of the nodes to every later one."""

    nodes: tuple[str, ...]

    def named_nodes(self) -> tuple[str, ...]:
        return self.nodes

    def description(self) -> str:
        if len(self.nodes) == 2:
            return f"a route from {self.nodes[0]} to {self.nodes[1]}"
        return f"a route from each of {joined(self.nodes, most=_MOST_NAMES)} to each later one"

    def renamed(self, rename: Callable[[str], str]) -> Self:
        return replace(self, nodes=tuple(map(rename, self.nodes)))


@dataclass(frozen=True)
class Supply(BinaryObjective):
    """1 when there is a route to the node from at least one of the sources."""

    node: str
    sources: tuple[str, ...]

    def named_nodes(self) -> tuple[str, ...]:
        return self.node, *self.sources

    def description(self) -> str:
        return f"a route to {self.node} from any of {joined(self.sources, most=_MOST_NAMES)}"

    def trips(self) -> Iterator[Trip]:
        yield self.sources, self.node

    def renamed(self, rename: Callable[[str], str]) -> Self:
        return replace(self, node=rename(self.node), sources=tuple(map(rename, self.sources)))

    def focus(self) -> tuple[str, ...]:
        return (self.node,)


@dataclass(frozen=True)
class ModelFile:
    """Another program's model: the file's name and content, and where the case names it."""

    name: str
    content: bytes = field(repr=False)
    named_at: Location | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Hydraulics:
    """How to run an EPANET `model` with some links closed.

    An outage lasts so many hours from the model's start. `pressure` has the pressure at which a
    customer begins to get water and that at which it gets all, in the model's own unit.
    """

    model: ModelFile
    outage_lasts: float = 24.0
    pressure: tuple[float, float] | None = None


@dataclass(frozen=True)
class Served(_Objective):
    """The share of the demand that is delivered from the sources. It is not rescaled.

    `demands` pairs each customer, a node, with its positive demand. There are `hydraulics` exactly
    if delivery is limited by pressure. The demands' `unit` is empty if it is not known.
    """

    demands: tuple[tuple[str, float], ...]
    sources: tuple[str, ...]
    limited_by: LimitedBy = "routes"
    hydraulics: Hydraulics | None = None
    unit: str = ""

    @property
    def is_costly(self) -> bool:
        return self.limited_by in ("power-flow", "pressure")

    @property
    def why_not_compiled(self) -> str | None:
        """Why there is no decision diagram, or None: only a limit by routes has one."""
        if self.limited_by == "routes":
            return None
        limit = self.limited_by.replace("-", " ")
        return f"objective '{self.id}' is limited by {limit}, which is solved outage by outage"

    @property
    def shares(self) -> dict[str, float]:
        whole = fsum(demand for _, demand in self.demands)
        return {customer: demand / whole for customer, demand in self.demands}

    def named_nodes(self) -> tuple[str, ...]:
        return *self.shares, *self.sources

    def description(self) -> str:
        customers = counted(len(self.demands), "node")
        sources = joined(self.sources, most=_MOST_NAMES)
        delivered = _DELIVERED[self.limited_by]
        return f"the share of the demand at {customers} {delivered} from any of {sources}"

    def trips(self) -> Iterator[Trip]:
        yield self.sources, *self.shares

    def parts(self, network: Network) -> list[str]:
        """Under a limit, even an edge that leads to no customer can relieve another."""
        if self.limited_by == "routes":
            return []
        return [*network.node, *(edge.id for edge in network.edges), *network.owner]

    def warning(self, network: Network) -> str | None:
        """Why the limit on delivery lacks the data that it needs, or ignores some, or else None."""
        if self.limited_by == "capacity" and not _has_capacities(network):
            return "is limited by capacity, but no node or edge has a 'capacity', so routes decide."
        if self.limited_by != "power-flow":
            return None
        if all(edge.reactance is None for edge in network.edges):
            return "is limited by power flow, but no edge has a 'reactance', so all flows are free."
        shifted = [e.id for e in network.edges if e.phase_shift and e.reactance is None]
        if shifted:
            return f"ignores the 'phase_shift' of edge '{shifted[0]}', which has no 'reactance'."
        return None

    def fault(self, network: Network) -> str | None:
        """Why flows cannot be computed with these nodes' turning rules and capacities, or None.

        A power flow allows no turning rules, and a node's capacity only at a source. Under a limit
        by capacity, the two clash only if flow can turn back at a node to evade a rule.
        """
        if self.limited_by not in ("capacity", "power-flow"):
            return None
        sources = set(self.sources)
        ruled = [node.id for node in network.nodes if node.rules]
        limited = [node.id for node in network.nodes if node.limits_flow and node.id not in sources]
        if self.limited_by == "power-flow" and ruled:
            return f"is limited by power flow, which cannot obey the turning rules of '{ruled[0]}'."
        if self.limited_by == "power-flow" and limited:
            return (
                f"is limited by power flow, so only a source can have a capacity, and node "
                f"'{limited[0]}' is none. Give the capacity to its edges."
            )
        if not (ruled and limited):
            return None
        return _evasion(RouteGraph(network).between(self.sources, *self.shares))


def _has_capacities(network: Network) -> bool:
    """Whether the case gives any node, edge or mode a capacity."""
    ratings = (rating for edge in network.edges for rating, _ in edge.ratings)
    return any(node.limits_flow for node in network.nodes) or any(one < inf for one in ratings)


@dataclass(frozen=True)
class Degree(BinaryObjective):
    """1 when at least so many edges at the node work. An edge needs both its ends to work."""

    node: str
    at_least: int

    def named_nodes(self) -> tuple[str, ...]:
        return (self.node,)

    def description(self) -> str:
        return f"at least {counted(self.at_least, 'working edge')} at {self.node}"

    def edges(self, network: Network) -> list[tuple[str, ...]]:
        """The two ends and the id of each edge at the node, whatever their order in the file."""
        return sorted((*sorted((e.start, e.end)), e.id) for e in network.edges_at[self.node])

    def parts(self, network: Network) -> list[str]:
        return [part for edge in self.edges(network) for part in edge]

    def renamed(self, rename: Callable[[str], str]) -> Self:
        return replace(self, node=rename(self.node))

    def holds_without(self, down: Collection[str], network: Network) -> bool:
        working = [edge for edge in self.edges(network) if not any(part in down for part in edge)]
        return len(working) >= self.at_least

    def warning(self, network: Network) -> str | None:
        """Say so if the node has fewer edges than must work, as the objective is then never met."""
        if (count := len(network.edges_at[self.node])) >= self.at_least:
            return None
        return (
            f"needs {self.at_least} edges at '{self.node}', which has only {count}. "
            "Lower 'at_least', or add the missing edges."
        )


@dataclass(frozen=True)
class Flow(_Objective):
    """The maximum flow from source to target, as a share of that in the intact network."""

    source: str
    target: str

    measure = "capacity"

    def named_nodes(self) -> tuple[str, ...]:
        return self.source, self.target

    def description(self) -> str:
        return f"the share of flow kept from {self.source} to {self.target}"

    def fault(self, network: Network) -> str | None:
        """Refuse a node's capacity that would let flow evade a turning rule. See `turning_back`."""
        if not (any(n.limits_flow for n in network.nodes) and any(n.rules for n in network.nodes)):
            return None
        return _evasion(RouteGraph(network).between([self.source], self.target))


def _evasion(routes: Routes) -> str | None:
    """The fault of a flow along these routes, if a node's capacity lets it evade a turning rule."""
    found = turning_back(routes)
    return found and (
        f"cannot honour the capacity of node '{found[0]}', as flow can run to it and back to "
        f"get round the turning rules of '{found[1]}'. Give the capacity to its edges."
    )


@dataclass(frozen=True)
class Efficiency(_Objective):
    """Mean inverse shortest distance among the nodes, as a share of that in the intact network."""

    nodes: tuple[str, ...]

    averaged = True
    measure = "length"

    def named_nodes(self) -> tuple[str, ...]:
        return self.nodes

    def description(self) -> str:
        return f"the share of efficiency kept among {counted(len(self.nodes), 'node')}"

    def fault(self, network: Network) -> str | None:
        free = next((edge.id for edge in network.edges if not edge.length), None)
        return free and f"divides by distances, so edge '{free}' needs a length above 0."


@dataclass(frozen=True)
class Travel(_Objective):
    """1 for a route as short as in the intact network, falling evenly to 0 at the `penalty`."""

    source: str
    target: str
    penalty: float

    measure = "length"

    def named_nodes(self) -> tuple[str, ...]:
        return self.source, self.target

    def description(self) -> str:
        penalty = f"{self.penalty:.15g}"
        return f"a short route from {self.source} to {self.target}, worth nothing from {penalty} on"

    def fault(self, network: Network) -> str | None:
        """Refuse a trip with no route, or with a penalty not above the shortest route's length.

        The utility falls from 1 to 0 between that length and the penalty, so they must differ.
        """
        least = chart_of(network).distance(self.source, self.target)
        trip = f"route from '{self.source}' to '{self.target}'"
        if least is None:
            return (
                f"has no {trip}, even with nothing failed. "
                "Check the edges, their directions and the turning rules."
            )
        if least < Fraction(str(self.penalty)):
            return None
        return (
            f"has a penalty of {self.penalty:.15g}, which must exceed {float(least):.15g}, "
            f"the length of the shortest {trip}."
        )


@dataclass(frozen=True)
class Custom(_Objective):
    """An objective of your own, which `with_objective` adds to a case.

    Its value is rescaled to 1 for the intact network and to 0 for the wholly failed one.

    Attributes:
        id (str): The name of the objective in the results.
        utility: A function from the set of failed components to a number. One more failure must
            never raise that number. Parts that a dependency has brought down count as failed.
        depends_on: The only components that the function sees. By default, it sees all.

    Examples:
        >>> working = fortify.Custom("working", lambda failed: 2 - len(failed), ("V1", "V2"))
        >>> case = fortify.with_objective(fortify.load_case("starter.yaml"), working)
        >>> fortify.solve(case)["main"].unfortified.reliability["working"]
        0.99
    """

    utility: Callable[[frozenset[str]], float]
    depends_on: tuple[str, ...] | None = None

    def named_nodes(self) -> tuple[str, ...]:
        return ()

    def description(self) -> str:
        return "a function given in Python"


@dataclass(frozen=True)
class OutageTable(_Objective):
    """1 minus the loss that another program computed for each outage, a set of failed components.

    The `losses` are shares of `worst`, which is in that program's unit. An outage that is not
    listed adds nothing beyond its subsets.
    """

    losses: tuple[tuple[frozenset[str], float], ...]
    worst: float = 1.0

    @property
    def why_not_compiled(self) -> str:
        return f"objective '{self.id}' comes from a table of outages"

    @cached_property
    def increments(self) -> dict[frozenset[str], float]:
        """What each outage adds to the loss beyond its subsets, where that is not 0.

        This is the Möbius transform of the losses. The empty outage adds the intact loss.
        """
        found: dict[frozenset[str], float] = {}
        for outage, loss in sorted(self.losses, key=lambda row: (len(row[0]), sorted(row[0]))):
            # Smaller outages come first, so the subsets are known. They are found by scanning
            # `found` or by listing them, whichever is shorter.
            if 2 ** len(outage) > len(found):
                within = [added for other, added in found.items() if other < outage]
            else:
                subsets = (one for size in range(len(outage)) for one in combinations(outage, size))
                within = [found.get(frozenset(subset), 0.0) for subset in subsets]
            increment = loss - fsum(within)
            if abs(increment) > _ROUNDING * fsum(map(abs, within)):
                found[outage] = increment
        return found

    def named_nodes(self) -> tuple[str, ...]:
        return ()

    def parts(self, network: Network) -> list[str]:
        return sorted({name for outage in self.increments for name in outage})

    def description(self) -> str:
        outages = counted(sum(1 for outage, _ in self.losses if outage), "outage")
        return f"the service kept by a table of {outages}, where {self.worst:.15g} is all lost"


Objective = Connect | Supply | Served | Degree | Flow | Efficiency | Travel | Custom | OutageTable
