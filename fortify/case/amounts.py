"""Sums of money as people write them: 1.2M, 250k, $300, €1 200 000, 1,2 M€ or EUR 5,000.

A *multiple*, or `scale`, is the thousands or millions that a sum is written in, as the k of 250k.
"""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from fortify.case.findings import InputError
from fortify.case.quantities import doubtful_mark, parse_number
from fortify.text.phrases import excerpt

_SCALES = {
    word: 10**power
    for words, power in {
        "k t thousand thousands tsd 000 000s '000 1000 1,000": 3,
        "m mn mm mio mln milj million millions": 6,
        "b bn mrd billion billions": 9,
    }.items()
    for word in words.split()
}
_STANDS_FOR = {
    sign: frozenset(codes.split())
    for signs, codes in {
        "€ euro euros": "EUR",
        "$ dollar dollars": "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP BRL",
        "us$": "USD",
        "c$ ca$": "CAD",
        "a$ au$": "AUD",
        "nz$": "NZD",
        "r$": "BRL",
        "£ pound pounds": "GBP EGP",
        "¥ ￥": "JPY CNY",
        "yen": "JPY",
        "yuan rmb": "CNY",
        "kr": "SEK NOK DKK ISK",
        "fr sfr": "CHF",
        "zł": "PLN",
        "kč": "CZK",
        "₹": "INR",
        "₩": "KRW",
        "₺": "TRY",
        "₪": "ILS",
        "₴": "UAH",
        "₽": "RUB",
        "₦": "NGN",
        "₱": "PHP",
        "฿": "THB",
        "₫": "VND",
    }.items()
    for sign in signs.split()
}
_CODES = frozenset().union(*_STANDS_FOR.values())
_FURTHER_CODES = (
    "AED AFN AMD AOA AZN BAM BBD BDT BGN BHD BND BOB BWP BYN CRC DOP DZD ETB FJD GEL GHS GTQ "
    "HNL HUF IDR IQD IRR JMD JOD KES KGS KHR KWD KZT LAK LBP LKR LYD MAD MDL MGA MKD MMK MNT "
    "MUR MWK MYR MZN NAD NPR OMR PEN PGK PKR PYG QAR RON RSD RWF SAR TJS TND TTD TZS UGX UYU "
    "UZS XAF XOF ZAR ZMW "
)
_THREE_DECIMALS = ("KWD", "BHD", "OMR", "JOD", "TND", "IQD", "LYD")
# A sign, the text before the digits, the digits, an ending such as ,- and the text after it.
_PARTS = re.compile(r"([-+]?)([^0-9]*?)([-+]?[.,]?[0-9](?:.*[0-9])?)(?:[.,][-\u2013]|:-)?([^0-9]*)")
_PER_HOUR = re.compile(r" *(?:/|per |an |each ) *(?:h|hr|hour)\.?$", re.IGNORECASE)
PER_PERIOD = re.compile(
    r"(?:/|per ) *(d|day|min|minute|week|month|a|y|yr|year|annum)\b", re.IGNORECASE
)
"""A period other than the hour, as in 40k/day. The group is its unit of time."""

_LONGEST = 100  # characters in a sum
_LONGEST_UNIT = 30


class MoneyUnit(NamedTuple):
    """A multiple of a currency, which is "" if it is not named."""

    scale: int = 1
    currency: str = ""

    def __str__(self) -> str:
        multiple = {1: "", 10**3: "k", 10**6: "M", 10**9: "bn"}[self.scale]
        return f"{multiple}{self.currency}"


class Amount(NamedTuple):
    """A sum, its `digits` as they were typed, and the unit that they were typed in."""

    value: Fraction
    digits: str
    unit: MoneyUnit


def parse_amount(text: str) -> Amount | None:
    """Read a sum of money, or return None if the text is none. Raises InputError if ambiguous."""
    parts = _PARTS.fullmatch(text.strip().replace("\u2212", "-")) if len(text) <= _LONGEST else None
    if parts is None:
        plain = parse_number(text)
        return None if plain is None else Amount(plain, text, MoneyUnit())
    sign, before, digits, after = parts.groups()
    if re.search(r"[()\[\]]", text) or "." in (before.strip(), after.strip()):
        return None  # In accounts, (500) is negative.
    # The unit may stand on either side, or be split as in $5k. It is refused with two multiples,
    # two currencies, or a bare multiple in front as in k5.
    first, last = parse_unit(before), parse_unit(after)
    if first is None or last is None or "%" in text or min(first.scale, last.scale) > 1:
        return None
    if (first.scale > 1 and not first.currency) or not agree(first.currency, last.currency):
        return None
    unit = MoneyUnit(first.scale * last.scale, first.currency or last.currency)
    value = parse_number(
        sign + (digits if unit == MoneyUnit() else _unmistakable(text, digits, unit))
    )
    return None if value is None else Amount(value * unit.scale, digits, unit)


