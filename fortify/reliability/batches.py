"""Portfolios in pieces of bounded size."""

import numpy as np

from fortify.model.arrays import FloatArray


def batches(failure_probability: FloatArray, size: int, at_once: int = 1 << 20) -> list[FloatArray]:
    """(components, portfolios) pieces that fill `at_once` values, at `size` for each portfolio."""
    step = max(1, at_once // (size + 1))
    starts = range(0, max(1, len(failure_probability)), step)
    return [np.ascontiguousarray(failure_probability[at : at + step].T) for at in starts]
