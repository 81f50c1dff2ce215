"""Which of the observations that look like artefacts are only strong copies of the signal."""

from dataclasses import replace

import numpy as np

from fmra.fit.inference.gaussian import GaussianLikelihood, GaussianPosterior
from fmra.fit.model.model import AmplitudeLaw
from fmra.fit.noise.model import NoiseModel
from fmra.fit.optimise.loop import Fit
from fmra.model.arrays import Array
from fmra.moments.observations import Observations

EXPLAINED, UNEXPLAINED = 3.0, 0.05
"""A strong observation is no artefact if, at its own amplitude, its misfit is within so many times
the noise's, plus that share of its whole energy."""


def strong_copies(fit: Fit, observations: Observations, suspects: Array) -> Array:
    """Those of the suspects, which are positions among the observations."""
    law = fit.model.components[0].amplitudes
    if not len(suspects) or not law.variance:
        return suspects[:0]
    data = replace(fit.task.data, observations=observations.only(suspects))
    model = fit.model.with_components(amplitudes=[AmplitudeLaw(law.mean, max(law.variance, 1))])

    def explained(posterior: GaussianPosterior) -> Array:
        counts = posterior.block.masked.precision.counts
        return posterior.misfits < EXPLAINED * counts + UNEXPLAINED * posterior.squares

    # Whitening magnifies a copy's slight misfit with its size, so white noise has a say too.
    white = NoiseModel.white(data.window, np.ones(len(data.scale)))
    verdicts = (
        np.concatenate(list(GaussianLikelihood(each, data).map(explained, "screening")))
        for each in (model, replace(model, noise=white))
    )
    return suspects[np.logical_or(*verdicts)]
