"""`evaluate`, `rank`, `schedule` and `sweep`, and the advice of `run`, as users meet them."""

import itertools
import json
import re
from pathlib import Path

import pytest
from rich.cells import cell_len

FIVE = ["V611", "V632", "V638", "V640", "V642"]
COMMANDS = {
    "evaluation.csv": ["evaluate"],
    "ranking.csv": ["rank"],
    "schedule.csv": ["schedule", "--per-period", "1"],
    "sweep.csv": ["sweep", "--vary", "network.failure_probability=0.1,0.2"],
}
every_command = pytest.mark.parametrize(("file", "command"), COMMANDS.items())


def write_line(switches=("a", "b"), objective="AB", file="case.yaml", **more):
    """Switches in series that fail with 0.1, each with an action that halves that."""
    stops = ["A", *switches, "B"]
    edges = list(itertools.pairwise(stops))
    case = {
        "network": {"terminals": ["A", "B"], "failure_probability": 0.1, "edges": edges},
        "objectives": {objective: {"connect": ["A", "B"]}},
        "actions": [{"each": "nodes", "cost": 1, "factor": 0.5}],
    }
    Path(file).write_text(json.dumps(case | more, ensure_ascii=False), encoding="utf-8")


def prose(ran):
    return " ".join(ran.output.split())


def test_the_plan_of_five_switches_at_siilinjarvi(cli, shipped, read_csv):
    ran = cli("evaluate", shipped("siilinjarvi"), *FIVE, "--analysis", "traffic-96")
    assert "traffic-96: cost-efficient" in ran.stdout
    plan = read_csv("results/siilinjarvi/evaluation.csv")[0]
    for objective, reliability in {"AB": "0.960645", "AC": "0.980125", "BC": "0.960077"}.items():
        assert re.search(f"^{objective} .* {reliability}$", ran.stdout, re.MULTILINE)
        assert f"{float(plan[f'reliability:{objective}']):.6f}" == reliability


@pytest.mark.parametrize(
    "words", [["a + b"], ["a+b"], ["a", "+", "b"], ["a,", "b"], ["b", "a", "b"]]
)
def test_a_plan_may_be_pasted_from_the_results(cli, read_csv, words):
    write_line()
    cli("evaluate", "case.yaml", *words)
    assert read_csv("results/case/evaluation.csv")[0]["actions"] == "a + b"


@pytest.mark.parametrize("command", [["evaluate"], ["schedule", "--per-period", "1"]])
def test_a_misspelt_action_gets_a_suggestion(cli, shipped, command):
    ran = cli(*command, shipped("siilinjarvi"), "V61l")
    assert (ran.exit_code, Path("results").exists()) == (2, False)
    assert "there is no action 'V61l'. Did you mean 'V611'?" in ran.stderr


def test_an_analysis_that_lacks_an_action_is_left_out_with_a_warning(cli, read_csv):
    write_line(analyses={"with": {}, "without": {"actions": []}})
    assert "'without' has no action 'a'" in cli("evaluate", "case.yaml", "a").stderr
    assert {row["analysis"] for row in read_csv("results/case/evaluation.csv")} == {"with"}


def test_every_breach_of_a_plan_is_named(cli):
    write_line(budget=1, constraints=["a + b <= 1"], requirements=0.95)
    shown = prose(cli("evaluate", "case.yaml", "a", "b"))
    for words in ("over the budget of 1", "'a + b <= 1'", "must reach 0.95, but is 0.9025"):
        assert words in shown


def test_a_beaten_plan_is_told_what_to_change(cli):
    write_line()
    ran = cli("evaluate", "case.yaml", "a", "--set", "network.nodes.b.failure_probability=0.2")
    assert "not cost-efficient (exact) Better: add b; drop a" in prose(ran)


def test_rank_shows_a_central_switch_that_changes_nothing(cli, shipped, read_csv):
    cli("rank", shipped("siilinjarvi"), "--analysis", "traffic")
    rows = {row["component"]: row for row in read_csv("results/siilinjarvi/ranking.csv")}
    assert (rows["V614"]["birnbaum"], rows["V614"]["degree_rank"]) == ("0", "2")
    assert float(rows["V612"]["birnbaum:AC"]) == pytest.approx(0.99**2)
    cuts = read_csv("results/siilinjarvi/cuts.csv")
    assert [c["components"] for c in cuts if c["objective"] == "AC"] == ["V611", "V612", "V632"]


