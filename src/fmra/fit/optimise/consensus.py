"""A start on which the observations agree, by EM with each one left out of its own template.

This is align-and-average for signals too faint to align: the noise is whitened, the channels share
their patterns, and no observation commits to a shift.
"""

import numpy as np
from scipy import special

from fmra.fit.inference.gaussian import GaussianLikelihood
from fmra.fit.model.model import Model
from fmra.fit.model.prior import loosened
from fmra.fit.numerics.algebra import mixed
from fmra.fit.optimise.loop import Fit

STEPS = 8
"""The placings only have to reach the right peaks."""

VALUES, FEWEST = 2**20, 32
"""It holds about so many values, and at least so many observations."""

SOFT_EDGE = 0.04
"""In windows: the blur of the edges by which an observation is taken to cover the signal."""

UNSEEN = 2.0
"""In observations: the weight of zero at each place, which fades what few of them show."""


def agreed(fit: Fit) -> Model:
    """From the shifts of the fit's law. Its prior is loosened, since it was tuned to a blurred
    mean."""
    model, lattice, curvature = fit.model, fit.model.lattice, fit.curvature
    data, modes = fit.task.data.subset(max(VALUES // fit.task.data.size, FEWEST)), curvature.modes
    prior = loosened(curvature.priors[0], 1 / curvature.priors[0].information)
    likelihood = GaussianLikelihood(model, data)
    spectra = np.concatenate(list(likelihood.map(lambda each: each.block.spectra, "starting")))
    scores = modes.scores(mixed(model.noise.unmixing.T, spectra, lattice.ndim))
    information = prior.information * data.n / fit.task.data.n
    readings = scores * (data.n / (information + 1 / prior.local)).astype(np.float32)
    # Sharp edges to the window would put steps into the signal, which whitening magnifies.
    widths = (
        omega * size * SOFT_EDGE
        for omega, size in zip(lattice.angular_frequencies, lattice.window, strict=True)
    )
    window = lattice.transform(np.ones(lattice.window)) * np.exp(
        -sum(each**2 for each in widths) / 2
    )
    window = window.astype(np.complex64)
    shares = np.broadcast_to(model.components[0].law, (data.n, *lattice.shape))
    for _ in range(STEPS):
        combs = lattice.to_shifts.spectrum(shares.astype(np.float32)).conj()[:, None]
        own, shown = lattice.inverse(readings * combs), lattice.inverse(window * combs)
        total, coverage = own.sum(axis=0), shown.sum(axis=0) + UNSEEN
        signal = lattice.inverse(modes.spectra(lattice.transform((total / coverage).astype(float))))
        model = model.with_components(signal=[signal], hyperparameters=[prior.hyperparameters])
        likelihood = GaussianLikelihood(model, data)
        others = lattice.transform((total - own) / (coverage - shown))
        correlations = lattice.volume * lattice.to_shifts.values(
            (scores * others.conj()).sum(axis=1)
        )
        energies = likelihood.energies(likelihood.complete)[0][0]
        shares = special.softmax(correlations - energies / 2 + model.log_prior, lattice.axes)
    return model
