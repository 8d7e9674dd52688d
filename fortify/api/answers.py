"""The `Answer` of `evaluate`, `rank`, `schedule`, `restore` or `sweep`, and its files.

A *reply* is the answer for one analysis. The *output* is an answer as tables and text. The commands
use the same steps as `Answer.write`, but put each under their time limit.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from fortify.model.case import Case
from fortify.model.decisions.evaluation import Evaluation
from fortify.model.decisions.ranking import Ranking
from fortify.model.decisions.restoration import Restoration
from fortify.model.decisions.schedule import Schedule
from fortify.model.decisions.sweep import Sweep
from fortify.model.errors import TimeLimitError
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, exactness, named
from fortify.output import wording
from fortify.output.command_output import CommandOutput, with_missing
from fortify.output.estimates import Solved
from fortify.output.storage.files import RECORD
from fortify.output.storage.folder import (
    check_folder,
    read_record,
    record_name,
    seen_from,
    write_folder,
)
from fortify.output.tables import frames
from fortify.output.tables.run_record import (
    answer_record,
    as_recorded,
    estimate_record,
    with_outcome,
)
from fortify.output.terminal import evaluation, ranking, restoration, schedule, sweep
from fortify.text.phrases import quoted

if TYPE_CHECKING:
    from pandas import DataFrame

Reply = TypeVar("Reply", Evaluation, Ranking, Schedule, Restoration, Sweep)
Question = Literal["evaluate", "rank", "schedule", "restore", "sweep"]
_Part = AnalysisResult | Schedule | Restoration
"""One search that a reply rests on."""


@dataclass(frozen=True, repr=False)
class Answer(Generic[Reply]):
    """What `evaluate`, `rank`, `schedule`, `restore` or `sweep` found in every analysis.

    `answer[name]` gives the `Evaluation`, `Ranking`, `Schedule`, `Restoration` or `Sweep` of one
    analysis. In a notebook, an answer shows its caveats and the start of its tables.

    Attributes:
        command: The name of the function that gave it, which is also that of the command.
        case: The case, without the analyses that the question does not apply to, and with any
            further `warnings` about the question. For a sweep, it is that of the first point.
        options: How the case was solved.
        analyses: The answer for each analysis, in the case's order.
        missing: The analyses that the time limit left without an answer, each with the reason.
        worker_error: Why a sweep lost its workers before it was done, or None.

    Examples:
        >>> answer = fortify.rank("starter.yaml")
        >>> answer
        <Answer of rank for 'Passing loop' (exact), with the tables 'ranking' and 'cuts'>
        >>> answer["main"].components[0].id
        'V1'
    """

    command: Question
    case: Case
    options: Options
    analyses: tuple[Reply, ...]
    missing: Mapping[str, TimeLimitError] = field(default_factory=dict)
    worker_error: Exception | None = None

    def __getitem__(self, name: str) -> Reply:
        if name in self.missing:
            raise KeyError(f"analysis {name!r} has no answer: {self.missing[name]}.")
        names = (analysis.name for analysis in self.case.analyses)
        return named(dict(zip(names, self.analyses, strict=False)), name)

    @property
    def complete(self) -> bool:
        """Whether no limit and no Ctrl-C cut any of the work short."""
        for reply in self.analyses:
            # Cut sets that are missing although there are diagrams were stopped by a limit.
            if isinstance(reply, Ranking) and reply.no_cuts and reply.has_diagrams:
                return False
            if isinstance(reply, Sweep) and reply.stopped:
                return False
        return not (self.missing or any(part.stopped for part in _parts(self)))

    @property
    def exact(self) -> bool:
        """Whether the answer is complete, rests on no approximation, and is proven the best."""
        return self._exactness == "exact"

    @property
    def caveats(self) -> tuple[str, ...]:
        """A sentence for each way in which the answer is not exact, or needs care."""
        return (*approximations(self), *self._output.caveats)

    @property
    def tables(self) -> tuple[str, ...]:
        """The names that `table` takes."""
        return frames.table_names(self._output.tables)

    def table(self, name: str | None = None) -> "DataFrame":
        """Return one of the command's files as a pandas DataFrame, typed as in `Result.table`.

        Args:
            name: The name of the file without `.csv`. By default, it is the first of `tables`.

        Returns:
            A new DataFrame.

        Raises:
            ValueError: The answer has no such table. The message lists those that it has.
            ImportError: pandas is not installed.

        Examples:
            >>> fortify.rank("starter.yaml").table("cuts")["components"].tolist()
            ['V1', 'V2', 'V3 + main-track']
        """
        tables = self._output.tables
        file = next(iter(tables)) if name is None else frames.file_named(name, tables)
        return frames.data_frame(tables[file], self.caveats, self.complete)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that the command writes with `--out`.

        They replace this command's earlier files in the folder, either all or none. No other file
        is ever overwritten.

        Args:
            folder: The result folder, which is created if it does not exist.

        Raises:
            OutputError: The folder cannot be written, or a file of your own is in the way.

        Examples:
            >>> from pathlib import Path
            >>> fortify.rank("starter.yaml").write("results")
            >>> Path("results/ranking.csv").exists()
            True
        """
        check_folder(Path(folder), ())
        save(self, with_figure(self, self._output), Path(folder))

    @cached_property
    def _output(self) -> CommandOutput:
        """The tables and the text, with what to do about any stop."""
        replies: Any = self.analyses
        if self.command == "restore":
            output = restoration.answer(replies)
        else:
            modules = {
                "evaluate": evaluation,
                "rank": ranking,
                "schedule": schedule,
                "sweep": sweep,
            }
            output = modules[self.command].answer(replies, self.options)
        stops = [part.timed_out for part in _parts(self) if part.stopped]
        stops += (stop.work for stop in self.missing.values())
        advice = wording.advice_on_stop(stops[0], self.options) if stops else []
        return with_missing(output, self.missing, advice)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the output out of a pickle, as its columns are functions."""
        return {name: value for name, value in vars(self).items() if name != "_output"}

    @property
    def _exactness(self) -> str:
        orders = [one for one in self.analyses if isinstance(one, Schedule | Restoration)]
        methods = [one.method for one in _solved(self)]
        proven = all(order.proven for order in orders)
        return exactness(methods, self.complete, self.options.tolerance, proven)

    @property
    def _title(self) -> str:
        return f"Answer of {self.command} for {self.case.name!r} ({self._exactness})"

    def __repr__(self) -> str:
        noun = "tables" if len(self.tables) > 1 else "table"
        return f"<{self._title}, with the {noun} {quoted(self.tables)}>"

    def _repr_html_(self) -> str:
        """Return the HTML that Jupyter shows."""
        from fortify.output.notebook import answer_html

        return answer_html(self.case, self._output, self._title, self.caveats)


def _parts(answer: Answer[Any]) -> list[_Part]:
    """List the searches that an answer rests on. A reply's `found` is a search for portfolios."""
    parts: list[_Part] = []
    for reply in answer.analyses:
        if isinstance(reply, Sweep):
            parts += reply.results
        elif isinstance(reply, Schedule):
            parts += [reply.found, reply] if reply.found else [reply]
        else:
            parts.append(reply if isinstance(reply, Restoration) else reply.found)
    return parts


