"""Values between samples, by Fourier interpolation of an array continued by its mirror image."""

from collections.abc import Iterable

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import along


def delayed(values: Array, shifts: Iterable[float]) -> Array:
    """``values(t - shift)``, with one shift in samples for each axis."""
    for axis, shift in enumerate(shifts):
        values = _filtered(values, axis, np.exp(-1j * shift * _frequencies(values, axis)))
    return values


def slope(values: Array, axis: int = 0) -> Array:
    """The derivative along an axis, per sample."""
    return _filtered(values, axis, 1j * _frequencies(values, axis))


def _frequencies(values: Array, axis: int) -> Array:
    return along(2 * np.pi * np.fft.rfftfreq(2 * values.shape[axis]), axis, values.ndim)


def _filtered(values: Array, axis: int, gain: Array) -> Array:
    spectrum = np.fft.rfft(np.concatenate([values, np.flip(values, axis)], axis), axis=axis)
    return np.split(np.fft.irfft(spectrum * gain, axis=axis), 2, axis)[0]
