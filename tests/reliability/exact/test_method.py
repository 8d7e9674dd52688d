from fractions import Fraction

import numpy as np
import pytest

from fortify import Options
from fortify.reliability.exact import compiler, managers
from fortify.reliability.exact.variable_order import narrow_sweep
from fortify.study.study import Study, unhurried
from tests.networks import between, grid
from tests.oracle import Oracle
from tests.random_cases import solved

BRIDGE = [("S", "a"), ("S", "b"), ("a", "c"), ("b", "c"), ("a", "d"), ("b", "e"), ("c", "d")]
BRIDGE += [("c", "e"), ("d", "T"), ("e", "T")]


def test_a_bridge_has_the_textbook_reliability_and_importance():
    reliability = Study(between(BRIDGE), Options()).reliability
    loss, importance, _ = reliability.sensitivity(np.full((1, 5), 0.1))
    assert 1 - loss.item() == pytest.approx(2 * 0.9**2 + 2 * 0.9**3 - 5 * 0.9**4 + 2 * 0.9**5)
    assert importance[0, 0, reliability.components.index("c")] == pytest.approx(2 * 0.9**2 * 0.1**2)


def test_equally_important_components_need_not_be_interchangeable():
    pairs = [("S", "a"), ("a", "b"), ("b", "T"), ("S", "c"), ("c", "d"), ("d", "T")]
    assert solved(between(pairs)).groups == (("a", "b"), ("c", "d"))


def test_outgrowing_the_cache_changes_no_result(monkeypatch):
    analysis = grid(3, 4, budget=Fraction(0), passages={"v3": [("v2", "v7")]})
    made, manager = [], managers.BDDManager
    monkeypatch.setattr(managers, "BDDManager", lambda *a: made.append(a) or manager(*a))
    watch = managers._watch

    def outgrown_once(*arguments):
        if len(made) == 1:
            raise managers.CacheOutgrownError
        watch(*arguments)

    monkeypatch.setattr(managers, "_watch", outgrown_once)
    assert solved(analysis).classes[0].losses == pytest.approx(Oracle(analysis).losses(frozenset()))
    assert made[1][1] > made[0][1]


def test_a_sweep_crosses_two_wide_yards_one_at_a_time():
    """Two cliques of 16 on a ring: the front never needs more than 15 and the other way round."""
    graph = [set() for _ in range(80)]
    yards = [(a, b) for at in (10, 50) for a in range(at, at + 16) for b in range(at, a)]
    for a, b in [*yards, *((node, (node + 1) % 80) for node in range(80))]:
        graph[a].add(b)
        graph[b].add(a)
    nodes = narrow_sweep(list(map(sorted, graph)), [0, 40], unhurried).nodes
    fronts = [set().union(*(graph[n] for n in nodes[:at])) - set(nodes[:at]) for at in range(80)]
    assert sorted(nodes) == list(range(80))
    assert max(map(len, fronts)) <= 17


def test_work_on_a_finished_diagram_is_never_told_to_start_again(monkeypatch):
    analysis, told = between(BRIDGE, passages={"a": ["Sc"]}), []
    monkeypatch.setattr(managers, "_watch", lambda *_: told.append("watched"))
    (loss,) = compiler.compile_losses(analysis.network, analysis.objectives, told.append)
    assert "watched" in told
    told.clear()
    loss.tick(1.0)
    assert told == [1.0]
