"""A main line through V1, V2 and V3, and a loop from V1 to V3 that passes V2 by."""

import pytest

from tests.importers.layouts import branch, joined, open_end, railml, track, turnout

WITH_LOOP, WITHOUT_LOOP = 0.99**2, 0.99**3
SWITCHES = (
    turnout("V1", 100, "outgoing"),
    '<switch id="V2" pos="500"></switch>',
    turnout("V3", 900, "incoming"),
)
STATION = railml(
    track("main", open_end("West"), open_end("East"), *SWITCHES),
    track("loop", joined("V1"), joined("V3")),
)


def holding(content=STATION, **inside):
    """The layout with more at the start of each element that is named by its id."""
    for name, more in inside.items():
        at = content.index(">", content.index(f' id="{name}"')) + 1
        content = content[:at] + more + content[at:]
    return content


def state(attributes, stretch=None):
    marks = '<from pos="{}"/><to pos="{}"/>'.format(*stretch) if stretch else ""
    return f"<states><state {attributes}>{marks}</state></states>"


def gauge(value, pos=0, more=""):
    return f'<gaugeChange pos="{pos}" value="{value}" {more}/>'


def gives(found, reliability):
    return found.unfortified() == pytest.approx({"East-West": reliability})


@pytest.mark.parametrize("mark", ['orientation="outgoing"', 'id="V3-end"'])
def test_a_connection_that_is_not_passable_closes_the_loop(imported, mark):
    found = imported(STATION.replace(mark, f'{mark} passable="false"'))
    assert gives(found, WITHOUT_LOOP)
    assert "Branches that are not passable, at" in found.report


@pytest.mark.parametrize(
    "closing",
    [
        state('disabled="true"'),
        state('disabled="1"'),
        state('status="planned"'),
        state('status="closed" startDateTime="2001-01-01T00:00:00"'),
        state('status="disabled"', (200, 300)),
        state('status="disabled"', (250, 250)),
    ],
)
def test_track_out_of_service_is_not_used(imported, closing):
    found = imported(holding(loop=closing))
    assert gives(found, WITHOUT_LOOP)
    assert "What is out of service (1): 'track loop'." in found.report


def test_only_the_closed_stretch_of_a_track_is_lost(imported):
    assert gives(imported(holding(main=state('disabled="true"', (300, 700)))), WITH_LOOP)


def test_no_train_passes_a_switch_that_is_out_of_service(imported):
    found = imported(holding(V2=state('disabled="true"')))
    assert gives(found, WITH_LOOP)
    assert list(found.network.components) == ["V1", "V3"]
    assert "Switches and crossings that no train can pass (1): V2." in found.report


def test_a_line_closes_its_tracks(imported):
    closed = state('status="closed"')
    line = f'<trackGroups><line id="L">{closed}<trackRef ref="loop"/></line></trackGroups>'
    assert gives(imported(STATION.replace("</tracks>", f"</tracks>{line}")), WITHOUT_LOOP)


def test_the_latest_state_counts(imported):
    states = state('status="operational" startDate="2010-01-01"')
    states += state('status="planned" startDate="2001-01-01"')
    assert gives(imported(holding(loop=states)), WITH_LOOP)


@pytest.mark.parametrize("earlier", ["", state('status="planned" startDate="2001-01-01"')])
def test_a_track_that_opens_in_the_future_is_closed(imported, earlier):
    opening = state('status="operational" startDateTime="2990-01-01T00:00:00Z"')
    assert gives(imported(holding(loop=earlier + opening)), WITHOUT_LOOP)


def test_a_track_that_closes_in_the_future_is_open_and_named(imported):
    found = imported(holding(loop=state('status="closed" startDate="2990-01-01"')))
    assert gives(found, WITH_LOOP)
    assert "Trains may pass these (1): 'track loop'" in found.report


def test_a_file_with_nothing_in_service_is_refused(refused):
    planned = state('status="planned"')
    assert "no track is in service" in refused(holding(main=planned, loop=planned))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (
            holding(loop=state('disabled="true" operatingPeriodRef="p"')),
            "pass these (1): 'track loop'",
        ),
        (holding(loop=state('status="other:mothballed"')), "pass these (1): 'track loop'"),
        (holding(loop=f"""<tunnel id="T">{state('disabled="true"')}</tunnel>"""), "'tunnel T'"),
        (STATION.replace('id="loop"', 'id="loop" mainDir="up"'), "(mainDir)"),
        (holding(loop='<axleWeightChange pos="0" value="16"/>'), "'axleWeight' may forbid"),
        (holding(loop=gauge(1000)), "no stated gauge fits any (1): 'track main'"),
    ],
)
def test_what_is_not_honoured_is_named(imported, content, named):
    found = imported(content)
    assert gives(found, WITH_LOOP)
    assert named in found.report


@pytest.mark.parametrize(
    ("loop", "reliability"),
    [
        (gauge(1000), WITHOUT_LOOP),
        (gauge(1520) + gauge(1000, 400) + gauge(1520, 600), WITHOUT_LOOP),
        (gauge(1000, 1000, 'dir="down"'), WITHOUT_LOOP),
        (
            '<infraAttrGroupRefs><infraAttrGroupRef ref="narrow"/></infraAttrGroupRefs>',
            WITHOUT_LOOP,
        ),
        (gauge(1524), WITH_LOOP),
        (gauge(1000) + gauge(1520), WITH_LOOP),
    ],
)
def test_trains_keep_to_their_gauge(imported, loop, reliability):
    group = '<infraAttributes id="narrow"><gauge value="1000"/></infraAttributes>'
    content = holding(main=gauge(1520), loop=loop).replace("<tracks>", f"{group}<tracks>")
    assert gives(imported(content), reliability)


def test_lines_of_two_gauges_cross_without_curves(imported):
    legs = branch("in", "incoming") + branch("out", "outgoing")
    slip = f'<crossing id="X" pos="5" type="doubleSwitchCrossing">{legs}</crossing>'
    content = railml(
        track("main", open_end("West"), open_end("East"), slip),
        track("south", open_end("South"), joined("in")),
        track("north", joined("out"), open_end("North")),
    )
    found = imported(holding(content, main=gauge(1435), south=gauge(760), north=gauge(760)))
    assert found.movements("X") == {"East/West", "North/South"}
