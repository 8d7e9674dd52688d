"""Who repairs each failed component, and when.

`fortify restore` reports these types. *Utility* is the share of service that the network gives,
from 0 to 1.
"""

from dataclasses import dataclass
from fractions import Fraction

from fortify.model.case import Analysis
from fortify.model.errors import Work
from fortify.model.money import Span
from fortify.model.result import exactness
from fortify.text.numbers import counted


@dataclass(frozen=True)
class Repair:
    """Crews count from 1, and hours from the failure. `utility` is that from the `end` on."""

    component: str
    crew: int
    start: Fraction
    end: Fraction
    utility: float


@dataclass(frozen=True)
class Restoration:
    """The order of repairs that `restore` found, in one analysis.

    Attributes:
        analysis: The analysis.
        crews: How many repairs can go on at once.
        repairs: The repairs in order of start. Each has its `component`, its `crew` from 1, its
            `start` and `end` in hours from the failure, and the `utility` from its end on.
        utility: The utility until the first repair ends.
        lost_service: The service that is lost in this order, in hours times utility.
        floor: The service that every order is known to lose at least.
        stopped: Why the search for an order was stopped, if it was.
        timed_out: The work that the time limit stopped, if it stopped any.
        cost: What the lost service costs, if the analysis has outage costs.

    Examples:
        >>> case = fortify.load_case("starter.yaml", ["network.repair_time=4h"])
        >>> plan = fortify.restore(case, ["V1", "V2"], crews=2)["main"]
        >>> plan
        <Restoration 'main' (exact): 2 repairs by 2 crews>
        >>> float(plan.recovered)
        4.0
    """

    analysis: Analysis
    crews: int
    repairs: tuple[Repair, ...]
    utility: float
    lost_service: float
    floor: float
    stopped: str | None = None
    timed_out: Work | None = None
    cost: Span | None = None

    def __repr__(self) -> str:
        status = exactness((), not self.stopped, proven=self.proven)
        work = f"{counted(len(self.repairs), 'repair')} by {counted(self.crews, 'crew')}"
        return f"<Restoration {self.analysis.name!r} ({status}): {work}>"

    @property
    def proven(self) -> bool:
        """Whether the order is known to be the best."""
        return self.floor >= self.lost_service

    @property
    def gap(self) -> float | None:
        """By what share the lost service may exceed the best order's, if that is known."""
        if self.proven:
            return 0.0
        return self.lost_service / self.floor - 1 if self.floor else None

    @property
    def curve(self) -> list[tuple[Fraction, float]]:
        """The start, and each hour at which a repair ends, with the utility from then on."""
        steps = {repair.end: repair.utility for repair in self.repairs}
        return sorted({Fraction(0): self.utility, **steps}.items())

    @property
    def recovered(self) -> Fraction:
        """The hour from which the service is as good as with everything repaired."""
        curve = self.curve
        return next(hour for hour, utility in curve if utility >= curve[-1][1])
