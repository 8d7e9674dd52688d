"""Linear statements over declared ids."""

from fractions import Fraction as F

import pytest

from fortify.model.errors import Location


@pytest.fixture
def case():
    def case(ids, constraint):
        actions = ", ".join(f"{{id: '{name}', cost: 1}}" for name in ids.split("|"))
        return f"constraints:\n  - {constraint}\nactions: [{actions}]"

    return case


def rows(statement):
    return [(dict(each.coefficients), each.limit) for each in statement.inequalities]


@pytest.mark.parametrize(
    ("ids", "text", "expected"),
    [
        ("a|b", "a + b <= 1", [({"a": 1, "b": 1}, 1)]),
        ("AB|BC", "AB>=5*BC", [({"AB": -1, "BC": 5}, 0)]),
        ("AB|BC", "AB ≥ 5BC", [({"AB": -1, "BC": 5}, 0)]),
        ("a|b", "a \xd7 0,5 ≤ b / 4 \u2212 10%", [({"a": F(1, 2), "b": F(-1, 4)}, F(-1, 10))]),
        ("a|b", "a = b", [({"a": 1, "b": -1}, 0), ({"a": -1, "b": 1}, 0)]),
        ("a|b", "a <= b <= 2 * a", [({"a": 1, "b": -1}, 0), ({"b": 1, "a": -2}, 0)]),
        ("a|b", "-a + 2 (a - b + 1) <= 3e-1", [({"a": 1, "b": -2}, F(-17, 10))]),
        ("renew-V1|V1|renew", "renew-V1 <= V1", [({"renew-V1": 1, "V1": -1}, 0)]),
        ("a|b|a-b", "a - b <= a-b", [({"a": 1, "b": -1, "a-b": -1}, 0)]),
        ("a|b", "a-b<=0", [({"a": 1, "b": -1}, 0)]),
        ("V1|V10", "V10 <= V1", [({"V10": 1, "V1": -1}, 0)]),
        ("new track|new", "new track <= new", [({"new track": 1, "new": -1}, 0)]),
        ("A->B|x (2)", "A->B>=x (2)", [({"A->B": -1, "x (2)": 1}, 0)]),
        ("2|3", "2 + 3 <= 1", [({"2": 1, "3": 1}, 1)]),
        ("2|3", "2 <= 3", [({"2": 1, "3": -1}, 0)]),
        ("2|3|a", "a <= 2 * 3", [({"a": 1, "3": -2}, 0)]),
        ("2|a", "a * 2 <= 1", [({"a": 2}, 1)]),
        ("1.1|1.10", "1.1 <= 1.10", [({"1.1": 1, "1.10": -1}, 0)]),
        ("1|2|a", "a + '1' + 2 <= 1.0", [({"a": 1, "1": 1, "2": 1}, 1)]),
        ("010|8", "010 <= 8", [({"010": 1, "8": -1}, 0)]),
    ],
)
def test_statement(analysis, case, ids, text, expected):
    assert rows(analysis(case(ids, text)).constraints[0]) == expected


@pytest.mark.parametrize(
    ("ids", "text", "cause"),
    [
        ("a", "a", "it compares nothing. Use <=, >= or =."),
        ("a|b", "a > b", "'>' is not supported. Write '>='."),
        ("a", "a <=", "it ends where an id or a number should follow."),
        ("a|b", "a b <= 1", "'b' stands where an operator should."),
        ("a", "(a <= 1", "'<=' stands where ')' should."),
        ("a|b", "a * b <= 1", "it is not linear."),
        ("a", "1 / a <= 1", "it is not linear."),
        ("a", "a / 0 <= 1", "it divides by zero."),
        ("a", "0 <= 1", "it compares two numbers"),
        ("a", "a <= 1,000", "'1,000' is ambiguous."),
        ("fix-a", "fix-aa <= 1", "action 'fix-aa', which is not declared. Did you mean 'fix-a'?"),
        ("a", "__import__('os') <= 1", "action '__import__', which is not declared."),
        ("1|2|3", "2 + 3 <= 1", "Write '1' in quotes for the id, or 1.0 for the number."),
        ("1|a|b", "a <= 1 - b", "1 may be the id or the number."),
        ("a|b|a - b", "a - b <= 0", "'a - b' may be one id or several."),
    ],
)
def test_refused_statement(errors, case, ids, text, cause):
    (error,) = errors(case(ids, text))
    assert error.startswith("case.yaml:2: ")
    assert cause in error


@pytest.mark.parametrize(
    ("form", "text", "expected"),
    [
        ("at_most_one: [a, b]", "at most one of a, b", [({"a": 1, "b": 1}, 1)]),
        (
            "action: a, requires: [b, c]",
            "a requires b, c",
            [({"a": 1, "b": -1}, 0), ({"a": 1, "c": -1}, 0)],
        ),
        ("decided: [a, b]", "decided: a, b", [({"a": -1}, -1), ({"b": -1}, -1)]),
        ("ruled_out: a", "ruled out: a", [({"a": 1}, 0)]),
    ],
)
def test_short_form(analysis, case, form, text, expected):
    (found,) = analysis(case("a|b|c", f"{{{form}}}")).constraints
    assert (found.text, rows(found), found.location) == (text, expected, Location("case.yaml", 2))
