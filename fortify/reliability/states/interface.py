"""What an estimate may ask of anything that solves states of the network.

A *state* is a set of failed components. Many states make a sparse matrix of (states, components)
flags. The answers are sparse too, because a failure leaves most of a large network as it was.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from fortify.model.arrays import FloatArray, IntArray

Sparse: TypeAlias = "csr_array[np.float64]"


class SolvedStates(NamedTuple):
    """How some states differ from the intact network.

    `losses` is (states, columns): the rise in each loss, which is negative if the failures help.
    `flows` is (states, components): the change in the service that passes through each component
    or depends on it, in units of weighted loss. A failed component carries nothing. It has no
    entries unless flows were asked for.
    `effort` is the work that was counted, in about microseconds. It is the same on every machine.
    `unsolved` has the rows for which a numerical solver did not converge.
    `efforts` has the effort of each state by itself, and adds up to `effort`. A solver with a
    fingerprint must give it, so that a state counts the same when it is read from the store.
    """

    losses: Sparse
    flows: Sparse
    effort: float
    unsolved: tuple[int, ...] = ()
    efforts: IntArray | None = None


class StateSolver(Protocol):
    """Losses from 0 to 1 in any states, which need not be monotone in the failures.

    The columns of the losses are the objectives, in the order given, and then the customers of
    each `served` objective in turn, each with the share of its own demand that it loses.
    A state's answer does not depend on which other states are solved with it or before it.
    """

    @property
    def components(self) -> tuple[str, ...]:
        """The components on which some loss may depend, in order of id."""

    @property
    def intact(self) -> FloatArray:
        """Each column's loss when nothing has failed."""

    @property
    def weights(self) -> FloatArray:
        """For each column, the flow that is at stake in a loss of 1. It is above 0."""

    @property
    def has_flows(self) -> bool:
        """Whether the flows tell which failures can matter. A Python function has none."""

    @property
    def room(self) -> FloatArray:
        """How much more flow each component can take as a spare, with nothing failed.

        It is finite only where two failures can need one spare and yet leave each other's flows
        unchanged, as in a maximum flow, or where some of several parts must work.
        """

    @property
    def noise(self) -> float:
        """The size below which a difference between losses is only rounding."""

    @property
    def fingerprint(self) -> str | None:
        """A digest of all that the answers depend on, under which they are kept between runs.

        It is None if the solver is cheap or cannot be keyed. Solvers with the same fingerprint may
        differ in their `components`. If the same ids have failed, they give the same losses and
        effort, and the same flows for the components that they share.
        """

    def solve(self, failed: Sparse, with_flows: bool) -> SolvedStates:
        """Solve each row of (states, components) flags."""


SolveBatches = Callable[[StateSolver, Sequence[Sparse], bool], Iterable[SolvedStates]]
"""Solves batches of states, with or without flows, and gives their answers in order."""


def solve_here(
    solver: StateSolver, batches: Sequence[Sparse], with_flows: bool
) -> Iterable[SolvedStates]:
    """Solve the batches one after another in this process."""
    return (solver.solve(batch, with_flows) for batch in batches)
