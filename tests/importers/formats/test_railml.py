import pytest

from tests.importers.layouts import RAILML_FORK as FORK
from tests.importers.layouts import branch, joined, open_end, railml, track, turnout


def crossing(kind):
    legs = branch("in", "incoming") + branch("out", "outgoing")
    return railml(
        track(
            "main",
            open_end("West"),
            open_end("East"),
            f'<crossing id="X" pos="5" {kind}>{legs}</crossing>',
        ),
        track("south", open_end("South"), joined("in")),
        track("north", joined("out"), open_end("North")),
    )


def placed(west, east, system=""):
    ends = [
        f'<geoCoord coord="{coord}" {system}/>{open_end(name)}'
        for coord, name in ((west, "A"), (east, "B"))
    ]
    return railml(track("main", *ends, '<switch id="V1" pos="400"/>'))


def test_an_outgoing_switch_has_its_toe_towards_lower_pos(imported):
    assert imported(FORK).movements("V1") == {"East/West", "North/West"}


def test_an_incoming_switch_has_its_toe_towards_higher_pos(imported):
    found = imported(FORK.replace("outgoing", "incoming"))
    assert found.movements("V1") == {"East/West", "East/North"}


def test_a_switch_without_orientation_is_a_reported_guess(imported):
    found = imported(FORK.replace("outgoing", "unknown"))
    assert found.movements("V1") == {"East/West", "North/West"}
    assert "neither incoming nor outgoing (1): V1." in found.report


def test_lengths_come_from_pos(imported):
    lengths = {edge.id: edge.length for edge in imported(FORK).network.edges}
    assert lengths == {"V1-West": 400, "East-V1": 600, "North-V1": 250}


def test_switches_lie_in_order_of_pos_and_not_of_the_file(imported):
    switches = turnout("V2", 900, "incoming"), turnout("V1", 100, "outgoing")
    found = imported(
        railml(
            track("main", open_end("West"), open_end("East"), *switches),
            track("loop", joined("V1"), joined("V2")),
        )
    )
    assert (found.movements("V1"), found.movements("V2")) == ({"V2/West"}, {"East/V1"})
    assert len(found.network.edges) == 4


def test_a_switch_at_the_very_end_of_a_track_leads_on_to_the_next(imported):
    found = imported(
        railml(
            track(
                "a",
                open_end("West"),
                '<connection id="p" ref="q"/>',
                turnout("V1", 1000, "outgoing"),
            ),
            track("b", '<connection id="q" ref="p"/>', open_end("East")),
            track("c", joined("V1"), open_end("North")),
        )
    )
    assert found.movements("V1") == {"East/West", "North/West"}


@pytest.mark.parametrize(
    ("kind", "curves"),
    [
        ("simpleCrossing", set()),
        ("simpleSwitchCrossing", {"East/South"}),
        ("doubleSwitchCrossing", {"East/South", "North/West"}),
    ],
)
def test_crossing(imported, kind, curves):
    found = imported(crossing(f'type="{kind}"'))
    assert found.movements("X") == {"East/West", "North/South"} | curves


def test_a_crossing_without_a_type_is_a_reported_guess(imported):
    assert "a crossing of no known type is a diamond (1): X." in imported(crossing("")).report


@pytest.mark.parametrize(
    "content",
    [
        '\ufeff<?xml version="1.0" encoding="utf-8"?>' + FORK,
        '\n    <?xml version="1.0"?>' + FORK,
        FORK.replace("http://www.railml.org/schemas/2013", "https://www.railml.org/schemas/2018"),
        FORK.replace("</", "\0").replace("<", "<r:").replace("\0", "</r:").replace("ns=", "ns:r="),
        FORK.encode("utf-16"),
    ],
    ids=["byte-order mark", "spaces first", "namespace", "prefix", "UTF-16"],
)
def test_quirk_gives_the_clean_files_network(imported, content):
    assert imported(content).network == imported(FORK).network


def test_a_name_is_the_id_unless_it_is_shared(imported):
    def named(first, second):
        switches = (
            f'<switch id="s1" pos="1" name="{first}"/><switch id="s2" pos="2" name="{second}"/>'
        )
        return imported(railml(track("t", open_end("A"), open_end("B"), switches)))

    assert list(named("Spv1", "Spv2").network.components) == ["Spv1", "Spv2"]
    assert list(named("V.", "V.").network.components) == ["s1", "s2"]


