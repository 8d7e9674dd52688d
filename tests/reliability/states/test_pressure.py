"""Cases that are limited by pressure, with figures worked by hand."""

import sys
from pathlib import Path

import pytest

import fortify
from fortify.hydraulics.simulation import Simulator
from fortify.reliability.states.solver import state_solver

pytest.importorskip("epanet")

# Without the high source, the low one gives the farm a quarter of the full pressure.
MODEL = """[RESERVOIRS]
High 50
Low 3.5172
[JUNCTIONS]
Farm 0 10
[PIPES]
main High Farm 1 1000 140
backup Low Farm 1 1000 140 0 CV
[OPTIONS]
Units LPS
"""
CASE = """network:
  failure_probability: 0
  nodes: {High: {}}
  edges:
    - {id: main, between: [High, Farm], failure_probability: 0.1}
    - {id: backup, between: [Low, Farm], failure_probability: 0.2}
objectives:
  water: {served: {Farm: 10}, from_any: [High, Low], limited_by: pressure, model: farm.inp}
actions: [{each: edges, cost: 1, factor: 0.5}]
"""
LOSS_WITHOUT_HIGH = 0.8 * 0.5 + 0.2


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(case=CASE, model=MODEL):
        Path("farm.inp").write_text(model)
        Path("case.yaml").write_text(case)
        return fortify.load_case("case.yaml")

    return read


def loss(case):
    return 1 - fortify.solve(case).analyses[0].classes[0].reliability["water"]


def test_a_weak_backup_counts_for_what_it_delivers(load):
    case = load()
    assert case.warnings == ()
    assert loss(case) == pytest.approx(0.1 * LOSS_WITHOUT_HIGH, rel=1e-3)


def test_a_reservoir_can_fail(load):
    case = load(CASE.replace("High: {}", "High: {failure_probability: 0.3}"))
    assert loss(case) == pytest.approx((1 - 0.9 * 0.7) * LOSS_WITHOUT_HIGH, rel=1e-3)


def test_a_link_can_depend_on_a_grid_that_is_not_in_the_model(load):
    line = "    - {id: line, between: [Plant, Bus], failure_probability: 0.3}\nobjectives:"
    needs = "dependencies: [{dependants: main, needs: {supply: Bus, from_any: [Plant]}}]"
    case = load(CASE.replace("objectives:", line) + needs)
    assert loss(case) == pytest.approx((1 - 0.9 * 0.7) * LOSS_WITHOUT_HIGH, rel=1e-3)


def test_a_state_that_does_not_converge_is_named_and_loses_everything(load, monkeypatch):
    def is_main_open(self, total_flow):
        return bool(self._call("getlinkvalue", 1, self._toolkit.INITSTATUS))

    case = load()
    monkeypatch.setattr(Simulator, "_is_balanced", is_main_open)
    result = fortify.solve(case).analyses[0]
    assert ("main",) in result.estimation.unsolved
    assert result.classes[0].reliability["water"] == pytest.approx(0.9)


def test_a_changed_model_is_a_changed_case_but_a_moved_one_has_the_same_states(load):
    def fingerprint(case):
        (analysis,) = case.analyses
        return state_solver(analysis.network, analysis.objectives).fingerprint

    first = load()
    assert fingerprint(first) == fingerprint(fortify.load_case(Path("case.yaml").resolve()))
    changed = load(model=MODEL.replace("High 50", "High 51"))
    assert fingerprint(first) != fingerprint(changed)
    assert first.checksum != changed.checksum


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("farm.inp", "farms.inp", "there is no file 'farms.inp'"),
        ("Farm", "Barn", "names nodes that are not in the model 'farm.inp': Barn."),
        ("id: main", "id: trunk", "no link with the same id and ends"),
        ("between: [Low, Farm]", "between: [Low, High]", "for these edges: backup."),
        ("farm.inp", "farm.inp, pressure: [5, 5.01]", "at least 0.1 above the least"),
        ("farm.inp", "farm.inp, outage_lasts: 9000 h", "at most a year"),
    ],
)
def test_a_case_that_does_not_fit_its_model_is_refused(load, old, new, message):
    with pytest.raises(fortify.CaseError) as caught:
        load(CASE.replace(old, new))
    assert str(caught.value).startswith("case.yaml:8")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("id: main,", "id: main, capacity: 3,", "ignores the capacities"),
        ("id: main,", "id: main, modes: {leak: {probability: 0.1, capacity: 0.5}},", "main/leak"),
        ("[High, Low]", "[High]", "'from_any' leaves out: Low."),
        ("objectives:", "    - {id: spur, between: [Farm, Barn]}\nobjectives:", "no water through"),
        ("farm.inp", "farm.inp, pressure: [0, 200]", "lacks 50% of its demand"),
    ],
)
def test_what_the_model_cannot_honour_is_named(load, old, new, message):
    assert message in " ".join(map(str, load(CASE.replace(old, new)).warnings))


def test_a_missing_toolkit_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "epanet", None)
    with pytest.raises(fortify.CaseError, match=r"case\.yaml:8.*'water' extra"):
        load(model=MODEL + "; never read before")
