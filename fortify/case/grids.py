"""A grid of overrides, as it is written on a command line."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import product
from math import prod

from fortify.case.findings import InputError
from fortify.model.decisions.sweep import Axis
from fortify.text.phrases import excerpt

MOST_POINTS = 10_000

_NUMBER = r"(-?[0-9]{1,20}(?:\.[0-9]{1,20})?)"
_STEPS = re.compile(rf"{_NUMBER}\s*:\s*{_NUMBER}\s*:\s*{_NUMBER}")
_PIECE = re.compile(r"""'[^']*'|"[^"]*"|.""", re.DOTALL)


def read_grid(texts: Sequence[str]) -> list[Axis]:
    """The axes written as `key.path=a,b,c`, where `first:last:step` stands for several values.

    Raises InputError.
    """
    axes = [_axis(text) for text in texts]
    keys = [axis.key for axis in axes]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"{excerpt(twice[0])} is varied twice. List all its values together.")
    if (count := prod(len(axis.values) for axis in axes)) > MOST_POINTS:
        raise InputError(f"the grid has {count:,} points, over the limit of {MOST_POINTS:,}.")
    return axes


def grid_overrides(axes: Sequence[Axis]) -> list[tuple[str, ...]]:
    """The overrides of each point. The last axis changes fastest."""
    return list(product(*([f"{axis.key}={value}" for value in axis.values] for axis in axes)))


def _axis(text: str) -> Axis:
    key, _, listed = text.partition("=")
    items = _items(listed)
    if not key.strip() or not all(items):
        raise InputError(
            f"write {excerpt(text)} as key.path=values, "
            "for example network.failure_probability=0.01,0.02,0.05."
        )
    return Axis(key.strip(), tuple(dict.fromkeys(one for item in items for one in _values(item))))


def _items(listed: str) -> list[str]:
    """Split at the commas that lie outside brackets and quotes."""
    items, depth = [""], 0
    for piece in _PIECE.findall(listed):
        depth += (piece in "[{") - (piece in "]}")
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    return [item.strip() for item in items]


def _values(item: str) -> list[str]:
    steps = _STEPS.fullmatch(item)
    if not steps:
        return [item]
    first, last, step = map(Decimal, steps.groups())
    if step <= 0 or last < first or step > last - first > 0:
        raise InputError(f"write {excerpt(item)} as first:last:step, for example 0.01:0.05:0.01.")
    if (last - first) / step >= MOST_POINTS:
        raise InputError(f"{excerpt(item)} has more values than the limit of {MOST_POINTS:,}.")
    return [f"{first + number * step:f}" for number in range(int((last - first) / step) + 1)]
