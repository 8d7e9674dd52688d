"""Actions as they are named on a command line."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace

from fortify.case.findings import FindingLog
from fortify.model.case import Case
from fortify.model.errors import CaseError, Finding, Location
from fortify.text.phrases import excerpt, quoted


def read_plan(case: Case, words: Sequence[str], where: Location) -> tuple[Case, frozenset[str]]:
    """The actions that the words name, and the case with only the analyses that have them all.

    A word may be a list, with `+` as in the results or with commas. Raises CaseError for
    actions that no analysis has; an analysis that is left out gets a warning.
    """
    offered = {one.name: {action.id for action in one.actions} for one in case.analyses}
    known: set[str] = set().union(*offered.values())
    named = dict.fromkeys(name for word in words for name in _names(word, known))
    if unknown := [name for name in named if name not in known]:
        log = FindingLog()
        raise CaseError(
            Finding(f"there is no action {excerpt(name)}.{_hint(name, known, log)}", where)
            for name in unknown
        )
    lacking = {
        analysis: Finding(f"analysis '{analysis}' has no action {quoted(missing, 'or')}.", where)
        for analysis, actions in offered.items()
        if (missing := [name for name in named if name not in actions])
    }
    kept = tuple(analysis for analysis in case.analyses if analysis.name not in lacking)
    if not kept:
        raise CaseError(lacking.values())
    left_out = (
        Finding(f"{one.message} It is left out.", where, "analysis left out")
        for one in lacking.values()
    )
    return replace(case, analyses=kept, warnings=(*case.warnings, *left_out)), frozenset(named)


def _names(word: str, known: Collection[str]) -> list[str]:
    """The word cut at one separator after another. An action's id is never cut further."""
    names = unicodedata.normalize("NFC", word).split(" + ")
    for separator in ",+":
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
