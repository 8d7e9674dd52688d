"""Minimal cut sets, and the approximation of reliability that is based on them.

A *cut set* is a set of components whose joint failure causes a loss. It is *minimal* if no
component can be left out, and its *order* is its size. The minimal cut sets are derived from the
loss's binary decision diagram, and held in a zero-suppressed diagram (ZBDD). `--method cut-sets`
uses them in the minimal cut upper bound, as de la Barra et al. do (arXiv 2501.06279).

A loss is a sum of *steps*, each an amount that is lost if its event happens, and each with cut sets
of its own. A diagram's *level* is the place of one component in its variable order. An *output* is
one loss that is computed.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import count as counter
from itertools import islice
from math import prod
from typing import TypeVar

import numpy as np
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from fortify.model.arrays import FloatArray, IntArray
from fortify.model.errors import LimitError
from fortify.model.ids import natural_key
from fortify.reliability.batches import ALMOST_ONE, Incidence, batches
from fortify.reliability.events import manager_threads
from fortify.reliability.exact.compiler import any_loss
from fortify.reliability.exact.diagram_arrays import LEAVES, NodeTable
from fortify.reliability.exact.managers import with_room
from fortify.reliability.interface import Sensitivity

MinimalCutSet = tuple[str, ...]
Family = ZBDDFunction
"""A family of cut sets. Its two cofactors are the sets with its top component and those without."""
Trail = tuple[int, "Trail"] | None
"""A linked list of the levels of a cut set, the deepest first. Lists share their common tails."""

MOST_CUT_SETS = 300_000
TOO_MANY = (
    f"there are over {MOST_CUT_SETS:,} minimal cut sets; "
    "leave out the larger ones with --cut-order, or use --method exact"
)
_MOST_NODES = 1 << 24
"""The capacity of the manager that holds the families."""
_CACHE = 1 << 17
"""The number of entries in that manager's cache of operations."""
_DEEPENING = (2, 3, 4, 8, None)
"""The limits on order that are tried in turn, since the likeliest cut sets are usually small."""
_NODES_PER_TICK = 4096
"""The number of nodes to visit between two checks of the time limit."""

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


def most_probable_cut_sets(
    loss: NodeTable, probability: Mapping[str, float], count: int
) -> list[MinimalCutSet]:
    """Return the `count` likeliest minimal cut sets, in that order, without listing them all.

    A component that `probability` leaves out cannot fail, so no cut set with it is returned.
    """
    table = any_loss(loss)
    finder, ((_, root),) = CutSetFinder(table), table.steps
    chances = [probability.get(component, 0.0) for component in table.components]
    found: list[tuple[float, MinimalCutSet]] = []
    for order in _DEEPENING if count > 0 else ():
        found = list(islice(finder.by_probability(root, order, chances), count))
        if order is None or order >= len(chances):
            break
        # Stop if no larger cut set can be likelier than the last one found.
        if len(found) == count and found[-1][0] >= prod(heapq.nlargest(order + 1, chances)):
            break

    def rank(one: tuple[float, MinimalCutSet]) -> tuple[float, int, list[object]]:
        chance, cut = one
        rounded = float(f"{chance:.12e}")  # Rounding errors must not order equal probabilities.
        return -rounded, len(cut), [natural_key(name) for name in cut]

    return [cut for _, cut in sorted(found, key=rank)]


