"""`fortify rank`: the importance of each component, beside its centrality."""

from functools import partial

import click

import fortify
from fortify.api.questions import DEFAULT_CUTS, MOST_CUTS
from fortify.cli.flags import outage_worker_flags
from fortify.cli.single_case import SingleCase, single_case_flags
from fortify.cli.status import Status
from fortify.output.terminal import ranking


@click.command("rank")
@single_case_flags
@click.option(
    "--cuts",
    type=click.IntRange(0, MOST_CUTS),
    metavar="N",
    default=DEFAULT_CUTS,
    show_default=True,
    help="How many of each objective's most probable minimal cut sets to list.",
)
@outage_worker_flags
def command(single: SingleCase, cuts: int) -> Status:
    """Rank the components by importance and by centrality.

    Gives each component's Birnbaum importance, risk achievement and reduction worth and core
    index beside its degree, closeness and betweenness ranks, and each objective's most probable
    minimal cut sets. Writes ranking.csv and cuts.csv.
    """
    case = single.load_case()
    single.prepare(case, ranking.FILES)
    answer = single.ask(case, partial(fortify.rank, case, single.options, cuts=cuts))
    single.deliver(answer, single.phrased(answer))
    if not answer.complete:
        return Status.STOPPED
    return Status.DONE if all(one.found.classes for one in answer.analyses) else Status.INFEASIBLE
