"""Ranking the components of the unfortified network by importance and by centrality.

The importance measures are Birnbaum's, the risk achievement worth and the risk reduction worth.
Degree, closeness and betweenness centrality are given for comparison. They come from the bare
graph, which knows no turning rules or objectives.

This answers `fortify rank`. A *component* is one thing that can fail by itself, such as a node or
an edge. A *study* is one analysis, compiled so that any portfolio can be evaluated. The *central*
weights lie in the middle of those that the case allows. A *class* is a set of portfolios that tie,
as they differ only in interchangeable actions. The *contenders* at a budget are the classes within
it that no other there outperforms. A *group* is a set of interchangeable actions.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from math import comb, inf, isclose, prod
from typing import TYPE_CHECKING

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.model.decisions.ranking import Centrality, CutSet, Importance, RankedComponent
from fortify.model.errors import LimitError
from fortify.model.ids import natural_key
from fortify.model.network import Network
from fortify.model.parts import fails
from fortify.model.result import AnalysisResult
from fortify.reliability.cut_sets import most_probable_cut_sets
from fortify.reliability.exact.compiler import compile_losses
from fortify.reliability.exact.diagram_arrays import NodeTable
from fortify.reliability.exact.method import ExactReliability
from fortify.reliability.interface import Reliability
from fortify.search.criteria import EQUAL_WITHIN
from fortify.study.study import Study, unhurried

if TYPE_CHECKING:
    from fortify.reliability.estimation.method import PolynomialReliability

_ThreeLosses = tuple[FloatArray, FloatArray, FloatArray]
"""The (scenarios, outputs) loss, and two (scenarios, outputs, components) conditional ones."""

_VALUES_AT_ONCE = 1 << 22
"""The most probabilities in one batch, which limits its memory."""
_NEARLY_NEVER = 1e-100
"""This stands in for a probability of 0, at which a polynomial gives no slope."""
_DIGITS = 10
"""Scores that agree to this many significant digits share a rank."""


def importances(study: Study) -> tuple[RankedComponent, ...]:
    """Rank every component by Birnbaum importance, at the central weights and probabilities.

    Centrality and protection are left for the caller to add.
    """
    objectives = [objective.id for objective in study.analysis.objectives]
    weights, outlook = study.weights.centre, study.outlooks.mean(axis=0)
    losses = _conditional_losses(study)
    central = {name: outlook @ three for name, three in losses.items()}
    overall = {name: _importance(*three @ weights) for name, three in central.items()}
    places = ranks({name: importance.birnbaum for name, importance in overall.items()})
    ranked = []
    for name in sorted(places, key=lambda name: (places[name], natural_key(name))):
        birnbaum = study.outlooks @ losses[name][2]
        least, greatest = study.weights.least(birnbaum), study.weights.greatest(birnbaum)
        ranked.append(
            RankedComponent(
                name,
                study.analysis.network.components[name],
                places[name],
                overall[name],
                (float(least.min()), float(greatest.max())),
                dict(zip(objectives, map(_importance, *central[name].tolist()), strict=True)),
            )
        )
    return tuple(ranked)


def with_protection(
    components: Sequence[RankedComponent], found: AnalysisResult
) -> tuple[RankedComponent, ...]:
    """Add to each component its core index and the least budget that protects it."""
    protection = _Protection(found)
    protected = []
    for component in components:
        share, first_budget = protection.of(component.id)
        protected.append(replace(component, core_index=share, first_budget=first_budget))
    return tuple(protected)


def _conditional_losses(study: Study) -> dict[str, FloatArray]:
    """Return three losses for each component, as a (3, scenarios, objectives) array.

    They are the loss as it is, the loss with the component working, and what its failure adds to
    that.
    """
    reliability, count = study.service, len(study.analysis.objectives)
    probabilities = study.service_probabilities(study.flags([()]))[0]
    if study.confirmer:
        loss, working, added = _from_slopes(study.confirmer.estimate.reliability, probabilities)
    else:
        loss, working, added = _from_diagrams(reliability, probabilities)
    # A component on which no objective depends changes nothing, whether it works or not.
    losses = dict.fromkeys(study.analysis.network.components, np.array([loss, loss, 0 * loss]))
    for column, name in enumerate(reliability.components):
        losses[name] = np.array([loss, working[:, :, column], added[:, :, column]])
    return {name: three[:, :, :count] for name, three in losses.items()}


def _from_diagrams(reliability: Reliability, probabilities: FloatArray) -> _ThreeLosses:
    """Compute the `_conditional_losses` at (scenarios, components) probabilities.

    The second is computed afresh, since a subtraction would lose all its digits where it is tiny.
    """
    loss, added, _ = reliability.sensitivity(probabilities)

    def with_each_at(probability: float) -> FloatArray:
        """Return (scenarios, outputs, components) losses, with each component in turn so set."""
        columns = np.arange(len(reliability.components))
        batches = np.array_split(columns[:, None], 1 + len(columns) ** 2 // _VALUES_AT_ONCE)

        def in_scenario(scenario: int, row: FloatArray) -> FloatArray:
            """Return the (outputs, components) losses at one scenario's row of probabilities."""
            changed = (np.where(batch == columns, probability, row) for batch in batches)
            return np.concatenate(
                list(map(reliability.in_scenario(scenario).expected_loss, changed))
            ).T

        return np.array([in_scenario(*numbered) for numbered in enumerate(probabilities)])

    working = with_each_at(0)
    if not isinstance(reliability, ExactReliability):
        # An approximate method gives the search a bound on importance, and not its value.
        added = np.maximum(with_each_at(1) - working, 0)
    return loss, working, added


