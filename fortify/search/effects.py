"""What portfolios do to the components' failure probabilities."""

from collections.abc import Sequence

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray
from fortify.model.case import Analysis, Scenario


class Effects:
    """The changes that actions and interactions make, one for each component they protect.

    A *cause* is an action or, numbered after the actions, an interaction. Changes are sorted
    by cause; those to components that matter to no objective are left out. A component's `own`
    probability is the upper end of its range, and `least` the lower.
    """

    def __init__(self, analysis: Analysis, components: Sequence[str]) -> None:
        column = {component: index for index, component in enumerate(components)}
        effects = [a.effect for a in analysis.actions] + [i.effect for i in analysis.interactions]
        own = analysis.network.components
        changes = [
            (cause, column[part], effect.factor, effect.failure_probability)
            for cause, effect in enumerate(effects)
            for part in sorted(set(effect.protects))
            if part in column and (effect.factor < 1 or effect.failure_probability < own[part])
        ]
        table = np.array(changes, dtype=float).reshape(-1, 4).T
        self.cause, self.component = table[:2].astype(np.int64)
        self.factor, self.ceiling = table[2:]
        self.changes_of = np.bincount(self.cause, minlength=len(effects))
        self.first_change = np.cumsum(self.changes_of) - self.changes_of
        self.own = np.array([own[component] for component in components], dtype=float)
        exempt = {dependency.id for dependency in analysis.network.dependencies}
        ranges = analysis.network.ranges
        self.least = np.array([ranges.get(part, own[part]) for part in components], dtype=float)
        self.scenario_factor = np.array(
            [
                [
                    (1 if name in exempt else scenario.factor) * scenario.factors.get(name, 1)
                    for name in components
                ]
                for scenario in analysis.scenarios or [Scenario("")]
            ]
        )
        self._by_component = np.argsort(self.component, kind="stable")
        self._changed, self._first_to = np.unique(
            self.component[self._by_component], return_index=True
        )

    def probabilities(self, active: BoolArray) -> FloatArray:
        """Map (portfolios, causes) flags to (portfolios, scenarios, components) probabilities."""
        level, factor = self._level_and_factor(active)
        return np.asarray(np.minimum((level * factor)[:, None] * self.scenario_factor, 1))

    def curves(self, active: BoolArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The (portfolios, scenarios, components) ceiling, factor and floor of each probability.

        From an own probability x, it is floor + (1 - floor) * min(1, min(x, ceiling) * factor).
        """
        level, factor = self._level_and_factor(active)
        factor = factor[:, None] * self.scenario_factor
        return np.broadcast_to(level[:, None], factor.shape), factor, np.zeros_like(factor)

    def drops(self, active: BoolArray) -> FloatArray:
        """How far each (portfolios, scenarios, changes) change would lower its probability.

        The cap at 1 is ignored, so that a drop can only shrink as other changes are made.
        """
        level, factor = (part[:, self.component] for part in self._level_and_factor(active))
        drop = (level - np.minimum(level, self.ceiling) * self.factor) * factor
        return np.asarray(drop[:, None] * self.scenario_factor[:, self.component])

    def by_cause(self, of_change: FloatArray) -> FloatArray:
        """Sum (..., changes) values to (..., causes)."""
        total = np.zeros((*of_change.shape[:-1], len(self.changes_of)))
        causes = self.changes_of > 0
        total[..., causes] = np.add.reduceat(of_change, self.first_change[causes], axis=-1)
        return total

    def _level_and_factor(self, active: BoolArray) -> tuple[FloatArray, FloatArray]:
        level = np.tile(self.own, (len(active), 1))
        factor = np.ones_like(level)
        changes, changed = self._by_component, self._changed
        made = active[:, self.cause[changes]]
        ceilings = np.minimum.reduceat(np.where(made, self.ceiling[changes], 1), self._first_to, 1)
        level[:, changed] = np.minimum(self.own[changed], ceilings)
        factors = np.where(made, self.factor[changes], 1)
        factor[:, changed] = np.multiply.reduceat(factors, self._first_to, 1)
        return level, factor
