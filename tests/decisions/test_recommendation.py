import numpy as np
import pytest

from tests.oracle import Oracle
from tests.random_cases import random_analysis, solved


@pytest.mark.parametrize("seed", range(100, 125))
def test_no_feasible_portfolio_has_less_regret_or_a_better_worst_case(seed):
    analysis = random_analysis(seed)
    oracle, found = Oracle(analysis), solved(analysis)
    feasible = {p: oracle.performance(p) for p in filter(oracle.feasible, oracle.portfolios)}
    assert bool(found.levels) == bool(feasible)
    for level in found.levels:
        losses = {p: loss for p, loss in feasible.items() if oracle.cost(p) <= level.budget}
        ideal = np.min(list(losses.values()), axis=0)
        regret = {portfolio: (loss - ideal).max() for portfolio, loss in losses.items()}
        advice = level.recommendation
        best, safest = (
            frozenset(found.classes[index].actions)
            for index in (advice.least_regret, advice.maximin)
        )
        assert [advice.regret, regret[best]] == pytest.approx([min(regret.values())] * 2, abs=1e-11)
        assert losses[safest].max() == pytest.approx(min(loss.max() for loss in losses.values()))
