"""When to carry out each action of a portfolio.

`fortify schedule` reports these types. Each *period*, such as a year, adds the same funds.
"""

from dataclasses import dataclass
from fractions import Fraction

from fortify.model.case import Analysis, Statement
from fortify.model.decisions.evaluation import Breaches
from fortify.model.errors import Work
from fortify.model.options import Method
from fortify.model.result import AnalysisResult, Estimation, Portfolio, exactness
from fortify.text.numbers import counted


@dataclass(frozen=True)
class ScheduleStep:
    """The actions of one period, and all that is `done` by its end. Period 0 is the start."""

    period: int
    actions: tuple[str, ...]
    done: Portfolio
    utility: float


@dataclass(frozen=True)
class Schedule:
    """The order of work that `schedule` found, in one analysis.

    Attributes:
        analysis: The analysis.
        per_period: The funds that each period adds.
        steps: The start, and each period in which something is done. A step has its `period`, its
            `actions`, the portfolio that is `done` by its end, and the `utility` then. There are
            no steps if no portfolio was found to schedule.
        periods: The number of periods in all.
        cumulative: The sum, over all the periods, of the utility at their end.
        proven: Whether the order is known to be the best.
        gap: If it is not, the share by which its cumulative expected loss can at most exceed the
            best order's. It is None if that is not known.
        stopped: Why the search for an order was stopped, if it was.
        late: Each constraint that the funds cannot meet from the first period on, with the period
            from which it holds for good.
        breaches: What keeps the whole portfolio from being feasible, as in an `Evaluation`.
        found: The search that chose the portfolio, or None if its actions were given.
        timed_out: The work that the time limit stopped, if it stopped any.
        method: The method that gave the figures.
        estimation: How they were estimated, as in an `AnalysisResult`.

    Examples:
        >>> fortify.schedule("starter.yaml", per_period=2)["main"]
        <Schedule 'main' (exact): 2 periods>
    """

    analysis: Analysis
    per_period: Fraction
    steps: tuple[ScheduleStep, ...] = ()
    periods: int = 0
    cumulative: float = 0.0
    proven: bool = True
    gap: float | None = None
    stopped: str | None = None
    late: tuple[tuple[Statement, int], ...] = ()
    breaches: Breaches = Breaches()  # noqa: RUF009
    found: AnalysisResult | None = None
    timed_out: Work | None = None
    method: Method = "exact"
    estimation: Estimation | None = None

    def __repr__(self) -> str:
        found = self.found
        complete = not (self.stopped or (found and found.stopped))
        status = exactness([self.method], complete, found.tolerance if found else 0, self.proven)
        return f"<Schedule {self.analysis.name!r} ({status}): {counted(self.periods, 'period')}>"