class CutSetFinder:
    """Finds the minimal cut sets of a diagram's nodes, and holds them as families."""

    def __init__(self, table: NodeTable) -> None:
        """Set up a ZBDD manager with a variable for each level of the table."""
        self._table = table
        self._manager = ZBDDManager(_MOST_NODES, _CACHE, manager_threads(0))
        # `_unless_in(a, b)` gives the sets of family b that are not in family a.
        self._unless_in = with_room(Family.imp_strict, len(table.components))
        self._manager.add_vars(len(table.components))
        self._no_cut, self._empty_cut = self._manager.empty(), self._manager.base()
        # This remembers the family of each pair of a node and a limit on order.
        self._families: dict[tuple[int, int | None], Family] = {}

    def cuts(self, node: int, order: int | None, most: int = MOST_CUT_SETS) -> list[MinimalCutSet]:
        """List a node's minimal cut sets of at most `order` components.

        Raises LimitError if there are more than `most`.
        """
        family = self._family(node, order)
        if self._fold(family, 0, 1, lambda _, held, rest: held + rest)[family] > most:
            raise LimitError(TOO_MANY)
        cuts: list[MinimalCutSet] = []
        waiting: list[tuple[Family, Trail]] = [(family, None)]
        while waiting:
            family, levels = waiting.pop()
            while children := family.cofactors():
                waiting.append((children[1], levels))
                family, levels = children[0], (_level(family), levels)
            if family == self._empty_cut:
                cuts.append(self._named(levels))
        return cuts

    def by_probability(
        self, node: int, order: int | None, chances: Sequence[float]
    ) -> Iterator[tuple[float, MinimalCutSet]]:
        """Yield a node's minimal cut sets with their probabilities, the likeliest first.

        This is a best-first search. `chances` has the failure probability at each level. Cut sets
        with a probability of 0 are left out.
        """
        root = self._family(node, order)
        # The probability of the likeliest cut set in each family.
        best = self._fold(
            root, 0.0, 1.0, lambda level, held, rest: max(chances[level] * held, rest)
        )
        turn = counter()
        waiting: list[tuple[float, int, Family, float, Trail]]
        waiting = [(-best[root], next(turn), root, 1.0, None)]
        # An entry starts with minus its best probability, so the search ends when that is 0.
        while waiting and waiting[0][0]:
            # Follow the best branches down to a cut, and leave each other branch waiting.
            _, _, family, chance, levels = heapq.heappop(waiting)
            while children := family.cofactors():
                level = _level(family)
                taken: tuple[Family, float, Trail]
                taken = children[0], chance * chances[level], (level, levels)
                other = children[1], chance, levels
                if best[other[0]] > chances[level] * best[taken[0]]:
                    taken, other = other, taken
                heapq.heappush(waiting, (-best[other[0]] * other[1], next(turn), *other))
                family, chance, levels = taken
            yield chance, self._named(levels)

    def _named(self, levels: Trail) -> MinimalCutSet:
        """Return the components at the levels of a trail, in order of name."""
        names = []
        while levels:
            level, levels = levels
            names.append(self._table.components[level])
        return tuple(sorted(names, key=natural_key))

    def _family(self, node: int, order: int | None) -> Family:
        """Return the family of a node's minimal cut sets of at most `order` components.

        They are those of the child in which the node's component works, and those of the other
        child with the component added, unless they are cut sets without it too.
        """

        def parts(key: tuple[int, int | None]) -> list[tuple[int, int | None]]:
            at, room = key
            if at < LEAVES or room == 0:
                return []
            failed, working = self._table.children[at].tolist()
            # A failure uses up one of the order that is left. None, for no limit, stays None.
            return [(working, room), (failed, room and room - 1)]

        def join(key: tuple[int, int | None], families: list[Family]) -> Family:
            if not families:
                return self._empty_cut if key[0] == 1 else self._no_cut
            working, failed = families
            component = self._manager.singleton(self._table.level.item(key[0]))
            return component.make_node(self._unless_in(working, failed), working)

        try:
            return self._upwards((node, order), parts, join, self._families)[node, order]
        except DDMemoryError:
            raise LimitError(TOO_MANY) from None

    def _fold(
        self, root: Family, none: Value, empty: Value, join: Callable[[int, Value, Value], Value]
    ) -> dict[Family, Value]:
        """Compute a value for a family and for each family below it.

        `none` is the value of the family with no set, and `empty` that of the family with only the
        empty set. `join` takes a level, and the values of the sets with and without its component.
        """
        return self._upwards(
            root,
            lambda family: family.cofactors() or (),
            lambda family, values: join(_level(family), *values),
            {self._no_cut: none, self._empty_cut: empty},
        )

    def _upwards(
        self,
        root: Key,
        parts: Callable[[Key], Sequence[Key]],
        join: Callable[[Key, list[Value]], Value],
        known: dict[Key, Value],
    ) -> dict[Key, Value]:
        """Evaluate a recursive function at `root`, adding its values to `known`.

        The value of a key is `join` of the values of its `parts`. The recursion uses a stack of its
        own, because a diagram can be thousands of levels deep.
        """
        waiting: list[tuple[Key, Sequence[Key] | None]] = [(root, None)]
        while waiting:
            key, below = waiting.pop()
            if below is not None:
                known[key] = join(key, [known[part] for part in below])
                if not len(known) % _NODES_PER_TICK:
                    self._table.tick(1.0)
            elif key not in known:
                below = parts(key)
                waiting += [(key, below), *((part, None) for part in below)]
        return known


def _level(family: Family) -> int:
    level = family.node_level()
    assert level is not None
    return level


