"""Building the case of a water or power network from its sources, demands and links."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import dist, fsum
from statistics import fmean
from typing import NamedTuple

from fortify.foreign.input_file import InputFile
from fortify.importers import geometry
from fortify.importers.account import Note
from fortify.importers.imported_case import UNKNOWN_LENGTH, ImportedCase
from fortify.importers.placeholders import TypicalOutages, placeholder_note
from fortify.model.coordinates import Position
from fortify.model.objective import LimitedBy
from fortify.model.parts import Edge, Node
from fortify.text.numbers import counted
from fortify.text.phrases import joined

_LEAST_DEMAND = 1e-30
"""A smaller demand counts as none."""
_LEAST_SPAN = 0.25
"""The least plausible ratio of the distance between a link's ends to its length, as links wind."""
_MOST_SPAN = 2
"""The greatest such ratio. It is above 1 because drawings are rough."""


class UtilityLink(NamedTuple):
    """A pipe, line or device. Without `metres`, its `size` may stand in for its length.

    The `capacity`, `reactance` and `phase_shift` are those of an edge, and None where it has none.
    """

    id: str
    kind: str
    start: str
    end: str
    outages: TypicalOutages
    metres: float | None = None
    one_way: bool = False
    size: float | None = None
    via: tuple[Position, ...] = ()
    capacity: float | None = None
    reactance: float | None = None
    phase_shift: float = 0.0


class GeneratingUnit(NamedTuple):
    """A source at a bus, which can put in up to its `size`, or any amount if that is None."""

    id: str
    bus: str
    size: float | None


@dataclass
class UtilityBuilder:
    """Collects demands, sources and links under the file's own ids, and adds them to a case.

    `physics` names what the case does not compute, such as hydraulics. `feeders` says what counts
    as a source. `demands` has an entry for every node in service, in `unit`. If there are
    generating `units`, they are the sources of the case, in place of the nodes that they feed.
    """

    case: ImportedCase
    physics: str
    feeders: str
    unit: str
    demands: dict[str, float] = field(default_factory=dict)
    sources: set[str] = field(default_factory=set)
    links: list[UtilityLink] = field(default_factory=list)
    positions: dict[str, Position] = field(default_factory=dict)
    negative_demands: dict[str, float] = field(default_factory=dict)
    limited_by: LimitedBy = "routes"
    units: list[GeneratingUnit] = field(default_factory=list)

    def add_demand(self, node: str, demand: float) -> None:
        """Add to a node's demand. A negative one is only noted, as it must not hide a customer."""
        if demand < 0:
            self.negative_demands[node] = self.negative_demands.get(node, 0) + demand
        else:
            self.demands[node] += demand


def build_case(builder: UtilityBuilder, source: InputFile) -> ImportedCase:
    """Add the nodes, edges and a `served` objective to the case. Links fail, and nodes do not."""
    if not builder.links:
        raise source.error("the file has no link in service.")
    linked = {end for link in builder.links for end in (link.start, link.end)}
    if linked.isdisjoint(builder.sources):
        raise source.error(f"no link in service leads from a source, which is {builder.feeders}.")
    demands = _customers(builder, linked)
    case = builder.case
    case.geographic = _is_geographic(builder)
    case.notes.insert(0, _census(builder))
    if builder.limited_by == "routes":
        case.caveats = [
            f"This is connectivity, not {builder.physics}: a customer is served if any route leads "
            "to it from a source, however little that route or source can carry."
        ]
    ids = {key: case.new_id(key) for key in builder.demands}
    case.nodes = [Node(name, position=builder.positions.get(key)) for key, name in ids.items()]
    case.edges = [
        Edge(
            case.new_id(link.id),
            ids[link.start],
            ids[link.end],
            link.one_way,
            failure_probability=probability,
            length=round(link.metres or UNKNOWN_LENGTH, 2),
            via=_bends(link, builder.positions, case.geographic),
            capacity=link.capacity or 1.0,
            rated_at_one=link.capacity == 1,
            reactance=link.reactance,
            phase_shift=link.phase_shift,
        )
        for link, probability in zip(builder.links, _placeholders(builder.links), strict=True)
    ]
    case.notes.append(placeholder_note(link.outages for link in builder.links))
    used = [key for key in ids if key in builder.sources and (key in linked or key in demands)]
    # Generating units, if there are any, are the sources in place of the buses that they feed.
    sources = _add_units(builder, ids, set(used)) or [ids[key] for key in used]
    case.add_served(
        {ids[key]: demands[key] for key in demands}, sources, builder.limited_by, builder.unit
    )
    return case


