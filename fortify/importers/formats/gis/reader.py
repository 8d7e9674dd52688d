"""From GIS lines and points to the nodes and edges of a case."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import fsum, prod

from fortify.foreign import layers
from fortify.foreign.input_file import InputFile
from fortify.importers.account import Note
from fortify.importers.formats.gis.columns import FeatureRecord
from fortify.importers.formats.gis.features import Feature, Features, collect_features
from fortify.importers.formats.gis.joining import ON_LINE, Junctions, Piece
from fortify.importers.formats.gis.objectives import propose_objectives
from fortify.importers.formats.gis.selection import drop_closed, drop_repeats, warn_of_overlaps
from fortify.importers.imported_case import ImportedCase, Stated
from fortify.importers.options import ImportOptions
from fortify.importers.placeholders import GIS_LINE, placeholder_note
from fortify.importers.places import count_parts, describe_links
from fortify.model.coordinates import Position
from fortify.model.parts import Edge, Node
from fortify.text.numbers import counted
from fortify.text.phrases import joined

_JOINS = {"ends": "their ends", "vertices": "shared vertices", "crossings": "all crossings"}
_SNAPS = (0.1, 0.5, 1, 2, 5, 10)
"""The values of --snap that are tried, in metres, to advise on a network in several parts."""
_ALWAYS_TRIED_SNAP = 1
"""This one is tried on a connected network too, to find ends that nearly meet."""
_FAR_METRES = 1000
"""A point that is moved further than this gets a warning."""
_TINY_LENGTH = 1e-9
"""The length given to a piece that measures nothing, so that no total is zero."""


def read(source: InputFile, options: ImportOptions) -> ImportedCase:
    """Read a GIS file and those of --add, join their lines, and propose objectives."""
    if options.fail not in (None, "all"):
        raise source.error("for a GIS file, --fail takes only 'all'.")
    every = [one for file in (source, *map(InputFile, options.added)) for one in layers.read(file)]
    formats = joined(list(dict.fromkeys(layer.format for layer in every)))
    case = ImportedCase(formats)
    found = collect_features(every, options, source, case.notes)
    case.geographic = found.geographic
    drop_closed(found, source, case.notes)
    drop_repeats(found, case.notes)
    lines = found.lines
    source.check_size(len(lines), can_clip=True)
    junctions = _join(lines, options, case.notes)
    attached = junctions.attach(found.points)
    _note_moved_points([gap for _, gap in attached], case.notes)
    points: dict[Position, list[FeatureRecord]] = defaultdict(list)
    for point, (junction, _) in zip(found.points, attached, strict=True):
        points[junction].append(point.record)
    pieces = junctions.pieces()
    warn_of_overlaps(pieces, found, case.notes)
    ids = _add_nodes(case, pieces, points)
    shares = _add_edges(case, pieces, lines, ids, found)
    source.check_size(len(case.nodes) + len(case.edges), can_clip=True)
    at_nodes = [(ids[junction], record) for junction, own in points.items() for record in own]
    propose_objectives(case, at_nodes, shares, options, source)
    case.caveats.append("This is connectivity, not hydraulics, power flow or congestion.")
    return case


def _join(lines: Sequence[Feature], options: ImportOptions, notes: list[Note]) -> Junctions:
    """Join the lines as asked, and tell what other ways of joining would give."""
    join, snap = options.join or "vertices", options.snap or 0
    junctions = Junctions(lines, join, snap)
    links = junctions.links()
    within = f", and ends within {snap:g} m" if snap else ""
    notes.append(Note("Found", f"Joined at {_JOINS[join]}{within}: {describe_links(links)}."))
    if join != "ends" and (
        plain := describe_links(Junctions(lines, "ends", snap).links())
    ) != describe_links(links):
        notes.append(Note("Found", f"With --join ends there would be {plain}."))
    if crossings := junctions.crossings():
        text = f"That lines pass over each other at {counted(len(crossings), 'crossing')}."
        notes.append(Note("Guessed", f"{text} --join crossings joins them."))
    parts = count_parts(links)
    tried = [
        metres for metres in _SNAPS if metres > snap and (parts > 1 or metres == _ALWAYS_TRIED_SNAP)
    ]
    trials = {metres: Junctions(lines, join, metres).links() for metres in tried}
    counts = {metres: count_parts(own) for metres, own in trials.items()}
    if parts > 1:
        best = min(counts, key=counts.__getitem__, default=0)
        cure = f"No --snap up to {max(_SNAPS[-1], snap):g} m would join any."
        if best and counts[best] < parts:
            cure = f"With --snap {best:g}, ends within {best:g} m join, and leave {counts[best]:,}."
        text = f"The lines form {parts:,} parts with no route between them. {cure}"
        notes.append(Note("Warning", text))
    elif trials and (closer := describe_links(trials[_ALWAYS_TRIED_SNAP])) != describe_links(links):
        text = f"Some ends nearly meet. With --snap {_ALWAYS_TRIED_SNAP} there would be {closer}."
        notes.append(Note("Warning", text))
    return junctions


def _note_moved_points(gaps: Sequence[float], notes: list[Note]) -> None:
    """Note the points that lie off the lines, given each one's distance to its junction."""
    if moved := [gap for gap in gaps if gap > ON_LINE]:
        text = (
            f"Points off the lines ({len(moved):,}) count at the nearest junction or end, up to "
            f"{max(moved):,.0f} m away."
        )
        notes.append(Note("Warning" if max(moved) > _FAR_METRES else "Guessed", text))


