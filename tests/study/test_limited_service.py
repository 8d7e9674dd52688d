"""Cases whose service is limited by capacity or power flow, from the file to the answer."""

from pathlib import Path

import pytest

import fortify
from fortify.decisions.restoration.plan import restoration
from fortify.reliability.estimation import estimate

CASE = """
network:
  edges:
    - {id: main, between: [A, B], capacity: 100, reactance: 1, failure_probability: 0.1}
    - {id: back, between: [A, B], capacity: 40, reactance: 2, failure_probability: 0.2}
    - {id: spur, between: [A, C], reactance: 1, failure_probability: 0.1}
  repair_time: 10
objectives:
  load: {served: {B: 90, C: 10}, from_any: A, limited_by: power-flow}
actions: [{each: edges, cost: 1, factor: 0.5}]
budget: 1
"""
LOSS = 0.1 * 0.8 * 0.5 + 0.1 * 0.2 * 0.9 + 0.1 * 0.1


@pytest.fixture
def load(cli):
    def load(text=CASE, *overrides):
        Path("case.yaml").write_text(text)
        return fortify.load_case("case.yaml", overrides)

    return load


@pytest.mark.parametrize("method", ["auto", "exact", "outages"])
@pytest.mark.parametrize("limit", ["capacity", "power-flow"])
def test_few_states_are_all_solved(load, limit, method):
    case = load(CASE, f"objectives.load.limited_by={limit}")
    (result,) = fortify.solve(case, fortify.Options(method=method)).analyses
    assert result.method == "exact"
    assert result.classes[0].reliability["load"] == pytest.approx(1 - LOSS)
    assert result.classes[-1].actions == ("main",)


def test_the_exact_method_solves_few_states_whatever_the_effort(load, monkeypatch):
    monkeypatch.setattr(estimate, "_EVERY_STATE_EFFORT", 0)
    assert not fortify.solve(load(), fortify.Options(samples=100)).exact
    result = fortify.solve(load(), fortify.Options(method="exact"))
    assert result.exact
    assert result["main"].classes[0].reliability["load"] == pytest.approx(1 - LOSS)


def test_cut_sets_are_refused_since_none_would_be_used(load):
    with pytest.raises(fortify.CaseError, match="cut-sets cannot be used"):
        fortify.solve(load(), fortify.Options(method="cut-sets"))


def test_a_limit_by_capacity_without_any_capacity_is_warned_of(load):
    unrated = CASE.replace("capacity: 100, ", "").replace("capacity: 40, ", "")
    (warning,) = load(unrated, "objectives.load.limited_by=capacity").warnings
    assert "no node or edge has a 'capacity'" in warning.message


def test_many_states_are_estimated_unless_exactness_is_asked_for(load, cli):
    spurs = (f"    - {{between: [A, N{n}], failure_probability: 0.01}}\n" for n in range(20))
    case = load(CASE.replace("  repair_time", "".join(spurs) + "  repair_time"))
    (result,) = fortify.solve(case).analyses
    assert "limited by power flow" in result.estimation.reason
    assert result.classes[0].reliability["load"] == pytest.approx(1 - LOSS, abs=1e-4)
    ran = cli("run", "case.yaml", "--method", "exact")
    assert ran.exit_code
    assert "use --method auto" in " ".join(ran.output.split())


def test_demand_that_is_unmet_with_nothing_failed_is_warned_of(load):
    assert load().warnings == ()
    (warning,) = load(CASE.replace("reactance: 2", "reactance: 1")).warnings
    assert "lacks 10% of its demand even with nothing failed" in warning.message


def test_a_table_gives_reactances_only_in_a_case_with_a_limit(load):
    Path("edges.csv").write_text("from,to,Reactance,phase shift\nA,B,0.5,-3\n")
    text = "network: {edges: edges.csv}\nobjectives: {load: {served: {B: 1}, from_any: A}}\n"
    (edge,) = load(text).analyses[0].network.edges
    assert (edge.reactance, edge.phase_shift) == (None, 0)
    (edge,) = load(text, "objectives.load.limited_by=power-flow").analyses[0].network.edges
    assert (edge.reactance, edge.phase_shift) == (0.5, -3)
    limited = "{load: {served: {B: 1}, from_any: A, limited_by: power-flow}}"
    (edge,) = load(f"{text}analyses: {{dc: {{objectives: {limited}}}}}").analyses[0].network.edges
    assert (edge.reactance, edge.phase_shift) == (0.5, -3)


@pytest.mark.parametrize(
    ("override", "error"),
    [
        ("objectives.load.limited_by=pressure", "needs 'model'"),
        ("objectives.load.model=none.inp", "there is no file"),
        ("objectives.load.pressure=[20, 5]", "the least pressure, and then a greater"),
        ("network.nodes.B.capacity=5", "only a source can have a capacity"),
        ("network.nodes.A.sides=[B, C]", "cannot obey the turning rules of 'A'"),
    ],
)
def test_what_a_limit_cannot_honour_is_refused(load, override, error):
    with pytest.raises(fortify.CaseError, match=error):
        load(CASE, override)


def test_ranges_need_diagrams(load):
    with pytest.raises(fortify.CaseError, match="cannot be compared over ranges"):
        fortify.solve(load(CASE.replace("0.2}", "[0.1, 0.2]}")))


@pytest.mark.parametrize("limit", ["capacity", "power-flow"])
def test_restoring_honours_the_limit(load, limit):
    """The main line goes first, then the spur. A back line that would overload stays off."""
    text = CASE.replace("reactance: 2", "reactance: 1")
    analysis = load(text, f"objectives.load.limited_by={limit}").analyses[0]
    plan = restoration(analysis, ["main", "back", "spur"], 1, lambda _: None)
    assert [repair.component for repair in plan.repairs] == ["main", "spur", "back"]
    assert plan.lost_service == pytest.approx(10 * 1 + 10 * 0.1)