class CutSetReliability:
    """The minimal cut upper bound: losses as if the minimal cut sets failed independently.

    A step of a loss is avoided with the product, over its cut sets, of 1 minus their probabilities.
    Cut sets of more than `order` components are left out. This class implements `Reliability`.
    """

    monotone = True

    def __init__(self, losses: Sequence[NodeTable], order: int | None) -> None:
        """List the cut sets, and index them for the sums and products of an evaluation.

        Each `Incidence` is named for what it gathers: `_cuts_of_step` sums over each step's cut
        sets. A *cell* is a pair of an output and a component. `_cuts_with` serves
        `interchangeable`.
        """
        self.outputs = len(losses)
        cuts = _cuts_by_step(losses, order)
        self._cuts_with: dict[str, set[tuple[int, frozenset[str]]]] = defaultdict(set)
        for step, cut in cuts:
            entry = step, frozenset(cut)
            for part in cut:
                self._cuts_with[part].add(entry)
        # A component that lies only on cuts which were left out must not pass for useless.
        unseen = [part for loss in losses for part in loss.components] if order else []
        self.components = tuple(sorted({*self._cuts_with, *unseen}))

        count = len(self.components)
        column = {component: index for index, component in enumerate(self.components)}
        steps = [(at, amount) for at, loss in enumerate(losses) for amount, _ in loss.steps]
        output_of = _numbers([output for output, _ in steps])
        step_of = _numbers([step for step, _ in cuts])
        cut_of = _numbers([index for index, (_, cut) in enumerate(cuts) for _ in cut])
        member = _numbers([column[part] for _, cut in cuts for part in cut])
        # A role is a pair of a step and a component that lies in one of its cut sets.
        roles, role_of = np.unique(step_of[cut_of] * count + member, return_inverse=True)
        self._role_step, self._role_component = np.divmod(roles, max(count, 1))
        self._amount = np.array([amount for _, amount in steps])[:, None]
        self._members = Incidence(cut_of, member, len(cuts))
        self._cuts_of_step = Incidence(step_of, np.arange(len(cuts)), len(steps))
        self._steps_of_output = Incidence(output_of, np.arange(len(steps)), self.outputs)
        self._cuts_of_role = Incidence(role_of, cut_of, len(roles))
        cell = output_of[self._role_step] * count + self._role_component
        self._roles_of_cell = Incidence(cell, np.arange(len(roles)), self.outputs * count)
        self._roles_of_component = Incidence(self._role_component, np.arange(len(roles)), count)
        self._size = len(member) + len(steps)

    def in_scenario(self, scenario: int) -> "CutSetReliability":
        return self

    def expected_loss(self, failure_probability: FloatArray) -> FloatArray:
        """Map (portfolios, components) probabilities to (portfolios, outputs) losses."""
        hazards = map(self._hazards, batches(failure_probability, self._size))
        return np.concatenate([self._loss(self._cuts_of_step.sums(one)) for one in hazards])

    def sensitivity(self, failure_probability: FloatArray) -> Sensitivity:
        """The losses, with importances taken along the chord to a probability of 0.

        A step's reliability R is convex in a component's probability p. A drop d therefore
        multiplies it by at most 1 + d * slope, where 1 + p * slope is what a drop to 0 does.
        No slope rises as probabilities fall, so R * slope serves as the importance, and the
        greatest slope as the growth.
        """
        parts = [self._sensitivity(fails) for fails in batches(failure_probability, self._size)]
        return Sensitivity(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def interchangeable(self, first: str, second: str) -> bool:
        """Whether swapping the two components leaves every step's cut sets as they are."""
        ours, theirs = self._cuts_with[first], self._cuts_with[second]
        return len(ours) == len(theirs) and all(
            second in cut or (step, cut ^ {first, second}) in theirs for step, cut in ours
        )

    def _hazards(self, fails: FloatArray) -> FloatArray:
        """Return -log(1 - probability) for each cut set, which turns the product into a sum."""
        return np.asarray(-np.log1p(-np.minimum(self._members.products(fails), ALMOST_ONE)))

    def _loss(self, step_hazards: FloatArray) -> FloatArray:
        """Map the (steps, portfolios) sums of hazards to (portfolios, outputs) losses."""
        return self._steps_of_output.sums(-self._amount * np.expm1(-step_hazards)).T

    def _sensitivity(self, fails: FloatArray) -> Sensitivity:
        """Compute `sensitivity` for one batch of (components, portfolios) probabilities."""
        hazards = self._hazards(fails)
        of_step, of_role = self._cuts_of_step.sums(hazards), self._cuts_of_role.sums(hazards)
        chance = np.where(fails > 0, fails, 1)[self._role_component]
        # A role's importance is the probability that only cut sets with its component cause the
        # step, divided by the component's own probability and times the step's amount.
        spared_otherwise = np.exp(np.minimum(of_role - of_step[self._role_step], 0))
        at_stake = self._amount[self._role_step] * spared_otherwise * -np.expm1(-of_role) / chance
        importance = self._roles_of_cell.sums(at_stake).reshape(self.outputs, *fails.shape)
        with np.errstate(over="ignore"):
            growth = self._roles_of_component.maxima(np.expm1(of_role) / chance)
        return Sensitivity(self._loss(of_step), importance.transpose(2, 0, 1), growth.T)


def _cuts_by_step(
    losses: Sequence[NodeTable], order: int | None
) -> list[tuple[int, MinimalCutSet]]:
    """List every minimal cut set with the number of its step, counted through all the losses."""
    cuts: list[tuple[int, MinimalCutSet]] = []
    step = 0
    for loss in losses:
        finder = CutSetFinder(loss)
        for _, node in loss.steps:
            cuts += [(step, cut) for cut in finder.cuts(node, order, MOST_CUT_SETS - len(cuts))]
            step += 1
    return cuts


def _numbers(values: Sequence[int]) -> IntArray:
    return np.array(values, dtype=np.int64)
