"""One set of weights and scenario probabilities, for questions that need a single answer."""

from fortify.model.arrays import FloatArray
from fortify.study.study import Study


def central_weights(study: Study) -> FloatArray:
    """The mean of the weight set's vertices or, if those are not listed, the ranges' midpoints."""
    amounts: FloatArray = study.weights.corners.mean(axis=0) + study.weights.spread / 2
    return amounts / float(amounts.sum())


def central_outlook(study: Study) -> FloatArray:
    """The mean of the vertices of the probabilities that the scenarios can have."""
    probabilities: FloatArray = study.outlooks.mean(axis=0)
    return probabilities
