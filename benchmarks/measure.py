"""Measuring the time and peak memory of a process, and judging them by each case's goal."""

import csv
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import yaml

FLOOR = "import numpy, click, yaml, rich.console, rich.table, networkx, cdd"
FORTIFY = str(Path(sys.executable).with_name("fortify"))
MISSED = "MISSED"
"""Marks a goal that is not met. That does not fail the benchmark."""
FAILED = "FAILED"
"""Marks an error or a wrong answer, which does."""

_REPEAT_FOR_SECONDS = 2
"""A command is not run again once its runs have taken this long."""
_SEARCH_SECONDS = 60
"""The --time-limit of every run."""
_FLOOR_RUNS = 5
"""The import floor is the median of this many of its latest runs."""
_SUMS = 20
"""The number of --budgets that a priced case is advised on."""
_STOPPED = 3
"""The exit status of fortify at a limit of time or memory."""


class Cap(NamedTuple):
    """The seconds after which a process is killed, and the most memory that it is given."""

    seconds: float
    gibibytes: int


_USUAL_CAP = Cap(seconds=_SEARCH_SECONDS + 30, gibibytes=10)


class Measurement(NamedTuple):
    """One run of a process. `status` is None if it was killed for taking too long."""

    seconds: float
    mebibytes: float
    status: int | None
    output: str

    @property
    def failure(self) -> str:
        """Why there is no full answer, or "" if there is one."""
        if self.status in (None, _STOPPED):
            return "stopped"
        last = self.output.strip().rpartition("\n")[2][:60]
        return f"{FAILED} with exit status {self.status}: {last}" if self.status else ""


