"""What a solver for one kind of service must do, and the sparse arrays that such solvers share.

A `PartSolver` knows nothing of dependencies. It is told which parts are down and which modes are
in effect, and it answers with losses and with flows by part. In this folder a *part* is anything
that a state can switch: a node, an edge, equipment, a mode, or a dependency's own event.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fortify.model.arrays import FloatArray, IntArray
from fortify.model.network import Network
from fortify.native.state_loops import IndexLists, SparseRows, StateQueue
from fortify.reliability.states.interface import SolvedStates, Sparse

ROUNDING = 1e-13
"""The noise of a loss that is a sum of many floats, each of them right to its last digits."""
_STEPS_PER_MICROSECOND = 100
"""About how many counted steps, such as looking at an arc, the C code takes in that time."""
_STEPS_PER_CALL = 100_000 * _STEPS_PER_MICROSECOND
"""A C call returns after a tenth of a second's work, so that Python can see an interrupt."""
_FIRST_CAPACITY = 1 << 16
"""The entries for which an answer has room at first."""

_ObjectiveT = TypeVar("_ObjectiveT", covariant=True)


@dataclass(frozen=True)
class PartIndex:
    """The parts of a network that can be down, numbered in order of id.

    Dependencies may keep some parts down in every state, which are `always_down`. The parts in
    `ruined` are down when every component has failed, which sets the scale of some losses.
    """

    network: Network
    always_down: frozenset[str] = frozenset()
    ruined: frozenset[str] = frozenset()

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted({*self.network.components, *self.network.dependencies_of}))

    @cached_property
    def number(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def flags(self, rows: Iterable[Iterable[str]]) -> Sparse:
        """Return (rows, parts) flags for lists of names, less those that are never down."""
        number = self.number
        first, columns = [0], []
        for names in rows:
            columns += [number[name] for name in names if name in number]
            first.append(len(columns))
        shape = len(first) - 1, len(number)
        return as_flags(csr_array((np.ones(len(columns)), columns, first), shape=shape))

    def named(self, numbers: Iterable[int]) -> frozenset[str]:
        return frozenset(self.names[number] for number in numbers)


class LossColumn(NamedTuple, Generic[_ObjectiveT]):
    """An objective, its column of the losses, and the flow that is at stake in a loss of 1.

    The columns of its customers, if it has any, begin at `first_customer`.
    """

    objective: _ObjectiveT
    column: int
    weight: float
    first_customer: int


class PartSolver(Protocol):
    """Solves some of the objectives. It leaves the columns of the others at 0.

    Its flows must be a witness: no loss changes when parts go down that carry no flow.
    """

    @property
    def looks_at(self) -> Collection[str]:
        """The parts on which its losses may depend."""

    @property
    def intact(self) -> FloatArray:
        """Each column's loss when only the parts that are always down are down."""

    @property
    def intact_flows(self) -> FloatArray | None:
        """The flow through each part in that state, or None if the solver has no flows."""

    @property
    def noise(self) -> float:
        """The size below which a difference between losses is only rounding."""

    @property
    def fingerprint(self) -> str | None:
        """`CHEAP`, or None if the answers cannot be keyed, or else a digest from `fingerprint_of`.

        The network, the objectives and their weights are covered already. A costly solver adds all
        else that it reads: the bytes of a model file, its engine's version, any repair times or
        positions, and the parts that can fail if a state's answer depends on which those are. Its
        answers must have `efforts`.
        """

    def solve(self, down: Sparse, with_flows: bool) -> SolvedStates:
        """Solve each row of (states, parts) flags. The flows are by part too."""


def sparse(
    rows: ArrayLike, columns: ArrayLike, values: ArrayLike, shape: tuple[int, int]
) -> Sparse:
    """Return the matrix with these entries. Those in the same place are added."""
    where = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
    data = np.broadcast_to(np.asarray(values, np.float64), where[0].shape)
    matrix: Sparse = csr_array((data, where), shape=shape)
    matrix.eliminate_zeros()
    return matrix


class RowEntries(NamedTuple):
    """The entries in one row of a sparse matrix."""

    columns: IntArray
    values: FloatArray


def from_rows(rows: Sequence[RowEntries], width: int) -> Sparse:
    """Return the matrix that has these rows, of which there may be none."""
    first = np.cumsum([0, *(len(row.columns) for row in rows)])
    columns = np.concatenate([np.empty(0, np.int64), *(row.columns for row in rows)])
    values = np.concatenate([np.empty(0), *(row.values for row in rows)])
    return csr_array((values, columns, first), shape=(len(rows), width))


def no_entries(rows: int, columns: int) -> Sparse:
    return csr_array((rows, columns), dtype=np.float64)


def as_flags(matrix: Sparse) -> Sparse:
    """Return a matrix with 1 wherever this one is not 0, and its columns in order."""
    flags = matrix.astype(np.float64, copy=True)
    flags.sum_duplicates()
    flags.eliminate_zeros()
    flags.data[:] = 1
    return flags


def diagonal(values: ArrayLike) -> Sparse:
    """Return the matrix that scales rows from the left, and columns from the right."""
    size = np.size(values)
    return sparse(np.arange(size), np.arange(size), values, (size, size))


def renumbered(matrix: Sparse, new_column: IntArray, columns: int) -> Sparse:
    """Move each column to a new one, in the same order, or drop it where that is -1."""
    if len(new_column) == columns and (new_column >= 0).all():
        return matrix
    moved = new_column[matrix.indices]
    kept = moved >= 0
    first = np.concatenate([[0], np.cumsum(kept)])[matrix.indptr]
    return csr_array((matrix.data[kept], moved[kept], first), shape=(matrix.shape[0], columns))


def entry_rows(matrix: Sparse) -> IntArray:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def index_lists(matrix: Sparse) -> IndexLists:
    """For the C code, the columns in which each row has an entry."""
    first = np.ascontiguousarray(matrix.indptr, np.int32)
    items = np.ascontiguousarray(matrix.indices, np.int32)
    return IndexLists(count=matrix.shape[0], first=first, items=items)


def grouped(keys: Sequence[int] | IntArray, count: int) -> IndexLists:
    """For the C code, the positions at which each of `count` keys occurs."""
    return index_lists(sparse(keys, np.arange(len(keys)), 1, (count, len(keys))))


def solve_in_c(
    solve_some: Callable[[StateQueue], object],
    down: Sparse,
    with_flows: bool,
    loss_columns: int,
    flow_columns: int,
) -> SolvedStates:
    """Call a C solver until it has solved all the states, with more room whenever it needs it."""
    states = down.shape[0]
    queue = StateQueue(
        down=index_lists(down),
        with_flows=int(with_flows),
        next=0,
        steps=0,
        most_steps=0,
        losses=_empty_rows(states),
        flows=_empty_rows(states),
    )
    while queue.next < states:
        queue.most_steps = queue.steps + _STEPS_PER_CALL
        solve_some(queue)
        _make_room(queue.losses, queue.next)
        _make_room(queue.flows, queue.next)
    return SolvedStates(
        _as_matrix(queue.losses, loss_columns),
        _as_matrix(queue.flows, flow_columns),
        queue.steps / _STEPS_PER_MICROSECOND,
    )


def _empty_rows(states: int) -> SparseRows:
    """Return arrays in which C can write a sparse row for each state."""
    return SparseRows(
        capacity=_FIRST_CAPACITY,
        size=0,
        ends=np.zeros(states, np.int64),
        columns=np.empty(_FIRST_CAPACITY, np.int64),
        values=np.empty(_FIRST_CAPACITY),
    )


def _make_room(rows: SparseRows, solved: int) -> None:
    """Drop the entries of an unfinished state, and enlarge the arrays if they were too small."""
    kept = int(rows.ends[solved - 1]) if solved else 0
    # C goes on counting entries that do not fit, so `size` tells how many it needed.
    if rows.size > rows.capacity:
        rows.capacity = 4 * rows.size
        columns, values = np.empty(rows.capacity, np.int64), np.empty(rows.capacity)
        columns[:kept] = rows.columns[:kept]
        values[:kept] = rows.values[:kept]
        rows.columns, rows.values = columns, values
    rows.size = kept


def _as_matrix(rows: SparseRows, columns: int) -> Sparse:
    first = np.concatenate([[0], rows.ends])
    entries = rows.values[: rows.size], rows.columns[: rows.size], first
    return csr_array(entries, shape=(len(rows.ends), columns))
