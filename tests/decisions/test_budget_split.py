import random
from dataclasses import replace
from fractions import Fraction

import pytest

from fortify.decisions.budget_split import Division
from fortify.model.network import Network
from tests.oracle import Oracle
from tests.random_cases import random_analysis, solved


def scattered(seed):
    """A random analysis whose nodes lie in two stations, and whose edges lie in none."""
    analysis, rng = random_analysis(seed), random.Random(seed)
    nodes = tuple(replace(node, station=rng.choice("NS")) for node in analysis.network.nodes)
    return replace(analysis, network=Network(nodes, analysis.network.edges))


def spent(oracle, portfolio, station):
    analysis = oracle.analysis
    lies_in = {node.id: node.station for node in analysis.network.nodes}
    protects = {action.id: action.effect.protects for action in analysis.actions}
    total = Fraction(0)
    for cause in oracle.in_effect(portfolio):
        parts = [part for action in getattr(cause, "actions", ()) for part in protects[action]]
        homes = {lies_in.get(part) for part in (*parts, *cause.effect.protects)}
        total += cause.cost * (station == (homes.pop() if len(homes) == 1 else None))
    return total


@pytest.mark.parametrize("seed", range(40))
def test_each_budget_divides_as_the_listed_portfolios_do(seed):
    analysis = scattered(seed)
    oracle, found = Oracle(analysis), solved(analysis)
    efficient, division = oracle.efficient(), Division(found)
    assert bool(found.levels) == bool(efficient)
    for level in found.levels[-3:]:
        best = frozenset(found.classes[level.recommendation.least_regret].actions)
        choices, parts = oracle.contenders(efficient, level.budget), division.at(level)
        same = pytest.approx(oracle.performance(best), rel=1e-11, abs=0)
        ties = [one for one in choices if oracle.performance(one) == same]
        assert sum(part.cost for part in parts) == oracle.cost(best)
        assert sorted(action for part in parts for action in part.actions) == sorted(best)
        for part in parts:
            costs = {one: spent(oracle, one, part.station) for one in choices}
            tied = [costs[one] for one in ties]
            assert (part.cost, part.tied) == (costs[best], (min(tied), max(tied)))
            assert part.contenders == (min(costs.values()), max(costs.values()))
            assert part.contenders_mean == pytest.approx(float(sum(costs.values()) / len(costs)))
