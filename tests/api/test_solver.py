"""Answers that formulas or publications give, and what a stopped search returns."""

from dataclasses import replace
from fractions import Fraction
from itertools import count
from math import comb

import pytest

from fortify import Case, Options, load_case, solve
from fortify.model.case import Action, Effect, Scenario
from fortify.model.errors import LimitError
from fortify.model.objective import Connect
from fortify.reliability.exact import managers
from fortify.search import frontier
from fortify.search.branching import search as branching
from tests.networks import between, chain, grid, side_by_side
from tests.oracle import Oracle
from tests.random_cases import at_most, efficient_sets, solved


def stopped_at(step, analysis, stop, stage="searching"):
    steps = count()

    def progress(now):
        if now.stage == stage and next(steps) == step:
            raise stop

    return solve(Case("test", (analysis, replace(analysis, name="next"))), progress=progress)


def test_siilinjarvi_has_the_published_reliabilities(shipped):
    found = solve(load_case(shipped("siilinjarvi"), budget=0, analyses=["no-preferences"]))
    assert found["no-preferences"].classes[0].reliability == pytest.approx(
        {"AB": 0.941480149401, "AC": 0.970299, "BC": 0.9409236876528444}, abs=1e-12
    )


@pytest.mark.parametrize("bound", ["gain", "all-actions", "optimised"])
def test_siilinjarvi_has_the_counts_that_enumeration_gives(shipped, bound):
    result = solve(load_case(shipped("siilinjarvi")), Options(bound=bound))
    assert [found.count for found in result.analyses] == [166, 47, 43, 21]
    assert result["traffic"].levels[-1].feasible == sum(comb(22, size) for size in range(16))


def test_thirty_equal_switches_are_counted_not_listed():
    found = solved(chain(30))
    assert [portfolio.count for portfolio in found.classes] == [comb(30, n) for n in range(31)]
    assert found.count == 2**30
    assert set(found.levels[6].core_index.values()) == {6 / 30}
    assert found.evaluated < 100


def test_a_tiny_loss_keeps_its_digits():
    found = solved(side_by_side(4, fails=1e-6))
    losses = [portfolio.losses.item() for portfolio in found.classes]
    assert losses == pytest.approx([1e-24 / 2**taken for taken in range(5)], rel=1e-14, abs=0)


def test_an_inefficient_portfolio_is_kept_for_its_cheap_extension():
    """{a} loses to {b}, yet {a, d} is the best that 3 can buy."""
    prices = {"a": (2, 0.5), "b": (2, 0.4), "c": (9, 0.1), "d": (1, 0.6)}
    actions = tuple(
        Action(name, Fraction(cost), Effect((f"v{at}",), factor))
        for at, (name, (cost, factor)) in enumerate(prices.items())
    )
    analysis = chain(4, fails=0.1, actions=actions, constraints=(at_most(1, b=1, d=1),))
    assert frozenset("ad") in efficient_sets(solved(analysis, bound="all-actions"))


def test_a_requirement_that_is_met_exactly_is_met():
    found = solved(chain(2, fails=0.1, requirements={"ST": Fraction("0.855")}))
    assert [portfolio.cost for portfolio in found.classes] == [1, 2]


def test_an_unmet_requirement_is_named_with_the_best_within_the_budget():
    found = solved(chain(3, fails=0.1, budget=Fraction(2), requirements={"ST": Fraction("0.9")}))
    (unmet,) = found.unmet
    assert (found.classes, unmet.name, unmet.required) == ((), "ST", 0.9)
    assert unmet.best == pytest.approx(0.95**2 * 0.9)


def test_requirements_that_can_only_be_met_apart_are_all_named():
    ways = Connect("left", ("S", "a")), Connect("right", ("S", "b"))
    needs = dict.fromkeys(["left", "right"], Fraction("0.995"))
    pairs = [("S", "a"), ("S", "b"), ("S", "T")]
    found = solved(between(pairs, objectives=ways, requirements=needs, budget=Fraction(1)))
    assert {one.name: one.best for one in found.unmet} == {"left": 0.995, "right": 0.995}


