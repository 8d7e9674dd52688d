"""The parts of the benchmark. Each yields the rows of one table, heading first."""

import csv
import shutil
import sys
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple, get_args

from benchmarks.generated import SIILINJARVI, grid, line
from benchmarks.measure import FORTIFY, Measurement, import_floor, measure, run_case
from benchmarks.peers import PEERS
from fortify.model.options import Bound

Rows = Iterator[Sequence[str]]
MISSED = "MISSED"
_PATIENCE = 60


class Goal(NamedTuple):
    """An exact answer within so many import floors or seconds, and so much memory."""

    mebibytes: int
    floors: float = 0
    seconds: float = 0

    def verdict(self, measured: Measurement, floor: float) -> str:
        met = measured.seconds <= (self.seconds or self.floors * floor)
        met &= measured.mebibytes <= self.mebibytes and measured.status == 0
        time = f"{self.seconds:g} s" if self.seconds else f"{self.floors:g} floors"
        return f"{time}, {self.mebibytes} MiB: {'met' if met else MISSED}"


_ANY_STATION = Goal(1024, floors=30)
_GOALS = {
    "siilinjarvi": Goal(150, floors=2),
    "north-savo": Goal(1024, floors=3.5),
    **dict.fromkeys(["lahti", "tampere", "kouvola"], Goal(4096, seconds=60)),
    "finland": Goal(8192, seconds=300),
}


def goals(cases: Sequence[Path]) -> Rows:
    """Siilinjärvi and the given cases, each against an import floor measured just before it."""
    yield "case", "seconds", "floors", "MiB", "evaluated", "efficient", "goal"
    for case in (SIILINJARVI, *cases):
        floor = import_floor()
        measured, cells = _solved(case, floor, "--time-limit", "300")
        yield case.stem, *cells, _GOALS.get(case.stem, _ANY_STATION).verdict(measured, floor)


def growth(folder: Path) -> Rows:
    """Generated cases at a usual size and at ten times that."""
    yield "case", "seconds", "floors", "MiB", "evaluated", "efficient", ""
    floor, loosely = import_floor(), ("--tolerance", "0.01")
    runs: list[tuple[Path, tuple[str, ...]]]
    runs = [(grid(folder, 1, size + 2, size), ()) for size in (30, 300)]
    runs += [(line(folder, stations, 20), ()) for stations in (10, 100)]
    runs += [(grid(folder, 4, columns, 10), ()) for columns in (6, 60)]
    runs += [(grid(folder, 2, size, 10), flags) for flags in ((), loosely) for size in (20, 200)]
    for case, flags in runs:
        measured, cells = _solved(case, floor, "--time-limit", str(_PATIENCE), *flags)
        yield case.stem, *cells, "stopped" if measured.status else " ".join(flags)


def bounds() -> Rows:
    """The three bounds and plain enumeration, on Siilinjärvi without preferences."""
    yield "search", "seconds", "floors", "MiB", "evaluated", "efficient"
    floor, analysis = import_floor(), "no-preferences"
    for bound in get_args(Bound):
        yield bound, *_solved(SIILINJARVI, floor, "--analysis", analysis, "--bound", bound)[1]
    program = [sys.executable, "-m", "benchmarks.enumeration", str(SIILINJARVI), analysis, "20"]
    measured = measure(program)
    yield "enumeration", *_cells(measured, floor, *map(int, measured.output.split()))


def peers(folder: Path) -> Rows:
    """The reliability of square grids, beside other libraries."""
    yield "grid, program", "seconds", "MiB", "reliability"
    for side in (8, 10):
        out = folder / f"grid-{side}"
        ours = measure([FORTIFY, "run", str(grid(folder, side, side)), "--out", str(out)])
        with (out / "portfolios.csv").open(encoding="utf-8") as file:
            runs = {
                "fortify": ours._replace(output=next(csv.DictReader(file))["reliability:across"])
            }
        for peer in filter(find_spec, PEERS):
            runs[peer] = measure(
                [sys.executable, "-m", "benchmarks.peers", peer, str(side)], _PATIENCE
            )
        for name, run in runs.items():
            answer = (
                "unfinished" if run.status is None else run.output.strip().splitlines()[-1][:50]
            )
            yield f"{side}x{side}, {name}", f"{run.seconds:.2f}", f"{run.mebibytes:.0f}", answer


def batches(folder: Path) -> Rows:
    """Many copies of Siilinjärvi in one call. Memory is that of the largest process."""
    yield "batch", "seconds", "MiB", "goal"
    runs = {}
    for count, jobs in ((20, 1), (200, 1), (20, 2), (200, 2)):
        cases = folder / f"batch-{count}-{jobs}"
        cases.mkdir()
        for number in range(count):
            shutil.copy(SIILINJARVI, cases / f"station-{number}.yaml")
        out = f"{cases}-results"
        run = runs[count, jobs] = measure(
            [FORTIFY, "run", str(cases), "--out", out, f"--jobs={jobs}"]
        )
        notes = [] if run.status == 0 else [f"exit status {run.status}: {MISSED}"]
        if count == 200:
            steady = run.mebibytes <= 1.15 * runs[20, jobs].mebibytes
            notes.append(f"steady memory: {'met' if steady else MISSED}")
        if (count, jobs) == (200, 2):
            gain = runs[200, 1].seconds / run.seconds
            notes.append(f"{gain:.2f} times faster, 1.7: {'met' if gain >= 1.7 else MISSED}")
        name = f"{count} cases, --jobs {jobs}"
        yield name, f"{run.seconds:.2f}", f"{run.mebibytes:.0f}", "; ".join(notes)


def _solved(case: Path, floor: float, *flags: str) -> tuple[Measurement, list[str]]:
    measured, analyses = run_case(case, *flags)
    counts = (sum(int(one[key]) for one in analyses) for key in ("evaluated", "portfolios"))
    return measured, _cells(measured, floor, *counts)


def _cells(measured: Measurement, floor: float, *counts: int) -> list[str]:
    times = f"{measured.seconds:.2f}", f"{measured.seconds / floor:.1f}"
    sizes = (f"{count:,}" if count < 10**8 else f"{count:.1e}" for count in counts)
    return [*times, f"{measured.mebibytes:.0f}", *sizes]
