"""Stored outages: what is reused, what is never trusted, and that no result changes."""

import os
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

from fortify import Custom
from fortify.model.objective import Connect, Flow
from fortify.reliability.estimation.batch_solver import every_state
from fortify.reliability.states import cache
from fortify.reliability.states.cache import RecordFile, cache_folder
from fortify.reliability.states.fingerprints import fingerprint_of
from fortify.reliability.states.interface import SolvedStates, solve_here
from fortify.reliability.states.solver import state_solver
from fortify.reliability.states.store import with_store
from fortify.reliability.states.trips import TripSolver
from fortify.study import estimation
from tests.random_cases import network_of
from tests.workers.slow_solver import SlowSolver, logged

NETWORK = network_of(["A", "x", "y", "B"], ["A", "z", "B"], ["A", "w", "y"], probability=0)
AB = Connect("AB", ("A", "B"))


def failing(names, probability=0.1):
    return NETWORK.with_probabilities(dict.fromkeys(names, probability))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FORTIFY_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


class LetterSolver:
    """Makes up its answers from the letters that have failed, whichever others can fail."""

    fingerprint = "letters"
    intact = np.zeros(2)

    def __init__(self, letters):
        self.components = tuple(letters)

    def solve(self, failed, with_flows):
        codes = np.array([ord(letter) for letter in self.components])
        sums = (failed @ codes).astype(np.int64)
        losses = np.column_stack([sums % 3, sums % 5]) / 7
        flows = np.outer(sums, codes) % 11 / 3 if with_flows else np.zeros(failed.shape)
        unsolved = tuple(np.flatnonzero(sums % 4 == 1).tolist())
        return SolvedStates(csr_array(losses), csr_array(flows), float(sums.sum()), unsolved, sums)


def plain(answer):
    arrays = [
        (m.shape, m.indptr.tolist(), m.indices.tolist(), m.data.tobytes()) for m in answer[:2]
    ]
    return arrays, answer.effort, answer.unsolved, answer.efforts.tolist()


@pytest.fixture
def ask():
    """Ask the store for states, check that it answers as the solver does, and count the solves."""

    def ask(names="wxyz", rows=slice(None), with_flows=True):
        solver = LetterSolver(names)
        states = every_state(len(names))[rows]
        batches, solved = [states[:5], states[5:5], states[5:]], []

        def counting(solver, batches, with_flows):
            solved.extend(batch.shape[0] for batch in batches)
            return solve_here(solver, batches, with_flows)

        answers = with_store(counting, solver, batches, with_flows)
        expected = solve_here(solver, batches, with_flows)
        assert list(map(plain, answers)) == list(map(plain, expected))
        return sum(solved)

    return ask


@pytest.mark.parametrize("with_flows", [False, True])
def test_a_cold_a_partly_filled_and_a_warm_store_answer_alike(ask, with_flows):
    asked = [slice(1, None, 3), slice(None), slice(None)]
    assert [ask(rows=rows, with_flows=with_flows) for rows in asked] == [5, 11, 0]


def test_a_case_in_which_other_components_can_fail_reuses_what_it_can(ask):
    assert [ask("xyz"), ask("xz"), ask("wxyz"), ask("xyz")] == [8, 0, 16, 0]
    assert [ask(names, with_flows=False) for names in ("xyz", "wxyz")] == [8, 8]


def test_a_stopped_run_keeps_its_finished_batches(ask):
    solver, states = LetterSolver("wxyz"), every_state(4)
    next(with_store(solve_here, solver, [states[:3], states[3:]], True))
    assert ask() == 13