def _from_slopes(polynomials: "PolynomialReliability", probabilities: FloatArray) -> _ThreeLosses:
    """Read the `_conditional_losses` from polynomials that are linear in each probability."""
    losses, slopes = [], []
    for scenario, row in enumerate(probabilities):
        polynomial = polynomials.in_scenario(scenario)
        losses.append(polynomial.expected_loss(row[None])[0])
        slopes.append(polynomial.slopes(np.maximum(row[None], _NEARLY_NEVER))[0])
    loss, added = np.array(losses), np.array(slopes)
    # A slope this small comes only from the stand-in for 0.
    added[abs(added) < np.sqrt(_NEARLY_NEVER)] = 0
    working = loss[:, :, None] - probabilities[:, None] * added
    working[working <= EQUAL_WITHIN * loss[:, :, None]] = 0
    return loss, working, added


def _importance(loss: float, working: float, added: float) -> Importance:
    """Return the three importance measures, from the three `_conditional_losses`."""
    return Importance(float(added), _ratio(working + added, loss), _ratio(loss, working))


def _ratio(greater: float, smaller: float) -> float:
    """Divide two losses. A positive loss over 0 is infinite, and 0 over 0 is 1."""
    if not smaller:
        return inf if greater else 1.0
    return float(greater / smaller)


def cut_sets(study: Study, count: int) -> Iterator[CutSet]:
    """Yield the `count` likeliest minimal cut sets of each objective in each scenario.

    Raises LimitError if the method is not exact, or if the cut sets exhaust memory.
    """
    reliability, analysis = study.service, study.analysis
    if study.confirmer:
        raise LimitError(
            "when outages are solved one by one, fortify cannot list the combinations of failures "
            "that break a service. For the worst outages, see the outages.csv of `fortify run`"
        )
    if not isinstance(reliability, ExactReliability):
        raise LimitError("they are listed only with --method exact")
    # Cut sets are read from a plain diagram, a `NodeTable`. A loss in another form is compiled
    # again.
    tables = [
        loss
        if isinstance(loss, NodeTable)
        else compile_losses(analysis.network, [one], unhurried)[0]
        for one, loss in zip(analysis.objectives, reliability.losses, strict=False)
    ]
    scenarios: list[str | None] = [scenario.id for scenario in analysis.scenarios]
    probabilities = study.service_probabilities(study.flags([()]))[0].tolist()
    for scenario, row in zip(scenarios or [None], probabilities, strict=True):
        chance = dict(zip(reliability.components, row, strict=True))
        for objective, loss in zip(analysis.objectives, tables, strict=True):
            # One more is fetched, to tell whether the list ends in the middle of a tie.
            cuts = most_probable_cut_sets(loss, chance, count + 1)
            chances = [prod(map(chance.__getitem__, cut), start=1.0) for cut in cuts]
            tied = len(cuts) > count and isclose(chances[-1], chances[-2])
            for number, cut in enumerate(cuts[:count], 1):
                last = number == count
                yield CutSet(objective.id, scenario, cut, chances[number - 1], last and tied)


