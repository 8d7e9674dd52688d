"""What yEd, igraph, OSMnx and the formats' rarer parts say of a path from a over b to c."""

import pytest

from tests.importers.layouts import PATH, chain, graphml

BOTH, FORTH, BACK = (True, True), (True, False), (False, True)
ENDS = "--terminal=a", "--terminal=b", "--terminal=c"


@pytest.fixture
def ways(imported):
    """Whether there is a route from a to b, and from b to a."""

    def run(content):
        found = imported(content, *ENDS)
        return found.has_route("a", "b"), found.has_route("b", "a")

    return run


def first_edge(inside, default):
    return graphml(PATH.replace('target="b"/>', f'target="b">{inside}</edge>'), default=default)


def placed(crs, names, *positions):
    body = f'<data key="crs">{crs}</data>{PATH}'
    for node, position in zip("abc", positions, strict=False):
        data = "".join(f'<data key="{k}">{v}</data>' for k, v in zip(names, position, strict=True))
        body = body.replace(f'<node id="{node}"/>', f'<node id="{node}">{data}</node>')
    return graphml(body)


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("none", "none", BOTH),
        ("standard", "delta", BOTH),
        ("none", "standard", FORTH),
        ("standard", "none", BACK),
    ],
)
def test_yed_arrows_give_the_direction(ways, source, target, expected):
    arrows = f'<y:PolyLineEdge><y:Arrows source="{source}" target="{target}"/></y:PolyLineEdge>'
    assert ways(first_edge(f'<data key="e">{arrows}</data>', "directed")) == expected


@pytest.mark.parametrize(
    ("graph", "edge", "expected"),
    [
        ("", "directed 1", FORTH),
        ("directed 1", "directed 0", BOTH),
        ('directed "true"', "", FORTH),
        ("", 'oneway "yes"', FORTH),
        ("", "one_way -1", BACK),
        ("", 'oneway "True" from 1 to 0', BACK),
        ("directed 1", 'oneway "False"', BOTH),
        ("directed 1", 'graphics [ arrow "first" ]', BACK),
        ("directed 1", 'graphics [ sourceArrow "standard" targetArrow "standard" ]', BOTH),
        ("directed 1", 'graphics [ fill "#000000" ]', FORTH),
    ],
)
def test_a_gml_edge_has_its_own_direction(ways, graph, edge, expected):
    assert ways(chain("abc", graph).replace("target 1", f"target 1 {edge}")) == expected


def test_yed_leaves_out_of_gml_the_arrows_that_it_does_not_draw(ways):
    content = chain("abc", "directed 1").replace("target 1", 'target 1 graphics [ fill "#000" ]')
    assert ways(f'Creator "yFiles"\n{content}') == BOTH


def test_a_yed_drawing_in_gml_gives_labels_and_positions_with_north_up(imported):
    drawn = 'graphics [ x 1 y 40 ] LabelGraphics [ text "Pump" ]'
    content = 'Creator "yFiles"\n' + chain("abc").replace('label "b"', drawn)
    assert imported(content).network.node["Pump"].position == (1, -40)


def test_a_nested_graph_takes_the_default_around_it(ways):
    assert ways(graphml(f'<node id="g"><graph>{PATH}</graph></node>', default="directed")) == FORTH


def test_a_hyperedge_joins_its_endpoints_and_does_not_fail(imported):
    ends = "".join(f'<endpoint node="{node}"/>' for node in "cde")
    body = f'{PATH}<node id="d"/><node id="e"/><hyperedge>{ends}</hyperedge>'
    found = imported(graphml(body), "--terminal=a", "--terminal=e")
    assert found.unfortified() == pytest.approx({"a-e": 0.99**2})


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (graphml(PATH.replace('"b"/>', '"b"><port name="n"/></node>', 1)), "1 port: a route may"),
        (graphml(PATH.replace('"b"/>', '"b"><graph/></node>', 1)), "nodes inside it: 'b'."),
        (first_edge('<data key="closed">1</data>', "undirected"), "'closed': routes pass whatever"),
        (
            first_edge('<data key="oneway">reversible</data>', "undirected"),
            "neither true nor false",
        ),
    ],
)
def test_what_is_not_honoured_is_named(imported, content, named):
    assert named in imported(content).report


@pytest.mark.parametrize("key", ["failureprobability", "Failure Probability", "failure_pr"])
def test_a_mangled_name_is_read(imported, key):
    body = PATH.replace('<node id="b"/>', '<node id="b"><data key="p">0.2</data></node>')
    found = imported(graphml(body, f'<key id="p" for="node" attr.name="{key}"/>'), *ENDS[::2])
    assert found.unfortified() == pytest.approx({"a-c": 0.8})


def test_a_name_goes_before_a_label_that_is_a_number(imported):
    assert "Oulu" in imported(chain("012").replace('"1"', '"1" name "Oulu"')).network.node


@pytest.mark.parametrize(
    ("crs", "names"),
    [
        ('PROJCRS["UTM 35N",BASEGEOGCRS["WGS 84",ID["EPSG",4326]]]', "xy"),
        ("+proj=utm +zone=35 +datum=WGS84", "xy"),
        ("epsg:4647", "xy"),
        ("", ("lon", "lat")),
    ],
)
def test_projected_coordinates_are_kept(imported, crs, names):
    found = imported(placed(crs, names, (385000, 6672000), (385100, 6672000)))
    assert found.network.node["b"].position == (385100, 6672000)


@pytest.mark.parametrize("crs", ["EPSG:4258", "+proj=longlat +datum=WGS84", 'GEOGCS["NAD83"]'])
def test_a_geographic_system_makes_x_and_y_degrees(imported, crs):
    assert imported(placed(crs, "xy", (25, 60), (25, 61))).network.edges[0].length == 111_195


def test_one_node_off_the_globe_is_a_mistake(refused):
    content = placed("", ("lon", "lat"), (25, 60), (25, 61), (25, 620))
    assert "node 'c' lies beyond 90 degrees" in refused(content)
