"""The railway of an OpenStreetMap extract: which ways are track, and what is left out."""

from collections import Counter
from collections.abc import Collection, Mapping
from itertools import pairwise

import networkx as nx

from fortify.foreign.input_file import InputFile
from fortify.importers import geometry
from fortify.importers.account import Note
from fortify.importers.formats.osm import tags as osm_tags
from fortify.importers.formats.osm.extract import STAGES, OsmExtract, Tags, Way
from fortify.importers.formats.osm.platforms import is_station
from fortify.importers.formats.osm.tags import TRACK_KINDS
from fortify.importers.formats.osm.tracks import TrackBuilder, junction_names, tagged_kind
from fortify.importers.geometry import BoundingBox
from fortify.importers.reduction.raw_network import OUTSIDE_THE_BOX, Point, RawNetwork
from fortify.model.coordinates import Position
from fortify.model.ids import natural_key
from fortify.text.numbers import counted
from fortify.text.phrases import quoted

CREDIT = "© OpenStreetMap contributors, ODbL 1.0, https://www.openstreetmap.org/copyright"
_GAP_METRES = 1000
"""The longest gap of absent nodes that is bridged with straight track."""
_STRAIGHT = 120
"""The least angle, in degrees, between a gap and the track that leads up to it."""
OVERPASS_HINT = "In Overpass, end with '(._;>;); out body;' or 'out geom;'."


def read(
    extract: OsmExtract,
    source: InputFile,
    box: BoundingBox | None,
    railways: Collection[str],
    gauge: int | None,
) -> RawNetwork:
    """Build the raw network of the track of the given `railways` kinds and one gauge."""
    extract.join_shapes()
    kinds = {
        key: kind
        for key in sorted(extract.ways, key=natural_key)
        if (kind := osm_tags.kind_of(extract.ways[key].tags))
        and (box is None or _touches(extract.ways[key], extract, box))
    }
    wanted = {key: extract.ways[key] for key, kind in kinds.items() if kind in railways}
    others = Counter(kind for kind in kinds.values() if kind not in railways)
    if shapeless := [key for key, way in wanted.items() if not way.nodes]:
        raise source.error(f"way {shapeless[0]} has no nodes. {OVERPASS_HINT}")
    ways, notes = osm_tags.of_one_gauge(wanted, extract.positions, str(gauge) if gauge else None)
    if wanted and not ways:
        raise source.error(f"no track has a gauge of {gauge} mm. Leave out --gauge to see those.")
    notes += _close_gaps(extract, ways, kinds)
    # Track that is out of use, or of another gauge, ends the ways that lead on to it.
    closed = [key for key, kind in kinds.items() if kind in STAGES or key in wanted]
    barriers = {node for key in closed if key not in ways for node in extract.ways[key].nodes}
    tracks = TrackBuilder(extract, ways, barriers)
    if not tracks.neighbours:
        raise source.error(_no_track_message(extract, ways, others, box, railways))
    raw = tracks.raw_network()
    raw.title, raw.credits = _station_name(extract, box), [CREDIT]
    # An end's `stop` is the last stop before it, after which a terminal may be named. The names are
    # of use only if the map has at least two different ones.
    stops = {end.stop for end in raw.points.values()} | {raw.title}
    for end in raw.points.values():  # The station itself is no place that a line leads to.
        if (raw.title and raw.title in end.stop) or len(stops - {""}) < 2:
            end.stop = ""
    raw.notes += notes + _omissions(extract, ways, others)
    for node, tags in extract.tags.items():
        if node not in raw.points and (junction := tagged_kind(tags)):
            position = extract.positions.get(node)
            is_outside = box and position and not box.holds(position)
            why = OUTSIDE_THE_BOX if is_outside else "on none of the tracks that were read"
            raw.note_dropped(why, [Point(junction, junction_names(node, tags))])
    return raw


def _touches(way: Way, extract: OsmExtract, box: BoundingBox) -> bool:
    """Whether any part of a way lies in the box."""
    places = [extract.positions[node] for node in way.nodes if node in extract.positions]
    # The first position is repeated, so that a way with only one still gives a segment.
    return any(box.span(*pair) for pair in pairwise([*places[:1], *places]))


