"""Each mistake gives one error, with its line and cause."""

import pytest

EACH = "\nactions: [{each: nodes, cost: 1, factor: 0.5}]"

# name: (case, the error after "case.yaml:")
MISTAKES = {
    "empty file": (b"# nothing\n", "1: the file is empty. It needs 'network' and 'objectives'."),
    "list for a case": (b"- a", "1: the case must be a mapping with keys such as 'network',"),
    "no network": (b"objectives: {X: {connect: [A, B]}}", "1: the case needs a 'network'."),
    "no objectives": (b"network: {edges: [[A, B]]}", "1: the case needs 'objectives', such as"),
    "workbook for a case": (b"PK\x03\x04", " this is a workbook, document or archive"),
    "mixed encodings": (b"name: \xc3\xa4\nx: \xe4", "2: this is not valid UTF-8. Save the file"),
    "control character": (b"name: a\nx: \x07", r"2: the control character '\x07' has no place"),
    "second document": ("name: a\n---\nname: b", "3: a second YAML document begins here."),
    "open bracket": ("name: a\npreferences: [AB >= BA", "2: 'preferences: [AB >= BA' is not valid"),
    "open quote": ("name: 'a", "1: 'name: 'a' is not valid YAML: found unexpected end of stream."),
    "brackets within brackets": ("constraints: [route [north] <= 1]", "1: 'constraints: [route"),
    "tag": ("name: !!python/name:os.system x", "1: 'tag:yaml.org,2002:python/name:os.system' is"),
    "unknown alias": ("name: *x", "1: '*x' is read as a YAML alias, but no '&x' ends before it."),
    "alias within itself": ("risk: &x [*x]", "1: '*x' is read as a YAML alias"),
    "duplicate key": ("budget: 1\nbudget: 2", "2: 'budget' is given twice, first on line 1."),
    "misspelt key": (
        "budgte: 1",
        "1: the case has an unknown key 'budgte'. Did you mean 'budget'?",
    ),
    "misspelt required key": (
        "actions: [{id: a, cots: 1}]",
        "1: an item of 'actions' has an unknown key 'cots'. Did you mean 'cost'?",
    ),
    "misspelt kind of objective": (
        "objectives: {X: {conect: [A, B]}}",
        "1: objective 'X' has an unknown key 'conect'. Did you mean 'connect'?",
    ),
    "key outside its parent": (
        "terminals: [A]",
        "1: the case has an unknown key 'terminals'. It belongs under 'network': indent it.",
    ),
    "key left empty": (
        "weights:",
        "1: 'weights' is empty, but must be a mapping with an entry for each weight. "
        "Is what belongs under it indented?",
    ),
    "colon without space": (
        "actions: [{id: a, cost:1}]",
        "1: an item of 'actions' has an unknown key 'cost:1'. Put a space after the colon.",
    ),
    "spaced decimal comma": (
        "scenarios: {s: {factor: 0, 5}}",
        "1: scenario 's' has an unknown key '5'. In braces, a comma starts a new key",
    ),
    "decimal commas in a range": (
        "weights: {AB: [0,1, 0,2]}",
        "1: weight 'AB' must be a list of 2 numbers, but has 4. In brackets, a decimal comma",
    ),
    "one statement or two": (
        "preferences: [AB >= 0,5 >= BA]",
        "1: 'AB >= 0,5 >= BA' may be one statement or two.",
    ),
    "thousands or decimals": (
        "actions: [{id: a, cost: 1,500}]",
        "1: '1,500' is ambiguous. Write 1500 if the comma sets off thousands, or 1.5 if",
    ),
    "later version": ("version: 2", "1: 'version' must be 1, the only version of the format"),
    "word for a number": ("budget: ten", "1: 'budget' must be a number of at least 0, not 'ten'."),
    "negative budget": ("budget: -1", "1: 'budget' must be a number of at least 0, not '-1'."),
    "budget as a percentage": ("budget: 50%", "1: 'budget' is an amount, and cannot be a percent"),
    "vanishing number": ("budget: 1e-400", "1: '1e-400' lies outside the limits of 1e-100 and"),
    "percentage without sign": (
        "requirements: 95",
        "1: 'requirements' must be a number from 0 to 1, not '95'. Did you mean 95%?",
    ),
    "reliability for a probability": (
        "network: {reliability: 0.99, edges: [[A, B]]}",
        "1: 'network' has an unknown key 'reliability'. Give 'failure_probability'",
    ),
    "edge with three ends": (
        "network: {edges: [[A, V, B]]}",
        "1: an item of 'edges' must be a list of 2 nodes, but has 3.",
    ),
    "edge in two forms": (
        "network: {edges: [{between: [A, B], to: B}]}",
        "1: an item of 'edges' has an unknown key 'to'. It does not go with 'between'.",
    ),
    "edge without an end": ("network: {edges: [{from: A}]}", "1: an item of 'edges' needs 'to'."),
    "edge of negative length": (
        "network: {edges: [{between: [A, B], length: -1}]}",
        "1: 'length' must be a number of at least 0, not '-1'.",
    ),
    "edge id of a node": (
        "network: {edges: [{id: A, between: [A, B]}]}",
        "1: edge id 'A' is already the id of a node or edge.",
    ),
    "edge id twice": (
        "network:\n edges:\n - {id: e, from: A, to: B}\n - {id: e, from: B, to: A}",
        "4: edge id 'e' is used twice, also at case.yaml:3.",
    ),
    "terminal on no edge": (
        "network: {terminals: [Q], edges: [[A, B]]}",
        "1: 'terminals' names node 'Q', which is on no edge.",
    ),
    "node on no edge": (
        "network: {nodes: {a: {}}, edges: [[A, B]]}",
        "1: 'nodes' names node 'a', which is on no edge. The edge at case.yaml:1 has 'A'",
    ),
    "side that is no neighbour": (
        "network: {nodes: {A: {sides: [[B], [Q]]}}, edges: [[A, B], [B, Q]]}",
        "1: 'sides' of node 'A' names 'Q', but no edge joins them. Its neighbours are 'B'.",
    ),
    "sides and passages": (
        "network: {nodes: {A: {sides: [[B], []], passages: []}}, edges: [[A, B]]}",
        "1: node 'A' has both 'sides' and 'passages'. Keep one.",
    ),
    "letter for a digit": (
        "objectives: {X: {connect: [A, Vl]}}",
        "1: objective 'X' names node 'Vl', which is on no edge. Did you mean 'V1'?",
    ),
    "node connected to itself": ("objectives: {X: {connect: [A, A]}}", "1: 'connect' lists 'A' tw"),
    "objective of no kind": ("objectives: {X: {}}", "1: objective 'X' needs 'connect', 'supply',"),
    "half an edge": (
        "objectives: {X: {degree: A, at_least: 1.5}}",
        "1: 'at_least' must be a whole number of at least 1, not '1.5'.",
    ),
    "no terminals to compare": (
        "objectives: {X: {efficiency: terminals}}\nnetwork: {edges: [[A, B]]}",
        "1: this needs 2 or more terminals, but the network has 0.",
    ),
    "action that harms": (
        "actions: [{id: a, protects: V1, cost: 1, factor: 2}]",
        "1: 'factor' must be a number from 0 to 1, not '2'.",
    ),
    "action without cost": ("actions: [{id: a}]", "1: an item of 'actions' needs 'cost'."),
    "action without effect": (
        "actions: [{id: a, protects: V1, cost: 1}]",
        "1: action 'a' needs a 'factor' or a 'failure_probability'.",
    ),
    "effect on nothing": (
        "actions: [{id: a, cost: 1, factor: 0}]",
        "1: action 'a' needs 'protects'",
    ),
    "unknown component": (
        "actions: [{id: a, protects: Q, cost: 1, factor: 0}]",
        "1: action 'a' names component 'Q', which is no node or edge.",
    ),
    "action id twice": (
        "actions:\n- {each: nodes, cost: 1, factor: 0}\n- {id: V1, cost: 1}",
        "3: action id 'V1' is used twice, also at case.yaml:2.",
    ),
    "plus in an action id": ("actions: [{id: a + b, cost: 1}]", "1: action id 'a + b' holds ' + '"),
    "each of an unknown kind": (
        "actions: [{each: node, cost: 1, factor: 0}]\nconstraints: [V1 <= 1]",
        "1: 'each' must be 'nodes', 'edges' or 'equipment', not 'node'. Did you mean 'nodes'?",
    ),
    "idle interaction": ("interactions: [{actions: [V1, V2]}]" + EACH, "1: an interaction needs a"),
    "unknown action": (
        "constraints: [{decided: [v1]}]" + EACH,
        "1: 'decided' names action 'v1', which is not declared. Did you mean 'V1'?",
    ),
    "action requiring itself": (
        "constraints: [{action: V1, requires: V1}]" + EACH,
        "1: action 'V1' requires itself.",
    ),
    "weights and preferences": (
        "preferences: [AB >= BA]\nweights: {AB: 1}",
        "2: 'preferences' and 'weights' each set the weights. Keep one, or use 'analyses'.",
    ),
    "weights of nothing": ("weights: {AB: 0}", "1: no weight is above 0."),
    "backward range": ("weights: {AB: [6, 4]}", "1: the range of weight 'AB' runs backwards."),
    "unknown objective": ("requirements: {Q: 0.9}", "1: 'requirements' names objective 'Q', which"),
    "probabilities short of 1": (
        "scenarios: {a: {probability: 0.5}, b: {probability: [0, 0.4]}}",
        "1: the scenarios' probabilities sum to at most 0.9, not 1.",
    ),
    "probabilities over 1": (
        "scenarios: {a: {probability: 0.6}, b: {probability: 0.6}}",
        "1: the scenarios' probabilities sum to 1.2, not 1.",
    ),
    "empty tail": (
        "risk: [{value_at_risk: 0.9, tail: 0}]",
        "1: 'tail' must be a number above 0 and below 1, not '0'.",
    ),
    "volume twice": (
        "volumes:\n- {from: A, to: B, volume: 1}\n- {from: A, to: B, volume: 2}",
        "3: the volume from 'A' to 'B' is given twice, also at case.yaml:2.",
    ),
    "volumes of nothing": ("volumes: [{from: A, to: B, volume: 0}]", "1: no volume is above 0."),
    "name in an analysis": (
        "analyses: {a: {name: x}}",
        "1: analysis 'a' has an unknown key 'name'. It belongs at the top level only.",
    ),
    "mistake shared by analyses": (
        "weights: {Q: 1}\nanalyses: {a: {}, b: {budget: 1}}",
        "1: 'weights' names objective 'Q', which is not declared.",
    ),
    "mistake in one analysis only": (
        "constraints: [V1 <= 0]\nanalyses: {a: {}, b: {actions: []}}" + EACH,
        "1: statement 'V1 <= 0' names action 'V1', which is not declared. (In analysis 'b'.)",
    ),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_mistake_gives_one_located_error(errors, mistake):
    case, expected = MISTAKES[mistake]
    (error,) = errors(case)
    assert error.startswith(f"case.yaml:{expected}")


def test_tabs_whose_width_decides_the_meaning_are_refused(errors):
    found = errors("scenarios:\n  s:\n    factors:\n\tfactor: 1")
    assert "case.yaml:4: tabs leave the indentation in doubt. Indent with spaces." in found


def test_all_mistakes_are_reported_at_once_in_the_order_of_the_file(errors):
    found = errors("weights: {Q: 1}\nbudget: x\nbudget: 1\ncolour: red\nrequirements: {Z: 2}")
    assert [int(error.split(":")[1]) for error in found] == [1, 2, 3, 4, 5, 5]