def test_a_list_of_cuts_that_ends_among_equals_says_so(cli):
    write_line("abc")
    assert re.search(r"AB 0.1 \w, \w and more", prose(cli("rank", "case.yaml", "--cuts", 2)))
    assert "and more" not in cli("rank", "case.yaml", "--cuts", 3).stdout


def test_a_schedule_carries_funds_over(cli, read_csv):
    write_line()
    assert (
        "3 periods, order proven best" in cli("schedule", "case.yaml", "--per-period", 0.8).stdout
    )
    columns = ("period", "spent", "left", "utility")
    assert [[row[c] for c in columns] for row in read_csv("results/case/schedule.csv")] == [
        ["0", "0", "0", "0.81"],
        ["2", "1", "0.6", "0.855"],
        ["3", "2", "0.4", "0.9025"],
    ]


def test_a_schedule_that_cannot_keep_a_constraint_at_once_says_so(cli):
    write_line(constraints=["a + b >= 2"])
    ran = cli("schedule", "case.yaml", "--per-period", 1, "--quiet")
    assert ran.exit_code == 4
    assert "'a + b >= 2' holds only from period 2" in ran.stderr


def test_a_period_needs_some_funds(cli):
    write_line()
    assert "more than 0" in cli("schedule", "case.yaml", "--per-period", 0).stderr


def test_a_bad_value_stops_a_sweep_before_any_work(cli):
    write_line()
    ran = cli("sweep", "case.yaml", "--vary", "network.failure_probability=0.1,7")
    assert (ran.exit_code, Path("results").exists()) == (2, False)
    assert "network.failure_probability=7" in ran.stderr


def test_a_sweep_writes_the_same_over_several_processes(cli):
    write_line()
    for jobs in (1, 2):
        cli("sweep", "case.yaml", "--vary", "budget=0:2:1", "--jobs", jobs, "--out", jobs)
    one, two = ({p.name: p.read_bytes() for p in Path(jobs).iterdir()} for jobs in "12")
    assert (len(one), one) == (5, two)


def test_a_sweep_out_of_time_compares_nothing_and_says_so(cli, read_csv):
    write_line()
    ran = cli("sweep", "case.yaml", "--vary", "budget=1,2", "--time-limit", 1e-9)
    assert (ran.exit_code, "no point was solved in full" in ran.stdout) == (3, True)
    assert {row["status"] for row in read_csv("results/case/sweep.csv")} == {"incomplete"}


@every_command
def test_a_runs_files_and_a_commands_leave_each_other_alone(cli, file, command):
    write_line()
    cli("run", "case.yaml")
    before = {path: path.read_bytes() for path in Path("results/case").iterdir()}
    assert [cli(*command, "case.yaml").exit_code for _ in range(2)] == [0, 0]
    assert {path: path.read_bytes() for path in before} == before
    cli("run", "case.yaml")
    assert Path("results/case", file).exists()


@every_command
def test_a_file_of_the_users_own_is_not_overwritten(cli, file, command):
    write_line()
    Path(file).write_text("mine")
    ran = cli(*command, "case.yaml", "--out", ".")
    assert (ran.exit_code, Path(file).read_text()) == (2, "mine")


@pytest.mark.parametrize("command", [["run"], *COMMANDS.values()])
def test_users_text_stays_text(cli, command):
    write_line(["=1+1", "[/bold]"], "@AB", analyses={"-[red]": {}})
    plan = ["=1+1"] * (command == ["evaluate"])
    assert "-[red]" in cli(*command, "case.yaml", *plan).stdout
    for path in Path("results/case").glob("*.csv"):
        assert not re.search(r'(^|,)"?[=@-]', path.read_text(encoding="utf-8"), re.MULTILINE)


