"""Loading a case and changing it: reading, choosing analyses, and adding an objective.

An *analysis* is one variant of a case, and is solved on its own.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import inf
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, Protocol

from fortify.case.amounts import parse_amount
from fortify.case.findings import InputError
from fortify.case.python_values import WHOLE_CASE, tree_of, yaml_value
from fortify.case.reader import read_case
from fortify.case.schema.money import check_sums
from fortify.case.tree import Text
from fortify.model.case import Analysis, Case, Source
from fortify.model.decisions.customers import served
from fortify.model.errors import CaseError, Finding, Location
from fortify.model.objective import Objective
from fortify.search.constraints import check_constraints
from fortify.weights.weight_set import check_preferences


class _HoldsCase(Protocol):
    """An `ImportedNetwork`, which this module cannot name as it is built on this one."""

    @property
    def case(self) -> Case: ...


AnyCase = Case | _HoldsCase | Mapping[str, Any] | str | os.PathLike[str]
"""All that can stand for a case in a public function."""
Overrides = Sequence[str] | Mapping[str, object]
Amount = Fraction | float | str


def load_case(
    path: AnyCase,
    overrides: Overrides = (),
    *,
    analyses: Sequence[str] = (),
    budget: Amount | None = None,
    budgets: Iterable[Amount] | None = None,
    folder: str | os.PathLike[str] | None = None,
) -> Case:
    """Read a case from a file or from a mapping, and check it.

    Args:
        path: The case file, or a mapping with the keys that the file would have. The mapping may
            hold numpy values, tuples and paths, and a pandas DataFrame in the place of any table.
            It is copied and never changed. A `Case` or an `ImportedNetwork` is loaded again, with
            the changes that the other arguments ask for.
        overrides: Changes to the case, either as a list such as `["budget=10"]` or as a mapping
            such as `{"budget": 10}`.
        analyses: The names of the only analyses to keep. By default, all are kept.
        budget: The budget that replaces that of every analysis. `math.inf` lifts the limit. Any
            sum may be text as in a case file, such as "1.2M".
        budgets: The sums to advise on. An empty list asks for advice at every cost.
        folder: The folder in which the tables, models and maps that a mapping names are looked
            for. By default, it is the working folder.

    Returns:
        The checked case. Look at its `warnings`, since nothing is printed.

    Raises:
        CaseError: The input has mistakes. Each is given with its file and line or, in a mapping,
            with its key path.

    Examples:
        >>> fortify.load_case("starter.yaml", {"network.failure_probability": 0.02}, budget=2)
        <Case 'Passing loop' with the analysis 'main'>
        >>> bridge = {"id": "bridge", "between": ["A", "B"], "failure_probability": 0.1}
        >>> case = fortify.load_case({
        ...     "network": {"edges": [bridge]},
        ...     "objectives": {"trip": {"connect": ["A", "B"]}},
        ...     "actions": [{"id": "brace", "protects": ["bridge"], "cost": 5, "factor": 0.5}],
        ... })
        >>> case.analyses[0]
        <Analysis 'main': 1 objective, 1 action, no budget>
    """
    return load(source_of(path, overrides, analyses, budget, budgets, folder))


def as_case(given: AnyCase) -> Case:
    """Return the case that an argument stands for, loading it only if that is needed."""
    case = getattr(given, "case", given)
    return case if isinstance(case, Case) else load_case(given)


def source_of(
    given: AnyCase,
    overrides: Overrides,
    analyses: Sequence[str],
    budget: Amount | None,
    budgets: Iterable[Amount] | None,
    folder: str | os.PathLike[str] | None,
) -> Source:
    """Gather the arguments of `load_case`. They add to those that a `Case` was loaded with."""
    if folder is not None and not isinstance(given, Mapping):
        raise refusal("folder is only for a mapping. The files of any other case lie beside it.")
    if isinstance(given, Mapping):
        source = Source(Path(folder or "", WHOLE_CASE), Path.cwd(), tree_of(given))
    elif isinstance(given, str | os.PathLike):
        source = Source(Path(given), Path.cwd())
    elif isinstance(case := getattr(given, "case", given), Case):
        source = _source_of_unchanged(case)
    else:
        kind = type(given).__name__
        raise refusal(f"a case must be a path, a mapping or a Case, not of the type {kind}.")
    if isinstance(overrides, Mapping):
        overrides = [
            f"{key}={yaml_value(new, Location(str(key)))}" for key, new in overrides.items()
        ]
    if budgets is not None and (isinstance(budgets, str) or not isinstance(budgets, Iterable)):
        raise refusal(f"budgets must be a list of sums, not {budgets!r}.")
    return replace(
        source,
        overrides=(*source.overrides, *texts(overrides)),
        analyses=texts(analyses) or source.analyses,
        budget=source.budget if budget is None else budget,
        budgets=source.budgets if budgets is None else tuple(budgets),
    )


def _source_of_unchanged(case: Case) -> Source:
    """Return a case's source. Raises CaseError unless loading that gives the same case again."""
    if source := case.source:
        if source.working_folder != Path.cwd():
            source = replace(source, path=source.working_folder / source.path)
        if load(source).analyses == case.analyses:
            return source
    raise refusal(
        f"the case '{case.name}' or one of its files has changed since it was loaded. "
        "Give its path or its mapping instead, with any changes as overrides."
    )


