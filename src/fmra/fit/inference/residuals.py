"""What is left of the observations once a draw of their signal and trends is taken out.

Statistics of such draws are those that EM needs, whatever the gaps, amplitudes and classes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmra.fit.inference.gaussian import Posterior, Templates
from fmra.fit.inference.whitened import Whitened
from fmra.fit.model.model import Model
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along


@dataclass(frozen=True, eq=False)
class Residuals:
    """``values`` (n, C, J...) in the data's channels, zero where missing, and the same before the
    trends were taken out.

    ``labels``, ``shifts`` and ``trust`` are each observation's drawn class, shift and precision.
    """

    posterior: Posterior
    labels: Array
    shifts: Array
    trust: Array
    values: Array
    with_trends: Array

    @property
    def present(self) -> Array:
        return self.posterior.block.sight.precision.present

    @cached_property
    def _weighted(self) -> tuple[Array, Array]:
        """The components, and the precision times them."""
        precision = self.posterior.block.sight.precision
        components = precision.unmixed(self.with_trends).astype(np.float32)
        return components, precision(components)

    @cached_property
    def misfit(self) -> Array:
        """Each observation's squared whitened length, for each of its values."""
        squares = (
            np.multiply(*self._weighted).reshape(len(self.values), -1).sum(axis=1, dtype=float)
        )
        return squares / np.maximum(self.posterior.block.sight.precision.counts, 1)

    @property
    def resemblance(self) -> Array:
        """Each observation's squared correlations with the signal at all shifts, over what the
        noise model expects of them. What all share is signal that the prior held back."""
        templates, count = self.posterior.templates, len(self.values)
        lattice = templates.model.lattice
        if count < 2:
            return np.empty(0)
        delays = lattice.delays(self.shifts, np.float32)[:, None]
        spectra = lattice.transform(self._weighted[1])
        spectra -= delays * np.mean(spectra * delays.conj(), axis=0)
        squares = np.square(templates.correlations(spectra, np.float32)).reshape(count, -1)
        expected = self.posterior.energies.reshape(len(self.posterior.energies), -1).sum(axis=1)
        return self.trust * squares.sum(axis=1, dtype=float) / (expected * (1 - 1 / count) + TINY)


def residuals(model: Model, whitened: Whitened, drawn: slice = slice(None)) -> Iterator[Residuals]:
    """Only the trends ``drawn`` are draws, and the others are at their posterior means."""
    lattice, basis = model.lattice, model.noise.trends
    generator = np.random.default_rng(whitened.data.seed)
    mixing = np.linalg.inv(model.noise.unmixing)
    spectra = lattice.transform(model.signals).astype(np.complex64)
    for posterior in Templates(model, whitened).posteriors("noise"):
        chunk, precision = posterior.block.chunk, posterior.block.sight.precision
        labels, shifts, amplitudes, trust = posterior.drawn(generator)
        # Many observations share a class and a shift, so each pair is transformed once.
        pairs = labels + len(spectra) * (shifts * lattice.fineness).round() @ np.cumprod(
            [1, *lattice.shape[:-1]]
        )
        _, distinct, which = np.unique(pairs, return_index=True, return_inverse=True)
        moved = lattice.inverse(
            spectra[labels[distinct]] * lattice.delays(shifts[distinct], np.float32)[:, None]
        )
        left = moved[lattice.shown][which].astype(float)
        left *= along(-amplitudes, 0, left.ndim)
        left += chunk.values if model.fixed is None else chunk.values - model.fixed
        projections = precision.projections(precision.unmixed(left))
        errors = generator.standard_normal(projections.shape) / along(
            np.sqrt(trust * model.noise.excess), 0, 3
        )
        projections[..., drawn] += errors[..., drawn]
        kept = projections.shape[-1]
        own = mixing @ (projections[:, :, None] @ precision.trend_root[..., :kept, :kept])[:, :, 0]
        values = left - (own.reshape(-1, kept) @ basis[:kept].reshape(kept, -1)).reshape(left.shape)
        if chunk.present is not None:
            values *= chunk.present[:, None]
        yield Residuals(posterior, labels, shifts, trust, values, left)
