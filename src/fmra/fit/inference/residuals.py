"""What is left of the observations once a draw of their signal and trends is taken out.

Statistics of such draws are those that EM needs, whatever the gaps, amplitudes and classes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fmra.fit.inference.blocks import Block
from fmra.fit.noise.model import NoiseModel
from fmra.fit.noise.precision import Precision
from fmra.fit.numerics.algebra import root
from fmra.fit.numerics.threads import cached_property
from fmra.model.arrays import Array
from fmra.model.grid import along

NEGLIGIBLE = 1e-7
"""A share of a variance that single precision cannot tell from none."""


class Rows(NamedTuple):
    """Rows (m, C, J...) whose products sum to those of ``n`` weighted residuals, their precision,
    the sum of the weights, and the position of the first."""

    values: Array
    precision: Precision
    n: int
    weight: float
    start: int = 0


class Scatter(NamedTuple):
    """The summed outer products of ``n`` weighted residuals, and the sum of the weights."""

    matrix: Array
    n: int
    weight: float

    def rows(self, noise: NoiseModel) -> Rows:
        """A root of the matrix, which has far fewer rows than the residuals had."""
        factor = root(self.matrix, NEGLIGIBLE)[0] if self.matrix.any() else self.matrix[:, :1]
        values = factor.T.reshape(-1, len(noise.unmixing), *noise.window)
        return Rows(values, noise.complete, self.n, self.weight)


@dataclass(frozen=True, eq=False)
class Residuals:
    """``with_trends`` (n, C, J...), in the noise's components, and what was drawn for each
    observation: a flat index over (classes, shifts...), an amplitude, and a precision weight."""

    block: Block
    with_trends: Array
    indices: Array
    amplitudes: Array
    weights: Array

    @cached_property
    def values(self) -> Array:
        """Less the offsets and a draw of the slopes, and zero where missing.

        Hum stays. Without it nothing would fix the noise's power there, which would creep for ever.
        """
        precision, chunk = self.block.masked.precision, self.block.chunk
        scores = precision.projections(self.with_trends)
        count, channels, kept = scores.shape
        noise = precision.noise
        if (slopes := kept - noise.free) > 0:
            errors = special.ndtri(chunk.uniforms(2 + channels * slopes)[:, 2:])
            scores[..., noise.free :] += (errors / np.sqrt(self.weights)[:, None]).reshape(
                count, channels, -1
            )
        trends = np.einsum("ncb,ncbd->ncd", scores, precision.trend_root[..., :kept, :kept])
        trends[..., 1 : noise.free] = 0
        basis = noise.trends[:kept].reshape(kept, -1).astype(np.float32)
        own = trends.astype(np.float32).reshape(-1, kept) @ basis
        values = self.with_trends - own.reshape(self.with_trends.shape)
        return values if chunk.present is None else values * chunk.present[:, None]

    @property
    def are_pooled(self) -> bool:
        """Whether they are many short traces with no gaps, which are quicker as a `scatter`."""
        shape = self.with_trends.shape
        return (
            self.block.chunk.present is None
            and len(shape) == 3
            and shape[0] > 2 * shape[1] * shape[2]
        )

    @cached_property
    def rows(self) -> Rows:
        values, precision = self.values, self.block.masked.precision
        if (self.weights != 1).any():
            values = values * along(np.sqrt(self.weights).astype(np.float32), 0, values.ndim)
        return Rows(
            values,
            precision,
            len(self.weights),
            float(self.weights.sum()),
            self.block.chunk.rows.start,
        )

    @property
    def scatter(self) -> Scatter:
        flat = self.rows.values.reshape(self.rows.n, -1)
        return Scatter((flat.T @ flat).astype(float), self.rows.n, self.rows.weight)