def _add_nodes(
    case: ImportedCase, pieces: Sequence[Piece], points: dict[Position, list[FeatureRecord]]
) -> dict[Position, str]:
    """Add a node for each junction, and return their ids.

    A junction is named after one of its points, a source if there is one. It works only if all of
    its points do, and fortifying it costs their sum.
    """
    place: dict[Position, Position] = {}
    for piece in pieces:
        place.setdefault(piece.start, piece.places[0])
        place.setdefault(piece.end, piece.places[-1])
    ids = {
        junction: case.new_id(max(own, key=lambda one: len(one.flags)).label("P"))
        for junction, own in points.items()
    }
    for number, junction in enumerate(place, 1):
        name = ids[junction] = ids.get(junction) or case.new_id(f"n{number}")
        own = [record.numbers for record in points.get(junction, ())]
        works = prod(1 - numbers.get("failure_probability", 0) for numbers in own)
        probability = Stated(f"{1 - works:.12g}") if works < 1 else 0
        case.nodes.append(Node(name, probability, position=place[junction]))
        if costs := [numbers["cost"] for numbers in own if "cost" in numbers]:
            case.costs[name] = fsum(costs)
        others = (pair for record in points.get(junction, ()) for pair in record.others.items())
        case.attributes[name] = dict(sorted(others))  # Of several points, the greatest value stays.
    return ids


def _add_edges(
    case: ImportedCase,
    pieces: Sequence[Piece],
    lines: Sequence[Feature],
    ids: dict[Position, str],
    found: Features,
) -> list[tuple[FeatureRecord, float]]:
    """Add an edge for each piece. Return each one's record and its share of that feature's length.

    The edges of one feature share out its cost and length, and fail as often as it, together.
    """
    metres = [found.metres(piece.places) or _TINY_LENGTH for piece in pieces]
    whole: dict[FeatureRecord, float] = defaultdict(float)
    for piece, length in zip(pieces, metres, strict=True):
        whole[lines[piece.line].record] += length
    shares = []
    for piece, length in zip(pieces, metres, strict=True):
        record = lines[piece.line].record
        share, numbers = length / whole[record], record.numbers
        length = numbers.get("length", whole[record]) * share
        probability = GIS_LINE.unavailability(length)
        if "failure_probability" in numbers:
            # `Stated` marks a number that comes from the file, and so is no placeholder.
            probability = Stated(f"{1 - (1 - numbers['failure_probability']) ** share:.12g}")
        edge = Edge(
            case.new_id(record.label("L")),
            ids[piece.start],
            ids[piece.end],
            one_way=bool(record.one_way),
            failure_probability=probability,
            capacity=numbers.get("capacity") or 1,
            length=Stated(round(length, 2)),
            via=tuple(piece.places[1:-1]),
        )
        # The line is one-way against the direction in which it is drawn.
        if record.one_way < 0:
            edge = replace(edge, start=edge.end, end=edge.start, via=edge.via[::-1])
        if "cost" in numbers:
            case.costs[edge.id] = round(numbers["cost"] * share, 2 if share < 1 else 12)
        case.edges.append(edge)
        case.attributes[edge.id] = record.others
        shares.append((record, share))
    one_way = sum(edge.one_way for edge in case.edges)
    text = (
        f"The lines are {fsum(metres):,.1f} m long in all, with {counted(one_way, 'one-way link')}."
    )
    case.notes.append(Note("Found", text))
    if any(not isinstance(edge.failure_probability, Stated) for edge in case.edges):
        case.notes.append(placeholder_note([GIS_LINE]))
    return shares
