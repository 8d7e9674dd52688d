"""The time limit, wherever it strikes. Time stands still, but for a step that is made to hang."""

import csv
import json
import time
from pathlib import Path

import pytest

import fortify
from fortify.api import decision_aids, search_run, sweeping
from fortify.api.clock import Clock
from fortify.api.search_run import SearchRun
from fortify.cli.commands import run
from fortify.decisions import shortened_result
from fortify.reliability.estimation import estimate
from fortify.reliability.states.solver import NetworkSolver
from fortify.search.search import Search
from fortify.study import methods, study
from fortify.study.compiler import Compiler

# Each of the 128 portfolios costs more and gains more than the one before, so all are efficient.
CASE = (
    "network:\n  terminals: [V0, V8]\n  failure_probability: 0.001\n  edges:\n"
    + "".join(f"  - [V{i}, V{i + 1}]\n" for i in range(8))
    + "objectives: {t: {connect: [V0, V8]}}\nactions:\n"
    + "".join(
        f"- {{id: a{i}, protects: [V{i + 1}], cost: {2**i}, factor: {1 - 2**i / 128}}}\n"
        for i in range(7)
    )
)
TOO_LATE_TO_ESTIMATE = 3.0


@pytest.fixture
def hang(monkeypatch):
    """Make a function hang until so long after a limit of 60 s, at its calls of these numbers."""
    now = [0.0]
    monkeypatch.setattr(Clock, "seconds", property(lambda _: now[0]))
    # The alarm sleeps in real time, and must wake up to see that the clock has jumped.
    monkeypatch.setattr("fortify.api.clock._LONGEST_SLEEP", 0.1)

    def hang(owner, name, over, at=(1,), afterwards=False):
        real, calls = getattr(owner, name), []

        def hanging(*given, **named):
            calls.append(given)
            if len(calls) not in at:
                return real(*given, **named)
            if afterwards:
                real(*given, **named)
            now[0] = 60 + over
            for _ in range(3000):
                time.sleep(0.01)
            pytest.fail("it was not broken off")

        monkeypatch.setattr(owner, name, hanging)

    return hang


@pytest.fixture
def limited(cli):
    Path("case.yaml").write_text(CASE)

    def limited(command, *words, status=3):
        ran = cli(command, "case.yaml", *words, "--time-limit", 60)
        assert ran.exit_code == status, ran.output
        return " ".join(ran.output.split())

    return limited


def rows(name):
    with Path("results/case", name).open(newline="") as file:
        return list(csv.DictReader(file))


def statuses(name):
    return {row["status"] for row in rows(name)}


@pytest.mark.parametrize("command", ["run", "rank", "evaluate", "sweep --vary budget=1,2"])
@pytest.mark.parametrize(
    ("step", "advice"),
    [
        ("weight_set", "state fewer preferences"),
        ("outlooks", "an exact probability"),
        ("compile", "try --method outages"),
    ],
)
def test_the_advice_fits_the_stage(limited, hang, command, step, advice):
    if step == "compile":
        hang(Compiler, step, TOO_LATE_TO_ESTIMATE)
    else:
        hang(study, step, 1.1)
    said = limited(*command.split())
    assert advice in said
    assert ("--method" in said) == (step == "compile")


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--method sampling", "fewer --samples"),
        ("--method exact", "Try --method auto"),
        ("--bound layered", "Leave it out to get an estimate"),
    ],
)
def test_the_advice_fits_the_method(limited, hang, flags, advice):
    hang(Compiler, "compile", TOO_LATE_TO_ESTIMATE)
    assert advice in limited("run", *flags.split())


@pytest.mark.parametrize("command", ["run", "rank"])
def test_an_objective_that_is_never_compiled_is_not_told_to_avoid_that(limited, hang, command):
    hang(Compiler, "compile", TOO_LATE_TO_ESTIMATE)
    objective = "objectives.t={served: {V8: 1}, from_any: [V0], limited_by: capacity}"
    said = limited(command, "--set", objective)
    assert "while solving the outages" in said
    assert "--jobs" in said
    assert "--method" not in said


