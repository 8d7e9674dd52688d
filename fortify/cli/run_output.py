"""A run's tables and summary, as full as the time limit allows."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from fortify.api.clock import Clock
from fortify.decisions.budget_split import with_spending
from fortify.decisions.truncation import abridged, seconds_to_write
from fortify.model.errors import TimeLimitError, Work
from fortify.model.result import Result
from fortify.output.tables.csv_text import Content
from fortify.output.tables.files import result_files
from fortify.output.tables.json_results import json_results
from fortify.output.terminal import summary as terminal


class RunOutput(NamedTuple):
    """The `result` that the rest shows. `details` is for the JSON."""

    result: Result
    files: Mapping[str, Content]
    summary: str
    details: Mapping[str, object]


def tabled(result: Result, clock: Clock, case_file: str, quiet: bool, as_json: bool) -> RunOutput:
    """The whole result; or else a few of its budgets; or else only what is recommended at them."""

    def table(shown: Result) -> RunOutput:
        shown = replace(shown, analyses=tuple(map(with_spending, shown.analyses)))
        files = result_files(shown, case_file)
        summary = "" if quiet else terminal.summary(shown)
        details = json_results(files, at_once=clock.limit is not None) if as_json else {}
        return RunOutput(shown, files, summary, details)

    def shortened(keep_portfolios: bool) -> Result:
        stop = clock.stop(Work.WRITING)
        among = 1 if keep_portfolios else len(result.analyses)
        parts = (abridged(found, stop, keep_portfolios, among) for found in result.analyses)
        return replace(result, analyses=tuple(parts))

    if clock.limit is None:
        return table(result)
    brief = shortened(keep_portfolios=True)
    if any(one is not other for one, other in zip(brief.analyses, result.analyses, strict=True)):
        sooner = 1 + sum(map(seconds_to_write, result.analyses))
        with suppress(TimeLimitError):
            return clock.within(Work.WRITING, partial(table, result), sooner)
    with suppress(TimeLimitError):
        return clock.within(Work.WRITING, partial(table, brief))
    return table(shortened(keep_portfolios=False))
