"""Algorithm 1: Kotlarski's formula, for signals whose transform never vanishes."""

import numpy as np

from fmra.estimators.paper import tuning
from fmra.estimators.paper.psi import Psi, Transform, bounded_exp, frequencies, regularized
from fmra.estimators.paper.rays import cumulative_trapezoid, ray_integrals
from fmra.estimators.problem import Estimate, Problem


def transform(psi: Psi, regularization: float, cutoff: float = np.inf) -> Transform:
    """Estimate the signal's transform as

        F(omega) = F(0) exp(integral over alpha in [0, 1] of
                            omega . gradient(alpha omega) / regularized diagonal(alpha omega)).

    Parameters
    ----------
    psi
        The debiased diagonal of Psi and its gradient.
    regularization
        The paper's r.
    cutoff
        The highest frequency needed along any axis. In 2-D and 3-D, where each frequency has its
        own ray, the rest are left at zero.
    """
    grid = psi.grid
    integrand = psi.gradient / regularized(psi.diagonal, psi.floor(regularization))
    if grid.ndim == 1:  # all rays lie on one line, so one running sum serves them
        exponent = cumulative_trapezoid(integrand[0], psi.frequencies[0])
        return Transform(grid, (psi.padding * grid.size,), psi.integral * bounded_exp(exponent))
    axes = frequencies(grid, grid.shape)
    needed = [np.abs(axis) <= cutoff for axis in axes]
    targets = [axis[kept] for axis, kept in zip(axes, needed, strict=True)]
    values = np.zeros([len(axis) for axis in axes], dtype=complex)
    values[np.ix_(*needed)] = bounded_exp(ray_integrals(integrand, psi.frequencies, targets))
    return Transform(grid, grid.shape, psi.integral * values)


def estimate(problem: Problem) -> Estimate:
    """Run Algorithm 1, choosing from the data whatever the problem leaves open."""
    return tuning.tuned_estimate(tuning.Evidence.of(problem), problem, transform)
