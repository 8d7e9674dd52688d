"""Input that could pass for something else, and hints that must point the right way."""

import pytest

EDGES = "network: {edges: t.csv}"
ACTIONS = "actions: t.csv"
VOLUMES = "volumes: t.csv"


def loop(end):
    edges = f"[[A, V1], [V1, V2], [V1, V3], [V3, {end}], [V2, B]]"
    return f"network: {{failure_probability: 0.1, edges: {edges}}}"


@pytest.mark.parametrize(
    ("case", "table", "number"),
    [
        (EDGES, "from,to,failure_probability,length\nA,B,0,05", "0,05"),
        (ACTIONS, "id,protects,cost,factor,note\na,V1,1,0,5", "0,5"),
        (ACTIONS, "id,protects,cost,factor,failure_probability\na,V1,1,000,0.01", "1,000"),
    ],
)
def test_number_that_a_comma_clearly_split_is_refused(errors, write, case, table, number):
    write("t.csv", table)
    (error,) = errors(case)
    assert error.startswith("t.csv:2, column ")
    assert f"the comma splits {number} into" in error


@pytest.mark.parametrize(
    ("case", "table", "number"),
    [
        (VOLUMES, "from,to,volume,id\nA,B,1,200\nA,V1,800", "1,200"),
        (EDGES, "from,to,capacity,length\nA,B,1,5\nA,B,2", "1,5"),
    ],
)
def test_number_that_a_comma_may_have_split_gets_a_warning(warnings, write, case, table, number):
    write("t.csv", table)
    (warning,) = warnings(case)
    assert f"the comma may have split {number} into" in warning


@pytest.mark.parametrize(
    ("case", "table"),
    [
        (EDGES, "from,to,failure_probability,length\nA,B,0,5\nA,B,0,200"),
        (EDGES, "from,to,capacity,length\nA,B,1,5\nA,B,2,"),
        (EDGES, "from,to,length,one_way\nA,B,1,1\nA,B,2,"),
        (EDGES, "from;to;failure_probability;length\nA;B;0;05"),
        (VOLUMES, "from,to,volume,id\nA,B,1,200\nA,V1,800,201"),
        (VOLUMES, "from,to,volume\nA,B,1.200\nA,V1,0.125"),
        (ACTIONS, "id,protects,cost,factor\na,V1,1.500,0.5"),
    ],
)
def test_clean_table_gets_no_warning(warnings, write, case, table):
    write("t.csv", table)
    assert warnings(case) == []


@pytest.mark.parametrize(
    ("case", "table", "expected"),
    [
        ("budget: 20.000", "", "case.yaml:1: '20.000' is read as 20. Write 20000 if"),
        (VOLUMES, "from,to,volume\nA,B,1.234\nA,V1,800", "t.csv:2, column volume: '1.234' is read"),
        (ACTIONS, "id,protects,cost,factor\na,V1,1.500,50%", "t.csv:2, column cost: '1.500' is"),
    ],
)
def test_point_that_may_set_off_thousands_gets_a_warning(warnings, write, case, table, expected):
    write("t.csv", table)
    (warning,) = warnings(case)
    assert warning.startswith(expected)


@pytest.mark.parametrize(
    "case", ["budget: 1.125", "budget: 0.500", "weights: {AB: 1.250, BA: 2.5}"]
)
def test_plain_decimals_get_no_warning(warnings, case):
    assert warnings(case) == []


def test_thousands_commas_work_in_braces(analysis):
    found = analysis("actions: [{id: a, cost: 1,200,000, protects: V1, factor: 0}]")
    assert found.actions[0].cost == 1_200_000


@pytest.mark.parametrize("typo", ["2V", "V4", "W2"])
def test_dead_end_of_two_characters_gets_a_warning(warnings, typo):
    (warning,) = warnings(loop(typo))
    assert f"node '{typo}' is a dead end that nothing else mentions. Did you mean 'V2'?" in warning


@pytest.mark.parametrize("ends", [["S1", "S2", "S3"], ["11", "12"]])
def test_many_or_numbered_dead_ends_are_taken_to_be_meant(warnings, ends):
    stubs = ", ".join(f"[B, {end}]" for end in ends)
    assert warnings(f"network: {{edges: [[A, B], {stubs}]}}") == []


def test_certain_failure_of_every_node_gets_a_warning(warnings):
    (warning,) = warnings("network: {failure_probability: 1, edges: [[A, B]]}")
    assert "a failure probability of 1 means that the nodes always fail" in warning


@pytest.mark.parametrize(
    ("case", "hint"),
    [
        (
            "network:\n edges:\n - [West, V]\n - [V, Esat]\n"
            "objectives: {X: {connect: [West, East]}}",
            "The edge at case.yaml:4 has 'Esat': is one of the two misspelt?",
        ),
        (
            loop("V2") + "\nactions: [{id: a, protects: V3-V1, cost: 1, factor: 0}]",
            "Did you mean 'V1-V3'?",
        ),
        (
            "actions: [{each: nodes, cost: 1, factor: 2}]",
            "not '2'. To divide the probability by 2, write 0.5.",
        ),
        (
            "actions:\n  - {each: nodes, cost: 1, factor: 0}\n\n  budget: 4",
            "case.yaml:4: 'budget: 4' is indented as part of the list above it",
        ),
    ],
)
def test_hint_points_at_the_mistake(errors, case, hint):
    (error,) = errors(case)
    assert hint in error


@pytest.mark.parametrize(
    "content",
    [
        b'<?xml version="1.0"?>\n<railml/>',
        b"<osm></osm>",
        b'{"version": "3", "track_sections": []}',
        b'Creator "Atlas"\ngraph [\n]',
    ],
)
def test_layout_is_sent_to_the_importer(errors, content):
    (error,) = errors(content)
    assert error.endswith("not a case. Make a case from it with: fortify import case.yaml")