def _solved(answer: Answer[Any]) -> list[Solved]:
    """List the searches whose figures come from a method. A restoration needs none."""
    return [part for part in _parts(answer) if not isinstance(part, Restoration)]


def approximations(answer: Answer[Any]) -> list[str]:
    """Return a sentence for each way in which the answer gives up exactness."""
    return wording.approximations(answer.options, _solved(answer), answer.complete)


def output_of(answer: Answer[Any]) -> CommandOutput:
    """Return the answer's tables and text, which are made only once."""
    return answer._output


def with_figure(answer: Answer[Any], output: CommandOutput) -> CommandOutput:
    """Add the figure of the recovery to the output of `restore`. No other has a figure."""
    if answer.command != "restore":
        return output
    from fortify.output.report.figures.recovery import recovery_picture

    pictures = recovery_picture(answer.analyses)
    return output._replace(figures=dict(zip(restoration.FIGURES, pictures, strict=True)))


def save(answer: Answer[Any], output: CommandOutput, folder: Path) -> str:
    """Write the output's files beside whatever else is in the folder, and return their record.

    An output with an `outcome` adds that to run.json too.
    """
    case, written = answer.case, output.files
    estimated = {
        one.analysis.name: estimate_record(one) for one in _solved(answer) if one.estimation
    }
    outcome = {**output.outcome, "estimates": estimated} if estimated else output.outcome
    options = as_recorded(answer.options, bool(estimated))
    case_file = seen_from(folder, case.file) if case.file else None
    record = answer_record(case, options, written, case_file, **outcome)
    files = {**written, record_name(answer.command): record}
    if output.outcome:
        files[RECORD] = with_outcome(read_record(folder), record, output.outcome)
    write_folder(folder, files, whole_run=False)
    return record
