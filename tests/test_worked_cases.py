"""The worked cases."""

import pytest

from fortify import load_case, solve
from tests.oracle import Oracle
from tests.random_cases import efficient_sets


@pytest.mark.parametrize("name", ["renewal", "evacuation", "winter"])
def test_the_efficient_sets_are_those_of_enumeration(shipped, name):
    for result in solve(load_case(shipped(name))).analyses:
        assert efficient_sets(result) == Oracle(result.analysis).efficient()
