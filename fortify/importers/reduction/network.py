"""From a contracted raw network and its terminals to the nodes and edges of a case, with ids."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from fortify.importers.account import Note
from fortify.importers.imported_case import (
    LONGEST_ID,
    PLACEHOLDER_PROBABILITY,
    UNKNOWN_LENGTH,
    Stated,
    as_id,
)
from fortify.importers.reduction.raw_network import (
    Point,
    RawNetwork,
    TrackLeg,
    TrackSegment,
    as_passages,
)
from fortify.importers.reduction.terminals import Terminals
from fortify.model.ids import natural_key, unused
from fortify.model.network import Network
from fortify.model.parts import Edge, Node
from fortify.text.phrases import excerpt, first_few, quoted

_SHORTEST_LENGTH = 1e-12
"""A shorter track counts as one of unknown length."""


def build_network(raw: RawNetwork, ids: Mapping[str, str], terminals: Terminals) -> Network:
    """Build the network, with its nodes and edges in order of id.

    The points of one terminal merge into one node. A track without a switch is left out unless it
    joins two terminals, or touches one that the user asked for.
    """
    grouped = {key: name for name, keys in terminals.members.items() for key in keys}
    names = {**ids, **grouped}

    def is_bare(track: TrackSegment) -> bool:
        """Whether a track has no switch and too few terminals to be kept."""
        keys = track.start.point, track.end.point
        ends = all(raw.points[key].kind.is_end for key in keys)
        reached = {grouped[key] for key in keys if key in grouped}
        # `guess` is empty if the user chose the terminals, and then one of them is enough.
        return ends and len(reached) < (2 if terminals.guess else 1)

    edges, edge_at = _edges([track for track in raw.tracks if not is_bare(track)], names)
    members: dict[str, list[str]] = {}
    for key in dict.fromkeys(leg.point for leg in edge_at):
        members.setdefault(names[key], []).append(key)
    nodes = []
    for name in sorted(members, key=natural_key):
        key, *others = members[name]
        point = raw.points[key]
        terminal = key in grouped
        # No route may pass through merged track ends, as it would turn back beyond the map.
        passages = as_passages([]) if others else None
        if point.passages is not None and (point.kind.can_fail or point.is_blocked):
            passages = as_passages(
                (edge_at[TrackLeg(key, port)] for port in pair)
                for pair in point.passages
                if len(pair) > 1
            )
        probability = PLACEHOLDER_PROBABILITY if point.kind.can_fail and not terminal else 0.0
        if point.failure_probability is not None:
            probability = point.failure_probability
        position = _mean_position([raw.points[member] for member in members[name]])
        nodes.append(Node(name, probability, terminal, passages, position))
    return Network(tuple(nodes), tuple(edges))


def with_failing_edges(network: Network) -> Network:
    """Give the placeholder probability to each edge for which the file states none."""
    edges = (
        edge
        if isinstance(edge.failure_probability, Stated)
        else replace(edge, failure_probability=PLACEHOLDER_PROBABILITY)
        for edge in network.edges
    )
    return replace(network, edges=tuple(edges))


def _edges(
    tracks: Sequence[TrackSegment], names: Mapping[str, str]
) -> tuple[list[Edge], dict[TrackLeg, str]]:
    """Build the edges, and map each leg to its edge's id. Parallel edges are numbered by length."""

    def ends(track: TrackSegment) -> tuple[str, ...]:
        pair = names[track.start.point], names[track.end.point]
        return pair if track.one_way else tuple(sorted(pair, key=natural_key))

    def order(track: TrackSegment) -> tuple[object, ...]:
        legs = sorted((track.start, track.end))
        return [natural_key(end) for end in ends(track)], track.length or 0, legs

    taken = set(names.values())
    twins, seen = Counter(map(ends, tracks)), Counter[tuple[str, ...]]()
    edges, edge_at = [], {}
    for track in sorted(tracks, key=order):
        start, end = pair = ends(track)
        seen[pair] += 1
        name = unused(f"{start}-{end}" + (f".{seen[pair]}" if twins[pair] > 1 else ""), taken)
        length = (
            track.length if track.length and track.length > _SHORTEST_LENGTH else UNKNOWN_LENGTH
        )
        probability = 0.0 if track.failure_probability is None else track.failure_probability
        edges.append(
            Edge(
                name,
                start,
                end,
                track.one_way,
                failure_probability=probability,
                capacity=track.capacity or 1.0,
                length=length,
                via=track.via if start == names[track.start.point] else track.via[::-1],
            )
        )
        edge_at[track.start] = edge_at[track.end] = name
    return edges, edge_at


def _mean_position(points: Sequence[Point]) -> tuple[float, float] | None:
    placed = [point.position for point in points if point.position]
    return (fmean(x for x, _ in placed), fmean(y for _, y in placed)) if placed else None


def name_points(raw: RawNetwork) -> Mapping[str, str]:
    """Choose an id for each point: the first of its names that no other point has.

    The order of the file plays no part. Missing and repeated names are noted in `raw`.
    """
    alternatives = {
        key: list(dict.fromkeys(filter(None, map(as_id, raw.points[key].names)))) or ["node"]
        for key in sorted(raw.points, key=natural_key)
    }
    firsts = Counter(names[0] for names in alternatives.values())
    ids = {key: names[0] for key, names in alternatives.items() if firsts[names[0]] == 1}
    taken = set(ids.values())
    uses = Counter(name for names in alternatives.values() for name in names)
    for key, names in alternatives.items():
        if key not in ids:
            ids[key] = unused(next((name for name in names if uses[name] == 1), names[-1]), taken)

    parts = [point for point in raw.points.values() if point.kind.can_fail]
    labels = Counter(as_id(point.names[0]) for point in parts)
    noun = "switches and crossings" if raw.railway else "nodes"
    if unnamed := labels.pop("", 0):
        text = (
            f"The file gives no name or ref for {unnamed:,} of the {len(parts):,} {noun}, "
            "so the case uses the file's own ids there."
        )
        raw.notes.append(Note("Found", text))
    if repeated := sorted((name for name, count in labels.items() if count > 1), key=natural_key):
        text = (
            f"{sum(labels[name] for name in repeated):,} {noun} share a name "
            f"({quoted(repeated)}), so the case tells them apart by the file's own ids."
        )
        raw.notes.append(Note("Found", text))
    raw.notes += _renaming_notes(raw, ids)
    return ids


def _renaming_notes(raw: RawNetwork, ids: Mapping[str, str]) -> list[Note]:
    """Note the names that had to be changed to serve as ids."""
    changes = []
    for key, name in ids.items():
        given = [unicodedata.normalize("NFC", own).strip() for own in raw.points[key].names]
        if name not in given and (own := next((n for n in given if as_id(n) == name), None)):
            changes.append(f"{excerpt(own)} to '{name}'")
    if not changes:
        return []
    rule = f"an id is one line of up to {LONGEST_ID} characters without ' + '"
    return [Note("Guessed", f"Renamed, as {rule} ({len(changes):,}): {first_few(changes)}.")]
