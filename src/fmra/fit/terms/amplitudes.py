"""Each observation has a scale of its own, from a log-normal law."""

from dataclasses import dataclass

import numpy as np

from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.gaussian import GaussianPosterior
from fmra.fit.model.model import AmplitudeLaw, Model
from fmra.fit.numerics.algebra import column_sums, mixed, power
from fmra.fit.terms.term import Term, Update, schwarz
from fmra.model.arrays import TINY, Array

VARIANCES = (1e-6, 10.0)
"""The range of the law's variance. Past it, a few observations hold nearly all the energy."""

LARGEST_FALL = 4.0
"""The most by which that variance shrinks in a step; its score is only a local guide."""


@dataclass(frozen=True)
class Amplitudes(Term):
    def statistics(self, posterior: GaussianPosterior) -> Array:
        scores, (first, second) = posterior.variance_scores(), posterior.fit_terms
        return np.array([column_sums(each) for each in (scores, scores**2, first - second, second)])

    def update(self, model: Model, statistics: Array, curvature: Curvature) -> Update:
        """A step of Fisher's scoring in the law's variance and in its log mean."""
        laws, gain, evidence, counts = [], 0.0, 0.0, curvature.information.counts
        for index, (score, squares, by_mean, energy) in enumerate(statistics.T):
            old, count = model.components[index].amplitudes, counts[index]
            energy = energy / count / (1 + old.variance) + TINY
            scatter = np.log1p(old.variance) + 1 / energy  # of one observation's log amplitude
            # What all amplitudes share is no spread.
            score -= by_mean**2 / count / (1 + old.variance) / 2
            # The information is at most what it would be with the shifts known. The scores' squares
            # understate it where the variance is too large.
            most = count / ((1 + old.variance) * scatter) ** 2 / 2
            information = max(min(squares, most) if score > 0 else most, TINY)
            variance = max(old.variance + score / information, old.variance / LARGEST_FALL)
            variance = float(np.clip(variance, *VARIANCES))
            growth = float(np.clip(by_mean * scatter / count, -1, 1))
            laws.append(AmplitudeLaw(old.mean * np.exp(growth), variance))
            gain += (score * (variance - old.variance) + by_mean * growth) / 2
            ratio = max(variance - _aliased_variance(model, index), 0) * energy
            evidence += count * information / most * (ratio - np.log1p(ratio)) / 2
        model = model.with_components(amplitudes=laws)
        return Update(model, gain, evidence + self.log_prior(model, counts.sum()))

    def log_prior(self, model: Model, n: int) -> float:
        return schwarz(2 * len(model.components), n)

    def removed(self, model: Model) -> Model:
        return model.with_components(
            signal=[each.signal * each.amplitudes.mean for each in model.components],
            hyperparameters=[
                each.hyperparameters.scaled(each.amplitudes.mean) for each in model.components
            ],
            amplitudes=[AmplitudeLaw()] * len(model.components),
        )


def _aliased_variance(model: Model, index: int) -> float:
    """The most variance that a class's amplitudes can seem to have by aliasing alone.

    A corner's transform falls as the inverse square, so at a share x of the highest frequency its
    alias is (x / (2 - x))^2 as large. That adds to the signal or takes from it, as the corner
    passes between two samples. The swing's square is twice its variance, which leaves a margin.
    """
    lattice, noise = model.lattice, model.noise
    components = mixed(noise.unmixing, model.spectra[index], lattice.ndim)
    energies = power(components * noise.responses(lattice.sizes)[-1]).sum(axis=0)
    energies = energies * lattice.multiplicity + TINY
    aliases = sum(
        bool(most) * np.square(omega / (2 * np.pi - np.abs(omega)))
        for omega, most in zip(lattice.angular_frequencies, lattice.max_shift, strict=True)
    )
    return float(np.sum(energies * aliases) / energies.sum()) ** 2
