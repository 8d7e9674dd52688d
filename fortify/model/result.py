"""What solving a case gives.

A *class* is a set of portfolios that tie, as they differ only in interchangeable actions. One
`Portfolio` stands for each class, since there can be billions of ties. A budget *level* holds the
choice at one budget. An *outlook* is one extreme way to give the scenarios their probabilities. A
*vertex* of the weights is one extreme way to weigh the objectives that the case allows. A `served`
objective is the share of demand that reaches its *customers*, the nodes with a demand.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, combinations, product
from typing import NamedTuple, TypeVar

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.model.case import Analysis, Case
from fortify.model.decisions.budget_split import Spending
from fortify.model.decisions.explanation import Explanation
from fortify.model.errors import Work
from fortify.model.ids import natural_key
from fortify.model.money import Money, Worth
from fortify.model.options import Bound, Method, Options
from fortify.text.numbers import counted, money
from fortify.text.phrases import quoted

Group = tuple[str, ...]
"""Actions that can replace each other."""

Pick = tuple[int, Group]
"""Any so many of these actions."""

Picks = tuple[Pick, ...]
"""A class of tied portfolios."""

MOST_TIES = 1000

_Answer = TypeVar("_Answer")
_APPROXIMATE = {
    "cut-sets": "bounded by cut sets",
    "outages": "estimated from outages",
    "sampling": "estimated by sampling",
}


def exactness(
    methods: Iterable[Method], complete: bool, tolerance: float = 0.0, proven: bool = True
) -> str:
    """Return the word `exact` for a repr, or else each way in which an answer is not exact."""
    faults = [] if complete else ["incomplete"]
    faults += sorted({_APPROXIMATE[method] for method in methods if method in _APPROXIMATE})
    faults += ["within a tolerance"] if tolerance else []
    faults += [] if proven else ["not proven best"]
    return f"not exact: {', '.join(faults)}" if faults else "exact"


def named(by_analysis: Mapping[str, _Answer], name: str) -> _Answer:
    """Return the answer for one analysis. The KeyError lists the names that there are."""
    if name not in by_analysis:
        raise KeyError(f"there is no analysis {name!r}. The case has {quoted(by_analysis)}.")
    return by_analysis[name]


@dataclass(frozen=True)
class Portfolio:
    """A set of actions, with its cost and its performance.

    Attributes:
        actions: The ids of its actions.
        cost: Its exact cost, with that of any interactions.
        reliability: The expected utility of each objective. Where the scenarios' probabilities
            are ranges, it is the worst that they allow.
        utility_min: The least overall utility that the weights allow.
        utility_max: The greatest overall utility that the weights allow.
        losses: The expected losses, in an array of outlooks by objectives. An outlook is one
            extreme way to give the scenarios their probabilities. A loss keeps the digits that a
            reliability near 1 loses.
        count: How many portfolios it stands for, which differ only in interchangeable actions.
        intervals: For an estimate, the 95% confidence interval of each reliability.
        money: Its figures in hours and money, if the analysis has outage costs.
        gain_interval: For an estimate, the 95% confidence interval of how much less it loses than
            no action does, at the central weights.
        damage: Where the repair of damage counts, its expected share of the analysis's
            `damage_rate`.

    Examples:
        >>> portfolio = fortify.solve("starter.yaml")["main"].classes[1]
        >>> portfolio.actions, float(portfolio.cost), portfolio.count
        (('V1',), 1.0, 2)
        >>> round(portfolio.reliability["through"], 4)
        0.9846
    """

    actions: tuple[str, ...]
    cost: Fraction
    reliability: Mapping[str, float]
    utility_min: float
    utility_max: float
    losses: FloatArray = field(compare=False, repr=False)
    count: int = 1
    intervals: Mapping[str, tuple[float, float]] | None = None
    money: Money | None = None
    gain_interval: tuple[float, float] | None = None
    damage: float | None = field(default=None, repr=False)

    @property
    def compared_losses(self) -> FloatArray:
        """The `losses`, with the damage as a further column where it counts."""
        if self.damage is None:
            return self.losses
        return np.insert(self.losses, self.losses.shape[1], self.damage, axis=1)


@dataclass(frozen=True)
class Recommendation:
    """Two choices at one budget, as indices of classes.

    A portfolio's `regret` is the most expected utility by which another one within the budget
    can be better, over all the weights. `maximin` has the greatest utility at its worst.
    """

    least_regret: int
    regret: float
    maximin: int


class Totals(NamedTuple):
    """How many portfolios cost at most `budget`, counted as in a BudgetLevel."""

    budget: Fraction
    feasible: int | None
    efficient: int


@dataclass(frozen=True)
class BudgetLevel:
    """The choice at one budget.

    An analysis has a level for each of its `budgets` or, without those, for each cost that an
    efficient portfolio has. Portfolios are given by their index in `AnalysisResult.classes`.

    Attributes:
        budget: The sum that can be spent.
        feasible: How many portfolios are feasible within it, or None if they were not counted.
        efficient: How many of those are cost-efficient.
        contenders: The classes within the budget that no other within it outperforms.
        core_index: For each action, the share of the contending portfolios that include it.
        recommendation: The contender of `least_regret`, its `regret`, and the `maximin` contender,
            which has the greatest utility at its worst.
        spending: What each station gets. It is filled in only for the output, so take it from the
            table "stations".

    Examples:
        >>> level = fortify.solve("starter.yaml")["main"].levels[1]
        >>> level
        <BudgetLevel at 1: 1 contender>
        >>> level.core_index["V1"], level.recommendation.regret
        (0.5, 0.0)
    """

    budget: Fraction
    feasible: int | None
    efficient: int
    contenders: tuple[int, ...]
    core_index: Mapping[str, float]
    recommendation: Recommendation
    spending: tuple[Spending, ...] = field(default=(), compare=False, repr=False)

    def __repr__(self) -> str:
        return (
            f"<BudgetLevel at {money(self.budget)}: {counted(len(self.contenders), 'contender')}>"
        )


@dataclass(frozen=True)
class UnmetRequirement:
    """A requirement, or a risk limit, and the best value within budget and constraints.

    If `best` reaches `required`, it can be met alone but not together with the others.
    """

    name: str
    required: float
    best: float


@dataclass(frozen=True)
class Customer:
    """A node with a demand in a `served` objective, and its chance of having a route.

    That is `today` with no action, `advised` with the advised portfolio (None if there is none),
    and `by_budget` with the recommendation at each of a few budgets. Under an estimate,
    `today_interval` and `advised_interval` are the 95% confidence intervals of the first two.
    """

    objective: str
    id: str
    demand: float
    today: float
    advised: float | None
    by_budget: Mapping[Fraction, float]
    today_interval: tuple[float, float] | None = None
    advised_interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Estimation:
    """How the figures of an analysis were estimated, and what their error leaves sure.

    `reason` says why `auto` did not compile the network, and is empty if an estimate was asked
    for. So many `states` of the network were solved. In the `unsolved` ones, each given by its
    failed components, a numerical solver did not converge.

    `sure` has the actions of the advised plan that the error cannot put in doubt. If the search
    was not `exhaustive`, it ended at its limit of effort, and the result's `gap` says how far from
    the best by the estimate its portfolios can be.
    """

    reason: str
    states: int
    unsolved: tuple[Group, ...] = ()
    sure: frozenset[str] = frozenset()
    exhaustive: bool = True


@dataclass(frozen=True)
class AnalysisResult:
    """The cost-efficient portfolios of one analysis.

    A *class* is a set of portfolios that tie, as they differ only in interchangeable actions. One
    `Portfolio` stands for each class, since there can be billions of ties.

    Attributes:
        analysis: The analysis that was solved.
        groups: All the actions, in groups of interchangeable ones and in order of id.
        classes: One portfolio for each class, cheapest first.
        levels: The choice at each budget, from the smallest. A sum among the analysis's `budgets`
            that buys no feasible portfolio is left out.
        vertices: The extreme weights that the case allows, in an array of vertices by objectives.
            It is None if they are too many to list.
        useless: The actions that can change no objective.
        unmet: If requirements or risk limits leave nothing feasible, the `name` of each, the value
            that is `required` and the `best` that is within reach.
        stopped: Why the search is incomplete, or None if it is complete.
        gap: For a search that ended early, the share of expected loss by which a missed portfolio
            can at most be better. It is None if that is not known.
        bound: The way of searching that was used.
        evaluated: How many portfolios the search evaluated.
        seconds: How long the analysis took.
        totals: For each cost that a class has, that `budget` and how many portfolios within it are
            `feasible` and `efficient`.
        timed_out: The first work that the time limit stopped, if it stopped any.
        unfortified: The portfolio of no action, whether it is feasible or not.
        worth: How much is worth spending, if the analysis has an appraisal.
        customers: The customers of `served` objectives, worst off first, unless a limit was
            reached before they were known. Each has its `objective`, `id` and `demand`, and its
            reliability `today`, with the `advised` portfolio and `by_budget`. An estimate adds
            `today_interval` and `advised_interval`.
        worth_level: The choice at the sum that is most worth spending.
        method: The method that gave the figures.
        estimation: For an estimate, its `reason`, the number of `states` solved, the `unsolved`
            ones, the actions that are `sure`, and whether the search was `exhaustive`.
        explanation: If the figures come from solved states, the rows of the table "outages" as
            `intact` and `worst`. It is None otherwise, or if a limit was reached first.
        tolerance: The tolerance of the search, which is 0 if it looked for every portfolio.

    Examples:
        >>> main = fortify.solve(fortify.load_case("starter.yaml", budget=1))["main"]
        >>> main
        <AnalysisResult 'main' (exact): 3 cost-efficient portfolios>
        >>> [portfolio.actions for portfolio in main.portfolios()]
        [(), ('V1',), ('V2',)]
        >>> main.choices(main.classes[1])
        [(1, ('V1', 'V2'))]
    """

    analysis: Analysis
    groups: tuple[Group, ...]
    classes: tuple[Portfolio, ...]
    levels: tuple[BudgetLevel, ...]
    vertices: FloatArray | None = field(compare=False, repr=False)
    useless: tuple[str, ...] = ()
    unmet: tuple[UnmetRequirement, ...] = ()
    stopped: str | None = None
    gap: float | None = None
    bound: Bound = "gain"
    evaluated: int = 0
    seconds: float = field(default=0.0, compare=False)
    totals: tuple[Totals, ...] = ()
    timed_out: Work | None = field(default=None, compare=False, repr=False)
    unfortified: Portfolio | None = None
    worth: Worth | None = None
    customers: tuple[Customer, ...] = field(default=(), repr=False)
    worth_level: BudgetLevel | None = field(default=None, repr=False)
    method: Method = "exact"
    estimation: Estimation | None = None
    explanation: Explanation | None = field(default=None, repr=False)
    tolerance: float = field(default=0.0, compare=False)

    def __repr__(self) -> str:
        count = counted(self.count, "cost-efficient portfolio" if self.complete else "portfolio")
        return f"<AnalysisResult {self.name!r} ({self.exactness}): {count}>"

    @property
    def exactness(self) -> str:
        """The word "exact", or else each way in which the result is not exact."""
        return exactness([self.method], self.complete, self.tolerance)

    @property
    def name(self) -> str:
        """The name of the analysis."""
        return self.analysis.name

    @property
    def complete(self) -> bool:
        """Whether the search was not stopped by a limit or by Ctrl-C."""
        return self.stopped is None

    @property
    def exhaustive(self) -> bool:
        """Whether the search went to its end, and not only to a stop or to a limit of effort."""
        return self.complete and (self.estimation is None or self.estimation.exhaustive)

    @property
    def count(self) -> int:
        """The number of cost-efficient portfolios."""
        return sum(portfolio.count for portfolio in self.classes)

    @property
    def whole_budget(self) -> Fraction | None:
        """What the last of the `levels` has to spend; None for no limit."""
        analysis = self.analysis
        return analysis.spendable(max(analysis.budgets)) if analysis.budgets else analysis.budget

    @property
    def short_budgets(self) -> list[Fraction]:
        """Those of the analysis's `budgets` that are below the cost of every class."""
        budgets = sorted(self.analysis.budgets) if self.classes else []
        return [budget for budget in budgets if budget < self.classes[0].cost]

    @cached_property
    def group_of(self) -> Mapping[str, Group]:
        """The group of each action."""
        return {action: group for group in self.groups for action in group}

    def recommended(self, level: BudgetLevel) -> Portfolio:
        """The portfolio of least regret at one of the `levels`."""
        return self.classes[level.recommendation.least_regret]

    def choices(self, portfolio: Portfolio) -> list[Pick]:
        """The class of a portfolio, as pairs that read "any so many of these actions"."""
        taken: dict[Group, int] = {}
        for action in portfolio.actions:
            group = self.group_of[action]
            taken[group] = taken.get(group, 0) + 1
        return [(number, group) for group, number in taken.items()]

    def members(self, portfolio: Portfolio) -> Iterator[Portfolio]:
        """Every portfolio in the class of this one."""
        picks = [combinations(group, number) for number, group in self.choices(portfolio)]
        for pick in product(*picks):
            actions = tuple(sorted(chain.from_iterable(pick), key=natural_key))
            yield replace(portfolio, actions=actions, count=1)

    def portfolios(self) -> Iterator[Portfolio]:
        """Every cost-efficient portfolio, cheapest first. There can be billions: see `count`."""
        return chain.from_iterable(map(self.members, self.classes))


def has_many_ties(found: AnalysisResult) -> bool:
    """Whether listing the members of the classes one by one takes a time worth saving."""
    return found.count - len(found.classes) > MOST_TIES


@dataclass(frozen=True)
class Result:
    """The answers to a case, in the order of its analyses. Index it by analysis name.

    The public `Result`, in `api/results.py`, adds the methods that tabulate and write it.
    """

    case: Case
    options: Options
    analyses: tuple[AnalysisResult, ...]
    seconds: float = field(default=0.0, compare=False)

    def __getitem__(self, name: str) -> AnalysisResult:
        return named({analysis.name: analysis for analysis in self.analyses}, name)

    @property
    def complete(self) -> bool:
        return all(analysis.complete for analysis in self.analyses)

    @property
    def exact(self) -> bool:
        """Whether every efficient portfolio was found, with its exact performance."""
        methods = {analysis.method for analysis in self.analyses}
        return self.complete and methods <= {"exact"} and not self.options.tolerance
