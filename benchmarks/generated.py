"""Cases of any size. In each, a node fails with probability 0.01 and an action halves that."""

from itertools import pairwise
from pathlib import Path

import yaml

from benchmarks.grids import grid_edges

SIILINJARVI = Path(__file__).parents[1] / "cases" / "siilinjarvi.yaml"


def grid(folder: Path, rows: int, columns: int, budget: int | None = None) -> Path:
    """Corner to corner. Two rows make a ladder. Without a budget there are no actions."""
    count = rows * columns
    edges = list(map(list, grid_edges(rows, columns)))
    case: dict[str, object] = {
        "network": {"terminals": [0, count - 1], "failure_probability": 0.01, "edges": edges},
        "objectives": {"across": {"connect": [0, count - 1]}},
    }
    if budget is not None:
        case |= {"actions": [{"each": "nodes", "cost": 1, "factor": 0.5}], "budget": budget}
    shape = {1: "chain", 2: "ladder"}.get(rows, "grid")
    return _written(folder / f"{shape}-{rows}x{columns}-budget-{budget or 0}.yaml", case)


def line(folder: Path, stations: int, budget: int) -> Path:
    """Copies of Siilinjärvi joined from B to C, with trains from the first to every later one."""
    names = [f"S{number}" for number in range(1, stations + 1)]
    ends = names[:: max(1, stations // 10)]
    case = {
        "stations": dict.fromkeys(names, str(SIILINJARVI)),
        "joins": [[f"{one}.B", f"{other}.C"] for one, other in pairwise(names)],
        "objectives": {end: {"connect": ["S1.C", f"{end}.B"]} for end in ends},
        "weights": dict.fromkeys(ends, 1),
        "budget": budget,
    }
    return _written(folder / f"line-{stations}-budget-{budget}.yaml", case)


def _written(path: Path, case: object) -> Path:
    path.write_text(yaml.safe_dump(case), encoding="utf-8")
    return path
