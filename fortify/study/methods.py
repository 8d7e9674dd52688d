"""Compiling an analysis's objectives and risk limits by the chosen method.

The code for the approximations and for risk is imported only by a run that needs it.

To *compile* is to build decision diagrams, from which any portfolio's expected loss follows
quickly. An *estimate* solves some states of the network instead. A *tail* is the further losses
that one risk limit needs at one vertex, or extreme, of the weights. A `served` objective is the
share of demand that reaches its *customers*, the nodes with a demand. A `tick` reports progress,
and raises an error at the time limit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.model.case import Analysis, RiskLimit
from fortify.model.network import Network
from fortify.model.objective import Objective, Served, Supply
from fortify.model.options import Options
from fortify.reliability.events import Loss
from fortify.reliability.exact.circuit import Circuit
from fortify.reliability.exact.compiler import (
    compile_exactly,
    compile_jointly,
    compile_losses,
    tables_of,
)
from fortify.reliability.exact.method import ExactReliability
from fortify.reliability.interface import Reliability, Tick, Timing
from fortify.search.effects import Effects
from fortify.weights.weight_set import WeightSet

if TYPE_CHECKING:
    from fortify.reliability.estimation.estimate import Estimate
    from fortify.reliability.states.interface import SolveBatches
    from fortify.study.risk import Tail

Rows = tuple[tuple[float, ...], ...]
"""A table of numbers that, unlike an array, can be compared with `==`."""


@dataclass(frozen=True)
class CompileInput:
    """Everything that compiling reads, so that equal inputs can share one result.

    `vertices` are the weights at which risk is limited. Each row of `extremes` has the failure
    probabilities of the network's components in one scenario, with no action or with every action.
    `emphasis` has a middling weight for each objective, by which an estimate shares its effort.
    What the method does not need is left empty, so that changing it causes no new compilation.
    """

    network: Network
    objectives: tuple[Objective, ...]
    options: Options
    risk: tuple[RiskLimit, ...]
    vertices: Rows
    extremes: Rows
    emphasis: tuple[float, ...] = ()

    @property
    def insists(self) -> bool:
        """Whether to compile however long it takes. No estimate can stand in over ranges."""
        return self.options.method != "auto" or bool(self.network.ranges)

    def extremes_of(self, components: Sequence[str]) -> FloatArray:
        """The columns of `extremes` for some components."""
        column = {component: at for at, component in enumerate(self.network.components)}
        return np.array([[row[column[part]] for part in components] for row in self.extremes])

    def expected_at_extremes(self, reliability: Reliability) -> FloatArray:
        """Return the (extremes, outputs) losses, which bound those of every portfolio."""
        return reliability.expected_loss(self.extremes_of(reliability.components))


class Compiled(NamedTuple):
    """The result of compiling: the losses, and which of them each risk limit uses.

    The outputs of `reliability` are the objectives, followed by those of the `tails`. There is a
    tail for each risk limit and vertex of the weights. If the network was not compiled, there is
    an `estimate`, and with the method `auto` also the `reason` for that.
    """

    reliability: Reliability
    tails: "Sequence[Sequence[Tail]]" = ()
    estimate: "Estimate | None" = None
    reason: str = ""


class Resources(NamedTuple):
    """Where an estimate may solve its states, and where it stands under a time limit."""

    solve_batches: "SolveBatches | None" = None
    timing: Callable[[], Timing] = Timing


def compile_input(
    analysis: Analysis, weights: WeightSet, options: Options, to_estimate: bool = False
) -> CompileInput:
    """Extract what compiling or estimating reads, leaving out all that concerns only the search."""
    vertices = _rows(weights.corners) if analysis.risk else ()
    extremes: Rows = ()
    if analysis.risk or to_estimate:
        active = np.zeros((2, len(analysis.actions) + len(analysis.interactions)), dtype=bool)
        active[1] = True
        effects = Effects(analysis, list(analysis.network.components))
        extremes = _rows(np.concatenate(effects.probabilities(active)))
    emphasis = tuple(weights.centre.tolist()) if to_estimate else ()
    # These options concern only the search, so they must not make two inputs differ.
    options = replace(options, bound="auto", tolerance=0, time_limit=None)
    return CompileInput(
        analysis.network, analysis.objectives, options, analysis.risk, vertices, extremes, emphasis
    )


def why_not_compiled(analysis: Analysis) -> str | None:
    """Why some objective of the analysis has no decision diagram, or None if all have one."""
    return next(filter(None, (one.why_not_compiled for one in analysis.objectives)), None)


def compile_diagrams(given: CompileInput, tick: Tick) -> Compiled:
    """Compile the objectives and the risk limits into decision diagrams."""
    if given.options.method == "cut-sets":
        from fortify.reliability.cut_sets import CutSetReliability

        tables = compile_losses(given.network, given.objectives, tick)
        return Compiled(CutSetReliability(tables, given.options.cut_order))
    losses = compile_exactly(given.network, given.objectives, tick, insist=given.insists)
    further, tails = _exact_tails(given, tick) if given.risk else ([], [])
    return Compiled(ExactReliability([*losses, *tables_of(further)]), tails)


def _rows(table: FloatArray) -> Rows:
    return tuple(map(tuple, table.tolist()))


def _exact_tails(given: CompileInput, tick: Tick) -> "tuple[list[Loss], list[list[Tail]]]":
    """Return the further losses that the risk limits need, as diagrams, and their tails.

    The objectives are compiled again in one shared space, so that their losses can be summed.
    """
    from fortify.reliability.losses.tail_risk import CompiledOverall
    from fortify.study.risk import greatest_loss_of_interest, tail_outputs

    def extremes(loss: Loss) -> FloatArray:
        return given.expected_at_extremes(ExactReliability(tables_of([loss])))

    vertices = np.array(given.vertices)
    weighted = np.flatnonzero(vertices.any(axis=0))
    objectives = [given.objectives[index] for index in weighted]
    cap = greatest_loss_of_interest(given.risk)

    def combine(losses: list[Loss]) -> "tuple[list[Loss], list[list[Tail]]]":
        overalls = (CompiledOverall(losses, weights, cap) for weights in vertices[:, weighted])
        return tail_outputs(given.risk, overalls, extremes)

    return compile_jointly(given.network, objectives, combine, tick, insist=given.insists)


def customer_losses(
    given: CompileInput,
    reliability: Reliability,
    objective: Served,
    probability: FloatArray,
    tick: Tick,
) -> FloatArray:
    """Return the probability that each customer of the objective is cut off.

    `probability` is (rows, components), for the components of `reliability`. The result is (rows,
    customers). It is read from the objective's circuit if there is one. Otherwise each customer is
    compiled as a `supply` objective.
    """
    column = {component: at for at, component in enumerate(reliability.components)}
    # What does not matter to the objective matters to no customer, and may as well never fail.
    padded = np.pad(probability, ((0, 0), (0, 1)))

    def of(components: Sequence[str]) -> FloatArray:
        """Return the (rows, components) probabilities of these components."""
        return padded[:, [column.get(component, -1) for component in components]]

    if isinstance(reliability, ExactReliability):
        loss = reliability.losses[given.objectives.index(objective)]
        if isinstance(loss, Circuit):
            return loss.by_customer(of(list(loss.levels)))
    supplies = tuple(Supply(objective.id, node, objective.sources) for node in objective.shares)
    options = given.options
    if options.method == "auto":  # The objective itself was compiled, so its customers are too.
        options = replace(options, method="exact")
    each = compile_diagrams(
        replace(given, objectives=supplies, risk=(), options=options), tick
    ).reliability
    return each.expected_loss(of(each.components))
