"""The states of an estimate are spread over workers, with the same results."""

import json
import os
import signal
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from scipy.sparse import csr_array

from fortify import Custom, Options, load_case, solve
from fortify.api import spreading
from fortify.cli.console import describe
from fortify.model.objective import Connect
from fortify.model.options import Progress
from fortify.reliability.estimation.batch_solver import BatchSolver, every_state
from fortify.reliability.states.interface import solve_here
from fortify.reliability.states.solver import state_solver
from fortify.study import estimation
from fortify.workers import ClusterError, Workers
from fortify.workers.mapping import LOST
from fortify.workers.processes import Processes
from tests.random_cases import network_of
from tests.workers.slow_solver import SlowSolver, logged
from tests.workers.tasks import meet, wait_for

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
OUTAGES = "--method", "outages"
NETWORK = network_of(["A", "x", "y", "B"], ["A", "z", "B"], probability=0.1)


@pytest.fixture
def eager(monkeypatch):
    """Send batches to the workers however cheap they are, and wait for the workers to start."""
    monkeypatch.setattr(Processes, "warm_up", Workers.warm_up)
    for name in ("_CHEAPEST_STATE", "_SECONDS_TO_START", "_SECONDS_TO_SEND"):
        monkeypatch.setattr(spreading, name, 0)


@pytest.fixture
def slow(eager, monkeypatch, tmp_path):
    """Have estimates use the stand-in solver, and give the folder of its log."""

    def use(**how):
        (log := tmp_path / "log").mkdir()
        monkeypatch.setattr(estimation, "state_solver", partial(SlowSolver, log=log, **how))
        return log

    return use


class Elsewhere(Workers):
    """Claims to be two workers, but runs each task here, and counts them."""

    here, count, tasks = False, 2, 0

    def _submit(self, call):
        self.tasks += 1
        return call


def test_workers_build_one_solver_each_and_change_no_byte(cli, starter, slow, tables):
    log, case = slow(), starter()
    for jobs in "12":
        assert cli("run", case, *OUTAGES, "-j", jobs, "--out", jobs).exit_code == 0
    assert tables("1") == tables("2")
    workers = logged(log, "built").keys() - {os.getpid()}
    assert [logged(log, "built")[worker] for worker in workers] == [1, 1]
    assert all(logged(log, "state")[worker] for worker in workers)


@pytest.mark.parametrize(
    "words",
    [["evaluate"], ["rank"], ["schedule", "--per-period=1"], ["sweep", "--vary=budget=1,2"]],
)
def test_the_other_commands_spread_their_outages(cli, starter, slow, tables, monkeypatch, words):
    slow()
    workers = Elsewhere()
    monkeypatch.setattr(Connect, "is_costly", True)
    monkeypatch.setattr("fortify.workers.processes.Processes", lambda _: workers)
    for jobs in "12":
        assert cli(*words, starter(), *OUTAGES, "-j", jobs, "--out", jobs).exit_code == 0
    assert workers.tasks
    assert tables("1") == tables("2")


def test_little_work_starts_no_worker(cli, starter, monkeypatch):
    monkeypatch.setattr(spreading, "_SECONDS_TO_START", 600)
    monkeypatch.setattr(Processes, "_submit", lambda *_: pytest.fail("sent to a worker"))
    assert cli("run", starter(), *OUTAGES, "-j", 2).exit_code == 0


def test_solving_goes_on_here_while_the_workers_start(cli, starter, slow, monkeypatch):
    log = slow()
    monkeypatch.setattr(Processes, "warm_up", lambda *_: lambda: False)
    assert cli("run", starter(), *OUTAGES, "-j", 2).exit_code == 0
    assert list(logged(log, "state")) == [os.getpid()]


def test_warming_up_starts_every_worker(tmp_path):
    with closing(Processes(2)) as workers:
        wait_for(workers.warm_up(partial(meet, tmp_path)))
    assert len(list(tmp_path.iterdir())) == 2


class LostOnTheWay:
    """A function that can be pickled but not unpickled, like one from a script."""

    def __call__(self, failed):
        return 1 / (1 + len(failed))

    def __reduce__(self):
        return int, ("no number",)


@pytest.mark.parametrize("utility", [lambda failed: 1 / (1 + len(failed)), LostOnTheWay()])
def test_a_function_that_cannot_travel_stays_here(eager, utility):
    solver = state_solver(NETWORK, [Custom("own", utility)])
    count = len(solver.components)
    batches = [every_state(count)[at : at + 1] for at in (0, 1, 3)]
    answers = spreading.Spreader(Elsewhere())(solver, batches, False)
    span = 1 - 1 / (1 + count)
    assert [one.losses.sum() for one in answers] == pytest.approx([0, 1 / 2 / span, 2 / 3 / span])


def test_costly_states_are_handed_over_in_many_batches(tmp_path):
    handed = []

    def counting(solver, batches, with_flows):
        handed.append(len(batches))
        return solve_here(solver, batches, with_flows)

    solver = SlowSolver(NETWORK, (Connect("AB", ("A", "B")),), None, tmp_path)
    states = csr_array((48, len(solver.components)))
    BatchSolver(solver, counting).solve(states, False, lambda _: None)
    assert handed == [1, 40]


@posix
@pytest.mark.parametrize(
    ("fate", "reason"),
    [(signal.SIGKILL, "worker that tried it died"), (signal.SIGINT, "interrupt")],
)
def test_a_stop_on_the_workers_is_written_as_incomplete(cli, starter, slow, fate, reason):
    slow(fate=fate)
    assert cli("run", starter(), *OUTAGES, "-j", 2).exit_code == 3
    (found,) = json.loads(Path("results/case/run.json").read_bytes())["analyses"].values()
    assert reason in found["stopped"]


def test_a_lost_cluster_leaves_an_incomplete_result_and_then_its_error(shipped, slow):
    class Lost(Elsewhere):
        def _wait(self, ticket, ctrl_c):
            self.lost = ClusterError("the scheduler has gone")
            return LOST

    slow()
    case = load_case(shipped("starter"))
    with pytest.raises(ClusterError, match="has gone"), spreading.spreading(Lost()):
        result = solve(case, Options(method="outages"))
    assert result.analyses[0].stopped == "the cluster was lost"


def test_progress_counts_the_outages(shipped, slow):
    log, reports = slow(), []
    solve(load_case(shipped("starter")), Options(method="outages"), reports.append)
    assert reports[-1].outages == logged(log, "state")[os.getpid()]
    line = describe(Progress("water", "compiling", 0.5, outages=1234), 7)
    assert line == "0:07 [##########----------] solving outages for water, 1,234 so far"
