"""The search over ranges of probabilities, beside brute force over a grid of the box."""

import json
import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import compress, pairwise, product
from pathlib import Path

import numpy as np
import pytest

from fortify import CaseError, Options
from fortify.decisions.evaluation import evaluation
from fortify.model.case import Action, Analysis, Effect
from fortify.model.errors import LimitError
from fortify.model.objective import Connect
from fortify.search.ranges import search
from fortify.study.study import Study
from tests.oracle import Oracle
from tests.random_cases import (
    efficient_sets,
    network_of,
    random_analysis,
    random_scenarios,
    random_weights,
    solved,
)

SEEDS = range(40)


class RangeOracle(Oracle):
    """Compares at every end and kink. Reliabilities and limits stay those at the upper ends."""

    def __init__(self, analysis):
        super().__init__(analysis)
        ranged = analysis.network.ranges
        points = [self.points(part, low, self.own[part]) for part, low in ranged.items()]
        self.grid = [{**self.own, **dict(zip(ranged, at, strict=True))} for at in product(*points)]
        self.performance = cache(self.performance)

    def points(self, part, low, high):
        effects = [one.effect for one in (*self.analysis.actions, *self.analysis.interactions)]
        kinks = {effect.failure_probability for effect in effects if part in effect.protects}
        own, self.own = self.own, {**self.own, part: 1e-30}
        everyday = [replace(s, failure_probabilities={}, intensities={}) for s in self.scenarios]
        slopes = {self.probability(p, s, part) / 1e-30 for p in self.portfolios for s in everyday}
        self.own = own
        kinks |= {round(1 / slope, 14) for slope in slopes if slope}
        return sorted({low, high} | {kink for kink in kinks if low < kink < high})

    def performance(self, portfolio):
        upper, values = self.own, []
        for point in self.grid:
            self.own = point
            values.append(super().performance(portfolio))
        self.own = upper
        return np.concatenate(values)


def with_ranges(analysis, lower_ends):
    def ranged(part):
        return replace(part, least_probability=lower_ends.get(part.id))

    network = analysis.network
    nodes, edges = tuple(map(ranged, network.nodes)), tuple(map(ranged, network.edges))
    return replace(analysis, network=replace(network, nodes=nodes, edges=edges))


def extreme_ranges(seed):
    """A few backups whose ranges are often equal, start at 0 or end at 1. Actions cap or scale."""
    rng = random.Random(f"extreme ranges {seed}")
    lines = rng.choice(["Aa Ab Ac", "Aa Ab Ac Ad", "Aab Ac Ad", "Aab Acd", "Aab Aac Ad", "Aabc"])
    network = network_of(*([*line, "B"] for line in lines.split()), ["a", "C"])
    ends = [(0, 0.2), (0, 0.2), (0, 1), (0.03, 1), (0.03, 0.2), (0.2, 0.2), (1, 1), (0, 0.03)]
    ends = rng.sample(ends, rng.randint(1, 3))
    ranges = {part: rng.choice(ends) for part in network.components}
    nodes = [replace(n, failure_probability=ranges.get(n.id, (0, 0))[1]) for n in network.nodes]
    changes = rng.sample([(0.5, 1), (0, 1), (1, 0.03), (1, 0.03), (1, 0.1), (1, 0), (0.5, 0.1)], 3)
    targets = [*ranges, rng.choice(list(ranges))] if rng.random() < 0.5 else ranges
    actions = tuple(
        Action(f"a{at}", Fraction(rng.choice([1, 1, 2])), Effect((part,), *rng.choice(changes)))
        for at, part in enumerate(targets)
    )
    objectives = (Connect("AB", ("A", "B")), Connect("BC", ("B", "C")))[: rng.randint(1, 2)]
    analysis = Analysis(
        *("extreme", replace(network, nodes=tuple(nodes)), objectives, actions),
        scenarios=random_scenarios(rng, list(ranges)) if rng.random() < 0.3 else (),
        **random_weights(rng, [objective.id for objective in objectives]),
    )
    return with_ranges(analysis, {part: low for part, (low, _) in ranges.items()})


def some_ranges(seed):
    """An analysis with every other feature, and ranges for three of its components."""
    analysis, rng = random_analysis(seed), random.Random(f"ranges {seed}")
    own, share = analysis.network.components, rng.choice([0, 0.5, 0.8])
    parts = rng.sample(list(own), min(len(own), 3))
    return with_ranges(analysis, {part: share * own[part] for part in parts})


