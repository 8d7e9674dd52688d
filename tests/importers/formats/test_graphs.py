import pytest
import yaml

from tests.importers.layouts import PATH, chain, gml, graphml

AWKWARD = [
    "NO",
    "010",
    "8",
    "1.10",
    "1.1",
    "12:30",
    "route [north]",
    "it's",
    "#1",
    "a, b",
    "<<",
    "~",
]


def test_ids_come_back_as_the_source_has_them(imported):
    assert set(imported(chain([*AWKWARD, "Ää"])).network.node) == {*AWKWARD, "Ää"}


def test_any_yaml_parser_reads_the_ids_as_text(imported):
    assert set(yaml.safe_load(imported(chain(AWKWARD)).text)["network"]["nodes"]) == set(AWKWARD)


def test_a_label_that_cannot_be_an_id_is_mended(imported):
    found = imported(chain(["a + b", "two\nlines", "x" * 300, "Sa\u0308&amp;&#246;"]))
    assert set(found.network.node) == {"a+ b", "two lines", "x" * 60, "Sä&ö"}


def test_repeated_labels_get_the_node_id(imported):
    found = imported(chain(["Rome", "None", "None", "Oslo"]))
    assert set(found.network.node) == {"Rome", "None-1", "None-2", "Oslo"}


def test_undeclared_parallel_edges_and_loops_are_kept(imported):
    found = imported(gml("abc", [(0, 1), (1, 0), (1, 1), (1, 2)]))
    assert len(found.network.edges) == 4
    assert (
        "3 nodes and 4 edges. - Among the edges, and kept: 1 parallel edge, 1 loop" in found.report
    )


def test_a_node_on_no_edge_is_dropped(imported):
    assert "Dropped: - 1 node on no edge: d." in imported(gml("abcd", [(0, 1), (1, 2)])).report


def test_the_terminals_are_hubs_that_lie_far_apart(imported):
    spokes = [(0, 5), (0, 6), (0, 7), (4, 8), (4, 9), (4, 10)]
    labels = ["left", "p", "q", "r", "right", *"uvwxyz"]
    found = imported(gml(labels, [(0, 1), (1, 2), (2, 3), (3, 4), *spokes]))
    assert found.unfortified() == pytest.approx({"left-right": 0.99**3})


def test_a_route_may_pass_through_a_terminal_of_a_plain_graph(imported):
    found = imported(chain("abcde"), "--terminal=a", "--terminal=c", "--terminal=e")
    assert found.unfortified()["a-e"] == pytest.approx(0.99**2)


def test_where_no_node_matters_the_edges_fail(imported):
    found = imported(chain("abc"), "--terminal=a", "--terminal=b")
    assert found.unfortified() == pytest.approx({"a-b": 0.99})
    assert "Edges can fail too" in found.report


def test_directed_edges_give_objectives_only_along_them(imported):
    assert imported(chain("cba", "directed 1"), "--terminal=a", "--terminal=c").objectives == [
        "c-a"
    ]


def test_hubs_without_a_route_give_way_to_the_ends_of_one(imported):
    found = imported(gml("abcde", [(0, 2), (1, 2), (0, 3), (1, 4)], "directed 1"))
    (objective,) = found.analysis.objectives
    assert found.has_route(*objective.nodes)


def test_gml_may_have_comments_and_credits(imported):
    found = imported('# exported\nCreator "Atlas"\n' + chain("abc", 'label "Ring # 1"'))
    assert (found.case.name, "creator: Atlas" in found.case.notes) == ("Ring # 1", True)


def test_small_drawing_coordinates_keep_their_digits(imported):
    content = chain("abc").replace('"a"', '"a" graphics [ x 24.9401 y 1 ]')
    found = imported(content.replace('"b"', '"b" graphics [ x 24.9402 y 1 ]'))
    assert found.network.node["a"].position == (24.9401, 1)


def test_graphml_degrees_give_lengths_and_unplaced_nodes_are_reported(imported):
    keys = '<key id="x" attr.name="Longitude"/><key id="y" for="node" attr.name="Latitude"/>'
    body = PATH
    for name, latitude in (("a", 60), ("b", 61)):
        data = f'<data key="x">25</data><data key="y">{latitude}</data>'
        body = body.replace(f'<node id="{name}"/>', f'<node id="{name}">{data}</node>')
    found = imported(graphml(body, keys))
    assert [edge.length for edge in found.network.edges] == [111_195, 1]
    assert "Nodes without coordinates (1): c." in found.report


