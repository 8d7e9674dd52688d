"""A case that is given as a mapping."""

import copy
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from fortify import CaseError, load_case

ROOT = Path(__file__).parents[2]
CASES = [*ROOT.glob("cases/*.yaml"), *ROOT.glob("tests/release/*/cases/*tables.yaml")]
EDGES = [
    {"id": "ab", "between": ["A", "B"], "failure_probability": 0.1},
    {"id": "bc", "between": ["B", "C"]},
]


def line(edges=EDGES, **more):
    return {"network": {"edges": edges}, "objectives": {"trip": {"connect": ["A", "C"]}}, **more}


def refusal(mapping):
    with pytest.raises(CaseError) as caught:
        load_case(mapping)
    return str(caught.value)


@pytest.mark.parametrize("path", sorted(CASES), ids=lambda path: path.stem)
def test_a_mapping_gives_the_case_of_its_file_and_is_left_as_it_was(path):
    mapping = yaml.safe_load(path.read_text("utf-8"))
    before = copy.deepcopy(mapping)
    given, read = load_case(mapping, folder=path.parent), load_case(path)
    assert (given.analyses, given.notes, mapping) == (read.analyses, read.notes, before)
    assert sorted(w.message for w in given.warnings) == sorted(w.message for w in read.warnings)


def test_the_values_of_a_notebook_mean_what_plain_ones_do(tmp_path):
    (tmp_path / "edges.csv").write_text("id,from,to,failure_probability\nab,A,B,0.1\nbc,B,C,\n")
    action = {"id": 7, "protects": {"ab"}, "cost": Fraction(9, 8), "factor": np.float32(0.1)}
    odd = line(tmp_path / "edges.csv", actions=(action,), budgets=np.arange(1, 3), budget=None)
    odd["weights"] = pd.Series({"trip": np.int64(2)})
    action = {"id": "7", "protects": ["ab"], "cost": "1.125", "factor": "0.1"}
    plain = line(actions=[action], budgets=["1", "2"], weights={"trip": "2"}, budget="none")
    assert load_case(odd).analyses == load_case(plain).analyses


def test_a_data_frame_is_a_table_with_its_named_index_and_without_its_gaps():
    edges = {"from": ["A", "B"], "to": ["B", "C"], "failure_probability": [0.1, np.nan]}
    frame = pd.DataFrame(edges, index=pd.Index(["ab", "bc"], name="id"))
    actions = pd.DataFrame({"id": [1.0], "protects": [["ab"]], "cost (k€)": [2], "factor": [0.5]})
    case = load_case(line(frame, actions=actions, currency="€"))
    written = [{"id": "1", "protects": ["ab"], "cost": 2000, "factor": 0.5}]
    assert case.analyses == load_case(line(actions=written, currency="€")).analyses
    again = load_case(pickle.loads(pickle.dumps(case)), {"network.edges.ab.length": 3})
    assert again.analyses[0].network.edges[0].length == 3


def test_the_checksum_follows_the_content_and_later_changes_do_not_reach_the_case():
    frame = pd.DataFrame({"from": ["A"], "to": ["C"], "failure_probability": [0.1]})
    mapping = line(frame)
    case = load_case(mapping)
    frame.loc[0, "failure_probability"] = 0.2
    assert load_case(case).checksum == case.checksum != load_case(mapping).checksum


def endless():
    edges = []
    edges.append(edges)
    return edges


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (line(budjet=1), "budjet: the case has an unknown key 'budjet'. Did you mean 'budget'?"),
        (line([*EDGES, {"between": ["A", "C"], "length": -1}]), "network.edges.2.length: 'length'"),
        (line([*EDGES, ["A", None]]), "network.edges.2.1: "),
        (line([*EDGES, ["A", np.nan]]), "network.edges.2.1: "),
        (line(budget=object()), "budget: a value must be text, a number, a list"),
        (line(weights={("A", "C"): 1}), "weights: a key must be text or a number"),
        (line(weights={1: 1, "1": 2}), "weights: '1' is given twice."),
        (line(endless()), "nesting is deeper than the limit"),
        (line("absent.csv"), "network.edges: there is no file 'absent.csv'."),
        (
            line(pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"], "length": [1, -1]})),
            "network.edges:2, column length: the value must be",
        ),
        ({}, "case: the case needs"),
        (["network"], "a case must be a path, a mapping or a Case, not of the type list."),
    ],
)
def test_a_mistake_is_named_with_its_key_path(mapping, message):
    assert message in refusal(mapping)
