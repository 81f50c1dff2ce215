"""A few steps of Newton's method for a handful of unknowns on a logarithmic scale."""

from collections.abc import Callable

import numpy as np

from fmra.model.arrays import Array

Cost = Callable[[Array], tuple[float, Array, Array]]
"""Gives a value, its gradient, and a positive semi-definite stand-in for its Hessian."""

LONGEST_STEP = 3.0
LEAST_RIDGE = 0.1
"""The ridge starts at the second, and grows until no unknown moves by more than the first."""

FLAT = 0.05
"""Nats. A step that promises less is not taken."""


def minimised(cost: Cost, start: Array, evaluations: int) -> Array:
    """A point of lower cost, by Levenberg and Marquardt's method.

    Unlike a line search, it depends smoothly on the cost, so it does not magnify rounding.
    """
    point, (value, gradient, hessian) = start, cost(start)
    radius = LONGEST_STEP
    for _ in range(evaluations):
        curvatures, directions = np.linalg.eigh(hessian)
        ridges = LEAST_RIDGE * 2.0 ** np.arange(40)[:, None]
        steps = -((gradient @ directions) / (np.abs(curvatures) + ridges)) @ directions.T
        step = steps[np.argmax(np.abs(steps).max(axis=1) <= radius)]
        if -gradient @ step / 2 < FLAT:
            break
        if (trial := cost(point + step))[0] < value:
            point, (value, gradient, hessian) = point + step, trial
        else:
            radius = np.abs(step).max() / 3
    return point