def load(source: Source) -> Case:
    """Read and check the case that a source describes. Raises CaseError."""
    budget, budgets = source.budget, source.budgets
    limit: Fraction | Literal["none"] | None = None
    sums = None
    notes = []
    if budget is not None:
        limit = "none" if str(budget) in ("inf", "none") else exact_amount(budget, "the budget")
        notes.append(f"--budget={limit if isinstance(limit, str) else _decimal(limit)}")
    if budgets is not None:
        sums = sorted({exact_amount(amount, "one of the budgets") for amount in budgets})
        notes.append(f"--budgets={','.join(map(_decimal, sums)) or 'none'}")
    case = read_case(
        source.path, source.overrides, limit, sums, tree=source.tree, unwritten=source.unwritten
    )
    given = [("--budget", budget), *(("--budgets", amount) for amount in budgets or ())]
    typed = (Text(amount, Location(flag)) for flag, amount in given if isinstance(amount, str))
    check_sums(case.analyses[0].currency, typed)
    if source.analyses:
        case = _with_only(case, source.analyses, source.location)
    _refuse_contradictions(case)
    warnings = (*case.warnings, *_unmet_demand(case, source.location))
    case = replace(case, overrides=(*case.overrides, *notes), warnings=warnings)
    for objective, weight, at_least in source.added:
        case = with_objective(case, objective, weight=weight, at_least=at_least)
    return replace(case, source=source)


def _unmet_demand(case: Case, location: Location) -> list[Finding]:
    """Warn of demand that capacities or a power flow leave unmet with nothing failed."""
    warnings = []
    for analysis in case.analyses:
        for objective in served(analysis):
            if objective.limited_by not in ("capacity", "power-flow"):
                continue
            from fortify.study.estimation import intact_loss

            try:
                loss = intact_loss(analysis.network, objective)
            except CaseError as error:
                raise CaseError(Finding(one.message, location) for one in error.findings) from None
            message = (
                f"objective '{objective.id}' lacks {100 * loss:.3g}% of its demand even with "
                "nothing failed. That loss is in every figure, and no action removes it. Check the "
                "capacities and the demands."
            )
            if loss and Finding(message, location) not in warnings:
                warnings.append(Finding(message, location))
    return warnings


