"""Which one of the contending portfolios to choose, when the weights are not known."""

from collections.abc import Sequence

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.model.result import Portfolio, Recommendation
from fortify.search.criteria import EQUAL_WITHIN
from fortify.weights import WeightSet


class Adviser:
    """Recommends among any of the classes of cost-efficient portfolios."""

    def __init__(self, classes: Sequence[Portfolio], weights: WeightSet) -> None:
        self._weights = weights
        self._losses = np.array([portfolio.losses for portfolio in classes])

    def recommend(self, contenders: IntArray) -> Recommendation:
        """The choices of least maximum regret and of greatest least utility.

        Each rule breaks the other's ties, and the first contender wins those that remain.
        """
        losses = self._losses[contenders]
        regret = self._weights.greatest_excess(losses).max(axis=1)
        worst = self._weights.greatest(losses).max(axis=1)
        noise = EQUAL_WITHIN * worst.min()
        least_regret, maximin = _best(regret, worst, noise), _best(worst, regret, noise)
        return Recommendation(
            least_regret=int(contenders[least_regret]),
            regret=float(regret[least_regret]) if regret[least_regret] > noise else 0.0,
            maximin=int(contenders[maximin]),
        )


def _best(first: FloatArray, second: FloatArray, noise: float) -> int:
    second = np.where(first <= first.min() + noise, second, np.inf)
    return int((second <= second.min() + noise).argmax())
