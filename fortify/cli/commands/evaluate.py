"""`fortify evaluate`: judge a plan of the user's own."""

from collections.abc import Sequence

import click

from fortify.cli.request import Request, request_flags
from fortify.cli.status import Status
from fortify.output import evaluation


@click.command("evaluate")
@request_flags
@click.argument("actions", metavar="[ACTION]...", nargs=-1)
def command(request: Request, actions: Sequence[str]) -> Status:
    """Judge your own plan, and show what beats it.

    Gives the cost and reliabilities of the ACTIONs, and says whether they are feasible and
    cost-efficient in each analysis. Writes evaluation.csv.
    """
    case, plan = request.load_plan(actions)
    request.prepare([case], evaluation.FILES)
    with request.enquiry() as enquiry:
        judged = [enquiry.evaluate(analysis, plan) for analysis in case.analyses]
    request.deliver(case, evaluation.answer(judged, request.options))
    return Status.DONE if all(one.found.complete for one in judged) else Status.STOPPED
