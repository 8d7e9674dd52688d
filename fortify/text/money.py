"""Sums of money and ratios of them, for people to read."""

from decimal import Decimal
from fractions import Fraction

from fortify.text.numbers import as_typed

Figure = Fraction | float | tuple[float, float] | tuple[Fraction, Fraction]
"""An exact sum, a computed one, or the least and the greatest of a computed one."""


def money(amount: Figure, currency: str | None = None) -> str:
    """1,250,000 EUR, €1,250,000 or 12,300 to 45,600 EUR. What is computed has three digits."""
    ends = _ends(amount)
    if currency and not currency[-1].isalpha() and not currency[0].islower():
        return " to ".join(
            f"{'-' * one.startswith('-')}{currency}{one.lstrip('-')}" for one in ends
        )
    return " to ".join(ends) + (f" {currency}" if currency else "")


def figure(value: Figure) -> str:
    """A ratio or a number of hours in the same way: 2.35, or 1.2 to 3.41."""
    return money(value)


def _ends(amount: Figure) -> list[str]:
    ends = amount if isinstance(amount, tuple) else [amount]
    digits = (f"{end + 0.0:.3g}" if isinstance(end, float) else as_typed(end) for end in ends)
    return list(dict.fromkeys(f"{Decimal(one):,f}" for one in digits))
