"""Actions that can stand in for each other, and actions that can change nothing.

A *change* is what one *cause*, an action or an interaction, does to one component. It multiplies
the failure probability by a `factor`, caps it at a `ceiling`, or adds `strength` against a hazard.
Before any change, the probability lies between `effects.least` and `effects.own`.
"""

from collections import defaultdict
from collections.abc import Hashable, Sized
from functools import cache

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray
from fortify.reliability.interface import PolynomialMethod, Tick
from fortify.search.effects import Effects
from fortify.search.problem import Problem

_TEST_PROBABILITY = 0.05
"""Importances are compared with every component at this probability. Any inside (0, 1) would do."""
_RELATIVE_ROUNDING = 1e-9
"""Importances that differ by less than this share may be equal but for rounding."""
_ABSOLUTE_ROUNDING = 1e-15
"""So may those that differ by less than this amount."""
_SURE_DIGITS = 6
"""Rounding all but never changes so many digits of an importance. If it does, a tie is listed as
two portfolios and not as one class."""


def interchangeable_groups(problem: Problem, tick: Tick) -> list[list[int]]:
    """Partition the actions so that only how many of a group are chosen ever matters.

    Actions are grouped if they are of one kind (see `_kinds`), and swapping their components'
    probabilities changes no loss.
    """
    reliability = problem.reliability

    @cache
    def fingerprints() -> FloatArray:
        """Return a number for each component, which interchangeable components share.

        They are equally important, which leaves few pairs to prove. This takes a pass over the
        diagrams, so it waits until two actions are of one kind.
        """
        everywhere = np.full((1, len(reliability.components)), _TEST_PROBABILITY)
        importance = reliability.sensitivity(everywhere).importance[0]
        # Irrational weights fold the importances for all outputs into one number.
        folded: FloatArray = np.sqrt(np.arange(2, 2 + len(importance))) @ importance
        return folded

    def interchangeable(one: int, other: int) -> bool:
        fingerprint = fingerprints()
        rounding = _RELATIVE_ROUNDING * fingerprint[other] + _ABSOLUTE_ROUNDING
        if abs(fingerprint[one] - fingerprint[other]) > rounding:
            return False
        names = reliability.components
        return reliability.interchangeable(names[one], names[other])

    # A polynomial may have thousands of components, so they are first sorted into small sets.
    twins = reliability.twin_keys() if isinstance(reliability, PolynomialMethod) else None
    groups: list[list[int]] = []
    alike: dict[Hashable, list[tuple[int, list[int]]]] = defaultdict(list)
    for action, (kind, component) in enumerate(_kinds(problem)):
        tick(0.0)
        if twins and component >= 0:
            kind = kind, twins[component], f"{fingerprints()[component]:.{_SURE_DIGITS}e}"
        for other, group in alike[kind]:
            if component == other or interchangeable(component, other):
                group.append(action)
                break
        else:
            groups.append([action])
            alike[kind].append((component, groups[-1]))
    return groups


def _kinds(problem: Problem) -> list[tuple[Hashable, int]]:
    """Return each action's *kind*, and the first component that it changes or else -1.

    Only actions of equal kind can be interchangeable. The kind holds the cost, the coefficients in
    the constraints, the effect, and all that bears on the component's probability. An action that
    can have no equal gets its own number as its kind.
    """
    effects, costs = problem.effects, problem.costs
    # Two components are treated alike only by causes that change them both.
    # A change is called wide if its cause changes other components too.
    # One change of service and one of damage do not make each other wide.
    of_damage = effects.is_damage[effects.component]
    service_changes = np.bincount(effects.cause[~of_damage], minlength=len(effects.changes_of))
    damage_changes = effects.changes_of - service_changes
    wide = (np.maximum(service_changes, damage_changes) > 1)[effects.cause]
    narrow_changes = np.bincount(effects.component[~wide], minlength=len(effects.own))
    wide_changes: dict[int, list[tuple[float, ...]]] = defaultdict(list)
    terms_of = np.vstack([effects.cause, effects.factor, effects.ceiling, effects.strength])
    changes = list(map(tuple, terms_of.T.tolist()))
    for at in np.flatnonzero(wide).tolist():
        wide_changes[int(effects.component[at])].append(changes[at])

    def kind_of(change: int) -> Hashable | None:
        """Return all that bears on a change and its component, or None if it can have no equal."""
        part = int(effects.component[change])
        is_known = effects.least[part] == effects.own[part]
        if wide[change] or narrow_changes[part] > 1:
            return None
        if not (is_known or _mirrors(effects, change, wide_changes[part])):
            return None
        before = (
            effects.least[part],
            effects.own[part],
            *effects.scenario_factor[:, part],
            *effects.entered[:, part],
            *effects.entry[:, part],
            *effects.fragilities.at(part),
        )
        return bool(of_damage[change]), before, changes[change][1:], tuple(wide_changes[part])

    kinds: list[tuple[Hashable, int]] = []
    for action, first in enumerate(effects.first_change[: len(problem.actions)]):
        terms = costs.of_action[action], problem.constraints.by_action[action]
        own = sorted(range(first, first + effects.changes_of[action]), key=of_damage.__getitem__)
        of_changes = tuple(map(kind_of, own))
        if costs.members[:, action].any() or None in of_changes:
            kinds.append((action, -1))
        else:
            kinds.append(((terms, of_changes), int(effects.component[own[0]]) if own else -1))
    return kinds


def _mirrors(effects: Effects, change: int, by_others: Sized) -> bool:
    """Whether, of two such components with ranges, it is always best to change the worse one.

    The search over ranges compares classes by one member each, which is valid only then.
    `by_others` are the changes that actions on several components make to this one.
    """
    part = effects.component[change]
    # That is not sure if a scenario can push the probability past 1, if the change both scales and
    # caps it, or if a scenario states the probability or strikes the component with a hazard.
    capped = effects.own[part] * effects.scenario_factor[:, part].max() > 1
    both = max(effects.factor[:, change].min(), effects.ceiling[:, change].min()) < 1
    threatened = effects.entered[:, part].any() or effects.fragilities.struck[:, part].any()
    return not (len(by_others) or capped or both or threatened)


def useless_actions(problem: Problem) -> BoolArray:
    """Flag the actions that lower no probability that matters, alone or in an interaction."""
    acts, interacts = np.split(problem.effects.changes_of > 0, [len(problem.actions)])
    return np.asarray(~acts & ~problem.costs.members[interacts].any(axis=0))


def idle_actions(problem: Problem) -> BoolArray:
    """Flag the useless actions that cost something and have no bearing on other actions."""
    involved = np.asarray(problem.costs.members.any(axis=0))
    involved[problem.constraints.action] = True
    return np.asarray(useless_actions(problem) & (problem.costs.of_action > 0) & ~involved)
