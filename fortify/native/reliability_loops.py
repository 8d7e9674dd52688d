"""The C functions and structs of exact reliability. The C files document their arguments."""
# mypy: disable-error-code="empty-body"

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fortify.native.binding import (
    ArrayOf,
    Bools,
    Doubles,
    DoublesInLanes,
    Int32s,
    Int64s,
    Struct,
    UInt32s,
    UInt64s,
    c_function,
    c_struct,
)

# ---- node_order.c

PARTIAL_SWEEP = np.dtype(
    [("work", "f8"), ("hash", "u8"), ("front", "i8"), ("parent", "i8"), ("node", "i8")]
)


@c_struct
class AdjacencyLists(Struct):
    size: int
    first: Int64s
    neighbours: Int64s


@c_struct
class BeamExtent(Struct):
    count: int
    low: int
    high: int


@c_struct
class Beam(Struct):
    width: int
    words: int
    partials: Annotated[NDArray[np.void], ArrayOf("PartialSweep", PARTIAL_SWEEP)]
    sets: UInt64s
    trail: Int32s
    live: BeamExtent


@c_function
def advance_beam(graph: AdjacencyLists, beam: Beam, start: int, stop: int) -> int:
    """Take the steps from `start` to `stop` of a beam search for a narrow order of the nodes."""


@c_function
def regroup(
    graph: AdjacencyLists, start: int, stop: int, nodes: Int64s, work: Doubles, scratch: Int64s
) -> int:
    """Reorder `nodes[start:stop]` where that saves work, and write the `work` of each step."""


# ---- connectivity.c


class FrontierStep(NamedTuple):
    """What deciding one component does to the frontier. The first five fields are sets of slots."""

    joins: int
    reaches: int
    terminals: int
    closes: int
    undecided: int
    bits: int
    vital: bool
    all_seen: bool
    last_vital: bool


FRONTIER_STEP = np.dtype([(name, np.uint64) for name in FrontierStep._fields])


@c_struct
class FrontierProgress(Struct):
    step: int = 0
    states: int
    words: int
    bits: int
    fields: int
    nodes: int
    words_needed: int = 0
    cells_needed: int = 0
    nodes_needed: int = 0
    cells_cleared: int = 0
    states_read: int = 0
    states_written: int = 0
    most_blocks: int = 0


@c_struct
class FrontierSweep(Struct):
    steps: int
    word_room: int
    cell_room: int
    node_room: int
    plan: Annotated[NDArray[np.void], ArrayOf("FrontierStep", FRONTIER_STEP)]
    progress: FrontierProgress
    even_keys: UInt64s
    odd_keys: UInt64s
    cells: UInt32s
    children: Int32s
    widths: Int64s


@c_function
def sweep_frontier(sweep: FrontierSweep) -> int:
    """Take some steps of the frontier method, and return the reason for stopping."""


# ---- decision_diagram.c


CELLS_PER_NODE = 3
"""The hash table that reduces a level has at most twice this many cells for each node."""


@c_struct
class FlatDiagram(Struct):
    layers: int
    steps: int
    ring: int
    first: Int64s
    column: Int64s
    children: Int32s
    roots: Int64s
    amounts: Doubles


@c_struct
class FlatDiagrams(Struct):
    outputs: int
    components: int
    output: list[FlatDiagram]


@c_struct
class NodeReduction(Struct):
    widths: Int64s
    children: Int32s
    cells: UInt32s
    kept: Int32s
    ends: Int64s
    level: int
    level_end: int
    done: int = 0
    count: int
    longest_arc: int = 0


@c_function
def reduce_nodes(reduction: NodeReduction) -> int:
    """Go on merging equal nodes of a diagram and skipping needless ones. Return 1 when done."""


