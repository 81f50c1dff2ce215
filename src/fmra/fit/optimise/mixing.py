"""Newton's step in the classes' weights and the shift laws, kept to where it can be trusted.

Probabilities are exponential in these unknowns, and the laws' prior is far from quadratic. A step
that would go too far for either is made again with more curvature in that direction.
"""

import numpy as np

from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import block_diagonal
from fmra.model.arrays import Array

LARGEST_RISE = 3.0
"""In nats: how far the log probability of a class or shift that matters may rise in one step."""

UNIMPORTANT = 8.0
"""Nats below the likeliest shift. Down there, a probability may move freely."""

TRIES, FIRST_RIDGE, GROWTH = 16, 1e-3, 5.0
"""The ridge against such rises starts at the second, and grows by the third until they are gone."""


def mixing_step(model: Model, precision: Array, gradient: Array) -> Array:
    """For a log posterior of this gradient and precision in the mixing parameters."""
    classes = len(model.components)
    rises = [(np.eye(classes) - model.weights) / LARGEST_RISE]
    for law in model.laws:
        logs = law.basis @ law.values
        room = np.maximum(logs.max() - UNIMPORTANT - logs, 0) + LARGEST_RISE
        rises.append(law.features / room[:, None])
    places = [slice(classes), *model.law_places]
    metrics = [each.T @ each / len(each) for each in rises]
    ridges, targets = np.zeros(len(rises)), [[np.zeros(len(law.values))] for law in model.laws]
    for _ in range(TRIES):
        stiffer = (
            law.secant_precision(np.array(own)) - law.precision
            for law, own in zip(model.laws, targets, strict=True)
        )
        extra = block_diagonal(np.zeros((classes, classes)), *stiffer)
        extra += block_diagonal(
            *(ridge * each for ridge, each in zip(ridges, metrics, strict=True))
        )
        step = np.linalg.solve(precision + extra, gradient)
        reach = np.array([(each @ step[at]).max() for each, at in zip(rises, places, strict=True)])
        ridges = np.where(reach > 1, np.maximum(GROWTH * ridges, FIRST_RIDGE), ridges)
        if reach.max() > 1:
            continue
        unforeseen = -step @ extra @ step / 2
        for law, at, own in zip(model.laws, model.law_places, targets, strict=True):
            own.append(step[at])
            foreseen = law.cost + step[at] @ law.precision @ (law.values + step[at] / 2)
            unforeseen += law.with_values(law.values + step[at]).cost - foreseen
        if unforeseen < gradient @ step / 8:
            break
    return step / max(reach.max(), 1)
