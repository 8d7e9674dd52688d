"""The outages that the report lists, and the data by which its network shows one of them.

`found` is the result of one analysis. An *outage* is a set of failed components. The *plan* is the
portfolio that is advised. A *customer* is a node with a demand.
"""

from typing import Any

from fortify.model.decisions.explanation import LEADING, SolvedOutage
from fortify.model.result import AnalysisResult
from fortify.output.advising import gains, reasons
from fortify.output.report.tables import ReportTable
from fortify.text.phrases import joined

_BANDS = (0.01, 0.1, 0.5, 0.99)
"""Where one colour gives way to the next, as the share of a customer's demand that goes unmet."""
_MOST_ACTIONS = 3


def _shown(found: AnalysisResult) -> dict[tuple[str, ...], SolvedOutage]:
    """The worst outages, and then any others by which the plan's actions gain the most."""
    if not (explained := found.explanation):
        return {}
    outages = [*explained.worst[:LEADING], *(outage for _, outage in explained.averted)]
    return {outage.failed: outage for outage in outages}


def outage_rows(found: AnalysisResult) -> ReportTable | None:
    """The table of the outages that matter, without the columns that would be empty."""
    outages = _shown(found).values()
    if not (outages and found.explanation):
        return None
    averted = {outage.failed: actions for actions, outage in found.explanation.averted}
    columns = {
        "Out of service": [" + ".join(one.failed) for one in outages],
        "Loss": [reasons.loss_of(found, one) + reasons.doubt(one) for one in outages],
        "Probability": [gains.share(one.probability) for one in outages],
        "With the plan": [
            "" if one.advised is None else gains.share(one.advised) for one in outages
        ],
        "Share": [f"{100 * one.share:z.1f}%" for one in outages],
        "Hit hardest": [one.hit_hardest or "" for one in outages],
        "Main reason for": [
            joined(averted.get(one.failed, ()), most=_MOST_ACTIONS) for one in outages
        ],
    }
    columns = {head: cells for head, cells in columns.items() if any(cells)}
    note = (
        "The loss holds while only these are out. The share is that of the expected loss today, "
        "and counts what the outage adds beyond its parts. Click one to see it in the network. "
        "outages.csv has the longer list."
    )
    return ReportTable("", list(columns), list(zip(*columns.values(), strict=True)), note)


def outage_data(found: AnalysisResult) -> dict[str, Any]:
    """Return the names of the bands, and for each outage its parts and its customers' bands.

    The map has no mark for a mode, a partial failure, so it shows the part that is its `owner`.
    `unmet` is the share of its demand that each customer loses.
    """
    owner = found.analysis.network.owner
    listed = [
        {
            "name": " + ".join(failed),
            "said": reasons.without(found, outage),
            "failed": [owner.get(name, name) for name in failed],
            "unmet": [
                [name, sum(share > limit for limit in _BANDS)]
                for name, share in outage.unmet.items()
            ],
        }
        for failed, outage in _shown(found).items()
    ]
    return {"bands": [*(f"to {limit:.0%}" for limit in _BANDS), "all"], "listed": listed}
