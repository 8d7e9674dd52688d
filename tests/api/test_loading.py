from dataclasses import replace
from fractions import Fraction
from math import inf

import pytest

import fortify
from fortify import CaseError, Custom, Options, load_case, solve
from fortify.api.loading import with_objective


def test_a_lone_override_or_analysis_need_not_be_in_a_list(shipped):
    (analysis,) = load_case(shipped("siilinjarvi"), "budget=3", analyses="traffic").analyses
    assert (analysis.name, analysis.budget) == ("traffic", 3)


def test_an_infinite_budget_lifts_the_limit(shipped):
    assert load_case(shipped("siilinjarvi"), budget=inf).analyses[0].budget is None


def test_a_budget_for_every_analysis_is_recorded_apart_from_an_override(shipped):
    case = load_case(shipped("siilinjarvi"), ["budget=3"], budget=0.5)
    assert case.overrides == ("budget=3", "--budget=0.5")


def test_an_unknown_analysis_is_refused_with_those_there_are(shipped):
    with pytest.raises(CaseError, match=r"no analysis 'trafic'\. The case has no-preferences, tr"):
        load_case(shipped("siilinjarvi"), analyses=["trafic"])


@pytest.mark.parametrize(
    "wrong",
    [{"method": "cutsets"}, {"tolerance": -1}, {"samples": 0}, {"samples": 1}, {"seed": "1"}],
)
def test_a_meaningless_option_is_refused_by_name(wrong):
    with pytest.raises(ValueError, match=f"{next(iter(wrong))} is .*, but must be"):
        Options(**wrong)


def test_the_package_lists_its_public_names_for_help_and_completion():
    assert {"load_case", "solve", "Options", *fortify.__all__} <= set(dir(fortify))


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
