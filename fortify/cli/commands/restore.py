"""`fortify restore`: the order in which to repair what has failed."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module

import click

import fortify
from fortify.api.answers import with_figure
from fortify.api.clock import Cutoff
from fortify.cli.flags import json_flag
from fortify.cli.single_case import SingleCase, network_flags
from fortify.cli.status import Status
from fortify.model.errors import TimeLimitError, Work
from fortify.output.storage.files import RECORD
from fortify.output.terminal import layout, restoration


@click.command("restore")
@click.option(
    "--failed",
    metavar="A,B,C",
    multiple=True,
    required=True,
    help="The nodes, edges, equipment or modes that have failed. May be repeated.",
)
@click.option(
    "--crews",
    metavar="N",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    help="How many repairs can go on at once.",
)
@network_flags
@json_flag
def command(single: SingleCase, failed: Sequence[str], crews: int, as_json: bool) -> Status:
    """Find the order of repairs that loses the least service.

    Each failed component takes one crew for its repair_time. Writes restoration.csv, a figure
    of the recovery, and lost_service in run.json.
    """
    case = single.load_case()
    single.prepare(case, [restoration.TABLE, *restoration.FIGURES, RECORD])
    # An import cannot be broken off, so it must not wait until the time limit is reached.
    import_module("fortify.output.report.figures.recovery")

    question = partial(fortify.restore, case, failed, crews=crews, time_limit=single.clock.limit)
    answer = single.ask(case, lambda progress: question(progress=progress))
    output = single.phrased(answer)
    try:
        draw = partial(with_figure, answer, output)
        output = single.clock.within(Work.DRAWING, draw, Cutoff.PRESENTING)
    except TimeLimitError:
        note = (
            "The time limit left no time to draw the figure. Any in the folder is an earlier one."
        )
        blocks = [*output.blocks, layout.paragraph(note)]
        output = output._replace(blocks=blocks, caveats=[*output.caveats, note])
    single.deliver(answer, output, as_json)
    return Status.DONE if answer.complete else Status.STOPPED
