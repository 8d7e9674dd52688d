"""Which ends are lines, which are platforms, and that no terminal bypasses a switch."""

import pytest

from tests.importers.layouts import (
    BUFFER,
    LOOP,
    MAIN,
    SPUR,
    STATION,
    WITH_LOOP,
    WITHOUT_LOOP,
    gml,
    joined,
    open_end,
    osm,
    railml,
    station,
    switch,
    track,
    turnout,
)

WIDE = (-5000, -5000, 5000, 5000)
BEBY, LINE = ("Aby", "Beby 1", "Beby 2"), {"ref": "12"}
THROUGH = pytest.approx({"East-West": WITH_LOOP})


@pytest.mark.parametrize("bounds", [None, WIDE, (-100, -100, 100, 100)])
def test_a_stub_within_the_station_is_no_part_of_the_line(imported, bounds):
    found = imported(station(nodes={8: (150, -15)}, bounds=bounds))
    assert found.unfortified() == THROUGH
    assert "of the line is a dead end (1): end-n8." in found.report


def test_a_stub_is_found_far_from_the_end_of_the_line(imported):
    nodes = {**STATION, 8: (150, -15), 9: (3000, 0, switch("V4")), 10: (4000, 0)}
    found = imported(osm({**nodes, 11: (3200, 15, BUFFER)}, [[*MAIN, 9, 10], LOOP, SPUR, [9, 11]]))
    assert found.terminals == {"West", "East"}


def test_a_stub_that_runs_past_the_last_switch_is_a_terminal_of_its_own(imported):
    found = imported(station(nodes={8: (450, -15)}))
    assert found.unfortified() == pytest.approx({"East-West": WITH_LOOP, "East-2-West": 0.99**2})
    assert found.movements("V3") == {"East/V1", "East/V2"}


@pytest.mark.parametrize("east", [150, 450])
def test_in_a_network_between_buffer_stops_a_stub_is_no_part_of_the_line(imported, east):
    nodes = {1: (-1000, 0, BUFFER), 5: (1000, 0, BUFFER), 8: (east, -15, BUFFER)}
    assert imported(station(nodes=nodes)).terminals == {"West", "East", "East-2"}


def test_without_positions_lengths_tell_a_stub_from_a_second_track(imported):
    switches = turnout("V1", 300, "outgoing"), turnout("V2", 400, "outgoing")
    main = track("main", open_end("a"), open_end("b"), *switches, turnout("V3", 700, "incoming"))
    loop = track("loop", joined("V1"), joined("V3"), length=410)
    found = imported(railml(main, loop, track("stub", joined("V2"), open_end("c"), length=150)))
    assert found.terminals == {"a", "b", "c"}


def to_beby(metres, *switches):
    """The station between Aby and Beby. The track from V2 is also said to lead to Beby."""
    ends = (f'<openEnd id="o{n}" name="{name}"/>' for n, name in enumerate(BEBY))
    on_main = turnout("V1", 300, "outgoing"), turnout("V2", 400, "outgoing")
    return (
        track("main", next(ends), next(ends), *on_main, turnout("V3", 700, "incoming")),
        track("loop", joined("V1"), joined("V3"), length=410),
        track("spur", joined("V2"), next(ends), *switches, length=metres),
    )


def test_a_short_spur_bypasses_no_switch_though_it_is_named_after_the_same_place(imported):
    assert imported(railml(*to_beby(150))).unfortified()["Aby-Beby"] == pytest.approx(WITH_LOOP)


@pytest.mark.parametrize(
    "names", [("to Beby", "from Beby"), ("Beby 1a", "Beby.2"), ("Beby Gl. 1", "Beby Up Main")]
)
def test_the_tracks_to_a_place_may_be_told_apart_in_many_ways(imported, names):
    layout = railml(*to_beby(600)).replace("Beby 1", names[0]).replace("Beby 2", names[1])
    assert imported(layout).terminals == {"Aby", "Beby"}


def test_a_short_spur_with_a_switch_of_its_own_bypasses_no_switch(imported):
    yard = track("yard", joined("Y"), '<bufferStop id="b"/>', length=60)
    found = imported(railml(*to_beby(150, turnout("Y", 50, "outgoing")), yard))
    assert found.unfortified()["Aby-Beby"] == pytest.approx(WITH_LOOP)


def test_a_second_track_that_runs_past_the_last_switch_leads_to_the_same_place(imported):
    found = imported(railml(*to_beby(600)))
    assert found.unfortified() == pytest.approx({"Aby-Beby": 0.99 * (1 - 0.01**2)})


