"""What can be done to the network, and at what cost."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Effect:
    """A change to the failure probability of the components in `protects`, modes among them.

    A component's probability is the least of its own and of each `failure_probability` in
    effect, times each `factor` in effect. Both lie in [0, 1], and 1 changes nothing.
    A `strength`, of 1 or more, multiplies the median of a fragility instead.
    With `only_in`, all of this holds in those scenarios alone.
    """

    protects: tuple[str, ...] = ()
    factor: float = 1.0
    failure_probability: float = 1.0
    strength: float = 1.0
    only_in: tuple[str, ...] | None = None

    def holds_in(self, scenario: str) -> bool:
        return self.only_in is None or scenario in self.only_in


@dataclass(frozen=True)
class Action:
    """One thing that a portfolio may include. Its cost is not negative."""

    id: str
    cost: Fraction
    effect: Effect


@dataclass(frozen=True)
class Interaction:
    """A further cost, of either sign, and a further effect when all its actions are chosen."""

    actions: tuple[str, ...]
    cost: Fraction = Fraction(0)
    effect: Effect = Effect()
