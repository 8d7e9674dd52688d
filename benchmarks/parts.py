"""The parts of the benchmark. Each yields the rows of one table, heading first.

A part's docstring is printed above its table.
"""

import math
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import get_args

import yaml

from benchmarks.generated import (
    SIILINJARVI,
    city,
    edge_grid,
    fault_tree,
    grid,
    junction,
    line,
    power,
    priced_town,
    ranged,
    roads,
    shared_backups,
    town,
    written,
)
from benchmarks.hazards import hazards
from benchmarks.measure import (
    FAILED,
    FORTIFY,
    Bench,
    Cap,
    Measurement,
    Solved,
    flags_of,
    goal_of,
    verdict,
)
from benchmarks.peers import PEERS
from benchmarks.power_flow import power_flow
from benchmarks.water import water
from fortify.model.options import Bound

Rows = Iterator[Sequence[str]]
SWITCHES = (100, 150, 250)
POWER_LINES = (40, 80, 120)
SIDES = (8, 10)
BATCHES = (20, 200)
_FIGURES = "seconds", "floors", "MiB", "search", "evaluated", "efficient"
_EDGE_GRIDS = ((12, "all"), (13, "all"), (8, "corners"), (10, "corners"))
"""The side of each grid of failing edges, and the nodes to be connected."""
_SHARE_OF_GRAPHILLION = 0.5
"""The goal for those grids, as a multiple of Graphillion's time."""
_PEER_CAP = Cap(seconds=60, gibibytes=4)
_MOST_MEMORY_GROWTH = 1.15
"""The factor by which a batch of ten times the cases may take more memory."""
_SMALL_TOWN, _LARGE_TOWN = 4000, 40_000
_LARGE_SECONDS = 300
"""A time limit that is long enough not to cut an estimate short."""
_MOST_GROWTH = 15
"""The factor by which the large town may take more time and memory than the small one."""
_MEBIBYTES_FOR_AN_ESTIMATE = 1024
_LEAST_SPEEDUP = 1.7
"""The goal for two processes against one."""


def generated(bench: Bench) -> Rows:
    """Cases that any clone has: Siilinjärvi, which is shipped, and generated ones."""
    folder = bench.folder
    cases = [SIILINJARVI]
    for kind in ("equal", "rivals", "ranked"):
        cases += [junction(folder, kind, switches) for switches in SWITCHES]
    cases += [power(folder, lines) for lines in POWER_LINES]
    cases += [junction(folder, "unweighted", 150), grid(folder, 2, 200, 10)]
    cases += [town(folder, 120, 10), town(folder, 1200, 20), roads(folder)]
    cases += [fault_tree(folder, 100), fault_tree(folder, 400), shared_backups(folder, 25)]
    both = yaml.safe_load(SIILINJARVI.read_bytes())["analyses"]
    both = {name: both[name] for name in ("no-preferences", "traffic")}
    cases.append(ranged(folder, SIILINJARVI, analyses=both))
    cases.append(ranged(folder, junction(folder, "equal", 100)))
    yield from _judged(bench, cases, "case")


def given(bench: Bench) -> Rows:
    """Cases that are not in the repository."""
    beside_peer = {f"grid{n}x{n}-edges-{way}" for n, way in _EDGE_GRIDS}
    cases = [case for case in bench.given if case.stem not in beside_peer]
    cases = [case if case.suffix == ".yaml" else _imported(bench, case) for case in cases]
    for oulu in [case for case in cases if case.stem == "oulu"]:
        unweighted = yaml.safe_load(oulu.read_bytes()) | {"analyses": {"any": {"budget": 8}}}
        cases.append(written(bench.folder / "unweighted-oulu.yaml", unweighted))
    cases += [ranged(bench.folder, case) for case in cases if case.stem in ("kemi", "joensuu")]
    if cases:
        yield from _judged(bench, cases, "case, not in the repository")


