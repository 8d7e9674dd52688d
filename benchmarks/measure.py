"""Timing a process, and reading its peak memory."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

FLOOR = "import numpy, click, yaml, rich.console, rich.table, networkx, cdd"
FORTIFY = str(Path(sys.executable).with_name("fortify"))
_REPEAT_WITHIN_SECONDS = 3


class Measurement(NamedTuple):
    """`status` is None for a process that was stopped for taking too long."""

    seconds: float
    mebibytes: float
    status: int | None
    output: str


def measure_once(command: Sequence[str], patience: float) -> Measurement:
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        timer = threading.Timer(patience, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        ended = process.returncode if seconds < patience else None
        return Measurement(seconds, mebibytes, ended, output.read())


def measure(command: Sequence[str], patience: float = 600) -> Measurement:
    """One run of a slow command, or the median time of five runs of a quick one."""
    first = measure_once(command, patience)
    if first.seconds > _REPEAT_WITHIN_SECONDS:
        return first
    times = [first.seconds, *(measure_once(command, patience).seconds for _ in range(4))]
    return first._replace(seconds=statistics.median(times))


def import_floor() -> float:
    """The seconds that Python takes just to import the libraries."""
    return measure([sys.executable, "-c", FLOOR]).seconds


def run_case(case: Path, *flags: str) -> tuple[Measurement, list[dict[str, Any]]]:
    """Measure `fortify run`, and give what run.json records of each analysis."""
    with tempfile.TemporaryDirectory() as folder:
        measured = measure([FORTIFY, "run", str(case), "--out", folder, *flags])
        record = Path(folder, "run.json")
        if not record.exists():
            sys.exit(f"{case} gave no results:\n{measured.output}")
        return measured, list(json.loads(record.read_bytes())["analyses"].values())
