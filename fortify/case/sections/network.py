"""The checked `network` key to a Network: nodes from edges, edge ids and turning rules.

In *checked* keys, None stands for a value whose error is already in the `log`. A node's *turning
rules*, or *passages*, are the pairs of edges between which a route may pass. A *terminal* is a node
on the network's border. A *part* is a node, an edge or a piece of equipment. A *mode* is a partial
failure of a node or edge, such as a stuck switch.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

from fortify.case import limits
from fortify.case.findings import Declared, FindingLog
from fortify.case.schema.network import EDGE_KEYS, EQUIPMENT_KEYS, NODE_KEYS
from fortify.case.schema.shapes import model_fields
from fortify.case.sections.modes import check_mode_ids, with_edge_modes, with_node_modes
from fortify.case.sections.outages import (
    check_blank_rates,
    failure_data_by_part,
    has_default,
    outages,
    with_failure_data,
)
from fortify.case.tree import Entries, Listing, Text, all_error_free, error_free
from fortify.model.coordinates import OFF_GLOBE, Degrees, Position, on_globe
from fortify.model.errors import Location
from fortify.model.ids import natural_key
from fortify.model.network import Network
from fortify.model.parts import Edge, Equipment, Node, Passages
from fortify.text.phrases import quoted

_IN_DEGREES = "With 'coordinates: degrees', the longitude comes first."


@dataclass(frozen=True)
class ParsedNetwork:
    """A network, and whether all its edges could be read.

    `undescribed` gives the place of each node that only edges mention, and `dependency_places`
    that of each dependency in the case's own file, by its number. Actions may name the `scenarios`.
    `mapped` has the parts that some hazard map can make fail, and `damaged` those that one damages.
    """

    network: Network = field(default_factory=lambda: Network((), ()))
    complete: bool = True
    undescribed: Mapping[str, Location] = field(default_factory=dict)
    dependency_places: Mapping[int, Location] = field(default_factory=dict)
    scenarios: Declared = field(default_factory=lambda: Declared((), "scenario"))
    mapped: frozenset[str] = frozenset()
    damaged: frozenset[str] = frozenset()

    def has_curve(self, name: str) -> bool:
        """Whether a part has a fragility, or a hazard map gives it a curve."""
        return name in self.network.fragilities or name in self.mapped or name in self.damaged

    def is_at_stake(self, name: str) -> bool:
        """Whether an action could help a part: because it can fail, or can be damaged."""
        return name in self.damaged or self.network.can_fail(name)

    @cached_property
    def nodes(self) -> Declared:
        """The ids that may be named where a node is expected."""
        edges_at = self.network.edges_at
        strays = {name: at for name, at in self.undescribed.items() if len(edges_at[name]) == 1}
        return Declared(self.network.node, "node", self.complete, "is on no edge", strays)

    @cached_property
    def parts(self) -> Declared:
        """The ids that an action or scenario may name: parts, modes and dependencies."""
        ids = {*self.network.parts, *(one.id for one in self.network.dependencies if one.id)}
        ids.update(self.network.owner)
        others = self.network.equipment or self.network.dependencies
        kinds = "node, edge, equipment or dependency" if others else "node or edge"
        return Declared(ids, "component", self.complete, f"is no {kinds}")


def build_network(fields: Entries | None, log: FindingLog) -> ParsedNetwork:
    """The network, with its nodes in the order in which edges first name them."""
    if not fields or fields["edges"] is None:
        return ParsedNetwork(complete=False)
    ends = [edge_ends(entry) for entry in fields["edges"]]
    # The edges are reversed so that each node keeps the place of its first mention.
    places = {str(end): end.where for pair in reversed(error_free(ends)) for end in pair}
    names = list(dict.fromkeys(str(end) for pair in error_free(ends) for end in pair))
    if not fits(len(names) + len(ends), fields.where, log):
        return ParsedNetwork(complete=False)
    data = failure_data_by_part(fields.get("failure_data"), log)
    edges = build_edges(fields["edges"], places, log, fields, data)
    equipment = _equipment(fields, data, {*names, *(e.id for e in edges)}, log)
    details = fields.get("nodes") or {}
    described = {*error_free(fields.get("terminals")), *details, *data}
    undescribed = {name: places[name] for name in names if name not in described}
    # This network of bare nodes serves to check the ids that the nodes' own keys name.
    plain = ParsedNetwork(
        Network(tuple(map(Node, names)), edges), all_error_free(ends), undescribed
    )

    terminals = set(plain.nodes.check(fields.get("terminals") or (), "'terminals'", log))
    plain.nodes.check(details, "'nodes'", log)
    nodes, inner = [], []
    for name in names:
        own = details.get(name)
        own = with_failure_data(Entries(places[name]) if own is None else own, data.get(name))
        nodes.append(_node(name, own, name in terminals, fields, plain, log))
        if details.get(name) is not None and not nodes[-1].terminal:
            inner.append(own)
    check_blank_rates(inner, log, has_default(fields))
    complete = plain.complete and fields.get("equipment", ()) is not None
    network = Network(tuple(nodes), edges, equipment, coordinates=fields.get("coordinates"))
    check_mode_ids(network, fields.where, log)
    parts = Declared(network.parts, "part", complete, "is not in the network")
    parts.check(data, "'failure_data'", log)
    _check_namesakes(data, network, parts, log)
    return ParsedNetwork(network, complete, undescribed)


def _check_namesakes(
    data: Collection[Text], network: Network, parts: Declared, log: FindingLog
) -> None:
    """Warn once if the failure `data` name a node such as `10`, and may mean the edge `pipe 10`.

    Data that name both of them evidently tell the two apart.
    """
    doubtful = [
        name
        for name in data
        if name in network.node and any(one not in data for one in parts.namesakes.get(name, ()))
    ]
    if doubtful:
        first, *others = doubtful
        rest = f" The same goes for {quoted(others)}." if others else ""
        log.warn(
            first.where,
            "node with a namesake",
            f"'failure_data' gives its values for '{first}' to the node of that id."
            f"{parts.suggest_namesakes(first)}{rest}",
        )


def _node(
    name: str,
    own: Entries,
    listed_as_terminal: bool,
    network: Entries,
    plain: ParsedNetwork,
    log: FindingLog,
) -> Node:
    """One node from its `own` keys and the `network`'s defaults. `plain` has all the edges."""
    terminal = listed_as_terminal or bool(own.get("terminal"))
    outage_fields = outages(own, network, log, inherits=not terminal)
    x_y = error_free(own.get("position"))
    position = (float(x_y[0]), float(x_y[1])) if len(x_y) == 2 else None
    if position and _off_globe(network, [position]):
        log.error(own["position"].where, f"node '{name}' {OFF_GLOBE} {_IN_DEGREES}")
    node = Node(
        name,
        terminal=terminal,
        passages=_passages(name, own, plain, log),
        position=position,
        **outage_fields,
        **model_fields(NODE_KEYS, own),
    )
    return with_node_modes(node, own, partial(_listed_passages, name, plain, log), log)