def measure_once(command: Sequence[str], cap: Cap) -> Measurement:
    """Run a command to its end or to the cap, and measure it."""

    def limit_memory() -> None:
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or soft > cap.gibibytes << 30:
            resource.setrlimit(resource.RLIMIT_DATA, (cap.gibibytes << 30, hard))

    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command,
            stdout=output,
            stderr=subprocess.STDOUT,
            preexec_fn=limit_memory if sys.platform == "linux" else None,
        )
        timer = threading.Timer(cap.seconds, process.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        ended = process.returncode if seconds < cap.seconds else None
        return Measurement(seconds, mebibytes, ended, output.read())


class Solved(NamedTuple):
    """A run of fortify, with what run.json records of each analysis and the first portfolio."""

    measured: Measurement
    analyses: list[dict[str, Any]]
    first: dict[str, str]


@dataclass
class Bench:
    """A folder to work in, the cases that were given, and how often a command may run."""

    folder: Path
    given: Sequence[Path]
    runs: int
    _floors: list[float] = field(default_factory=list)

    def measure(self, command: Sequence[str], cap: Cap = _USUAL_CAP) -> Measurement:
        """Run a command a few times. Return the median time, or the first run that fails."""
        runs = [measure_once(command, cap)]
        while runs[-1].status == 0:
            times = [run.seconds for run in runs]
            if len(runs) == self.runs or sum(times) > _REPEAT_FOR_SECONDS:
                return runs[0]._replace(seconds=statistics.median(times))
            runs.append(measure_once(command, cap))
        return runs[-1]

    def floor(self) -> float:
        """Return the import floor: the seconds that it takes just to import the libraries."""
        for _ in range(1 if self._floors else _FLOOR_RUNS):
            run = measure_once([sys.executable, "-c", FLOOR], _USUAL_CAP)
            if run.failure:
                sys.exit(f"The import floor cannot be measured: {run.failure}")
            self._floors.append(run.seconds)
        return statistics.median(self._floors[-_FLOOR_RUNS:])

    def solve(self, case: Path, *flags: str, seconds: int = _SEARCH_SECONDS) -> Solved:
        """Measure `fortify run` on a case, with a time limit, and read what it wrote."""
        with tempfile.TemporaryDirectory() as out:
            command = [FORTIFY, "run", str(case), "--out", out, f"--time-limit={seconds}", *flags]
            measured = self.measure(command, _USUAL_CAP._replace(seconds=seconds + 30))
            record = Path(out, "run.json")
            if not record.exists():
                return Solved(measured, [], {})
            analyses = list(json.loads(record.read_bytes())["analyses"].values())
            with Path(out, "portfolios.csv").open(encoding="utf-8") as file:
                return Solved(measured, analyses, next(csv.DictReader(file), {}))


def verdict(goal: str, met: bool) -> str:
    """Return a goal with whether it is met, for the last column of a table."""
    return f"{goal}: {'met' if met else MISSED}"


class Goal(NamedTuple):
    """The most time, in import floors or in seconds, and the most memory that a case may take."""

    mebibytes: int
    floors: float = 0
    seconds: float = 0
    tolerance: str = ""

    def judge(self, measured: Measurement, floor: float) -> str:
        """Describe the goal, and say whether the measured run meets it."""
        in_time = measured.seconds <= (self.seconds or self.floors * floor)
        met = in_time and measured.mebibytes <= self.mebibytes and measured.status == 0
        time = f"{self.seconds:g} s" if self.seconds else f"{self.floors:g} floors"
        answer = f"within {self.tolerance}" if self.tolerance else "exact"
        return verdict(f"{answer} in {time}, {self.mebibytes} MiB", met)


_STATION = Goal(1024, floors=30)
_REALISTIC = Goal(2048, floors=30)
_LARGEST = Goal(2048, seconds=10, tolerance="1%")
_GOALS = {
    "siilinjarvi": Goal(150, floors=1.3),
    "north-savo": Goal(1024, floors=3.5),
    "ranges-siilinjarvi": Goal(1024, floors=10),
    "ranges-equal-100": Goal(1024, seconds=60),
    **dict.fromkeys(["ranges-kemi", "ranges-joensuu"], Goal(8192, seconds=60)),
    **dict.fromkeys(["town-120", "town-1200"], Goal(4096, seconds=60)),
    **dict.fromkeys(["Net3", "pglib_opf_case118_ieee", "mv_oberrhein"], Goal(4096, seconds=60)),
    **dict.fromkeys(["fault-tree-100", "fault-tree-400"], Goal(1024, seconds=3)),
    "shared-backups-25": Goal(1024, floors=2),
    "ky4": Goal(4096, floors=30),
    "finland": Goal(8192, seconds=15),
    **dict.fromkeys(["lahti", "tampere", "kouvola", "equal-250"], Goal(4096, seconds=60)),
    **dict.fromkeys(
        ["ladder-2x200-budget-10", "unweighted-150", "unweighted-oulu"], Goal(8192, seconds=60)
    ),
    **dict.fromkeys(
        ["rivals-150", "rivals-250", "rivals-kouvola", "rivals-oulu", "rivals-tampere"], _LARGEST
    ),
    **dict.fromkeys(["ranked-250", "ranked-kouvola", "ranked-tampere", "priced-kouvola"], _LARGEST),
    **dict.fromkeys(["power-aragon", "power-galicia", "power-madrid", "power-scotland"], _LARGEST),
}
_PRICED = ("rivals-", "ranked-", "priced-")


def goal_of(case: Path) -> Goal:
    """Return the goal of a case by its file's name, or else the usual goal of its kind."""
    usual = _REALISTIC if case.stem.startswith((*_PRICED, "power-")) else _STATION
    return _GOALS.get(case.stem, usual)


def flags_of(case: Path) -> list[str]:
    """Return the flags for the goal's tolerance and, for a priced case, evenly spaced budgets."""
    tolerance = goal_of(case).tolerance
    flags = [f"--tolerance={tolerance}"] if tolerance else []
    if case.stem.startswith(_PRICED) and (
        budget := yaml.safe_load(case.read_bytes()).get("budget")
    ):
        sums = (f"{budget * step / _SUMS:.12g}" for step in range(1, _SUMS + 1))
        flags.append(f"--budgets={','.join(sums)}")
    return flags
