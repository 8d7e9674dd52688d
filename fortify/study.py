"""One analysis made ready for questions about any portfolio."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from fortify.model.arrays import BoolArray
from fortify.model.case import Analysis
from fortify.model.ids import natural_key
from fortify.model.options import Options
from fortify.model.result import Portfolio
from fortify.reliability.compiler import compile_losses
from fortify.reliability.exact import ExactReliability
from fortify.reliability.interface import Reliability, Tick
from fortify.search.constraints import check_constraints
from fortify.search.criteria import criteria_of
from fortify.search.frontier import Found
from fortify.search.problem import Problem
from fortify.weights import outlooks, weight_set


def unhurried(done: float) -> None:
    """A tick that neither reports nor stops."""


class Study:
    """An analysis with its objectives compiled and its weights worked out.

    `analysis` has its actions in order of id, so the order of the file changes no result.
    Pass an `earlier` study to reuse its compiled objectives where they are the same.
    """

    def __init__(
        self,
        analysis: Analysis,
        options: Options,
        tick: Tick = unhurried,
        earlier: "Study | None" = None,
    ) -> None:
        actions = sorted(analysis.actions, key=lambda action: natural_key(action.id))
        self.analysis = analysis = replace(analysis, actions=tuple(actions))
        check_constraints(analysis)
        self.weights = weight_set(analysis)
        self.outlooks = outlooks(analysis.scenarios)
        self.reliability: Reliability
        if earlier and _compiled_part(earlier.analysis) == _compiled_part(analysis):
            self.reliability = earlier.reliability
        else:
            self.reliability = ExactReliability(
                compile_losses(analysis.network, analysis.objectives, tick), tick
            )
        criteria = criteria_of(analysis, self.weights, self.outlooks, self.reliability.outputs)
        self.problem = Problem(analysis, self.reliability, criteria)

    def flags(self, portfolios: Sequence[Collection[str]]) -> BoolArray:
        """Sets of action ids as (portfolios, actions) flags."""
        column = {action: index for index, action in enumerate(self.problem.actions)}
        chosen = np.zeros((len(portfolios), len(column)), dtype=bool)
        for row, actions in zip(chosen, portfolios, strict=True):
            row[[column[action] for action in actions]] = True
        return chosen

    def assess(self, portfolios: Sequence[Collection[str]]) -> Found:
        """The losses and standing of any sets of actions, feasible or not."""
        chosen = self.flags(portfolios)
        return self.problem.found(chosen, self.problem.losses(chosen))

    def describe(self, found: Found) -> list[Portfolio]:
        """Assessed portfolios in the planner's terms."""
        objectives = [objective.id for objective in self.analysis.objectives]
        losses = self.outlooks @ found.losses[:, :, : len(objectives)]
        reliability = (1 - losses.max(axis=1)).clip(0, 1).tolist()
        least = (1 - self.weights.greatest(losses).max(axis=1)).clip(0, 1).tolist()
        greatest = (1 - self.weights.least(losses).min(axis=1)).clip(0, 1).tolist()
        return [
            Portfolio(
                actions=tuple(self.problem.actions[action] for action in np.flatnonzero(chosen)),
                cost=int(found.standing.cost[row]) * self.problem.costs.unit,
                reliability=dict(zip(objectives, reliability[row], strict=True)),
                utility_min=least[row],
                utility_max=greatest[row],
                losses=losses[row],
            )
            for row, chosen in enumerate(found.chosen)
        ]


def _compiled_part(analysis: Analysis) -> object:
    return analysis.network, analysis.objectives
