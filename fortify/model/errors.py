"""What can go wrong, as data: where, what, and what to do."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum

INTERRUPTED = "interrupted"
"""The reason given for work that Ctrl-C has stopped."""


@dataclass(frozen=True)
class Location:
    """A place in an input file. In a table, `line` is the row."""

    file: str
    line: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        return place if self.column is None else f"{place}, column {self.column}"


@dataclass(frozen=True)
class Finding:
    """One error in the input, or one warning about it. Warnings of one cause share a `kind`."""

    message: str
    location: Location | None = None
    kind: str = field(default="", compare=False, repr=False)

    def __str__(self) -> str:
        return self.message if self.location is None else f"{self.location}: {self.message}"


class CaseError(ValueError):
    """A case, a file to import or an argument cannot be used.

    Args:
        findings: Every mistake that was found.

    Attributes:
        findings: The mistakes. Each has a `message`, and most have a `location` with a `file`, a
            `line` and a table's `column`. In a mapping, `file` is the key path.

    Examples:
        >>> try:
        ...     fortify.load_case({"network": {"edges": [["A"]]}, "objectives": {}})
        ... except fortify.CaseError as error:
        ...     print(error.findings[0].location)
        network.edges.0
    """

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.findings))


class Work(StrEnum):
    """What can be going on when the time limit is reached, in the words that say so."""

    LOADING = "while reading the case"
    WAITING = "before the analysis began"
    WEIGHTS = "while listing the vertices of the weights"
    OUTLOOKS = "while listing the vertices of the scenario probabilities"
    COMPILING = "while compiling"
    SOLVING = "while solving the outages"
    SEARCHING = "while searching"
    SWEEPING = "before all the points were solved"
    RANKING = "while ranking the components"
    ORDERING = "while ordering the actions"
    RESTORING = "while ordering the repairs"
    DECIDING = "while comparing the portfolios"
    WRITING = "while writing the results"
    DRAWING = "while drawing the report"
    GATHERING = "while waiting for the workers"


class InstallationError(RuntimeError):
    """A part of fortify itself is missing. The message says how to get it."""


class LimitError(RuntimeError):
    """A limit of time or memory stopped the work before there was any answer.

    `solve` never raises it, but returns an incomplete result.

    Args:
        message: Which limit was reached.

    Examples:
        >>> try:
        ...     fortify.rank("starter.yaml", fortify.Options(time_limit=0))
        ... except fortify.LimitError as error:
        ...     print(error)
        the time limit of 0 s was reached before the analysis began
    """

    def __init__(self, message: str) -> None:
        super().__init__(message)


class TimeLimitError(LimitError):
    """The time limit stopped some `work`."""

    def __init__(self, message: str, work: Work | None = None) -> None:
        super().__init__(message)
        self.work = work