def test_a_switch_on_a_dead_end_is_useless():
    found = solved(between([("S", "a"), ("a", "T"), ("a", "siding")]))
    assert found.useless == ("siding",)
    assert efficient_sets(found) == {frozenset(), frozenset("a")}


def test_a_tolerance_gives_a_much_smaller_set():
    """The 31 losses span a factor of 1.87, which steps of 8% or more cross in at most 8."""
    assert len(solved(chain(30), tolerance=0.1).classes) <= 9


@pytest.mark.parametrize(("small", "step"), [(0, 1), (0, 3), (0, 6), (0, 9), (999, 1), (999, 4)])
def test_a_stopped_search_keeps_its_best_and_a_gap_that_holds(small, step, monkeypatch):
    monkeypatch.setattr(branching, "SMALL_TREE", small)
    analysis = grid(2, 5, fails=0.1, budget=Fraction(5))
    found, oracle = stopped_at(step, analysis, LimitError("enough")).analyses[0], Oracle(analysis)
    assert found.stopped == "enough"
    for best in oracle.efficient():
        within = [one.losses.item() for one in found.classes if one.cost <= len(best)]
        assert min(within) <= oracle.losses(best).item() * (1 + found.gap)


def test_ctrl_c_stops_the_later_analyses_too():
    result = stopped_at(2, chain(5), KeyboardInterrupt)
    assert [found.stopped for found in result.analyses] == ["interrupted"] * 2
    assert [bool(found.classes) for found in result.analyses] == [True, False]
    assert not result.exact


def test_a_stop_while_compiling_leaves_no_portfolio_and_no_gap():
    found = stopped_at(3, grid(4, 4), LimitError("enough"), "compiling").analyses[0]
    assert (found.stopped, found.classes, found.gap) == ("enough", (), None)


def test_a_diagram_that_would_exhaust_memory_is_stopped_with_advice(monkeypatch):
    monkeypatch.setattr(managers, "_MOST_NODES", 1 << 12)
    analysis = grid(7, 7, passages={"v6": [("v5", "v13")]})
    assert "--method auto" in solved(analysis, method="exact").stopped


def test_an_efficient_set_that_would_exhaust_memory_is_stopped_with_advice(monkeypatch):
    monkeypatch.setattr(frontier, "_MOST_KEPT", 3)
    assert "--tolerance" in solved(chain(9)).stopped


FORTY = [f"v{at}" for at in range(40)]


@pytest.mark.parametrize(
    ("fields", "sizes"),
    [
        ({"constraints": (at_most(10, **dict.fromkeys(FORTY, 1)),)}, range(11)),
        ({"constraints": (at_most(-30, **dict.fromkeys(FORTY, -1)),)}, range(30, 41)),
        ({"scenarios": (Scenario("calm"), Scenario("storm", factor=10))}, range(41)),
    ],
)
def test_a_line_of_unequal_switches_is_fortified_worst_first_without_enumeration(fields, sizes):
    analysis = chain(40, **fields)
    fails = {name: 0.02 - 0.0003 * at for at, name in enumerate(FORTY)}
    nodes = [replace(n, failure_probability=fails.get(n.id, 0)) for n in analysis.network.nodes]
    found = solved(replace(analysis, network=replace(analysis.network, nodes=tuple(nodes))))
    assert efficient_sets(found) == {frozenset(FORTY[:size]) for size in sizes}
    assert found.evaluated < 500


def test_an_action_on_all_the_switches_leaves_them_interchangeable():
    analysis = chain(40)
    heating = Action("heating", Fraction(5), Effect(tuple(FORTY), 0.7))
    found = solved(replace(analysis, actions=(*analysis.actions, heating)))
    assert found.groups == (("heating",), tuple(FORTY))


def test_a_reliability_near_zero_carries_no_rounding_noise():
    assert solved(chain(1, fails=1 - 1e-10, actions=())).classes[0].reliability == {"ST": 1e-10}
