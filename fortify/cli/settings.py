"""What the command line asks of every case."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from math import inf
from pathlib import Path

import fortify
from fortify.api.clock import Clock
from fortify.model.case import Case
from fortify.model.errors import LimitError, TimeLimitError, Work
from fortify.model.options import Options
from fortify.output import wording

Budget = str | None
"""A sum as it was typed, "none" for no limit, or else whatever the case says."""
Budgets = tuple[str, ...] | None
"""The sums to advise on, none for every cost, or else whatever the case says."""


@contextmanager
def advised(options: Options) -> Iterator[None]:
    """For work that leaves nothing to write if the time limit stops it: say so, and what to try."""
    try:
        yield
    except TimeLimitError as stop:
        fate = f"{stop}. Nothing is written, and any earlier results are kept."
        raise LimitError(" ".join([fate, *wording.advice_on_stop(stop.work, options)])) from None


@dataclass(frozen=True)
class Settings:
    """The changes to make to a case, how to solve it, and the clock of the whole command."""

    overrides: Sequence[str]
    analyses: Sequence[str]
    budget: Budget
    budgets: Budgets
    options: Options
    clock: Clock

    def load(self, path: Path) -> Case:
        """The case as it is asked for. Raises CaseError, or LimitError."""
        limit = inf if self.budget == "none" else self.budget
        load = partial(
            fortify.load_case, analyses=self.analyses, budget=limit, budgets=self.budgets
        )
        with advised(self.options):
            return self.clock.within(Work.LOADING, partial(load, path, self.overrides))

    def flags(self) -> list[str]:
        """The words that ask the same again, of every analysis."""
        words = [word for override in self.overrides for word in ("--set", override)]
        if self.budget is not None:
            words += ["--budget", self.budget]
        if self.budgets is not None:
            plain = all(amount.replace(".", "").isdigit() for amount in self.budgets)
            listed = ",".join(self.budgets) if plain else ";".join([*self.budgets, ""])
            words += ["--budgets", listed or "none"]
        for name, value in asdict(self.options).items():
            if value != getattr(Options(), name):
                words += [f"--{name.replace('_', '-')}", str(value)]
        return words
