import random
from fractions import Fraction

import pytest

from fortify import Options, load_case
from fortify.api.decision_aids import DecisionAids
from tests.oracle import Oracle
from tests.random_cases import random_analysis


def beats(oracle, rival, plan):
    no_worse, better = oracle.dominance([rival, plan])
    saved = oracle.cost(plan) - oracle.cost(rival)
    return oracle.feasible(rival) and no_worse[0, 1] and saved >= 0 and (better[0, 1] or saved > 0)


@pytest.mark.parametrize("seed", range(25))
def test_a_plan_is_judged_as_by_brute_force(seed):
    analysis, rng = random_analysis(seed), random.Random(seed)
    oracle, enquiry = Oracle(analysis), DecisionAids(Options())
    efficient = oracle.efficient()
    plans = (
        rng.choices(oracle.portfolios, k=3) + [p for p in oracle.portfolios if p in efficient][-1:]
    )
    for plan in plans:
        judged = enquiry.evaluate(analysis, plan)
        assert judged.plan.cost == oracle.cost(plan)
        reliability = 1 - oracle.losses(plan).max(axis=0)
        assert list(judged.plan.reliability.values()) == pytest.approx(reliability)
        assert (not judged.breaches) == oracle.feasible(plan)
        assert judged.efficient == (plan in efficient)
        assert (judged.better is not None) == (oracle.feasible(plan) and plan not in efficient)
        if judged.better:
            beating = {rival for rival in efficient if beats(oracle, rival, plan)}
            cheapest = judged.cheaper or judged.better
            assert {frozenset(judged.better.actions), frozenset(cheapest.actions)} <= beating
            assert cheapest.cost == min(map(oracle.cost, beating))
        if judged.breaches:
            within = {one for one in efficient if oracle.cost(one) <= oracle.cost(plan)}
            assert frozenset(judged.instead.actions) in within if within else not judged.instead


@pytest.fixture
def traffic(shipped):
    return load_case(shipped("siilinjarvi"), analyses=["traffic"]).analyses[0]


def test_the_rival_keeps_the_plans_own_choice_among_interchangeable_actions(traffic):
    judged = DecisionAids(Options()).evaluate(traffic, {"V611", "V614", "V632", "V642"})
    assert (judged.cheaper.cost, judged.cheaper.actions) == (Fraction(3), ("V611", "V632", "V642"))


def test_a_search_with_a_tolerance_proves_no_plan_efficient(traffic):
    assert DecisionAids(Options(tolerance=0.1)).evaluate(traffic, {"V632"}).efficient is None