def fits(parts: int, where: Location, log: FindingLog) -> bool:
    """Whether so many nodes and edges are within the limit. If not, it is reported."""
    if parts > limits.NODES_AND_EDGES:
        limit = f"{limits.NODES_AND_EDGES:,}"
        log.error(where, f"the network has more nodes and edges than the limit of {limit}.")
    return parts <= limits.NODES_AND_EDGES


def edge_ends(entry: Listing | Entries | None) -> tuple[Text, Text] | None:
    """The two ends of an edge in any of its forms, if they could be read."""
    if isinstance(entry, Entries):
        ends = entry["between"] if "between" in entry else (entry["from"], entry["to"])
    else:
        ends = entry
    return (ends[0], ends[1]) if all_error_free(ends) else None


def build_edges(
    entries: Iterable[Any],
    taken: Collection[str],
    log: FindingLog,
    network: Entries | None = None,
    data: Mapping[str, Entries] | None = None,
) -> tuple[Edge, ...]:
    """The edges that could be read, with ids that differ from each other and from `taken`.

    `data` has the network's failure data, by id.
    """
    edges, written = [], []
    given: dict[str, Location] = {}
    for entry in entries:
        if (ends := edge_ends(entry)) is None:
            continue
        details = entry if isinstance(entry, Entries) else Entries(entry.where)
        name = details.get("id") or Text("", entry.where)
        if name in given:
            log.error(name.where, f"edge id '{name}' is used twice, also at {given[name]}.")
        elif name in taken:
            log.error(name.where, f"edge id '{name}' is already the id of a node or edge.")
        elif name:
            given[name] = name.where
        if network and "repair_cost" in network and "repair_cost" not in details:
            default = Text("repair_cost", network.where), network["repair_cost"]
            details = Entries(details.where, [*details.items(), default])
        edge = Edge(
            str(name),
            str(ends[0]),
            str(ends[1]),
            one_way="from" in details,
            # This tells a stated capacity of 1 from the default, which is no limit for `served`.
            rated_at_one=details.get("capacity") == 1,
            **model_fields(EDGE_KEYS, details),
        )
        if network and _off_globe(network, edge.via):
            log.error(entry.where, f"a bend of this edge {OFF_GLOBE} {_IN_DEGREES}")
        edges.append(edge)
        written.append(details)
    # Failure data may name an edge by its default id, so the ids must be settled first.
    for index, edge in enumerate(_with_ids(edges, written, {*taken, *given})):
        own = written[index] = with_failure_data(written[index], (data or {}).get(edge.id))
        edges[index] = with_edge_modes(replace(edge, **outages(own, network or {}, log)), own, log)
    check_blank_rates(written, log)
    return tuple(edges)


def _off_globe(network: Entries, positions: Iterable[Position]) -> bool:
    """Whether the network is in degrees, but some position is no longitude and latitude."""
    return isinstance(network.get("coordinates"), Degrees) and not all(map(on_globe, positions))


