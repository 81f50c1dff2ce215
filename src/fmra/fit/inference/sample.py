"""Residuals in the data's channels, about one draw of each observation's class and shift."""

from typing import NamedTuple

import numpy as np

from fmra.fit.data import Data
from fmra.fit.inference.bank import FourierBank
from fmra.fit.inference.expectations import likelihood_of
from fmra.fit.inference.gaussian import GaussianPosterior
from fmra.fit.inference.posterior import Posterior, drawn
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import mixed
from fmra.model.arrays import Array
from fmra.model.grid import along


class Sample(NamedTuple):
    """Residuals (n, C, J...) in the fit's units and less their means, their masks, classes, shifts
    and amplitudes."""

    values: Array
    present: Array
    labels: Array
    shifts: Array
    amplitudes: Array


def residual_sample(model: Model, data: Data) -> Sample:
    """It is held in memory, so give a subset."""
    lattice, mixing = model.lattice, np.linalg.inv(model.noise.unmixing)

    def of_block(posterior: Posterior) -> tuple[Array, ...]:
        chunk, count = posterior.block.chunk, len(posterior.probabilities)
        present = np.broadcast_to(posterior.block.masked.precision.present, (count, *data.window))
        if isinstance(posterior, GaussianPosterior):
            residuals = posterior.residuals
            values = mixed(mixing, residuals.with_trends, lattice.ndim) * present[:, None]
            counts = np.maximum(present.sum(lattice.axes, keepdims=True), 1)[:, None]
            values -= present[:, None] * (values.sum(lattice.axes, keepdims=True) / counts).astype(
                np.float32
            )
            return values, present, residuals.indices, residuals.amplitudes
        indices = drawn(posterior.probabilities.reshape(count, -1), chunk.uniforms(1)[:, 0])
        bank = FourierBank(lattice, lattice.transform(model.means), np.float32)
        first, shares = (
            each.reshape(count, -1)[np.arange(count), indices]
            for each in (posterior.amplitude_moments()[0], posterior.probabilities)
        )
        expected = bank.templates(indices) * along(first / shares, 0, chunk.values.ndim)
        return (chunk.values - expected) * present[:, None], present, indices, first / shares

    parts = likelihood_of(model, data).map(of_block, "checking")
    values, present, indices, amplitudes = map(np.concatenate, zip(*parts, strict=True))
    labels, nodes = np.divmod(indices, len(lattice.mesh))
    return Sample(values, present, labels, lattice.mesh[nodes], amplitudes)