def _unmistakable(text: str, digits: str, unit: MoneyUnit) -> str:
    """Rewrite digits such as 5,000 so that they can be read only one way, or raise InputError.

    Few currencies have three decimals, so in $5,000 the comma sets off thousands. In 1.250M the
    point sets off decimals.
    """
    # `mark` is a point or comma before exactly three digits. A point with a multiple is decimal,
    # unless needless zeros follow, as in 1.200M.
    mark = doubtful_mark(digits)
    if not mark or (mark == "." and unit.scale > 1 and not digits.endswith("00")):
        return digits
    if mark == "," and unit.scale == 1 and unit.currency not in _THREE_DECIMALS:
        return digits.replace(",", "")
    whole, decimal = digits.replace(mark, ""), digits.replace(",", ".").rstrip("0").rstrip(".")
    if len(decimal) == len(digits):  # With three decimals it would be as ambiguous as before.
        decimal += "0"
    name = "comma" if mark == "," else "point"
    raise InputError(
        f"{excerpt(text)} is ambiguous. Write {text.replace(digits, whole)} if the {name} sets off "
        f"thousands, or {text.replace(digits, decimal)} if it sets off decimals."
    )


def parse_unit(text: str) -> MoneyUnit | None:
    """The unit in €, k€, MEUR, $m, 1000 EUR or 'million euros'; None if the text is none."""
    word = "".join(text.removeprefix("in ").replace(" of ", "").split()).replace("\u2019", "'")
    word = word.replace(".", "").strip("()[]")
    if not word or len(word) > _LONGEST_UNIT:
        return None if word else MoneyUnit()
    if (alone := word.lower().lstrip("x\u00d7")) in _SCALES:
        # T means thousands only beside a currency, as in TEUR.
        return None if alone == "t" else MoneyUnit(_SCALES[alone])
    if is_known(word):
        return MoneyUnit(1, word)
    # Try each split into a multiple and a currency, in either order, as in k€ and $m.
    for cut in range(1, len(word)):
        for scale, currency in (word[:cut], word[cut:]), (word[cut:], word[:cut]):
            if (times := _SCALES.get(scale.lower().lstrip("x\u00d7"))) and _is_currency(currency):
                return MoneyUnit(times, currency)
    return MoneyUnit(1, word) if _is_currency(word) else None


def has_multiple(text: str) -> bool:
    """Whether any word of a text speaks of thousands or millions."""
    words = re.findall(r"[^\W\d_]+|'000|000s?|1000", text.lower())
    return any(word in _SCALES or word in ("lakh", "crore") for word in words)


def is_known(currency: str) -> bool:
    """Whether a word is a common currency or its sign, and not just any three capitals."""
    is_sign = len(currency) == 1 and unicodedata.category(currency) == "Sc"
    is_code = len(currency) == 3 and currency.isalpha() and currency in _FURTHER_CODES
    return is_sign or is_code or currency.lower() in _STANDS_FOR or currency.upper() in _CODES


def without_hour(text: str) -> str:
    """Remove the '/h' or 'per hour' from the end of a cost."""
    return _PER_HOUR.sub("", text[: 2 * _LONGEST])


def agree(one: str, other: str) -> bool:
    """Whether two names or signs can mean one currency, as $ and CAD can. "" fits any."""
    return not one or not other or bool(_meanings(one) & _meanings(other))


def _meanings(currency: str) -> frozenset[str]:
    """The currency codes that a name or sign can stand for."""
    name = unicodedata.normalize("NFKC", currency).rstrip(".")
    return _STANDS_FOR.get(name.lower()) or frozenset([name.upper()])


def _is_currency(word: str) -> bool:
    """Whether a word is a known currency, or three capitals that are no common abbreviation."""
    return is_known(word) or bool(re.fullmatch("(?!TB.|MAX|MIN|VAT)[A-Z]{3}", word))
