"""An analysis's objectives and risk limits, compiled by the chosen method.

The code of the approximations and of risk is loaded only by a run that needs it.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.model.case import Analysis
from fortify.model.options import Options
from fortify.reliability.events import Loss
from fortify.reliability.exact.compiler import compile_jointly, compile_losses, tables_of
from fortify.reliability.exact.method import ExactReliability
from fortify.reliability.interface import Reliability, Tick
from fortify.reliability.losses.objectives import gauges_of
from fortify.search.effects import Effects

if TYPE_CHECKING:
    from fortify.study.risk import Tail

_MOST_SAMPLED_LEVELS = 12


class Compiled(NamedTuple):
    """The outputs of `reliability` are the objectives, and then those of each limit's tails."""

    reliability: Reliability
    tails: "Sequence[Sequence[Tail]]" = ()


def compiled(
    analysis: Analysis, vertices: FloatArray | None, options: Options, tick: Tick
) -> Compiled:
    """`vertices` are the weights at which risk is limited, or None if it is not."""
    if options.method == "sampling":
        return _sampled(analysis, vertices, options, tick)
    losses = compile_losses(analysis.network, analysis.objectives, tick)
    if options.method == "cut-sets":
        from fortify.reliability.cut_sets.method import CutSetReliability

        return Compiled(CutSetReliability(losses, options.cut_order))
    further, tails = ([], []) if vertices is None else _exact_tails(analysis, vertices, tick)
    return Compiled(ExactReliability([*losses, *tables_of(further)]), tails)


def compiled_from(analysis: Analysis, vertices: FloatArray | None, options: Options) -> object:
    """All that `compiled` depends on: where this is equal, its result can be used again."""
    method = options.method, options.cut_order, options.samples, options.seed
    risk = None if vertices is None else (analysis.risk, vertices.tolist())
    extremes = None
    if risk or options.method == "sampling":
        extremes = _extremes(analysis, list(analysis.network.components)).tolist()
    return analysis.network, analysis.objectives, method, risk, extremes


def _extremes(analysis: Analysis, components: Sequence[str]) -> FloatArray:
    """The failure probabilities in each scenario, with no action and with every action."""
    active = np.zeros((2, len(analysis.actions) + len(analysis.interactions)), dtype=bool)
    active[1] = True
    return np.concatenate(Effects(analysis, components).probabilities(active))


def _expected_at_extremes(analysis: Analysis, reliability: Reliability) -> FloatArray:
    return reliability.expected_loss(_extremes(analysis, reliability.components))


def _exact_tails(
    analysis: Analysis, vertices: FloatArray, tick: Tick
) -> "tuple[list[Loss], list[list[Tail]]]":
    from fortify.reliability.losses.overall import CompiledOverall
    from fortify.study.risk import greatest_loss_of_interest, tail_outputs

    def extremes(loss: Loss) -> FloatArray:
        return _expected_at_extremes(analysis, ExactReliability(tables_of([loss])))

    weighted = np.flatnonzero(vertices.any(axis=0))
    objectives = [analysis.objectives[index] for index in weighted]
    cap = greatest_loss_of_interest(analysis.risk)

    def combine(losses: list[Loss]) -> "tuple[list[Loss], list[list[Tail]]]":
        overalls = (CompiledOverall(losses, weights, cap) for weights in vertices[:, weighted])
        return tail_outputs(analysis.risk, overalls, extremes)

    return compile_jointly(analysis.network, objectives, combine, tick)


def _sampled(
    analysis: Analysis, vertices: FloatArray | None, options: Options, tick: Tick
) -> Compiled:
    from fortify.reliability.losses.overall import SampledOverall
    from fortify.reliability.sampling.method import SampledReliability
    from fortify.study.risk import tail_outputs

    sample = partial(
        SampledReliability,
        expected=partial(_extremes, analysis),
        samples=options.samples,
        seed=options.seed,
        tick=tick,
    )
    gauges = gauges_of(analysis.network, analysis.objectives)
    further, tails = tail_outputs(
        analysis.risk,
        [
            SampledOverall(gauges, w, options.seed, tick)
            for w in (() if vertices is None else vertices)
        ],
        lambda gauge: _expected_at_extremes(analysis, sample([gauge])),
        _MOST_SAMPLED_LEVELS,
    )
    return Compiled(sample([*gauges, *further]), tails)
