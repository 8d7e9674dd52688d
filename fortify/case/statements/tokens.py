"""A statement split into declared ids, numbers and operators."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from fortify.case.findings import Declared, InputError
from fortify.case.schema.numbers import parse_number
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


@dataclass(frozen=True, eq=False)
class Token:
    """An operator, an id or a number. Unquoted, an id such as 2 has a `number` as well."""

    text: str
    operator: str | None = None
    id: str | None = None
    number: Fraction | None = None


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

    def split(self, text: str) -> Iterator[Token]:
        position = _after_space(text, 0)
        while position < len(text):
            token = self._token(text, position)
            yield token
            position = _after_space(text, position + len(token.text))

    def _token(self, text: str, position: int) -> Token:
        name = self._longest_id(text, position)
        if not name and (quote := _QUOTED.match(text, position)):
            name = "".join(quote.groups(""))
            if name not in self._ids:
                raise UnknownIdError(name)
            return Token(quote[0], id=name)
        number = _NUMBER.match(text, position)
        if number and len(number[0]) > len(name):
            return self._number(number, text)
        operator = _OPERATOR.match(text, position)
        if operator and len(operator[0]) >= len(name):
            return Token(operator[0], operator=_OPERATORS[operator[0]])
        if not name:
            raise UnknownIdError(_word(text, position))
        parts = re.split(r" [-+] ", name)
        if len(parts) > 1 and all(part in self._ids for part in parts):
            raise InputError(f"'{name}' may be one id or several. Put quotes round each id.")
        return Token(name, id=name, number=_also_a_number(name) if number else None)

    def _number(self, found: re.Match[str], text: str) -> Token:
        # 5BC is 5 times BC, but 5x, where x is no id, is more likely a misspelt id.
        if _WITHIN_WORD.match(text, found.end()) and not self._longest_id(text, found.end()):
            raise UnknownIdError(_word(text, found.start()))
        value = parse_number(found[0])
        if value is None:
            raise InputError(f"{excerpt(found[0])} is not a number.")
        return Token(found[0], number=value)

    def _longest_id(self, text: str, position: int) -> str:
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
