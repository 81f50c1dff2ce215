"""A part of any shape stays put, such as a locked response or vignetting.

It has a Gaussian prior, as a signal has, and is solved for together with the signals. It is judged
only on what they cannot imitate, so what cannot be told from a signal stays in the signal.
"""

from dataclasses import dataclass, replace

import numpy as np

from fmra.fit.inference import evidence
from fmra.fit.inference.curvature import INFLATION, Curvature
from fmra.fit.model.hyperparameters import Hyperparameters
from fmra.fit.model.model import Curve, Model
from fmra.fit.numerics.algebra import power
from fmra.fit.terms.term import Term, Update

EVALUATIONS = 12
"""Of the evidence, for a first prior."""


@dataclass(frozen=True)
class Background(Term):
    """Its prior is in the `Curvature`, and its update in the loop's Newton step."""

    def update(self, model: Model, statistics: None, curvature: Curvature) -> Update:
        lattice, score = model.lattice, curvature.information.expectations.fixed_score
        assert score is not None
        if prior := curvature.background:
            errors = 1 / prior.information
            readings = curvature.background_coordinates(model) * (1 + errors / prior.local)
        else:
            typical = curvature.errors[0, 0] * lattice.share
            empty = Curve(0 * model.signals[0], Hyperparameters.around(lattice, typical))
            prior = curvature.background_prior(replace(model, background=empty))
            errors = 1 / prior.information
            readings = prior.modes.scores(lattice.transform(score)) * errors
            prior = evidence.tuned(prior, readings, errors, EVALUATIONS)
            shrunk = readings * (prior.modes.rest > 0) * prior.local / (prior.local + errors)
            signal = lattice.inverse(prior.modes.spectra(shrunk))
            model = replace(model, background=Curve(signal / 2, prior.hyperparameters))
        ratios = prior.local / errors
        each = power(readings) / errors * ratios / (1 + ratios)
        each -= INFLATION * lattice.share * np.log1p(ratios)
        gain = np.vdot(prior.modes.rest, each) / 2 + prior.log_density(0 * readings)
        # With a background there is no core, and the envelope's gain of a nat or so a mode is lost.
        return Update(model, 0.0, gain - curvature.degrees_of_freedom * bool(curvature.modes.size))

    def log_prior(self, model: Model, n: int) -> float:
        return 0.0

    def is_identified(self, model: Model) -> bool:
        return not model.fixed_copies_signal

    def removed(self, model: Model) -> Model:
        return replace(model, background=None)
