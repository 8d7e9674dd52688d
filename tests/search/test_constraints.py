from fractions import Fraction
from math import comb

import pytest

from fortify import CaseError
from fortify.search import counting
from fortify.search.constraints import check_constraints
from tests.networks import chain
from tests.random_cases import at_most


@pytest.mark.parametrize("size", [52, 53, 54, 1100])
def test_counts_keep_the_digits_that_a_float_would_lose(size):
    counts = counting.feasible_counts(chain(size), [Fraction(1), Fraction(size - 1)])
    assert counts == [1 + size, 2**size - 1]


def test_a_conflict_that_only_whole_actions_have_is_found_and_named():
    """Half of each action would satisfy all of these."""
    pairs = [("v0", "v1"), ("v1", "v2"), ("v0", "v2")]
    conflict = [at_most(-1, **dict.fromkeys(pair, -1)) for pair in pairs]
    conflict.append(at_most("1.5", v0=1, v1=1, v2=1))
    innocent = at_most(0, v3=1, v0=-1)
    with pytest.raises(CaseError, match="no portfolio satisfies all of") as error:
        check_constraints(chain(4, constraints=(innocent, *conflict)))
    assert len(error.value.findings) == len(conflict)
    assert innocent.text not in str(error.value)


def test_feasible_portfolios_are_counted_far_beyond_enumeration():
    one_of_two = [at_most(1, **{f"v{at}": 1, f"v{at + 1}": 1}) for at in range(0, 200, 2)]
    counts = counting.feasible_counts(chain(200, constraints=tuple(one_of_two)), [Fraction(40)])
    assert counts == [sum(comb(100, size) * 2**size for size in range(41))]


def test_a_count_that_takes_too_much_work_is_left_unknown(monkeypatch):
    monkeypatch.setattr(counting, "_MOST_WORK", 10)
    assert counting.feasible_counts(chain(5), [Fraction(1), Fraction(2)]) == [None, None]
