"""`fortify sweep`: solve a case over a grid of values, and compare the results."""

from collections.abc import Sequence
from functools import partial

import click

import fortify
from fortify.api.answers import output_of
from fortify.case.command_line import grid_overrides, read_grid
from fortify.case.findings import InputError
from fortify.cli.destinations import spare_earlier
from fortify.cli.flags import worker_flags
from fortify.cli.single_case import SingleCase, single_case_flags
from fortify.cli.status import Status
from fortify.output.terminal import sweep
from fortify.workers import Workers


@click.command("sweep")
@single_case_flags
@click.option(
    "--vary",
    metavar="KEY.PATH=A,B,...",
    multiple=True,
    required=True,
    help="A value of the case and what it is to be; FIRST:LAST:STEP counts up. May be repeated.",
)
@worker_flags
def command(single: SingleCase, vary: Sequence[str], workers: Workers) -> Status:
    """Vary values of a case, and see which conclusions hold.

    Solves the case at every combination of the values. Names each plan that is the best for some
    of them, recommends the one of least worst-case regret, and reports which cost-efficient
    portfolios and core indices hold throughout. Writes sweep.csv, sweep_plans.csv,
    sweep_portfolios.csv and sweep_core_index.csv.

    \b
    For example:
      fortify sweep siilinjarvi.yaml --vary network.failure_probability=0.01:0.05:0.01
    """
    try:
        first_point = grid_overrides(read_grid(vary))[0]
    except InputError as error:
        raise click.BadParameter(str(error), param_hint="'--vary'") from error
    # The case may need its varied values to be valid, so its early warnings are the first point's.
    case = single.load_case(first_point)
    earlier = single.prepare(case, sweep.FILES)
    question = partial(
        fortify.sweep,
        single.path,
        vary,
        single.options,
        jobs=workers,
        overrides=single.overrides,
        analyses=single.analyses,
        budget=single.budget,
        budgets=single.budgets,
    )
    answer = single.ask(case, question)
    results = [found for one in answer.analyses for found in one.results]
    spare_earlier(earlier, results, single.folder)
    single.deliver(answer, output_of(answer))
    if answer.worker_error:
        raise answer.worker_error
    if not answer.complete:
        return Status.STOPPED
    return Status.DONE if all(found.classes for found in results) else Status.INFEASIBLE
