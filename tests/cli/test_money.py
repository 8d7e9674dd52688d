"""The columns of hours and money, beside figures worked out by hand."""

import json
from pathlib import Path

import pytest

import fortify

CASE = """
currency: EUR
network:
  terminals: [A, B, C]
  nodes: {x: {failure_probability: 0.01, repair_time: 4}, y: {failure_probability: 0.002}}
  edges: [[A, x], [x, B], [B, y], [y, C]]
objectives: {AB: {connect: [A, B]}, BC: {connect: [B, C]}}
outage_costs: {AB: €1k/h, BC: [500, 900]}
appraisal: {years: 30, discount_rate: 3.5%}
scenarios: {quiet: {probability: 0.99}, storm: {probability: 0.01, factor: 11}}
actions:
  - {id: heat, protects: x, cost: 0.2M, factor: 0.5}
  - {id: renew, protects: y, cost: €400 000, factor: 0.5}
"""
AB, BC = 8760 * 0.01 * 1.1, 8760 * 0.002 * 1.1
ANNUITY = sum(1.035**-year for year in range(1, 31))
HEAT = {
    "hours_lost:AB": AB / 2,
    "hours_lost:BC": BC,
    "yearly_loss_min": 500 * AB + 500 * BC,
    "yearly_loss_max": 500 * AB + 900 * BC,
    **dict.fromkeys(("npv_min", "npv_max"), ANNUITY * 500 * AB - 200_000),
    **dict.fromkeys(("bcr_min", "bcr_max"), ANNUITY * 500 * AB / 200_000),
}


@pytest.fixture
def command(cli):
    Path("case.yaml").write_text(CASE, encoding="utf-8")
    return lambda name, *words: cli(name, "case.yaml", *words, "--out", "out")


@pytest.mark.parametrize(
    ("words", "file"),
    [
        (["run"], "portfolios"),
        (["run", "--budgets", "250k,€1M"], "recommendations"),
        (["run"], "appraisal"),
        (["evaluate", "heat"], "evaluation"),
        (["schedule", "--per-period", "0,1 M€"], "schedule"),
    ],
)
def test_every_table_has_the_figures(command, read_csv, words, file):
    assert command(*words).exit_code == 0
    row = next(row for row in read_csv(f"out/{file}.csv") if row["actions"] == "heat")
    assert {column: float(row[column]) for column in HEAT} == pytest.approx(HEAT)


def test_json_has_the_steps_and_no_ratio_at_no_cost(command):
    (answer,) = json.loads(command("run", "--json").stdout)["cases"]
    nothing, heat, both = answer["appraisal"]
    assert (nothing["npv_max"], nothing["bcr_max"], answer["run"]["currency"]) == (0, None, "EUR")
    assert nothing["hours_lost"] == pytest.approx({"AB": AB, "BC": BC})
    assert (heat["best"], heat["cut_off"], both["best"]) == ("yes", "no", "no")
    assert both["further_bcr_max"] == pytest.approx(ANNUITY * 450 * BC / 400_000)


def test_columns_go_as_far_as_the_keys(command, read_csv):
    command("run", "--set", "appraisal=none")
    assert list(read_csv("out/portfolios.csv")[0])[-1] == "yearly_loss_max"
    assert not Path("out/appraisal.csv").exists()


def test_the_loss_divides_among_the_scenarios(command):
    money = fortify.solve(fortify.load_case("case.yaml"))["main"].unfortified.money
    calm = 8760 * (0.01 * 1000 + 0.002 * 500)
    assert money.by_scenario[:, 0] == pytest.approx([0.99 * calm, 0.11 * calm])


def test_other_commands_speak_of_money(command, read_csv):
    text = " ".join(command("evaluate", "heat").stdout.split())
    assert "saves 48,200 EUR a year" in text
    assert "net present value is 686,000 EUR and its benefit-cost ratio 4.43" in text
    assert "which cost 4,000 EUR" in " ".join(command("restore", "--failed", "x").stdout.split())
    command("sweep", "--vary", "appraisal.discount_rate=0,50%")
    rows = read_csv("out/sweep.csv")
    assert [row["worth"] for row in rows] == ["heat", ""]
    assert float(rows[0]["worth_npv_min"]) == pytest.approx(30 * 500 * AB - 200_000)


@pytest.mark.parametrize(
    "words",
    [
        ("run", "--budget", "$3k"),
        ("run", "--budgets", "1M,2M USD"),
        ("schedule", "--per-period", "£9"),
    ],
)
def test_a_flag_in_another_currency_is_refused(command, words):
    done = command(*words)
    assert done.exit_code == 2
    assert "but the case is in EUR. Nothing is converted" in " ".join(done.stderr.split())


@pytest.mark.parametrize(
    ("change", "figure"),
    [
        ("outage_costs={AB: 2k, BC: [1k, 1.8k]}", "yearly_loss_min"),
        ("appraisal.years=31", "worth_npv"),
    ],
)
def test_check_notices_a_change_in_money_alone(cli, command, change, figure):
    cli("check", "case.yaml", "--update")
    assert cli("check", "case.yaml").exit_code == 0
    changed = cli("check", "case.yaml", "--set", change)
    assert (changed.exit_code, figure in changed.output) == (1, True)
