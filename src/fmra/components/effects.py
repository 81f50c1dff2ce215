"""What the covariates do to one component: the fit's own test, on what the other parts leave."""

import numpy as np

from fmra.components.loop import Fit
from fmra.components.mean_field import shift_precision
from fmra.components.noise import expected
from fmra.fit.data import Data
from fmra.fit.model.model import AmplitudeLaw, Component, Model, normal_laws
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.optimise import loop
from fmra.fit.output.effects import effects
from fmra.fit.terms.covariates import Covariates, first_regression
from fmra.model.design import Design, Effect
from fmra.moments.observations import Observations

FINEST = 8
"""Shifts that are weighed in a sample."""


def effects_on(fit: Fit, index: int, design: Design) -> tuple[Effect, ...]:
    """In samples. The other components are held at their expected shifts and amplitudes."""
    waves, part, posterior = fit.model.waves, fit.model.parts[index], fit.beliefs.posteriors[index]
    traces, noise = fit.model.projections.traces, fit.model.projections.noise
    others = (other for other in range(len(fit.model.parts)) if other != index)
    mixing, left = (
        np.linalg.inv(noise.unmixing),
        traces.values - expected(fit.model, fit.beliefs, others),
    )
    observations = Observations(
        np.where(traces.present[:, None], left, np.nan), channels=True, gaps=True
    )
    data = Data(observations, np.ones(len(mixing)), design=design)

    old, centre = waves.lattice, posterior.shifts.mean()
    fine = int(np.clip(np.ceil(np.sqrt(shift_precision(fit.model, part))), 1, FINEST))
    lattice = Lattice(old.window, old.max_shift, (fine,), old.periodic)
    spectrum = mixing @ part.spectrum(waves) * part.amplitudes.mean
    signal = (spectrum @ waves.at(np.arange(old.volume) - centre).T).real
    component = Component(
        signal,
        part.sources[0].hyperparameters,
        normal_laws(lattice, np.ones(1)),
        AmplitudeLaw(1.0, part.amplitudes.variance),
    )
    term, plain = Covariates(design), Model(lattice, noise, (component,))
    shifts, errors = posterior.shifts - centre, np.sqrt(posterior.shift_variances)
    regression = first_regression(plain, term, shifts[:, None], errors[:, None])
    model = Model(lattice, noise, (component,), own_prior=regression)
    return effects(loop.Fit(loop.Task(data, old.max_shift), model, ()), term, serial=False)
