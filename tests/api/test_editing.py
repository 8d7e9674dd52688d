"""Adding an objective to a loaded case."""

from dataclasses import replace
from fractions import Fraction

import pytest

from fortify import CaseError, Custom, load_case, solve
from fortify.api.editing import with_objective

V6_WORKS = Custom("yard", lambda failed: not failed, depends_on=("V6",))


@pytest.fixture
def winter(shipped):
    return load_case(shipped("winter"), analyses=["expected", "any-weather"])


def test_every_analysis_gets_the_objective_with_its_weight(winter):
    for analysis in with_objective(winter, V6_WORKS, weight=(0.1, 30)).analyses:
        assert analysis.objectives[-1] == V6_WORKS
        assert analysis.weights["yard"] == (Fraction(1, 10), 30)


def test_a_requirement_on_it_rules_out_portfolios(winter):
    case = with_objective(winter, V6_WORKS, weight=0, at_least=0.95)
    result = solve(replace(case, analyses=case.analyses[:1]))["expected"]
    assert result.classes[0].actions == ("heat-V6",)


@pytest.mark.parametrize(
    ("objective", "extras", "message"),
    [
        (V6_WORKS, {}, "needs a weight, as analysis 'expected' has weights"),
        (V6_WORKS, {"weight": (2, 1)}, "a range from low to high"),
        (V6_WORKS, {"weight": 1, "at_least": 95}, "between 0 and 1"),
        (replace(V6_WORKS, id="ore"), {"weight": 1}, "is in analysis 'expected' already"),
    ],
)
def test_mistakes_are_refused(winter, objective, extras, message):
    with pytest.raises(CaseError, match=message):
        with_objective(winter, objective, **extras)
