"""Failed components as they are named on a command line."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from fortify.case.action_names import Kind, narrowed, split_names
from fortify.model.case import Analysis, Case
from fortify.model.errors import CaseError, Finding, Location
from fortify.text.phrases import quoted


def read_failures(case: Case, words: Sequence[str], where: Location) -> tuple[Case, list[str]]:
    """The components that the words name, and the case with only the analyses that have them all.

    Raises CaseError unless each can be repaired in a known time.
    """
    offered = {one.name: set(one.network.repair_times) for one in case.analyses}
    named = Counter(split_names(words, set().union(*offered.values())))
    for one in case.analyses:
        if events := [d.id for d in one.network.dependencies if d.id in named]:
            advice = "which no crew repairs. Name what it needs instead."
            raise CaseError([Finding(f"--failed names dependency '{events[0]}', {advice}", where)])
    if not named:
        raise CaseError([Finding("--failed names nothing. Write --failed A,B,C.", where)])
    case = narrowed(case, named, Kind("component", offered), where)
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
    parts = analysis.network.parts.values()
    names = [part.id for part in parts if part.failure_probability == 1 and part.id not in failed]
    text = "only what --failed names is down, so a failure probability of 1 is not heeded for"
    return [f"{text} {quoted(names)}."] if names else []