@pytest.mark.parametrize("east", [290, 350])
@pytest.mark.parametrize("spur", [[*SPUR, 99], [*SPUR, LINE]], ids=["cut", "with a ref"])
def test_a_stub_that_ends_beside_the_last_switch_is_no_second_track(imported, east, spur):
    found = imported(osm({**STATION, 8: (east, -25)}, [[*MAIN, LINE], LOOP, spur]))
    assert max(found.unfortified().values()) == pytest.approx(WITH_LOOP)


@pytest.mark.parametrize("loop", [[[2, 6, 99], [99, 7, 4]], [[2, 98, 99], [7, 99], [7, 4]]])
def test_track_goes_on_over_a_gap_between_two_ways(imported, loop):
    assert imported(osm(STATION, [MAIN, *loop, SPUR])).unfortified() == THROUGH


def test_tracks_that_meet_beyond_the_border_are_not_joined(imported):
    found = imported(osm({**STATION, 8: (900, -5)}, [[*MAIN, 99], LOOP, [*SPUR, 99]]))
    assert found.unfortified() == pytest.approx({"East-West": 0.99 * (1 - 0.01**2)})


@pytest.mark.parametrize(
    ("tags", "expected"),
    [({}, {"East-West": 0.99, "East-2-West-2": 0.99}), (LINE, {"East-West": 1 - 0.01**2})],
)
def test_each_of_two_tracks_that_never_meet_is_protected(imported, tags, expected):
    nodes = {1: (-900, 0), 2: (0, 0, switch("A")), 9: (900, 0), 3: (200, -20, BUFFER)}
    nodes |= {4: (-900, 5), 5: (0, 5, switch("B")), 6: (900, 5), 7: (200, 25, BUFFER)}
    ways = [[1, 2, 9, tags], [4, 5, 6, tags], [2, 3, SIDING], [5, 7, SIDING]]
    assert imported(osm(nodes, ways)).unfortified() == pytest.approx(expected)


def stop(east, north, name, kind="station"):
    return east, north, {"railway": kind, "name": name}


@pytest.mark.parametrize(
    ("stops", "terminals"),
    [
        ({20: stop(-800, 0, "Aby", "halt"), 21: stop(0, 30, "Beby")}, {"Aby", "East"}),
        ({21: stop(-950, 30, "Aby"), 22: stop(950, 30, "Ceby")}, {"Aby", "Ceby"}),
        ({20: stop(-800, 0, "Beby 1", "stop"), 21: stop(0, 30, "Beby")}, {"West", "East"}),
        ({20: stop(-800, 0, "Beby", "stop")}, {"West", "East"}),
    ],
)
def test_a_line_is_named_after_another_stop_that_it_leads_to(imported, stops, terminals):
    nodes = {**STATION, 20: (-800, 0), **stops}
    assert imported(osm(nodes, [[1, 20, *MAIN[1:]], LOOP, SPUR])).terminals == terminals


def test_a_separate_track_alongside_is_no_way_round_the_station(imported):
    nodes = {**STATION, 20: (-1000, -20), 21: (1000, -20)}
    assert imported(osm(nodes, [MAIN, LOOP, SPUR, [20, 21]])).unfortified() == THROUGH


def test_a_way_goes_on_over_a_gap_in_its_middle(imported):
    found = imported(station(nodes={6: None}))
    assert found.unfortified() == THROUGH
    assert "runs straight through 1 node" in found.report


def test_the_ends_at_an_absent_junction_bypass_no_switch(imported):
    found = imported(station(nodes={3: None, 8: (150, -15, BUFFER)}))
    assert found.unfortified()["East-West"] == pytest.approx(WITH_LOOP)


def test_a_fragment_at_the_border_of_the_header_does_not_take_the_objectives(imported):
    nodes = {20: (4000, 1500, BUFFER), 21: (4500, 1500, switch("X")), 22: (5500, 1500)}
    nodes |= {23: (4000, 1520, BUFFER)}
    found = imported(osm(STATION | nodes, [MAIN, LOOP, SPUR, [20, 21, 22], [23, 21]], WIDE))
    assert found.unfortified() == THROUGH
    assert "Components that no objective depends on (1): X." in found.report
    assert "WARNING" not in found.text