@pytest.mark.parametrize("command", [["run"], *COMMANDS.values()])
@pytest.mark.parametrize("word", ["東京駅" * 12, "a long name " * 8])
def test_long_names_fit_80_columns(cli, command, word):
    switches = [f"{word}{number}" for number in range(4)]
    write_line(switches, word + "!", scenarios={word + "?": {}}, analyses={word + ".": {}})
    plan = switches[:2] * (command == ["evaluate"])
    ran = cli(*command, "case.yaml", *plan)
    assert ran.exit_code == 0
    assert max(map(cell_len, ran.stdout.splitlines())) <= 80


def test_the_recommendation_names_interchangeable_actions_as_a_choice(cli, shipped, read_csv):
    ran = cli("run", shipped("siilinjarvi"), "--analysis", "traffic-95", "--budget", 2)
    (row,) = read_csv("results/siilinjarvi/recommendations.csv")
    assert (row["recommended"], row["count"]) == ("any 2 of V638, V640, V642", "3")
    assert "whole budget of 2. Fortify any 2 of (V638, V640, V642)" in prose(ran)
    assert not Path("results/siilinjarvi/stations.csv").exists()


def test_a_line_shows_how_each_budget_divides_among_its_stations(cli, read_csv):
    write_line(file="two.yaml")
    write_line(["a"], file="one.yaml")
    line = {
        "stations": {"North": "two.yaml", "South": "one.yaml"},
        "joins": [{"id": "link", "between": ["North.B", "South.A"], "failure_probability": 0.4}],
        "objectives": {"line": {"connect": ["North.A", "South.B"]}},
        "actions": [{"id": "renew", "protects": ["link"], "cost": 1, "factor": 0}],
    }
    Path("line.yaml").write_text(json.dumps(line))
    assert "North 0 0..1 1..2 2 South 0 0..1 0..1 1 (shared) 1 1 1 1" in prose(
        cli("run", "line.yaml", "--details")
    )
    assert re.search(r"^By station .*\(shared\) 1\b", cli("run", "line.yaml").stdout, re.MULTILINE)
    rows = [row for row in read_csv("results/line/stations.csv") if row["budget"] == "3"]
    assert [(r["station"], r["tied_min"], r["tied_max"], r["choices_mean"][:4]) for r in rows] == [
        ("North", "1", "2", "1.33"),
        ("South", "0", "1", "0.66"),
        ("(shared)", "1", "1", "1"),
    ]


def test_a_plus_within_an_id_is_no_sum(cli, read_csv):
    write_line(("a", "b", "a+b"))
    cli("evaluate", "case.yaml", "a+b")
    assert read_csv("results/case/evaluation.csv")[0]["actions"] == "a+b"


def test_a_varied_key_that_changes_no_analysis_is_refused(cli):
    write_line(analyses={"own": {"requirements": 0.5}, "plain": {}})
    grid = "--vary", "budget=1,2", "--vary", "requirements=0.1,0.9"
    ran = cli("sweep", "case.yaml", *grid, "--analysis", "own")
    assert (ran.exit_code, Path("results").exists()) == (2, False)
    assert "varying requirements changes nothing in 'own'" in ran.stderr


def test_an_analysis_that_a_varied_key_does_not_change_is_flagged(cli, read_csv):
    write_line(analyses={"own": {"requirements": 0.5}, "plain": {}})
    ran = cli("sweep", "case.yaml", "--vary", "requirements=0.1,0.9", "--vary", "budget=2,3", "-q")
    assert re.findall(r"analysis '(\w+)': Not varied: (\w+)", ran.stderr) == [
        ("own", "requirements")
    ]
    flagged = {(row["analysis"], row["not_varied"]) for row in read_csv("results/case/sweep.csv")}
    assert flagged == {("own", "requirements"), ("plain", "")}


def test_rank_takes_in_equipment_and_modes_without_a_centrality(cli, shipped, read_csv):
    ran = cli("rank", shipped("feeder"), "--analysis", "full")
    assert "Centralities are missing" not in prose(ran)
    ranked = [row["component"] for row in read_csv("results/feeder/ranking.csv")]
    assert ranked[0] == "feeder"
    assert {"V1/stuck", "blackout"} < set(ranked)
