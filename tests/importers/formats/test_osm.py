import json
import sys

import pytest

from tests.importers.layouts import (
    BUFFER,
    FORK,
    FORK_NODES,
    FORK_WAYS,
    degrees,
    elements,
    osm,
    overpass,
    switch,
)


def crossing(tags):
    """Two lines that cross at a shallow angle at node 5, with an end named after each corner."""
    nodes = {1: (-900, 90), 2: (900, -90), 3: (-900, -90), 4: (900, 90), 5: (0, 0, tags)}
    names = ["--terminal=NW=1", "--terminal=SE=2", "--terminal=SW=3", "--terminal=NE=4"]
    return osm(nodes, [[1, 5, 2], [3, 5, 4]]), *names


@pytest.fixture
def pbf(tmp_path):
    osmium = pytest.importorskip("osmium")
    (tmp_path / "fork.osm").write_text(FORK)
    with osmium.SimpleWriter(tmp_path / "fork.pbf") as writer:
        for item in osmium.FileProcessor(tmp_path / "fork.osm"):
            writer.add(item)
    return (tmp_path / "fork.pbf").read_bytes()


def test_a_way_that_joins_mid_way_makes_a_switch_whose_legs_do_not_connect(imported):
    assert imported(FORK).movements("V1") == {"East/West", "North/West"}


def test_lengths_follow_the_track_round_its_bends(imported):
    lengths = {edge.id: edge.length for edge in imported(FORK).network.edges}
    bend = (100**2 + 10**2) ** 0.5 + (200**2 + 190**2) ** 0.5 + 300
    assert lengths == pytest.approx({"V1-West": 500, "East-V1": 500, "North-V1": bend}, abs=0.1)


def test_positions_are_metres_with_north_up_far_from_the_equator(imported):
    nodes = elements(FORK_NODES, FORK_WAYS)
    for node in nodes[2:]:
        node.update(lat=60 + node["lat"], lon=25 + 2 * node["lon"])
    node = imported(json.dumps({"elements": nodes})).network.node
    offset = [a - b for a, b in zip(node["North"].position, node["V1"].position, strict=True)]
    assert offset == pytest.approx([300, 500], abs=0.5)


def test_a_track_keeps_its_bends_and_its_place_on_the_globe(imported):
    network = imported(FORK).network
    line = network.line(network.parts["North-V1"])
    # In this layout a metre is 1 / 111,195 of a degree, from latitude and longitude 0.
    metres = [111_195 * angle for at in line for angle in network.coordinates.degrees(at)]
    assert metres == pytest.approx([300, 500, 300, 200, 100, 10, 0, 0], abs=0.2)


def test_pbf_gives_the_same_network_as_xml(imported, pbf):
    assert imported(pbf).network == imported(FORK).network


def test_overpass_json_with_ways_first_gives_the_same_network_as_xml(imported):
    assert imported(overpass(FORK_NODES, FORK_WAYS)).network == imported(FORK).network


def test_a_node_that_overpass_lists_again_keeps_its_tags(imported):
    listed = elements(FORK_NODES, FORK_WAYS)
    listed.append({"type": "node", "id": 2, "lat": 0, "lon": 0})
    assert "V1" in imported(json.dumps({"elements": listed})).network.node


def test_overpass_geometry_stands_in_for_nodes(imported):
    listed = elements(FORK_NODES, FORK_WAYS)
    places = {node["id"]: {"lat": node["lat"], "lon": node["lon"]} for node in listed[2:]}
    ways = [{**way, "geometry": [places[node] for node in way["nodes"]]} for way in listed[:2]]
    found = imported(json.dumps({"elements": ways}))
    assert found.movements("n2") == {"East/West", "North/West"}
    assert "0 switches, 1 untagged branch" in found.report


def test_the_order_of_the_ways_changes_nothing(imported):
    backwards = [way[::-1] for way in reversed(FORK_WAYS)]
    assert imported(osm(FORK_NODES, backwards)).text == imported(FORK).text


def test_the_attribution_is_kept(imported):
    assert "© OpenStreetMap contributors, ODbL" in " ".join(imported(FORK).case.notes)


def test_a_diamond_allows_only_the_straight_roads(imported):
    found = imported(*crossing({"railway": "railway_crossing"}))
    assert found.movements("n5") == {"NW/SE", "NE/SW"}


def test_a_double_slip_has_two_sides(imported):
    found = imported(*crossing(switch("X", "double_slip")))
    assert "X: {sides: [[NE, SE], [NW, SW]]" in found.text
    assert "1 switch (0 plain, 1 double slip)" in found.report


