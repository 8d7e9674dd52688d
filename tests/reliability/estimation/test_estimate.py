"""Estimates and their intervals, beside brute force and the exact method."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from math import comb, prod

import numpy as np
import pytest

from fortify import Analysis, Case, Custom, Options, solve
from fortify.model.case import Action, Effect
from fortify.model.network import Network
from fortify.model.objective import Connect, Flow, Served
from fortify.model.parts import Edge, Node
from fortify.reliability.estimation import estimate, increments
from fortify.study.study import Study
from tests.oracle import Oracle
from tests.random_cases import efficient_sets, grid, network_of, random_analysis, solved


@pytest.fixture
def little_effort(monkeypatch):
    """Even a small case is then estimated, and from so few outages that a remainder is left."""
    monkeypatch.setattr(estimate, "FEW_COMPONENTS", -1)
    monkeypatch.setattr(estimate, "_EXTENDING_EFFORT", 0)
    monkeypatch.setattr(estimate, "_EFFORT_FOR_A_COMPONENT", 20)


def estimated(analysis, portfolios=((),), method="outages", **options):
    study = Study(analysis, Options(method=method, **options))
    return study.describe(study.assess(portfolios))


def covers(interval, value):
    return interval[0] - 1e-12 <= value <= interval[1] + 1e-12


def doubled_line(sections, old, new):
    """Sections in a row, each with an old track and a new one. An action makes a new one sound."""
    paths = [[f"j{n}", f"{age}{n}", f"j{n + 1}"] for n in range(sections) for age in ("old", "new")]
    network = network_of(*paths, probability=0)
    chance = {f"old{n}": old + n / 200 for n in range(sections)}
    chance |= {f"new{n}": new for n in range(sections)}
    nodes = tuple(replace(n, failure_probability=chance.get(n.id, 0)) for n in network.nodes)
    actions = tuple(
        Action(f"new{n}", Fraction(1), Effect((f"new{n}",), 1, 0.01)) for n in range(sections)
    )
    through = (Connect("through", ("j0", f"j{sections}")),)
    analysis = Analysis("line", replace(network, nodes=nodes), through, actions, budget=Fraction(3))

    def truth(built):
        news = (0.01 if f"new{n}" in built else new for n in range(sections))
        return prod(1 - chance[f"old{n}"] * other for n, other in enumerate(news))

    return analysis, truth


@pytest.mark.parametrize("seed", range(40))
def test_with_every_state_solved_the_answer_is_exact_and_says_so(seed):
    analysis = random_analysis(seed)
    oracle, found = Oracle(analysis), solved(analysis, method="outages")
    assert (found.method, found.estimation) == ("exact", None)
    assert efficient_sets(found) == oracle.efficient()
    for one in found.classes:
        assert one.losses == pytest.approx(oracle.losses(frozenset(one.actions)), abs=1e-13)


@pytest.mark.usefixtures("little_effort")
@pytest.mark.parametrize("method", ["outages", "sampling"])
def test_intervals_hold_with_every_feature_mixed(method):
    covered = []
    for seed in range(40):
        analysis = replace(random_analysis(seed), risk=())
        oracle = Oracle(analysis)
        actions = oracle.portfolios[seed % len(oracle.portfolios)]
        (portfolio,) = estimated(analysis, [actions], method, samples=500, seed=seed)
        truths = 1 - oracle.losses(actions).max(axis=0)
        for interval, truth in zip(portfolio.intervals.values(), truths, strict=True):
            assert covers(interval, truth) or interval[0] < interval[1]
            covered += [covers(interval, truth)] * (interval[1] - interval[0] > 1e-12)
    assert len(covered) > 40
    assert np.mean(covered) >= 0.93


@pytest.mark.usefixtures("little_effort")
def test_the_confirmed_figure_is_unbiased_and_far_better_than_counting_failures():
    analysis = grid(4)
    truth = 1 - Oracle(replace(analysis, actions=())).losses(set()).item()
    found = [estimated(analysis, samples=500, seed=seed)[0] for seed in range(40)]
    errors = np.array([one.reliability["across"] - truth for one in found])
    assert abs(errors.mean()) < 3 * errors.std() / len(errors) ** 0.5
    assert 0 < errors.var() < truth * (1 - truth) / 500 / 50
    assert np.mean([covers(one.intervals["across"], truth) for one in found]) >= 0.9


@pytest.mark.usefixtures("little_effort")
@pytest.mark.parametrize(("old", "new"), [(0.02, 1), (0.3, 0.95)])
def test_plans_that_change_probabilities_greatly_get_true_figures(old, new):
    analysis, truth = doubled_line(10, old, new)
    held = []
    for seed in range(2):
        for one in solved(analysis, method="sampling", samples=2000, seed=seed).classes:
            held.append(covers(one.intervals["through"], truth(one.actions)))
            held.append(covers(one.gain_interval, truth(one.actions) - truth(())))
        assert truth(one.actions) - truth(()) > 0.75 * (truth(["new7", "new8", "new9"]) - truth(()))
    assert np.mean(held) >= 0.85


@pytest.mark.usefixtures("little_effort")
def test_an_interval_allows_for_a_loss_that_no_draw_met():
    network = network_of(*(["A", f"V{line}", "B"] for line in range(12)), probability=0.3)
    (portfolio,) = estimated(Analysis("wide", network, (Connect("AB", ("A", "B")),)), samples=20)
    assert portfolio.reliability["AB"] == 1
    assert portfolio.intervals["AB"][0] < 1 - 0.3**12


@pytest.mark.usefixtures("little_effort")
def test_a_requirement_is_met_only_if_the_whole_interval_meets_it():
    analysis, truth = doubled_line(10, 0.3, 0.95)
    required = Fraction(truth(["new8", "new9"]))
    analysis = replace(analysis, requirements={"through": required})
    found = solved(analysis, method="outages", samples=2000)
    assert found.classes
    assert all(one.intervals["through"][0] >= required for one in found.classes)


@pytest.mark.usefixtures("little_effort")
def test_sampled_states_show_actions_that_pay_only_together():
    """In a flood, the northern route needs both its switches mended. The others gain far less."""
    network = network_of(
        ["A", "n1", "n2", "B"],
        *(["A", f"s{n}", f"t{n}", f"u{n}", "B"] for n in range(4)),
        probability=0.9,
    )
    actions = tuple(Action(name, Fraction(1), Effect((name,), 0.1)) for name in network.components)
    through = (Connect("AB", ("A", "B")),)
    analysis = Analysis("flood", network, through, actions, budget=Fraction(2))
    found = solved(analysis, method="sampling", samples=2000)
    assert found.classes[-1].actions == ("n1", "n2")
    assert covers(found.classes[-1].intervals["AB"], 1 - (1 - 0.91**2) * (1 - 0.1**3) ** 4)


def test_a_simulation_chooses_where_the_polynomial_stays_wrong(monkeypatch):
    """The polynomial has only single failures, which favour a. But b does most harm beside c."""
    monkeypatch.setattr(estimate, "FEW_COMPONENTS", -1)
    monkeypatch.setattr(estimate, "fitted", lambda solver, polynomial, *_: polynomial)
    monkeypatch.setattr(increments.Increments, "extend", lambda *_: None)

    def utility(failed):
        harm = 0.3 * ("a" in failed and "c" not in failed) + 0.2 * ("b" in failed)
        return 1 - harm - 0.8 * (failed >= {"b", "c"})

    network = network_of(["A", "a", "b", "c", "B"], probability=0.5)
    actions = tuple(Action(name, Fraction(1), Effect((name,), 0)) for name in "ab")
    analysis = Analysis("odd", network, (Custom("odd", utility),), actions, budget=Fraction(1))
    plan = solved(analysis, method="outages", samples=2000).classes[-1]
    assert plan.actions == ("b",)
    assert plan.reliability["odd"] == pytest.approx(1 - 0.3 / 4, abs=0.02)


@pytest.mark.parametrize(("needed", "links"), [(2, 3), (3, 5)])
def test_links_that_share_a_spare_are_failed_together(needed, links):
    """Each stage has parallel links of capacity 1, of which the flow fills only some."""
    stages, chance = 30, 1e-6
    edges = [Edge("inlet", "source", "n0", capacity=needed)] + [
        Edge(
            f"{stage}.{link}", f"n{stage}", f"n{stage + 1}", capacity=1, failure_probability=chance
        )
        for stage in range(stages)
        for link in range(links)
    ]
    nodes = Node("source"), *(Node(f"n{stage}") for stage in range(stages + 1))
    flow = Flow("flow", "source", f"n{stages}")
    analysis = Analysis("stages", Network(nodes, tuple(edges)), (flow,))
    study = Study(analysis, Options(method="outages"))
    cut = links - needed + 1
    truth = stages * comb(links, cut) * chance**cut / needed
    assert study.assess([()]).losses.item() / truth == pytest.approx(1, rel=1e-3)


def test_a_detour_over_a_link_that_already_connects_other_nodes_is_followed(monkeypatch):
    """A is cut off only if its links to B and C all fail, and each of those leads to both."""
    monkeypatch.setattr(estimate, "FEW_COMPONENTS", -1)
    monkeypatch.setattr(increments, "_LEAST_EFFORT", 0)
    monkeypatch.setattr(increments, "_FIRST_ROUND", 4)
    pairs = ["AB"] * 2 + ["AC"] * 2 + ["BC"] * 5
    edges = tuple(Edge(f"e{n}", *pair, failure_probability=1e-4) for n, pair in enumerate(pairs))
    network = Network(tuple(map(Node, "ABC")), edges)
    study = Study(
        Analysis("all", network, (Connect("all", ("A", "B", "C")),)), Options(method="outages")
    )
    assert study.assess([()]).losses.item() / 1e-4**4 == pytest.approx(1, rel=1e-3)


def test_only_what_the_error_cannot_change_is_sure(monkeypatch):
    """One switch is far worse than the rest. Two others tie for the second action."""
    monkeypatch.setattr(estimate, "FEW_COMPONENTS", -1)
    chances = {"a": 0.2, "b": 0.05, "c": 0.05, "d": 0.001}
    network = network_of(["A", *chances, "B"])
    nodes = tuple(replace(n, failure_probability=chances.get(n.id, 0)) for n in network.nodes)
    actions = tuple(Action(name, Fraction(1), Effect((name,), 0.5)) for name in chances)
    through = (Connect("AB", ("A", "B")),)
    analysis = Analysis("line", replace(network, nodes=nodes), through, actions)
    found = solved(replace(analysis, budgets=(Fraction(2),), budget=Fraction(2)), method="outages")
    assert found.estimation.sure == {"a"}


def test_customers_who_are_rarely_cut_off_get_true_figures(monkeypatch):
    monkeypatch.setattr(estimate, "FEW_COMPONENTS", -1)
    network = network_of(
        *(["A", f"{town}{n}", town] for town in "BC" for n in (1, 2)), probability=1e-3
    )
    towns = Served("towns", (("B", 2.0), ("C", 1.0)), ("A",))
    for customer in solved(Analysis("towns", network, (towns,)), method="sampling").customers:
        assert 1 - customer.today == pytest.approx(1e-6)
        assert covers(customer.today_interval, 1 - 1e-6)


@pytest.mark.usefixtures("little_effort")
def test_a_seed_repeats_its_estimate_and_another_does_not():
    first, again, other = (estimated(grid(4), samples=500, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_grid_too_large_to_compile_has_its_corners_fortified_by_default():
    found = solved(replace(grid(30), budget=Fraction(4)))
    assert found.method == "outages"
    assert "too meshed" in found.estimation.reason
    assert set(found.classes[-1].actions) == {"0.1", "1.0", "28.29", "29.28"}
    # Two pairs of switches cut it, and the larger cuts add a few per cent.
    assert 1 - found.classes[0].reliability["across"] == pytest.approx(2e-4, rel=0.05)


def test_a_function_need_not_be_monotone_and_is_called_once_for_a_state():
    calls = Counter()

    def utility(failed):
        """The failure of b mends half of the harm that the failure of a does."""
        calls[failed] += 1
        return {"": 1, "a": 0.2, "b": 1, "ab": 0.6}.get("".join(sorted(failed)), 0)

    network = network_of(["A", "a", "b", "c", "B"], probability=0.1)
    actions = tuple(Action(name, Fraction(1), Effect((name,), 0)) for name in "abc")
    analysis = Analysis("odd", network, (Custom("odd", utility),), actions)
    result = solve(Case("odd", (analysis,)), Options(method="outages"))
    assert result.exact
    assert efficient_sets(result["odd"]) == set(map(frozenset, ["", "c", "ac"]))
    assert result["odd"].classes[0].reliability["odd"] == pytest.approx(0.9 * (0.9 + 0.018 + 0.006))
    assert set(calls.values()) == {1}


def test_a_function_of_many_components_is_estimated():
    analysis = replace(grid(10), objectives=(Custom("count", lambda failed: -len(failed)),))
    (portfolio,) = estimated(analysis, samples=500)
    assert portfolio.reliability["count"] == pytest.approx(0.99, abs=1e-12)
