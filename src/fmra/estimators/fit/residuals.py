"""What is left of the observations once a draw of their signal and trends is taken out.

Statistics of such draws are those that EM needs, whatever the gaps, amplitudes and classes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fmra.estimators.fit.algebra import mixed
from fmra.estimators.fit.likelihood import Posterior, Templates, Whitened
from fmra.estimators.fit.model import Model
from fmra.estimators.fit.noise import trends
from fmra.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Residuals:
    """``values`` (n, C, J...) in the data's channels, zero where missing.

    ``trust`` is each observation's own precision, and ``misfit`` its squared whitened length for
    each value. ``slopes`` is what `Precision.slope_evidence` gives.
    """

    posterior: Posterior
    labels: Array
    shifts: Array
    values: Array
    trust: Array
    misfit: Array
    slopes: tuple[Array, Array]

    @property
    def present(self) -> Array:
        return self.posterior.block.sight.precision.present


def residuals(model: Model, whitened: Whitened, stage: str = "noise") -> Iterator[Residuals]:
    lattice, templates = model.lattice, Templates(model, whitened)
    generator, mixing = (
        np.random.default_rng(whitened.data.seed),
        np.linalg.inv(model.noise.unmixing),
    )
    basis, column = trends(lattice.window), (-1, *(1,) * (1 + lattice.ndim))
    for posterior in templates.posteriors(stage):
        block, precision = posterior.block, posterior.block.sight.precision
        labels, shifts, amplitudes, trust = posterior.drawn(generator)
        distinct, which = np.unique(
            np.ravel_multi_index(
                (
                    labels,
                    *np.round((shifts - [s[0] for s in lattice.shifts]) * lattice.fineness)
                    .astype(int)
                    .T,
                ),
                (len(model.shapes), *lattice.shape),
            ),
            return_index=True,
            return_inverse=True,
        )[1:]
        moved = lattice.inverse(
            templates.spectra[labels[distinct]] * lattice.delays(shifts[distinct])[:, None]
        )
        values = block.chunk.values if model.fixed is None else block.chunk.values - model.fixed
        left = precision.unmixed(values) - moved[lattice.shown][which] * amplitudes.reshape(column)
        slopes, projections = precision.slope_evidence(left), precision.projections(left)
        flat = left.astype(np.float32)
        squares = (flat * precision(flat)).reshape(len(left), -1).sum(axis=1, dtype=float)
        kept = projections.shape[-1]
        projections += generator.standard_normal(projections.shape) / np.sqrt(trust)[:, None, None]
        own = np.einsum("ncb,ncbd->ncd", projections, precision.trend_root[..., :kept, :kept])
        left -= (own.reshape(-1, kept) @ basis[:kept].reshape(kept, -1)).reshape(left.shape)
        if block.chunk.present is not None:
            left *= block.chunk.present[:, None]
        yield Residuals(
            posterior,
            labels,
            shifts,
            mixed(mixing, left, lattice.ndim),
            trust,
            squares / np.maximum(precision.counts, 1),
            slopes,
        )
