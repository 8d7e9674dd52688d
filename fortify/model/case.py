"""A case and what it consists of: analyses, actions, scenarios, statements and risk limits.

An *analysis* is one variant of a case, and is solved on its own. A *portfolio* is a set of actions.
A *part* is a node, an edge or a piece of equipment. A *mode* is a partial failure of a node or
edge, such as a stuck switch. A *component* is one thing that can fail by itself: a part, a mode or
a dependency's own event. A *fragility* is a curve from a hazard's intensity, such as flood depth,
to a part's probability of failing. A *station* is another case file that a case includes as a piece
of its network.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import fsum
from pathlib import Path
from typing import Any, Literal

from fortify.model.errors import Finding, Location
from fortify.model.hazards import Curve, HazardMap
from fortify.model.money import Appraisal
from fortify.model.network import Network
from fortify.model.objective import Objective
from fortify.text.numbers import counted, money
from fortify.text.phrases import quoted

Range = tuple[Fraction, Fraction]
"""The least and the greatest value; they are equal where the value is known."""

UNKNOWN_PROBABILITY: Range = (Fraction(0), Fraction(1))


@dataclass(frozen=True)
class Effect:
    """A change to the failure probability of the components in `protects`, modes among them.

    A component's probability is the least of its own and of each `failure_probability` in
    effect, times each `factor` in effect. Both lie in [0, 1], and 1 changes nothing.
    A `strength`, of 1 or more, divides the intensity that their curves see instead.
    With `only_in`, all of this holds in those scenarios or hazards alone.
    """

    protects: tuple[str, ...] = ()
    factor: float = 1.0
    failure_probability: float = 1.0
    strength: float = 1.0
    only_in: tuple[str, ...] | None = None

    def holds_in(self, scenario: str) -> bool:
        """Whether the effect applies in the scenario, or the hazard, of this name."""
        return self.only_in is None or scenario in self.only_in


@dataclass(frozen=True)
class Action:
    """One thing that a portfolio may include. Its cost is not negative."""

    id: str
    cost: Fraction
    effect: Effect


@dataclass(frozen=True)
class Interaction:
    """A further cost, of either sign, and a further effect when all its actions are chosen."""

    actions: tuple[str, ...]
    cost: Fraction = Fraction(0)
    effect: Effect = Effect()


@dataclass(frozen=True)
class Inequality:
    """The sum of coefficient times variable is at most `limit`."""

    coefficients: Mapping[str, Fraction]
    limit: Fraction


@dataclass(frozen=True)
class Statement:
    """One statement as the user wrote it. An equation or a chain is several inequalities."""

    text: str
    inequalities: tuple[Inequality, ...]
    location: Location | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Scenario:
    """Outside conditions that change failure probabilities. Scenarios exclude each other.

    `failure_probabilities` stand instead of the components' own, and `intensities` add a failure
    to the parts that have a fragility. A `return_period` (years) and a `duration` (hours) only
    record where the probability came from.
    `factor` applies to every component, and `factors` on top of it to those named.
    A probability that is not known at all is the range from 0 to 1.
    A scenario that was made from a `hazard_map` takes its curves from there.
    """

    id: str
    probability: Range = UNKNOWN_PROBABILITY
    factor: float = 1.0
    factors: Mapping[str, float] = field(default_factory=dict)
    failure_probabilities: Mapping[str, float] = field(default_factory=dict)
    intensities: Mapping[str, float] = field(default_factory=dict)
    return_period: Range | None = None
    duration: Range | None = None
    hazard_map: HazardMap | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The names by which `only_in` can refer to it: its id, and that of its hazard."""
        return (self.id, self.hazard_map.hazard) if self.hazard_map else (self.id,)

    def fragilities(self, network: Network) -> dict[str, Curve]:
        """The fragility of each part that has one here, and an intensity above 0."""
        curves = self.hazard_map.fragilities if self.hazard_map else network.fragilities
        return {name: curves[name] for name, s in self.intensities.items() if s and name in curves}

    def threatens(self, network: Network) -> set[str]:
        """The components that can fail in this scenario even if their own probability is 0."""
        struck = set(self.fragilities(network))
        return struck.union(name for name, p in self.failure_probabilities.items() if p)


@dataclass(frozen=True)
class RiskLimit:
    """A floor under overall utility in the worst `tail` of outcomes, such as the worst 0.05.

    Value at risk: utility falls below `at_least` with probability at most `tail`.
    Conditional value at risk: mean utility over that tail is at least `at_least`.
    """

    measure: Literal["value_at_risk", "conditional_value_at_risk"]
    tail: float
    at_least: float


