"""Tokens to linear inequalities, by recursive descent. Nothing is ever evaluated as code."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

from fortify.case import limits
from fortify.case.findings import InputError
from fortify.case.statements.tokens import Token
from fortify.model.statement import Inequality
from fortify.text.phrases import excerpt

_COMPARISONS = ("<=", ">=", "=")
_LARGEST_BITS = 1000
_END = Token("", operator="end")


@dataclass
class _Sum:
    """A constant plus multiples of ids. Each mention of an id is a term of its own."""

    constant: Fraction = Fraction(0)
    terms: dict[Token, Fraction] = field(default_factory=dict)

    def add(self, other: "_Sum", times: Fraction | int = 1) -> "_Sum":
        self.constant = _checked(self.constant + times * other.constant)
        self.terms.update((token, _checked(times * c)) for token, c in other.terms.items())
        return self


def parse_inequalities(tokens: Iterable[Token]) -> tuple[Inequality, ...]:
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
    coefficients: dict[str, Fraction] = {}
    for token, coefficient in total.terms.items():
        name = str(token.id)
        coefficients[name] = _checked(coefficients.get(name, 0) + sign * coefficient)
    return Inequality({name: c for name, c in coefficients.items() if c}, -sign * total.constant)


def _refuse_ambiguity(difference: _Sum) -> None:
    """Refuse an id that would also make sense as a number.

    Ids stand for values from 0 to 1. A number makes sense if the two sides could then be equal.
    """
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
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > _LARGEST_BITS:
        raise InputError("its numbers grow too long.")
    return value


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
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
        return self._rest.pop().operator if self._rest[-1].operator in operators else None

    def _sum(self, depth: int) -> _Sum:
        total = _Sum()
        sign: str | None = self._take("+", "-") or "+"
        while sign:
            total.add(self._product(depth), -1 if sign == "-" else 1)
            sign = self._take("+", "-")
        return total

    def _product(self, depth: int) -> _Sum:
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