def large(bench: Bench) -> Rows:
    """Generated networks with thousands of actions, which are searched on an estimate."""
    folder = bench.folder
    priced = priced_town(folder, _SMALL_TOWN, share=0.05)
    runs: list[tuple[Path, list[str], float | None]] = [
        (town(folder, _SMALL_TOWN, 20), [], 10),
        (priced, ["--tolerance=1%"], 20),
        (priced, [], 20),
        (city(folder, side=16, pairs=300, budget=10), [], 30),
        (town(folder, _LARGE_TOWN, 20), [], None),
    ]
    yield "case", "seconds", "MiB", "gap", "goal"
    measured = []
    for case, flags, seconds in runs:
        run, analyses, _ = bench.solve(case, "--method=outages", *flags, seconds=_LARGE_SECONDS)
        measured.append(run)
        if seconds is None:
            growth = max(run.seconds / measured[0].seconds, run.mebibytes / measured[0].mebibytes)
            goal = f"{growth:.1f} times the first, at most {_MOST_GROWTH}"
            met = growth <= _MOST_GROWTH
        else:
            goal = f"{seconds:g} s, {_MEBIBYTES_FOR_AN_ESTIMATE} MiB"
            met = run.seconds <= seconds and run.mebibytes <= _MEBIBYTES_FOR_AN_ESTIMATE
        gap = analyses[0]["gap"] if analyses else None
        yield (
            " ".join([case.stem, *flags]),
            f"{run.seconds:.2f}",
            f"{run.mebibytes:.0f}",
            "" if gap is None else f"{gap:.2%}",
            verdict(run.failure or goal, met and not run.failure),
        )


def edges(bench: Bench) -> Rows:
    """Square grids of failing edges, beside Graphillion's `GraphSet.reliability`."""
    yield "grid", "program", "seconds", "MiB", "reliability", "goal"
    share = _SHARE_OF_GRAPHILLION
    for side, joined in _EDGE_GRIDS:
        case, peer = edge_grid(bench.folder, side, joined), _peer(bench, joined, side)
        cases = {f"{case.stem}, generated": case}
        for twin in (one for one in bench.given if one.stem == case.stem):
            cases[f"{case.stem}, not in the repository"] = twin
        yield f"{case.stem}, generated", "graphillion", *_answered(peer), ""
        for name, path in cases.items():
            ours = _reliability(bench.solve(path))
            # A peer that was stopped would have taken longer still.
            met = ours.seconds <= share * peer.seconds
            goal = verdict(f"{ours.seconds / peer.seconds:.2f} of its time, at most {share}", met)
            if peer.status:
                goal = verdict("a time to compare with", False)
            if ours.failure:
                goal = verdict(ours.failure, False)
            yield name, "fortify", *_answered(ours), _disagreement(ours, peer) or goal


def peers(bench: Bench) -> Rows:
    """Generated square grids of failing nodes, corner to corner, beside other libraries."""
    yield "grid", "program", "seconds", "MiB", "reliability", "note"
    for side in SIDES:
        name, ours = f"{side}x{side}", _reliability(bench.solve(grid(bench.folder, side, side)))
        yield name, "fortify", *_answered(ours), ours.failure
        for library in PEERS:
            if find_spec(library):
                peer = _peer(bench, library, side)
                yield name, library, *_answered(peer), _disagreement(ours, peer)
            else:
                yield name, library, "", "", "", "not installed"


def growth(bench: Bench) -> Rows:
    """Generated cases at a usual size and at ten times that."""
    yield "case", *_FIGURES, "note"
    folder = bench.folder
    runs: list[tuple[Path, tuple[str, ...]]]
    runs = [(grid(folder, 1, size + 2, size), ()) for size in (30, 300)]
    runs += [(line(folder, stations, 20), ()) for stations in (10, 100)]
    runs += [(grid(folder, 4, columns, 10), ()) for columns in (6, 60)]
    # The long ladder's exact run has a goal, and so is among the generated cases.
    runs += [(grid(folder, 2, 20, 10), ())]
    runs += [(grid(folder, 2, size, 10), ("--tolerance=1%",)) for size in (20, 200)]
    floor = bench.floor()
    for case, flags in runs:
        solved = bench.solve(case, *flags)
        yield " ".join([case.stem, *flags]), *_figures(solved, floor), solved.measured.failure


def bounds(bench: Bench) -> Rows:
    """Each bound and plain enumeration, on Siilinjärvi without preferences."""
    yield "bound", *_FIGURES, "note"
    floor, analysis = bench.floor(), "no-preferences"
    for bound in get_args(Bound):
        solved = bench.solve(SIILINJARVI, "--analysis", analysis, "--bound", bound)
        yield bound, *_figures(solved, floor), solved.measured.failure
    program = [sys.executable, "-m", "benchmarks.enumeration", str(SIILINJARVI), analysis, "20"]
    run = bench.measure(program)
    counts = ["", ""] if run.failure else [_count(int(count)) for count in run.output.split()]
    yield "enumeration", *_cost(run, floor), "", *counts, run.failure


