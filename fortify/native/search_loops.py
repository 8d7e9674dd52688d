"""The C functions and structs of the searches. The C files document their arguments."""
# mypy: disable-error-code="empty-body"

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from fortify.native.binding import (
    ArrayOf,
    Bools,
    Doubles,
    DoublesInLanes,
    Floats,
    Int32s,
    Int64s,
    Struct,
    UInt64s,
    c_function,
    c_struct,
)

# ---- layered.c


@c_struct
class FlatCuts(Struct):
    scenarios: int
    nodes: int
    steps: int
    viewpoints: int
    span: int
    criteria: int
    keys: int
    children: Int32s
    first_node: Int64s
    first_layer: Int64s
    factors: Doubles
    cut: Int32s
    first_entry: Int64s
    least: Doubles
    spread: Doubles
    middle: Doubles
    unfortified: Doubles
    probes: Doubles
    allowed: Doubles
    work: DoublesInLanes
    losses: Doubles
    effort: Int64s


@c_struct
class CandidateStates(Struct):
    below: Doubles
    gaps: Doubles
    probability: Doubles
    surcharge: Doubles
    parent: Int32s
    option: Int32s


@c_struct
class KeptCounts(Struct):
    next: int
    kept: int
    group_start: int
    cheaper_end: int


@c_struct
class KeptStates(Struct):
    candidates: int
    room: int
    usages: int
    group: Int32s
    cost: Int32s
    cheaper: Int32s
    usage: Floats
    floor: Floats
    states: Doubles
    gaps: Doubles
    kept: Int32s
    tied_with: Int32s
    blocks: Floats
    shelves: Floats
    query: Floats
    values: Doubles
    counts: KeptCounts


@c_function
def layered_values(
    cuts: FlatCuts,
    cut: int,
    candidates: CandidateStates,
    start: int,
    stop: int,
    weights: Doubles,
    state: Doubles,
    values: Doubles,
) -> int:
    """Write the weighted sum of the losses of each candidate from `start` to `stop`."""


@c_function
def layered_reach(cuts: FlatCuts, cut: int, higher: int, start: int, stop: int) -> int:
    """Bound how much some nodes of a cut can count, from the bounds at a higher cut."""


@c_function
def layered_prune(
    cuts: FlatCuts,
    cut: int,
    candidates: CandidateStates,
    kept: KeptStates,
    widest: float,
    share: float,
    rounding: float,
) -> int:
    """Keep or drop the next few candidates. Return 0 if there is no room left."""


# ---- cover.c


@c_struct
class GreedyCover(Struct):
    rows: int
    viewpoints: int
    span: int
    performance: Doubles
    cost: Int64s
    uncovered: int
    left: Int64s
    picks: int
    picked: Int64s
    loosest: Doubles


@c_function
def cover_greedily(cover: GreedyCover, tolerance: float) -> int:
    """Pick some more rows, each of which covers the cheapest row that is not yet covered."""


# ---- box.h and box.c

Curves = Annotated[NDArray[np.float64], ArrayOf("Curve", (np.float64, 3))]
Intervals = Annotated[NDArray[np.float64], ArrayOf("Interval", (np.float64, 2))]
Undos = Annotated[NDArray[np.int64], ArrayOf("Undo", (np.int64, 4))]


@c_struct
class PairedDiagram(Struct):
    scenarios: int
    layers: int
    nodes: int
    pairs: int
    roots: int
    viewpoints: int
    span: int
    criteria: int
    weight: Doubles
    children: Int32s
    first_node: Int64s
    root: Int32s
    onward: Int32s
    first_pair: Int64s
    root_pair: Int32s
    mix: Doubles
    losses: DoublesInLanes
    flow: DoublesInLanes
    marks: UInt64s
    traced: Int32s
    traced_end: Int64s
    differs: Bools
    excess: Intervals
    reach: DoublesInLanes
    points: Doubles
    corners: Doubles
    part: Doubles
    trail: Undos
    trail_length: Int64s
    effort: Int64s


@c_struct
class SampledLosses(Struct):
    count: int
    samples: int
    mixes: int
    curves: Curves
    corners: Doubles
    mix: Doubles
    key: Doubles


@c_struct
class RivalScan(Struct):
    keys: int
    loss_keys: int
    exact: int
    drops: int
    step: int
    curves: Curves
    key: Doubles
    low: Doubles
    high: Doubles
    least_for_limits: Doubles
    cost: Int64s
    family: Int64s
    safe: Bools
    alive: Bools
    cursor: Int64s
    stop: Int64s
    rival: Int64s
    verdict: Int64s


@c_struct
class ClaimBatch(Struct):
    count: int
    maximises: int
    curves: Curves
    pairs: Int64s
    low: Doubles
    high: Doubles
    reached: Doubles
    progress: Int64s


@c_function
def box_explore(diagram: PairedDiagram, batch: ClaimBatch, within: float) -> int:
    """Search the box for the greatest excess of loss in each pair. Return 0 if not yet done."""


@c_function
def box_keys(b: PairedDiagram, keys: SampledLosses, start: int) -> int:
    """Write the keys of the portfolios from `start` on. Return the one at which to go on."""


@c_function
def box_scan(
    diagram: PairedDiagram,
    scan: RivalScan,
    rows: Int64s,
    count: int,
    slack: float,
    within: float,
    clearly: float,
) -> int:
    """Look for a rival that dominates each of the `rows`. Return how many rows are done."""
