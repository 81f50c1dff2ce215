"""Band-limited interpolation: from a periodic array's transform to evenly spaced values."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from fmra.model.arrays import Array

LARGEST_MATRIX = 100
"""A matrix product beats an FFT until it has about this many entries for each of the FFT's."""


KEPT_MATRICES = 32
"""Enough for every axis and precision of the few lattices that are in use at once."""


def phases(
    size: int, frequencies: Array, places: Array, kind: type[np.floating] = np.float64
) -> Array:
    """exp(2 pi i k s / size), by place s and frequency k. The highest frequency is a cosine."""
    turns = np.multiply.outer(places / size, frequencies)
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(kind)
    parts = np.cos(angles), np.sin(angles) * (2 * np.abs(frequencies) != size)
    return np.stack(parts, axis=-1).view(np.result_type(kind, np.complex64))[..., 0]


def frequencies(size: int, last: bool) -> Array:
    """The whole frequencies that ``rfftn`` keeps along an axis."""
    return np.arange(size // 2 + 1) if last else fft.ifftshift(np.arange(size) - size // 2)


@dataclass(frozen=True)
class Points:
    """Along one axis of ``size`` samples, the places ``nodes * size / period``."""

    size: int
    period: int
    nodes: range

    def values(self, spectra: Array, axis: int) -> Array:
        """Interpolate along a negative axis. The last axis comes last, and gives real values."""
        if self._by_matrix:
            matrix = _matrices(self, axis == -1, spectra.dtype)[0]
            if axis == -1:
                return _product(np.ascontiguousarray(spectra).view(matrix.dtype), matrix)
            return _inner_product(spectra, matrix, axis)
        spectra, kept = spectra.swapaxes(axis, -1), frequencies(self.size, axis == -1)
        split = self.period > self.size and not self.size % 2
        if axis == -1:
            if split:
                spectra = spectra * np.where(2 * kept == self.size, 0.5, 1).astype(np.float32)
            values = fft.irfft(spectra, self.period)
        else:
            padded = np.zeros((*spectra.shape[:-1], self.period), spectra.dtype)
            padded[..., kept] = spectra
            if split:
                padded[..., [self.size // 2, -self.size // 2]] = padded[..., [-self.size // 2]] / 2
            values = fft.ifft(padded)
        values = np.concatenate([values[..., within] for within, _ in self._runs], axis=-1)
        values *= self.period / self.size
        return values.swapaxes(axis, -1)

    def spectrum(self, weights: Array, axis: int) -> Array:
        """The transform of spikes with these weights at the places; the last axis comes first."""
        if self._by_matrix:
            kind = np.result_type(weights, np.complex64)
            matrix = _matrices(self, axis == -1, kind)[1]
            if axis == -1:
                return _product(weights, matrix).view(kind)
            return _inner_product(weights, matrix, axis)
        weights, kept = weights.swapaxes(axis, -1), frequencies(self.size, axis == -1)
        comb = np.zeros((*weights.shape[:-1], self.period), weights.dtype)
        for within, among in self._runs:
            comb[..., within] += weights[..., among]
        whole = fft.rfft(comb) if axis == -1 else fft.fft(comb)
        spectra, half = whole[..., : len(kept)] if axis == -1 else whole[..., kept], self.size // 2
        if not self.size % 2:
            mirror = whole[..., half].conj() if axis == -1 else whole[..., half]
            spectra[..., half] = (spectra[..., half] + mirror) / 2
        return spectra.swapaxes(axis, -1)

    @property
    def _runs(self) -> Iterator[tuple[slice, slice]]:
        """The nodes in runs that do not wrap: where each lies in a period, and among the nodes."""
        done = 0
        while done < len(self.nodes):
            start = self.nodes[done] % self.period
            count = min(self.period - start, len(self.nodes) - done)
            yield slice(start, start + count), slice(done, done + count)
            done += count

    @property
    def _by_matrix(self) -> bool:
        return self.size * len(self.nodes) <= LARGEST_MATRIX * self.period


def _product(rows: Array, matrix: Array) -> Array:
    return (rows.reshape(-1, rows.shape[-1]) @ matrix).reshape(*rows.shape[:-1], -1)


def _inner_product(values: Array, matrix: Array, axis: int) -> Array:
    """The same along an axis before the last, without moving it there."""
    leading, trailing = values.shape[:axis], values.shape[axis + 1 :]
    return (matrix.T @ values.reshape(*leading, len(matrix), -1)).reshape(*leading, -1, *trailing)


@lru_cache(maxsize=KEPT_MATRICES)
def _matrices(
    points: Points, last: bool, kind: np.dtype[np.complexfloating]
) -> tuple[Array, Array]:
    kept = frequencies(points.size, last)
    waves = phases(points.size, kept, np.array(points.nodes) * points.size / points.period)
    if not last:
        return (waves.T / points.size).astype(kind), waves.conj().astype(kind)
    # With real and imaginary parts side by side, both products are real.
    twice = np.where((kept == 0) | (2 * kept == points.size), 1, 2)
    forth, back = (waves.conj() * twice / points.size).astype(kind), waves.conj().astype(kind)
    return forth.view(forth.real.dtype).T, back.view(back.real.dtype)


@dataclass(frozen=True)
class Interpolation:
    """`Points` along each of the last axes. Transforms are plain ``rfftn``s."""

    axes: tuple[Points, ...]

    def values(self, spectra: Array) -> Array:
        for axis, points in enumerate(self.axes, -len(self.axes)):
            spectra = points.values(spectra, axis)
        return spectra

    def spectrum(self, weights: Array) -> Array:
        """The transform of the adjoint of `values`."""
        for axis, points in enumerate(reversed(self.axes), 1):
            weights = points.spectrum(weights, -axis)
        return weights
