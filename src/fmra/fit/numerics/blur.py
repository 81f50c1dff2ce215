"""Gaussian blur, at a cost that does not grow with its width."""

import numpy as np
from scipy import fft

from fmra.model.arrays import Array
from fmra.model.grid import along


def gaussian_blur(values: Array, sigmas: Array) -> Array:
    """Along the last axes, with these standard deviations in samples. The ends are mirrored."""
    axes = range(-len(sigmas), 0)
    cosines = fft.dctn(values, axes=axes)
    for index, (axis, sigma) in enumerate(zip(axes, sigmas, strict=True)):
        frequencies = np.pi * np.arange(values.shape[axis]) / values.shape[axis]
        cosines *= along(np.exp(-np.square(sigma * frequencies) / 2), index, len(sigmas))
    return fft.idctn(cosines, axes=axes)