def test_a_fragment_with_a_through_line_does_not_hide_a_station_between_buffer_stops(imported):
    nodes = {1: (-1000, 0, BUFFER), 5: (1000, 0, BUFFER), 20: (0, 3000), 22: (0, 4000)}
    nodes |= {21: (0, 3500, switch("X")), 23: (20, 3800, BUFFER)}
    ways = [MAIN, LOOP, [*SPUR, {"service": "spur"}], [20, 21, 22], [21, 23, {"service": "spur"}]]
    assert imported(osm(STATION | nodes, ways)).unfortified()["East-West"] == pytest.approx(
        WITH_LOOP
    )


def terminus(end=None, side=None, stop=None, more=(), bounds=None):
    """Three tracks, of which the first is behind one switch and the others are behind two."""
    nodes = {1: (-1000, 0), 2: (-400, 0, switch("V1")), 3: (-300, 0, switch("V2"))}
    for number, north in ((4, 0), (5, 20), (6, -20)):
        nodes |= {number: (0, north, end or {}), number + 3: (-40, north, stop or {})}
    nodes |= {10: (-150, 16), 11: (0, 16), 12: (-150, -16), 13: (0, -16)}
    nodes |= {14: (-200, 20), 15: (-200, -20)}
    ways = [[1, 2, 3, 7, 4], [2, 14, 8, 5, side or {}], [3, 15, 9, 6, side or {}], *more]
    return osm(nodes, ways, bounds)


SIDING, PLATFORM = {"service": "siding"}, {"railway": "platform"}
BARE_PLATFORM = {"railway": "", "public_transport": "platform"}


@pytest.mark.parametrize(
    "layout",
    [
        terminus(BUFFER, {**SIDING, "railway:track_ref": "1"}),
        terminus(BUFFER, SIDING, {"public_transport": "stop_position"}),
        terminus(BUFFER, SIDING, more=[[10, 11, PLATFORM], [12, 13, PLATFORM]]),
        terminus(BUFFER, {**SIDING, "local_ref": "1"}),
        terminus(BUFFER, {**SIDING, "ref": "2a"}),
        terminus(BUFFER, SIDING, more=[[10, 11, BARE_PLATFORM], [12, 13, BARE_PLATFORM]]),
        terminus(stop={"railway": "stop"}),
        terminus(bounds=WIDE),
    ],
    ids=[
        "numbers",
        "stops",
        "platforms",
        "local_ref",
        "ref",
        "public_transport",
        "stops and no buffers",
        "a header and no buffers",
    ],
)
def test_each_track_of_a_terminus_gets_an_objective(imported, layout):
    assert sorted(imported(layout).unfortified().values()) == pytest.approx([0.9801, 0.9801, 0.99])


def test_a_cap_on_the_platforms_is_a_warning(imported, monkeypatch):
    monkeypatch.setattr("fortify.importers.reduction.objectives.MOST_PLATFORMS", 2)
    found = imported(terminus(BUFFER), warns="dead ends past 2 have no objective (1): end-n6.")
    assert found.objectives == ["end-n4", "end-n5"]


def test_a_plain_siding_of_a_terminus_gets_none(imported):
    assert imported(terminus(BUFFER, SIDING)).objectives == ["end-n4"]


def test_a_bay_platform_of_a_through_station_gets_an_objective(imported):
    nodes = {**STATION, 9: (100, -10, {"railway": "stop"})}
    found = imported(osm(nodes, [MAIN, [3, 9, 8, SIDING]]))
    assert found.unfortified() == pytest.approx({"East-West": WITHOUT_LOOP, "end-n8": 0.99**2})


def test_objectives_that_miss_most_switches_are_a_warning_that_stays_with_the_case(imported):
    yard = {20 + n: (200 + 50 * n, -20 - 5 * n, switch(f"Y{n}")) for n in range(5)}
    stops = {30 + n: (700, -20 - 5 * n, BUFFER) for n in range(6)}
    ways = [[3, *yard, 35], *([20 + n, 30 + n] for n in range(5))]
    layout = osm(STATION | yard | stops, [MAIN, LOOP, *([*w, {"service": "yard"}] for w in ways)])
    found = imported(layout, warns="depend on only 3 of the 8 components")
    assert "--terminal" in found.case.notes[-1]


def test_a_branch_of_a_plain_graph_is_on_no_route(imported):
    edges = [(0, 1), (1, 2), (1, 3), (3, 4), (4, 5)]
    imported(gml("abcdef", edges), "--terminal=a", "--terminal=c", warns="only 1 of the 4")
