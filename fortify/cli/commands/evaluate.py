"""`fortify evaluate`: judge a plan of the user's own."""

from collections.abc import Sequence
from functools import partial

import click

import fortify
from fortify.cli.flags import outage_worker_flags
from fortify.cli.single_case import SingleCase, single_case_flags
from fortify.cli.status import Status
from fortify.output.terminal import evaluation


@click.command("evaluate")
@single_case_flags
@click.argument("actions", metavar="[ACTION]...", nargs=-1)
@outage_worker_flags
def command(single: SingleCase, actions: Sequence[str]) -> Status:
    """Judge your own plan, and show what beats it.

    Gives the cost and reliabilities of the ACTIONs, and says whether they are feasible and
    cost-efficient in each analysis. Writes evaluation.csv.
    """
    case = single.load_case()
    single.prepare(case, evaluation.FILES)
    answer = single.ask(case, partial(fortify.evaluate, case, actions, single.options))
    single.deliver(answer, single.phrased(answer))
    return Status.DONE if answer.complete else Status.STOPPED
