from dataclasses import replace
from itertools import chain, combinations, product

import pytest

from fortify.decisions.sweep import compare_points
from fortify.model.network import Network
from tests.oracle import Oracle
from tests.output.examples import line
from tests.random_cases import random_analysis, solved


def variants(seed):
    """An analysis, the same with one node made worse, and the same with perfect actions."""
    analysis = random_analysis(seed)
    nodes = list(analysis.network.nodes)
    nodes[-1] = replace(nodes[-1], failure_probability=nodes[-1].failure_probability * 2)
    perfect = tuple(replace(a, effect=replace(a.effect, factor=0)) for a in analysis.actions)
    worse = Network(tuple(nodes), analysis.network.edges)
    return [analysis, replace(analysis, network=worse), replace(analysis, actions=perfect)]


def members(picks):
    ways = product(*(combinations(group, number) for number, group in picks))
    return [frozenset(chain.from_iterable(way)) for way in ways]


@pytest.mark.parametrize("seed", range(15))
def test_a_sweep_says_where_each_portfolio_is_efficient_and_how_core_indices_range(seed):
    oracles = [Oracle(analysis) for analysis in variants(seed)]
    efficient = [oracle.efficient() for oracle in oracles]
    swept = compare_points([solved(oracle.analysis) for oracle in oracles])
    assert {member: one.points for one in swept.classes for member in members(one.picks)} == {
        portfolio: tuple(point for point in range(3) if portfolio in efficient[point])
        for portfolio in set().union(*efficient)
    }
    for points, count, gained, lost in swept.sets:
        here, first = efficient[points[0]], efficient[0]
        assert points == tuple(point for point in range(3) if efficient[point] == here)
        assert (count, gained, lost) == (len(here), len(here - first), len(first - here))
    for core in swept.core[-6:]:
        choices = [
            oracle.contenders(found, core.budget)
            for oracle, found in zip(oracles, efficient, strict=True)
            if any(oracle.cost(one) <= core.budget for one in found)
        ]
        shares = [sum(core.action in one for one in best) / len(best) for best in choices]
        assert (core.least, core.greatest) == pytest.approx((min(shares), max(shares)))


def test_an_incomplete_point_is_left_out():
    swept = compare_points([line(), line(("V9",), stopped="out of time"), line()])
    assert swept.sets == (((0, 2), 4, 0, 0),)
