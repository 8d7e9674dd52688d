"""The steps of the layered search: which actions each decides, and what its options cost and do."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.model.errors import LimitError
from fortify.reliability.interface import Tick
from fortify.search.problem import Problem

Indices = NDArray[np.int32]

_MOST_OPTIONS = 4096
"""Every state is extended by every option, so a step may have no more than this many."""
_TOO_COUPLED = (
    f"the layered search would have over {_MOST_OPTIONS:,} combinations of actions to weigh at "
    "one component; use --bound auto"
)


class OpenConstraints(NamedTuple):
    """The constraints that are *open* before or after a step, with some actions still undecided.

    `carried` indexes those that were open before the step, and `staying` those that are open after
    it. `used` is (options, constraints): what each option adds to the left-hand side. A total above
    `most` breaks the constraint whatever is decided later, and a total up to `free` never can.
    """

    carried: IntArray
    staying: IntArray
    used: IntArray
    most: IntArray
    free: IntArray


class DecisionStep(NamedTuple):
    """The options for one component, or for one action that protects none (`component` is None).

    An option is a subset of the step's `actions`. States are in one *group* when the same pending
    actions and interactions can still take effect in them, and only those are compared.

    The arrays have a row for each of the `options` in the first group, then in the second, and so
    on. `chosen` is (rows, actions), `probability` is the component's (rows, scenarios) failure
    probability, and `group` is the group that a row leads to. A state that costs more than
    `max_cost` cannot end within the budget.
    """

    component: str | None
    actions: IntArray
    options: int
    chosen: BoolArray
    cost: IntArray
    probability: FloatArray
    group: IntArray
    max_cost: int
    constraints: OpenConstraints


class ResourceUse(NamedTuple):
    """For each partial portfolio: its cost, its group, and what it `used` of open constraints."""

    cost: IntArray
    group: IntArray
    used: IntArray

    @classmethod
    def nothing(cls, problem: Problem) -> "ResourceUse":
        """Return the use of the one partial portfolio in which nothing is decided yet."""
        cost = np.zeros(1, dtype=problem.costs.of_action.dtype)
        used = np.zeros((1, 0), dtype=problem.constraints.limits.dtype)
        return cls(cost, np.zeros(1, dtype=np.int64), used)

    def take(self, rows: NDArray[Any]) -> "ResourceUse":
        return ResourceUse._make(part[rows] for part in self)

    def extended(self, step: DecisionStep) -> tuple[Indices, Indices, "ResourceUse"]:
        """Extend each partial portfolio by each option that the budget and constraints allow.

        Return the parent, the option and the resource use of each extension.
        """
        # Option by option, so that the costs come in sorted runs.
        parent = np.tile(np.arange(len(self.cost), dtype=np.int32), step.options)
        option = (np.arange(step.options)[:, None] + self.group * step.options).ravel()
        cost, used = self.cost[parent] + step.cost[option], step.constraints.used[option]
        used[:, step.constraints.carried] += self.used[parent]
        rows = np.flatnonzero((cost <= step.max_cost) & (used <= step.constraints.most).all(axis=1))
        # All totals up to `free` are equally harmless, so they are made equal.
        used = np.maximum(used[rows], step.constraints.free)[:, step.constraints.staying]
        spent = ResourceUse(cost[rows], step.group[option[rows]], used)
        return parent[rows], option[rows].astype(np.int32), spent


def steps_of(problem: Problem, components: Sequence[str], tick: Tick) -> list[DecisionStep]:
    """Return a first step that only rejects useless actions, and then the components' steps.

    The components come from the bottom of the diagram up. `members` lists the actions that each
    cause needs, and `causes` the causes that lower each component's probability.
    """
    costs, effects, count = problem.costs, problem.effects, len(problem.actions)
    members = [[action] for action in range(count)]
    members += [np.flatnonzero(row).tolist() for row in costs.members]
    causes: dict[str | None, list[int]] = defaultdict(list)
    for cause, part in zip(effects.cause.tolist(), effects.component.tolist(), strict=True):
        causes[problem.reliability.components[part]].append(cause)
    needs = {part: [a for cause in causes[part] for a in members[cause]] for part in components}
    plan = _plan(problem, {part: actions for part, actions in needs.items() if actions})

    # A cause (an action or an interaction) is paid for when its last action is decided. It stays
    # pending until then, and until the last component that it changes has had its step.
    decided_at = {action: at for at, (_, actions) in enumerate(plan) for action in actions}
    paid_at = np.array([max(decided_at[a] for a in one) for one in members], dtype=np.int64)
    ends_at = paid_at.copy()
    for at, (part, _) in enumerate(plan):
        ends_at[causes[part]] = at
    ends_at = np.maximum(ends_at, paid_at)
    price = np.concatenate([costs.of_action, costs.of_interaction])
    column = {part: at for at, part in enumerate(problem.reliability.components)}

    steps, constraints = [], _ConstraintTracker(problem)
    # Each row is one group of states, and flags the pending causes that can still happen in it.
    possible = np.ones((1, len(members)), dtype=bool)
    for at, (part, decided) in enumerate(plan):
        tick(1.0)
        actions = np.array(decided, dtype=np.int64)
        if at == 0:
            subsets = np.zeros((1, len(actions)), dtype=bool)
        else:
            subsets = _subsets(problem, actions, _MOST_OPTIONS // max(len(possible), 1))
        chosen, active = np.tile(subsets, (len(possible), 1)), possible.repeat(len(subsets), 0)
        active[:, actions] = chosen
        # An interaction can no longer happen once one of its actions has been rejected.
        active[:, count:] &= ~(~chosen @ costs.members[:, actions].T)
        probability = np.zeros((len(active), len(effects.scenario_factor)))
        if part is not None:
            probability = np.ascontiguousarray(effects.probabilities(active)[:, :, column[part]])
        cost = active[:, paid_at == at] @ price[paid_at == at]
        # Causes that are over no longer tell states apart. Equal rows then form the next groups.
        active[:, ends_at <= at] = False
        groups: dict[bytes, int] = {}
        group = np.array(
            [groups.setdefault(row.tobytes(), len(groups)) for row in active], np.int64
        )
        possible = np.frombuffer(b"".join(groups), dtype=bool).reshape(len(groups), len(members))
        # A state may exceed the budget by the savings that later steps can bring.
        max_cost = costs.budget - int(np.minimum(price[paid_at > at], 0).sum())
        steps.append(
            DecisionStep(
                component=part,
                actions=actions,
                options=len(subsets),
                chosen=chosen,
                cost=cost,
                probability=probability,
                group=group,
                max_cost=max_cost,
                constraints=constraints.after(actions, chosen),
            )
        )
    return steps


def _plan(problem: Problem, needs: dict[str, list[int]]) -> list[tuple[str | None, list[int]]]:
    """Return each step's component and the actions that it decides.

    `needs` gives the actions that affect each component. An action that affects none gets a step of
    its own, right after the first action that shares a constraint or an interaction with it. But
    if it costs something, has no interaction and eases no constraint, it cannot be efficient. All
    such actions go to the first step, which rejects them.
    """
    ties = np.vstack([problem.constraints.coefficients != 0, problem.costs.members])
    loose = np.ones(len(problem.actions), dtype=bool)
    loose[[action for actions in needs.values() for action in actions]] = False
    useless = loose & (problem.costs.of_action > 0) & ~problem.costs.members.any(axis=0)
    useless &= (problem.constraints.coefficients >= 0).all(axis=0)
    loose &= ~useless
    plan: list[tuple[str | None, list[int]]] = [(None, np.flatnonzero(useless).tolist())]
    decided: set[int] = set()
    for part, actions in needs.items():
        new = sorted(set(actions) - decided)
        decided.update(new)
        plan.append((part, new))
        tied = np.flatnonzero(loose & ties[ties[:, new].any(axis=1)].any(axis=0))
        plan += [(None, [action]) for action in tied.tolist()]
        loose[tied] = False
    return plan + [(None, [action]) for action in np.flatnonzero(loose).tolist()]


def _subsets(problem: Problem, actions: IntArray, most: int) -> BoolArray:
    """List the subsets of the actions that neither a constraint nor the budget rules out.

    The result is (subsets, actions) flags. Raise LimitError if there are more than `most`.
    """
    costs, constraints = problem.costs, problem.constraints
    rows = constraints.coefficients[:, actions].any(axis=1)
    terms = np.vstack([constraints.coefficients[rows][:, actions], costs.of_action[actions]])
    # The slack starts as large as it can be, with every negative term and every saving counted.
    # Rejecting a negative term or taking a positive one then uses some of it up.
    helped = constraints.limits[rows] - np.minimum(constraints.coefficients[rows], 0).sum(axis=1)
    subsets = np.zeros((1, len(actions)), dtype=bool)
    slack = np.array([[*helped, costs.budget - costs.least]], dtype=terms.dtype)
    for at, term in enumerate(terms.T):
        subsets = np.vstack([subsets, subsets | (np.arange(len(actions)) == at)])
        slack = np.vstack([slack + np.minimum(term, 0), slack - np.maximum(term, 0)])
        fits = (slack >= 0).all(axis=1)
        subsets, slack = subsets[fits], slack[fits]
        if len(subsets) > most:
            raise LimitError(_TOO_COUPLED)
    return subsets


class _ConstraintTracker:
    """Tracks the least and the most that undecided actions can still add to each constraint."""

    def __init__(self, problem: Problem) -> None:
        self._terms, self._limits = problem.constraints.coefficients, problem.constraints.limits
        self._least = np.minimum(self._terms, 0).sum(axis=1)
        self._most = np.maximum(self._terms, 0).sum(axis=1)
        self._open = np.zeros(len(self._terms), dtype=bool)

    def after(self, actions: IntArray, chosen: BoolArray) -> OpenConstraints:
        """Mark a step's actions as decided, and return the constraints for its options."""
        terms, before = self._terms[:, actions], self._open
        self._least = self._least - np.minimum(terms, 0).sum(axis=1)
        self._most = self._most - np.maximum(terms, 0).sum(axis=1)
        # A constraint is open from its first decided action until none of its actions is left.
        self._open = (before | terms.any(axis=1)) & (self._least < self._most)
        rows = np.flatnonzero(before | self._open)
        return OpenConstraints(
            carried=np.flatnonzero(before[rows]),
            staying=np.flatnonzero(self._open[rows]),
            used=chosen @ terms[rows].T,
            most=(self._limits - self._least)[rows],
            free=(self._limits - self._most)[rows],
        )