def test_a_graphml_key_has_a_default(imported):
    keys = '<key id="k" for="edge" attr.name="length"><default>2.125</default></key>'
    assert {edge.length for edge in imported(graphml(PATH, keys)).network.edges} == {2.125}


def test_a_graphml_edge_may_override_the_default_direction(imported):
    body = PATH.replace('source="a"', 'directed="false" source="a"')
    edges = imported(graphml(body, default="directed")).network.edges
    assert [edge.one_way for edge in edges] == [False, True]


def test_a_yed_drawing_gives_labels_and_positions_with_north_up(imported):
    shape = '<y:ShapeNode><y:Geometry x="1" y="40"/><y:NodeLabel>Pump</y:NodeLabel></y:ShapeNode>'
    body = PATH.replace('<node id="b"/>', f'<node id="b"><data key="g">{shape}</data></node>')
    assert imported(graphml(body)).network.node["Pump"].position == (1, -40)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gml("ab", [(0, 5)]), ":4: an edge names node '5', which is not declared."),
        (chain("ab").replace("id 1", "id 0"), ":3: node id '0' is used twice."),
        (chain("ab").replace("id 1", ""), ":3: node has no id."),
        (chain("ab").replace("target 1", ""), ":4: an edge lacks an end."),
        (chain("ab").replace("target 1", "target"), ":4: this is not valid GML: 'target' has no"),
        (chain("ab").replace("id 1", "id 1 2"), ":3: this is not valid GML: '2' stands for a key."),
        (chain("ab")[:-10], ":4: 'edge [' is never closed. Was the file cut off?"),
        ('graph [\nlabel "a', ":2: a quotation mark is never closed."),
        ("graph [ " * 200, ":1: lists are nested deeper than the limit of 100."),
        (gml("ab", []), ": the file has no edge"),
        (gml("a", [(0, 0)]), ": no route joins any two nodes"),
        (graphml(PATH.replace('target="c"', 'target="d"')), ":4: an edge names node 'd', which"),
        ("<graphml/>", ":1: this GraphML has no <graph>."),
    ],
)
def test_mistake(refused, content, message):
    assert refused(content).startswith(f"layout{message}")


def test_stated_probabilities_and_capacities_are_kept_and_not_marked(imported):
    content = chain("abc").replace('"b"', '"b" failure_probability 0.3')
    content = content.replace("target 1", "target 1 capacity 5 failure_probability 0.2")
    found = imported(content, "--terminal=a", "--terminal=c")
    assert found.unfortified() == pytest.approx({"a-c": 0.7 * 0.8})
    assert [edge.capacity for edge in found.network.edges] == [5, 1]
    assert "failure_probability: 0.2}\n" in found.text
    assert "Edges can fail too" not in found.report


def test_attributes_that_are_not_used_are_reported(imported):
    content = chain("abc").replace("target 1", 'target 1 speed 80 capacity "high"')
    report = imported(content).report
    assert "The capacity of 1 edge, as it is no number above 0. - The edges' 'speed'." in report


def test_a_length_is_not_written_as_if_it_had_a_thousands_mark(imported):
    content = chain("abc").replace("target 1", "target 1 length 1.125")
    found = imported(content.replace("target 2", "target 2 length 800"))
    assert [edge.length for edge in found.network.edges] == [1.125, 800]


def test_a_mended_name_is_reported(imported):
    assert "(1): 'a + b' to 'a+ b'." in imported(chain(["a + b", "c", "d"])).report


def test_a_terminal_with_a_comma_is_one_id_however_it_is_spaced(imported):
    found = imported(
        chain(["(0,0)", "(0,1)", "(0, 2)"]), "--terminal=(0, 0)", "--terminal=E=(0, 2)"
    )
    assert found.terminals == {"(0,0)", "E"}


def test_an_unknown_terminal_with_a_comma_is_named_whole(refused):
    assert "names '(0, 7)', which is no node" in refused(chain("abc"), "--terminal=(0, 7)")


def test_the_notes_give_the_origin_and_say_what_is_made_up(imported):
    origin, caveat = imported(chain("abc")).case.notes
    assert (origin, "are placeholders" in caveat) == ("Imported from layout (GML).", True)
