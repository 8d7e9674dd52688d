"""What GraphML and GML share: nodes and edges with free attributes, and no turning rules."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Sized
from typing import NamedTuple

from fortify.importers import geometry
from fortify.importers.source import Source, as_number
from fortify.importers.survey import Kind, Leg, Note, Point, Position, Stated, Survey, Track
from fortify.output.numbers import counted
from fortify.phrases import excerpt, quoted

Attributes = Mapping[str, str]
"""Values by name in lower case."""

_DEGREES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
_CREDITS = ("creator", "author", "source", "copyright", "attribution", "license", "licence")
_UNPLACED = Note("Found", "nodes without coordinates")


class GraphNode(NamedTuple):
    id: str
    attributes: Attributes
    line: int


class GraphEdge(NamedTuple):
    source: str
    target: str
    directed: bool
    attributes: Attributes
    line: int


def survey_of(
    source: Source,
    format_name: str,
    about: Attributes,
    nodes: Sequence[GraphNode],
    edges: Sequence[GraphEdge],
) -> Survey:
    survey = Survey(format_name, railway=False, title=_label(about))
    survey.credits = [f"{key}: {about[key]}" for key in _CREDITS if about.get(key)]
    # OSMnx keeps degrees in x and y, and says so in `crs`.
    axes = [*_DEGREES, *([("x", "y")] if "4326" in about.get("crs", "") else [])]
    survey.geographic = any(_position(node, axes) for node in nodes)
    for node in nodes:
        if not node.id or node.id in survey.points:
            fault = f"id {excerpt(node.id)} is used twice" if node.id else "has no id"
            raise source.error(f"node {fault}.", node.line)
        position = _position(node, axes if survey.geographic else [("x", "y")])
        if survey.geographic and position and not geometry.on_globe(position):
            message = f"node {excerpt(node.id)} {geometry.OFF_GLOBE}"
            raise source.error(message, node.line)
        label = _label(node.attributes)
        names = label, label and f"{label}-{node.id}", node.id
        survey.points[node.id] = Point(
            Kind.NODE, names, position, failure_probability=_probability(node.attributes)
        )
    if any(point.position for point in survey.points.values()):
        for point in survey.points.values():
            point.notes += [] if point.position else [_UNPLACED]
    stated = any("length" in edge.attributes for edge in edges)
    for number, edge in enumerate(edges):
        for end in (edge.source, edge.target):
            if end not in survey.points:
                fault = (
                    f"names node {excerpt(end)}, which is not declared" if end else "lacks an end"
                )
                raise source.error(f"an edge {fault}.", edge.line)
        length = as_number(edge.attributes.get("length")) if stated else _span(edge, survey)
        legs = Leg(edge.source, f"{number} out"), Leg(edge.target, f"{number} in")
        capacity, probability = _capacity(edge.attributes), _probability(edge.attributes)
        survey.tracks.append(
            Track(*legs, length, edge.directed, capacity=capacity, failure_probability=probability)
        )
    placing = {key for pair in (axes if survey.geographic else [("x", "y")]) for key in pair}
    survey.notes += _oddities(edges)
    survey.notes += _attribute_notes("node", nodes, {"id", "label", "name", *placing})
    survey.notes += _attribute_notes("edge", edges, {"source", "target", "length"})
    if survey.geographic and not stated:
        survey.notes.append(Note("Guessed", "Each edge is as long as the great circle, in metres."))
    return survey


def later_graphs(graphs: Sized) -> list[Note]:
    """That all of a file's graphs but the first were dropped, if it has several."""
    later = len(graphs) - 1
    return [Note("Dropped", f"{counted(later, 'graph')} after the first.")] if later else []


def _label(attributes: Attributes) -> str:
    return attributes.get("label") or attributes.get("name", "")


def _position(node: GraphNode, axes: Sequence[tuple[str, str]]) -> Position | None:
    for keys in axes:
        x, y = (as_number(node.attributes.get(key)) for key in keys)
        if x is not None and y is not None:
            return x, y
    return None


def _probability(attributes: Attributes) -> Stated | None:
    number = as_number(attributes.get("failure_probability"))
    return Stated(number) if number is not None and (number == 0 or 1e-99 < number <= 1) else None


def _capacity(attributes: Attributes) -> float | None:
    number = as_number(attributes.get("capacity"))
    return number if number is not None and number > 1e-12 else None


def _attribute_notes(
    noun: str, parts: Sequence[GraphNode] | Sequence[GraphEdge], read: set[str]
) -> list[Note]:
    """Which numbers were taken from the source, and which attributes were not."""
    numbers: dict[str, tuple[Callable[[Attributes], float | None], str]] = {
        "failure_probability": (_probability, "from 0 to 1"),
        **({"capacity": (_capacity, "above 0")} if noun == "edge" else {}),
    }
    notes = []
    for key, (reader, bounds) in numbers.items():
        values = [reader(part.attributes) for part in parts if key in part.attributes]
        if good := len(values) - values.count(None):
            notes.append(Note("Found", f"The {key} of {counted(good, noun)}, which is kept."))
        if bad := values.count(None):
            text = f"The {key} of {counted(bad, noun)}, as it is no number {bounds}."
            notes.append(Note("Dropped", text))
    if unread := {key for part in parts for key in part.attributes} - read - numbers.keys():
        notes.append(Note("Dropped", f"The {noun}s' {quoted(sorted(unread), most=20)}."))
    return notes


def _span(edge: GraphEdge, survey: Survey) -> float | None:
    start, end = survey.points[edge.source].position, survey.points[edge.target].position
    return round(geometry.distance(start, end)) if survey.geographic and start and end else None


def _oddities(edges: Sequence[GraphEdge]) -> list[Note]:
    pairs = Counter(
        (edge.source, edge.target) if edge.directed else frozenset((edge.source, edge.target))
        for edge in edges
    )
    counts = {
        "one-way edge": sum(edge.directed for edge in edges),
        "parallel edge": len(edges) - len(pairs),
        "loop": sum(edge.source == edge.target for edge in edges),
    }
    found = [counted(count, noun) for noun, count in counts.items() if count]
    return [Note("Found", f"Among the edges, and kept: {', '.join(found)}.")] if found else []
