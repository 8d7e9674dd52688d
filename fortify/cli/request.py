"""What the commands that ask one question of one case have in common."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

import fortify
from fortify.case.plans import read_plan
from fortify.cli import console
from fortify.cli.destinations import destinations
from fortify.cli.flags import (
    Command,
    analysis_flag,
    budget_flag,
    quiet_flag,
    set_flag,
    solver_flags,
)
from fortify.model.case import Case
from fortify.model.errors import Location
from fortify.model.options import Options
from fortify.output import layout, wording
from fortify.output.answer import Answer
from fortify.output.folder import check_folder, write_folder
from fortify.phrases import joined


@dataclass(frozen=True)
class Request:
    """The case that a command was given, and how to solve it and where to answer."""

    path: Path
    out: Path | None
    analyses: Sequence[str]
    budget: Fraction | None
    overrides: Sequence[str]
    quiet: bool
    options: Options

    @property
    def folder(self) -> Path:
        return destinations([self.path], self.out)[self.path]

    def load(self, further: Sequence[str] = ()) -> Case:
        """The case, with any further overrides."""
        overrides = [*self.overrides, *further]
        return fortify.load_case(self.path, overrides, analyses=self.analyses, budget=self.budget)

    def load_plan(self, words: Sequence[str]) -> tuple[Case, frozenset[str]]:
        """The case, and the actions in it that the words name."""
        return read_plan(self.load(), words, Location(str(self.path)))

    def prepare(self, cases: Iterable[Case], files: Iterable[str]) -> None:
        """Print the warnings, and make sure that the files can be written before working."""
        for warning in dict.fromkeys(warning for case in cases for warning in case.warnings):
            console.warn(warning)
        check_folder(self.folder, files)

    def deliver(self, title: str, answer: Answer) -> None:
        """Write the answer's files beside whatever else is in the folder, and print it."""
        write_folder(self.folder, answer.files)
        caution = wording.approximations(self.options)
        if self.quiet:
            for caveat in (*caution, *answer.caveats):
                console.warn(f"{self.path}: {caveat}")
            return
        heading = layout.heading(title) + layout.sentences(caution)
        console.say(layout.blocks([heading, *answer.blocks]) + "\n")
        verb = "are" if len(answer.files) > 1 else "is"
        console.say_path(f"{joined(list(answer.files))} {verb} in", self.folder)


def request_flags(command: Command) -> Command:
    """Give a command the CASE argument and the usual flags, and pass it them as `request`."""

    @click.argument("path", metavar="CASE", type=click.Path(path_type=Path, readable=False))
    @click.option(
        "--out",
        metavar="DIR",
        type=click.Path(path_type=Path),
        help="The result folder.  [default: results/<case>]",
    )
    @analysis_flag
    @budget_flag
    @set_flag
    @quiet_flag
    @solver_flags
    @functools.wraps(command)
    def with_request(**values: Any) -> Any:
        request = Request(**{field.name: values.pop(field.name) for field in fields(Request)})
        return command(request=request, **values)

    return with_request