def _close_gaps(
    extract: OsmExtract, ways: Mapping[str, Way], tracks: Collection[str]
) -> list[Note]:
    """Place the absent nodes that lie in a row between two others, if the track runs straight on.

    Tracks that turn back into each other meet at a switch beyond the border, and are not joined.
    """
    at = extract.positions
    graph = nx.Graph(pair for key in tracks for pair in pairwise(extract.ways[key].nodes))
    absent = {node for way in ways.values() for node in way.nodes if node not in at}

    def runs_on(node: str, to: str) -> bool:
        """Whether the track that arrives at `node` points roughly towards `to`."""
        ahead = geometry.direction(at[node], at[to])
        legs = [geometry.direction(at[node], at[other]) for other in graph[node] if other in at]
        return not legs or any(geometry.angle_between(ahead, leg) > _STRAIGHT for leg in legs)

    placed: dict[str, Position] = {}
    for gap in nx.connected_components(graph.subgraph(absent)):
        # The rim is the nodes next to the gap. Only a plain chain between two placed ones is
        # closed.
        rim = sorted(nx.node_boundary(graph, gap))
        plain = all(len(graph[node]) == 2 for node in gap) and all(node in at for node in rim)
        if not (plain and len(rim) == 2 and runs_on(*rim) and runs_on(*rim[::-1])):
            continue
        start, end = at[rim[0]], at[rim[1]]
        if 0 < geometry.distance(start, end) <= _GAP_METRES:
            _, *row = nx.dfs_preorder_nodes(graph.subgraph([rim[0], *gap]), rim[0])
            for step, node in enumerate(row, 1):
                placed[node] = geometry.between(start, end, step / (len(row) + 1))
    at.update(placed)
    text = f"That track runs straight through {counted(len(placed), 'node')} which the file lacks."
    return [Note("Guessed", text)] if placed else []


def _tagged(extract: OsmExtract, value: str, box: BoundingBox | None) -> dict[str, Tags]:
    """The nodes in the box that have this `railway` tag."""
    at = extract.positions
    return {
        node: tags
        for node, tags in extract.tags.items()
        if tags.get("railway") == value and (box is None or (node in at and box.holds(at[node])))
    }


def _station_name(extract: OsmExtract, box: BoundingBox | None) -> str:
    """Return the name of the map's railway station, as a node or an area, if it has just one."""
    stations = list(_tagged(extract, "station", box).values()) or [
        way.tags
        for way in extract.ways.values()
        if way.tags.get("railway") == "station" and (box is None or _touches(way, extract, box))
    ]
    names = {tags.get("name", "") for tags in stations if is_station(tags)}
    return names.pop() if len(names) == 1 else ""


def _omissions(extract: OsmExtract, ways: Mapping[str, Way], others: Counter[str]) -> list[Note]:
    """Note what the map holds that was left out or may be incomplete."""
    notes = []
    nodes = {node for way in ways.values() for node in way.nodes}
    if extract.history:
        notes.append(Note("Dropped", "Earlier versions of objects, as this is a history file."))
    if shapes := len(extract.shapes.keys() & ways.keys()):
        text = (
            f"That ways join where they share a position, for lack of node ids "
            f"({counted(shapes, 'way')}). {OVERPASS_HINT}"
        )
        notes.append(Note("Guessed", text))
    if absent := len(nodes - extract.positions.keys()):
        text = f"The track at {counted(absent, 'node')} which ways name but the file lacks."
        notes.append(Note("Dropped", text))
    if kinds := [f"{count} {kind}" for kind, count in sorted(others.items())]:
        notes.append(Note("Dropped", f"Ways of other kinds of railway: {', '.join(kinds)}."))
    on_track = [extract.tags[node] for node in nodes & extract.tags.keys()]
    return notes + osm_tags.tag_notes([way.tags for way in ways.values()], on_track)


def _no_track_message(
    extract: OsmExtract,
    ways: Mapping[str, Way],
    others: Counter[str],
    box: BoundingBox | None,
    railways: Collection[str],
) -> str:
    """Explain why no track was found, and what the user can do about it."""
    if ways or (extract.ways and not extract.positions):
        return f"the file has railway ways but not their nodes. {OVERPASS_HINT}"
    if not extract.any_tagged_way:
        return f"the file has no way with tags. {OVERPASS_HINT}"
    wanted = quoted((f"railway={kind}" for kind in railways), "or")
    in_use = " and in use" if others.keys() & STAGES else ""
    message = f"no way {'within --bbox ' if box else ''}is tagged {wanted}{in_use}."
    if kinds := [kind for kind in TRACK_KINDS if others[kind]]:
        return f"{message} For what there is, add --railway {kinds[0]}."
    return f"{message} The order is WEST,SOUTH,EAST,NORTH." if box else message
