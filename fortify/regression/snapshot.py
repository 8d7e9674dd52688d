"""What a regression check holds a result to. It has nothing that depends on how it was found."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from fortify.model.result import AnalysisResult, Group, Result
from fortify.output import wording
from fortify.regression.ties import Ties


@dataclass(frozen=True)
class Performance:
    """What the portfolios of one class cost and give.

    `losses` are 1 minus the reliabilities, which would lose the digits of a small loss.
    """

    cost: Fraction
    losses: Mapping[str, float]
    utility: tuple[float, float]


@dataclass(frozen=True)
class Level:
    """One budget. `core_index` leaves out the actions whose index is 0."""

    feasible: int | None
    core_index: Mapping[str, float]


@dataclass(frozen=True)
class AnalysisSnapshot:
    """One analysis. `groups` holds each set of two or more interchangeable actions.

    With `budgets`, it knows the core indices at those sums alone.
    """

    status: str
    groups: list[Group]
    classes: dict[Ties, Performance]
    levels: dict[Fraction, Level]
    budgets: tuple[Fraction, ...] = ()

    @property
    def count(self) -> int:
        return sum(ties.count for ties in self.classes)


@dataclass(frozen=True)
class Snapshot:
    """The answers by analysis, and the overrides under which they were found."""

    overrides: tuple[str, ...]
    answers: dict[str, AnalysisSnapshot]

    @property
    def asked(self) -> object:
        """What was asked for, which can change while the answers agree."""
        return self.overrides, {name: answer.budgets for name, answer in self.answers.items()}


def snapshot(result: Result) -> Snapshot:
    answers = {
        found.name: _answer(found, wording.status(found, result.options))
        for found in result.analyses
    }
    return Snapshot(result.case.overrides, answers)


def _answer(found: AnalysisResult, status: str) -> AnalysisSnapshot:
    objectives = [objective.id for objective in found.analysis.objectives]
    classes = {
        Ties.of(found.choices(portfolio)): Performance(
            portfolio.cost,
            dict(zip(objectives, portfolio.losses.max(axis=0).clip(0, 1).tolist(), strict=True)),
            (portfolio.utility_min, portfolio.utility_max),
        )
        for portfolio in found.classes
    }
    levels = {
        at.budget: Level(at.feasible, {name: part for name, part in at.core_index.items() if part})
        for at in found.levels
    }
    groups = [group for group in found.groups if len(group) > 1]
    return AnalysisSnapshot(status, groups, classes, levels, found.analysis.budgets)
