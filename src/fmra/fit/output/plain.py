"""Where shapes vary by more than the noise, the fit is finished without whitening or weights.

The noise's terms then describe the misfit, which is neither stationary nor independent of the
signal. Whitening it would hang each shift on whichever detail varies least, and blur all the rest.
"""

import logging
from dataclasses import replace

import numpy as np

from fmra.fit.model.model import Model
from fmra.fit.noise.model import NoiseModel
from fmra.fit.optimise import resolution
from fmra.fit.optimise.loop import Fit, optimised
from fmra.fit.output.misfit.findings import Misfit
from fmra.fit.output.misfit.variation import smooth_fixed_part
from fmra.fit.select.terms import with_best_terms
from fmra.fit.terms.amplitudes import Amplitudes
from fmra.fit.terms.background import Background
from fmra.fit.terms.colour import Colour
from fmra.fit.terms.drift import Drift
from fmra.fit.terms.levels import Levels
from fmra.fit.terms.profile import Profile
from fmra.fit.terms.spikes import Spikes, smooth_part
from fmra.fit.terms.term import Term
from fmra.model.arrays import Array

logger = logging.getLogger(__name__)

OF_NOISE = (Colour, Drift, Levels, Profile, Spikes)
"""The terms that are no longer updated."""

LOSING = 2.0
"""Times the residual variance of align-and-average. Aligning coloured noise gains less."""

CLEAR = 5.0
"""Standard errors, by the scatter at its own sample, from which a spike is kept."""


def checked(fit: Fit) -> tuple[Fit, Misfit]:
    """The fit itself or the one in white noise, and its misfit."""
    misfit = Misfit.of(fit)
    if misfit.wanders:
        fit = optimised(_without_smooth_part(fit))
        logger.info("The fixed part jitters, so it stays in the signal, at %s", fit)
        misfit = Misfit.of(fit)
    model = fit.model
    if not misfit.dominant:
        return fit, misfit
    variances = misfit.variances.mean(model.lattice.axes)
    variances = variances + variances.mean() * 1e-3
    white = replace(NoiseModel.white(model.lattice.window, variances), hum=model.noise.hum)
    if model.noise.drift.any():
        drift = np.square(np.linalg.inv(model.noise.unmixing)) @ model.noise.drift
        white = replace(white, drift=drift / variances[:, None])
    model = _with_clear_spikes(replace(model, noise=white), misfit, fit.task.data.n)
    plain = _finished(
        fit, model, tuple(each for each in fit.terms if not isinstance(each, OF_NOISE))
    )
    logger.info("The shapes vary, so the fit ends in white noise, at %s", plain)
    return plain, Misfit.of(plain)


def defended(fit: Fit, misfit: Misfit, aligned: Model | None) -> Fit:
    """The fit itself or, if align-and-average leaves far less of the observations, one from that.

    Its residuals are measured as if each observation were held out, and in the data's own units.
    """
    linear = not (fit.model.counts or fit.expectations.information)
    if aligned is None or not linear:
        return fit
    units = np.square(fit.task.data.scale)
    own, rival = (
        misfit.variances.mean(fit.model.lattice.axes),
        _variances(aligned.noise),
    )
    if own @ units <= LOSING * rival @ units:
        return fit
    model = resolution.suited(aligned, None, fit.task.limits, finer=True)
    return _finished(fit, model, (Spikes(),) * (model.spikes is not None))


def _without_smooth_part(fit: Fit) -> Fit:
    """The signals take it over. The spikes that are left stay as they are, or they would regrow."""
    model = fit.model.with_copy(smooth_fixed_part(fit.model))
    spikes = None if model.spikes is None else model.spikes - smooth_part(model.spikes)
    terms = tuple(term for term in fit.terms if term not in (Background(), Spikes()))
    return Fit(fit.task, replace(model, background=None, spikes=spikes), terms, tuned=True)


def _variances(white: NoiseModel) -> Array:
    """(C,): of white noise, with that of its slopes."""
    return (1 + white.drift.sum(axis=1) / 3) / np.diag(white.unmixing) ** 2


def _finished(fit: Fit, model: Model, terms: tuple[Term, ...]) -> Fit:
    """In the model's own noise, which no longer stands in for amplitudes, so they may join."""
    optional = (Amplitudes(),) * (Amplitudes() in {*fit.task.optional, *fit.terms} - set(terms))
    start = Fit(replace(fit.task, optional=optional), model, terms)
    return optimised(with_best_terms(optimised(start)))


def _with_clear_spikes(model: Model, misfit: Misfit, n: int) -> Model:
    """Where shapes vary, the residuals are far larger than the noise that judged the spikes."""
    if model.spikes is None:
        return model
    spikes = model.spikes * (np.square(model.spikes) * n > CLEAR**2 * misfit.variances)
    return replace(model, spikes=spikes if spikes.any() else None)
