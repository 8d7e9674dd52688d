"""The worked cases."""

import pytest

from fortify import load_case, solve
from tests.oracle import Oracle
from tests.random_cases import efficient_sets


@pytest.mark.parametrize("name", ["renewal", "evacuation", "winter", "feeder", "water", "flood"])
def test_the_efficient_sets_are_those_of_enumeration(shipped, name):
    for result in solve(load_case(shipped(name))).analyses:
        assert efficient_sets(result) == Oracle(result.analysis).efficient()


@pytest.mark.parametrize(
    ("name", "budget", "wrong", "right"),
    [
        ("feeder", 2, {"renew-V1", "renew-V2"}, {"battery"}),
        ("water", 3, {"reline-harbour", "reline-hill"}, {"river-generator"}),
    ],
)
def test_the_simple_model_leaves_nearly_twice_the_loss_or_more(shipped, name, budget, wrong, right):
    result = solve(load_case(shipped(name)))

    def advice(found):
        [level] = (level for level in found.levels if level.budget == budget)
        return set(found.recommended(level).actions)

    assert (advice(result["simple"]), advice(result["full"])) == (wrong, right)
    truth = Oracle(result["full"].analysis)
    assert truth.performance(wrong).item() > 1.9 * truth.performance(right).item()
