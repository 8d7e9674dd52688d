"""What the command line asks of every case."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from math import inf
from pathlib import Path
from typing import Literal

import fortify
from fortify.model.case import Case
from fortify.model.options import Options
from fortify.output.numbers import full

Budget = Fraction | Literal["none"] | None
"""A sum, no limit, or else whatever the case says."""


@dataclass(frozen=True)
class Question:
    """The changes to make to a case, and how to solve it."""

    overrides: Sequence[str]
    analyses: Sequence[str]
    budget: Budget
    options: Options

    def load(self, path: Path) -> Case:
        """The case as it is asked for. Raises CaseError."""
        limit = inf if isinstance(self.budget, str) else self.budget
        return fortify.load_case(path, self.overrides, analyses=self.analyses, budget=limit)

    def flags(self) -> list[str]:
        """The words that ask the same again, of every analysis."""
        words = [word for override in self.overrides for word in ("--set", override)]
        if self.budget is not None:
            words += [
                "--budget",
                self.budget if isinstance(self.budget, str) else full(self.budget),
            ]
        for name, value in asdict(self.options).items():
            if value != getattr(Options(), name):
                words += [f"--{name.replace('_', '-')}", str(value)]
        return words
