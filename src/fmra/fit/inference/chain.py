"""The forward-backward recursion over shifts that follow a `RandomWalk`.

With e_n an observation's likelihood at each shift, and T the walk's transition,

    forecast[n + 1] = T (forecast[n] e_n) / z_n,    z_n = sum(forecast[n] e_n).

The log-likelihood is the sum of log z_n. T is symmetric, so the same recursion runs backward, and
the product of the two forecasts is what all the other observations say of one's shift.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from fmra.fit.model.own_priors import RandomWalk
from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import Array
from fmra.model.grid import along

SEGMENT = 256
"""Observations. Runs of so many are filtered side by side, and then again from where the run before
ended. The walk is taken to forget its start within one."""

HELD_VALUES, FEWEST_HELD = 2**22, 64
"""The recursion holds the likelihoods at about so many shifts, and of at least so many
observations. The last quarter of them only look ahead for the rest."""


class Emission(NamedTuple):
    """A block's likelihoods (n, shifts...), each over its sum, and the logs (n,) of those sums."""

    shares: Array
    log_sums: Array


class Neighbours(NamedTuple):
    """For a block: the log prior (n, shifts...) that the other observations give each, and its log
    likelihood (n,) given those before it."""

    log_prior: Array
    log_likelihood: Array
    emission: Emission


class Chain:
    """A walk on a lattice, whose edges reflect it unless the shifts go round a circle."""

    def __init__(self, walk: RandomWalk, lattice: Lattice) -> None:
        self._lattice, self._jumps, self._gains = lattice, walk.jumps, []
        for axis, (size, period) in enumerate(zip(lattice.shape, lattice.periods, strict=True)):
            omega = 2 * np.pi * fft.rfftfreq(size) if period else np.pi * np.arange(size) / size
            # The lattice's own diffusion has the right variance, however small the step.
            variance = (walk.steps[axis] * lattice.oversampling[axis]) ** 2
            self._gains.append(along(np.exp(variance * (np.cos(omega) - 1)), axis, lattice.ndim))
        self.flat = np.full(lattice.shape, 1 / np.prod(lattice.shape))

    def forecasts(self, shares: Array, first: Array) -> tuple[Array, Array]:
        """Of each observation's shift (n, shifts...) from those before it, and log z_n (n,)."""
        n, axes = len(shares), self._lattice.axes
        count = max(n // SEGMENT, 1) if n > 2 * SEGMENT else 1
        length = -(-n // count)
        padding = np.ones((count * length - n, *first.shape), shares.dtype)
        runs = np.concatenate([shares, padding]).reshape(count, length, *first.shape)
        forecasts, sums = np.empty(runs.shape, np.float32), np.empty((count, length))
        state = np.broadcast_to(self.flat, (count, *first.shape))
        for _ in range(1 + (count > 1)):
            state = np.concatenate([first[None], state[:-1]])
            for step in range(length):
                forecasts[:, step], joint = state, state * runs[:, step]
                total = joint.sum(axes, keepdims=True)
                sums[:, step], state = total.ravel(), self._stepped(joint / total)
        return forecasts.reshape(-1, *first.shape)[:n], np.log(sums.ravel()[:n])

    def _stepped(self, laws: Array) -> Array:
        lattice = self._lattice
        for axis, gains, period in zip(lattice.axes, self._gains, lattice.periods, strict=True):
            if period:
                laws = fft.irfft(fft.rfft(laws, axis=axis) * gains, laws.shape[axis], axis)
            else:
                laws = fft.idct(fft.dct(laws, axis=axis) * gains, axis=axis, overwrite_x=True)
        return (1 - self._jumps) * laws + self._jumps * self.flat

    def neighbours(self, emissions: Iterable[Emission]) -> Iterator[Neighbours]:
        """For each block in turn, with only some of them in memory."""
        most, held, first = held_count(self._lattice), list[Emission](), self.flat
        for emission in emissions:
            if sum(len(each.shares) for each in held) >= most and len(held) > 1:
                found, forecasts = self._smoothed(held, first)
                done = max(3 * len(held) // 4, 1)
                yield from found[:done]
                held, first = held[done:], forecasts[done]
            held.append(emission)
        yield from self._smoothed(held, first)[0]

    def _smoothed(self, held: list[Emission], first: Array) -> tuple[list[Neighbours], Array]:
        """Also the forecast for each block's first observation."""
        shares = np.concatenate([each.shares for each in held])
        starts = np.cumsum([0, *(len(each.shares) for each in held[:-1])])
        forward, log_sums = self.forecasts(shares, first)
        priors = np.log(forward * self.forecasts(shares[::-1], self.flat)[0][::-1])
        blocks = zip(
            np.split(priors, starts[1:]), np.split(log_sums, starts[1:]), held, strict=True
        )
        found = [Neighbours(prior, logs + each.log_sums, each) for prior, logs, each in blocks]
        return found, forward[starts]


def held_count(lattice: Lattice) -> int:
    """How many observations' likelihoods are held at once."""
    return max(HELD_VALUES // int(np.prod(lattice.shape)), FEWEST_HELD)
