"""The window, the longer periodic domain that holds the signal, and the shifts considered."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from types import EllipsisType
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from fmra.fit.numerics.interpolation import Points, Zoom, frequencies, phases
from fmra.model.arrays import Array
from fmra.model.grid import along

SEAM = 1 / 6
"""The share of a window, seen by no observation, in which the signal's two ends are joined."""

SHORTEST_SEAM = 6
"""In samples. A shorter join would ring between samples."""


@dataclass(frozen=True)
class Lattice:
    """Shifts of up to ``reach`` samples either way, ``fineness`` of them to a sample.

    The signal lives on ``sizes`` samples, the first ``window`` of which an unshifted observation
    shows. Unless the data are periodic, that is so long that no shift wraps.
    """

    window: tuple[int, ...]
    reach: tuple[int, ...]
    fineness: tuple[int, ...]
    periodic: bool

    @property
    def ndim(self) -> int:
        return len(self.window)

    @cached_property
    def axes(self) -> tuple[int, ...]:
        return tuple(range(-self.ndim, 0))

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        if self.periodic:
            return self.window
        return tuple(
            fft.next_fast_len(size + 2 * reach + max(int(SEAM * size), SHORTEST_SEAM), real=True)
            for size, reach in zip(self.window, self.reach, strict=True)
        )

    @cached_property
    def volume(self) -> int:
        return math.prod(self.sizes)

    @property
    def share(self) -> float:
        """Of the domain, that the window shows."""
        return math.prod(self.window) / self.volume

    @cached_property
    def nodes(self) -> tuple[range, ...]:
        """Along each axis, the shifts in steps of one over the fineness."""
        return tuple(
            range(-(period * fine // 2), period * fine - period * fine // 2)
            if period
            else range(-reach * fine, reach * fine + 1)
            for period, reach, fine in zip(self.periods, self.reach, self.fineness, strict=True)
        )

    @cached_property
    def periods(self) -> tuple[int | None, ...]:
        """Along each axis, the window if the shifts go all the way round it."""
        pairs = zip(self.window, self.reach, strict=True)
        return tuple(
            size if self.periodic and 2 * reach + 1 >= size else None for size, reach in pairs
        )

    @cached_property
    def shifts(self) -> tuple[Array, ...]:
        return tuple(np.array(n) / fine for n, fine in zip(self.nodes, self.fineness, strict=True))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.nodes))

    @property
    def shown(self) -> tuple[EllipsisType | slice, ...]:
        """The index of the window within the domain."""
        return (..., *(slice(size) for size in self.window))

    @cached_property
    def frequencies(self) -> tuple[Array, ...]:
        return tuple(frequencies(size, axis == -1) for axis, size in self._each(self.sizes))

    def transform(self, values: Array) -> Array:
        """Of arrays on the domain, or on the window and zero elsewhere."""
        spectra = fft.rfft(values, self.sizes[-1])
        for axis in self.axes[-2::-1]:  # one at a time, so that no line of padding is transformed
            spectra = fft.fft(spectra, self.sizes[axis], axis, overwrite_x=True)
        return spectra

    def inverse(self, spectra: Array) -> Array:
        if self.ndim == 1:  # half the overhead, which short traces feel
            return fft.irfft(spectra, self.sizes[0])
        return fft.irfftn(spectra, self.sizes, self.axes)

    @cached_property
    def zoom(self) -> Zoom:
        """From the domain to the shifts."""
        rows = zip(self.sizes, self.fineness, self.nodes, strict=True)
        return Zoom(tuple(Points(size, size * fine, nodes) for size, fine, nodes in rows))

    @cached_property
    def doubling(self) -> tuple[int, ...]:
        """A square has twice the bandwidth, so between samples it needs twice as many."""
        return tuple(min(fine, 2) for fine in self.fineness)

    @cached_property
    def fine_sizes(self) -> tuple[int, ...]:
        return tuple(size * by for size, by in zip(self.sizes, self.doubling, strict=True))

    @cached_property
    def upsampling(self) -> Zoom:
        """From the domain to the doubled one."""
        pairs = zip(self.sizes, self.fine_sizes, strict=True)
        return Zoom(tuple(Points(size, fine, range(fine)) for size, fine in pairs))

    @cached_property
    def fine_zoom(self) -> Zoom:
        """From the doubled domain to the shifts."""
        pairs = zip(self.zoom.axes, self.fine_sizes, strict=True)
        return Zoom(tuple(replace(points, size=size) for points, size in pairs))

    def heads(self, spectra: Array, size: int) -> Array:
        """(..., shifts, size): the first samples of the window, for a trace at each shift."""
        (fine,), values = self.fineness, self._beneath(size).values(spectra, -1)
        return sliding_window_view(values, (size - 1) * fine + 1, -1)[..., ::-1, ::fine].copy()

    def heads_adjoint(self, heads: Array) -> Array:
        """The transform of the adjoint of `heads`."""
        (fine,), (*leading, count, size) = self.fineness, heads.shape
        points = self._beneath(size)
        values = np.zeros((*leading, len(points.nodes)))
        for sample in range(size):
            values[..., sample * fine : sample * fine + count] += heads[..., ::-1, sample]
        return points.spectrum(values, -1)

    def _beneath(self, size: int) -> Points:
        """The places of the signal that any shift brings into the window's first samples."""
        (points,), (fine,) = self.zoom.axes, self.fineness
        return replace(
            points, nodes=range(-points.nodes[-1], (size - 1) * fine - points.nodes[0] + 1)
        )

    def delays(self, shifts: Array, kind: type[np.floating] = np.float64) -> Array:
        """The factors on a transform that delay it by each of the shifts (n, d)."""
        factors = []
        for axis, (size, kept) in enumerate(zip(self.sizes, self.frequencies, strict=True)):
            distinct, which = np.unique(shifts[:, axis], return_inverse=True)
            waves = phases(size, kept, -distinct, kind)[which]
            factors.append(
                waves.reshape(len(shifts), *(1,) * axis, -1, *(1,) * (~axis + self.ndim))
            )
        return reduce(np.multiply, factors)

    def delayed(self, signal: Array, shift: Array) -> Array:
        return self.inverse(self.transform(signal) * self.delays(shift[None])[0])

    def slopes(self, signal: Array) -> Array:
        """The derivative along each axis, per sample."""
        spectrum = self.transform(signal)
        gains = (
            along(2j * np.pi / size * kept, axis, self.ndim)
            for axis, (size, kept) in enumerate(zip(self.sizes, self.frequencies, strict=True))
        )
        return np.array([self.inverse(spectrum * gain) for gain in gains])

    def marginals(self, weights: Array) -> list[Array]:
        """Weights on the shifts, summed over all axes but each in turn."""
        return [weights.sum(tuple(a for a in self.axes if a != axis)) for axis in self.axes]

    def carried(self, signal: Array, old: Self | None = None) -> Array:
        """A signal on another lattice's domain, or on the bare window, moved onto this domain.

        What both hold is kept, and the seam fades from one end's continuation to the other's.
        """
        for axis, size in self._each(self.sizes):
            have, window = signal.shape[axis], self.window[axis]
            if have == size:
                continue
            kept = min(old.reach[axis], self.reach[axis]) if old else 0
            places = np.arange(size)
            beyond = np.clip((places - window - kept + 1) / (size - window - 2 * kept + 1), 0, 1)
            fade = along(np.sin(np.pi / 2 * beyond) ** 2, axis + self.ndim, self.ndim)
            margin = (have - window) // 2
            after = np.take(signal, np.minimum(places, window - 1 + margin), axis)
            before = np.take(signal, np.maximum(places - size, -margin), axis)
            signal = (1 - fade) * after + fade * before
        return signal

    def _each(self, values: tuple[int, ...]) -> list[tuple[int, int]]:
        return list(zip(self.axes, values, strict=True))
