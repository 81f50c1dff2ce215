"""A first guess of the signal's power spectrum, which no shift changes."""

import numpy as np
from scipy import ndimage

from fmra.fit.data import Chunk, Data
from fmra.fit.numerics.algebra import column_sums, outer, power
from fmra.fit.numerics.blur import gaussian_blur
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.sums import total
from fmra.model.arrays import TINY, Array

SMOOTHING = 1 / 8
"""In windows: the span over which the variance is averaged, to find where the signal lives."""

QUIET = 0.25
"""The share of the window, or of the frequencies, that is taken to hold only noise."""

SIGNIFICANT = 4.0
"""Standard errors by which power must stand out of the noise."""


def signal_power(data: Data, lattice: Lattice, mean: Array) -> tuple[Array, Array, tuple[int, ...]]:
    """(C, frequencies...) each: the power of the mean, and that of the observations less that where
    they vary least. Also the middle of where they vary most."""
    spans = [int(SMOOTHING * size) + 1 for size in lattice.window]
    variance = data.summary.variance
    smooth = ndimage.uniform_filter(
        np.nan_to_num(variance, nan=float(np.nanmean(variance))).sum(axis=0), spans
    )
    level = np.quantile(smooth, QUIET)
    rim = outer([_taper(size, span) for size, span in zip(lattice.window, spans, strict=True)])
    whole = np.ones(lattice.window) if lattice.periodic else rim
    varying = _periodogram(data, lattice, whole)
    if lattice.periodic:  # no place is quiet, but some frequencies are
        noise = np.quantile(varying, QUIET, lattice.axes, keepdims=True)
    else:  # a sharp edge to the quiet part would leak power across frequencies
        quiet = rim * gaussian_blur(1.0 * (smooth <= level), np.array(spans) / 4)
        counts = 1 if data.summary.counts is None else np.nan_to_num(data.summary.counts)
        noise = _periodogram(data, lattice, quiet) * np.sum(counts * whole**2)
        noise /= np.sum(counts * quiet**2) + TINY
    excess = (varying - noise) * (varying > noise * (1 + SIGNIFICANT * np.sqrt(2 / data.n)))
    of_mean = power(
        lattice.transform(whole * (mean - np.median(mean, lattice.axes, keepdims=True)))
    )
    of_mean *= of_mean > SIGNIFICANT**2 / 2 * varying / data.n
    lowest = (slice(None), *(slice(2),) * lattice.ndim)
    of_mean[lowest] += varying[lowest] / data.n
    middle = ndimage.center_of_mass(np.maximum(smooth - level, 0) + TINY)
    return of_mean + TINY, excess, tuple(map(round, middle))


def varying_share(data: Data) -> Array:
    """(C, J...): 1 where the observations vary most, and 0 where they vary only as noise does."""
    spans = (1, *(int(SMOOTHING * size) + 1 for size in data.window))
    variance = data.summary.variance
    smooth = ndimage.uniform_filter(np.nan_to_num(variance, nan=float(np.nanmean(variance))), spans)
    level = np.quantile(smooth, QUIET, range(1, smooth.ndim), keepdims=True)
    excess = np.maximum(smooth / (level + TINY) - 1 - 2 * np.sqrt(2 / data.n), 0)
    return np.minimum(excess / (QUIET * excess.max() + TINY), 1)


def _taper(size: int, span: int) -> Array:
    from_edge = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(from_edge / span, 1)) ** 2


def _periodogram(data: Data, lattice: Lattice, taper: Array) -> Array:
    """The mean one of the tapered observations, about their mean."""
    mean, taper = np.nan_to_num(data.summary.mean).astype(np.float32), taper.astype(np.float32)

    def of_chunk(chunk: Chunk) -> Array:
        varying = (chunk.values - mean) * (
            taper if chunk.present is None else taper * chunk.present[:, None]
        )
        varying -= taper * (varying.sum(lattice.axes, keepdims=True) / (taper.sum() + TINY))
        return column_sums(power(lattice.transform(varying))).astype(float)

    return total(data.map(of_chunk, "power")) / data.n
