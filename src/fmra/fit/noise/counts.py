"""Counts, such as photons or events in bins, whose variance follows their mean.

The signal u gives the mean through the link that stabilises the variance: one sample then holds
one unit of information on u, whatever its mean. So all that is known of white noise of variance 1
holds for counts too, and no rate can be negative.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fmra.model.arrays import Array
from fmra.moments.observations import Observations

DARK = (1e-3, 0.05)
"""Of the overall mean, the range of the least rate, which within it is one count in all the
observations. No count is then impossible, and the log rate has no sharp dips where few are seen."""

DISPERSIONS = (0.5, 3.0)
"""The range of the variance over the mean in which whole numbers are tried as counts."""


@dataclass(frozen=True)
class CountLaw:
    """Poisson's law with mean u^2 / 4, or if ``binary``, Bernoulli's with mean sin(u / 2)^2.

    The likelihood is exp(y theta - A(theta)) / y!, for the natural parameter theta.
    """

    binary: bool
    least: float
    variation: float = 0.0
    """The variance of the amplitudes, by which each observation's Poisson rate is scaled."""
    is_sparse: bool = False
    """Whether a sample holds less than one count on average."""

    def mean(self, signal: Array) -> tuple[Array, Array]:
        """The mean, and its derivative in the signal."""
        if not self.binary:
            return self.least + np.square(signal) / 4, signal / 2
        span = 1 - 2 * self.least
        return self.least + span * np.square(np.sin(signal / 2)), span * np.sin(signal) / 2

    def signal(self, mean: Array) -> Array:
        """The inverse of `mean`, but for the least rate."""
        root = np.sqrt(np.clip(mean, self.least, 1 - self.least if self.binary else None))
        return 2 * (np.arcsin(root) if self.binary else root)

    def variance(self, mean: Array) -> Array:
        return mean * (1 - mean) if self.binary else mean

    def natural(self, mean: Array) -> Array:
        return special.logit(mean) if self.binary else np.log(mean)

    def cumulant(self, natural: Array) -> tuple[Array, Array]:
        """A(theta), and its derivative, which is the mean."""
        if self.binary:
            return np.logaddexp(0, natural), special.expit(natural)
        return (mean := np.exp(natural)), mean


def count_law(observations: Observations) -> CountLaw | None:
    """The law that the values may follow, if they are whole and vary about as counts do."""
    rows = observations.sample(2**17)
    values = rows[~np.isnan(rows)]
    if values.min() < 0 or not values.any() or (values != values.round()).any():
        return None
    least = np.clip(1 / observations.n, *np.multiply(DARK, values.mean()))
    law = CountLaw(bool(values.max() == 1), float(least), is_sparse=bool(values.mean() < 1))
    # Second differences hold six times the noise, and little of a signal several samples wide.
    squares = np.diff(rows, 2) ** 2 / 6
    seen = ~np.isnan(squares)
    typical = np.nanmedian(np.nansum(squares, 0) / np.where(seen.any(0), seen.sum(0), np.nan))
    expected = law.variance(values.mean())
    if np.nansum(squares) < DISPERSIONS[0] * expected * seen.sum():
        return None
    return None if typical > DISPERSIONS[1] * expected else law
