"""How well a fit predicts observations that it has not seen."""

from dataclasses import replace

import numpy as np

from fmra.fit.data import Data
from fmra.fit.inference.gaussian import Templates, tally
from fmra.fit.inference.residuals import residuals
from fmra.fit.inference.whitened import Whitened
from fmra.fit.noise import colour as noise_fit
from fmra.fit.noise.precision import VERY_UNEVEN
from fmra.fit.optimise.loop import Fit
from fmra.fit.optimise.newton import DAMPINGS, bearable
from fmra.model.arrays import Array

FOLDS = 5
"""With fewer, one Newton step would take a fold out less well; each costs a pass."""

NOISE_VALUES = 2**17
WRONG_NOISE = 0.1
"""Nats for each value, judged on so many, by which a given noise may fall short. A sigma that is
40% too large costs about as much."""

BEYOND_CHANCE = 2.0
"""Times the squared error of the unweighted estimate."""


def held_out(fit: Fit, data: Data, excess: float) -> Array:
    """The log-likelihood of each of ``data``, some or all of the fit's own, fold after fold.

    A fold's share of the signal and the laws is taken out by one Newton step. The noise and the
    priors, which have far fewer unknowns, stay.
    """
    model, folds, found = fit.model, min(FOLDS, data.n), []
    curvature = fit.curvature.of_likelihood(model) if fit.choices.by_moments else fit.curvature
    solver = curvature.solver(model, DAMPINGS[1])
    share = data.n / folds / fit.data.n
    left = share * (fit.tally.gradient + fit.curvature.prior_cost(model)[1])
    for fold in data.folds(folds):
        whitened = Whitened.of(fold, model)
        step = solver(tally(model, whitened).gradient - left) / (1 - share)
        without = model.stepped(step * bearable(model, step)).with_excess(excess)
        whitened = whitened if without.noise is model.noise else Whitened.of(fold, without)
        found += [
            each.log_likelihood for each in Templates(without, whitened).posteriors("checking")
        ]
    return np.concatenate(found)


def gain(better: Fit, worse: Fit, data: Data) -> tuple[float, float]:
    """In nats for each observation, and its standard error.

    Both have the richer model's excess of noise, or imitating that noise would count as a gain.
    """
    excess = better.model.noise.excess
    gains = held_out(better, data, excess) - held_out(worse, data, excess)
    return float(gains.mean()), float(gains.std(ddof=1) / np.sqrt(len(gains)))


def leads_broadly(better: Fit, worse: Fit) -> bool:
    """Whether the one's lead in likelihood is significant beside its scatter over observations."""

    def likelihoods(fit: Fit) -> Array:
        model = fit.model.with_excess(1.0)
        posteriors = Templates(model, Whitened.of(fit.data, model)).posteriors("checking")
        return np.concatenate([each.log_likelihood for each in posteriors])

    leads = likelihoods(better) - likelihoods(worse)
    return bool(leads.mean() > noise_fit.SIGNIFICANT * leads.std() / np.sqrt(len(leads)))


def noise_contradicts(fit: Fit) -> bool:
    """Whether the residuals' own noise fits them far better than the noise that was given."""
    if fit.choices.noise.autocovariance is None:
        return False
    data, model = fit.data.subset(max(NOISE_VALUES // fit.data.size, 2)), fit.model.with_excess(1.0)
    whitened, assumed = Whitened.of(data, model), replace(fit.choices.noise, autocovariance=None)
    noise = noise_fit.fitted(residuals(model, whitened), data, model.noise, assumed)
    learned = replace(model, noise=noise)
    gain = tally(model, whitened).value - tally(learned, Whitened.of(data, learned)).value
    return gain - noise_fit.PRICE * noise.parameters > WRONG_NOISE * data.n * data.size


def weights_bias(fit: Fit) -> bool:
    """Whether weighting by the noise levels moves the signal by more than chance (Hausman's test).

    The observations that seem noisy then differ in shape, and the mean shape needs them in full.
    """
    model, freedom = fit.model, fit.model.noise.steadiness
    if not VERY_UNEVEN < freedom < np.inf:  # very uneven weights are too valuable to drop
        return False
    even = replace(model, noise=replace(model.noise, steadiness=np.inf))
    change = tally(even, Whitened.of(fit.data, even)).gradient - fit.tally.gradient
    model.split(change)[1][:] = 0
    squares = change @ fit.curvature.solver(model, DAMPINGS[-1])(change)
    return bool(squares > BEYOND_CHANCE * fit.freedom * freedom / (freedom - 2))
