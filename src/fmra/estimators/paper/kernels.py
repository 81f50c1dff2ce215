"""Deconvolution kernels, each given by its Fourier transform, which vanishes outside [-1, 1]."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import choice, positive

Kernel = Callable[[Array], Array]
"""A kernel's transform, as a function of bandwidth times frequency."""

# Keeps the flat-top formula from dividing by zero at the ends of its slope.
_INSET = 1e-9


def sinc(frequency: Array) -> Array:
    """The sinc kernel: a sharp cut-off."""
    return (np.abs(frequency) <= 1).astype(float)


@dataclass(frozen=True)
class PolynomialKernel:
    """The transform ``(1 - omega^2)^power``, a kernel of order 2."""

    power: float = 5

    def __post_init__(self) -> None:
        positive("power", self.power)

    def __call__(self, frequency: Array) -> Array:
        return np.maximum(1 - frequency**2, 0) ** self.power


@dataclass(frozen=True)
class FlatTopKernel:
    """A transform that is 1 up to ``flat`` and falls smoothly to 0 at 1; of infinite order.

    In between it is ``exp(-b exp(-b / (omega - flat)^2) / (omega - 1)^2)``, with b the steepness.
    """

    flat: float = 0.05
    steepness: float = 1.0

    def __post_init__(self) -> None:
        positive("steepness", self.steepness)
        if positive("flat", self.flat) >= 1:
            raise InputError(f"flat is {self.flat}; give a number between 0 and 1.")

    def __call__(self, frequency: Array) -> Array:
        size = np.abs(frequency)
        inside = np.clip(size, self.flat + _INSET, 1 - _INSET)
        onset = np.exp(-self.steepness / (inside - self.flat) ** 2)
        return np.where(size < 1, np.exp(-self.steepness * onset / (inside - 1) ** 2), 0.0)


KERNELS: dict[str, Kernel] = {
    "sinc": sinc,
    "polynomial": PolynomialKernel(),
    "flat-top": FlatTopKernel(),
}


def resolve(kernel: str | Kernel) -> Kernel:
    """The kernel of that name, or the kernel itself."""
    return kernel if callable(kernel) else choice("kernel", kernel, KERNELS)


def tensor_product(kernel: Kernel, frequencies: Sequence[Array], bandwidth: float) -> Array:
    """The product over axes of ``kernel(bandwidth * frequency)``, on the mesh of the axes."""
    return reduce(np.multiply, np.ix_(*(kernel(bandwidth * axis) for axis in frequencies)))
