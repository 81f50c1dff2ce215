"""Kotlarski's formulas, from expectations to characteristic functions.

Here Z1 = X0 + X1 and Z2 = X0 + X2, with mean M and difference D = Z1 - Z2, and the errors have
mean zero. Each formula takes its expectations on a mesh, estimated or exact, and ``noise``: the
size below which an expectation cannot be told from zero.
"""

import numpy as np
from scipy import ndimage

from fmra.deconvolution.mesh import Mesh
from fmra.estimators.paper.psi import bounded_exp
from fmra.estimators.paper.rays import cumulative_trapezoid, ray_integrals
from fmra.model.arrays import Array


def corollary(plain: Array, weighted: Array, mesh: Mesh, noise: float) -> Array:
    """The characteristic function of X0, by the multivariate Kotlarski identity.

    ``plain`` is psi(0, omega) = E exp(i omega . Z2), and ``weighted`` is E Z1 exp(i omega . Z2),
    with one component for each axis. Then ``i weighted / plain`` is the gradient of log phi0.
    """
    gradient = 1j * weighted * plain.conj() / np.maximum(np.abs(plain), noise) ** 2
    transform = bounded_exp(_from_origin(gradient, mesh))
    return transform / np.maximum(np.abs(transform), 1)


def error_phase(power: Array, weighted: Array, mesh: Mesh, noise: float) -> Array:
    """The argument of phi1: the imaginary part of the direct formula's integral.

    ``power`` is psi(omega, -omega) = E cos(omega . D), and ``weighted`` is
    E (M - E M) cos(omega . D). The integral's real part needs no quadrature: it is half the
    logarithm of ``power``.
    """
    gradient = weighted * power / np.maximum(np.abs(power), noise) ** 2
    return _from_origin(gradient, mesh)


def direct(power: Array, phase: Array) -> Array:
    """The characteristic function of an error, by the direct formula."""
    return np.sqrt(np.maximum(power, 0)) * np.exp(1j * phase)


def quotient(of_means: Array, power: Array, phase: Array, noise: float) -> Array:
    """The characteristic function of X0, as E exp(i omega . M) / phi1(omega / 2)^2.

    ``power`` and ``phase`` are at half the frequencies of ``of_means``. Nothing is divided by
    phi0, so it may vanish.
    """
    return of_means * np.exp(-2j * phase) / np.maximum(power, noise)


def before_first_zero(power: Array, mesh: Mesh, floor: float) -> Array:
    """Where a squared modulus is joined to the origin by values above ``floor``.

    The integrals mean nothing beyond a zero. One that falls between two nodes leaves at most an
    eighth of the second difference at the nearer node, so that much and a margin are taken off.
    """
    dip = np.maximum(ndimage.laplace(power, mode="mirror"), 0) / 4
    above = power - dip > floor
    above[mesh.origin] = True
    regions, _ = ndimage.label(above)
    return regions == regions[mesh.origin]


def _from_origin(gradient: Array, mesh: Mesh) -> Array:
    """The integral along the ray to each frequency. In 1-D all rays share one line."""
    if mesh.ndim == 1:
        return cumulative_trapezoid(gradient[0], mesh.axes[0])
    # Single precision halves the time, and rounds far less than the quadrature errs.
    single = gradient.astype(np.complex64 if np.iscomplexobj(gradient) else np.float32)
    return ray_integrals(single, mesh.axes, mesh.axes)
