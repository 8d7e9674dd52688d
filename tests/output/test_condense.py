from fractions import Fraction

import pytest

from fortify.output.condense import spread


@pytest.mark.parametrize(
    ("budgets", "most", "shown"),
    [
        ([0, 1, 2], 3, [0, 1, 2]),
        ([0, 1, 2], 1, [2]),
        (range(1, 16), 4, [1, 5, 10, 15]),
        (range(16), 6, [0, 1, 2, 5, 10, 15]),
        (range(0, 2100, 70), 4, [0, 980, 1960, 2030]),
        (range(-10, 0), 3, [-10, -5, -1]),
        (range(-3, 9), 2, [-3, 8]),
    ],
)
def test_round_budgets_come_first_and_then_the_smallest(budgets, most, shown):
    budgets = list(map(Fraction, budgets))
    assert [budgets[position] for position in spread(budgets, most)] == shown
