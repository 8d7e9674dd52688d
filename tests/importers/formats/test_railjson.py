import json

import pytest

from tests.importers.layouts import degrees, railjson

FOUR = ["A1", "A2", "B1", "B2"]


def point_switch(**more):
    return railjson("point_switch", ["A", "B1", "B2"], **more)


@pytest.mark.parametrize(
    ("kind", "ports", "movements"),
    [
        ("point_switch", ["A", "B1", "B2"], {"A/B1", "A/B2"}),
        ("crossing", FOUR, {"A1/B1", "A2/B2"}),
        ("single_slip_switch", FOUR, {"A1/B1", "A2/B2", "A1/B2"}),
        ("double_slip_switch", FOUR, {"A1/B1", "A2/B2", "A1/B2", "A2/B1"}),
    ],
)
def test_movements(imported, kind, ports, movements):
    assert imported(json.dumps(railjson(kind, ports))).movements("X") == movements


def test_a_link_joins_two_sections_into_one_edge(imported):
    (edge,) = imported(json.dumps(railjson("link", ["A", "B"]))).network.edges
    assert (edge.start, edge.end, edge.length) == ("A", "B", 200)


def test_an_extended_type_allows_the_connections_of_all_its_groups(imported):
    groups = {"l": [{"src": "P", "dst": "Q"}], "r": [{"src": "R", "dst": "Q"}]}
    types = [{"id": "own", "ports": ["P", "Q", "R"], "groups": groups}]
    content = railjson("own", "PQR", extended_switch_types=types)
    assert imported(json.dumps(content)).movements("X") == {"P/Q", "Q/R"}


def test_a_buffer_stop_makes_a_dead_end(imported):
    stops = [{"id": "stop", "track": "TB2", "position": 100}]
    found = imported(json.dumps(point_switch(buffer_stops=stops)))
    assert (found.terminals, found.movements("X")) == ({"A", "B1"}, {"A/B1", "A/stop"})


def test_where_every_line_has_a_buffer_stop_the_stations_are_the_terminals(imported):
    stops = [{"id": f"s{port}", "track": f"T{port}", "position": 100} for port in ("A", "B1", "B2")]
    found = imported(json.dumps(point_switch(buffer_stops=stops)))
    assert found.objectives == ["A-B1", "A-B2"]
    assert "The terminals are where the lines end, as too few leave the area" in found.report


def test_geometry_gives_positions_and_the_stated_length_holds(imported):
    content = point_switch()
    for section, east in zip(content["track_sections"], (-300, 300, 500), strict=True):
        section["geo"] = {"coordinates": [[0, 0], [degrees(east / 2), 0.001], [degrees(east), 0]]}
    network = imported(json.dumps(content)).network
    assert network.node["B2"].position[0] - network.node["A"].position[0] == pytest.approx(
        800, 1e-3
    )
    assert {edge.length for edge in network.edges} == {100}


@pytest.mark.parametrize("metres", [40, 4000])
def test_plane_coordinates_are_kept(imported, metres):
    content = point_switch()
    ends = [-metres, 0], [metres, 0], [metres, metres]
    for section, end in zip(content["track_sections"], ends, strict=True):
        section["geo"] = {"coordinates": [[0, 0], end]}
    assert imported(json.dumps(content)).network.node["B2"].position == (metres, metres)


@pytest.mark.parametrize(
    "naming", [{"name": "Oulu"}, {"extensions": {"identifier": {"name": "Oulu"}}}]
)
def test_a_station_goes_by_its_name(imported, naming):
    content = point_switch()
    content["operational_points"][0] |= naming
    assert imported(json.dumps(content)).terminals == {"Oulu", "B1", "B2"}


def test_the_station_nearest_to_an_end_names_it(imported):
    content = point_switch()
    content["operational_points"].insert(
        0, {"id": "Mid", "parts": [{"track": "TA", "position": 60}]}
    )
    assert imported(json.dumps(content)).terminals == {"A", "B1", "B2"}


def test_the_tracks_at_one_station_are_one_terminal(imported):
    content = railjson("crossing", FOUR)
    for station in content["operational_points"]:
        station["name"] = station["id"][0]
    assert imported(json.dumps(content)).objectives == ["A-B"]


def extended(**more):
    """The point switch, with a link to one more section beyond B2."""
    content = point_switch(**more)
    content["track_sections"].append({"id": "far", "length": 50})
    ports = {"A": {"track": "TB2", "endpoint": "END"}, "B": {"track": "far", "endpoint": "END"}}
    content["switches"].append({"id": "L", "switch_type": "link", "ports": ports})
    return json.dumps(content)


def test_a_station_names_an_end_beyond_a_link(imported):
    assert imported(extended()).objectives == ["A-B1", "A-B2"]


@pytest.mark.parametrize("position", [0, 30, 100])
def test_no_train_passes_a_buffer_stop_between_two_switches(imported, position):
    found = imported(extended(buffer_stops=[{"id": "stop", "track": "TB2", "position": position}]))
    assert found.objectives == ["A-B1"]


def test_a_port_that_no_group_connects_leads_nowhere(imported):
    types = [{"id": "own", "ports": list("PQR"), "groups": {"only": [{"src": "P", "dst": "Q"}]}}]
    found = imported(json.dumps(railjson("own", "PQR", extended_switch_types=types)))
    assert found.objectives == ["P-Q"]


def test_what_limits_some_trains_is_named(imported):
    content = point_switch(routes=[{"id": "r"}])
    content["track_sections"][0]["loading_gauge_limits"] = [{"category": "G1"}]
    assert "'routes' and 'loading_gauge_limits' may forbid" in imported(json.dumps(content)).report


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("point_switch", "points", ":19: switch 'X' has the type 'points', which is none of"),
        ('"B2": {', '"B3": {', ":19: switch 'X' is a point_switch, and so needs exactly the ports"),
        ('"id": "TA"', '"id": "TC"', ":19: switch 'X' names the track 'TA', which is not in"),
        ('"id": "TB1"', '"id": "TA"', ":5: track section 'TA' is defined twice."),
        ("BEGIN", "START", ":19: switch 'X' has the endpoint 'START', not 'BEGIN' or 'END'."),
        ('"track": "TB1"', '"track": "TA"', ":19: switch 'X' is at the BEGIN of track 'TA', where"),
        ("100.0", '"long"', ":5: track section 'TA' has 'long' as 'length', not a number."),
        ('"switches": [', '"switches": [7, ', ": switch has '7' where an object belongs."),
    ],
)
def test_mistake(refused, old, new, message):
    content = json.dumps(point_switch(), indent=1).replace(old, new)
    assert refused(content).startswith(f"layout{message}")