def batches(bench: Bench) -> Rows:
    """Many copies of Siilinjärvi in one call. Memory is that of the largest process."""
    yield "batch", "seconds", "MiB", "goal"
    few, many = BATCHES
    runs = {}
    for jobs, count in product((1, 2), BATCHES):
        cases = bench.folder / f"batch-{count}-{jobs}"
        cases.mkdir()
        for number in range(count):
            shutil.copy(SIILINJARVI, cases / f"station-{number}.yaml")
        command = [FORTIFY, "run", str(cases), "--out", f"{cases}-results", f"--jobs={jobs}"]
        run = runs[count, jobs] = bench.measure(command)
        notes = [verdict(run.failure, False)] if run.failure else []
        if count == many:
            steady = run.mebibytes <= _MOST_MEMORY_GROWTH * runs[few, jobs].mebibytes
            notes.append(verdict("steady memory", steady))
        if (count, jobs) == (many, 2):
            gain = runs[many, 1].seconds / run.seconds
            goal = f"{gain:.2f} times faster, at least {_LEAST_SPEEDUP}"
            notes.append(verdict(goal, gain >= _LEAST_SPEEDUP))
        name = f"{count} cases, --jobs {jobs}"
        yield name, f"{run.seconds:.2f}", f"{run.mebibytes:.0f}", "; ".join(notes)


PARTS = {
    part.__name__: part
    for part in (
        generated,
        given,
        large,
        edges,
        peers,
        growth,
        bounds,
        batches,
        water,
        power_flow,
        hazards,
    )
}


def _judged(bench: Bench, cases: Iterable[Path], heading: str) -> Rows:
    """Solve each case, and yield a table of its figures beside its goal."""
    yield heading, *_FIGURES, "goal"
    for case in cases:
        floor, solved = bench.floor(), bench.solve(case, *flags_of(case))
        notes = goal_of(case).judge(solved.measured, floor), solved.measured.failure
        yield case.stem, *_figures(solved, floor), "; ".join(filter(None, notes))


def _imported(bench: Bench, file: Path) -> Path:
    """Import a network as a case, with an action of cost 1 that halves each link's probability."""
    case, roads = bench.folder / f"{file.stem}.yaml", file.suffix == ".tntp"
    flags = ["--fail=10", "--pairs=20"] if roads else ["--failure-probability=0.01"]
    is_pandapower = file.suffix == ".json" and b"pandapowerNet" in file.read_bytes()
    if file.suffix in (".inp", ".m") or is_pandapower:  # Other parts measure their physics.
        flags.append("--limited-by=routes")
    command = [FORTIFY, "import", str(file), f"--out={case}", *flags]
    subprocess.run(command, check=True, capture_output=True)
    actions = [{"each": "edges", "cost": 1, "factor": 0.5}]
    budget = 20 if file.stem == "ky4" else 10
    return written(case, yaml.safe_load(case.read_bytes()) | {"actions": actions, "budget": budget})


def _figures(solved: Solved, floor: float) -> list[str]:
    """Return the cells under `_FIGURES`. The counts are summed over the analyses."""
    measured, analyses, _ = solved
    searches = ", ".join(sorted({one["bound"] for one in analyses if one["complete"]}))
    counts = (sum(int(one[key]) for one in analyses) for key in ("evaluated", "portfolios"))
    return [*_cost(measured, floor), searches, *(_count(n) if analyses else "" for n in counts)]


def _cost(run: Measurement, floor: float) -> list[str]:
    """Return the cells for seconds, import floors and memory."""
    return [f"{run.seconds:.2f}", f"{run.seconds / floor:.1f}", f"{run.mebibytes:.0f}"]


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**8 else f"{count:.1e}"


def _peer(bench: Bench, way: str, side: int) -> Measurement:
    """Measure another library. The output kept is its last line: the answer, or an error."""
    run = bench.measure([sys.executable, "-m", "benchmarks.peers", way, str(side)], _PEER_CAP)
    return run._replace(output=run.output.strip().rpartition("\n")[2])


def _reliability(solved: Solved) -> Measurement:
    """Return fortify's measurement, with the unfortified reliability as its output."""
    found = (cell for column, cell in solved.first.items() if column.startswith("reliability:"))
    return solved.measured._replace(output=next(found, solved.measured.output))


def _answered(run: Measurement) -> list[str]:
    """Return the cells for seconds, memory and the reliability or why there is none."""
    return [
        f"{run.seconds:.2f}",
        f"{run.mebibytes:.0f}",
        run.failure or f"{float(run.output):.12g}",
    ]


def _disagreement(ours: Measurement, peer: Measurement) -> str:
    """Return a note if both programs answered and their answers differ, or else nothing."""
    if ours.failure or peer.failure or math.isclose(float(ours.output), float(peer.output)):
        return ""
    return f"{FAILED}: the answers differ"
