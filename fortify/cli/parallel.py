"""Spreading jobs over workers: by case or, if the cases are too few for that, by analysis."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from fortify.cli import console, jobs
from fortify.cli.jobs import Job, LoadedJob, Outcome
from fortify.cli.progress import progress_line
from fortify.model.errors import Work
from fortify.model.result import AnalysisResult, Result
from fortify.workers import ClusterError, Workers


def outcomes(batch: Sequence[Job], workers: Workers, quiet: bool) -> Iterator[Outcome]:
    """The outcome of each job, in order. After Ctrl-C they end early, in KeyboardInterrupt."""
    batch = [replace(job, first=not number) for number, job in enumerate(batch)]
    if workers.here:
        yield from workers.map(partial(_in_this_process, quiet=quiet), batch, jobs.unfinished)
        return
    if len(batch) < workers.count:
        coming = _by_analysis(batch, workers)
    else:
        steps = batch if workers.share_files else map(jobs.read, batch)
        coming = workers.map(jobs.finish, steps, jobs.unfinished)
    for number in range(len(batch)):
        with progress_line(quiet, f"solving, {number} of {len(batch)} cases done"):
            outcome = batch[0].settings.clock.within(Work.GATHERING, partial(next, coming))
        yield outcome
    yield from coming  # Nothing is left in it but a Ctrl-C.


def _in_this_process(job: Job, quiet: bool) -> Outcome:
    """In this process, warnings need not wait for the search, and progress can be shown."""
    loaded = jobs.read(job)
    if isinstance(loaded, Outcome):
        return loaded
    for warning in loaded.warnings:
        console.warn(warning)
    with progress_line(quiet) as progress:
        solved = jobs.solve(loaded, progress)
    return jobs.conclude(replace(loaded, warnings=()), solved)


def _by_analysis(batch: Sequence[Job], workers: Workers) -> Iterator[Outcome]:
    steps = [jobs.read(job) for job in batch]
    parts = [
        _parts(s, workers.count // len(batch)) if isinstance(s, LoadedJob) else [] for s in steps
    ]
    tasks = [part for of_case in parts for part in of_case]
    solved = workers.map(jobs.solve, tasks, jobs.unfinished)
    for step, of_case in zip(steps, parts, strict=True):
        if isinstance(step, Outcome):
            yield step
            continue
        pieces: list[Result | Outcome] = []
        try:
            pieces.extend(islice(solved, len(of_case)))
        except (KeyboardInterrupt, ClusterError):
            yield jobs.conclude(step, _joined(step, pieces, workers.why_ended))
            raise
        yield jobs.conclude(step, _joined(step, pieces, workers.why_ended))
    next(solved, None)  # Nothing is left in it but a Ctrl-C.


def _parts(loaded: LoadedJob, workers: int) -> list[LoadedJob]:
    """The case in parts of one analysis each; under a time limit, in parts that start at once."""
    analyses = loaded.case.analyses
    number = len(analyses) if loaded.options.time_limit is None else min(workers, len(analyses))
    cases = (replace(loaded.case, analyses=analyses[first::number]) for first in range(number))
    return [replace(loaded, case=case) for case in cases]


def _joined(loaded: LoadedJob, pieces: Sequence[Result | Outcome], why: str) -> Result | Outcome:
    """One result from its parts. An analysis that has none is incomplete, and says `why`."""
    for piece in pieces:
        if isinstance(piece, Outcome) and piece.errors:
            return piece
    results = [piece for piece in pieces if isinstance(piece, Result)]
    if not results:
        return jobs.NOT_DONE
    found = {part.name: part for result in results for part in result.analyses}
    analyses = tuple(
        found.get(analysis.name) or AnalysisResult(analysis, (), (), (), None, stopped=why)
        for analysis in loaded.case.analyses
    )
    return Result(loaded.case, loaded.options, analyses, sum(result.seconds for result in results))
