"""What the commands that ask one question of one case have in common."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from fortify.api.answers import Answer, Reply, approximations, output_of, save
from fortify.api.clock import Cutoff
from fortify.cli import console
from fortify.cli.console import folded, progress_line
from fortify.cli.destinations import destinations, refuse_other_case
from fortify.cli.flags import (
    Command,
    Settings,
    advised,
    case_flags,
    flags_without_search,
    quiet_flag,
    solver_flags,
)
from fortify.model.case import Case
from fortify.model.errors import LimitError, Work
from fortify.model.options import Progress
from fortify.output.command_output import CommandOutput
from fortify.output.storage.folder import check_folder, record_name
from fortify.output.tables.files import json_answer
from fortify.output.terminal import layout, summary
from fortify.text.phrases import joined


@dataclass(frozen=True)
class SingleCase(Settings):
    """The case that a command was given, and how to solve it and where to answer."""

    command: str
    path: Path
    out: Path | None
    quiet: bool

    @property
    def folder(self) -> Path:
        """The folder that the answer is written to."""
        return destinations([self.path], self.out)[self.path]

    def load_case(self, further: Sequence[str] = ()) -> Case:
        """The case, with any further overrides."""
        return replace(self, overrides=[*self.overrides, *further]).load(self.path)

    def prepare(self, case: Case, files: Iterable[str]) -> list[str]:
        """Print the warnings, check that the files can be written, and return those that exist."""
        for warning in folded(case.warnings):
            console.warn(warning)
        if self.out is None:
            refuse_other_case(self.folder, self.path, self.command)
        check_folder(self.folder, [record_name(self.command)])
        return check_folder(self.folder, files)

    def ask(
        self, case: Case, question: Callable[[Callable[[Progress], None] | None], Answer[Reply]]
    ) -> Answer[Reply]:
        """Call a public function on the command's clock, with a callback that shows its progress.

        Print the warnings that it adds to those of the `case`. Raises LimitError if there is no
        answer at all.
        """
        try:
            with advised(self.options), progress_line(self.quiet) as progress:
                answer = self.clock.share(question, progress)
        except KeyboardInterrupt:
            raise LimitError("interrupted with no answer, and any earlier results kept.") from None
        for warning in folded(one for one in answer.case.warnings if one not in case.warnings):
            console.warn(warning)
        return answer

    def phrased(self, answer: Answer[Any]) -> CommandOutput:
        """Make the answer's text and tables. Raises LimitError at the deadline."""
        with advised(self.options):
            return self.clock.within(Work.WRITING, lambda: output_of(answer), Cutoff.DEADLINE)

    def deliver(self, answer: Answer[Any], output: CommandOutput, as_json: bool = False) -> None:
        """Write the answer's output beside whatever else is in the folder, and print it."""
        record = save(answer, output, self.folder)
        if as_json:
            console.say(json_answer(record, output.tables))
        caution = approximations(answer)
        if self.quiet:
            for caveat in (*caution, *output.caveats):
                console.warn(f"{self.path}: {caveat}")
            return
        heading = summary.opening(answer.case, caution)
        console.say(layout.blocks([heading, *output.blocks]) + "\n", err=as_json)
        written = [*output.tables, *output.figures]
        verb = "are" if len(written) > 1 else "is"
        console.say(console.with_path(f"{joined(written)} {verb} in", self.folder), err=as_json)


def single_case_flags(command: Command) -> Command:
    """Give a command the CASE argument and the usual flags, and pass it them as `single`."""
    return _with_case(command, lambda inner: case_flags(quiet_flag(solver_flags(inner))))


def network_flags(command: Command) -> Command:
    """Like `single_case_flags`, for a command that has no use for a budget or a method."""
    return _with_case(command, lambda inner: quiet_flag(flags_without_search(inner)))


def _with_case(command: Command, flags: Callable[[Command], Command]) -> Command:
    """Add CASE, --out and the given flags to a command, and gather them into a `SingleCase`."""

    @click.argument("path", metavar="CASE", type=click.Path(path_type=Path, readable=False))
    @click.option(
        "--out",
        metavar="DIR",
        type=click.Path(path_type=Path),
        help="The result folder.  [default: results/<case>]",
    )
    @flags
    @functools.wraps(command)
    def with_case(path: Path, out: Path | None, quiet: bool, settings: Settings, **own: Any) -> Any:
        name = str(click.get_current_context().command.name)
        single = SingleCase(**vars(settings), command=name, path=path, out=out, quiet=quiet)
        return command(single=single, **own)

    return with_case
