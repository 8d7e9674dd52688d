"""One step of a layered pass: extending the states, and dropping those that others dominate.

A *state* is all that matters of a partial portfolio: what it has used, and the expected loss at
each node of the current cut. A *candidate* is a state extended by one option for the step's
component. The inner loop is native/layered.c.

A *cut* is the diagram's nodes that the layers above a step need, and a node's *reach* is its weight
in a criterion. `cuts.fortified` and `cuts.middle` are the reaches with the probabilities above the
cut at their least and halfway. States are in one *group* if the same undecided actions and
interactions can still take effect in them. A *return on money* is the assumption that `cost` more
units always lower the loss by some `share`.

A kept state stands for the partial portfolios that were dropped in its favour, or in favour of its
ancestors. Its *gap* is the share by which it may lose more than they do, however the rest is
decided.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.native import search_loops as loops
from fortify.reliability.interface import Tick
from fortify.search.criteria import EQUAL_WITHIN
from fortify.search.dominance import ranks
from fortify.search.layered.cuts import DiagramCuts
from fortify.search.layered.return_on_money import ReturnOnMoney
from fortify.search.layered.steps import Indices, ResourceUse
from fortify.search.problem import Problem
from fortify.search.race import DroppedOutError, Task

_LEAST_TO_HALVE = 2500
"""The candidates of a step that is likely to take this much effort are pruned in two halves."""
_NODES_PER_CALL = 20_000_000
"""One call that only evaluates candidates visits about this many nodes."""
_BYTES_OF_A_CANDIDATE = 100
"""Listing and sorting the candidates takes about this much memory for each."""
_BLOCK = 8
"""The keys of this many states lie side by side, as BLOCK in native/layered.c."""
_RACK = 512
"""This many states share one block of minimum keys, as RACK in native/layered.c."""
_TOO_MANY = (
    "the partial portfolios would exhaust memory; use --tolerance, state preferences, "
    "or lower the budget"
)


class CutStates(NamedTuple):
    """The states at one cut: their (states, scenarios * nodes) `losses`, gaps and resource use."""

    losses: FloatArray
    gaps: FloatArray
    spent: ResourceUse


class BackPointers(NamedTuple):
    """How each state of a step came about: from a `parent` state of the step below, by an `option`.

    `ties` has a row of (state, parent, option) for each dropped candidate that costs the same as
    that state and is no better, but is not sure to be worse.
    """

    parent: Indices
    option: Indices
    ties: Indices


class Candidates:
    """Every extension of the states below a step by one of the step's options.

    They are sorted by group, then by cost, then by loss, so only an earlier one can dominate a
    later.
    """

    def __init__(
        self,
        problem: Problem,
        cuts: DiagramCuts,
        cut: int,
        below: CutStates,
        price: float,
        memory: int,
    ) -> None:
        """List the candidates that can still meet the limits, in sorted order.

        Each has a `parent` state, an `option`, what it has `_spent`, and the `_rank` of its cost
        among the distinct `_costs`. `_size` is the number of losses in a state.

        An option multiplies all the losses by exp(`price` * its cost). The step may take `memory`
        bytes, with the states below it, and raises DroppedOutError if it needs more.
        """
        step = cuts.steps[cut]
        self._cuts, self._cut = cuts, cut
        self._step = step
        self._below = below
        self._memory = memory - below.losses.nbytes
        self._memory -= len(below.losses) * step.options * _BYTES_OF_A_CANDIDATE
        if self._memory < 0:
            raise DroppedOutError(_TOO_MANY)
        # An option that costs more than the budget is never taken, and must not overflow here.
        self._surcharge = np.exp(price * np.minimum(step.cost, step.max_cost).astype(float))
        self.parent, self.option, spent = below.spent.extended(step)

        # Drop those that would miss a requirement even with everything above the cut fortified.
        rows = np.arange(len(self.parent))
        viewpoints, span = problem.criteria.compared.shape[:2]
        for limited in range(viewpoints * span, len(cuts.allowed)):
            least = self._values(rows, cuts.fortified[cut][limited])
            rows = rows[least <= cuts.allowed[limited] * (1 + 2 * EQUAL_WITHIN)]

        # C compares costs by their ranks, because a cost may be too large for 64 bits.
        rows = rows[np.argsort(spent.cost[rows], kind="stable")]
        self._rank = np.cumsum(np.append(False, np.diff(spent.cost[rows]) != 0)[: len(rows)])
        self._costs = spent.cost[rows[np.flatnonzero(np.diff(self._rank, prepend=-1))]]
        loss = self._values(rows, cuts.middle[cut].sum(axis=0))
        place = spent.group[rows] * len(self._costs) + self._rank
        # Scaled to below 1, the loss only orders candidates of the same group and cost.
        order = np.argsort(place + loss / (2 * loss.max(initial=1e-300)), kind="stable")
        rows, self._rank = rows[order], self._rank[order].astype(np.int32)
        self.parent, self.option = self.parent[rows], self.option[rows]
        self._spent = spent.take(rows)
        self._size = cuts.middle[cut].shape[1]
        # A rough fit: a candidate takes as long as 100 more losses would, at 128 a microsecond.
        self.likely_effort = len(rows) * (self._size + 100) / 128
        self.effort = 0.0

    def prune_dominated(
        self, widest: float, assumed: ReturnOnMoney | None, tick: Tick
    ) -> Task[tuple[CutStates, BackPointers]]:
        """Drop each candidate that an earlier one can stand for, with a gap of at most `widest`.

        With an `assumed` return on money, a candidate also goes if a much cheaper one is nearly as
        good. Return the survivors and their back-pointers.
        """
        cuts, count = self._cuts, len(self.parent)
        # All the steps' allowances for rounding together stay within what counts as equal.
        rounding = EQUAL_WITHIN / (2 * len(cuts.steps))
        share = assumed.share if assumed else 0.0
        parts = self._parts()
        losses, survivors = self._room_for_survivors(parts, assumed)
        structs = cuts.struct, cuts.second_struct
        calls = [
            partial(loops.layered_prune, struct, self._cut, self._struct(part), kept)
            for struct, part, kept in zip(structs, parts, survivors, strict=False)
        ]
        while (done := sum(kept.counts.next for kept in survivors)) < count:
            tick((self._cut + done / count) / len(cuts.steps))
            if not all(_side_by_side([partial(call, widest, share, rounding) for call in calls])):
                raise DroppedOutError(_TOO_MANY)
            # C counts in nanoseconds.
            effort = sum(int(struct.effort[0]) for struct in structs[: len(parts)]) / 1000
            self.effort += effort
            yield effort
        return self._gathered(parts, losses, survivors)

    def _parts(self) -> list[slice]:
        """Split the candidates into a cheaper and a dearer half, unless they are few.

        Each half is pruned by itself, so that two threads can share the work. That misses a few
        comparisons, which costs only time. The halves are the same whether or not there is a second
        thread, and so is the result.
        """
        count = len(self.parent)
        ends = [0, count // 2, count] if self.likely_effort >= _LEAST_TO_HALVE else [0, count]
        return [slice(start, stop) for start, stop in pairwise(ends)]

    def _room_for_survivors(
        self, parts: Sequence[slice], assumed: ReturnOnMoney | None
    ) -> tuple[FloatArray, list[loops.KeptStates]]:
        """Allocate the arrays in which C keeps each part's survivors, within the memory.

        Their losses share one (parts, room, size) array, which is returned too.
        """
        count = len(self.parent)
        # A rival must have used no more of each open constraint. Ranks are compared, as for costs.
        usage = np.zeros((count, len(self._step.constraints.staying)), dtype=np.float32)
        for column, used in enumerate(self._spent.used.T):
            usage[:, column] = ranks(used)
        # For each cost, this counts the costs that are lower by at least the assumed sum of money.
        cheaper = np.zeros(len(self._costs), dtype=np.int32)
        if assumed:
            cheaper[:] = self._costs.searchsorted(self._costs - assumed.cost, "right")
        keys = len(self._cuts.floor) + usage.shape[1]
        bytes_of_a_state = 8 * self._size + 4 * keys  # Losses are doubles, and keys floats.
        room = min(count, self._memory // bytes_of_a_state) // len(parts) + 1
        racks = room // _RACK + 1
        losses = np.empty((len(parts), room, self._size))
        return losses, [
            loops.KeptStates(
                candidates=part.stop - part.start,
                room=room,
                usages=usage.shape[1],
                group=self._spent.group[part].astype(np.int32),
                cost=self._rank[part],
                cheaper=cheaper,
                usage=usage[part],
                floor=self._cuts.floor,
                states=states,
                gaps=np.empty(room),
                kept=np.empty(room, dtype=np.int32),
                tied_with=np.full(part.stop - part.start, -1, dtype=np.int32),
                blocks=np.zeros((racks * _RACK, keys), dtype=np.float32),
                shelves=np.full((racks, keys, _BLOCK), np.inf, dtype=np.float32),
                query=np.zeros((2, keys), dtype=np.float32),
                values=np.zeros(keys),
                counts=loops.KeptCounts(next=0, kept=0, group_start=0, cheaper_end=0),
            )
            for part, states in zip(parts, losses, strict=True)
        ]

    def _gathered(
        self, parts: Sequence[slice], losses: FloatArray, survivors: Sequence[loops.KeptStates]
    ) -> tuple[CutStates, BackPointers]:
        """Join the parts' survivors, and number them through."""
        rows, gaps, ties = [], [], []
        # The losses are moved together within their array, since a copy would double the memory.
        joined, count = losses.reshape(-1), 0
        for part, found in zip(parts, survivors, strict=True):
            kept = found.counts.kept
            joined[count * self._size : (count + kept) * self._size] = found.states[:kept].ravel()
            rows.append(part.start + found.kept[:kept])
            gaps.append(found.gaps[:kept])
            tied = np.flatnonzero(found.tied_with >= 0)
            parent, option = self.parent[part][tied], self.option[part][tied]
            ties.append(np.column_stack([count + found.tied_with[tied], parent, option]))
            count += kept
        chosen = np.concatenate(rows)
        states = joined.reshape(-1, self._size)[:count]
        links = BackPointers(self.parent[chosen], self.option[chosen], np.concatenate(ties))
        return CutStates(states, np.concatenate(gaps), self._spent.take(chosen)), links

    def _values(self, rows: IntArray, reach: FloatArray) -> FloatArray:
        """Return some candidates' sums of their losses at the cut, weighted by the `reach`."""
        values, reach = np.empty(len(rows)), np.ascontiguousarray(reach)
        candidates, state = self._struct(rows), np.empty_like(reach)
        at_once = 1 + _NODES_PER_CALL // len(reach)
        for start in range(0, len(values), at_once):
            stop = min(start + at_once, len(values))
            loops.layered_values(
                self._cuts.struct, self._cut, candidates, start, stop, reach, state, values
            )
        return values

    def _struct(self, rows: IntArray | slice) -> loops.CandidateStates:
        """Describe some candidates to C."""
        return loops.CandidateStates(
            below=self._below.losses,
            gaps=self._below.gaps,
            probability=self._step.probability,
            surcharge=self._surcharge,
            parent=self.parent[rows],
            option=self.option[rows],
        )


def _side_by_side(calls: Sequence[Callable[[], int]]) -> list[int]:
    """Make one or two calls to C, and return their results.

    Python lets other threads run during such a call, so the second gets a thread of its own. It
    does not in a worker process, as of `--jobs`, where the other workers keep the cores busy.
    """
    if len(calls) > 1:
        from multiprocessing import parent_process

        if parent_process() is None:
            with ThreadPoolExecutor(1) as thread:
                second = thread.submit(calls[1])
                return [calls[0](), second.result()]
    return [call() for call in calls]