def test_damage_is_never_trusted_and_is_repaired(ask, folder):
    ask()
    (file,) = folder.iterdir()
    whole, rng = file.read_bytes(), random.Random(0)
    written = np.flatnonzero(np.frombuffer(whole, np.uint8)).tolist()
    solved = 0
    for _ in range(20):
        damaged = bytearray(whole)
        for place in rng.sample(written, 3):
            damaged[place] ^= 1 << rng.randrange(8)
        file.write_bytes(damaged)
        solved += ask()
    assert solved
    for content in (b"", b"no database" * 100, whole[: len(whole) // 2]):
        file.write_bytes(content)
        assert (ask(), ask()) == (16, 0)


def test_the_file_of_another_fingerprint_is_not_trusted(folder):
    RecordFile(folder, "old").write({b"key": b"stale"})
    (old,) = folder.iterdir()
    RecordFile(folder, "new").write({b"key": b"fresh"})
    (new,) = set(folder.iterdir()) - {old}
    old.replace(new)
    assert RecordFile(folder, "new").read([b"key"]) == {}


def test_a_store_that_cannot_be_written_is_harmless(ask, folder):
    folder.write_text("a file in the folder's place")
    assert (ask(), ask()) == (16, 16)


def test_several_writers_lose_nothing(folder, monkeypatch):
    monkeypatch.setattr(cache, "_LOCK_SECONDS", 60)
    records = {bytes([number]): bytes([number]) * 5000 for number in range(40)}
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda key: RecordFile(folder, "one").write({key: records[key]}), records))
    assert RecordFile(folder, "one").read(list(records)) == records


def test_the_store_drops_what_was_used_longest_ago_and_nothing_else(folder, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 250_000)
    for name in "ab":
        RecordFile(folder, name).write({b"key": bytes(100_000)})
    (folder / "mine.outages").write_bytes(bytes(300_000))
    for file in folder.iterdir():
        os.utime(file, (0, 0))
    RecordFile(folder, "a").read([b"key"])
    RecordFile(folder, "c").write({b"key": bytes(100_000)})
    RecordFile(folder, "c").write({b"too much": bytes(200_000)})
    found = [list(RecordFile(folder, name).read([b"key", b"too much"])) for name in "abc"]
    assert found == [[b"key"], [], [b"key"]]
    assert (folder / "mine.outages").exists()


@pytest.mark.parametrize(
    ("platform", "variable", "value", "expected"),
    [
        ("linux", "XDG_CACHE_HOME", "{home}/elsewhere", "elsewhere/fortify"),
        ("linux", "XDG_CACHE_HOME", "relative", ".cache/fortify"),
        ("darwin", "XDG_CACHE_HOME", "", "Library/Caches/fortify"),
        ("win32", "LOCALAPPDATA", "{home}/Local", "Local/fortify"),
        ("linux", "FORTIFY_CACHE", "{home}/mine", "mine"),
        ("linux", "FORTIFY_CACHE", "off", None),
    ],
)
def test_the_folder_follows_the_platform(
    monkeypatch, tmp_path, platform, variable, value, expected
):
    monkeypatch.delenv("FORTIFY_CACHE")
    monkeypatch.setenv(variable, value.format(home=tmp_path))
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr(sys, "platform", platform)
    assert cache_folder() == (expected and tmp_path / expected)


def test_a_fingerprint_covers_what_the_answers_depend_on_and_no_more(monkeypatch):
    def of(network, *objectives):
        return state_solver(network, objectives or [AB]).fingerprint

    network, flow = failing("xyz"), Flow("flow", "A", "B")
    assert of(network) is None
    monkeypatch.setattr(TripSolver, "fingerprint", "engine 1")
    assert of(network) == of(failing("xyz", 0.3)) == of(failing("wx"))
    assert of(network, AB, Custom("own", len)) is None
    longer = replace(network, edges=(replace(network.edges[0], length=2.0), *network.edges[1:]))
    others = [of(network), of(longer), of(network, Connect("AB", ("A", "y")))]
    others += [of(network, AB, flow), of(failing("wx"), AB, flow)]
    monkeypatch.setattr(TripSolver, "fingerprint", "engine 2")
    assert len({*others, of(network)} - {None}) == 6
    assert fingerprint_of(b"model") != fingerprint_of(b"model ")
    assert fingerprint_of(len) is None


def test_a_run_has_the_same_bytes_and_a_new_budget_solves_nothing(
    cli, starter, tables, tmp_path, monkeypatch, folder
):
    monkeypatch.setattr(estimation, "state_solver", partial(SlowSolver, log=tmp_path))

    def solves(out, *flags):
        before = logged(tmp_path, "state").get(os.getpid(), 0)
        assert cli("run", starter(), "--method=outages", "--out", out, *flags).exit_code == 0
        return logged(tmp_path, "state")[os.getpid()] - before

    assert solves("cold")
    assert solves("warm") == 0
    assert solves("other", "--budget=1", "--set=network.failure_probability=0.03") == 0
    monkeypatch.setenv("FORTIFY_CACHE", "off")
    assert solves("off")
    assert tables("cold") == tables("warm") == tables("off")
