"""Algorithm 2: Kotlarski's formula in 1-D, stepping over simple zeros of the transform."""

from dataclasses import replace

import numpy as np

from fmra.estimators.paper import tuning
from fmra.estimators.paper.psi import Psi, Transform, bounded_exp, regularized
from fmra.estimators.paper.rays import cumulative_trapezoid
from fmra.estimators.problem import Estimate, Problem
from fmra.model.arrays import Array

WINDOW_STEPS = 2
"""The default epsilon, in steps of the frequency grid: the choice of the authors' code."""


def default_window(psi: Psi) -> float:
    """The half-width of the window left out around each zero, in radians per unit."""
    return float(WINDOW_STEPS * psi.frequencies[0][1])


def find_zeros(psi: Psi, threshold: float) -> Array:
    """The frequencies at which the power spectrum is stationary and below ``threshold``."""
    (frequency,) = psi.frequencies
    slope = 2 * psi.gradient[0].real
    # The spectrum is even and periodic, so its ends are stationary whatever the signal.
    before = 1 + np.flatnonzero(np.signbit(slope[1:-2]) != np.signbit(slope[2:-1]))
    before = before[slope[before] != slope[before + 1]]
    distance = frequency[1] * slope[before] / (slope[before] - slope[before + 1])
    power = psi.diagonal[before] + slope[before] * distance / 2
    return (frequency[before] + distance)[power < threshold]


def transform(
    psi: Psi, regularization: float, threshold: float, zero_window: float | None = None
) -> Transform:
    """Estimate the signal's transform as

        F(omega) = F(0) (-1)^(zeros below omega) exp(integral of gradient / regularized diagonal),

    where the integral runs from 0 to omega and leaves out a window around each zero.

    Parameters
    ----------
    psi
        The debiased diagonal of Psi and its gradient.
    regularization
        The paper's r.
    threshold
        The power, in continuous units, below which a stationary point counts as a zero.
    zero_window
        The paper's epsilon: the window's half-width, in radians per unit.
    """
    (frequency,) = psi.frequencies
    zeros = find_zeros(psi, threshold)
    window = zero_window or default_window(psi)
    starts, ends = np.maximum(zeros - window, 0), zeros + window
    # With the windows' edges as nodes the two sides of a pole cancel, wherever it lies.
    nodes = np.union1d(frequency, np.concatenate([starts, ends]))
    integrand = _integrand(psi, nodes, psi.floor(regularization))
    middles = (nodes[1:] + nodes[:-1]) / 2
    outside = np.searchsorted(starts, middles) == np.searchsorted(ends, middles)
    lengths = np.concatenate([[0], np.cumsum(np.diff(nodes) * outside)])
    exponent = cumulative_trapezoid(integrand, lengths)[np.searchsorted(nodes, frequency)]
    signs = (-1.0) ** np.searchsorted(zeros, frequency)
    values = psi.integral * signs * bounded_exp(exponent)
    return Transform(psi.grid, (psi.padding * psi.grid.size,), values)


def _integrand(psi: Psi, nodes: Array, floor: float) -> Array:
    """Gradient over regularized diagonal between the grid's frequencies.

    The diagonal is quadratic near a zero, so it is interpolated by cubics that match its slope.
    """
    (frequency,) = psi.frequencies
    step = frequency[1]
    below = np.minimum((nodes / step).astype(int), len(frequency) - 2)
    x = np.minimum(nodes / step - below, 1)
    power, slope = psi.diagonal, 2 * step * psi.gradient[0].real
    rise = power[below + 1] - power[below]
    bend = (1 - x) * (slope[below] - rise) - x * (slope[below + 1] - rise)
    diagonal = power[below] + x * rise + x * (1 - x) * bend
    return np.interp(nodes, frequency, psi.gradient[0]) / regularized(diagonal, floor)


def estimate(problem: Problem) -> Estimate:
    """Run Algorithm 2, choosing from the data whatever the problem leaves open."""
    evidence = tuning.Evidence.of(problem)
    threshold = problem.threshold or evidence.indistinguishable_power()
    window = problem.zero_window or default_window(evidence.psi)
    result = tuning.tuned_estimate(
        evidence, problem, lambda psi, r, _: transform(psi, r, threshold, window)
    )
    return replace(
        result, settings={**result.settings, "threshold": threshold, "zero_window": window}
    )
