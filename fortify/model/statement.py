"""Linear statements: preferences over weights, and constraints over actions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from fortify.model.errors import Location


@dataclass(frozen=True)
class Inequality:
    """The sum of coefficient times variable is at most `limit`."""

    coefficients: Mapping[str, Fraction]
    limit: Fraction


@dataclass(frozen=True)
class Statement:
    """One statement as the user wrote it. An equation or a chain is several inequalities."""

    text: str
    inequalities: tuple[Inequality, ...]
    location: Location | None = field(default=None, compare=False)
