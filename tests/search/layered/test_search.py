"""The layered search beside brute force and beside the branching search."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from fortify import CaseError
from fortify.model.case import Action, Analysis, Effect, RiskLimit
from fortify.model.objective import Connect
from fortify.search import search
from fortify.search.layered import candidates, single_pass
from fortify.search.layered import search as layered
from fortify.search.layered.return_on_money import ReturnOnMoney
from tests.oracle import Oracle
from tests.random_cases import (
    efficient_sets,
    grid,
    network_of,
    random_analysis,
    solved,
    tied_analysis,
)


@pytest.fixture
def coarse_first(monkeypatch):
    """Small cases then go the way of large ones: coarse passes, other orders, and returns."""
    monkeypatch.setattr(layered, "_HEAD_START", -100_000)
    monkeypatch.setattr(layered, "_FIRST_RATE", 1e-2)


def assert_same_answer(one, other):
    assert one.complete
    assert (one.classes, one.levels, one.unmet) == (other.classes, other.levels, other.unmet)


def assert_within(share, found, exact):
    def standing(result, portfolio):
        return portfolio.cost, portfolio.losses @ result.vertices.T

    kept = [standing(found, portfolio) for portfolio in found.classes]
    for price, loss in (standing(exact, portfolio) for portfolio in exact.classes):
        assert any(c <= price and np.all(v <= loss * (1 + share + 1e-9)) for c, v in kept)


def priced_grid(size):
    analysis = grid(size, 0.1)
    actions = [replace(a, cost=Fraction(10 + 7 * n % 13)) for n, a in enumerate(analysis.actions)]
    return replace(analysis, actions=tuple(actions), budget=Fraction(120))


@cache
def by_branching(seed=None):
    """An analysis full of ties, or else the priced grid, and the branching search's answer."""
    analysis = priced_grid(4) if seed is None else tied_analysis(seed)
    return analysis, solved(analysis, bound="gain")


@pytest.mark.parametrize("seed", range(100))
def test_the_efficient_set_is_that_of_enumeration(seed):
    analysis = replace(random_analysis(seed), risk=())
    assert efficient_sets(solved(analysis, bound="layered")) == Oracle(analysis).efficient()


@pytest.mark.parametrize("seed", range(40))
def test_cases_full_of_ties_get_the_answer_of_the_branching_search(seed):
    analysis, exact = by_branching(seed)
    assert_same_answer(solved(analysis, bound="layered"), exact)


@pytest.mark.parametrize("seed", range(12, 24))
def test_coarse_passes_beforehand_change_nothing(seed, coarse_first):
    analysis, exact = by_branching(seed)
    assert_same_answer(solved(analysis, bound="layered"), exact)


def test_returns_that_money_does_not_bring_lose_no_portfolio(coarse_first, monkeypatch):
    monkeypatch.setattr(layered, "likely_return", lambda *_: ReturnOnMoney(5, 0.5))
    analysis, exact = by_branching()
    assert_same_answer(solved(analysis, bound="layered"), exact)


@pytest.mark.parametrize("tolerance", [1e-7, 0.03, 0.5])
@pytest.mark.parametrize("seed", [None, *range(1, 8)])
def test_a_tolerance_comes_within_it_of_every_efficient_portfolio(
    seed, tolerance, coarse_first, monkeypatch
):
    monkeypatch.setattr("fortify.search.search._EXACT_EFFORT", 0)
    analysis, exact = by_branching(seed)
    found = solved(analysis, bound="layered", tolerance=tolerance)
    assert found.complete
    assert_within(tolerance, found, exact)


def test_a_tolerance_changes_no_pass_before_it_is_met(coarse_first, monkeypatch):
    monkeypatch.setattr(search, "_EXACT_EFFORT", 0)
    gaps = []

    def recorded(*arguments):
        found = yield from single_pass.run_pass(*arguments)
        gaps[-1].append(found.gap)
        return found

    monkeypatch.setattr(layered, "run_pass", recorded)
    for tolerance in (0, 0.03):
        gaps.append([])
        solved(priced_grid(4), bound="layered", tolerance=tolerance)
    plain, tolerant = gaps
    assert tolerant[-1] <= 0.03 < min(tolerant[:-1])
    assert tolerant == plain[: len(tolerant)]


def test_the_goals_fall_and_do_not_skip_the_usual_tolerance():
    goals = [layered.next_goal(gap) for gap in (0.9, 0.3, 0.2, 0.04, 0.0101, 0.008)]
    assert goals == pytest.approx([0.2, 0.04, 0.04, 0.008, 0.008, 0.0016])


@pytest.mark.parametrize("seed", [None, *range(24, 32)])
def test_pruning_in_halves_changes_no_answer(seed, monkeypatch):
    monkeypatch.setattr(candidates, "_LEAST_TO_HALVE", 3)
    analysis, exact = by_branching(seed)
    assert_same_answer(solved(analysis, bound="layered"), exact)


def test_at_the_memory_limit_the_best_so_far_has_a_proven_gap(coarse_first, monkeypatch):
    analysis, exact = by_branching()
    monkeypatch.setattr(single_pass, "_MOST_BYTES", 15_000)
    found = solved(analysis, bound="layered")
    assert "would exhaust memory" in found.stopped
    assert 0 < found.gap < 1
    assert_within(found.gap, found, exact)


def test_left_to_choose_it_takes_whichever_search_finishes(monkeypatch):
    analysis, exact = by_branching()
    assert solved(grid(3)).bound == "gain"
    monkeypatch.setattr(search, "_HEAD_START", -(10**6))
    found = solved(analysis)
    assert found.bound == "layered"
    assert_same_answer(found, exact)


def test_too_many_combinations_at_one_component_are_left_to_branching(monkeypatch):
    monkeypatch.setattr(search, "_HEAD_START", -(10**6))
    actions = tuple(Action(f"a{n}", Fraction(1), Effect(("V",), 1 / (n + 2))) for n in range(14))
    analysis = Analysis("one", network_of(["A", "V", "B"]), (Connect("AB", ("A", "B")),), actions)
    assert "use --bound auto" in solved(analysis, bound="layered").stopped
    best = {frozenset(f"a{n}" for n in range(first, 14)) for first in range(15)}
    assert efficient_sets(solved(analysis)) == best


@pytest.mark.parametrize(
    ("risk", "method", "cause"),
    [
        ((), "sampling", "--method sampling"),
        ((), "cut-sets", "--method cut-sets"),
        ((RiskLimit("value_at_risk", 0.5, 0.5),), "exact", "the risk limits of analysis 'grid'"),
    ],
)
def test_it_says_where_it_cannot_apply(risk, method, cause):
    with pytest.raises(CaseError, match=f"--bound layered cannot be used with {cause}"):
        solved(replace(grid(3), risk=risk), bound="layered", method=method)
