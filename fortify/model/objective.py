"""Objectives: each has a utility between 0 and 1 that a failure never raises."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Connect:
    """1 when there is a route from each of the nodes to every later one."""

    id: str
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class Supply:
    """1 when there is a route to the node from at least one of the sources."""

    id: str
    node: str
    sources: tuple[str, ...]


@dataclass(frozen=True)
class Degree:
    """1 when at least so many edges at the node work. An edge needs both its ends to work."""

    id: str
    node: str
    at_least: int


@dataclass(frozen=True)
class Flow:
    """The maximum flow from source to target, as a share of that in the intact network."""

    id: str
    source: str
    target: str


@dataclass(frozen=True)
class Efficiency:
    """Mean inverse shortest distance among the nodes, as a share of that in the intact network."""

    id: str
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class Custom:
    """Any function of the set of failed components that one more failure never raises.

    It is rescaled to 1 for the intact network and 0 for the wholly failed one.
    `depends_on` names the components that it looks at; None means all.
    """

    id: str
    utility: Callable[[frozenset[str]], float]
    depends_on: tuple[str, ...] | None = None


Objective = Connect | Supply | Degree | Flow | Efficiency | Custom


def named_nodes(objective: Objective) -> tuple[str, ...]:
    """The nodes that an objective names."""
    match objective:
        case Connect() | Efficiency():
            return objective.nodes
        case Supply():
            return (objective.node, *objective.sources)
        case Degree():
            return (objective.node,)
        case Flow():
            return objective.source, objective.target
        case Custom():
            return ()