@dataclass(frozen=True)
class Analysis:
    """One variant of a case, with everything that decides its cost-efficient portfolios.

    Attributes:
        name: Its key under `analyses`, or "main" if the case has no such key.
        network: The `nodes`, `edges` and `equipment`, and the `dependencies` between them.
        objectives: What the network is for. Each objective has an `id`.
        actions: What can be bought. Each action has an `id`, a `cost` and an `effect`.
        interactions: The further costs and effects of actions that are taken together.
        budget: The most that a portfolio may cost, or None if there is no limit.
        constraints: The statements that a portfolio must satisfy.
        preferences: The statements about the weights of the objectives.
        weights: The least and the greatest relative weight of each objective, or None. They stand
            instead of `preferences`, and an objective that they leave out has the weight 0.
        requirements: The least expected utility that each objective must reach.
        scenarios: The outside conditions that change the failure probabilities.
        risk: The limits on the utility in the worst outcomes.
        budgets: The sums to advise on. If there are none, every cost gets advice.
        currency: The currency of all sums, if the case names one.
        outage_costs: The least and the greatest cost of an hour without each objective, or None.
            They are then the `weights` too.
        appraisal: The `years` and the `discount_rate` by which savings are valued, or None.

    Examples:
        >>> analysis = fortify.load_case("starter.yaml").analyses[0]
        >>> analysis
        <Analysis 'main': 1 objective, 4 actions, budget 4>
        >>> [action.id for action in analysis.actions]
        ['V1', 'V2', 'V3', 'renew-track']
    """

    name: str
    network: Network
    objectives: tuple[Objective, ...]
    actions: tuple[Action, ...] = ()
    interactions: tuple[Interaction, ...] = ()
    budget: Fraction | None = None
    constraints: tuple[Statement, ...] = ()
    preferences: tuple[Statement, ...] = ()
    weights: Mapping[str, Range] | None = None
    requirements: Mapping[str, Fraction] = field(default_factory=dict)
    scenarios: tuple[Scenario, ...] = ()
    risk: tuple[RiskLimit, ...] = ()
    budgets: tuple[Fraction, ...] = ()
    currency: str | None = None
    outage_costs: Mapping[str, Range] | None = None
    appraisal: Appraisal | None = None

    def __post_init__(self) -> None:
        """Mark what fails only in a scenario as `exposed`, so that it counts as a component."""
        threatened = [scenario.threatens(self.network) for scenario in self.scenarios]
        if any(threatened):
            network = self.network.with_exposed(self.network.exposed.union(*threatened))
            object.__setattr__(self, "network", network)

    def __repr__(self) -> str:
        parts = [counted(len(self.objectives), "objective"), counted(len(self.actions), "action")]
        budget = (
            "no budget" if self.budget is None else f"budget {money(self.budget, self.currency)}"
        )
        return f"<Analysis {self.name!r}: {', '.join(parts)}, {budget}>"

    @property
    def mapped_scenarios(self) -> list[tuple[Scenario, HazardMap]]:
        """The scenarios that were made from hazard maps, each with its map."""
        return [(one, one.hazard_map) for one in self.scenarios if one.hazard_map]

    @cached_property
    def damage_rates(self) -> Mapping[str, float]:
        """For each part whose damage counts, the most that it can cost for an hour of a scenario.

        Damage counts only where outage costs are the weights, as they put service on its scale.

        That is the part's full repair cost over the hours that a map's event lasts, for the map at
        which this is greatest.
        """
        rates: dict[str, float] = {}
        for _, mapped in self.mapped_scenarios if self.outage_costs and self.weights else ():
            for part, damage in mapped.damages.items():
                rates[part] = max(rates.get(part, 0), damage.repair_cost / float(mapped.duration))
        return dict(sorted(rates.items()))

    @cached_property
    def damage_rate(self) -> float:
        """The sum of the `damage_rates`. It weighs damage as an outage cost weighs an objective."""
        return fsum(self.damage_rates.values())

    def spendable(self, amount: Fraction) -> Fraction:
        """The smaller of a sum and the budget."""
        return amount if self.budget is None else min(amount, self.budget)


@dataclass(frozen=True)
class Source:
    """What a case was loaded from and with which arguments, so that it can be loaded again.

    `path` is the case file as it was named in the `working_folder`. A case from a mapping has that
    as its `tree`, in the reader's own form, and an imported case has its `unwritten` files by their
    real path. For those two, `path` only says where other files are looked for. `added` holds the
    objective, weight and requirement of each call of `with_objective`.
    """

    path: Path
    working_folder: Path
    tree: Any = None
    unwritten: Mapping[Path, bytes] = field(default_factory=dict)
    overrides: tuple[str, ...] = ()
    analyses: tuple[str, ...] = ()
    budget: Fraction | float | str | None = None
    budgets: tuple[Fraction | float | str, ...] | None = None
    added: tuple[tuple[Objective, float | tuple[float, float] | None, float | None], ...] = ()

    @property
    def location(self) -> Location:
        """The place of a finding that concerns the case as a whole."""
        return Location(str(self.path)) if self.tree is None else self.tree.where


@dataclass(frozen=True)
class Case:
    """A case that has been read and checked, as `load_case` returns it.

    Attributes:
        name: The name that the case gives itself, or else that of its file.
        analyses: The variants of the case. Each is solved on its own.
        checksum: The SHA-256 of everything that was read.
        overrides: The changes that were made to the case as it was loaded.
        warnings: What is legal but suspicious in the input. Each warning has a `message` and a
            `location`, and those of one cause share a `kind`.
        notes: Credits and caveats for whoever reads the results: first the case's own, and then
            those of its stations.
        source: What the case was loaded from, for fortify's own use.

    Examples:
        >>> case = fortify.load_case("starter.yaml")
        >>> case
        <Case 'Passing loop' with the analysis 'main'>
        >>> case.warnings
        ()
    """

    name: str
    analyses: tuple[Analysis, ...]
    checksum: str = ""
    overrides: tuple[str, ...] = ()
    warnings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    source: Source | None = field(default=None, compare=False)

    @property
    def file(self) -> Path | None:
        """The absolute path of the case file, or None if the case did not come from the disk."""
        source = self.source
        if source is None or source.tree is not None or source.unwritten:
            return None
        return source.working_folder / source.path

    def __repr__(self) -> str:
        names = quoted(analysis.name for analysis in self.analyses)
        noun = "analysis" if len(self.analyses) == 1 else "analyses"
        warned = f", and {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<Case {self.name!r} with the {noun} {names}{warned}>"
