"""Estimates of the two characteristic functions from the pairs, with their variances."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fmra.deconvolution import formulas
from fmra.deconvolution.mesh import Mesh
from fmra.deconvolution.pairs import Pairs
from fmra.estimators import jackknife
from fmra.model.arrays import Array

_GROUPS = 10
"""The jackknife leaves out each of this many groups of pairs in turn."""

_SIGNIFICANT = 2
"""How many standard errors from zero a denominator must be."""

_LARGE_PHASE = 0.5
"""Radians: the size of the phase of a very skewed law, such as the exponential."""


@dataclass(frozen=True, eq=False)
class Transform:
    """An estimate of a characteristic function on a mesh, and its variance at each frequency."""

    mesh: Mesh
    values: Array
    variance: Array


def latent_by_quotient(pairs: Pairs, mesh: Mesh) -> Transform:
    """The means' characteristic function, divided by that of the mean of two errors."""
    of_means = _averages(pairs.means, np.ones((pairs.n, 1)), mesh)[:, 0]
    power, phase = _error_parts(pairs, mesh.halved())
    return _jackknife(mesh, formulas.quotient(of_means, power, phase, _noise(pairs.n)))


def latent_by_corollary(pairs: Pairs, mesh: Mesh) -> Transform:
    """The multivariate Kotlarski identity, with each measurement taking each role in turn."""
    first, second = pairs.first, pairs.second
    averages = _averages(first, _with_ones(second), mesh) / 2
    averages += _averages(second, _with_ones(first), mesh) / 2
    noise = _noise(pairs.n)
    values = np.array([formulas.corollary(one[0], one[1:], mesh, noise) for one in averages])
    valid = formulas.before_first_zero(np.abs(averages[0, 0]) ** 2, mesh, noise**2)
    return _jackknife(mesh, values * valid)


def error_by_direct_formula(pairs: Pairs, mesh: Mesh) -> Transform:
    """The errors' characteristic function."""
    power, phase = _error_parts(pairs, mesh)
    valid = formulas.before_first_zero(power[0], mesh, _noise(pairs.n))
    return _jackknife(mesh, formulas.direct(power, phase) * valid)


LATENT_METHODS: dict[str, Callable[[Pairs, Mesh], Transform]] = {
    "quotient": latent_by_quotient,
    "kotlarski": latent_by_corollary,
}


def _error_parts(pairs: Pairs, mesh: Mesh) -> tuple[Array, Array]:
    """The squared modulus and the argument of phi1, laid out as by `_averages`."""
    averages = _averages(pairs.differences, _with_ones(pairs.means), mesh).real
    power, weighted = averages[:, 0], averages[:, 1:]
    # Leaving a group out moves the mean of the means, which is `weighted` at the origin.
    origin = tuple(slice(index, index + 1) for index in mesh.origin)
    centres = weighted[(slice(None), slice(None), *origin)]
    weighted = weighted - centres * power[:, None]
    noise = _noise(pairs.n)
    phase = np.array(
        [formulas.error_phase(*parts, mesh, noise) for parts in zip(power, weighted, strict=True)]
    )
    return power, phase * _credence(phase, np.maximum(power[0], 0) ** 2 * mesh.weights)


def _credence(phase: Array, weights: Array) -> float:
    """The share of the phase to keep: none unless it stands out from its own noise.

    The phase holds the errors' asymmetry. It is seen through the spread of X0, so where errors
    are small it is mostly noise, and a symmetric law is the better estimate. Noise sometimes stands
    out by chance, so the share also falls as the noise outgrows any plausible phase.
    """
    seen, noise = np.sum(weights * phase[0] ** 2), np.sum(weights * jackknife.variance(phase[1:]))
    if seen <= _SIGNIFICANT * noise:
        return 0.0
    plausible = _LARGE_PHASE**2 * np.sum(weights)
    return float(min(1 - _SIGNIFICANT * noise / seen, plausible / (plausible + noise)))


def _averages(points: Array, weights: Array, mesh: Mesh) -> Array:
    """Averages of ``weights * exp(i omega . point)``: over all pairs, then without each group."""
    # Groups are drawn, because slices of sorted data would not vary as samples do.
    labels = np.random.default_rng(0).permutation(len(points)) % _GROUPS
    groups = [np.flatnonzero(labels == label) for label in range(_GROUPS)]
    sums = list(mesh.sums(points, weights, groups))
    total = np.sum(sums, axis=0)
    without = [
        (total - part) / (len(points) - len(rows)) for part, rows in zip(sums, groups, strict=True)
    ]
    return np.array([total / len(points), *without])


def _jackknife(mesh: Mesh, replicates: Array) -> Transform:
    return Transform(mesh, replicates[0], jackknife.variance(replicates[1:]))


def _with_ones(values: Array) -> Array:
    return np.column_stack([np.ones(len(values)), values])


def _noise(n: int) -> float:
    """A small average of n cosines has a standard error of 1 / sqrt(2 n)."""
    return float(_SIGNIFICANT / np.sqrt(2 * n))
