"""How a case is solved, and how the solver reports on its way."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["exact", "cut-sets", "sampling"]
Bound = Literal["gain", "all-actions", "optimised"]
Stage = Literal["compiling", "searching"]


@dataclass(frozen=True)
class Options:
    """Choices that are no part of the case. The defaults give the exact, complete answer.

    `cut_order` limits the size of cut sets; `samples` and `seed` are for sampling.
    `tolerance` is the relative expected loss within which one portfolio may stand for
    another. `time_limit` is in seconds, for the whole case.
    """

    method: Method = "exact"
    bound: Bound = "gain"
    cut_order: int | None = None
    samples: int = 20_000
    seed: int = 0
    tolerance: float = 0.0
    time_limit: float | None = None


@dataclass(frozen=True)
class Progress:
    """Where the solver is. `done` is a rough share of the stage, from 0 to 1."""

    analysis: str
    stage: Stage
    done: float
    evaluated: int = 0
