"""How a portfolio that the user proposes compares with the efficient ones.

`fortify evaluate` reports these types. The *plan* is the user's portfolio, and `unfortified` is the
portfolio of no action.
"""

from dataclasses import dataclass, replace

from fortify.model.case import Statement
from fortify.model.result import AnalysisResult, Portfolio, UnmetRequirement


@dataclass(frozen=True)
class Breaches:
    """All that keeps a portfolio from being feasible. In `missed`, `best` is its own value.

    An estimate leaves a requirement `unproven` if only a part of its interval meets it. There,
    `best` is the interval's lower end.
    """

    over_budget: bool = False
    broken: tuple[Statement, ...] = ()
    missed: tuple[UnmetRequirement, ...] = ()
    unproven: tuple[UnmetRequirement, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.over_budget or self.broken or self.missed or self.unproven)


@dataclass(frozen=True)
class Evaluation:
    """The verdict of `evaluate` on a plan, in one analysis.

    Attributes:
        found: The cost-efficient portfolios that cost no more than the plan.
        unfortified: The portfolio of no action.
        plan: The plan, with its cost and performance.
        breaches: What keeps the plan from being feasible: whether it is `over_budget`, the
            constraints that are `broken`, and the requirements that are `missed` or `unproven`.
        efficient: Whether the plan is cost-efficient. It is None if nothing found beats the plan
            but the search may have missed something, or if the error of an estimate leaves it open.
        better: The portfolio that beats the plan by the most, if any does.
        cheaper: The cheapest portfolio that beats the plan, if that is another.
        instead: The portfolio that is recommended in place of a plan that is not feasible.

    Examples:
        >>> fortify.evaluate("starter.yaml", "V1 + V2")["main"]
        <Evaluation 'main' (exact): feasible=True, efficient=True>
    """

    found: AnalysisResult
    unfortified: Portfolio
    plan: Portfolio
    breaches: Breaches
    efficient: bool | None
    better: Portfolio | None = None
    cheaper: Portfolio | None = None
    instead: Portfolio | None = None

    def __repr__(self) -> str:
        verdict = f"feasible={self.feasible}, efficient={self.efficient}"
        return f"<Evaluation {self.found.name!r} ({self.found.exactness}): {verdict}>"

    @property
    def feasible(self) -> bool | None:
        """Whether the plan is feasible, or None if the error of an estimate leaves that open."""
        # `Breaches` is true if it holds any breach. One that is not merely unproven is sure.
        if replace(self.breaches, unproven=()):
            return False
        return None if self.breaches.unproven else True

    @property
    def rivals(self) -> dict[str, Portfolio]:
        """The portfolios to show beside the plan, by their role."""
        named = {"better": self.better, "cheaper": self.cheaper, "instead": self.instead}
        return {role: portfolio for role, portfolio in named.items() if portfolio}
