"""The model of a trace: a window onto a longer signal, at a random offset, plus noise.

Nothing wraps around, so the signal may run past the window. Each trace may also have a constant
offset of its own, which the fits ignore.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg

from fmra.model.arrays import Array
from fmra.model.grid import offsets
from fmra.model.interpolation import delayed, slope

TAPS = 6
"""The samples on each side from which the signal is interpolated."""


@dataclass(frozen=True, eq=False)
class State:
    """The unknowns: the signal, and the logs of the shift law's and of the noise's weights."""

    signal: Array
    log_law: Array
    log_noise: Array

    @cached_property
    def law(self) -> Array:
        weights = np.exp(np.maximum(self.log_law - self.log_law.max(), -40))
        return weights / weights.sum()

    @property
    def vector(self) -> Array:
        return np.concatenate([self.signal, self.log_law, self.log_noise])

    @property
    def blocks(self) -> tuple[slice, slice, slice]:
        """Where the three parts lie in ``vector``."""
        first, second = len(self.signal), len(self.signal) + len(self.log_law)
        return slice(first), slice(first, second), slice(second, None)


@dataclass(frozen=True, eq=False)
class Model:
    """Traces of ``size`` samples, shifted by at most ``reach`` samples either way.

    Attributes
    ----------
    nodes
        The shifts considered, ascending and evenly spaced.
    stride
        The shift law has a weight at every ``stride``-th node, and is linear in between.
    known_noise
        The covariance given by the caller; None if it is to be learned.
    hum
        The frequency and rough variance of each line in noise that is to be learned.
    """

    size: int
    reach: int
    nodes: Array
    stride: int
    known_noise: Array | None
    hum: tuple[tuple[float, float], ...] = ()

    @property
    def margin(self) -> int:
        """The samples of the signal before the window."""
        return self.reach + TAPS

    @cached_property
    def length(self) -> int:
        """Of the signal."""
        return int(fft.next_fast_len(self.size + 2 * self.margin, real=True))

    @property
    def positions(self) -> Array:
        return np.arange(self.length) - self.margin - self.size // 2

    @property
    def window(self) -> slice:
        """The part of the signal that an unshifted trace shows."""
        return slice(self.margin, self.margin + self.size)

    @property
    def knots(self) -> Array:
        return self.nodes[:: self.stride]

    @cached_property
    def spread(self) -> Array:
        """The matrix that takes the law at the knots to the law at the nodes."""
        distance = np.subtract.outer(
            np.arange(len(self.nodes)), np.arange(len(self.knots)) * self.stride
        )
        hats = np.maximum(self.stride - np.abs(distance), 0)
        return hats / hats.sum(axis=0)

    @cached_property
    def knot_means(self) -> Array:
        return self.nodes @ self.spread

    @cached_property
    def phases(self) -> Array:
        """For each node, the factor on the signal's transform that brings its trace to the front.

        The interpolation is a windowed sinc. A plain one would let parts of the signal that no
        trace shows leak into all of them.
        """
        distance = np.arange(self.length) - (self.margin - self.nodes)[:, None]
        inside = np.maximum(1 - (distance / TAPS) ** 2, 0)
        taps = np.sinc(distance) * (np.i0(5 * np.sqrt(inside)) - 1)
        return fft.rfft(taps / taps.sum(axis=1, keepdims=True)).conj()

    @cached_property
    def _starts(self) -> Array | None:
        """Where each node's window begins, if all shifts are whole samples."""
        whole = self.nodes.round().astype(int)
        return self.margin - whole if np.array_equal(whole, self.nodes) else None

    def templates(self, signal: Array) -> Array:
        """The noiseless trace for each node; shape (nodes, size)."""
        if self._starts is not None:
            return sliding_window_view(signal, self.size)[self._starts]
        return fft.irfft(fft.rfft(signal) * self.phases, self.length)[:, : self.size]

    def back_project(self, traces: Array) -> Array:
        """The adjoint of `templates`: shift each node's trace back, and add them up."""
        if self._starts is not None:
            places = self._starts[:, None] + np.arange(self.size)
            return np.bincount(places.ravel(), traces.ravel(), self.length)
        spectra = fft.rfft(traces, self.length) * self.phases.conj()
        return fft.irfft(spectra.sum(axis=0), self.length)

    @cached_property
    def noise_basis(self) -> Array:
        """The autocovariance that each noise weight adds; shape (weights, 2 size - 1).

        Unknown noise has a weight for each frequency, then one for each line of hum. Known noise
        has one, for white noise that absorbs what the model cannot represent.
        """
        lags = offsets(2 * self.size - 1)
        if self.known_noise is not None:
            return (lags == 0)[None].astype(float)
        smooth = np.cos(np.outer(self.noise_frequencies, lags)) / self.size
        return np.vstack([smooth, *(np.cos(frequency * lags) for frequency, _ in self.hum)])

    @property
    def noise_frequencies(self) -> Array:
        return np.pi * (np.arange(self.size) + 0.5) / self.size

    def autocovariance(self, state: State) -> Array:
        """Of the learned part of the noise."""
        return np.exp(state.log_noise) @ self.noise_basis

    def noise_covariance(self, state: State, ridge: float) -> Array:
        learned = linalg.toeplitz(self.autocovariance(state)[self.size - 1 :])
        learned[np.diag_indices(self.size)] += ridge
        return learned if self.known_noise is None else learned + self.known_noise

    def mean_shift(self, state: State) -> float:
        return float(state.law @ self.knot_means)

    def averaging(self, state: State) -> Array:
        """The weights on the signal that give the traces' overall mean."""
        law = self.spread @ state.law
        return self.back_project(np.outer(law, np.full(self.size, 1 / self.size)))

    def sensitivities(self, state: State) -> Array:
        """To the nearest sample, how each reported value of the signal depends on the unknowns.

        Those are its values in the window, at the mean shift, less the traces' overall mean.
        """
        centre = self.mean_shift(state)
        rows = np.clip(np.arange(self.length)[self.window] - round(centre), 0, self.length - 1)
        return np.hstack(
            [
                np.eye(self.length)[rows] - self.averaging(state),
                -np.outer(slope(state.signal)[rows], state.law * (self.knot_means - centre)),
                np.zeros((self.size, len(state.log_noise))),
            ]
        )

    def recentred(self, state: State) -> State:
        """The same fit, with the signal moved to the mean shift and the law to mean zero."""
        centre = self.mean_shift(state)
        places = self.knots + centre
        beyond = np.maximum(np.abs(places) - self.reach, 0)
        log_law = np.interp(places, self.knots, state.log_law) - beyond
        return State(delayed(state.signal, [centre]), log_law, state.log_noise)
