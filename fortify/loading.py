"""Loading a case: reading it, choosing among its analyses, and refusing contradictions."""

import os
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import inf

from fortify.case.reader import read_case
from fortify.model.case import Case
from fortify.model.errors import CaseError, Finding, Location
from fortify.search.constraints import check_constraints
from fortify.weights import check_preferences


def load_case(
    path: str | os.PathLike[str],
    overrides: Sequence[str] = (),
    *,
    analyses: Sequence[str] = (),
    budget: Fraction | float | None = None,
) -> Case:
    """Read and check a case file. Raises CaseError, with every mistake that was found.

    `overrides` are `key.path=value` changes to the file. `analyses`, if given, names the only
    ones to keep, and `budget` replaces the budget of each; infinity lifts it.
    """
    case = read_case(path, _as_list(overrides))
    if analyses:
        case = _only(case, _as_list(analyses), Location(os.fspath(path)))
    if budget is not None:
        case = _with_budget(case, None if budget == inf else Fraction(str(budget)))
    _refuse_contradictions(case)
    return case


def _as_list(texts: Sequence[str]) -> Sequence[str]:
    return [texts] if isinstance(texts, str) else texts


def _only(case: Case, names: Sequence[str], location: Location) -> Case:
    known = [analysis.name for analysis in case.analyses]
    if unknown := [name for name in names if name not in known]:
        hint = f"The case has {', '.join(known)}."
        raise CaseError(Finding(f"there is no analysis '{n}'. {hint}", location) for n in unknown)
    kept = tuple(analysis for analysis in case.analyses if analysis.name in names)
    notes = (f"--analysis={analysis.name}" for analysis in kept)
    return replace(case, analyses=kept, overrides=(*case.overrides, *notes))


def _with_budget(case: Case, budget: Fraction | None) -> Case:
    text = "none" if budget is None else f"{Decimal(budget.numerator) / budget.denominator:f}"
    if budget is not None and budget < 0:
        raise CaseError([Finding(f"the budget is {text}, but cannot be negative.")])
    analyses = tuple(replace(analysis, budget=budget) for analysis in case.analyses)
    return replace(case, analyses=analyses, overrides=(*case.overrides, f"--budget={text}"))


def _refuse_contradictions(case: Case) -> None:
    findings: list[Finding] = []
    for analysis in case.analyses:
        for check in (check_preferences, check_constraints):
            try:
                check(analysis)
            except CaseError as error:
                findings += error.findings
    if findings:
        raise CaseError(dict.fromkeys(findings))
