from fractions import Fraction

import pytest

from fortify.text.numbers import decimals_for, full, json_count, percent, short_count


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (Fraction("0.1") + Fraction("0.2"), "0.3"),
        (Fraction(1500), "1500"),
        (Fraction("123456789012345.25"), "123456789012345.25"),
        (Fraction("0.0000001"), "0.0000001"),
        (0.9409236876528444, "0.940923687653"),
        (-0.0, "0"),
        pytest.param(10**5000, "1" + "0" * 5000, id="huge"),
    ],
)
def test_files_get_costs_and_counts_in_full_and_values_to_twelve_digits(number, text):
    assert full(number) == text


def test_a_count_beyond_floating_point_is_still_shortened():
    assert [short_count(4194281), short_count(12 * 10**400)] == ["4,194,281", "1.2e+401"]


def test_only_certainty_reads_as_0_or_100_percent():
    assert list(map(percent, [0, 0.001, 0.5, 0.999, 1])) == ["0", "<1", "50", ">99", "100"]


def test_a_reliability_near_1_gets_more_decimals():
    assert list(map(decimals_for, [0, 0.5, 0.05, 0.0025, 1e-7])) == [4, 4, 4, 5, 9]


def test_json_gets_digits_from_the_first_count_that_a_double_shares_with_another():
    assert json_count("9007199254740991") == 9007199254740991
    assert json_count("9007199254740992") == "9007199254740992"
