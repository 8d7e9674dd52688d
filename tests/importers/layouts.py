"""Small layouts in each format."""

import json

METRES_PER_DEGREE = 111_195


def degrees(metres):
    return round(metres / METRES_PER_DEGREE, 7)


def elements(nodes, ways):
    """Overpass elements, ways first. A node is (metres east, metres north, tags), on the equator.

    A way is a list of nodes, which may end in its tags.
    """
    found = []
    for number, way in enumerate(ways, 1):
        *members, tags = way if isinstance(way[-1], dict) else [*way, {}]
        tags = {"railway": "rail", **tags}
        found.append({"type": "way", "id": number, "nodes": members, "tags": tags})
    for number, (east, north, *tags) in nodes.items():
        place = {"lon": degrees(east), "lat": degrees(north)}
        found.append({"type": "node", "id": number, **place, "tags": tags[0] if tags else {}})
    return found


def overpass(nodes, ways):
    return json.dumps({"elements": elements(nodes, ways)}, indent=1)


def osm(nodes, ways, bounds=None):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    if bounds:
        corners = 'minlon="{}" minlat="{}" maxlon="{}" maxlat="{}"'.format(*map(degrees, bounds))
        lines.append(f"<bounds {corners}/>")
    for item in sorted(elements(nodes, ways), key=lambda item: (item["type"], item["id"])):
        inner = "".join(f'<nd ref="{node}"/>' for node in item.get("nodes", ()))
        inner += "".join(f'<tag k="{key}" v="{value}"/>' for key, value in item["tags"].items())
        place = f' lat="{item["lat"]:.7f}" lon="{item["lon"]:.7f}"' if "lat" in item else ""
        lines.append(f'<{item["type"]} id="{item["id"]}"{place}>{inner}</{item["type"]}>')
    return "\n".join([*lines, "</osm>"])


def switch(ref, kind=None):
    return {"railway": "switch", "ref": ref, **({"railway:switch": kind} if kind else {})}


BUFFER = {"railway": "buffer_stop"}

# A line from west to east, and a branch that leaves it at V1 and bends to the north.
FORK_NODES = {
    1: (-500, 0),
    2: (0, 0, switch("V1")),
    3: (500, 0),
    4: (100, 10),
    5: (300, 200),
    6: (300, 500),
}
FORK_WAYS = [[1, 2, 3], [2, 4, 5, 6]]
FORK = osm(FORK_NODES, FORK_WAYS)


def railml(*tracks, head=""):
    opening = f'<railml version="2.2" xmlns="http://www.railml.org/schemas/2013">{head}'
    closing = "</tracks></infrastructure></railml>"
    return "\n".join([f"{opening}<infrastructure><tracks>", *tracks, closing])


def track(name, begin, end, *junctions, length=1000):
    return (
        f'<track id="{name}"><trackTopology><trackBegin pos="0">{begin}</trackBegin>'
        f'<trackEnd pos="{length}">{end}</trackEnd>'
        f"<connections>{''.join(junctions)}</connections></trackTopology></track>"
    )


def open_end(name):
    return f'<openEnd id="{name}"/>'


def joined(name):
    """The track end that `branch(name)` refers to."""
    return f'<connection id="{name}-end" ref="{name}-branch"/>'


def branch(name, orientation):
    return f'<connection id="{name}-branch" ref="{name}-end" orientation="{orientation}"/>'


def turnout(name, pos, orientation, more=""):
    return f'<switch id="{name}" pos="{pos}" {more}>{branch(name, orientation)}</switch>'


RAILML_FORK = railml(
    track("main", open_end("West"), open_end("East"), turnout("V1", 400, "outgoing")),
    track("side", joined("V1"), open_end("North"), length=250),
)


def railjson(kind, ports, **more):
    """One switch, X, with a section of 100 m from each port to a station named after the port."""
    return {
        "version": "3.4.12",
        "track_sections": [{"id": f"T{port}", "length": 100.0} for port in ports],
        "switches": [
            {
                "id": "X",
                "switch_type": kind,
                "ports": {port: {"track": f"T{port}", "endpoint": "BEGIN"} for port in ports},
            }
        ],
        "operational_points": [
            {"id": port, "parts": [{"track": f"T{port}", "position": 90}]} for port in ports
        ],
        **more,
    }


def gml(labels, edges, more=""):
    nodes = [f'node [ id {number} label "{label}" ]' for number, label in enumerate(labels)]
    links = [f"edge [ source {start} target {end} ]" for start, end in edges]
    return "\n".join([f"graph [ {more}", *nodes, *links, "]"])


def chain(labels, more=""):
    return gml(labels, [(number, number + 1) for number in range(len(labels) - 1)], more)


def graphml(body, keys="", default="undirected"):
    return (
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}\n'
        f'<graph edgedefault="{default}">\n{body}\n</graph></graphml>'
    )


PATH = """<node id="a"/><node id="b"/><node id="c"/>
<edge source="a" target="b"/><edge source="b" target="c"/>"""


# West, V1, V2, V3, East, with a passing loop from V1 to V3 and a spur at V2.
STATION = {
    1: (-1000, 0),
    2: (-300, 0, switch("V1")),
    3: (0, 0, switch("V2")),
    4: (300, 0, switch("V3")),
    5: (1000, 0),
    6: (-200, 10),
    7: (200, 10),
    8: (150, -15, BUFFER),
}
MAIN, LOOP, SPUR = [1, 2, 3, 4, 5], [2, 6, 7, 4], [3, 8]
WITH_LOOP, WITHOUT_LOOP = 0.99**2, 0.99**3


def station(loop=None, main=None, nodes=None, bounds=None):
    """The station, with these tags on the loop and the main line, and these nodes changed."""
    placed = {key: node for key, node in {**STATION, **(nodes or {})}.items() if node}
    return osm(placed, [[*MAIN, main or {}], [*LOOP, loop or {}], SPUR], bounds)


def appended(text, *elements):
    return text.replace("</osm>", "\n".join([*elements, "</osm>"]))
