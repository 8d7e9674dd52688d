"""A bug of ours has its own status, and costs as little as it can."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import fortify
from fortify.cli import jobs
from fortify.cli.commands import run
from fortify.study.study import Study
from fortify.workers import open_workers
from tests.workers import tasks


class PanicException(BaseException):
    """As a library written in Rust raises it."""


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    "words",
    ["run", "validate", "check", "rank", "evaluate", "schedule --per-period 1"],
)
@pytest.mark.parametrize("error", [ValueError("oops"), OSError("oops"), PanicException("oops")])
def test_every_command_owns_up(cli, starter, monkeypatch, words, error):
    monkeypatch.setattr(fortify, "load_case", raising(error))
    ran = cli(*words.split(), starter())
    assert ran.exit_code == 5
    assert ran.stderr.startswith("error: a bug in fortify")
    assert f"{type(error).__name__}: oops" in ran.stderr


def test_a_bug_outranks_bad_input_and_stops_no_other_case(cli, starter, monkeypatch):
    starter(name="a.yaml"), starter("requirements: 0.9", "b.yaml"), starter("nonsense: 1", "c.yaml")
    cli("check", "a.yaml", "b.yaml", "--update")
    solve = fortify.solve
    monkeypatch.setattr(
        fortify,
        "solve",
        lambda case, *rest: solve(case, *rest) if case.analyses[0].requirements else 1 / 0,
    )
    ran = cli("check", ".", "--json", "--junit", "junit.xml")
    cases = [(case["outcome"], case["exit_status"]) for case in json.loads(ran.stdout)["cases"]]
    assert (ran.exit_code, cases) == (5, [("bug", 5), ("passed", 0), ("error", 2)])
    error = next(ElementTree.parse("junit.xml").iter("error"))
    assert (error.get("message"), "ZeroDivisionError" in error.text) == ("bug", True)


def test_a_worker_that_crashes_is_a_bug_and_one_that_is_killed_is_not():
    with open_workers(jobs=2) as workers:
        ends = workers.map(tasks.end_by, [signal.SIGSEGV, signal.SIGKILL], jobs.unfinished)
        assert [outcome.status for outcome in ends] == [5, 3]
        with pytest.raises(RuntimeError, match="cannot pickle"):
            list(workers.map(tasks.give_what_cannot_travel, [1]))


def test_a_bug_at_a_point_of_a_sweep(cli, starter, monkeypatch):
    monkeypatch.setattr(Study, "__init__", raising(KeyError("oops")))
    assert cli("sweep", starter(), "--vary", "budget=1,2").exit_code == 5


@pytest.mark.parametrize(
    ("error", "status"), [(ValueError(), 5), (MemoryError(), 3), (OSError(28, "No space"), 2)]
)
def test_a_failure_in_drawing_leaves_the_tables(cli, starter, tables, monkeypatch, error, status):
    starter(name="a.yaml"), starter(name="b.yaml")
    cli("run", ".", "--out", "plain")
    monkeypatch.setattr(run, "draw_report", raising(error))
    ran = cli("run", ".", "--report")
    assert (ran.exit_code, tables("results")) == (status, tables("plain"))
    assert ran.stderr.count("The tables are written without it.") == 2
    assert ("2 no report" in ran.stdout, "Open the report" in ran.stdout) == (True, False)


@pytest.mark.parametrize(
    "settings", [b"backend: module://absent\ntext.usetex: True\nwhat: 1\n", b"# J\xe4rvi\n"]
)
def test_no_setting_of_matplotlib_hinders_the_report(process, starter, tmp_path, settings):
    (tmp_path / "matplotlibrc").write_bytes(settings)
    child = process("run", starter(), "--report", env={"MPLBACKEND": "no such backend"})
    assert (child.communicate()[1], child.returncode) == (b"", 0)
    assert "<svg" in (tmp_path / "results/case/report.html").read_text("utf-8")


def test_a_program_that_draws_a_report_keeps_its_own_settings(tmp_path):
    (tmp_path / "matplotlibrc").write_text("font.size: 33")
    program = (
        "import os, fortify.output.report, matplotlib as m\n"
        "print(os.environ['MPLBACKEND'], m.get_backend(), m.rcParams['font.size'])"
    )
    env = {**os.environ, "MPLBACKEND": "pdf", "PYTHONPATH": str(Path(__file__).parents[2])}
    said = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env)
    assert said.split() == [b"pdf", b"pdf", b"33.0"]
