import json
import os
import signal
import sys
from pathlib import Path

import pytest

import fortify
from fortify.output.tables import run_record
from tests.workers.tasks import wait_for

# Loaded by every Python process that has its folder on the path, so by the workers too.
HELD_SOLVER = """
import os, pathlib, time, fortify
solve = fortify.solve
def held(case, options, progress=None):
    def hold(report):
        if report.analysis.startswith("held"):
            pathlib.Path(f"holding-{os.getpid()}").touch()
            while True:
                time.sleep(0.02)
    return solve(case, options, progress or hold)
fortify.solve = held
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def verdicts(ran):
    """The outcome column of the closing table, by case."""
    rows = [line.split() for line in ran.stdout.rpartition("-" * 20)[2].splitlines()]
    return {row[0]: row[1] for row in rows if row and row[0].endswith(".yaml")}


@pytest.fixture
def held(process, tmp_path):
    """Start a batch, and wait until so many workers are stuck in analyses named held."""

    def start(workers, *words):
        (tmp_path / "site").mkdir()
        (tmp_path / "site/sitecustomize.py").write_text(HELD_SOLVER)
        path = os.pathsep.join([str(tmp_path / "site"), str(Path(fortify.__file__).parents[1])])
        ran = process("run", *words, "--jobs", 2, env={"PYTHONPATH": path}, start_new_session=True)
        wait_for(lambda: len(list(tmp_path.glob("holding-*"))) >= workers)
        return ran

    return start


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_ends_with_a_table_of_all_and_the_most_serious_status(cli, starter, jobs):
    starter("bugdet: 3\n", "in/bad.yaml")
    starter("", "in/good.yaml")
    starter("requirements: 0.999\n", "in/strict.yaml")
    ran = cli("run", "in", "--jobs", jobs)
    assert ran.exit_code == 2
    assert verdicts(ran) == {
        "in/bad.yaml": "error",
        "in/good.yaml": "done",
        "in/strict.yaml": "infeasible",
    }
    assert ran.stdout.endswith("3 cases: 1 error, 1 done, 1 infeasible.\n")
    assert sorted(path.name for path in Path("results").iterdir()) == ["good", "strict"]


def test_cases_of_one_stem_keep_their_own_results(cli, starter, read_csv):
    cli("run", starter("analyses: {n: {}}", "n/x.yaml"), starter("analyses: {s: {}}", "s/x.yaml"))
    for side in "ns":
        assert read_csv(f"results/{side}-x/summary.csv")[0]["analysis"] == side


def test_a_folder_without_cases_is_an_error(cli):
    Path("empty").mkdir()
    ran = cli("run", "empty")
    assert ran.exit_code == 2
    assert "empty: this folder has no case files" in ran.stderr


def test_an_error_of_an_override_names_its_case(cli, starter):
    ran = cli("run", starter(), starter(name="b.yaml"), "--set", "budget=much")
    assert "error: b.yaml: override" in ran.stderr


def test_a_fault_of_the_program_stops_only_its_own_case(cli, starter, monkeypatch):
    solve, divisors = fortify.solve, iter([0, 1])
    monkeypatch.setattr(fortify, "solve", lambda *given: 1 / next(divisors) and solve(*given))
    ran = cli("run", starter(), starter(name="next.yaml"))
    assert verdicts(ran) == {"case.yaml": "bug", "next.yaml": "done"}
    assert "ZeroDivisionError" in ran.stderr


def test_json_has_an_entry_for_a_bad_case_too(cli, starter):
    cases = json.loads(cli("run", "missing.yaml", starter(), "--json").stdout)["cases"]
    assert [(case["file"], case["exit_status"]) for case in cases] == [
        ("missing.yaml", 2),
        ("case.yaml", 0),
    ]
    assert "there is no file" in cases[0]["errors"][0]


@pytest.mark.parametrize(
    ("names", "flags"),
    [
        (["siilinjarvi", "figure-6", "starter"], []),
        (["siilinjarvi"], []),
        (["siilinjarvi"], ["--time-limit", 600]),
    ],
)
def test_tables_have_the_same_bytes_with_jobs(cli, shipped, tables, names, flags):
    for jobs in "12":
        assert cli("run", *map(shipped, names), *flags, "-j", jobs, "--out", jobs).exit_code == 0
    assert tables("1") == tables("2")


@posix
def test_ctrl_c_saves_what_the_workers_have_and_starts_no_more(held, starter, tmp_path):
    cases = [starter("analyses: {first: {}, held: {}}", f"{name}.yaml") for name in "abc"]
    ran = held(2, *cases)
    os.killpg(ran.pid, signal.SIGINT)
    shown, errors = ran.communicate()
    assert ran.returncode == 3
    assert errors == b"error: interrupted with 1 case not done, and any earlier results kept.\n"
    assert shown.endswith(b"3 cases: 2 incomplete, 1 not done.\n")
    analyses = json.loads((tmp_path / "results/b/run.json").read_bytes())["analyses"]
    assert [found["complete"] for found in analyses.values()] == [True, False]


@posix
def test_ctrl_c_labels_the_analyses_that_no_worker_has_started(held, starter, tmp_path):
    ran = held(2, starter("analyses: {first: {}, held-1: {}, held-2: {}, last: {}}"))
    ran.send_signal(signal.SIGINT)
    ran.communicate()
    analyses = json.loads((tmp_path / "results/case/run.json").read_bytes())["analyses"]
    assert ran.returncode == 3
    assert [found["stopped"] for found in analyses.values()] == [None, *["interrupted"] * 3]


@posix
def test_a_killed_batch_leaves_no_worker_and_is_resumed(held, cli, starter, tmp_path):
    cases = [starter(name="a.yaml"), starter("analyses: {held: {}}", "b.yaml")]
    ran = held(1, *cases)
    wait_for((tmp_path / "results/a").exists)
    ran.kill()
    ran.communicate(timeout=60)  # The pipes stay open for as long as any worker lives.
    assert verdicts(cli("run", *cases, "--resume")) == {"a.yaml": "skipped", "b.yaml": "done"}


class TestResume:
    @pytest.fixture
    def resumed(self, cli):
        """Solve a case with a table and a station, and give what --resume then makes of it."""
        Path("edges.csv").write_text("from,to\nA,V\nV,B\n")
        Path("yard.yaml").write_text(
            "network: {terminals: [A, B], failure_probability: 0.1, edges: edges.csv}\n"
            "objectives: {AB: {connect: [A, B]}}\n"
        )
        Path("line.yaml").write_text(
            "stations: {yard: yard.yaml}\nobjectives: {AB: {connect: [yard.A, yard.B]}}\n"
        )
        assert cli("run", "line.yaml").exit_code == 0

        def resume(*flags):
            ran = cli("run", "line.yaml", "--resume", "--json", *flags)
            return json.loads(ran.stdout)["cases"][0]["outcome"]

        return resume

    def test_an_unchanged_case_is_not_solved(self, resumed, monkeypatch):
        monkeypatch.setattr(fortify, "solve", lambda *_: pytest.fail("solved again"))
        assert resumed() == "skipped"

    @pytest.mark.parametrize(
        "name", ["line.yaml", "yard.yaml", "edges.csv", "results/line/portfolios.csv"]
    )
    def test_a_changed_file_is_noticed(self, resumed, name):
        Path(name).write_text(Path(name).read_text() + "\n")
        assert resumed() == "done"

    @pytest.mark.parametrize("name", ["summary.csv", "run.json"])
    def test_a_deleted_result_is_written_again(self, resumed, name):
        Path("results/line", name).unlink()
        assert (resumed(), Path("results/line", name).exists()) == ("done", True)

    @pytest.mark.parametrize("flag", ["--set=budget=1", "--budget=1", "--bound=all-actions"])
    def test_a_changed_flag_is_noticed(self, resumed, flag):
        assert (resumed(flag), resumed(flag)) == ("done", "skipped")

    def test_a_new_release_is_noticed(self, resumed, monkeypatch):
        monkeypatch.setattr(run_record, "__version__", "99.0")
        assert resumed() == "done"

    def test_an_incomplete_run_is_not_skipped(self, resumed):
        assert [resumed("--time-limit=1e-9") for _ in range(2)] == ["incomplete"] * 2

    def test_a_skipped_case_keeps_its_status_and_its_json(self, cli, starter):
        case = starter("analyses: {open: {}, strict: {requirements: 0.999}}")
        first, second = (cli("run", case, "--resume", "--json") for _ in range(2))
        assert "Skipped" in second.stderr
        assert (second.exit_code, second.stdout) == (4, first.stdout)