def test_an_unterminated_end_is_a_dead_end(imported):
    found = imported(FORK.replace(open_end("North"), ""))
    assert found.terminals == {"West", "East"}
    assert "an unterminated track end is a dead end (1): side-end." in found.report


def test_a_connection_to_nothing_leaves_the_area(imported):
    found = imported(FORK.replace(open_end("North"), '<connection id="c" ref="next"/>'))
    assert found.terminals == {"West", "East", "next"}
    assert "an id which the file lacks leaves the area (1): next." in found.report


def test_tracks_meet_at_a_macroscopic_node(imported):
    a, b, c = (f'<macroscopicNode ocpRef="{name}"/>' for name in ("Oulu", "Ii", "Kemi"))
    found = imported(railml(track("one", a, b), track("two", b, c)))
    assert found.unfortified() == pytest.approx({"Kemi-Oulu": 0.99})


def test_without_positions_a_crossover_shows_that_ends_are_parallel(imported):
    def line(name, *switches):
        return track(name, open_end(f"{name}1"), open_end(f"{name}2"), *switches)

    found = imported(
        railml(
            line("a", turnout("V1", 100, "outgoing")),
            line("b", turnout("V2", 200, "incoming")),
            track("over", joined("V1"), joined("V2"), length=100),
        )
    )
    assert found.terminals == {"a1_b1", "a2_b2"}


@pytest.mark.parametrize("system", ['epsgCode="urn:ogc:def:crs:EPSG::4326"', ""])
def test_degrees_have_latitude_first(imported, system):
    node = imported(placed("60 25", "60.009 25", system)).network.node
    offset = [b - a for a, b in zip(node["A"].position, node["B"].position, strict=True)]
    assert offset == pytest.approx([0, 1000.8], abs=0.2)


def test_plane_coordinates_are_kept(imported):
    assert imported(placed("-80 9 0", "85 9 0")).network.node["B"].position == (85, 9)


@pytest.mark.parametrize(
    "coord", ['"0 0 0" extraHeight="12"', '"0 0"', '"12"', '"5 7" epsgCode="3067"']
)
def test_what_is_no_position_gives_way_to_one_along_the_track(imported, coord):
    content = placed("60 25", "60.009 25", 'epsgCode="4326"')
    found = imported(content.replace('"400"/>', f'"400"><geoCoord coord={coord}/></switch>'))
    node = found.network.node
    assert node["V1"].position[1] - node["A"].position[1] == pytest.approx(400.3, abs=0.2)


def test_projected_coordinates_are_kept(imported):
    found = imported(placed("385000 6672000", "386000 6672000", 'epsgCode="EPSG:3067"'))
    assert found.network.node["B"].position == (386000, 6672000)


@pytest.mark.parametrize(
    ("kind", "incoming", "outgoing", "curves"),
    [
        ("simpleSwitchCrossing", "false", "", {"North/West"}),
        ("simpleSwitchCrossing", "", "true", {"North/West"}),
        ("simpleSwitchCrossing", "0", "0", set()),
        ("doubleSwitchCrossing", "true", "false", {"East/South"}),
        ("simpleCrossing", "false", "false", set()),
        ("", "true", "false", {"East/South"}),
    ],
)
def test_passable_gives_the_curves_of_a_crossing(imported, kind, incoming, outgoing, curves):
    content = crossing(f'type="{kind}"').replace('"incoming"', f'"incoming" passable="{incoming}"')
    found = imported(content.replace('"outgoing"', f'"outgoing" passable="{outgoing}"'))
    assert found.movements("X") == {"East/West", "North/South"} | curves
    assert "Guessed: - The terminals" in found.report


def with_stations(content, **names):
    stations = "".join(f'<ocp id="{key}" name="{name}"/>' for key, name in names.items())
    listing = f"<operationControlPoints>{stations}</operationControlPoints>"
    return content.replace("</tracks>", f"</tracks>{listing}")


def test_double_track_ends_at_stations_that_go_by_name(imported):
    a, b, c = (f'<macroscopicNode ocpRef="o{number}"/>' for number in (1, 2, 3))
    content = railml(track("p", a, b), track("q", b, a), track("r", b, c), track("s", b, c))
    found = imported(with_stations(content, o1="Oulu", o2="Ii", o3="Kemi"))
    assert found.unfortified() == pytest.approx({"Kemi-Oulu": 0.99})
    assert list(found.network.components) == ["Ii"]


