from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from fortify import CaseError, load_case
from fortify.model.case import Scenario
from fortify.model.errors import LimitError
from fortify.model.objective import Connect
from fortify.weights import polytope
from fortify.weights.weight_set import outlooks, weight_set
from tests.networks import chain
from tests.random_cases import at_most


def weights(names="abc", **fields):
    return weight_set(chain(1, objectives=tuple(Connect(n, ("S", "T")) for n in names), **fields))


def test_a_ranking_has_the_well_known_vertices():
    ranked = at_most(0, b=1, a=-1), at_most(0, c=1, b=-1)
    expected = [[1, 0, 0], [1 / 2, 1 / 2, 0], [1 / 3, 1 / 3, 1 / 3]]
    assert weights(preferences=ranked).vertices.tolist() == expected


def test_a_sliver_of_weights_keeps_both_its_ends():
    sliver = at_most(0, a=1, b=-1), at_most(0, b=1, a="-1.000000000001")
    assert len(weights("ab", preferences=sliver).vertices) == 2


def test_ranges_give_only_the_corners_that_are_vertices():
    ranges = {"a": (Fraction(1), Fraction(2)), "b": (Fraction(1), Fraction(3))}
    assert sorted(weights("ab", weights=ranges).vertices[:, 0]) == [1 / 4, 2 / 3]


def test_many_ranges_are_optimised_over_without_being_listed():
    rng = np.random.default_rng(0)
    ranges = {name: (Fraction(at), Fraction(2 * at + 1)) for at, name in enumerate("abcdefgh")}
    corners, values = np.array(list(product(*ranges.values())), float), rng.normal(size=(20, 8))
    means = values @ corners.T / corners.sum(axis=1)
    box = weights(ranges, weights=ranges)
    assert box.vertices is None
    assert box.greatest(values) == pytest.approx(means.max(axis=1))
    assert box.least(values) == pytest.approx(means.min(axis=1))


def test_the_smallest_conflict_is_named_not_the_first():
    pair = at_most("0.1", c=1), at_most("-0.2", c=-1)
    three = at_most("0.3", a=1), at_most("0.3", b=1), at_most("0.3", c=1)
    with pytest.raises(CaseError) as error:
        weights(preferences=(*pair, *three))
    named = [one for one in (*pair, *three) if one.text in str(error.value)]
    assert named == list(pair)


def test_loading_points_at_each_line_of_a_conflict(tmp_path):
    path = tmp_path / "case.yaml"
    path.write_text(
        "network: {edges: [[A, B], [B, C]]}\n"
        "objectives: {AB: {connect: [A, B]}, BC: {connect: [B, C]}}\n"
        "preferences:\n- AB >= 2 * BC\n- AB >= 0.1\n- BC >= 0.5\n"
    )
    with pytest.raises(CaseError, match=r"all of 'AB >= 2 \* BC', 'BC >= 0.5'") as error:
        load_case(path)
    assert [finding.location.line for finding in error.value.findings] == [4, 6]


def test_too_many_vertices_are_stopped_with_advice(monkeypatch):
    monkeypatch.setattr(polytope, "MOST_VERTICES", 30)
    capped = tuple(at_most("0.22", **{name: 1}) for name in "abcdefghij")
    with pytest.raises(LimitError, match="as ranges"):
        weights("abcdefghij", preferences=capped)


def test_an_interval_probability_gives_an_outlook_at_each_end():
    storm = Scenario("storm", (Fraction(1, 10), Fraction(1, 4)))
    assert outlooks([Scenario("calm"), storm]).tolist() == [[0.9, 0.1], [0.75, 0.25]]


def test_known_probabilities_and_free_weights_need_no_enumeration(monkeypatch):
    monkeypatch.setattr(polytope, "_ask_cdd", None)
    monkeypatch.setattr(polytope, "_ask_apart", None)
    known = [SimpleNamespace(probability=(Fraction(1, 500),) * 2)] * 500
    assert outlooks(known).tolist() == [[0.002] * 500]
    free = [SimpleNamespace(probability=(Fraction(1, 4), Fraction(1)))] * 2
    assert outlooks(free).tolist() == [[0.75, 0.25], [0.25, 0.75]]


def test_a_large_system_is_solved_in_a_process_that_can_be_stopped(monkeypatch):
    monkeypatch.setattr(polytope, "_QUICK_ENTRIES", 0)
    monkeypatch.setattr(polytope, "_ask_cdd", None)
    half = Fraction(1, 2)
    assert polytope.simplex_vertices(2, [[half, 1, 0]], "") == [(half, half), (0, 1)]
    assert not polytope.has_point([[half, 1, 1]])
