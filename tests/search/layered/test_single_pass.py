"""The gap that a coarse pass states, beside its true gap from every portfolio."""

import random
import threading
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from fortify.model.case import Action, Analysis, Effect
from fortify.model.objective import Connect
from fortify.model.options import Options
from fortify.search.dominance import no_worse
from fortify.search.layered import candidates
from fortify.search.layered.cuts import DiagramCuts
from fortify.search.layered.layers import layers_of
from fortify.search.layered.portfolios import PortfolioTracer
from fortify.search.layered.single_pass import run_pass
from fortify.search.layered.steps import steps_of
from fortify.study.study import Study, unhurried
from tests.random_cases import grid, network_of, random_analysis


def sections(seed):
    """Parallel lines in series, with one objective, equal prices and probabilities up to 1."""
    rng = random.Random(seed)
    joints = ["A", "j1", "j2", "B"]
    paths = [[joints[at], f"s{at}{n}", joints[at + 1]] for at, n in product(range(3), range(3))]
    network = network_of(*paths, probability=rng.choice([0.01, 0.3, 0.6, 1]))
    actions = tuple(
        Action(part, Fraction(rng.randint(1, 5)), Effect((part,), rng.choice([0, 0.2, 0.5, 0.9])))
        for part in network.components
    )
    objectives = (Connect("AB", ("A", "B")),)
    return Analysis("sections", network, objectives, actions, budget=Fraction(rng.randint(5, 30)))


def coarse_pass(study, slack, price=0.0):
    problem = study.problem
    layers = layers_of(next(study.sharing.diagrams(unhurried)), problem.criteria, unhurried)
    components = [meaning for meaning in layers.meanings if isinstance(meaning, str)]
    cuts = DiagramCuts(problem, layers, steps_of(problem, components, unhurried), unhurried)
    task = run_pass(problem, cuts, lambda *_: slack, None, unhurried, price)
    try:
        while True:
            next(task)
    except StopIteration as end:
        return end.value


def assert_gap_holds(problem, found):
    """Check that each feasible portfolio is within the gap of one of the pass's, no dearer."""
    alone = [[action] for action in range(len(problem.actions))]
    kept = PortfolioTracer(problem, alone, found, unhurried).main.standing
    chosen = np.array(list(product([False, True], repeat=len(alone))), dtype=bool)
    every = problem.found(chosen, problem.losses(chosen)).standing
    every = every.take(every.shortfall == 0)
    close = no_worse(kept.performance[:, None], every.performance, found.gap + 1e-9)
    assert (close & (kept.cost[:, None] <= every.cost)).any(axis=0).all()


def study_of(analysis):
    return Study(replace(analysis, risk=()), Options(method="exact"), unhurried)


@pytest.mark.parametrize("seed", range(40))
def test_the_stated_gap_is_never_less_than_the_true_one(seed):
    for study in map(study_of, (random_analysis(seed), sections(seed))):
        for slack in (0.003, 0.1):
            found = coarse_pass(study, slack)
            assert found.gap <= (1 + slack) ** len(found.links) - 1 + 1e-9
            assert_gap_holds(study.problem, found)


@pytest.mark.parametrize("seed", range(30))
def test_the_gap_holds_at_any_price_of_money(seed):
    study = study_of(sections(seed))
    for slack, price in (1e-4, 0.002), (0.02, 0.02), (0.002, 0.3):
        assert_gap_holds(study.problem, coarse_pass(study, slack, price))


def test_slack_that_no_state_needs_adds_nothing_to_the_gap():
    actions = tuple(Action(part, Fraction(1), Effect((part,), 0.1)) for part in "UV")
    network = network_of(["A", "U", "V", "B"])
    analysis = Analysis("line", network, (Connect("AB", ("A", "B")),), actions)
    assert coarse_pass(study_of(analysis), 0.01).gap < 0.005


def test_a_worker_process_gets_the_same_states_without_a_second_thread(monkeypatch):
    monkeypatch.setattr(candidates, "_LEAST_TO_HALVE", 3)
    prune, threads = candidates.loops.layered_prune, set()

    def watched(*arguments):
        threads.add(threading.get_ident())
        return prune(*arguments)

    monkeypatch.setattr(candidates.loops, "layered_prune", watched)
    study = study_of(grid(3, 0.3))
    shared = coarse_pass(study, 0.01)
    assert len(threads) > 1
    assert_gap_holds(study.problem, shared)

    threads.clear()
    monkeypatch.setattr("multiprocessing.parent_process", object)
    alone = coarse_pass(study, 0.01)
    assert threads == {threading.get_ident()}
    assert (alone.values.tobytes(), alone.gap) == (shared.values.tobytes(), shared.gap)