@c_function
def evaluate_diagrams(
    diagrams: FlatDiagrams,
    portfolios: int,
    lanes: int,
    probability: Doubles,
    node_loss: Doubles,
    node_reach: Doubles | None,
    losses: Doubles,
    importances: Doubles | None,
) -> int:
    """Write each portfolio's expected losses and, if asked, its Birnbaum importances."""


@c_function
def symmetric(
    level: Int32s,
    children: Int32s,
    ends: Int64s,
    entered_from: Int32s,
    upper: int,
    lower: int,
    room: int,
    pairs: UInt64s,
) -> int:
    """Return 1 if a diagram is symmetric in two levels, 0 if not, and -1 if `room` runs out."""


@c_function
def highest_parents(size: int, level: Int32s, children: Int32s, entered_from: Int32s) -> int:
    """Write the level of each node's highest parent to `entered_from`."""


# ---- circuit.c

BORDER_SLOTS = 16
"""How many nodes the border of a piece can hold."""
CELL = np.dtype([("from", "u2", BORDER_SLOTS), ("demand", "u2"), ("waits", "u2"), ("failed", "u4")])
Terms = Annotated[NDArray[np.int32], ArrayOf("Term", (np.int32, 3))]


@c_struct
class StoreUsage(Struct):
    cells: int
    terms: int


@c_struct
class PieceStore(Struct):
    cell_room: int
    term_room: int
    cells: Annotated[NDArray[np.void], ArrayOf("Cell", CELL)]
    terms: Terms
    table: Int32s
    used: StoreUsage


@c_struct
class PieceJoin(Struct):
    first: int
    end: int
    other_first: int
    other_end: int
    shared_slots: int
    shared_events: int
    kept_slots: int
    kept_events: int
    rows_done: int = 0
    cells_added: int = 0
    terms_added: int = 0


@c_struct
class FlatCircuit(Struct):
    inputs: int
    leaves: int
    cells: int
    terms: int
    result: int
    input: Int64s
    term: Terms


@c_function
def join_pieces(store: PieceStore, join: PieceJoin) -> int:
    """Add the cells and terms of two pieces as one. Return 0, or the reason for stopping."""


@c_function
def run_circuit(
    circuit: FlatCircuit,
    rows: int,
    inputs: Doubles,
    scratch: DoublesInLanes,
    results: Doubles,
    slopes: Doubles | None,
) -> int:
    """Write the circuit's result for each row of inputs and, if asked, its partial derivatives."""


@c_function
def run_circuit_modulo(
    circuit: FlatCircuit,
    rows: int,
    inputs: UInt64s,
    scratch: UInt64s,
    results: UInt64s,
    slopes: UInt64s | None,
) -> int:
    """Do the same as `run_circuit` without rounding, modulo the prime 2**61 - 1."""


# ---- polynomial.c


@c_struct
class FlatTerms(Struct):
    terms: int
    components: int
    columns: int
    first_member: Int64s
    member: Int32s
    first_entry: Int64s
    column: Int32s
    coefficient: Doubles


@c_function
def polynomial_values(terms: FlatTerms, rows: int, probability: Doubles, values: Doubles) -> int:
    """Add the polynomial at each row of probabilities to the values."""


@c_function
def polynomial_planes(
    terms: FlatTerms,
    rows: int,
    high: Doubles,
    low: Doubles,
    lowered: Bools,
    scratch: Doubles,
    levels: Doubles,
    slopes: Doubles,
) -> int:
    """Add a plane that lies below the polynomial over each row's box to the levels and slopes."""


@c_struct
class PrefixTree(Struct):
    first_child: Int64s
    component: Int64s
    outage: Int64s
    child_of_root: Int64s


@c_function
def outages_within(
    prefix_tree: PrefixTree,
    states: int,
    first_failed: Int64s,
    failed: Int32s,
    is_failed: Bools,
    queue: Int64s,
    enough: int,
    found: Int32s,
    counts: Int64s,
) -> int:
    """List the outages that have failed in each of the first states. Return how many were done."""
