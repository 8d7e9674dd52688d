"""The plans of a sweep, and the one that is recommended."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import fortify
from fortify.api import sweeping
from fortify.decisions.sweep_plans import best_first, distinct_plans, regrets_at
from fortify.model.errors import LimitError
from fortify.study.study import Study
from tests.oracle import Oracle
from tests.random_cases import random_analysis, solved

PAIR = {
    "network": {
        "terminals": ["A", "B"],
        "failure_probability": 0.1,
        "edges": [["A", "a"], ["a", "b"], ["b", "B"]],
    },
    "objectives": {"trip": {"connect": ["A", "B"]}},
    "actions": [{"each": "nodes", "cost": 1, "factor": 0}],
    "budget": 1,
}
B_FAILS = "network.nodes.b.failure_probability"


def variants(seed):
    """An analysis, the same with its actions' prices reversed, and with the budget halved."""
    analysis = random_analysis(seed)
    pairs = zip(analysis.actions, analysis.actions[::-1], strict=True)
    repriced = tuple(replace(action, cost=other.cost) for action, other in pairs)
    half = (analysis.budget or sum(action.cost for action in analysis.actions)) * Fraction(1, 2)
    return [analysis, replace(analysis, actions=repriced), replace(analysis, budget=half)]


@pytest.mark.parametrize("seed", range(12))
def test_regrets_and_feasibility_are_those_of_brute_force(seed):
    oracles = [Oracle(analysis) for analysis in variants(seed)]
    results = [solved(oracle.analysis) for oracle in oracles]
    plans = distinct_plans(results)
    regrets, best = {}, {}
    for point, (oracle, found) in enumerate(zip(oracles, results, strict=True)):
        if feasible := [oracle.performance(p) for p in oracle.portfolios if oracle.feasible(p)]:
            best[point] = np.min(feasible, axis=0)
            regrets[point] = regrets_at(
                Study(found.analysis, fortify.Options()), found, plans, False
            )
    plans = best_first(plans, results, regrets)
    assert {point for plan in plans for point in plan.points} == best.keys()
    for plan in plans:
        actions = frozenset(plan.actions)
        assert plan.infeasible == tuple(at for at in best if not oracles[at].feasible(actions))
        points = best.keys() - plan.infeasible
        worst = max((oracles[at].performance(actions) - best[at]).max() for at in points)
        assert plan.regret == pytest.approx(worst, abs=1e-10)
        assert (len(plans[0].infeasible), plans[0].regret) <= (len(plan.infeasible), worst + 1e-10)


def test_the_least_regret_counts_for_more_than_the_most_points():
    plans = fortify.sweep(PAIR, {B_FAILS: [0.08, 0.09, 0.3]})["main"].plans
    assert [(plan.actions, plan.points, plan.worst_at) for plan in plans] == [
        (("b",), (2,), 0),
        (("a",), (0, 1), 2),
    ]
    assert [plan.regret for plan in plans] == pytest.approx([0.1 - 0.08, 0.3 - 0.1])


def test_a_tie_at_one_point_makes_no_further_plan():
    (plan,) = fortify.sweep(PAIR, {B_FAILS: [0.1, 0.2]})["main"].plans
    assert (plan.actions, plan.points, plan.regret) == (("b",), (0, 1), 0)


@pytest.mark.parametrize(("fails", "least", "most"), [(0.1, 0.1, 0.1), ([0.05, 0.1], 0.05, 0.1)])
def test_with_an_appraisal_the_regret_is_in_net_present_value(fails, least, most):
    """Mending `a` saves its probability times 8,760 a year, for one year or for ten."""
    case = PAIR | {
        "actions": [{"id": "mend", "protects": ["a"], "cost": 2000, "factor": 0}],
        "budget": None,
        "outage_costs": {"trip": 1},
        "appraisal": {"years": 1, "discount_rate": 0},
    }
    changes = {B_FAILS: 0, "network.nodes.a.failure_probability": fails}
    plans = fortify.sweep(case, {"appraisal.years": [1, 10]}, overrides=changes)["main"].plans
    assert [plan.actions for plan in plans] == [("mend",), ()]
    regrets = [2000 - 8760 * least, 10 * 8760 * most - 2000]
    assert [plan.regret for plan in plans] == pytest.approx(regrets)


def test_the_command_names_the_plans_and_gives_its_reason(cli, starter, read_csv):
    said = " ".join(cli("sweep", starter(), "--vary", "budget=1,2").stdout.split())
    assert "Recommended: Plan 1, which buys any 1 of V1, V2. It is the only plan that is" in said
    assert [row["plan"] for row in read_csv("results/case/sweep.csv")] == ["1", "2"]
    columns = ("recommended", "actions", "infeasible_points", "regret_point")
    assert [[row[c] for c in columns] for row in read_csv("results/case/sweep_plans.csv")] == [
        ["yes", "V1", "", "2"],
        ["no", "V1 + V2", "1", ""],
    ]


def test_plans_that_a_stop_left_uncompared_are_not_recommended(cli, starter, read_csv, monkeypatch):
    def stop(*_):
        raise LimitError("out of time")

    monkeypatch.setattr(sweeping, "regrets_at", stop)
    ran = cli("sweep", starter(), "--vary", "budget=1,2")
    assert (ran.exit_code, "Recommended" in ran.stdout) == (3, False)
    assert "No plan is recommended, as their regrets are not known: out of time." in ran.stdout
    rows = read_csv("results/case/sweep_plans.csv")
    assert {(row["recommended"], row["status"]) for row in rows} == {("unknown", "incomplete")}


def test_a_long_key_is_printed_whole_above_its_values(cli, starter):
    key = "network.edges.main-track.failure_probability"
    said = cli("sweep", starter(), "--vary", f"{key}=0.01,0.02").stdout
    assert f"{key}  Best plan" in said
