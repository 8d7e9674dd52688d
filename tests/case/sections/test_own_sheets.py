"""A planner's own sheet, laid over a network that the case already has."""

import pytest

NETWORK = """
    network:
      failure_data: data.csv
      terminals: [A, B]
      failure_probability: 0.1
      nodes: {V1: {failure_probability: 0.5, sides: [[A], [V2]]}}
      edges: [[A, V1], [V2, V1], {id: last, between: [V2, B], mtbf: 99}]
      equipment: {relay: {}}
"""
DATA = """\
    id,failure_probability,failure_rate,repair_time
    V1,2%,,
    V1,0.02,,
    V1 + relay,,,12
    relay,0.3,,
    V1-V2,,876,10
    last,,,1
    Total,,,
"""
ACTIONS = """
    actions:
      - {id: a, protects: V1, cost: 1, factor: 0.5}
      - {id: b, protects: [V1, V2], cost: 1, factor: 0.5}
      - {id: c, protects: V2, cost: 1, factor: 0.5}
      - {id: idle, protects: V2, cost: 1, factor: 1}
"""


def test_failure_data_replaces_only_the_values_that_it_gives(write, analysis):
    write("data.csv", DATA)
    network = analysis(NETWORK).network
    expected = {"V1": 0.02, "V2": 0.1, "V1-V2": 0.5, "last": 0.01, "relay": 0.3}
    assert network.components == pytest.approx(expected)
    assert network.node["V1"].repair_time == 12
    assert network.node["V1"].passages == {frozenset({"A-V1", "V1-V2"})}


def test_an_override_has_the_last_word_over_failure_data(write, analysis):
    write("data.csv", DATA)
    paths = ("network.nodes.V1", "network.edges.V1-V2")
    network = analysis(NETWORK, *(f"{path}.failure_probability=0.7" for path in paths)).network
    assert (network.components["V1"], network.components["V1-V2"]) == (0.7, 0.7)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("V1,3%,,", "'V1' has another 'failure_probability' at data.csv:2"),
        ("V1,,4,", "each say how often it fails"),
        ("V9,3%,,", "names part 'V9', which is not in the network."),
    ],
)
def test_a_faulty_row_of_failure_data_is_refused(write, errors, row, message):
    write("data.csv", DATA.replace("Total,,,", row))
    (error,) = errors(NETWORK)
    assert error.startswith("data.csv:8")
    assert message in error


def test_a_part_that_is_listed_without_a_value_is_named(write, warnings):
    write("data.csv", DATA.replace("Total", "V2"))
    assert any("has no value for 'V2'" in warning for warning in warnings(NETWORK))


NUMBERED = """
    network:
      failure_data: data.csv
      edges:
        - {id: pipe 10, between: [A, 10]}
        - {id: check valve 11, between: [10, 11]}
        - {id: pump 110, between: [11, B]}
"""


@pytest.mark.parametrize(
    ("ids", "ending"),
    [
        ("10", "for '10' to the node of that id. Did you mean 'pipe 10'?"),
        ("11 + 10", "Did you mean 'check valve 11'? The same goes for '10'."),
        ("10 + pipe 10 + A", None),
    ],
)
def test_a_node_with_the_number_of_a_link_gets_one_warning(write, warnings, ids, ending):
    write("data.csv", f"id,failure_probability\n{ids},0.1")
    assert [one.endswith(ending) for one in warnings(NUMBERED)] == ([True] if ending else [])


def test_a_bare_number_suggests_its_link(write, errors, warnings):
    write("data.csv", "id,failure_probability\n110,0.1")
    assert errors(NUMBERED)[0].endswith("is not in the network. Did you mean 'pump 110'?")
    write("data.csv", "id,failure_probability\npipe 10,0.1")
    (warning,) = warnings(NUMBERED + "    actions: [{id: a, protects: 10, cost: 1, factor: 0}]")
    assert warning.endswith("protects '10', which cannot fail. Did you mean 'pipe 10'?")


def test_one_constraint_makes_the_actions_on_each_part_alternatives(analysis):
    short = analysis(ACTIONS + "    constraints: [{at_most_one_per: part}]")
    long = analysis(
        ACTIONS + "    constraints: [{at_most_one: [a, b]}, {at_most_one: [b, c, idle]}]"
    )
    assert short.constraints == long.constraints


@pytest.mark.parametrize(
    ("constraint", "is_warned"),
    [
        ("{at_most_one: [c, idle]}", True),
        ("{action: idle, requires: c}", True),
        ("{action: c, requires: idle}", False),
        ("{decided: idle}", False),
        ("c + idle >= 1", False),
    ],
)
def test_only_a_constraint_that_can_need_a_useless_action_excuses_it(
    warnings, constraint, is_warned
):
    found = warnings(ACTIONS + f"    constraints: [{constraint}]")
    assert any("'idle' can affect nothing" in warning for warning in found) == is_warned
