"""A part on the window, and how well it is known.

The waveforms' covariance is their joint one, so what one part can take over from another widens
the bands of both.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmra.components.loop import Fit
from fmra.components.sources import Statistics, Waveforms
from fmra.fit.model.prior import loosened
from fmra.model.arrays import TINY, Array


@dataclass(frozen=True, eq=False)
class Curves:
    """The fit's parts, in its units."""

    fit: Fit

    def signal(self, index: int, factors: Array) -> Array:
        """(C, J): with its waves times these factors."""
        spectrum = self.fit.model.parts[index].spectrum(self.fit.model.waves)
        return self._mixing @ (spectrum * factors @ self._rows(index).T).real

    def variance(self, index: int, factors: Array) -> Array:
        """(C, J): of that `signal`, from the errors of the waveforms and of the patterns."""
        model, at = self.fit.model, self.fit.model.part_places[index]
        rows, owners = (self._rows(index) * factors)[:, model.harmonics[at] - 1], model.owners[at]
        sources = np.unique(owners)
        # (sources, J, unknowns): each waveform's values, as linear in the part's real unknowns.
        linear = np.ascontiguousarray(rows.conj() * (owners == sources[:, None, None])).view(float)
        real = slice(2 * at.start, 2 * at.stop)
        joint = np.einsum("aji,bji->abj", linear @ self._waveforms.covariance[real, real], linear)
        patterns = model.patterns[sources] @ self._mixing.T
        variance = np.einsum("ac,bc,abj->cj", patterns, patterns, joint)
        if len(self._mixing) > 1:
            values = linear @ model.vector[at].view(float)
            covariances = self._pattern_covariances[:, sources][:, :, sources]
            variance += self._mixing**2 @ np.einsum("aj,cab,bj->cj", values, covariances, values)
        return np.maximum(variance, 0)

    @cached_property
    def _mixing(self) -> Array:
        return np.linalg.inv(self.fit.model.projections.noise.unmixing)

    @cached_property
    def _waveforms(self) -> Waveforms:
        """Under loosened priors, and with only the information that the unknown shifts leave."""
        model, beliefs = self.fit.model, self.fit.beliefs
        statistics = Statistics.of(model, beliefs, beliefs.weights, coherent=True)
        tight = Waveforms.of(statistics, self.fit.n)
        return replace(tight, priors=[loosened(p, 1 / p.information) for p in tight.priors])

    @cached_property
    def _pattern_covariances(self) -> Array:
        vector = self.fit.model.vector.view(float)
        known = np.zeros((len(vector), len(vector)))
        return np.linalg.inv(self._waveforms.statistics.of_patterns(vector, known)[0])

    def _rows(self, index: int) -> Array:
        """(J, waves): the waves on the window, less the part's own baseline. The observations'
        offsets hide its level, so it is set to zero where its priors expect least of it."""
        waves, sources = self.fit.model.waves, self.fit.model.parts[index].sources
        priors = (each.hyperparameters for each in sources)
        envelopes = (each.bells(waves.lattice)[0][0] + each.floor for each in priors)
        weights = 1 / sum(envelopes, np.full(waves.lattice.volume, TINY))[waves.lattice.shown]
        return waves.shown - np.average(waves.shown, 0, weights)
