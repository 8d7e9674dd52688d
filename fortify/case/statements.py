"""The text of a preference or a constraint to linear inequalities.

A statement is split into tokens and parsed by recursive descent. Nothing is evaluated as code.

A *preference* compares the weights of objectives, as in `AB >= 2 * BC`. A *constraint* limits the
actions, each of which counts 1 if it is chosen.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

from fortify.case import limits
from fortify.case.findings import Declared, InputError
from fortify.case.quantities import parse_number
from fortify.model.case import Inequality
from fortify.text.phrases import excerpt

_OPERATORS = {
    **{symbol: symbol for symbol in ("<=", ">=", "=", "<", ">", "+", "-", "*", "/", "(", ")")},
    **dict.fromkeys("≤⩽", "<="),
    **dict.fromkeys("≥⩾", ">="),
    **dict.fromkeys("\u2212\u2013", "-"),
    **dict.fromkeys("\xd7\xb7\u22c5", "*"),
    "==": "=",
}
_OPERATOR = re.compile("|".join(map(re.escape, sorted(_OPERATORS, key=len, reverse=True))))
_NUMBER = re.compile(r"(?:[0-9]+(?:[.,][0-9]+)*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?: ?%)?")
_QUOTED = re.compile("'([^']*)'|\"([^\"]*)\"|\u2018([^\u2019]*)\u2019|\u201c([^\u201d]*)\u201d")
_WORD = re.compile(r".[^\s<>=≤≥+*/()]*")
_WITHIN_WORD = re.compile(r"(?<=\w)\w")
_SPACE = re.compile(r"\s*")

_COMPARISONS = ("<=", ">=", "=")
_LARGEST_BITS = 1000


@dataclass(frozen=True, eq=False)
class StatementToken:
    """An operator, an id or a number. Unquoted, an id such as 2 has a `number` as well."""

    text: str
    operator: str | None = None
    id: str | None = None
    number: Fraction | None = None


_END = StatementToken("", operator="end")


class UnknownIdError(Exception):
    """A statement holds a word that is no declared id."""

    def __init__(self, word: str) -> None:
        super().__init__(word)
        self.word = word


class Tokenizer:
    """Splits statements, taking the longest declared id that fits at each place."""

    def __init__(self, declared: Declared) -> None:
        self._ids = declared.ids
        self._lengths = sorted({len(name) for name in declared.ids}, reverse=True)

    def split(self, text: str) -> Iterator[StatementToken]:
        """Yield the tokens of a statement. Raises UnknownIdError or InputError."""
        position = _after_space(text, 0)
        while position < len(text):
            token = self._token(text, position)
            yield token
            position = _after_space(text, position + len(token.text))

    def _token(self, text: str, position: int) -> StatementToken:
        """The token at a position: the longest id, number or operator there, or an id in quotes."""
        name = self._longest_id(text, position)
        if not name and (quote := _QUOTED.match(text, position)):
            name = "".join(quote.groups(""))
            if name not in self._ids:
                raise UnknownIdError(name)
            return StatementToken(quote[0], id=name)
        number = _NUMBER.match(text, position)
        if number and len(number[0]) > len(name):
            return self._number(number, text)
        operator = _OPERATOR.match(text, position)
        if operator and len(operator[0]) >= len(name):
            return StatementToken(operator[0], operator=_OPERATORS[operator[0]])
        if not name:
            raise UnknownIdError(_word(text, position))
        parts = re.split(r" [-+] ", name)
        if len(parts) > 1 and all(part in self._ids for part in parts):
            raise InputError(f"'{name}' may be one id or several. Put quotes round each id.")
        return StatementToken(name, id=name, number=_also_a_number(name) if number else None)

    def _number(self, found: re.Match[str], text: str) -> StatementToken:
        """The token for a number that was matched in the text."""
        # 5BC is 5 times BC, but 5x, where x is no id, is more likely a misspelt id.
        if _WITHIN_WORD.match(text, found.end()) and not self._longest_id(text, found.end()):
            raise UnknownIdError(_word(text, found.start()))
        value = parse_number(found[0])
        if value is None:
            raise InputError(f"{excerpt(found[0])} is not a number.")
        return StatementToken(found[0], number=value)

    def _longest_id(self, text: str, position: int) -> str:
        """The longest declared id that starts at a position and ends with a word, or ""."""
        for length in self._lengths:
            name = text[position : position + length]
            if name in self._ids and not _WITHIN_WORD.match(text, position + len(name)):
                return name
        return ""


def _also_a_number(name: str) -> Fraction | None:
    """The value of an id that could be meant as a number, as 10 could but 010 could not."""
    if not _NUMBER.fullmatch(name) or re.match("0[0-9]", name):
        return None
    try:
        return parse_number(name)
    except InputError:
        return None


def _word(text: str, position: int) -> str:
    found = _WORD.match(text, position)
    return found[0] if found else text[position:]


def _after_space(text: str, position: int) -> int:
    found = _SPACE.match(text, position)
    return found.end() if found else position


@dataclass
class _Sum:
    """A constant plus multiples of ids. Each mention of an id is a term of its own."""

    constant: Fraction = Fraction(0)
    terms: dict[StatementToken, Fraction] = field(default_factory=dict)

    def add(self, other: "_Sum", times: Fraction | int = 1) -> "_Sum":
        """Add a multiple of another sum to this one, and return this one."""
        self.constant = _checked(self.constant + times * other.constant)
        self.terms.update((token, _checked(times * c)) for token, c in other.terms.items())
        return self


def parse_inequalities(tokens: Iterable[StatementToken]) -> tuple[Inequality, ...]:
    """The inequalities of a comparison or a chain of them. Raises InputError."""
    sides, comparisons = _Parser(list(tokens)).chain()
    inequalities = []
    for comparison, (left, right) in zip(comparisons, pairwise(sides), strict=True):
        difference = _Sum().add(left).add(right, -1)
        if not difference.terms:
            raise InputError("it compares two numbers, with no id on either side.")
        _refuse_ambiguity(difference)
        signs = {"<=": (1,), ">=": (-1,), "=": (1, -1)}[comparison]
        inequalities += [_at_most_zero(difference, sign) for sign in signs]
    return tuple(inequalities)


def _at_most_zero(total: _Sum, sign: int) -> Inequality:
    """The inequality `sign * total <= 0`, with the terms of each id collected."""
    coefficients: dict[str, Fraction] = {}
    for token, coefficient in total.terms.items():
        name = str(token.id)
        coefficients[name] = _checked(coefficients.get(name, 0) + sign * coefficient)
    return Inequality({name: c for name, c in coefficients.items() if c}, -sign * total.constant)


def _refuse_ambiguity(difference: _Sum) -> None:
    """Refuse an id that would also make sense as a number.

    Ids stand for values from 0 to 1. A number makes sense if the two sides could then be equal.
    """
    # `low` and `high` bound the left side minus the right. Each doubtful id's share of those bounds
    # is then replaced by its value as a number.
    low = difference.constant + sum(c for c in difference.terms.values() if c < 0)
    high = difference.constant + sum(c for c in difference.terms.values() if c > 0)
    for token, coefficient in difference.terms.items():
        if token.number is None or len(difference.terms) == 1:
            continue
        value = coefficient * token.number
        least, greatest = sorted((Fraction(0), coefficient))
        if low - least + value <= 0 <= high - greatest + value:
            as_number = token.text + ("0" if "." in token.text else ".0")
            raise InputError(
                f"{token.text} may be the id or the number. "
                f"Write '{token.text}' in quotes for the id, or {as_number} for the number."
            )


def _checked(value: Fraction) -> Fraction:
    """Return a number, or raise InputError if it has grown too long to compute with."""
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > _LARGEST_BITS:
        raise InputError("its numbers grow too long.")
    return value


class _Parser:
    """A recursive descent parser: a chain compares sums, of products, of factors."""

    def __init__(self, tokens: list[StatementToken]) -> None:
        self._rest = [_END, *reversed(tokens)]

    def chain(self) -> tuple[list[_Sum], list[str]]:
        """The sides, and the comparisons between them."""
        sides, comparisons = [self._sum(0)], []
        while comparison := self._take(*_COMPARISONS):
            comparisons.append(comparison)
            sides.append(self._sum(0))
        if self._rest[-1] is not _END:
            raise self._unexpected("an operator")
        if not comparisons:
            raise InputError("it compares nothing. Use <=, >= or =.")
        return sides, comparisons

    def _take(self, *operators: str) -> str | None:
        """Consume and return the next token's operator if it is one of these."""
        return self._rest.pop().operator if self._rest[-1].operator in operators else None

    def _sum(self, depth: int) -> _Sum:
        """Parse products joined by + and -, of which the first may have a sign."""
        total = _Sum()
        sign: str | None = self._take("+", "-") or "+"
        while sign:
            total.add(self._product(depth), -1 if sign == "-" else 1)
            sign = self._take("+", "-")
        return total

    def _product(self, depth: int) -> _Sum:
        """Parse factors joined by * and /, of which at most one may hold ids."""
        factors, divisors = [self._factor(depth)], []
        while True:
            if self._take("/"):
                divisors.append(self._factor(depth))
            elif self._take("*") or self._follows_coefficient(factors[-1]):
                factors.append(self._factor(depth))
            else:
                break
        # One factor may hold ids: the one that cannot be a number, or else the last that can
        # be an id, as a coefficient comes first.
        factors.sort(key=lambda factor: (_as_number(factor) is None, bool(factor.terms)))
        variable = factors.pop()
        scale = Fraction(1)
        for factor, power in [*((f, 1) for f in factors), *((d, -1) for d in divisors)]:
            number = _as_number(factor)
            if number is None:
                raise InputError("it is not linear. Multiply and divide by numbers only.")
            if power < 0 and not number:
                raise InputError("it divides by zero.")
            scale = _checked(scale * number**power)
        return _Sum().add(variable, scale)

    def _follows_coefficient(self, factor: _Sum) -> bool:
        """Whether this is 5 BC or 2 (a + b), a product without its sign."""
        token = self._rest[-1]
        is_id = token.id is not None and token.number is None
        return not factor.terms and (is_id or token.operator == "(")

    def _factor(self, depth: int) -> _Sum:
        """Parse a number, an id, or a sum in brackets. `depth` counts the open brackets."""
        if self._take("("):
            if depth >= limits.NESTING:
                raise InputError(f"its brackets nest deeper than the limit of {limits.NESTING}.")
            inner = self._sum(depth + 1)
            if not self._take(")"):
                raise self._unexpected("')'")
            return inner
        if self._rest[-1].operator:
            raise self._unexpected("an id or a number")
        token = self._rest.pop()
        return _Sum(terms={token: Fraction(1)}) if token.id else _Sum(token.number or Fraction(0))

    def _unexpected(self, expected: str) -> InputError:
        """The error for a next token that is not what was `expected`."""
        token = self._rest[-1]
        if token is _END:
            return InputError(f"it ends where {expected} should follow.")
        if token.operator in ("<", ">"):
            return InputError(f"'{token.text}' is not supported. Write '{token.text}='.")
        return InputError(f"{excerpt(token.text)} stands where {expected} should.")


def _as_number(factor: _Sum) -> Fraction | None:
    """The factor's value, if it is a number or a lone id that looks like one."""
    if not factor.terms:
        return factor.constant
    (token, coefficient), *others = factor.terms.items()
    return None if others or factor.constant or coefficient != 1 else token.number
