"""Maximise the traces' likelihood, from the moment fit or from an alignment."""

from dataclasses import replace

import numpy as np
from scipy import fft

from fmra.estimators.periodic import em
from fmra.estimators.problem import Z_95, Estimate
from fmra.estimators.traces.algebra import one_thread
from fmra.estimators.traces.data import Traces
from fmra.estimators.traces.likelihood_objective import LikelihoodObjective, Mixture
from fmra.estimators.traces.model import Model, State
from fmra.estimators.traces.moment_objective import MomentObjective
from fmra.estimators.traces.newton import RESOLUTION, Fit
from fmra.estimators.traces.priors import Priors
from fmra.estimators.traces.starts import state_from

LEAST_NOISE = 1e-5
"""Relative to the largest variance. Directions with less noise make the likelihood too sharp to
climb, and only pretending that they have more would bias it, so this much is really added."""

FAINT_ENERGY = 30.0
CONTRADICTION = 200.0
"""In nats. Where both fits are right, they differ by about half a nat for each free parameter."""

NOT_GAUSSIAN = (
    "The likeliest signal contradicts the observations' moments, as when the noise has spikes or "
    'heavy tails; drop observations with artefacts, or use method "moment-fit".'
)

MANY = 200_000
"""From this many traces on, passes over them are most of the cost."""

FEW = 65_536
ONE_STEP = 8.0
"""In standard deviations, the longest Newton step that is taken on trust."""

START_SIZE = 2048
MOST_NODES = 700


@one_thread()
def estimate(traces: Traces, moment_fit: Fit) -> Estimate:
    """Climb from the likeliest start, and check the result against the moments."""
    coarse, fitted = moment_fit.objective.model, moment_fit.state
    least = LEAST_NOISE * traces.largest_variance
    quietest = np.linalg.eigvalsh(coarse.noise_covariance(fitted, 0))[0]
    noisy = traces.dithered(least) if quietest < 30 * least else traces
    ridge = noisy.dither or 1e-3 * least

    state = _likeliest_start(traces, noisy, moment_fit, ridge)
    priors = moment_fit.priors if state is fitted else Priors.around(coarse, state, traces.support)
    objective = LikelihoodObjective(_refined(coarse, state, ridge), noisy, ridge)
    if traces.moments.n < MANY:
        fit = _converged(Fit.at(objective, priors, state))
    else:
        if objective.model.stride > 1 or state is not fitted:  # the climb is long, so begin on few
            few = _converged(Fit.at(replace(objective, traces=noisy.subset(FEW)), priors, state))
            state, priors = few.state, few.priors
        # From a consistent estimate, one Newton step is as good as the maximum.
        fit = Fit.at(objective, priors, state)
        fit = fit.finished(settled=ONE_STEP) or _converged(fit)
    # Under a large ridge, so that only the signal's main features count.
    judge = MomentObjective(coarse, traces.steady_moments, 1e-2 * traces.largest_variance)
    mixture = Mixture(coarse, fitted, judge.ridge)
    faint = bool(mixture.law @ mixture.energies < FAINT_ENERGY)
    result = traces.estimate(fit, objective.shifts, sharp=not faint)
    if traces.moments.n >= MANY:
        # The last step was taken on trust, and the band may be as narrow as the error left by that.
        left = Z_95 * RESOLUTION * np.ptp(result.signal)
        result = replace(result, half_width=np.hypot(result.half_width, left))
    # The moments hold for any noise. The likelihood of a faint signal leans on the noise being
    # Gaussian, and takes heavy tails for a sharp signal.
    if faint and judge.evaluate(fit.state)[0] - judge.evaluate(fitted)[0] > CONTRADICTION:
        return replace(result, doubts=(*result.doubts, NOT_GAUSSIAN))
    return result


@one_thread()
def promised_gain(traces: Traces, moment_fit: Fit) -> float:
    """How many times narrower the likelihood's band would be, found without reading the traces."""
    ridge, state = LEAST_NOISE * traces.largest_variance, moment_fit.state
    objective = LikelihoodObjective(
        _refined(moment_fit.objective.model, state, ridge), traces, ridge
    )
    promised = replace(moment_fit, information=objective.information(state))
    return float(np.sqrt(moment_fit.variances().max() / promised.variances().max()))


def _likeliest_start(traces: Traces, noisy: Traces, moment_fit: Fit, ridge: float) -> State:
    """The moment fit's state, or an alignment's with either's noise."""
    coarse, fitted = moment_fit.objective.model, moment_fit.state
    trial = LikelihoodObjective(_refined(coarse, fitted, ridge), noisy.subset(START_SIZE), ridge)
    aligned = _aligned_start(traces, coarse)
    starts = [fitted, aligned, replace(aligned, log_noise=fitted.log_noise)]
    # The aligned starts were fitted to these very traces, so they must win by more than that gives.
    return min(starts, key=lambda s: trial.evaluate(s)[0] + (s is not fitted) * 2 * coarse.size)


def _converged(fit: Fit) -> Fit:
    """Descend and retune the priors in turn, until a step would barely move the signal."""
    for settled in (2.0, 1.0, 0.5):
        fit = fit.descended(12, 0.5, settled).retuned()
        if last := fit.finished(settled=1.0):
            return last
    return fit.descended(12, 0.5, settled)


def _refined(model: Model, state: State, ridge: float) -> Model:
    """The model with shifts close enough together to resolve a trace's posterior."""
    needed = np.sqrt(Mixture(model, state, ridge).shift_precision()) / 1.5
    stride = int(np.clip(np.ceil(needed), 1, min(6, max(MOST_NODES // len(model.nodes), 2))))
    nodes = np.arange(-model.reach * stride, model.reach * stride + 1) / stride
    return replace(model, nodes=nodes, stride=stride)


def _aligned_start(traces: Traces, model: Model) -> State:
    """A state from EM with circular shifts, which needs no good moments: it suits low noise."""
    problem = replace(traces.problem, data=traces.problem.data.subset(START_SIZE), noise=None)
    spectra, spectrum = em.prepared(problem)
    guess = em.first_fit(spectra, spectrum, rounds=10)
    unit = spectra.scale / traces.scale
    values = unit * spectra.window.inverse(guess.template)
    values -= np.median(values)
    signal = np.pad(values, (model.margin, model.length - model.window.stop), "linear_ramp")
    law = np.interp(
        model.knots, fft.fftshift(spectra.window.shifts[0]), fft.fftshift(guess.law), 0, 0
    )
    spectrum = unit**2 * guess.noise
    if model.known_noise is None:
        noise = np.interp(model.noise_frequencies, spectra.window.frequencies[0][1:], spectrum[1:])
        noise = np.append(noise, [variance for _, variance in model.hum])
    else:
        unexplained = spectrum.mean() - np.diag(model.known_noise).mean()
        noise = np.array([max(unexplained, 1e-3 * spectrum.mean())])
    return state_from(model, signal, law, np.log(noise))
