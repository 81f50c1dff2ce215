"""The M-step for each component's laws of shifts and amplitudes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmra.components.mean_field import Posterior
from fmra.components.model import Part
from fmra.fit.model.model import AmplitudeLaw
from fmra.fit.terms.amplitudes import LARGEST_FALL, VARIANCES
from fmra.model.arrays import TINY, Array

LEAST_SHIFT_VARIANCE = 1e-4
"""In squared samples."""

LEAST_RELIABILITY = 0.3
"""A variance's step is no longer than at this reliability, since its score is a local guide."""


class Scatter(NamedTuple):
    """A latent quantity of prior ``variance``: the mean square ``between`` its ``n`` posterior
    means, and the mean variance ``within`` its posteriors."""

    variance: float
    between: float
    within: float
    n: float

    @property
    def reliability(self) -> float:
        """The share of its variance that one observation resolves."""
        return float(np.clip(1 - self.within / (self.variance + TINY), TINY, 1 - 1e-9))

    @property
    def stepped(self) -> float:
        """The variance after a step of Fisher's scoring. EM's is shorter by the reliability's
        square."""
        change = self.between + self.within - self.variance
        change /= max(self.reliability, LEAST_RELIABILITY) ** 2
        return max(self.variance + change, min(self.variance / LARGEST_FALL, self.between))

    @property
    def error(self) -> float:
        """The standard error of the variance."""
        return float(np.sqrt(2 / self.n) * self.variance / self.reliability)

    @property
    def is_clear(self) -> bool:
        """Whether the variance gains more over none at all than Schwarz's price of a law."""
        ratio = self.reliability / (1 - self.reliability)
        return bool(self.n * (ratio - np.log1p(ratio)) / 2 > np.log(self.n))


def of_shifts(part: Part, posterior: Posterior, regressors: Array, used: Array) -> Scatter:
    """About the law's mean, over the observations ``used``."""
    assert part.law
    between = np.square(posterior.shifts - regressors @ part.law.coefficients)[used].mean()
    return Scatter(part.law.variance, between, posterior.shift_variances[used].mean(), used.sum())


def of_amplitudes(part: Part, posterior: Posterior, used: Array) -> Scatter:
    """Relative to their mean."""
    amplitudes = posterior.amplitudes[used]
    between, within = amplitudes.var(), posterior.amplitude_variances[used].mean()
    square = amplitudes.mean() ** 2 + TINY
    return Scatter(part.amplitudes.variance, between / square, within / square, used.sum())


def updated(part: Part, posterior: Posterior, regressors: Array, used: Array) -> Part:
    if part.law is None:
        return part
    coefficients = np.linalg.lstsq(regressors[used], posterior.shifts[used])[0]
    law = replace(part.law, coefficients=coefficients)
    variance = of_shifts(replace(part, law=law), posterior, regressors, used).stepped
    most = np.ptp(posterior.nodes) ** 2
    law = replace(law, variance=max(min(variance, most), LEAST_SHIFT_VARIANCE))
    if not part.amplitudes.variance:
        return replace(part, law=law)
    variation = float(np.clip(of_amplitudes(part, posterior, used).stepped, *VARIANCES))
    size = max(float(posterior.amplitudes[used].mean()), part.amplitudes.mean / LARGEST_FALL)
    return replace(part, law=law, amplitudes=AmplitudeLaw(size, variation))
