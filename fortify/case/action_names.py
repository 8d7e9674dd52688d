"""Actions and other ids as they are named on a command line."""

import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from fortify.case.findings import FindingLog
from fortify.model.case import Case
from fortify.model.errors import CaseError, Finding, Location
from fortify.text.phrases import excerpt, quoted


class Kind(NamedTuple):
    """What some ids are called, and those that each analysis has."""

    noun: str
    offered: Mapping[str, set[str]]


def read_plan(case: Case, words: Sequence[str], where: Location) -> tuple[Case, frozenset[str]]:
    """The actions that the words name, and the case with only the analyses that have them all.

    A word may be a list, with `+` as in the results or with commas.
    """
    offered = {one.name: {action.id for action in one.actions} for one in case.analyses}
    named = dict.fromkeys(split_names(words, set().union(*offered.values())))
    return narrowed(case, named, Kind("action", offered), where), frozenset(named)


def narrowed(case: Case, named: Collection[str], kind: Kind, where: Location) -> Case:
    """The case with only the analyses that have all that is named.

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
    """The words cut at one separator after another. A known id is never cut further."""
    names = [name for word in words for name in unicodedata.normalize("NFC", word).split(" + ")]
    for separator in "\n,+":
        names = [
            piece
            for name in names
            for piece in ([name] if name in known else map(str.strip, name.split(separator)))
        ]
    return [name for name in names if name]


def _hint(name: str, known: Collection[str], log: FindingLog) -> str:
    in_stations = sorted(other for other in known if other.endswith(f".{name}"))
    if in_stations:
        return f" Did you mean {quoted(in_stations, 'or')}?"
    listing = f" The case has {quoted(sorted(known))}." if known else " The case has none."
    return log.did_you_mean(name, known) or listing
