"""The minimal cut upper bound: reliability as if the minimal cuts failed independently."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.reliability.batches import ALMOST_ONE, Incidence, batches
from fortify.reliability.cut_sets.minimal_cuts import MOST_CUTS, Cut, CutFinder
from fortify.reliability.exact.diagram_arrays import NodeTable
from fortify.reliability.interface import Sensitivity


class CutSetReliability:
    """Each step of a loss is spared with the product, over its cuts, of 1 - the cut's probability.

    Cuts of more than `order` components are left out.
    """

    monotone = True

    def __init__(self, losses: Sequence[NodeTable], order: int | None) -> None:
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
        # A role is a component's part in one step.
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
        """Whether each completes the same cuts as the other."""
        ours, theirs = self._cuts_with[first], self._cuts_with[second]
        return len(ours) == len(theirs) and all(
            second in cut or (step, cut ^ {first, second}) in theirs for step, cut in ours
        )

    def _hazards(self, fails: FloatArray) -> FloatArray:
        """For each cut, minus the logarithm of the chance that it holds."""
        return np.asarray(-np.log1p(-np.minimum(self._members.products(fails), ALMOST_ONE)))

    def _loss(self, step_hazards: FloatArray) -> FloatArray:
        return self._steps_of_output.sums(-self._amount * np.expm1(-step_hazards)).T

    def _sensitivity(self, fails: FloatArray) -> Sensitivity:
        hazards = self._hazards(fails)
        of_step, of_role = self._cuts_of_step.sums(hazards), self._cuts_of_role.sums(hazards)
        chance = np.where(fails > 0, fails, 1)[self._role_component]
        spared_otherwise = np.exp(np.minimum(of_role - of_step[self._role_step], 0))
        at_stake = self._amount[self._role_step] * spared_otherwise * -np.expm1(-of_role) / chance
        importance = self._roles_of_cell.sums(at_stake).reshape(self.outputs, *fails.shape)
        with np.errstate(over="ignore"):
            growth = self._roles_of_component.maxima(np.expm1(of_role) / chance)
        return Sensitivity(self._loss(of_step), importance.transpose(2, 0, 1), growth.T)


def _cuts_by_step(losses: Sequence[NodeTable], order: int | None) -> list[tuple[int, Cut]]:
    """Every minimal cut with the number of its step, counted through all the losses."""
    cuts: list[tuple[int, Cut]] = []
    step = 0
    for loss in losses:
        finder = CutFinder(loss)
        for _, node in loss.steps:
            cuts += [(step, cut) for cut in finder.cuts(node, order, MOST_CUTS - len(cuts))]
            step += 1
    return cuts


def _numbers(values: Sequence[int]) -> IntArray:
    return np.array(values, dtype=np.int64)
