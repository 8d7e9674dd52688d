"""Keeping the answers of costly solvers between runs.

Each state is a record of its own, under the solver's fingerprint and the ids that have failed. It
holds all that `SolvedStates` says about that state, so a batch that is put together from records is
the very one that the solver would give.

A *state* is a set of failed components, and a *fingerprint* is a digest of all that a solver's
answers depend on. An answer has the state's changes of losses and, if asked for, of flows.
"""

import json
import struct
from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from fortify.model.arrays import IntArray
from fortify.reliability.states.cache import RecordFile, cache_folder
from fortify.reliability.states.interface import SolveBatches, SolvedStates, Sparse, StateSolver
from fortify.reliability.states.parts import RowEntries, from_rows

_HEAD = struct.Struct("<32sq?I")
"""A record begins with the digest of the components by which its flows are numbered, its effort,
whether it is unsolved, and its number of losses. The entries of the losses and the flows follow."""
_ENTRY = np.dtype([("column", "<i4"), ("value", "<f8")])


class _StateAnswer(NamedTuple):
    """What `SolvedStates` says about one state."""

    losses: RowEntries
    flows: RowEntries
    effort: int
    is_unsolved: bool


def with_store(
    solve_batches: SolveBatches, solver: StateSolver, batches: Sequence[Sparse], with_flows: bool
) -> Iterator[SolvedStates]:
    """Answer the batches from the store, and have `solve_batches` solve the states that it lacks.

    New answers are stored as each batch arrives, so that a stopped run loses little.
    """
    if solver.fingerprint is None or (folder := cache_folder()) is None:
        yield from solve_batches(solver, batches, with_flows)
        return
    store = _StateStore(RecordFile(folder, solver.fingerprint), solver.components, with_flows)
    known = [store.read(batch) for batch in batches]
    missing = [
        [row for row in range(batch.shape[0]) if row not in found]
        for batch, found in zip(batches, known, strict=True)
    ]
    to_solve = [batch[rows] for batch, rows in zip(batches, missing, strict=True) if rows]
    coming = zip(to_solve, solve_batches(solver, to_solve, with_flows), strict=True)
    for found, rows in zip(known, missing, strict=True):
        if rows:
            states, solved = next(coming)
            new = _by_state(solved)
            store.write(states, new)
            found.update(zip(rows, new, strict=True))
        yield _as_batch([found.pop(row) for row in sorted(found)], solver)
    next(coming, None)  # No batch is left, but this lets `solve_batches` come to its end.


class _StateStore:
    """The records of one solver, either all with flows or all without.

    A record's flows are those of the components that could fail in the case that wrote it. It
    serves another case only if that needs no other flows. Losses serve any case.
    """

    def __init__(self, file: RecordFile, components: tuple[str, ...], with_flows: bool) -> None:
        """Prepare the *listing*: the components by which this case numbers its flows.

        A listing is a record of its own, under its digest. `_columns` maps each listing met so far
        to this case's columns, or to None if its records are of no use here.
        """
        self._file, self._components, self._with_flows = file, components, with_flows
        self._flowing = components if with_flows else ()
        self._listing = json.dumps(self._flowing).encode()
        self._listing_key = sha256(self._listing).digest()
        self._is_listing_written = False
        self._columns: dict[bytes, IntArray | None] = {
            self._listing_key: np.arange(len(self._flowing))
        }

    def read(self, states: Sparse) -> dict[int, _StateAnswer]:
        """Return the usable answers that are stored for the states, by row."""
        keys = self._keys(states)
        records = self._file.read(keys)
        answers = {
            row: self._decoded(records[key]) for row, key in enumerate(keys) if key in records
        }
        return {row: answer for row, answer in answers.items() if answer}

    def write(self, states: Sparse, answers: Sequence[_StateAnswer]) -> None:
        """Store the states' answers and, the first time, the listing that they refer to."""
        records = dict(zip(self._keys(states), map(self._encoded, answers), strict=True))
        if not self._is_listing_written:
            records[self._listing_key] = self._listing
            self._is_listing_written = True
        self._file.write(records)

    def _keys(self, states: Sparse) -> list[bytes]:
        """Return each state's key. It uses ids, since the columns differ from case to case."""
        keys = []
        for row in range(states.shape[0]):
            failed = sorted(self._components[column] for column in _row(states, row).columns)
            keys.append(sha256(json.dumps([self._with_flows, failed]).encode()).digest())
        return keys

    def _encoded(self, answer: _StateAnswer) -> bytes:
        """Pack an answer as a record, in the layout that `_HEAD` describes."""
        losses, flows = answer.losses, answer.flows
        entries = np.empty(len(losses.columns) + len(flows.columns), _ENTRY)
        entries["column"] = np.concatenate([losses.columns, flows.columns])
        entries["value"] = np.concatenate([losses.values, flows.values])
        head = _HEAD.pack(self._listing_key, answer.effort, answer.is_unsolved, len(losses.columns))
        return head + entries.tobytes()

    def _decoded(self, record: bytes) -> _StateAnswer | None:
        """Return the answer in a record, or None if it lacks flows that are needed."""
        listing_key, effort, is_unsolved, losses = _HEAD.unpack_from(record)
        if listing_key not in self._columns:
            self._columns[listing_key] = self._own_columns(listing_key)
        if (own_column := self._columns[listing_key]) is None:
            return None
        entries = np.frombuffer(record, _ENTRY, offset=_HEAD.size)
        columns, values = entries["column"], entries["value"]
        moved = own_column[columns[losses:]]
        flows = RowEntries(moved[moved >= 0], values[losses:][moved >= 0])
        return _StateAnswer(
            RowEntries(columns[:losses], values[:losses]), flows, effort, is_unsolved
        )

    def _own_columns(self, listing_key: bytes) -> IntArray | None:
        """Map another case's components to this one's columns, or to -1 if they have none here.

        Return None if that case lacked some of these components, or its list of them is lost.
        """
        listing = self._file.read([listing_key]).get(listing_key)
        theirs = json.loads(listing) if listing else []
        column = {component: at for at, component in enumerate(self._flowing)}
        if not listing or not column.keys() <= set(theirs):
            return None
        return np.array([column.get(component, -1) for component in theirs], np.int64)


def _row(matrix: Sparse, row: int) -> RowEntries:
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return RowEntries(matrix.indices[span].astype(np.int64), matrix.data[span])


def _by_state(solved: SolvedStates) -> list[_StateAnswer]:
    """Split a batch's answer into one for each state."""
    assert solved.efforts is not None, "a solver with a fingerprint must give efforts"
    return [
        _StateAnswer(
            _row(solved.losses, row), _row(solved.flows, row), effort, row in solved.unsolved
        )
        for row, effort in enumerate(solved.efforts.tolist())
    ]


def _as_batch(answers: Sequence[_StateAnswer], solver: StateSolver) -> SolvedStates:
    """Join the answers of single states into that of a batch."""
    efforts = np.array([answer.effort for answer in answers], np.int64)
    return SolvedStates(
        from_rows([answer.losses for answer in answers], len(solver.intact)),
        from_rows([answer.flows for answer in answers], len(solver.components)),
        float(efforts.sum()),
        tuple(row for row, answer in enumerate(answers) if answer.is_unsolved),
        efforts,
    )