def test_compiling_that_uses_up_the_time_leaves_an_estimate(limited, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(Clock, "seconds", property(lambda _: now[0]))
    monkeypatch.setattr(estimate, "FEW_COMPONENTS", -1)

    def until_the_limit(network, objectives, tick, insist):
        now[0] = 60.1
        tick(0.5)

    monkeypatch.setattr(methods, "compile_exactly", until_the_limit)
    assert "was reached while compiling" in limited("run")
    assert statuses("portfolios.csv") == {"incomplete + outages"}
    today = rows("portfolios.csv")[0]
    assert float(today["low:t"]) - 1e-11 <= 0.999**7 <= float(today["high:t"]) + 1e-11


@pytest.mark.parametrize("effort", [1, 500_000])
def test_reading_that_uses_up_the_time_leaves_an_estimate(limited, monkeypatch, effort):
    """Reading ends 1.5 s after the limit. A state takes a microsecond, or half a second."""
    now = [0.0]
    monkeypatch.setattr(Clock, "seconds", property(lambda _: now[0]))
    monkeypatch.setattr(estimate, "FEW_COMPONENTS", -1)
    load, solve = fortify.load_case, NetworkSolver.solve

    def slow_load(*given, **named):
        now[0] = 61.5
        return load(*given, **named)

    def slow_solve(solver, failed, with_flows):
        spent = failed.shape[0] * effort
        now[0] += spent / 1e6
        return solve(solver, failed, with_flows)._replace(effort=spent)

    monkeypatch.setattr(fortify, "load_case", slow_load)
    monkeypatch.setattr(NetworkSolver, "solve", slow_solve)
    assert "was reached while reading the case" in limited("run")
    assert statuses("portfolios.csv") == {"incomplete + outages"}
    today = rows("portfolios.csv")[0]
    assert float(today["low:t"]) - 1e-11 <= 0.999**7 <= float(today["high:t"]) + 1e-11
    assert now[0] < 63


@pytest.mark.parametrize("command", ["run", "check", "rank", "schedule --per-period 1"])
def test_a_stop_in_reading_keeps_earlier_results(limited, hang, command):
    limited("run", status=0)
    hang(fortify, "load_case", 2.1)
    assert "while reading the case. Nothing is written" in limited(*command.split())
    assert statuses("portfolios.csv") == {"exact"}


@pytest.mark.parametrize(
    ("owner", "step", "over", "stage"),
    [
        (Search, "run", 1.1, "searching"),
        (SearchRun, "result", 1.1, "comparing the portfolios"),
        (run, "result_files", 2.1, "writing the results"),
    ],
)
def test_budgets_give_way_before_portfolios(limited, hang, owner, step, over, stage):
    hang(owner, step, over, afterwards=True)
    assert f"while {stage}, so only 100 of 128 budgets are listed" in limited("run")
    assert [int(row["cost"]) for row in rows("portfolios.csv")] == list(range(128))
    assert statuses("portfolios.csv") == statuses("core_index.csv") == {"incomplete"}
    for row in rows("summary.csv"):
        assert int(row["efficient"]) == int(row["feasible"]) == int(row["budget"]) + 1
    for row in rows("core_index.csv"):
        assert float(row["core_index"]) == int(row["budget"]) >> int(row["action"][1:]) & 1


def test_counting_the_feasible_portfolios_costs_no_efficient_one(limited, hang):
    hang(Search, "run", 1.1, afterwards=True)
    hang(search_run, "feasible_counts", 2.1)
    limited("run")
    assert len(rows("portfolios.csv")) == 128
    assert {row["feasible"] for row in rows("summary.csv")} == {""}


def test_a_few_portfolios_are_described_if_all_cannot_be(limited, hang):
    hang(Search, "run", 1.1, afterwards=True)
    hang(SearchRun, "result", 2.1)
    assert "only 100 of 128 classes are listed" in limited("run")
    assert rows("recommendations.csv")[-1]["cost"] == "127"


def test_the_recommendations_are_written_if_nothing_else_can_be(limited, hang, monkeypatch):
    monkeypatch.setattr(shortened_result, "_MOST_BUDGETS", 3)
    hang(run, "result_files", 3.1)
    assert "only 3 of 128 budgets and 3 of 128 portfolios are listed" in limited("run")
    for name in "portfolios.csv", "recommendations.csv":
        assert [row["cost"] for row in rows(name)] == ["0", "63", "127"]
        assert statuses(name) == {"incomplete"}


def test_a_report_that_takes_too_long_leaves_the_tables(limited, hang):
    hang(run, "draw_report", 3.1)
    assert "while drawing the report" in limited("run", "--report")
    assert statuses("portfolios.csv") == {"exact"}
    assert "report.html" not in json.loads(Path("results/case/run.json").read_text())["files"]


def test_the_cases_of_a_batch_share_the_limit(limited, hang):
    Path("other.yaml").write_text(CASE)
    hang(Search, "run", 1.1)
    assert "reached with 1 case not done" in limited("run", "other.yaml")
    assert not Path("results/other").exists()


def test_the_points_of_a_sweep_share_the_limit(limited, hang):
    hang(Search, "run", 1.1, at=[2])
    limited("sweep", "--vary", "budget=1,2,3")
    assert [row["status"] for row in rows("sweep.csv")] == ["exact", "incomplete", "incomplete"]


def test_a_sweep_compares_fewer_points_if_it_must(limited, hang):
    hang(sweeping, "compare_points", 3)
    limited("sweep", "--vary", "budget=1,2")
    assert [row["status"] for row in rows("sweep.csv")] == ["exact", "incomplete"]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("rank", "ranking.csv"),
        ("evaluate a0", "evaluation.csv"),
        ("schedule a0 a1 --per-period 2", "schedule.csv"),
    ],
)
def test_an_analysis_without_an_answer_costs_no_other_its_own(limited, hang, command, name):
    Path("case.yaml").write_text(CASE + "analyses: {one: {budget: 3}, two: {budget: 4}}")
    hang(study, "outlooks", 1.1, at=[3 if name == "evaluation.csv" else 2])
    assert "Analysis two has no answer" in limited(*command.split())
    labels = {(row["analysis"], row["status"]) for row in rows(name)}
    assert labels == {("one", "exact"), ("two", "incomplete")}


