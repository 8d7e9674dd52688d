"""The notes that the reduction adds to the account, and its comments on single nodes."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import cast

import networkx as nx

from fortify.importers.account import Note
from fortify.importers.imported_case import UNKNOWN_LENGTH, is_placeholder
from fortify.importers.reduction.objectives import ObjectiveProposal
from fortify.importers.reduction.raw_network import Point, PointKind, RawNetwork
from fortify.importers.reduction.terminals import Terminals
from fortify.model.ids import natural_key
from fortify.model.network import Network
from fortify.text.numbers import counted
from fortify.text.phrases import some_of

_SLIPS = (PointKind.SINGLE_SLIP, PointKind.DOUBLE_SLIP)
_OTHERS = (
    PointKind.DIAMOND,
    PointKind.BRANCH,
    PointKind.NODE,
    PointKind.OPEN_END,
    PointKind.DEAD_END,
)
_IDS_SHOWN = 6
_LARGE = 500
"""A network with more components than this gets a note that it may be slow to solve."""
_FEW = 2
"""This many components may lie off all routes without a warning, however small the network."""
_TERMINALS_SHOWN = 20
_DROPPED_SHOWN = 60
"""So many dropped switches are named, as a planner may be looking for any one of them."""


def census(raw: RawNetwork) -> Note:
    """Count the switches, crossings and ends, or nodes and edges, before anything is reduced."""
    kinds = Counter(point.kind for point in raw.points.values())
    if not raw.railway:
        nodes, edges = counted(len(raw.points), "node"), counted(len(raw.tracks), "edge")
        return Note("Found", f"{nodes} and {edges}.")
    switches = counted(
        sum(kinds[kind] for kind in (PointKind.SWITCH, *_SLIPS)), PointKind.SWITCH.value
    )
    if slips := [counted(kinds[kind], kind.value) for kind in _SLIPS if kinds[kind]]:
        switches += f" ({', '.join([f'{kinds[PointKind.SWITCH]:,} plain', *slips])})"
    others = [counted(kinds[kind], kind.value) for kind in _OTHERS if kinds[kind]]
    return Note("Found", f"{', '.join([switches, *others])}.")


def findings(
    raw: RawNetwork, ids: Mapping[str, str], terminals: Terminals, network: Network
) -> list[Note]:
    """Gather the reader's notes, the notes on points, and those on the terminals and edges."""
    found = [*raw.notes, *(_dropped(why, points) for why, points in raw.dropped.items())]
    concerned: dict[Note, set[str]] = {}
    for key, point in raw.points.items():
        for note in point.notes:
            concerned.setdefault(note, set()).add(ids[key])
    for (heading, text), names in sorted(concerned.items()):
        found.append(Note(heading, f"{text[0].upper()}{text[1:]} {_listed(names)}"))
    # `guess` says how the terminals were chosen, and is empty if the user chose them.
    if terminals.guess:
        names_of = [
            name if len(keys) == 1 else f"{name} ({len(keys)} tracks)"
            for name, keys in sorted(terminals.members.items(), key=lambda t: natural_key(t[0]))
            if name in network.node
        ]
        listing = some_of(names_of, _TERMINALS_SHOWN)
        found.append(Note("Guessed", f"The terminals are {terminals.guess}: {listing}."))
    used = {key for keys in terminals.members.values() for key in keys}
    unused = (key for key, p in raw.points.items() if p.kind is PointKind.OPEN_END and p.siding)
    if terminals.guess and (sidings := [ids[key] for key in unused if key not in used]):
        text = (
            f"That the sidings which leave the area are not needed as terminals {_listed(sidings)}"
        )
        found.append(Note("Guessed", text))
    return found + _about_edges(raw, network)


def _dropped(why: str, points: Iterable[Point]) -> Note:
    """Name the switches that were left out. Those that have only the file's own id come last."""
    named = [(not point.names[0], next(filter(None, point.names), "")) for point in points]
    names = [name for _, name in sorted(named, key=lambda one: (one[0], natural_key(one[1])))]
    listing = some_of(names, _DROPPED_SHOWN)
    return Note("Dropped", f"Switches and crossings {why} ({len(names):,}): {listing}.")


def _about_edges(raw: RawNetwork, network: Network) -> list[Note]:
    """Note dropped tracks, unknown lengths, edges that were made to fail, and great size."""
    found = []
    if bare := len(raw.tracks) - len(network.edges):
        text = (
            f"{counted(bare, 'track')} without a switch, on which no route between terminals runs."
        )
        found.append(Note("Dropped", text))
    unknown = sum(edge.length == UNKNOWN_LENGTH for edge in network.edges)
    if 0 < unknown < len(network.edges):
        text = f"The length of {counted(unknown, 'edge')} is unknown, and is taken to be 1."
        found.append(Note("Found", text))
    if any(map(is_placeholder, network.edges)):
        text = "Edges can fail too, as no objective would depend on the nodes alone."
        found.append(Note("Guessed", text))
    if len(network.components) > _LARGE:
        text = f"Over {_LARGE} components, which may be slow to solve. --bbox cuts out a part."
        found.append(Note("Found", text))
    return found


def neglected(network: Network, proposal: ObjectiveProposal) -> list[Note]:
    """Note the components that no objective depends on. Warn if they are the majority."""
    at_stake = proposal.at_stake
    # `at_stake` has the components on the objectives' routes. Without turning rules those routes
    # may turn back, and so take in dead ends, which do not count.
    if not any(node.passages for node in network.nodes):
        at_stake = at_stake & _on_paths(network, proposal)
    if not (idle := network.components.keys() - at_stake):
        return []
    if len(idle) <= max(len(at_stake), _FEW):
        return [Note("Found", f"Components that no objective depends on {_listed(idle)}")]
    text = (
        f"The objectives depend on only {len(at_stake):,} of the {len(network.components):,} "
        f"components, so the advice ignores the others {_listed(idle)} Name the places that "
        "matter with --terminal, add objectives to the case or, if the area cuts through the "
        "station, import a larger one."
    )
    return [Note("Warning", text)]


def _on_paths(network: Network, proposal: ObjectiveProposal) -> set[str]:
    """Return the nodes and edges that a route can use without turning back, ignoring direction.

    They are those in the same biconnected component as an added link between the route's ends.
    """
    graph = nx.Graph((edge.id, end) for edge in network.edges for end in (edge.start, edge.end))
    link, found = "", set[str]()
    for objective in proposal.objectives:
        graph.add_edges_from((link, node) for node in objective.named_nodes())
        blocks = cast("Iterable[set[str]]", nx.biconnected_components(graph))
        found.update(*(block for block in blocks if link in block))
        graph.remove_node(link)
    return found


def _listed(names: Iterable[str]) -> str:
    """Count and list ids, as in `(2): V1 and V2.`"""
    ordered = sorted(names, key=natural_key)
    return f"({len(ordered):,}): {some_of(ordered, _IDS_SHOWN)}."


def remarks(raw: RawNetwork, ids: Mapping[str, str], terminals: Terminals) -> dict[str, str]:
    """Return each node's comment: what it is, if not evident, and what was guessed about it."""
    found = {}
    for key, point in raw.points.items():
        kind = [] if point.kind in (PointKind.SWITCH, PointKind.NODE) else [point.kind.value]
        guesses = [f"guessed {note.text}" for note in point.notes if note.heading == "Guessed"]
        found[ids[key]] = "; ".join(dict.fromkeys([*kind, *guesses]))
    for name, keys in terminals.members.items():
        members = sorted((ids[key] for key in keys), key=natural_key)
        if members != [name]:
            found[name] = f"stands for {', '.join(members)}"
    return found