def test_a_single_slip_has_one_curve_and_says_that_it_is_a_guess(imported):
    found = imported(*crossing(switch("X", "single_slip")))
    assert found.movements("X") - {"NW/SE", "NE/SW"} in ({"NE/NW"}, {"SE/SW"})
    assert len(found.movements("X")) == 3
    assert "Which of its two curves a single slip has (1): X." in found.report
    assert "# single slip; guessed which of its two curves" in found.text


@pytest.mark.parametrize(
    ("tags", "count", "guess"),
    [
        ({"railway": "switch"}, 4, "a plain switch with two legs each way is a double slip (1)"),
        ({}, 2, "an untagged branch with two legs each way is a diamond (1)"),
    ],
)
def test_four_legs_without_a_type_are_a_reported_guess(imported, tags, count, guess):
    found = imported(*crossing(tags))
    assert len(found.movements("n5")) == count
    assert guess in found.report


def test_a_three_way_switch_has_one_toe(imported):
    nodes = {**FORK_NODES, 7: (100, -10), 8: (300, -200), 9: (300, -500)}
    found = imported(osm(nodes, [*FORK_WAYS, [2, 7, 8, 9]]))
    assert found.movements("V1") == {"East/West", "North/West", "South/West"}


def test_a_switch_drawn_too_sharply_still_has_two_movements(imported):
    found = imported(osm(FORK_NODES, [[1, 2, 3], [2, 6]]))
    assert found.movements("V1") == {"East/West", "Northeast/West"}
    assert "The toe of a switch drawn with a turn of over 45 degrees (1): V1." in found.report


def test_a_node_on_the_same_spot_does_not_hide_a_legs_direction(imported):
    found = imported(osm({**FORK_NODES, 7: (0, 0)}, [[1, 7, 2, 3], [2, 4, 5, 6]]))
    assert found.movements("V1") == {"East/West", "North/West"}


def test_overlapping_ways_are_one_track(imported):
    assert imported(osm(FORK_NODES, [*FORK_WAYS, [2, 3]])).network == imported(FORK).network


def test_a_switch_clipped_of_its_toe_leads_out_of_the_area(imported):
    found = imported(osm(FORK_NODES, [[2, 3], [2, 4, 5, 6]]))
    assert found.movements("V1") == {"East/West", "North/West"}
    assert "the map lacks some of their tracks (1): V1." in found.report


def test_two_ways_that_meet_in_a_v_are_a_branch_and_no_through_track(imported):
    found = imported(osm({**FORK_NODES, 2: (0, 0)}, [[2, 3], [2, 4, 5, 6]]))
    assert found.movements("n2") == {"East/West", "North/West"}


def test_a_switch_whose_branch_is_an_absent_node_keeps_three_legs(imported):
    found = imported(osm(FORK_NODES, [[1, 2], [2, 4, 5, 6], [2, 99]]))
    assert len(found.network.node["V1"].passages) == 2
    assert "a node which the file lacks leads outwards (1): V1." in found.report


def test_a_way_is_cut_at_absent_nodes_and_leaves_the_area_there(imported):
    found = imported(osm(FORK_NODES, [[98, 99, 1, 2, 3, 97], FORK_WAYS[1]], (-900, -900, 900, 900)))
    assert found.terminals == {"West", "East", "North"}
    assert "3 nodes which ways name but the file lacks" in found.report


def test_a_line_that_stops_within_the_bounds_is_still_a_line(imported):
    found = imported(osm(FORK_NODES, FORK_WAYS, (-400, -400, 400, 900)))
    assert found.terminals == {"West", "East", "North"}


def test_a_buffer_stop_is_no_terminal_and_never_fails(imported):
    found = imported(osm({**FORK_NODES, 6: (300, 500, BUFFER)}, FORK_WAYS))
    assert (found.terminals, list(found.network.components)) == ({"West", "East"}, ["V1"])


def test_no_train_passes_a_buffer_stop_in_mid_track(imported):
    found = imported(osm({**FORK_NODES, 5: (300, 200, BUFFER)}, FORK_WAYS))
    assert found.terminals == {"West", "East"}
    assert "1 track without a switch" in found.report


def test_a_siding_that_leaves_the_area_is_no_terminal(imported):
    found = imported(osm(FORK_NODES, [[1, 2, 3], [2, 4, 5, 6, {"service": "yard"}]]))
    assert found.terminals == {"West", "East"}
    assert "sidings which leave the area are not needed as terminals (1): end-n6." in found.report


