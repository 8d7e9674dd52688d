"""Every command on an estimate, of a line of doubled links whose true loss is a product."""

import json
from math import prod
from pathlib import Path

import pytest

from fortify.model.errors import LimitError
from fortify.reliability.estimation import estimate
from fortify.study import methods

CHANCES = [0.1, 0.2, 0.3, 0.15, 0.25]
OUTAGES = "--method", "outages", "--samples", 500


def reliability(*halved):
    return prod(1 - p * p / (2 if f"a{at}" in halved else 1) for at, p in enumerate(CHANCES))


def write(more="", factor=1):
    edges = "".join(
        f"  - {{id: {side}{at}, between: [N{at}, N{at + 1}], failure_probability: {factor * p}}}\n"
        for at, p in enumerate(CHANCES)
        for side in "ab"
    )
    actions = "".join(
        f"- {{id: a{at}, protects: a{at}, cost: 1, factor: 0.5}}\n" for at in range(3)
    )
    objectives = "objectives: {town: {served: {N5: 1}, from_any: [N0]}}\n"
    Path("case.yaml").write_text(
        f"network:\n  edges:\n{edges}{objectives}actions:\n{actions}{more}"
    )


@pytest.fixture
def run(cli, monkeypatch):
    """Run a command with so little effort that an error is left, and get what it prints."""
    monkeypatch.setattr(estimate, "FEW_COMPONENTS", -1)
    monkeypatch.setattr(estimate, "_EXTENDING_EFFORT", 0)
    monkeypatch.setattr(estimate, "_EFFORT_FOR_A_COMPONENT", 20)
    write()

    def run(command, *words, status=0):
        ran = cli(command, "case.yaml", *words)
        assert ran.exit_code == status, ran.output
        return " ".join(ran.output.split())

    return run


@pytest.fixture
def rows(read_csv):
    return lambda name: read_csv(f"results/case/{name}.csv")


def record(name="run.json"):
    return json.loads(Path("results/case", name).read_text())


def holds(row, low, high, truth):
    return float(row[low]) - 1e-11 <= truth <= float(row[high]) + 1e-11


def test_what_auto_solves_exactly_is_recorded_and_resumed_as_exact(run, rows):
    run("run", "--method", "exact")
    assert "Skipped" in run("run", "--resume")
    run("run", "--seed", 3)
    assert record()["method"] == "exact"
    assert "estimate" not in record()["analyses"]["main"]
    assert list(rows("recommendations")[0])[-1] == list(rows("customers")[0])[-1] == "status"


def test_what_auto_estimates_says_why_and_is_not_resumed_as_exact(run, monkeypatch):
    def refuse(*given, **named):
        raise LimitError("the network is too meshed; use another method")

    monkeypatch.setattr(methods, "compile_exactly", refuse)
    assert "estimates, because the network is too meshed." in run("run", "--quiet")
    assert record()["method"] == "auto"
    assert record()["analyses"]["main"]["estimate"]["reason"] == "the network is too meshed"
    assert "Skipped" in run("run", "--resume")
    assert "Skipped" not in run("run", "--resume", "--method", "exact", status=3)
    assert "see the outages.csv of `fortify run`." in " ".join(run("rank").split())


def test_sampling_a_table_of_outages_names_the_table_as_its_source(run):
    table = "objectives.town={outages: [{failed: [a0], loss: 0.5}]}"
    said = run("run", "--method", "sampling", "--set", table)
    assert "the outages that the case lists" in said
    assert "0 states" not in said


def test_the_tables_of_a_run_have_intervals_that_hold(run, rows):
    assert "(estimated from outages)" in run("run", *OUTAGES)
    last, (customer,) = rows("recommendations")[-1], rows("customers")
    assert holds(last, "low:town", "high:town", reliability("a0", "a1", "a2"))
    assert holds(last, "low_gain", "high_gain", reliability("a0", "a1", "a2") - reliability())
    assert holds(customer, "low_today", "high_today", reliability())


def test_an_estimate_proves_no_plan_efficient(run, rows):
    assert "not known to be beaten" in run("evaluate", "a2", *OUTAGES)
    plan = rows("evaluation")[0]
    assert (plan["feasible"], plan["efficient"]) == ("yes", "unknown")
    assert holds(plan, "low:town", "high:town", reliability("a2"))
    assert "not cost-efficient" in run("evaluate", "a0", *OUTAGES)


def test_a_requirement_inside_the_interval_is_neither_met_nor_missed(run, rows):
    run("evaluate", "a0", "a1", "a2", *OUTAGES)
    write(f"requirements: {{town: {rows('evaluation')[0]['reliability:town']}}}\n")
    assert "not shown to be feasible" in run("evaluate", "a0", "a1", "a2", *OUTAGES)
    assert rows("evaluation")[0]["feasible"] == "unknown"
    assert "that could not be shown" in run("run", *OUTAGES, status=4)


def test_a_schedule_of_given_actions_is_labelled(run, rows):
    assert "are estimates" in run("schedule", "a0", "a2", "--per-period", 1, *OUTAGES)
    _, first, _ = rows("schedule")
    assert (first["actions"], first["order"]) == ("a2", "best by the estimate")
    assert first["status"] == record("schedule.run.json")["estimates"]["main"]["method"]
    assert holds(first, "low:town", "high:town", reliability("a2"))


def test_a_sweep_has_intervals(run, rows):
    run("sweep", "--vary", "budget=1,2", *OUTAGES)
    assert holds(rows("sweep")[0], "low:town", "high:town", reliability("a2"))
    assert {row["status"] for row in rows("sweep_portfolios")} == {"outages"}


def test_importances_from_every_state_are_the_exact_ones(cli, rows):
    write()
    assert cli("rank", "case.yaml", "--method", "outages").exit_code == 0
    row = next(row for row in rows("ranking") if row["component"] == "a2")
    others = reliability() / (1 - 0.3**2)
    assert float(row["birnbaum"]) == pytest.approx(0.3 * others)
    assert float(row["risk_reduction_worth"]) == pytest.approx((1 - reliability()) / (1 - others))


def test_estimates_are_checked_within_their_errors(run):
    run("check", "--update", *OUTAGES)
    run("check", *OUTAGES)
    assert "within the error" in run("check", *OUTAGES, "--seed", 1)
    write(factor=2)
    assert "Beyond the errors" in run("check", *OUTAGES, status=1)


def test_a_changed_price_is_no_error_of_an_estimate(run):
    run("check", "--update", *OUTAGES)
    assert "cost 1 -> 2" in run("check", *OUTAGES, "--set", "actions.a2.cost=2", status=1)
