import pytest

from fortify.text.phrases import joined, quoted, some_of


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
