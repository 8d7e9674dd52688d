"""What a command line names in a case: actions, failed components, and grids of overrides.

An *analysis* is one variant of a case, and is solved on its own. An *override* is a
`key.path=value` change to the case. A *sweep* solves a case at every *point* of a grid of values,
each *axis* of which varies one key.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import product
from math import prod
from typing import NamedTuple

from fortify.case.findings import FindingLog, InputError
from fortify.model.case import Analysis, Case
from fortify.model.decisions.sweep import Axis
from fortify.model.errors import CaseError, Finding, Location
from fortify.text.phrases import excerpt, quoted

MOST_POINTS = 10_000

_NUMBER = r"(-?[0-9]{1,20}(?:\.[0-9]{1,20})?)"
_STEPS = re.compile(rf"{_NUMBER}\s*:\s*{_NUMBER}\s*:\s*{_NUMBER}")
_PIECE = re.compile(r"""'[^']*'|"[^"]*"|.""", re.DOTALL)


class KnownIds(NamedTuple):
    """The ids that each analysis has, by its name, and the `noun` for them in messages."""

    noun: str
    offered: Mapping[str, set[str]]


def read_plan(case: Case, words: Sequence[str], where: Location) -> tuple[Case, frozenset[str]]:
    """The actions that the words name, and the case with only the analyses that have them all.

    A word may be a list, with `+` as in the results or with commas.
    """
    offered = {one.name: {action.id for action in one.actions} for one in case.analyses}
    named = dict.fromkeys(split_names(words, set().union(*offered.values())))
    return narrowed(case, named, KnownIds("action", offered), where), frozenset(named)


def narrowed(case: Case, named: Collection[str], kind: KnownIds, where: Location) -> Case:
    """Keep only the analyses that have all the named ids.

    Raises CaseError for names that no analysis has; an analysis that is left out gets a warning.
    """
    noun, offered = kind
    known: set[str] = set().union(*offered.values())
    if unknown := [name for name in named if name not in known]:
        log = FindingLog()
        raise CaseError(
            Finding(f"there is no {noun} {excerpt(name)}.{_hint(name, known, log)}", where)
            for name in unknown
        )
    lacking = {
        analysis: Finding(f"analysis '{analysis}' has no {noun} {quoted(missing, 'or')}.", where)
        for analysis, ids in offered.items()
        if (missing := [name for name in named if name not in ids])
    }
    kept = tuple(analysis for analysis in case.analyses if analysis.name not in lacking)
    if not kept:
        raise CaseError(lacking.values())
    left_out = (
        Finding(f"{one.message} It is left out.", where, "analysis left out")
        for one in lacking.values()
    )
    return replace(case, analyses=kept, warnings=(*case.warnings, *left_out))


def split_names(words: Sequence[str], known: Collection[str]) -> list[str]:
    """Split words into ids at plus signs, line ends and commas. A known id is not split further."""
    names = [name for word in words for name in unicodedata.normalize("NFC", word).split(" + ")]
    for separator in "\n,+":
        names = [
            piece
            for name in names
            for piece in ([name] if name in known else map(str.strip, name.split(separator)))
        ]
    return [name for name in names if name]


def _hint(name: str, known: Collection[str], log: FindingLog) -> str:
    """A sentence for an unknown name: the ids that it may stand for, or else those that exist."""
    # The ids of an included case file, a station, have the prefix `station.`.
    in_stations = sorted(other for other in known if other.endswith(f".{name}"))
    if in_stations:
        return f" Did you mean {quoted(in_stations, 'or')}?"
    listing = f" The case has {quoted(sorted(known))}." if known else " The case has none."
    return log.did_you_mean(name, known) or listing


def read_failures(case: Case, words: Sequence[str], where: Location) -> tuple[Case, list[str]]:
    """The components that the words name, and the case with only the analyses that have them all.

    Raises CaseError unless each can be repaired in a known time.

    They are the `--failed` of `fortify restore`, which plans their repair.
    """
    # `repair_times` has every part and mode, with None where the case gives no time.
    offered = {one.name: set(one.network.repair_times) for one in case.analyses}
    named = Counter(split_names(words, set().union(*offered.values())))
    for one in case.analyses:
        if events := [d.id for d in one.network.dependencies if d.id in named]:
            advice = "which no crew repairs. Name what it needs instead."
            raise CaseError([Finding(f"--failed names dependency '{events[0]}', {advice}", where)])
    if not named:
        raise CaseError([Finding("--failed names nothing. Write --failed A,B,C.", where)])
    case = narrowed(case, named, KnownIds("component", offered), where)
    errors: dict[str, str] = {}
    for one in case.analyses:
        if untimed := [name for name in named if one.network.repair_times[name] is None]:
            how = "in its station" if one.network.stations else "with --set network.repair_time=4h"
            advice = f"Give each its own, or a default {how}."
            errors.setdefault(
                f"there is no 'repair_time' for {quoted(untimed)}. {advice}", one.name
            )
    if errors:
        whose = "in analysis '{}', " if len(case.analyses) > 1 else ""
        raise CaseError(Finding(whose.format(name) + text, where) for text, name in errors.items())
    warnings = [text for one in case.analyses for text in _never_working(one, named)]
    if repeated := [name for name, count in named.items() if count > 1]:
        warnings.append(f"--failed repeats {quoted(repeated)}. Each is repaired once.")
    findings = (Finding(text, where) for text in dict.fromkeys(warnings))
    return replace(case, warnings=(*case.warnings, *findings)), list(named)


def _never_working(analysis: Analysis, failed: Counter[str]) -> list[str]:
    """A warning for parts that always fail but are not named, as restoration takes them to work."""
    parts = analysis.network.parts.values()
    names = [part.id for part in parts if part.failure_probability == 1 and part.id not in failed]
    text = "only what --failed names is down, so a failure probability of 1 is not heeded for"
    return [f"{text} {quoted(names)}."] if names else []


def read_grid(given: Sequence[str | Axis]) -> list[Axis]:
    """The axes written as `key.path=a,b,c`, where `first:last:step` stands for several values.

    An item may also be an axis already. Raises InputError.
    """
    axes = [_axis(one) if isinstance(one, str) else one for one in given]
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
    """Read one `key.path=values`."""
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
        if piece in "[{":
            depth += 1
        elif piece in "]}":
            depth -= 1
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    return [item.strip() for item in items]


def _values(item: str) -> list[str]:
    """Expand `first:last:step` to its values. Any other item is one value."""
    steps = _STEPS.fullmatch(item)
    if not steps:
        return [item]
    first, last, step = map(Decimal, steps.groups())
    # A step longer than the whole range suggests that the three are in another order.
    if step <= 0 or last < first or step > last - first > 0:
        raise InputError(f"write {excerpt(item)} as first:last:step, for example 0.01:0.05:0.01.")
    if (last - first) / step >= MOST_POINTS:
        raise InputError(f"{excerpt(item)} has more values than the limit of {MOST_POINTS:,}.")
    return [f"{first + number * step:f}" for number in range(int((last - first) / step) + 1)]