class _Protection:
    """How the efficient portfolios protect each component, by whatever action or interaction."""

    def __init__(self, found: AnalysisResult) -> None:
        self._found = found
        # For each component: the groups with actions that protect it, and how many of each do.
        self._groups: dict[str, dict[tuple[str, ...], int]] = {}
        for action in found.analysis.actions:
            group = found.group_of[action.id]
            for part in set(action.effect.protects):
                groups = self._groups.setdefault(part, {})
                groups[group] = groups.get(group, 0) + 1
        # For each class: how many actions its members take from each group.
        self._taken = [
            {group: number for number, group in found.choices(one)} for one in found.classes
        ]

    def of(self, component: str) -> tuple[float | None, Fraction | None]:
        """Return a component's core index, and the least budget that protects it.

        The core index is the share of the contenders at the whole budget that protect it.
        """
        found = self._found
        if not found.levels:
            return None, None
        joint = [
            set(i.actions) for i in found.analysis.interactions if component in i.effect.protects
        ]
        groups = self._groups.get(component, {})
        if not groups and not joint:
            return 0.0, None

        def protecting(index: int) -> int:
            """Count the portfolios in a class that protect the component."""
            portfolio = found.classes[index]
            if any(actions.issubset(portfolio.actions) for actions in joint):
                return portfolio.count
            # Count the members that leave it unprotected. In each group, replace the ways to take
            # any actions by the ways to take only those that do not protect it.
            without = portfolio.count
            for group, protectors in groups.items():
                taken = self._taken[index].get(group, 0)
                without = without // comb(len(group), taken) * comb(len(group) - protectors, taken)
            return portfolio.count - without

        best = found.levels[-1].contenders
        share = sum(map(protecting, best)) / sum(found.classes[index].count for index in best)
        # The classes come cheapest first.
        first = next(filter(protecting, range(len(found.classes))), None)
        return share, None if first is None else found.classes[first].cost


def centralities(network: Network) -> dict[str, Centrality]:
    """Rank each component by centrality: nodes among nodes, and edges among edges.

    Edges are ranked in the line graph, where two edges are neighbours if they share a node.
    """
    ranked: dict[str, Centrality] = {}
    if any(map(fails, network.nodes)):
        links = ((edge.start, edge.end) for edge in network.edges)
        ranked |= _ranked(network.node, links, network.components)
    if any(map(fails, network.edges)):
        touching = (combinations(edges, 2) for edges in network.edges_at.values())
        links = ((one.id, other.id) for pairs in touching for one, other in pairs)
        ranked |= _ranked((edge.id for edge in network.edges), links, network.components)
    return ranked


def ranks(scores: Mapping[str, float]) -> dict[str, int]:
    """Rank the scores, with 1 for the greatest. Equal scores share the best of their places."""
    rounded = {name: float(f"{score:.{_DIGITS}g}") for name, score in scores.items()}
    rising = sorted(rounded.values())
    return {name: 1 + len(rising) - bisect_right(rising, one) for name, one in rounded.items()}


def _ranked(
    parts: Iterable[str], links: Iterable[tuple[str, str]], components: Iterable[str]
) -> dict[str, Centrality]:
    """Rank those of the parts that are components, in the graph that the links form."""
    from fortify.decisions.centrality import centrality_scores

    number = {name: at for at, name in enumerate(parts)}
    pairs = [(number[one], number[other]) for one, other in links if one != other]
    names = [name for name in components if name in number]
    measures = [
        dict(zip(number, one, strict=True))
        for one in centrality_scores(len(number), pairs).tolist()
    ]
    places = [ranks({name: measure[name] for name in names}) for measure in measures]
    return {name: Centrality(*(place[name] for place in places)) for name in names}