def test_importances_do_not_wait_for_centralities(limited, hang):
    hang(decision_aids, "centralities", 1.1)
    assert "Centralities are missing" in limited("rank")
    row = rows("ranking.csv")[0]
    assert float(row["birnbaum"]) == pytest.approx(0.999**6)
    assert (row["degree_rank"], row["status"]) == ("", "incomplete")


@pytest.mark.parametrize("words", ["run", "run --quiet", "rank", "sweep --vary budget=1,2"])
def test_only_a_finished_search_promises_its_tolerance(limited, hang, words):
    words = [*words.split(), "--tolerance", "1%"]
    assert "comes within 1%" in limited(*words, status=0)
    hang(Search, "run", 1.1, afterwards=True)
    said = limited(*words)
    assert "comes within" not in said
    assert "tolerance of 1% is not guaranteed" in said


def test_the_report_of_a_stopped_search_promises_no_tolerance(limited, hang):
    hang(Search, "run", 1.1, afterwards=True)
    limited("run", "--report", "--tolerance", "1%")
    page = Path("results/case/report.html").read_text("utf-8")
    assert "comes within" not in page
    assert "tolerance of 1% is not guaranteed" in page


def test_a_limit_in_python_breaks_off_work_that_never_ticks(limited, hang):
    hang(Compiler, "compile", TOO_LATE_TO_ESTIMATE)
    result = fortify.solve(fortify.load_case("case.yaml"), fortify.Options(time_limit=60))
    assert result["main"].stopped == "the time limit of 60 s was reached while compiling"
