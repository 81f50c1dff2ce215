"""Integrals along straight rays from the origin, the heart of Kotlarski's formula."""

from collections.abc import Sequence

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import along


def cumulative_trapezoid(values: Array, nodes: Array) -> Array:
    """The integral from the first node to each node."""
    return np.concatenate([[0], np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(nodes))])


def ray_integrals(field: Array, nodes: Sequence[Array], targets: Sequence[Array]) -> Array:
    """The integral of ``field(alpha omega) . omega`` over alpha in [0, 1], to second order.

    Parameters
    ----------
    field
        A vector field of shape (d, K1, ..., Kd), sampled on the mesh of ``nodes``.
    nodes
        For each axis, evenly spaced ascending coordinates that span zero and the targets.
    targets
        For each axis, the coordinates of omega. The result has the shape of their mesh.
    """
    reach = max(
        np.abs(target).max() / (node[1] - node[0])
        for node, target in zip(nodes, targets, strict=True)
    )
    steps = max(int(np.ceil(reach)), 4)
    total = np.zeros((len(field), *(len(target) for target in targets)), dtype=field.dtype)
    # Scaling a mesh by alpha gives a mesh, so each step interpolates one axis at a time.
    for alpha in (np.arange(steps) + 0.5) / steps:
        places = [
            (alpha * target - node[0]) / (node[1] - node[0])
            for node, target in zip(nodes, targets, strict=True)
        ]
        total += _interpolate(field, places)
    return np.sum(
        [total[axis] * along(target, axis, len(field)) for axis, target in enumerate(targets)],
        axis=0,
    ) / np.float64(steps)


def _interpolate(field: Array, places: Sequence[Array]) -> Array:
    """Multilinear interpolation on the mesh of fractional indices ``places``."""
    below = [
        np.clip(place.astype(int), 0, size - 2)
        for place, size in zip(places, field.shape[1:], strict=True)
    ]
    values = field[(slice(None), *(slice(index.min(), index.max() + 2) for index in below))]
    for axis, (place, index) in enumerate(zip(places, below, strict=True)):
        low, high = (values.take(index - index.min() + step, axis=axis + 1) for step in (0, 1))
        weight = along(place - index, axis, len(places)).astype(field.real.dtype)
        values = low + (high - low) * weight
    return values
