"""A part of any shape stays put, such as a locked response or vignetting.

It has a Gaussian prior, as a signal has, and is solved for together with the signals. It is judged
only on what they cannot imitate, so what cannot be told from a signal stays in the signal.
"""

from dataclasses import dataclass, replace

import numpy as np

from fmra.fit.inference.background import BackgroundCurvature
from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.evidence import tuned
from fmra.fit.model.hyperparameters import Hyperparameters
from fmra.fit.model.model import Curve, Model
from fmra.fit.model.prior import INFLATION
from fmra.fit.numerics.algebra import power
from fmra.fit.terms.term import Term, Update
from fmra.model.arrays import TINY

LINEAR = 1.5
"""In radians: the `Model.blur` below which shifts mostly add the signal's slope."""

MOST_OVERLAP = 0.4
"""A part and its own slope, which fill the same place and band, overlap by over a half."""

LEAST_COPY = 0.05
"""Of the signal. A smaller copy of it in the background does little harm."""

EVALUATIONS = 12
"""Of the evidence, for a first prior."""


@dataclass(frozen=True)
class Background(Term):
    """Its prior is in the `Curvature`, and its update in the loop's Newton step."""

    def update(self, model: Model, statistics: None, curvature: Curvature) -> Update:
        lattice, expectations = model.lattice, curvature.information.expectations
        if fixed := curvature.background:
            # Its share of the objective is the fit that it gives, less its price.
            coordinates = fixed.coordinates(model)
            core = fixed.prior.modes.core(coordinates)
            gain = core @ fixed.information @ core
            gain += np.vdot(fixed.prior.modes.rest, fixed.prior.information * power(coordinates))
            evidence = gain / 2 - fixed.prior.log_density(coordinates) - fixed.occam_factor
            return Update(model, 0.0, evidence + 2 * fixed.prior.log_density(0 * coordinates))
        assert expectations.fixed_score is not None
        typical = curvature.errors[0, 0] * lattice.share
        empty = Curve(0 * model.signals[0], Hyperparameters.around(lattice, typical))
        prior = BackgroundCurvature.at(
            replace(model, background=empty), curvature.imitation, dense=False
        ).prior
        errors = 1 / prior.information
        readings = prior.modes.scores(lattice.transform(expectations.fixed_score)) * errors
        prior = tuned(prior, readings, errors, EVALUATIONS)
        ratios = prior.local / errors
        shrunk = readings * (prior.modes.rest > 0) * ratios / (1 + ratios)
        curve = Curve(lattice.inverse(prior.modes.spectra(shrunk)) / 2, prior.hyperparameters)
        each = power(readings) / errors * ratios / (1 + ratios)
        each -= INFLATION * lattice.share * np.log1p(ratios)
        evidence = np.vdot(prior.modes.rest, each) / 2 + prior.log_density(0 * readings)
        return Update(replace(model, background=curve), 0.0, evidence)

    def log_prior(self, model: Model, n: int) -> float:
        return 0.0

    def is_identified(self, model: Model) -> bool:
        """Under small shifts, any one way of varying is the slope of some signal, whose own mean a
        background could make up for. The two must then differ in place or in scale."""
        linear = (model.blur(whitened=False) < LINEAR).all()
        return not model.fixed_copies_signal and not (linear and _overlap(model) > MOST_OVERLAP)

    def removed(self, model: Model) -> Model:
        assert model.background
        return replace(model.with_copy(model.background.signal), background=None)


def _overlap(model: Model) -> float:
    """Of the slopes of the signal and of the background: the cosine between their moduli over the
    window, times that over the frequencies."""
    lattice, component = model.lattice, model.components[0]
    assert model.background
    pair = np.array(
        [lattice.delayed(component.signal, component.mean_shift), model.background.signal]
    )
    slopes = lattice.inverse(lattice.slopes(lattice.transform(pair)))[lattice.shown].swapaxes(0, 1)
    overlap = 1.0
    for first, second in (np.abs(slopes), np.abs(lattice.transform(slopes))):
        overlap *= np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) + TINY)
    return float(overlap)


def without_copy(model: Model) -> Model | None:
    """With any copy of the signal moved from the background into the signal; None if it has none.

    To first order, b + f(t - s) is as well b - a f + (1 + a) f(t - s / (1 + a)), so steps along
    that ridge are slow.
    """
    lattice, (component,) = model.lattice, model.components
    assert model.background
    copy = lattice.delayed(component.signal, component.mean_shift)
    pair = np.array([copy, model.background.signal])[lattice.shown]
    moving, fixed = pair - np.median(pair, lattice.axes, keepdims=True)
    share = np.vdot(moving, fixed) / (np.vdot(moving, moving) + TINY)
    if abs(share) < LEAST_COPY:
        return None
    growth = 1 + share / component.amplitudes.mean
    curve = replace(model.background, signal=model.background.signal - share * copy)
    return replace(model.with_components(signal=[growth * component.signal]), background=curve)
