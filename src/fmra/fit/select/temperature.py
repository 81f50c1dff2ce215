"""Overdispersion: real noise can resemble a faint signal more often than its model foresees.

The signal would learn to imitate that noise. So the log-likelihood is divided by the ratio, as in
quasi-likelihood. Objectives can be compared only at one temperature.
"""

import numpy as np

from fmra.fit.inference.blocks import Block
from fmra.fit.inference.gaussian import GaussianLikelihood, GaussianPosterior
from fmra.fit.optimise.loop import Fit, optimised
from fmra.model.arrays import TINY, Array

OBSERVATIONS, VALUES = 1000, 2**20
"""The most that are used; they give the ratio to a few percent."""

ROUNDS, ITERATIONS = 3, 2
"""The most times that the ratio is measured, and the iterations before each."""

BRIGHT = 500.0
"""The signal-to-noise energy from which no noise could pass for the signal."""

TEMPERATURES = (1.15, 4.0)
"""A faint signal that the fit has yet to take out can account for less than the first. More than
the second comes from a shape that varies, and would only smooth the signal away."""


def overdispersion(fit: Fit) -> float:
    """The residuals' squared correlations with the signal at all shifts, over what the noise model
    expects of them; or 1, unless that is clearly more."""
    model, data = fit.model, fit.task.data
    white = len(model.noise.unmixing) == 1 and not model.noise.orders[-1]
    if white or model.counts or fit.expectations.information or fit.energy > BRIGHT:
        return 1.0
    likelihood = GaussianLikelihood(model, data.subset(min(OBSERVATIONS, VALUES // data.size + 2)))

    def ratios(posterior: GaussianPosterior) -> Array:
        block, residuals = posterior.block, posterior.residuals
        left = Block(block.chunk, block.masked, block.masked.precision(residuals.with_trends))
        squares = (
            np.square(likelihood.bank.correlations(left))
            .reshape(len(left.weighted), -1)
            .sum(axis=1)
        )
        energies = likelihood.energies(block.masked)[0]
        return (
            residuals.weights * squares / (energies.reshape(len(energies), -1).sum(axis=1) + TINY)
        )

    found = np.concatenate(list(likelihood.map(ratios, "checking")))
    clear = found.mean() > TEMPERATURES[0] + found.std() / np.sqrt(len(found))
    return min(float(found.mean()), TEMPERATURES[1]) if clear else 1.0


def tempered(fit: Fit, temperature: float) -> Fit:
    if fit.model.noise.temperature == temperature:
        return fit
    return Fit(fit.task, fit.model.with_noise(temperature=temperature), fit.terms, fit.tuned)


def with_own_temperature(fit: Fit, roughness: float) -> Fit:
    """A few iterations on from a start, at the overdispersion that those show."""
    for _ in range(ROUNDS):
        fit = optimised(fit, roughness, most=ITERATIONS)
        if (found := tempered(fit, overdispersion(fit))) is fit:
            break
        fit = found
    return fit
