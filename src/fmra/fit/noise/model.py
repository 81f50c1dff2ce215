"""The noise's unknowns: filters that whiten it, and what each observation may add of its own.

The channels are unmixed into independent components. In each, a sample is predicted from the
neighbours before it, and what is left, the innovation, is white. The first samples of a trace have
nothing before them, and are whitened exactly. After a gap or at an image's edge a predictor of a
lower order stands in, so every sample counts (Vecchia's approximation).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from fmra.fit.noise.exact_likelihood import factors
from fmra.fit.noise.precision import Precision
from fmra.fit.numerics.threads import cached_property
from fmra.model.arrays import Array, Index
from fmra.model.grid import along

WILDEST = 4.0
"""The most variance, in the data's own, that a predictor on the brink of instability may imply."""


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise in observations of C channels.

    Attributes
    ----------
    unmixing
        (C, C): from channels to independent components.
    filters
        For each order, ascending: (C, taps...). The taps run over the lags 0 to p along the first
        axis and -p to p along the others, and give innovations of variance 1.
    weights
        Each sample's precision, relative to the filters'; None if all are alike.
    drift
        (C, d): the variance of each observation's own slope, in units of `trends`.
    hum
        The frequencies, in radians per sample, of lines of any size and phase.
    degrees_of_freedom
        Of Student's law for each observation as a whole; infinite if all are equally noisy.
    temperature
        The log-likelihood is divided by this.
    parameters
        How many numbers were learned for the filters.
    """

    window: tuple[int, ...]
    unmixing: Array
    filters: tuple[Array, ...]
    drift: Array
    weights: Array | None = None
    degrees_of_freedom: float = math.inf
    hum: tuple[float, ...] = ()
    temperature: float = 1.0
    parameters: int = 0

    @classmethod
    def white(cls, window: tuple[int, ...], variances: Array) -> Self:
        count, ndim = len(variances), len(window)
        taps = np.ones((count, *(1,) * ndim))
        return cls(window, np.diag(variances**-0.5), (taps,), np.zeros((count, ndim)))

    @property
    def orders(self) -> list[int]:
        return [taps.shape[1] - 1 for taps in self.filters]

    @cached_property
    def trends(self) -> Array:
        """What each observation may add of its own: a constant, the hum, and a slope along each
        axis. The first ``free`` of these may be of any size."""
        ndim, times = len(self.window), np.arange(self.window[0])
        waves = (wave(frequency * times) for frequency in self.hum for wave in (np.cos, np.sin))
        slopes = (
            along(np.linspace(-1, 1, size), axis, ndim) for axis, size in enumerate(self.window)
        )
        return np.array([np.broadcast_to(shape, self.window) for shape in (1.0, *waves, *slopes)])

    @property
    def free(self) -> int:
        return 1 + 2 * len(self.hum)

    def responses(self, sizes: tuple[int, ...]) -> Array:
        """The filters' transforms on a periodic domain; shape (orders, C, frequencies...)."""
        if sizes not in self._responses:
            self._responses[sizes] = np.array([_response(taps, sizes) for taps in self.filters])
        return self._responses[sizes]

    @cached_property
    def _responses(self) -> dict[tuple[int, ...], Array]:
        return {}

    @cached_property
    def initial(self) -> tuple[Array, float]:
        """R (C, p, p), which takes a trace's first p samples to their innovations, and the log
        determinant of R^T R before any weights. Images have none."""
        taps = self.filters[-1]
        size = self.orders[-1] * (len(self.window) == 1)
        if not size:
            return np.zeros((len(taps), 0, 0)), 0.0
        forth, back = factors(taps)
        values, vectors = np.linalg.eigh(forth @ forth.mT - back @ back.mT)
        values = np.maximum(values, 1 / (WILDEST * size))
        precision = (vectors * values[:, None]) @ vectors.mT
        root = np.linalg.cholesky(precision[:, ::-1, ::-1])[:, ::-1, ::-1].mT
        return self._weighted(root), float(np.log(values).sum())

    def _weighted(self, root: Array) -> Array:
        weights = np.ones(1) if self.weights is None else self.weights[: root.shape[1]]
        return root * np.sqrt(weights)[:, None]

    @cached_property
    def complete(self) -> Precision:
        """For observations with no gaps."""
        return Precision(self, np.ones((1, *self.window), bool))

    def precision(self, present: Array | None) -> Precision:
        return self.complete if present is None else Precision(self, present)


def _response(taps: Array, sizes: tuple[int, ...]) -> Array:
    order = taps.shape[1] - 1
    if not order:
        return np.broadcast_to(taps + 0j, (len(taps), *sizes[:-1], sizes[-1] // 2 + 1))
    lags = [np.arange(order + 1), *[np.arange(-order, order + 1)] * (len(sizes) - 1)]
    placed = np.zeros((len(taps), *sizes))
    places: Index = (slice(None), *np.ix_(*lags))
    placed[places] = taps
    return fft.rfftn(placed, axes=range(1, placed.ndim))
