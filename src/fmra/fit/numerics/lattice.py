"""The window, the longer periodic domain that holds the signal, and the shifts considered."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from types import EllipsisType
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, sparse

from fmra.fit.numerics.interpolation import Interpolation, Points, frequencies, phases
from fmra.model.arrays import Array
from fmra.model.grid import along

SEAM = 1 / 6
"""The share of a window, seen by no observation, in which the signal's two ends are joined."""

NEGLIGIBLE = 1e-7
"""A probability that single precision could not add to 1."""

SHORTEST_SEAM = 6
"""In samples. A shorter join would ring between samples."""


@dataclass(frozen=True)
class Lattice:
    """Shifts of up to ``max_shift`` samples either way, ``oversampling`` of them to a sample.

    The signal lives on ``sizes`` samples, the first ``window`` of which an unshifted observation
    shows. Unless the data are periodic, that is so long that no shift wraps.
    """

    window: tuple[int, ...]
    max_shift: tuple[int, ...]
    oversampling: tuple[int, ...]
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
            for size, reach in zip(self.window, self.max_shift, strict=True)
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
        """Along each axis, the shifts in steps of one over the oversampling."""
        return tuple(
            range(-(period * fine // 2), period * fine - period * fine // 2)
            if period
            else range(-reach * fine, reach * fine + 1)
            for period, reach, fine in zip(
                self.periods, self.max_shift, self.oversampling, strict=True
            )
        )

    @cached_property
    def periods(self) -> tuple[int | None, ...]:
        """Along each axis, the window if the shifts go all the way round it."""
        pairs = zip(self.window, self.max_shift, strict=True)
        return tuple(
            size if self.periodic and 2 * reach + 1 >= size else None for size, reach in pairs
        )

    @cached_property
    def shifts(self) -> tuple[Array, ...]:
        return tuple(
            np.array(n) / fine for n, fine in zip(self.nodes, self.oversampling, strict=True)
        )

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
    def to_shifts(self) -> Interpolation:
        """From the domain to the shifts."""
        rows = zip(self.sizes, self.oversampling, self.nodes, strict=True)
        return Interpolation(tuple(Points(size, size * fine, nodes) for size, fine, nodes in rows))

    @cached_property
    def doubling(self) -> tuple[int, ...]:
        """A square has twice the bandwidth, so between samples it needs twice as many."""
        return tuple(min(fine, 2) for fine in self.oversampling)

    @cached_property
    def doubled_sizes(self) -> tuple[int, ...]:
        return tuple(size * by for size, by in zip(self.sizes, self.doubling, strict=True))

    @cached_property
    def upsampling(self) -> Interpolation:
        """From the domain to the doubled one."""
        pairs = zip(self.sizes, self.doubled_sizes, strict=True)
        return Interpolation(tuple(Points(size, fine, range(fine)) for size, fine in pairs))

    @cached_property
    def doubled_to_shifts(self) -> Interpolation:
        """From the doubled domain to the shifts."""
        pairs = zip(self.to_shifts.axes, self.doubled_sizes, strict=True)
        return Interpolation(tuple(replace(points, size=size) for points, size in pairs))

    def heads(self, spectra: Array, size: int) -> Array:
        """(..., shifts, size): the first samples of the window, for a trace at each shift."""
        (fine,), values = self.oversampling, self._beneath(size).values(spectra, -1)
        return sliding_window_view(values, (size - 1) * fine + 1, -1)[..., ::-1, ::fine].copy()

    def heads_adjoint(self, heads: Array) -> Array:
        """The transform of the adjoint of `heads`."""
        (fine,), (*leading, count, size) = self.oversampling, heads.shape
        points = self._beneath(size)
        # With each sample's row pushed further right, the places to be summed form columns.
        length = len(points.nodes)
        skewed = np.zeros((*leading, size, length + fine))
        skewed[..., :count] = heads[..., ::-1, :].mT
        flat = skewed.reshape(*leading, -1)[..., : size * length]
        return points.spectrum(flat.reshape(*leading, size, length).sum(axis=-2), -1)

    def _beneath(self, size: int) -> Points:
        """The places of the signal that any shift brings into the window's first samples."""
        (points,), (fine,) = self.to_shifts.axes, self.oversampling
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

    def sparse_spectrum(self, weights: Array) -> Array:
        """As ``to_shifts.spectrum``. An image's weights (n, classes, shifts...) lie on a few
        shifts, so only a box round each one's is transformed."""
        if self.ndim == 1:
            return self.to_shifts.spectrum(weights)
        flat = weights.reshape(-1, *self.shape)
        used = [np.abs(each) > NEGLIGIBLE for each in self.marginals(flat)]
        starts = [each.argmax(axis=1) for each in used]
        ends = [each.shape[1] - each[:, ::-1].argmax(axis=1) for each in used]
        widths = [
            np.max((end - start) * each.any(axis=1), initial=1)
            for start, end, each in zip(starts, ends, used, strict=True)
        ]
        if 2 * widths[0] > self.shape[0]:
            return self.to_shifts.spectrum(weights)
        kind, boxes = np.result_type(weights, np.complex64), flat
        places = [
            np.minimum(start, size - width)[:, None] + np.arange(width)
            for start, size, width in zip(starts, self.shape, widths, strict=True)
        ]
        for axis, own in enumerate(places):
            boxes = np.take_along_axis(
                boxes,
                own.reshape(len(own), *(1,) * axis, -1, *(1,) * (self.ndim - 1 - axis)),
                axis + 1,
            )
        for axis in reversed(range(self.ndim)):
            waves = self._waves[axis][places[axis]].astype(kind).mT
            lead = boxes.shape[: axis + 2]
            boxes = (
                waves.reshape(len(flat), *(1,) * axis, *waves.shape[1:]) @ boxes.reshape(*lead, -1)
                if axis < self.ndim - 1
                else (boxes.reshape(len(flat), -1, lead[-1]) @ waves.mT).reshape(*lead[:-1], -1)
            )
        return boxes.reshape(*weights.shape[: -self.ndim], *map(len, self.frequencies))

    @cached_property
    def _waves(self) -> list[Array]:
        """Along each axis, the transform of a unit weight at each shift."""
        axes = zip(self.sizes, self.frequencies, self.shifts, strict=True)
        return [phases(size, kept, -shifts) for size, kept, shifts in axes]

    def whole_weights(self, weights: Array) -> Array:
        """Weights on the shifts, each shared between its two nearest whole shifts."""
        whole = replace(self, oversampling=(1,) * self.ndim)
        for axis, shifts, nodes in zip(self.axes, self.shifts, whole.nodes, strict=True):
            if len(shifts) > len(nodes):
                below, beyond = np.floor(shifts).astype(int) - nodes[0], shifts % 1
                places = (
                    np.append(below, below + 1) % len(nodes),
                    np.tile(np.arange(len(shifts)), 2),
                )
                shares = sparse.csr_array((np.append(1 - beyond, beyond), places))
                moved = np.moveaxis(weights, axis, 0)
                shared = shares @ moved.reshape(len(moved), -1)
                weights = np.moveaxis(shared.reshape(-1, *moved.shape[1:]), 0, axis)
        return weights

    def comb(self, weights: Array) -> Array:
        """The transform of `whole_weights`."""
        return replace(self, oversampling=(1,) * self.ndim).to_shifts.spectrum(
            self.whole_weights(weights)
        )

    @cached_property
    def mesh(self) -> Array:
        """(shifts, d): every shift, in the order of a flattened array over the shifts."""
        return np.stack(np.meshgrid(*self.shifts, indexing="ij"), -1).reshape(-1, self.ndim)

    @cached_property
    def multiplicity(self) -> Array:
        """How many real numbers each entry of a transform stands for."""
        last = self.frequencies[-1]
        counts = np.where((last == 0) | (2 * last == self.sizes[-1]), 1.0, 2.0)
        return np.broadcast_to(counts, tuple(map(len, self.frequencies)))

    @cached_property
    def angular_frequencies(self) -> tuple[Array, ...]:
        """Along each axis, in radians per sample, shaped to broadcast against a transform."""
        return np.ix_(
            *(2 * np.pi * k / n for k, n in zip(self.frequencies, self.sizes, strict=True))
        )

    def delayed(self, signal: Array, shift: Array) -> Array:
        return self.inverse(self.transform(signal) * self.delays(shift[None])[0])

    def slopes(self, spectra: Array) -> Array:
        """The transforms of the derivative along each axis, per sample."""
        gains = ((1j * omega).astype(spectra.dtype) for omega in self.angular_frequencies)
        return np.array([spectra * gain for gain in gains])

    def marginals(self, weights: Array) -> list[Array]:
        """Weights on the shifts, summed over all axes but each in turn."""
        if self.ndim == 1:
            return [weights]
        return [weights.sum(tuple(a for a in self.axes if a != axis)) for axis in self.axes]

    def carried(self, signal: Array, old: Self | None = None) -> Array:
        """A signal on another lattice's domain, or on the bare window, moved onto this domain.

        What both hold is kept, and the seam fades from one end's continuation to the other's.
        """
        for axis, size in self._each(self.sizes):
            have, window = signal.shape[axis], self.window[axis]
            if have == size:
                continue
            kept = min(old.max_shift[axis], self.max_shift[axis]) if old else 0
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