def test_plain_double_track_between_two_stations_has_two_terminals(imported):
    a, b = (f'<macroscopicNode ocpRef="{name}"/>' for name in ("Oulu", "Kemi"))
    found = imported(railml(track("p", a, b), track("q", a, b)))
    assert found.unfortified() == pytest.approx({"Kemi-Oulu": 1 - 0.01**2})


def test_trains_run_through_a_station_on_a_passing_loop(imported):
    halt = '<macroscopicNode ocpRef="Halt"/>'
    switches = turnout("V1", 100, "outgoing"), '<switch id="V2" pos="500"/>'
    main = track("m", open_end("West"), open_end("East"), *switches, turnout("V3", 900, "incoming"))
    found = imported(railml(main, track("a", joined("V1"), halt), track("b", halt, joined("V3"))))
    assert found.unfortified() == pytest.approx({"East-West": 0.99**2 * (1 - 0.01**2)})


@pytest.mark.parametrize(
    "mark", ['name="{} {}"', 'name="{}{}"', 'name="{}, track {}"', 'ocpRef="{}-ocp" name="{}"']
)
def test_the_tracks_to_one_place_are_one_terminal(imported, mark):
    def line(n):
        ends = (f'<openEnd id="e{p}{n}" {mark.format(p, n)}/>' for p in ("Oulu", "Kemi"))
        return track(f"t{n}", *ends, f'<switch id="V{n}" pos="5"/>')

    content = with_stations(railml(line(1), line(2)), **{"Oulu-ocp": "Oulu", "Kemi-ocp": "Kemi"})
    assert imported(content).unfortified() == pytest.approx({"Kemi-Oulu": 1 - 0.01**2})


def test_ends_with_a_route_between_them_are_not_one_place(imported):
    content = FORK
    for letter, name in zip("ABC", ("West", "East", "North"), strict=True):
        content = content.replace(f'id="{name}"', f'id="{name}" name="End {letter}"')
    assert imported(content).objectives == ["End A-End B", "End A-End C"]


def test_numbered_lines_are_not_one_place(imported):
    content = FORK.replace('id="East"', 'id="e" name="Line 1"')
    found = imported(content.replace('id="North"', 'id="n" name="Line 2"'))
    assert found.terminals == {"West", "Line 1", "Line 2"}


def test_an_end_takes_the_name_of_the_station_before_the_next_switch(imported):
    mark = '<crossSections><crossSection pos="700" ocpRef="o1"/></crossSections>'
    content = FORK.replace("</connections>", f"</connections>{mark}", 1)
    content = content.replace('id="East"', 'id="e1"').replace('id="West"', 'id="e2"')
    assert imported(with_stations(content, o1="Oulu")).terminals == {"e2", "Oulu", "North"}


def test_the_creator_is_credited(imported):
    head = '<metadata><dc:creator xmlns:dc="dc">Track Office</dc:creator></metadata>'
    content = FORK.replace("<infrastructure>", f"{head}<infrastructure>")
    assert "creator: Track Office" in " ".join(imported(content).case.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('version="2.2"', 'version="3.1"', "1: this is railML 3. Export the layout as railML 2."),
        ("tracks>", "trains>", "1: this railML has no <track>."),
        ('pos="400"', "", "2: 'pos' of <switch> is missing."),
        ('pos="400"', 'pos="4oo"', "2: 'pos' of <switch> is '4oo', not a number."),
        ('pos="400"', 'pos="4000"', "2: <switch> has pos 4000, but track 'main' runs from 0 to"),
        ("trackEnd", "trackStop", "2: track 'main' has no <trackEnd>."),
        ('id="V1-end"', 'id="V1-branch"', "3: the id 'V1-branch' is used twice."),
        (' ref="V1-branch"', "", "3: <connection> has no 'ref'."),
        ('ref="V1-branch"', 'ref="V2"', "3: connection 'V1-end' refers to 'V2', but they are not"),
    ],
)
def test_mistake(refused, old, new, message):
    assert refused(FORK.replace(old, new)).startswith(f"layout:{message}")


def test_bbox_needs_degrees(refused):
    message = refused(FORK, "--bbox", "0,0,1,1")
    assert message == "layout: --bbox needs longitudes and latitudes, which this file lacks."
