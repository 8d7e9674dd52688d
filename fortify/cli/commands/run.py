"""`fortify run`: solve cases, write their results and print a summary."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click

from fortify.api.clock import Clock, Cutoff
from fortify.api.results import draw_report, with_stations
from fortify.cli import console, flags
from fortify.cli.batch import Batch
from fortify.cli.console import folded
from fortify.cli.destinations import (
    destinations,
    is_batch,
    left_by_other_case,
    refuse_other_case,
    spare_earlier,
)
from fortify.cli.flags import Settings
from fortify.cli.jobs import Job, LoadedJob, Outcome, contained
from fortify.cli.status import Status, most_serious
from fortify.decisions.shortened_result import abridged, seconds_to_write
from fortify.model.case import Case
from fortify.model.errors import INTERRUPTED, TimeLimitError, Work
from fortify.model.result import Result
from fortify.output import wording
from fortify.output.storage.files import RECORD, Content
from fortify.output.storage.folder import check_folder, finished_run, seen_from, write_folder
from fortify.output.tables.files import (
    REPORT,
    TABLES,
    edits_replaced,
    json_results,
    result_files,
    result_names,
    stored_json_results,
    with_report,
)
from fortify.output.tables.run_record import as_recorded, inputs
from fortify.output.terminal import summary
from fortify.workers import Workers

_SECONDS_TO_DRAW = 6
"""Roughly what the figures of one analysis of a large station take."""
_SECONDS_TO_START_DRAWING = 3
"""Roughly what importing matplotlib and building the page take."""
_SHARE_FOR_DRAWING = 1 / 3
"""The most of the time limit that a search gives up for the report."""
_LINES_FOR_WARNINGS = 6
"""The most lines by which the summary is shortened, so that the warnings stay on the screen."""


@click.command("run")
@flags.cases_argument
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="The result folder; several cases each get one in it.  [default: results/<case>]",
)
@click.option("--report", is_flag=True, help=f"Also write {REPORT} and its figures.")
@flags.case_flags
@click.option("--resume", is_flag=True, help="Skip the cases whose results are up to date.")
@flags.worker_flags
@flags.json_flag
@flags.details_flag
@flags.quiet_flag
@flags.solver_flags
def command(
    cases: Sequence[Path],
    out: Path | None,
    report: bool,
    resume: bool,
    workers: Workers,
    as_json: bool,
    details: bool,
    quiet: bool,
    settings: Settings,
) -> Status:
    """Find the cost-efficient portfolios of each CASE: a file, or a folder of them.

    \b
    Exit status, the most serious among the cases:
      0  done
      2  bad input or usage
      3  stopped early; what was written is labelled incomplete
      4  done, but an analysis has no feasible portfolio
      5  a bug in fortify
    """
    jobs = []
    for path, folder in destinations(cases, out).items():
        run = _Run(
            path,
            folder,
            settings,
            chosen=out is not None,
            report=report,
            resume=resume,
            as_json=as_json,
            details=details,
            quiet=quiet,
        )
        jobs.append(Job(path, settings, run.prepare, details=details))
    return Batch(jobs, is_batch(cases), quiet, as_json).run(workers)


class _Tables(NamedTuple):
    """A result, perhaps shortened, with its files, its summary and its `details` for --json."""

    result: Result
    files: Mapping[str, Content]
    summary: str
    details: Mapping[str, object]


@dataclass(frozen=True)
class _Run:
    """The steps of `fortify run` for one case. The folder is `chosen` if --out named it."""

    path: Path
    folder: Path
    settings: Settings
    chosen: bool
    report: bool
    resume: bool
    as_json: bool
    details: bool
    quiet: bool

    @property
    def clock(self) -> Clock:
        return self.settings.clock

    def prepare(self, case: Case) -> LoadedJob | Outcome:
        """Check the result folder before solving. With --resume, skip a case that is up to date."""
        options = self.settings.options
        files = self._earlier_files(case) if self.resume else None
        # A run is up to date if it has every table, and a report just if one is wanted now.
        if files and files.keys() >= TABLES.keys() and (REPORT in files) == self.report:
            return self._skip(case, files)
        if not self.chosen:
            refuse_other_case(self.folder, self.path)
        earlier = check_folder(self.folder, result_names(case, self.report))
        warnings = edits_replaced(self.folder, self.report)
        warnings += left_by_other_case(self.folder, self.path)
        conclude = partial(self.conclude, earlier, seen_from(self.folder, self.path))
        return LoadedJob(
            case,
            options,
            self.clock.setting_aside(self._time_to_draw(case)),
            conclude,
            tuple(warnings),
        )

    def _earlier_files(self, case: Case) -> Mapping[str, bytes] | None:
        """Return the files of a finished run with the same inputs, whatever `auto` chose in it."""
        options = self.settings.options
        exact = inputs(case, as_recorded(options, is_estimated=False))
        return finished_run(self.folder, exact) or finished_run(self.folder, inputs(case, options))

    def _time_to_draw(self, case: Case) -> float:
        """Return the seconds to set aside for the report. The search keeps most of its time."""
        if not self.report or self.clock.limit is None:
            return 0
        needed = _SECONDS_TO_START_DRAWING + _SECONDS_TO_DRAW * len(case.analyses)
        return min(needed, Cutoff.COMPARING.seconds + _SHARE_FOR_DRAWING * self.clock.limit)

    def conclude(self, earlier: Sequence[str], case_file: str, result: Result) -> Outcome:
        """Make the tables, the summary and any report of a result.

        A first Ctrl-C after the search, or any failure in drawing, loses only the report. `earlier`
        names the files that would be replaced.
        """
        spare_earlier(earlier, result.analyses, self.folder)
        table = partial(self._tables, result, case_file)
        tables = None
        try:
            tables = table()
            drawn = contained(partial(self._draw, tables.result)) if self.report else {}
            if not isinstance(drawn, Outcome):
                return self._outcome(case_file, tables, drawn)
            why = "the report could not be drawn"
        except KeyboardInterrupt:
            if not self.report:
                if _interrupted(result):
                    raise
                return self._outcome(case_file, table(), {})
            drawn = Outcome(Status.STOPPED, "stopped")
            why = "interrupted while drawing the report"
        tables = tables or table()
        outcome = replace(self, report=False)._outcome(case_file, tables, {})
        return replace(
            outcome,
            status=most_serious([outcome.status, drawn.status]),
            verdict="no report" if tables.result.complete else outcome.verdict,
            errors=(*drawn.errors, f"{why}. The tables are written without it."),
        )

    def _tables(self, result: Result, case_file: str) -> _Tables:
        """Make the files and the summary, of a shortened result if time is too short for all."""
        clock = self.clock

        def table(shown: Result) -> _Tables:
            """Make the files, the summary and any JSON of the result that is to be shown."""
            shown = with_stations(shown)
            files = result_files(shown, case_file)
            text = "" if self.quiet else self._summary(shown)
            at_once = clock.limit is not None
            details = json_results(shown, files[RECORD], at_once) if self.as_json else {}
            return _Tables(shown, files, text, details)

        def shortened(keep_portfolios: bool) -> _Tables:
            """Do the same at few budgets and, unless they are kept, with few portfolios."""
            stop = clock.stop(Work.WRITING)
            among = 1 if keep_portfolios else len(result.analyses)
            parts = (abridged(found, stop, keep_portfolios, among) for found in result.analyses)
            return table(replace(result, analyses=tuple(parts)))

        return clock.with_fallback(
            Work.WRITING,
            Cutoff.PRESENTING,
            sum(map(seconds_to_write, result.analyses)),
            whole=partial(table, result),
            few_budgets=partial(shortened, keep_portfolios=True),
            few_portfolios=partial(shortened, keep_portfolios=False),
        )

    def _summary(self, result: Result) -> str:
        """Return the text to print, leaving room on the screen for the warnings and last lines."""
        if self.details:
            return summary.details(result)
        warnings = "\n".join(folded(result.case.warnings)).splitlines()
        closing = self._whereabouts(_interrupted(result)).splitlines()
        return summary.summary(result, min(len(warnings), _LINES_FOR_WARNINGS) + 1 + len(closing))

    def _draw(self, result: Result) -> Mapping[str, Content]:
        """Return the report's files. Raises TimeLimitError, with advice, if time runs out."""
        try:
            return self.clock.within(Work.DRAWING, partial(draw_report, result), Cutoff.PRESENTING)
        except TimeLimitError as stop:
            advice = wording.advice_on_stop(stop.work, result.options)
            raise TimeLimitError(". ".join([str(stop), *advice])) from None

    def _outcome(self, case_file: str, tables: _Tables, report: Mapping[str, Content]) -> Outcome:
        """Join the tables and the report's files, with the exit status and what to print."""
        result = tables.result
        files = dict(tables.files)
        details = dict(tables.details)
        if report:
            files = with_report(result, files, report, case_file)
            details["run"] = json.loads(files[RECORD])
        whereabouts = self._whereabouts(_interrupted(result))
        if not result.complete:
            status, verdict = Status.STOPPED, "incomplete"
        elif not all(found.classes for found in result.analyses):
            status, verdict = Status.INFEASIBLE, "infeasible"
        else:
            status, verdict = Status.DONE, "done" if result.exact else "approximate"
        caveats = summary.caveats(result) if self.quiet else []
        return Outcome(
            status,
            verdict,
            portfolios=sum(found.count for found in result.analyses),
            seconds=result.seconds,
            text="" if self.quiet else f"{tables.summary}\n\n{whereabouts}",
            warnings=tuple(f"{self.path}: {caveat}" for caveat in caveats),
            details={"folder": str(self.folder), **details} if self.as_json else {},
            save=partial(write_folder, self.folder, files),
        )

    def _skip(self, case: Case, files: Mapping[str, bytes]) -> Outcome:
        """Return the outcome of a case that --resume skips, from the files of its earlier run."""
        record = json.loads(files[RECORD])
        counts = {name: int(Decimal(a["portfolios"])) for name, a in record["analyses"].items()}
        caveats = [
            f"analysis '{name}' has no feasible portfolio." for name in counts if not counts[name]
        ]
        status = Status.INFEASIBLE if caveats else Status.DONE
        if not record["exact"]:
            caveats.append(f"the results are not exact; {RECORD} says how they were found.")
        text = f"{console.with_path('Skipped, as nothing has changed:', self.path)}\n"
        stored = stored_json_results(case, self.settings.options, files) if self.as_json else {}
        return Outcome(
            status,
            "skipped" if status is Status.DONE else "infeasible",
            portfolios=sum(counts.values()),
            text="" if self.quiet else text + self._whereabouts(),
            warnings=tuple(f"{self.path}: {caveat}" for caveat in caveats),
            details={"folder": str(self.folder), **stored} if self.as_json else {},
        )

    def _whereabouts(self, interrupted: bool = False) -> str:
        """Return the closing lines, which say where the results and the report are."""
        what = "Interrupted. What was found until then is" if interrupted else "The results are"
        text = console.with_path(f"{what} in", self.folder)
        if self.report:
            text += "\n" + console.with_path("Open the report:", self.folder / REPORT)
        return text


def _interrupted(result: Result) -> bool:
    return any(found.stopped == INTERRUPTED for found in result.analyses)