def texts(given: object) -> tuple[str, ...]:
    """Return each item as text. A lone value is a list of one, and no sequence of letters."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return () if given is None else (str(given),)


def whole_number(given: object, label: str, least: int, most: float = inf) -> int:
    """Return an argument as an int. Raises CaseError unless it is a whole number in the range."""
    if not (isinstance(given, Integral) and least <= int(given) <= most):
        bounds = f"of at least {least}" if most == inf else f"from {least} to {most:,}"
        raise refusal(f"{label} must be a whole number {bounds}, not {given!r}.")
    return int(given)


def refusal(message: str) -> CaseError:
    """Return the error for a mistake in an argument, which has no place in a file."""
    return CaseError([Finding(message)])


def _with_only(case: Case, names: Sequence[str], location: Location) -> Case:
    """Keep only the named analyses. Raises CaseError for a name that the case lacks."""
    known = [analysis.name for analysis in case.analyses]
    if unknown := [name for name in names if name not in known]:
        hint = f"The case has {', '.join(known)}."
        raise CaseError(Finding(f"there is no analysis '{n}'. {hint}", location) for n in unknown)
    kept = tuple(analysis for analysis in case.analyses if analysis.name in names)
    notes = (f"--analysis={analysis.name}" for analysis in kept)
    return replace(case, analyses=kept, overrides=(*case.overrides, *notes))


def exact_amount(number: Amount, label: str) -> Fraction:
    """Convert a sum of money to an exact fraction. An error calls the sum by its `label`."""
    try:
        typed = parse_amount(number) if isinstance(number, str) else None
        amount = typed.value if typed else Fraction(str(number))
    except InputError as error:
        raise refusal(f"{label} {error.message}") from None
    except ValueError:
        raise refusal(f"{label} is {number!r}, but must be a finite number.") from None
    if amount < 0:
        raise refusal(f"{label} is {_decimal(amount)}, but cannot be negative.")
    return amount


def _decimal(amount: Fraction) -> str:
    """Write a fraction as a decimal number, without an exponent."""
    return f"{Decimal(amount.numerator) / amount.denominator:f}"


def _refuse_contradictions(case: Case) -> None:
    """Raise CaseError if any analysis has preferences or constraints that cannot all hold."""
    findings: list[Finding] = []
    for analysis in case.analyses:
        for check in (check_preferences, check_constraints):
            try:
                check(analysis)
            except CaseError as error:
                findings += error.findings
    if findings:
        raise CaseError(dict.fromkeys(findings))


def with_objective(
    case: Case,
    objective: Objective,
    *,
    weight: float | tuple[float, float] | None = None,
    at_least: float | None = None,
) -> Case:
    """Add an objective of your own to every analysis of a case.

    Args:
        case: The case, which is not changed.
        objective: The objective, which is usually a `Custom`.
        weight: Its amount, or its range `(low, high)`, in the analyses that have `weights`. In
            those with `outage_costs`, it is the cost of an hour without the objective. Analyses
            with `preferences` allow it any weight that fits them.
        at_least: The expected utility, from 0 to 1, that a feasible portfolio must reach.

    Returns:
        A new case with the further objective.

    Raises:
        CaseError: The id is taken, a needed weight is missing, or a number is out of range.

    Examples:
        >>> loop = fortify.Custom("loop", lambda failed: "V3" not in failed, depends_on=("V3",))
        >>> case = fortify.with_objective(fortify.load_case("starter.yaml"), loop, at_least=0.995)
        >>> fortify.solve(case)["main"].classes[0].actions
        ('V3',)
    """
    analyses = tuple(_with_objective(one, objective, weight, at_least) for one in case.analyses)
    source = case.source
    if source:
        source = replace(source, added=(*source.added, (objective, weight, at_least)))
    overrides = (*case.overrides, f"added {objective.id}")
    return replace(case, analyses=analyses, overrides=overrides, source=source)


def _with_objective(
    analysis: Analysis,
    objective: Objective,
    weight: float | tuple[float, float] | None,
    at_least: float | None,
) -> Analysis:
    """Add the objective to one analysis. Raises CaseError if an argument does not suit it."""

    def unfit(fault: str) -> CaseError:
        return refusal(f"objective '{objective.id}' {fault}")

    if any(other.id == objective.id for other in analysis.objectives):
        raise unfit(f"is in analysis '{analysis.name}' already. Give it another id.")
    weights, requirements = analysis.weights, analysis.requirements
    if weights is not None:
        if weight is None:
            given = "outage costs" if analysis.outage_costs else "weights"
            raise unfit(f"needs a weight, as analysis '{analysis.name}' has {given}. It may be 0.")
        low, high = weight if isinstance(weight, tuple | list) else (weight, weight)
        if not 0 <= low <= high < float("inf"):
            raise unfit(f"has the weight {weight}. Give 0 or more, or a range from low to high.")
        weights = {**weights, objective.id: (Fraction(str(low)), Fraction(str(high)))}
    if at_least is not None:
        if not 0 <= at_least <= 1:
            raise unfit(f"must reach {at_least}, but a utility lies between 0 and 1.")
        requirements = {**requirements, objective.id: Fraction(str(at_least))}
    objectives = (*analysis.objectives, objective)
    return replace(
        analysis,
        objectives=objectives,
        weights=weights,
        outage_costs=analysis.outage_costs and weights,
        requirements=requirements,
    )
