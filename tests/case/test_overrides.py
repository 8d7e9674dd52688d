"""`key.path=value` changes."""

from fractions import Fraction as F

import pytest

ACTIONS = "actions: [{each: nodes, cost: 1, factor: 0.5}, {id: plan 1.2, cost: 2}]"
DOTTED = "network: {nodes: {1.1: {}}, edges: [[A, 1.1], [1.1, 1.1.2], [1.1.2, B]]}"


def test_override_replaces_a_value_and_is_recorded(read):
    case = read("budget: 1", "budget=2", "budget=0,5")
    assert (case.analyses[0].budget, case.overrides) == (F(1, 2), ("budget=2", "budget=0,5"))


def test_value_is_yaml_and_may_hold_an_equals_sign(analysis):
    assert analysis("", "preferences=[AB >= BA]").preferences[0].text == "AB >= BA"


def test_override_creates_the_mappings_on_its_path(analysis):
    found = analysis("", "network.nodes.V1.failure_probability=2%")
    assert found.network.components == {"V1": 0.02, "V2": 0.1}


@pytest.mark.parametrize(
    ("item", "costs"), [("1", [1, 1, 7]), ("plan 1.2", [1, 1, 7]), ("nodes", [7, 7, 2])]
)
def test_list_item_is_found_by_position_id_or_kind(analysis, item, costs):
    assert [action.cost for action in analysis(ACTIONS, f"actions.{item}.cost=7").actions] == costs


@pytest.mark.parametrize("node", ["1.1", "1.1.2"])
def test_id_with_dots_is_found_whether_or_not_it_has_an_entry(analysis, node):
    found = analysis(DOTTED, f"network.nodes.{node}.failure_probability=0.2")
    assert found.network.components == {node: 0.2}


def test_new_weight_may_have_dots_in_its_id(analysis):
    found = analysis("objectives: {S.AB: {connect: [A, B]}}", "weights.S.AB=2")
    assert found.weights == {"S.AB": (2, 2)}


def test_end_of_a_range_is_found_by_position(analysis):
    assert analysis("weights: {AB: [1, 2]}", "weights.AB.1=5").weights == {"AB": (1, 5)}


def test_override_leaves_other_uses_of_an_alias_alone(read):
    case = read("analyses: {a: &same {budget: 1}, b: *same}", "analyses.a.budget=5")
    assert [analysis.budget for analysis in case.analyses] == [5, 1]


def test_override_reaches_into_a_table(analysis, write):
    write("actions.csv", "id,protects,cost,factor\nheat,V1,1,0.5")
    assert analysis("actions: actions.csv", "actions.heat.cost=4").actions[0].cost == 4


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("budget", "write it as key.path=value"),
        ("budget=-1", "'budget' must be a number of at least 0, not '-1'."),
        ("budget=[1", "'[1' is not valid YAML"),
        ("bugdet=1", "the case has an unknown key 'bugdet'. Did you mean 'budget'?"),
        ("network.nodes.V1.postion=[0, 0]", "node 'V1' has an unknown key 'postion'."),
        ("network.nodes.V9.terminal=yes", "'nodes' names node 'V9', which is on no edge."),
        ("actions.5.cost=1", "the list has no item '5'. Give an id, or a position counted from 0"),
        ("network.failure_probability.x=1", "'0.1' is a single value, with no 'x' in it."),
    ],
)
def test_error_is_located_at_the_override(errors, override, cause):
    (error,) = errors(ACTIONS, override)
    assert error.startswith(f"override '{override}': {cause}")