def meshed_ranges(seed):
    """Eight switches with equal ranges on crossing routes, where many portfolios nearly tie."""
    rng = random.Random(f"meshed ranges {seed}")
    inner = "abcdefg"
    paths = [["A", *rng.sample(inner, rng.randint(1, 3)), "h", "B"] for _ in range(3)]
    paths += [[*rng.sample(inner, 2), "C"], [paths[0][1], "C"]]
    links = {frozenset(pair): pair for path in paths for pair in pairwise(path)}
    low, high = rng.choice([(0.008, 0.012), (0.008, 0.012), (0.08, 0.12), (0, 0.1), (0.5, 1)])
    network = network_of(*links.values(), probability=high)
    prices, factors = rng.choice([[1], [1, 2, 3]]), rng.choice([[0.5], [0.5], [0, 0.5]])
    actions = tuple(
        Action(part, Fraction(rng.choice(prices)), Effect((part,), rng.choice(factors)))
        for part in network.components
    )
    objectives = (Connect("AB", ("A", "B")), Connect("BC", ("B", "C")))[: rng.randint(1, 2)]
    weights = random_weights(rng, [objective.id for objective in objectives])
    analysis = Analysis("meshed", network, objectives, actions, **weights)
    return with_ranges(analysis, dict.fromkeys(network.components, low))


@cache
def worked(seed):
    analysis = extreme_ranges(seed) if seed % 2 else some_ranges(seed)
    oracle = RangeOracle(analysis)
    return analysis, oracle, oracle.efficient()


def line(ranges):
    """Switches in series, each of which can be halved for 1."""
    network = network_of(["A", *ranges, "B"])
    nodes = [replace(n, failure_probability=ranges.get(n.id, (0, 0))[1]) for n in network.nodes]
    actions = tuple(Action(name, Fraction(1), Effect((name,), 0.5)) for name in ranges)
    network, through = replace(network, nodes=tuple(nodes)), Connect("AB", ("A", "B"))
    analysis = Analysis("line", network, (through,), actions, budget=Fraction(1))
    return with_ranges(analysis, {name: low for name, (low, _) in ranges.items()})


def assert_within(share, kept, efficient, oracle):
    """Each efficient portfolio has a kept one that costs no more, and never loses much more."""
    for portfolio in efficient:
        allowed = oracle.performance(portfolio) * (1 + share + 1e-9)
        cheap = (one for one in kept if oracle.cost(one) <= oracle.cost(portfolio))
        assert any(np.all(oracle.performance(one) <= allowed) for one in cheap)


