"""What portfolios do to the components' failure probabilities.

A component fails in either of two independent ways: by its everyday probability, which actions cap
and scale, or by a scenario's hazard through a fragility curve, which actions shift.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.model.case import Analysis, Scenario
from fortify.search.curves import Fragilities, damage_component, strikes_of


class Effects:
    """The changes that actions and interactions make, one for each component that they protect.

    A *cause* is an action or, numbered after the actions, an interaction. Changes are sorted by
    cause, and those that can lower no probability that matters to an objective are left out. Their
    `factor`, `ceiling` and logarithmic `strength` are (scenarios, changes), with a single row if
    all changes hold in all scenarios.

    A component's `own` probability is the upper end of its range, and `least` is the lower end.
    Where a scenario states a probability itself, `entered` flags that (scenario, component) and
    `entry` holds the value. `is_damage` flags the components that stand for a part's damage.

    Change i belongs to `cause[i]` and acts on `component[i]`. A cause has `changes_of` changes,
    which start at `first_change`. A cause is *active* in a portfolio that takes or triggers it.
    """

    def __init__(self, analysis: Analysis, components: Sequence[str]) -> None:
        """Tabulate the components' probabilities, and then the changes that can lower them."""
        network, scenarios = analysis.network, analysis.scenarios or [Scenario("")]
        own, exempt = network.components, {dependency.id for dependency in network.dependencies}
        damage = {part: damage_component(part) for part in analysis.damage_rates}
        own = {**own, **dict.fromkeys(damage.values(), 0.0)}
        self.is_damage = np.array([one not in network.components for one in components], bool)
        self.own = np.array([own[component] for component in components], dtype=float)
        # `network.ranges` has the lower end for just those components that have a range.
        self.least = np.array([network.ranges.get(one, own[one]) for one in components], float)
        # A scenario's general factor spares dependencies, but a factor that names one applies.
        self.scenario_factor = np.array(
            [
                [
                    (1 if name in exempt else s.factor) * s.factors.get(name, 1)
                    for name in components
                ]
                for s in scenarios
            ]
        )
        entries = [
            [s.failure_probabilities.get(name, -1) for name in components] for s in scenarios
        ]
        self.entry = np.array(entries, dtype=float)
        self.entered = self.entry >= 0
        self.fragilities = Fragilities(strikes_of(analysis), components)

        column = {component: index for index, component in enumerate(components)}
        effects = [a.effect for a in analysis.actions] + [i.effect for i in analysis.interactions]
        changes = [
            (cause, column[part], effect.factor, effect.failure_probability, effect.strength)
            for cause, effect in enumerate(effects)
            for part in sorted(
                {*effect.protects, *(damage.get(one, one) for one in effect.protects)}
            )
            if part in column
        ]
        table = np.array(changes, dtype=float).reshape(-1, 5).T
        cause, part = table[:2].astype(np.int64)
        factor, ceiling, strength = table[2:]
        of_cause = [[any(map(e.holds_in, s.names)) for e in effects] for s in scenarios]
        holds = np.array(of_cause, dtype=bool)[:, cause]
        # Where every change holds in every scenario, one row stands for all.
        holds = holds[:1] if holds.all() else holds
        before, struck = self._before()[:, part], self.fragilities.struck[:, part]
        lowers = ((factor < 1) & (before > 0)) | (ceiling < before) | ((strength > 1) & struck)
        kept = (holds & lowers).any(axis=0)
        self.cause, self.component = cause[kept], part[kept]
        self.factor, self.ceiling = (np.where(holds, one, 1)[:, kept] for one in (factor, ceiling))
        self.strength = np.where(holds & struck.any(axis=0), np.log(strength), 0)[:, kept]
        self.changes_of = np.bincount(self.cause, minlength=len(effects))
        self.first_change = np.cumsum(self.changes_of) - self.changes_of
        # The rest serves `_combined` and `unrelated_changes`. `_by_component` sorts the changes by
        # component, and `_first_to` is where each component's begin. `_sharing` and
        # `_first_sharing` are the same for just the `_shared` components, which have several.
        self._by_component = np.argsort(self.component, kind="stable")
        changed = self.component[self._by_component]
        self._first_to = np.flatnonzero(np.diff(changed, prepend=-1))
        self._sharing = self._by_component[np.bincount(changed)[changed] > 1]
        self._shared, self._first_sharing = np.unique(
            self.component[self._sharing], return_index=True
        )

    def probabilities(self, active: BoolArray) -> FloatArray:
        """Map (portfolios, causes) flags to (portfolios, scenarios, components) probabilities."""
        return _either(self._hazard(active), self._everyday(active))

    def curves(self, active: BoolArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Describe each failure probability as a function of the component's own probability x.

        It is floor + (1 - floor) * min(1, min(x, ceiling) * factor). Return the ceiling, the factor
        and the floor, each as (portfolios, scenarios, components).
        """
        level, factor = self._level_and_factor(active)
        # A probability that the scenario states does not depend on x, so it goes into the floor.
        factor = np.where(self.entered, 0, factor * self.scenario_factor)
        floor = _either(self._hazard(active), self._everyday(active) * self.entered)
        return np.broadcast_to(level, factor.shape), factor, floor

    def drops(self, active: BoolArray) -> FloatArray:
        """Bound how far each change lowers its probability, as (portfolios, scenarios, changes).

        A bound must hold after any other changes too. So the cap at 1 is ignored, and each of the
        two ways to fail counts as much as it does once the other is as unlikely as it can be made.
        """
        part = self.component
        level, factor = (one[..., part] for one in self._level_and_factor(active))
        drop = (level - np.minimum(level, self.ceiling) * self.factor) * factor
        drop = drop * self.scenario_factor[:, part]
        if not self.fragilities.struck.any():
            return np.asarray(drop)
        every = np.ones((1, len(self.changes_of)), dtype=bool)
        now, most = (self._strengths(one)[..., part] for one in (active, every))
        by_strength = self.fragilities.drops(part, self.strength, now, most)
        spared = 1 - self.fragilities.probabilities(self._strengths(every))[..., part]
        return np.asarray(drop * spared + by_strength * (1 - self._everyday(every)[..., part]))

    def differences(self, active: BoolArray) -> FloatArray:
        """Return how much lower each change's component is with the change than without it.

        The shape is (portfolios, scenarios, changes), and the other changes stay as they are.
        """
        made = active[:, self.cause]
        # In this copy each change is its own cause, so that it can be switched by itself.
        one_by_one = copy(self)
        one_by_one.cause = np.arange(len(self.cause))
        now = one_by_one.probabilities(made)[..., self.component]
        differences = np.zeros_like(now)
        for batch in self.unrelated_changes:
            flipped = made.copy()
            flipped[:, batch] ^= True
            other = one_by_one.probabilities(flipped)[..., self.component[batch]]
            differences[..., batch] = abs(now[..., batch] - other)
        return differences

    @cached_property
    def unrelated_changes(self) -> list[IntArray]:
        """The changes in batches, none of which has two changes to the same component."""
        counts = np.diff(self._first_to, append=len(self.cause))
        return [
            self._by_component[self._first_to[counts > place] + place]
            for place in range(counts.max(initial=0))
        ]

    def by_cause(self, of_change: FloatArray) -> FloatArray:
        """Sum (..., changes) values to (..., causes)."""
        total = np.zeros((*of_change.shape[:-1], len(self.changes_of)))
        causes = self.changes_of > 0
        total[..., causes] = np.add.reduceat(of_change, self.first_change[causes], axis=-1)
        return total

    def _everyday(self, active: BoolArray) -> FloatArray:
        """Return the failure probabilities apart from those that fragility curves give."""
        level, factor = self._level_and_factor(active)
        return np.asarray(np.minimum(level * factor * self.scenario_factor, 1))

    def _hazard(self, active: BoolArray) -> FloatArray | None:
        """Return the probabilities from fragility curves alone, or None if none applies."""
        if not self.fragilities.struck.any():
            return None
        return self.fragilities.probabilities(self._strengths(active))

    def _before(self) -> FloatArray:
        """Return the (scenarios or 1, components) probabilities before any action is taken."""
        return (
            np.where(self.entered, self.entry, self.own) if self.entered.any() else self.own[None]
        )

    def _level_and_factor(self, active: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Return each probability after the active ceilings, and the active factors' product."""
        level = np.minimum(self._before(), self._combined(np.minimum, self.ceiling, 1, active))
        return level, self._combined(np.multiply, self.factor, 1, active)

    def _strengths(self, active: BoolArray) -> FloatArray:
        """Return the logarithm of the factor by which active causes strengthen each component."""
        return self._combined(np.add, self.strength, 0, active)

    def _combined(
        self, by: np.ufunc, values: FloatArray, neutral: float, active: BoolArray
    ) -> FloatArray:
        """Combine the `values` of each component's active changes, with the operation `by`.

        The result is (portfolios, scenarios or 1, components), and `neutral` where no change is
        active.
        """
        total = np.full((len(active), len(values), len(self.own)), float(neutral))
        made = np.where(active.take(self.cause, axis=1)[:, None], values, neutral)
        total[..., self.component] = made
        # Most components have a single change, and reducing is slow, so only the others take part.
        if len(self._shared):
            shared = made[..., self._sharing]
            total[..., self._shared] = by.reduceat(shared, self._first_sharing, -1)
        return total


def _either(hazard: FloatArray | None, everyday: FloatArray) -> FloatArray:
    """Return the probability of failing in at least one of two independent ways."""
    return everyday if hazard is None else hazard + (1 - hazard) * everyday