def test_trams_and_their_switches_are_dropped(imported):
    nodes = {**FORK_NODES, 7: (0, 50, switch("T")), 8: (50, 50)}
    found = imported(osm(nodes, [*FORK_WAYS, [7, 8, {"railway": "tram"}]]))
    assert "T" not in found.network.node
    assert "other kinds of railway: 1 tram." in found.report
    assert "crossings on none of the tracks that were read (1): T." in found.report


def test_the_switches_outside_the_box_are_named(imported):
    """V2 is on a way that enters the box, and V3 on one that does not."""
    far = {7: (900, 0, switch("V2")), 8: (1000, 0), 9: (1100, 0, switch("V3"))}
    content = osm({**FORK_NODES, **far}, [[1, 2, 3, 7, 8], FORK_WAYS[1], [8, 9]])
    box = ",".join(str(degrees(metres)) for metres in (-200, -100, 400, 400))
    assert "crossings outside --bbox (2): V2, V3." in imported(content, "--bbox", box).report


def test_another_kind_of_railway_is_read_on_request(imported, refused):
    trams = FORK.replace('v="rail"', 'v="tram"')
    assert refused(trams).endswith("'railway=rail'. For what there is, add --railway tram.")
    assert imported(trams, "--railway", "tram").network == imported(FORK).network


def test_a_deleted_way_is_not_read(imported):
    found = imported(FORK.replace('<way id="2"', '<way action="delete" id="2"'))
    assert found.terminals == {"West", "East"}


def test_repeated_refs_get_the_node_id(imported):
    found = imported(osm({**FORK_NODES, 5: (300, 200, switch("V1"))}, FORK_WAYS))
    assert list(found.network.components) == ["V1-n2", "V1-n5"]
    assert "2 switches and crossings share a name ('V1')" in found.report


def test_the_station_names_the_case(imported):
    station = {"railway": "station", "name": "Äänekoski"}
    assert imported(osm({**FORK_NODES, 9: (0, 30, station)}, FORK_WAYS)).case.name == "Äänekoski"


def test_bbox_cuts_tracks_at_its_border_and_drops_the_rest(imported):
    nodes = {**FORK_NODES, 6: (300, 500, switch("far"))}
    box = ",".join(str(degrees(metres)) for metres in (-200, -100, 400, 400))
    network = imported(osm(nodes, FORK_WAYS), "--bbox", box).network
    assert set(network.node) == {"V1", "West", "East", "North"}
    assert network.edges_at["West"][0].length == pytest.approx(200, abs=0.1)


def test_an_empty_bbox_recalls_the_order_of_its_numbers(refused):
    assert refused(FORK, "--bbox", "60,24,61,25") == (
        "layout: no way within --bbox is tagged 'railway=rail'. The order is WEST,SOUTH,EAST,NORTH."
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FORK.replace('id="2" lat="0.0000000"', 'id="2"'), ":4: 'lat' of <node> is missing."),
        (FORK.replace('"2" lat="0.0000000"', '"2" lat="0,5"'), ":4: 'lat' of <node> is '0,5', not"),
        (FORK.replace('"2" lat="0.0000000"', '"2" lat="95"'), ":4: <node> lies beyond 90 degrees"),
        (FORK.replace('<nd ref="1"/>', "<nd/>"), ":9: <nd> has no 'ref'."),
        (overpass({}, FORK_WAYS), ": the file has railway ways but not their nodes."),
        ('{"elements": [\n{"type": "node", "id": 7, "lat": 0}]}', ":2: element '7' has no 'lon'."),
        ('{"elements": [], "remark": "runtime error: timeout"}', ": Overpass did not finish"),
        ("<osm>\n<remark>runtime error: timeout</remark></osm>", ":2: Overpass did not finish"),
    ],
)
def test_mistake(refused, content, message):
    assert refused(content).startswith(f"layout{message}")


def test_truncated_pbf_is_refused(refused, pbf):
    assert refused(pbf[:-20]).startswith("layout: the PBF data is damaged or cut off")


def test_without_osmium_pbf_says_what_to_install_and_xml_still_works(
    refused, imported, monkeypatch
):
    monkeypatch.setitem(sys.modules, "osmium", None)
    assert "'pbf' extra" in refused(b"\0\0\0\x0d\x0a\x09OSMHeader")
    assert imported(FORK).terminals == {"West", "East", "North"}
