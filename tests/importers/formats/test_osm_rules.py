"""What OpenStreetMap says about where trains may go."""

import pytest

from tests.importers.layouts import (
    LOOP,
    MAIN,
    SPUR,
    STATION,
    WITH_LOOP,
    WITHOUT_LOOP,
    appended,
    osm,
    station,
    switch,
)


def through(reliability):
    return pytest.approx({"East-West": reliability})


@pytest.mark.parametrize(
    "tags",
    [
        {"disused": "yes"},
        {"abandoned": "yes"},
        {"construction": "rail"},
        {"razed:railway": "rail"},
        {"railway": "proposed"},
    ],
    ids=str,
)
def test_track_that_is_not_in_use_is_dropped_and_named(imported, tags):
    found = imported(station(tags))
    assert found.unfortified() == through(WITHOUT_LOOP)
    assert "Ways of other kinds of railway: 1 " in found.report


@pytest.mark.parametrize("tags", [{"disused": "no"}, {"abandoned:railway": "tram"}], ids=str)
def test_track_with_a_past_is_still_in_use(imported, tags):
    assert imported(station(tags)).unfortified() == through(WITH_LOOP)


def test_a_line_does_not_go_on_over_disused_track(imported):
    ways = [MAIN, LOOP, SPUR, [5, 9, {"disused": "yes"}]]
    assert imported(osm({**STATION, 9: (2000, 0)}, ways)).terminals == {"West"}


@pytest.mark.parametrize(
    ("main", "loop", "reliability"),
    [
        ("1435", "1000", WITHOUT_LOOP),
        ("1435", "1000;1435", WITH_LOOP),
        ("1435;1000", "1000", WITH_LOOP),
        ("1524", "1520", WITH_LOOP),
        ("standard", "1435", WITH_LOOP),
    ],
)
def test_trains_keep_to_one_gauge(imported, main, loop, reliability):
    found = imported(station({"gauge": loop}, {"gauge": main}))
    assert found.unfortified() == through(reliability)
    assert ("another gauge: 1 way of 1000" in found.report) == (reliability == WITHOUT_LOOP)


def test_gauge_chooses_on_mixed_track(imported, refused):
    mixed = station({"gauge": "1000"}, {"gauge": "1435;1000"})
    assert imported(mixed, "--gauge=1435").unfortified() == through(WITHOUT_LOOP)
    assert "no track has a gauge of 760" in refused(
        osm(STATION, [[*MAIN, {"gauge": "1435"}]]), "--gauge=760"
    )


@pytest.mark.parametrize(
    ("tags", "eastwards", "westwards"),
    [
        ({"oneway": "yes"}, WITH_LOOP, WITHOUT_LOOP),
        ({"oneway": "-1"}, WITHOUT_LOOP, WITH_LOOP),
        (
            {"railway:preferred_direction": "backward", "railway:bidirectional": "no"},
            WITHOUT_LOOP,
            WITH_LOOP,
        ),
    ],
)
def test_a_one_way_loop_serves_one_direction(imported, tags, eastwards, westwards):
    expected = {"West-East": eastwards, "East-West": westwards}
    assert imported(station(tags)).unfortified() == pytest.approx(expected)


def test_one_way_stretches_that_oppose_each_other_block_the_track(imported):
    ways = [MAIN, SPUR, [2, 6, {"oneway": "yes"}], [6, 7], [4, 7, {"oneway": "yes"}]]
    expected = {"West-East": WITHOUT_LOOP, "East-West": WITHOUT_LOOP}
    assert imported(osm(STATION, ways)).unfortified() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("tags", "named"),
    [
        ({"oneway": "reversible"}, "oneway=reversible (1 way)"),
        ({"access": "no"}, "access=no (1 way)"),
        ({"oneway:conditional": "yes @ (Su)"}, "oneway:conditional (1 way)"),
        ({"tracks": "2"}, "tracks (1 way)"),
        ({"railway:preferred_direction": "forward"}, "railway:preferred_direction of 1 way"),
    ],
)
def test_a_tag_that_is_not_honoured_is_named(imported, tags, named):
    found = imported(station(tags))
    assert found.unfortified() == through(WITH_LOOP)
    assert named in found.report


def restriction(rule, start, via, end, key="restriction", more=""):
    members = (("way", start, "from"), (*via, "via"), ("way", end, "to"))
    inner = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*m) for m in members)
    tags = f'<tag k="type" v="restriction"/><tag k="{key}" v="{rule}"/>{more}'
    return f'<relation id="77">{inner}{tags}</relation>'


@pytest.mark.parametrize(
    ("relation", "curve"),
    [
        (restriction("only_straight_on", 1, ("node", 5), 2), "SE/SW"),
        (restriction("no_right_turn", 3, ("node", 5), 2), "NE/NW"),
    ],
)
def test_a_restriction_tells_the_side_of_a_single_slip(imported, relation, curve):
    nodes = {1: (-900, 90), 2: (900, -90), 3: (-900, -90), 4: (900, 90)}
    layout = osm({**nodes, 5: (0, 0, switch("X", "single_slip"))}, [[1, 5], [5, 2], [3, 5], [5, 4]])
    names = "--terminal=NW=1", "--terminal=SE=2", "--terminal=SW=3", "--terminal=NE=4"
    found = imported(appended(layout, relation), *names)
    assert found.movements("X") == {"NW/SE", "NE/SW", curve}
    assert "Which of its two curves" not in found.report


SPLIT = osm(STATION, [[1, 2], [2, 3, 4], [4, 5], [2, 6], [6, 7], [7, 4], SPUR])


@pytest.mark.parametrize(
    "relation",
    [
        restriction("no_left_turn", 1, ("node", 2), 4),
        restriction("only_straight_on", 1, ("node", 2), 2, "restriction:train"),
        restriction("no_straight_on", 4, ("node", 6), 5),
        restriction("no_straight_on", 4, ("way", 5), 6),
        restriction("only_straight_on", 1, ("way", 2), 3),
    ],
)
def test_a_restriction_closes_the_loop(imported, relation):
    found = imported(appended(SPLIT, relation))
    assert found.unfortified() == through(WITHOUT_LOOP)
    assert "closed both ways (1 relation)" in found.report


def test_a_restriction_that_excepts_trains_closes_nothing(imported):
    relation = restriction("no_left_turn", 1, ("node", 2), 4, more='<tag k="except" v="train"/>')
    assert imported(appended(SPLIT, relation)).unfortified() == through(WITH_LOOP)


def test_a_restriction_that_turning_rules_cannot_say_is_a_warning(imported):
    """The loop and the main line merge at V3, and only trains from the loop may not fork at V4."""
    nodes = {**STATION, 9: (500, 0, switch("V4")), 10: (900, 300)}
    layout = osm(nodes, [[1, 2, 3, 4], LOOP, [4, 9], [9, 5], [9, 10]])
    relation = restriction("no_left_turn", 2, ("way", 3), 5)
    imported(appended(layout, relation), warns="not honoured (relation 77)")


def test_a_conditional_restriction_is_a_warning(imported):
    relation = restriction("no_left_turn @ (Su)", 1, ("node", 2), 4, "restriction:conditional")
    imported(appended(SPLIT, relation), warns="not honoured (relation 77)")


@pytest.mark.parametrize(("key", "value"), [("operational_status", "closed"), ("gauge", "metre")])
def test_a_status_or_gauge_that_is_not_understood_is_named(imported, key, value):
    assert f"not honoured: {key}={value} (1 way)" in imported(station(loop={key: value})).report
