import pytest

from fortify.text.phrases import closest_id, joined, quoted, some_of


@pytest.mark.parametrize(
    ("items", "sentence", "plain"),
    [
        ("", "", ""),
        ("a", "a", "a"),
        ("abc", "a, b and c", "a, b, c"),
        ("abcd", "a, b and 2 more", "a, b and 2 more"),
    ],
)
def test_a_list_is_cut_only_if_that_saves_two_items(items, sentence, plain):
    assert (joined(list(items), most=2), some_of(list(items), 2)) == (sentence, plain)


def test_the_rest_counts_as_one_of_the_quoted_parts():
    assert quoted("abcd", "or", most=3) == "'a', 'b' or 2 more"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("302", None),
        ("382", None),
        ("V612", None),
        ("V61l", "V611"),
        ("611", "V611"),
        ("0328", "328"),
    ],
)
def test_an_id_with_another_number_is_not_suggested(typed, meant):
    assert closest_id(typed, ["328", "V611"]) == meant
