"""A local search in which the polynomial only proposes exchanges, and a simulation judges them.

Where actions pay only in combinations, as in a flood, a fitted polynomial can rank near rivals
wrongly. A simulation has no such bias, but is too slow for more than some hundred portfolios. It
uses the same random numbers for all of them, so their differences are accurate. This is known as
sample average approximation.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray
from fortify.reliability.interface import Tick
from fortify.search.frontier import EvaluatedPortfolios
from fortify.search.polynomial.local import WIDE, LocalSearch
from fortify.search.polynomial.problem import PolynomialProblem
from fortify.search.race import Task


class Simulation(NamedTuple):
    """Gives the (portfolios, scenarios, outputs) `losses` of (portfolios, actions) flags.

    Its effort is enough for about so many `portfolios`.
    """

    losses: Callable[[BoolArray], FloatArray]
    portfolios: int


class SimulatedSearch(LocalSearch):
    """A `LocalSearch` whose `frontier` holds the best portfolios by their simulated losses."""

    def __init__(
        self,
        problem: PolynomialProblem,
        groups: Sequence[Sequence[int]],
        budgets: Sequence[int],
        simulation: Simulation,
    ) -> None:
        super().__init__(problem, groups, budgets)
        self._simulation = simulation
        self._simulated: set[bytes] = set()

    def improved(self, found: EvaluatedPortfolios, tick: Tick) -> EvaluatedPortfolios:
        """Return the efficient ones of the found portfolios and of the rivals that were tried."""
        self._keep(found)
        for _ in self.task():
            tick(1.0)
            if len(self._simulated) >= self._simulation.portfolios:
                break
        return self.frontier.feasible

    def task(self) -> Task[None]:
        """Try exchanges at the budgets that matter most, and then climb through all the budgets.

        Each step of the climb starts from the winner at the budget below. It thus reaches
        portfolios that share few actions with the polynomial's favourite.
        """
        centre = self.directions[0]
        for budget in reversed(self._budgets):
            yield from self._exchanges(centre, budget, WIDE)
        for below, budget in pairwise(sorted({0, *self._budgets, *self._other_budgets()})):
            yield from self._exchanges(centre, budget, WIDE, start=below)

    def _offer(self, found: EvaluatedPortfolios) -> None:
        """Simulate the portfolios that are new, and offer them with those losses."""
        new = {row.tobytes(): row for row in found.chosen if row.tobytes() not in self._simulated}
        if new:
            self._simulated.update(new)
            chosen = np.array(list(new.values()))
            self.frontier.offer(self.problem.found(chosen, self._simulation.losses(chosen)))
