"""Integrals along straight rays from the origin, the heart of Kotlarski's formula."""

from collections.abc import Sequence

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import along

# A cubic passes through this many nodes. It is also the fewest Gauss points that a ray gets.
_STENCIL = 4


def cumulative_trapezoid(values: Array, nodes: Array) -> Array:
    """The integral from the first node to each node."""
    return np.concatenate([[0], np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(nodes))])


def ray_integrals(field: Array, nodes: Sequence[Array], targets: Sequence[Array]) -> Array:
    """The integral of ``field(alpha omega) . omega`` over alpha in [0, 1], to fourth order.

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
    alphas, weights = np.polynomial.legendre.leggauss(max(int(np.ceil(reach)), _STENCIL))
    total = np.zeros((len(field), *(len(target) for target in targets)), dtype=field.dtype)
    # Scaling a mesh by alpha gives a mesh, so each step interpolates one axis at a time.
    for alpha, weight in zip((alphas + 1) / 2, weights / 2, strict=True):
        places = [
            (alpha * target - node[0]) / (node[1] - node[0])
            for node, target in zip(nodes, targets, strict=True)
        ]
        total += float(weight) * _interpolate(field, places)
    return np.sum(
        [total[axis] * along(target, axis, len(field)) for axis, target in enumerate(targets)],
        axis=0,
    )


def _interpolate(field: Array, places: Sequence[Array]) -> Array:
    """Cubic interpolation on the mesh of fractional indices ``places``."""
    spans, matrices = zip(*map(_cubic_weights, places, field.shape[1:]), strict=True)
    values = field[(slice(None), *spans)]
    for matrix in matrices:  # each product moves the axis that it interpolates to the end
        values = np.tensordot(values, matrix.astype(field.real.dtype), axes=(1, 1))
    return values


def _cubic_weights(places: Array, size: int) -> tuple[slice, Array]:
    """The nodes needed along one axis, and the Lagrange weight of each for each place."""
    order = min(size, _STENCIL)
    first = np.clip(places.astype(int) - 1, 0, size - order)
    matrix = np.zeros((len(places), np.ptp(first) + order))
    for node in range(order):
        factors = [
            (places - first - other) / (node - other) for other in range(order) if other != node
        ]
        matrix[np.arange(len(places)), first - first.min() + node] = np.prod(factors, axis=0)
    return slice(first.min(), first.max() + order), matrix
