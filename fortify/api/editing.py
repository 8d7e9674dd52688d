"""Changing a loaded case from Python."""

from dataclasses import replace
from fractions import Fraction

from fortify.model.case import Analysis, Case
from fortify.model.errors import CaseError, Finding
from fortify.model.objective import Objective


def with_objective(
    case: Case,
    objective: Objective,
    *,
    weight: float | tuple[float, float] | None = None,
    at_least: float | None = None,
) -> Case:
    """The case with one more objective in each of its analyses.

    `weight` is its amount, or range of amounts, in the analyses that have `weights`, and its
    cost for an hour in those with `outage_costs`. Where there
    are preferences instead, it can have any weight that they allow. `at_least` is a requirement.
    """
    analyses = tuple(_extended(one, objective, weight, at_least) for one in case.analyses)
    return replace(case, analyses=analyses, overrides=(*case.overrides, f"added {objective.id}"))


def _extended(
    analysis: Analysis,
    objective: Objective,
    weight: float | tuple[float, float] | None,
    at_least: float | None,
) -> Analysis:
    def refusal(fault: str) -> CaseError:
        return CaseError([Finding(f"objective '{objective.id}' {fault}")])

    if any(other.id == objective.id for other in analysis.objectives):
        raise refusal(f"is in analysis '{analysis.name}' already. Give it another id.")
    weights, requirements = analysis.weights, analysis.requirements
    if weights is not None:
        if weight is None:
            raise refusal(
                f"needs a weight, as analysis '{analysis.name}' has weights. It may be 0."
            )
        low, high = weight if isinstance(weight, tuple | list) else (weight, weight)
        if not 0 <= low <= high < float("inf"):
            raise refusal(f"has the weight {weight}. Give 0 or more, or a range from low to high.")
        weights = {**weights, objective.id: (Fraction(str(low)), Fraction(str(high)))}
    if at_least is not None:
        if not 0 <= at_least <= 1:
            raise refusal(f"must reach {at_least}, but a utility lies between 0 and 1.")
        requirements = {**requirements, objective.id: Fraction(str(at_least))}
    objectives = (*analysis.objectives, objective)
    return replace(
        analysis,
        objectives=objectives,
        weights=weights,
        outage_costs=analysis.outage_costs and weights,
        requirements=requirements,
    )
