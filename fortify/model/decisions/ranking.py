"""How much each component matters, by reliability and by topology.

`fortify rank` reports these types. A *component* is one thing that can fail by itself, such as a
node or an edge. The *central* weights lie in the middle of those that the case allows.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from fortify.model.result import AnalysisResult
from fortify.text.numbers import counted


class Importance(NamedTuple):
    """A component's bearing on one expected loss, in the unfortified network.

    `birnbaum` is the loss with it failed minus that with it working. `achievement` is the
    factor by which its failure raises the loss, and `reduction` the one by which making it
    perfect lowers it.
    """

    birnbaum: float
    achievement: float
    reduction: float


class Centrality(NamedTuple):
    """Ranks from 1, of a node among the nodes that can fail or of an edge among such edges."""

    degree: int
    closeness: int
    betweenness: int


@dataclass(frozen=True)
class RankedComponent:
    """`overall` is at the central weights, and `rank` goes by its Birnbaum importance.

    `birnbaum_range` covers all the weights and scenario probabilities. `core_index` is the share
    of the choices at the whole budget that protect the component, and `first_budget` the least
    budget at which any does. `centrality` is None if the time limit came first.
    """

    id: str
    failure_probability: float
    rank: int
    overall: Importance
    birnbaum_range: tuple[float, float]
    by_objective: Mapping[str, Importance]
    centrality: Centrality | None = None
    core_index: float | None = None
    first_budget: Fraction | None = None


class CutSet(NamedTuple):
    """Components whose joint failure is just enough to harm an objective.

    `more_alike` marks the last one listed, if others that are as probable were left out.
    """

    objective: str
    scenario: str | None
    components: tuple[str, ...]
    probability: float
    more_alike: bool


@dataclass(frozen=True)
class Ranking:
    """The components of one analysis, as `rank` orders them.

    Attributes:
        found: The cost-efficient portfolios, which give the core indices.
        components: The components, most important first. Each has its `id`, `rank`,
            `failure_probability`, `core_index`, `first_budget` and `centrality`. Its importance
            `overall` and `by_objective` has the measures `birnbaum`, `achievement` and `reduction`.
        cuts: The most probable minimal cut sets. Each has its `objective`, `scenario`,
            `components` and `probability`.
        no_cuts: Why cut sets are missing, if any are.
        has_diagrams: Whether the network was compiled exactly, which cut sets need.

    Examples:
        >>> ranking = fortify.rank("starter.yaml")["main"]
        >>> ranking
        <Ranking 'main' (exact): 4 components, 3 cut sets>
        >>> round(ranking.components[0].overall.birnbaum, 4)
        0.9895
    """

    found: AnalysisResult
    components: tuple[RankedComponent, ...]
    cuts: tuple[CutSet, ...]
    no_cuts: str | None = None
    has_diagrams: bool = True

    def __repr__(self) -> str:
        cuts = "cut sets missing" if self.no_cuts else counted(len(self.cuts), "cut set")
        parts = counted(len(self.components), "component")
        return f"<Ranking {self.found.name!r} ({self.found.exactness}): {parts}, {cuts}>"
