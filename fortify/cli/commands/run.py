"""`fortify run`: solve cases, write their results and print a summary."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path

import click

import fortify
from fortify.cli import console
from fortify.cli.destinations import destinations
from fortify.cli.flags import analysis_flag, budget_flag, quiet_flag, solver_flags
from fortify.cli.progress import progress_line
from fortify.cli.status import Status, most_serious, reported
from fortify.model.options import Options
from fortify.model.result import Result
from fortify.output import terminal
from fortify.output.files import RESULT_FILES, result_files
from fortify.output.folder import check_folder, write_folder
from fortify.solver import INTERRUPTED


@click.command("run")
@click.argument(
    "cases",
    metavar="CASE...",
    nargs=-1,
    required=True,
    type=click.Path(path_type=Path, readable=False),
)
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="The result folder; several cases each get one in it.  [default: results/<case>]",
)
@analysis_flag
@budget_flag
@quiet_flag
@solver_flags
def command(
    cases: Sequence[Path],
    out: Path | None,
    analyses: Sequence[str],
    budget: Fraction | None,
    quiet: bool,
    options: Options,
) -> Status:
    """Find the cost-efficient portfolios of each CASE file.

    \b
    Exit status:
      0  done
      2  bad input or usage
      3  stopped early; what was written is labelled incomplete
      4  done, but an analysis has no feasible portfolio
    """
    statuses: list[Status] = []
    for path, folder in destinations(cases, out).items():
        if statuses and not quiet:
            console.say()
        statuses.append(reported(partial(_run, path, folder, analyses, budget, quiet, options)))
    return most_serious(statuses)


def _run(
    path: Path,
    folder: Path,
    analyses: Sequence[str],
    budget: Fraction | None,
    quiet: bool,
    options: Options,
) -> Status:
    case = fortify.load_case(path, analyses=analyses, budget=budget)
    for warning in case.warnings:
        console.warn(warning)
    check_folder(folder, RESULT_FILES)
    with progress_line(quiet) as progress:
        result = fortify.solve(case, options, progress)
    write_folder(folder, result_files(result))
    if quiet:
        for caveat in terminal.caveats(result):
            console.warn(f"{path}: {caveat}")
    else:
        console.say(terminal.summary(result) + "\n")
        console.say_path("The results are in", folder)
    if any(found.stopped == INTERRUPTED for found in result.analyses):
        raise KeyboardInterrupt  # The solver held it back so that its findings could be saved.
    return _status(result)


def _status(result: Result) -> Status:
    if not result.complete:
        return Status.STOPPED
    return Status.DONE if all(found.classes for found in result.analyses) else Status.INFEASIBLE
