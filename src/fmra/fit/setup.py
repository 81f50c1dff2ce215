"""From a problem to the data in the fit's units, and what is not to be learned."""

from dataclasses import replace

import numpy as np

from fmra.estimators.problem import Problem
from fmra.fit.data import Data
from fmra.fit.noise import counts, hum
from fmra.fit.noise.colour import LEAST_NOISE, Assumptions, dither
from fmra.fit.optimise.loop import Choices
from fmra.model.noise import CovarianceNoise, WhiteNoise

FARTHEST = 0.45
"""In windows: the largest shift, unless the caller gives one. Past a half, no sample is shared."""


def prepared(problem: Problem) -> tuple[Data, Choices]:
    data, grid, noise = Data.of(problem.data, problem.seed), problem.grid, problem.noise
    assumed = Assumptions()
    if isinstance(noise, CovarianceNoise):  # stationary, but for a variance at each sample
        variances = np.diag(noise.matrix) + LEAST_NOISE * (noise.sigma or data.scale.max()) ** 2
        weights = variances.mean() / variances
        even = CovarianceNoise(noise.matrix * np.sqrt(np.outer(weights, weights)))
        assumed = Assumptions(even.autocovariance(grid), weights)
    elif noise is not None:
        assumed = Assumptions(noise.autocovariance(grid))
    elif counts.are_counts(problem):
        assumed = Assumptions(counts=True)
    if assumed.counts and problem.data.count == 1:
        variances = counts.noise_variance(problem.data)
        added = max(counts.ADDED * min(variances.max(), 1) - variances.min(), 0)
        weights = np.mean(variances + added) / (variances + added)
        poisson = WhiteNoise(float(np.sqrt(variances.mean()))).autocovariance(grid)
        assumed = replace(assumed, weights=weights, of_counts=poisson)
        data = replace(data, dither=float(added / data.scale[0] ** 2))
    else:
        data = replace(data, dither=dither(data, assumed))
    if grid.ndim == 1 and not problem.periodic:
        assumed = replace(assumed, hum=hum.lines(data))
    window = np.array(grid.shape)
    limits = window if problem.periodic else np.maximum(np.floor(FARTHEST * window), 2)
    if problem.max_shift:
        limits = np.clip(np.ceil(np.divide(problem.max_shift, grid.spacing)), 1, window)
    return data, Choices(
        tuple(limits.astype(int).tolist()),
        problem.periodic,
        assumed,
        problem.amplitudes,
        problem.fixed,
        levels=not assumed.counts,  # one with more events is no noisier than the rest
    )
