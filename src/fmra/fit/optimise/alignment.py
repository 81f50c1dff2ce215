"""A start on which the observations agree, each placed against the others alone.

With few observations of many values, each one's noise is a fair part of their average. It then
fits best wherever it was first put, and descent cannot move it.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from fmra.fit.inference.gaussian import Templates, tally
from fmra.fit.inference.whitened import Whitened
from fmra.fit.numerics.algebra import mixed
from fmra.fit.optimise.loop import Fit
from fmra.fit.optimise.newton import Curvature

STEPS = 8
"""Of EM. The placings only have to reach the right peaks."""

VALUES, FEWEST = 2**20, 32
"""It holds about so many values, and at least so many observations."""

UNSEEN = 2.0
"""In observations: the weight of zero at each place, which fades what few of them show."""


def agreed(fit: Fit) -> Fit:
    """By EM from the law's own shifts, with each observation left out of its template.

    The prior is loosened, since it was tuned to a blurred mean.
    """
    model, (shape,), lattice = fit.model, fit.model.shapes, fit.model.lattice
    whitened = Whitened.of(fit.data.subset(max(VALUES // fit.data.size, FEWEST)), model)
    curvature = Curvature.at(model, whitened, tally(model, whitened), fit.beliefs)
    (prior,), modes = curvature.priors, curvature.modes
    prior = replace(prior, belief=prior.belief.loosened(lattice, 1 / prior.information))
    gains = (model.noise.unmixing @ modes.basis).T / np.sqrt(lattice.volume)
    spectra = np.concatenate([block.spectra for block in whitened.blocks("")])
    pulls = mixed(gains, spectra, lattice.ndim)
    readings = pulls * (len(pulls) / (prior.information + 1 / prior.local)).astype(np.float32)
    window = lattice.transform(np.ones(lattice.window, np.float32))
    chances = np.broadcast_to(shape.law, (len(pulls), *lattice.shape))
    for _ in range(STEPS):
        combs = lattice.zoom.spectrum(chances.astype(np.float32)).conj()[:, None]
        own, shown = lattice.inverse(readings * combs), lattice.inverse(window * combs)
        total, coverage = own.sum(axis=0), shown.sum(axis=0) + UNSEEN
        shared = lattice.transform((total / coverage).astype(float))
        model = replace(
            model, shapes=(replace(shape, signal=modes.values(modes.core(shared), shared)),)
        )
        templates = Templates(model, whitened)
        others = lattice.transform((total - own) / (coverage - shown))
        correlations = lattice.volume * lattice.zoom.values((pulls * others.conj()).sum(axis=1))
        energies = templates.energies(whitened.complete)[0][0]
        chances = special.softmax(correlations - energies / 2 + templates.log_prior, lattice.axes)
    return replace(fit, model=model, beliefs=(prior.belief,))
