from itertools import combinations

import pytest

from fortify.model.decisions.regrouping import class_size, common_parts, count_divisions, divisions

PARTS = [("a", "b", "c"), ("d",), ("e", "f")]


def test_a_group_falls_into_the_parts_that_every_grouping_keeps_together():
    parts = common_parts(
        [[("a", "b", "c", "d")], [("a", "c"), ("b", "d")], [("a", "b", "c"), ("d",)]]
    )
    assert parts["a", "b", "c", "d"] == [("a", "c"), ("b",), ("d",)]


@pytest.mark.parametrize("number", range(7))
def test_the_divisions_are_those_of_enumeration(number):
    portfolios = [set(actions) for actions in combinations("abcdef", number)]
    expected = {
        tuple((len(taken), part) for part in PARTS if (taken := actions.intersection(part)))
        for actions in portfolios
    }
    found = divisions(number, PARTS)
    assert sorted(found) == sorted(expected)
    assert count_divisions(number, PARTS) == len(expected)
    assert sum(map(class_size, found)) == len(portfolios)
