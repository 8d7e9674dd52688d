"""`fortify schedule`: the order in which to carry out a portfolio."""

from collections.abc import Sequence
from functools import partial

import click

import fortify
from fortify.cli.destinations import spare_earlier
from fortify.cli.flags import outage_worker_flags, typed_cost
from fortify.cli.single_case import SingleCase, single_case_flags
from fortify.cli.status import Status
from fortify.output.terminal import schedule


@click.command("schedule")
@single_case_flags
@click.argument("actions", metavar="[ACTION]...", nargs=-1)
@click.option(
    "--per-period",
    metavar="COST",
    required=True,
    callback=typed_cost,
    help="The funds that each period adds. What is not spent carries over.",
)
@outage_worker_flags
def command(single: SingleCase, actions: Sequence[str], per_period: str) -> Status:
    """Find the best order in which to carry out a portfolio.

    Orders the ACTIONs, or else those of the recommended portfolio (with an appraisal, the one most
    worth buying), so that expected utility summed over the periods is greatest within the
    constraints. Writes schedule.csv.
    """
    case = single.load_case()
    earlier = single.prepare(case, schedule.FILES)
    plan = actions or None
    question = partial(fortify.schedule, case, plan, single.options, per_period=per_period)
    answer = single.ask(case, question)
    timed = answer.analyses
    spare_earlier(earlier, [one.found for one in timed if one.found], single.folder)
    single.deliver(answer, single.phrased(answer))
    if not answer.complete:
        return Status.STOPPED
    return Status.DONE if all(one.steps and not one.late for one in timed) else Status.INFEASIBLE
