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


TWO = "analyses: {open: {}, traffic: {preferences: [AB >= BA], requirements: 0.5}}"
LINE = "stations: {N: s.yaml}\nobjectives: {X: {connect: [N.A, N.B]}}"
STATION = "network: {failure_probability: 0.1, edges: [[A, B]]}"


@pytest.mark.parametrize(
    ("key", "value", "kept"),
    [("requirements", "0.9", "requirements"), ("weights", "{AB: 1}", "preferences")],
)
def test_analysis_that_keeps_its_own_value_is_named(warnings, key, value, kept):
    assert warnings(TWO, f"{key}={value}") == [
        f"override '{key}={value}': this does not reach analysis 'traffic', which has its own "
        f"'{kept}'. To change that, set analyses.traffic.{key}=..."
    ]


def test_analysis_with_an_override_of_its_own_is_not_named(warnings):
    assert warnings(TWO, "requirements=0.9", "analyses.traffic.requirements=0.8") == []


def test_weights_stand_instead_of_preferences(read):
    found = read(TWO, "analyses.traffic.weights={AB: 1}").analyses[1]
    assert (found.weights, found.preferences) == ({"AB": (1, 1)}, ())


def test_no_preferences_open_fixed_weights(analysis):
    assert analysis("weights: {AB: 1}", "preferences=[]").weights is None


def test_no_preferences_beside_volumes_get_a_warning(warnings):
    (warning,) = warnings("volumes: [{from: A, to: B, volume: 1}]", "preferences=[]")
    assert "changes nothing, because 'volumes' still set the weights" in warning


def test_misspelt_analysis_is_refused(errors):
    (error,) = errors(TWO, "analyses.trafic.budget=1")
    assert "there is no analysis 'trafic'. Did you mean 'traffic'?" in error


def test_misspelt_analysis_that_is_given_whole_gets_a_warning(warnings):
    (warning,) = warnings(TWO, "analyses.trafic={budget: 1}")
    assert "this adds an analysis 'trafic'. Did you mean 'traffic'?" in warning


@pytest.mark.parametrize("override", ["analyses.lean.budget=1", "analyses.traffic2={budget: 1}"])
def test_analysis_can_be_added(read, override):
    case = read(TWO, override)
    assert ([one.budget for one in case.analyses], case.warnings) == ([None, None, 1], ())


def test_action_made_by_each_is_changed_alone_and_follows_later_changes(analysis):
    found = analysis(ACTIONS, "actions.V2.cost=3", "actions.nodes.factor=0.2").actions[:2]
    assert [(a.id, a.cost, a.effect.factor) for a in found] == [("V1", 1, 0.2), ("V2", 3, 0.2)]


def test_action_is_found_in_the_each_that_makes_it(analysis):
    case = "actions: [{each: nodes, cost: 1, factor: 0}, {each: edges, cost: 1, factor: 0}]"
    found = analysis(case, "network.edges.1.failure_probability=0.1", "actions.V1-V2.cost=3")
    assert {a.id: a.cost for a in found.actions} == {"V1": 1, "V2": 1, "V1-V2": 3}


def test_action_that_each_does_not_make_is_refused(errors):
    (error,) = errors(ACTIONS, "actions.A.cost=3")
    assert "names action 'A', which 'each: nodes' does not make" in error


def test_position_that_is_also_an_action_gets_a_warning(warnings):
    network = "network: {failure_probability: 0.1, edges: [[A, 0], [0, B]]}"
    case = f"{network}\nactions: [{{each: nodes, cost: 1, factor: 0}}]"
    (warning,) = warnings(case, "actions.0.cost=3")
    assert "For the action '0', write actions.0.except.0.cost=..." in warning


def test_unnamed_edge_keeps_the_id_that_it_was_found_by(analysis):
    found = analysis(
        "network: {edges: [[B, A], [A, B]]}", "network.edges.A-B.failure_probability=0.2"
    )
    assert found.network.components == {"A-B": 0.2}


def test_network_of_a_line_explains_that_it_is_the_stations(errors, write):
    write("s.yaml", STATION)
    (error,) = errors(LINE, "network.failure_probability=0.2")
    assert "the case takes its network from its stations" in error


def test_default_of_a_line_with_a_network_warns_that_stations_keep_theirs(warnings, write):
    write("s.yaml", STATION)
    (warning,) = warnings(
        f"{LINE}\nnetwork: {{edges: [[P, Q]]}}", "network.failure_probability=0.2"
    )
    assert "changes only the nodes outside the stations" in warning


def test_part_of_an_inherited_key_changes_for_one_analysis_and_keeps_the_rest(read):
    case = read("weights: {AB: 1, BA: 3}\nanalyses: {x: {}, y: {}}", "analyses.x.weights.AB=2")
    assert [analysis.weights for analysis in case.analyses] == [
        {"AB": (2, 2), "BA": (3, 3)},
        {"AB": (1, 1), "BA": (3, 3)},
    ]