def _add_units(builder: UtilityBuilder, ids: Mapping[str, str], used: Collection[str]) -> list[str]:
    """Add a node for each unit at a `used` bus, with an edge to that bus. Return their ids."""
    case, added = builder.case, []
    for unit in builder.units:
        if unit.bus in used:
            name, position = case.new_id(unit.id), builder.positions.get(unit.bus)
            case.nodes.append(Node(name, capacity=unit.size, position=position))
            feed = case.new_id(f"{name} feed")
            case.edges.append(Edge(feed, name, ids[unit.bus], True, length=UNKNOWN_LENGTH))
            added.append(name)
    return added


def _customers(builder: UtilityBuilder, linked: Collection[str]) -> dict[str, float]:
    """Return the positive demands. If there are none, each node on a link gets a demand of 1."""
    negative = [key for key in builder.demands if key in builder.negative_demands]
    what = (
        "Negative demands, which are not subtracted from a customer, and make no source unless "
        "added to from_any"
    )
    builder.case.add_listing("Dropped", what, negative)
    if demands := {key: d for key, d in builder.demands.items() if d > _LEAST_DEMAND}:
        return demands
    text = "No node has a positive demand, so each counts as 1. Give the real demands in the case."
    builder.case.notes.append(Note("Warning", text))
    return {key: 1.0 for key in builder.demands if key in linked}


def _census(builder: UtilityBuilder) -> Note:
    """Count the nodes, the links of each kind and the demand for the account."""
    links = builder.links
    kinds = [counted(count, kind) for kind, count in Counter(one.kind for one in links).items()]
    parallel = len(links) - len({frozenset((link.start, link.end)) for link in links})
    counts = {"one-way": sum(link.one_way for link in links), "parallel to another": parallel}
    odd = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
    total = fsum(builder.demands.values())
    return Note(
        "Found",
        f"{counted(len(builder.demands), 'node')} and {counted(len(links), 'link')} in service "
        f"({joined(kinds)}){odd}. The demand is {total:,.8g} {builder.unit}. "
        f"A source is {builder.feeders}.",
    )


def _placeholders(links: Sequence[UtilityLink]) -> list[float]:
    """Return the placeholder failure probability of each link, by its kind and length.

    Where a size stands in for the length, a link of the mean size has the usual length of its kind.
    """
    sizes: dict[TypicalOutages, list[float]] = defaultdict(list)
    for link in links:
        if link.size:
            sizes[link.outages].append(link.size)
    mean_size = {outages: fmean(own) for outages, own in sizes.items()}
    probabilities = []
    for link in links:
        metres = link.metres or None
        if link.size:
            metres = link.outages.usual_metres * link.size / mean_size[link.outages]
        probabilities.append(link.outages.unavailability(metres))
    return probabilities


def _bends(link: UtilityLink, at: Mapping[str, Position], geographic: bool) -> tuple[Position, ...]:
    """Return a link's bends from its start to its end, whichever way the file lists them."""
    via = [position for position in link.via if not geographic or geometry.on_globe(position)]
    if not (via and link.start in at and link.end in at):
        return ()
    start, end = at[link.start], at[link.end]
    return tuple(min(via, via[::-1], key=lambda way: dist(start, way[0]) + dist(way[-1], end)))


def _is_geographic(builder: UtilityBuilder) -> bool:
    """Whether the positions are longitudes and latitudes.

    They are if the file says so, or if the links would then be about as long as the file states.
    """
    at = builder.positions
    if not (at and all(map(geometry.on_globe, at.values()))):
        return False
    if builder.case.geographic:
        return True
    placed = [link for link in builder.links if link.metres and link.start in at and link.end in at]
    spanned = fsum(geometry.distance(at[link.start], at[link.end]) for link in placed)
    stated = fsum(link.metres or 0 for link in placed)
    fits = _LEAST_SPAN * stated < spanned < _MOST_SPAN * stated
    if fits:
        text = "The coordinates are longitude and latitude, as that fits the lengths."
        builder.case.notes.append(Note("Guessed", text))
    return fits