def _equipment(
    network: Entries, data: Mapping[str, Entries], taken: Collection[str], log: FindingLog
) -> tuple[Equipment, ...]:
    """Build the equipment, whose ids must differ from those `taken` by nodes and edges.

    `data` has the network's failure data, by id.
    """
    pieces, written = [], []
    for name, fields in (network.get("equipment") or {}).items():
        if name in taken:
            log.error(name.where, f"equipment id '{name}' is already the id of a node or edge.")
        declared = model_fields(EQUIPMENT_KEYS, fields or {})
        own = None if fields is None else with_failure_data(fields, data.get(name))
        pieces.append(Equipment(str(name), **declared, **outages(own, network, log)))
        written.append(own)
    check_blank_rates(written, log)
    return tuple(pieces)


def _with_ids(edges: list[Edge], written: list[Entries], taken: set[str]) -> tuple[Edge, ...]:
    """Name each edge that has no id A-B, or A->B if it is one-way, and parallel ones A-B#2 and on.

    Parallel edges are numbered by their values, so the file's order only decides between equal
    ones.
    """
    unnamed = []
    for index, edge in enumerate(edges):
        if not edge.id:
            ends = [edge.start, edge.end]
            if not edge.one_way:
                ends.sort(key=natural_key)
            stem = ("->" if edge.one_way else "-").join(ends)
            # A probability from a rate may rest on a default, which overrides do not see.
            _, stated = written[index].get("failure_probability") or (0, 0)
            unnamed.append((stem, ends, float(stated), edge.capacity, edge.length, index))
    used: dict[str, int] = {}
    for stem, *_, index in sorted(unnamed):
        name = stem
        while name in taken:
            used[stem] = used.get(stem, 1) + 1
            name = f"{stem}#{used[stem]}"
        taken.add(name)
        edges[index] = replace(edges[index], id=name)
    return tuple(edges)


def _passages(
    node: str, fields: Entries, layout: ParsedNetwork, log: FindingLog
) -> Passages | None:
    """The pairs of edges that the node's `sides` or `passages` allow."""
    if "sides" in fields and "passages" in fields:
        log.error(fields.where, f"node '{node}' has both 'sides' and 'passages'. Keep one.")
        return None
    key = "sides" if "sides" in fields else "passages"
    rule = fields.get(key)
    if rule is None or not all_error_free(rule):
        return None
    edges = layout.network.edges_at[node]
    if len(edges) > limits.EDGES_AT_RULED_NODE:
        limit = limits.EDGES_AT_RULED_NODE
        log.error(rule.where, f"node '{node}' has '{key}' and over {limit} edges, the limit.")
        return None

    neighbours: dict[str, list[str]] = {}
    for edge in edges:
        neighbours.setdefault(edge.beyond(node), []).append(edge.id)
    # A rule may name an edge, or a neighbour, which stands for all the edges to it.
    ways = {**{edge.id: [edge.id] for edge in edges}, **neighbours}

    def edges_named(names: Iterable[Text | None]) -> set[str]:
        """The ids of the node's edges that these names stand for. Unknown ones are reported."""
        found = set()
        for name in error_free(names):
            if name in ways:
                found.update(ways[name])
            elif layout.complete:
                hint = log.did_you_mean(name, neighbours)
                log.error(
                    name.where,
                    f"'{key}' of node '{node}' names '{name}', but no edge joins them."
                    + (hint or f" Its neighbours are {quoted(neighbours)}."),
                )
        return found

    # `sides` is one pair of lists, and each passage is a pair of lists of one name.
    groups = [rule] if key == "sides" else [([one], [other]) for one, other in rule]
    pairs = [(edges_named(one), edges_named(other)) for one, other in groups]
    if key == "sides":
        _check_sides(node, pairs[0], neighbours, rule.where, log)
    return frozenset(
        frozenset(pair) for sides in pairs for pair in product(*sides) if pair[0] != pair[1]
    )


def _listed_passages(
    node: str, layout: ParsedNetwork, log: FindingLog, pairs: Listing
) -> Passages | None:
    """The pairs of edges that a mode's list of passages allows at a node."""
    fields = Entries(pairs.where, [(Text("passages", pairs.where), pairs)])
    return _passages(node, fields, layout, log)


def _check_sides(
    node: str,
    sides: tuple[set[str], set[str]],
    neighbours: Mapping[str, list[str]],
    where: Location,
    log: FindingLog,
) -> None:
    """Warn of an edge that is on neither side of a node, or on both."""
    for neighbour, edges in neighbours.items():
        for edge in edges:
            count = (edge in sides[0]) + (edge in sides[1])
            if count == 0:
                log.warn(
                    where,
                    "edge on no side",
                    f"the edge from '{node}' to '{neighbour}' is on neither of its sides, so no "
                    f"route can use it to pass '{node}'. Add it to a side.",
                )
            # A loop, or parallel edges that are named by their neighbour, may well be on both
            # sides.
            elif count == 2 and len(edges) == 1 and neighbour != node:
                log.warn(
                    where,
                    "edge on both sides",
                    f"'{neighbour}' is on both sides of node '{node}'. "
                    "Remove it from one, or list the movements under 'passages'.",
                )
