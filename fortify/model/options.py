"""How a case is solved, and how the solver reports on its way."""

from dataclasses import dataclass
from math import inf
from numbers import Integral, Number
from typing import Literal, get_args

Method = Literal["exact", "cut-sets", "sampling", "outages", "auto"]
Bound = Literal["gain", "all-actions", "optimised", "layered", "auto"]
Stage = Literal["compiling", "searching"]


@dataclass(frozen=True)
class Options:
    """How a case is solved. These choices are no part of the case itself.

    The defaults give the exact and complete answer wherever the network can be compiled, and an
    estimate with confidence intervals elsewhere. Each option is also a flag of the commands.

    Attributes:
        method: How reliability is computed. "exact" compiles the network, "outages" and "sampling"
            estimate, and "cut-sets" gives a bound. "auto" is exact where it can be.
        bound: How to search. The answer is the same either way, and "auto" finds the quickest.
        cut_order: With "cut-sets", the most components that a cut set may have.
        samples: The most states that an estimate draws at a time.
        seed: The random seed of an estimate.
        tolerance: The share of expected loss within which one portfolio may stand for another.
            A value above 0 gives a shorter list, which is not exact.
        time_limit: The seconds that a call may take for all the analyses together.

    Raises:
        ValueError: An option is out of its range.

    Examples:
        >>> options = fortify.Options(tolerance=0.01, time_limit=60)
        >>> fortify.solve("starter.yaml", options).exact
        False
    """

    method: Method = "auto"
    bound: Bound = "auto"
    cut_order: int | None = None
    samples: int = 20_000
    seed: int = 0
    tolerance: float = 0.0
    time_limit: float | None = None

    def __post_init__(self) -> None:
        """Raise ValueError for an option out of range, and store the numbers as plain ones."""
        for name in ("cut_order", "samples", "seed", "tolerance", "time_limit"):
            if not isinstance(getattr(self, name), Number | None):
                raise ValueError(f"{name} is {getattr(self, name)!r}, but must be a number")
            if isinstance(getattr(self, name), Integral):  # JSON cannot hold numpy's integers.
                object.__setattr__(self, name, int(getattr(self, name)))
        demands = {
            "method": (self.method in get_args(Method), f"one of {get_args(Method)}"),
            "bound": (self.bound in get_args(Bound), f"one of {get_args(Bound)}"),
            "cut_order": (self.cut_order is None or self.cut_order >= 1, "at least 1"),
            "samples": (self.samples >= 2, "at least 2"),
            "seed": (self.seed >= 0, "0 or more"),
            "tolerance": (0 <= self.tolerance < inf, "0 or more"),
            "time_limit": (self.time_limit is None or self.time_limit >= 0, "0 or more"),
        }
        for name, (met, demand) in demands.items():
            if not met:
                raise ValueError(f"{name} is {getattr(self, name)!r}, but must be {demand}")
        # Any real number will do, such as an int, a Fraction or a Decimal.
        object.__setattr__(self, "tolerance", float(self.tolerance))
        if self.time_limit is not None:
            object.__setattr__(self, "time_limit", float(self.time_limit))


@dataclass(frozen=True)
class Progress:
    """Where the solver is, as it tells the function `progress` now and then.

    Attributes:
        analysis: The name of the analysis or, in a sweep, the number of the point.
        stage: Either "compiling" or "searching".
        done: The rough share of the stage that is done, from 0 to 1.
        evaluated: How many portfolios have been evaluated.
        outages: How many states an estimate has solved.

    Examples:
        >>> reports = []
        >>> result = fortify.solve("starter.yaml", progress=reports.append)
        >>> reports[0].analysis, reports[0].stage
        ('main', 'compiling')
    """

    analysis: str
    stage: Stage
    done: float
    evaluated: int = 0
    outages: int = 0