@pytest.mark.parametrize("seed", SEEDS)
def test_portfolios_and_core_indices_are_those_of_enumeration(seed):
    analysis, oracle, efficient = worked(seed)
    result = solved(analysis)
    assert efficient_sets(result) == efficient
    for level in result.levels:
        best = oracle.contenders(efficient, level.budget)
        shares = {a.id: sum(a.id in one for one in best) / len(best) for a in analysis.actions}
        assert level.core_index == pytest.approx(shares)
    for portfolio in result.classes:
        actions = frozenset(portfolio.actions)
        assert portfolio.losses == pytest.approx(oracle.losses(actions), abs=1e-13)
        assert portfolio.utility_min == pytest.approx(1 - oracle.performance(actions).max())
        assert portfolio.utility_max == pytest.approx(1 - oracle.performance(actions).min())


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_a_plan_is_judged_over_the_whole_box(seed):
    analysis, oracle, efficient = worked(seed)
    study, found = Study(analysis, Options()), solved(analysis)
    feasible = list(filter(oracle.feasible, oracle.portfolios))
    for plan in feasible[:: 1 + len(feasible) // 8]:
        assert evaluation(study, plan, found, exhaustive=True).efficient == (plan in efficient)


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_a_tolerance_holds_over_the_whole_box(seed):
    analysis, oracle, efficient = worked(seed)
    kept = efficient_sets(solved(analysis, tolerance=0.2))
    assert kept <= efficient
    assert_within(0.2, kept, efficient, oracle)


def stopping(*_):
    """A task that reaches a limit as soon as it gets its turn."""
    raise LimitError("enough")
    yield


@pytest.fixture
def early_coarse_passes(monkeypatch):
    """Start coarse passes at once, and so narrow that even a small case needs a slack."""
    for name, value in {"_EXACT_EFFORT": -1, "_FIRST_WIDTH": 2, "_EXACT_WIDTHS": 1}.items():
        monkeypatch.setattr(search, name, value)


@pytest.fixture
def stopped_at_the_end(early_coarse_passes, monkeypatch):
    """Stop before the exact comparison, with nothing but what the coarse passes have found."""

    def stop(*_):
        raise LimitError("enough")

    monkeypatch.setattr(search.RangeSearch, "_efficient_among", stop)
    monkeypatch.setattr(search.Search, "task", lambda *_: iter(()))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_gap_of_a_stopped_run_holds_over_the_whole_box(seed, stopped_at_the_end):
    analysis, oracle, efficient = worked(seed)
    found = solved(analysis)
    assert all(map(oracle.feasible, efficient_sets(found)))
    if found.gap is not None:
        assert_within(found.gap, efficient_sets(found), efficient, oracle)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_gap_holds_before_any_coarse_pass(seed, monkeypatch):
    monkeypatch.setattr(search.RangeSearch, "_passes", stopping)
    analysis, oracle, efficient = worked(seed)
    found = solved(analysis)
    if found.gap is not None:
        assert_within(found.gap, efficient_sets(found), efficient, oracle)


def test_the_terminal_and_the_files_state_the_gap(cli, monkeypatch):
    """The switch loses up to 0.012 and at least 0.008, so nothing is known within 50%."""
    monkeypatch.setattr(search.RangeSearch, "_passes", stopping)
    Path("case.yaml").write_text(
        "network: {terminals: [A, B], failure_probability: [0.008, 0.012],\n"
        "  edges: [[A, V], [V, B]]}\n"
        "objectives: {AB: {connect: [A, B]}}\n"
        "actions: [{each: nodes, cost: 1, factor: 0.5}]\n"
    )
    ran = cli("run", "case.yaml", "--out", "out")
    (record,) = json.loads(Path("out/run.json").read_text())["analyses"].values()
    assert 0.5 <= record["gap"] < 0.53
    assert "above that of any missed portfolio" in " ".join(ran.output.split())


def test_a_coarse_pass_proves_a_gap_narrower_than_the_ranges(stopped_at_the_end):
    """Only some of the switches are listed, and a missed one may be the worst by far."""
    analysis = line({f"V{n}": (0.008, 0.012 + n / 1e5) for n in range(6)})
    found, oracle = solved(analysis), RangeOracle(analysis)
    assert found.stopped == "enough"
    assert found.count < len(oracle.efficient())
    assert 0 < found.gap < 0.5
    assert_within(found.gap, efficient_sets(found), oracle.efficient(), oracle)


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_a_tolerance_holds_if_a_coarse_pass_ends_the_search(seed, early_coarse_passes):
    analysis, oracle, efficient = worked(seed)
    found = solved(analysis, tolerance=1)
    assert found.complete
    assert_within(1, efficient_sets(found), efficient, oracle)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_near_ties_in_a_mesh_are_decided_as_by_listing_every_corner(seed):
    """The losses come from the diagrams of single values, as the oracle would take too long."""
    analysis = meshed_ranges(seed)
    study = Study(analysis, Options())
    problem, effects = study.problem, study.problem.effects
    chosen = np.array(list(product([False, True], repeat=len(problem.actions))))
    corners = product(*zip(effects.least, effects.own, strict=True))
    losses = np.hstack([problem.at(np.array(corner)).losses(chosen) for corner in corners])
    losses = (losses @ np.array(study.weights.vertices, float).T).reshape(len(chosen), -1)
    no_worse = np.array([(one <= losses * (1 + 1e-12)).all(axis=1) for one in losses])
    cost = problem.costs.total(chosen)
    beats = no_worse & (cost[:, None] <= cost) & ((cost[:, None] < cost) | ~no_worse.T)
    efficient = {frozenset(compress(problem.actions, row)) for row in chosen[~beats.any(axis=0)]}
    assert efficient_sets(solved(analysis)) == efficient


def test_a_cap_does_not_beat_a_factor_whose_range_starts_at_zero():
    """The loss is abc. At (0.2, 0.2, 0.03) halving a loses 0.0006, and capping c 0.0012."""
    network = network_of(*(["A", part, "B"] for part in "abc"), probability=0.2)
    halve, cap = Effect(("a",), 0.5), Effect(("c",), 1, 0.03)
    actions = Action("halve", Fraction(2), halve), Action("cap", Fraction(1), cap)
    analysis = Analysis("backups", network, (Connect("AB", ("A", "B")),), actions)
    found = efficient_sets(solved(with_ranges(analysis, dict.fromkeys("abc", 0))))
    assert found == set(map(frozenset, [(), ["cap"], ["halve"], ["cap", "halve"]]))


@pytest.mark.parametrize("tolerance", [1, Fraction(1), Decimal(1), np.float32(1), np.int64(1)])
def test_a_tolerance_may_be_any_real_number(tolerance):
    """Halving one of two switches never halves the loss, so doing nothing is within 100%."""
    analysis = line({"V1": (0.01, 0.02), "V2": (0.005, 0.011)})
    assert efficient_sets(solved(analysis, tolerance=tolerance)) == {frozenset()}


def test_ranges_that_only_touch_are_told_apart_among_too_many_corners_to_list():
    """The worst switch is never better than another, so it alone is worth halving."""
    ranges = {f"V{n}": (0.001 + n / 1e5, 0.01) for n in range(40)}
    ranges["V20"] = 0.01, 0.02
    assert efficient_sets(solved(line(ranges))) == {frozenset(), frozenset(["V20"])}


def test_ranges_that_overlap_leave_either_switch_efficient():
    ranges = {"V1": (0.01, 0.02), "V2": (0.005, 0.011), "V3": (0.001, 0.009)}
    assert efficient_sets(solved(line(ranges))) == set(map(frozenset, [(), ["V1"], ["V2"]]))


@pytest.mark.parametrize("method", ["cut-sets", "sampling"])
def test_the_approximations_refuse_ranges(method):
    with pytest.raises(CaseError, match=f"--method {method} cannot compare portfolios over them"):
        solved(line({"V": (0.01, 0.02)}), method=method)
