"""Textbook EM: maximum likelihood over whole circular shifts, with their law learned.

With R_s the shift by s samples, p their law and P the noise's spectrum, raised to its mean
where it is lower, each iteration is

    E-step:  w[n, s] proportional to p[s] exp(<y_n, R_s x>), the product weighted by 1 / P
    M-step:  x = mean over n of sum over s of w[n, s] R_-s y_n,  p[s] = mean over n of w[n, s].

There is no prior and no smoothing.
"""

import numpy as np

from fmra.model.arrays import Array

ITERATIONS = 1000
TOLERANCE = 1e-4
"""It stops once an iteration changes the signal by less than this share of its norm."""

# Relative to the data's power, so that noiseless data give finite weights.
_LEAST_NOISE = 1e-9
# Smaller weights change nothing in single precision, and are slow to multiply.
_LEAST_EXPONENT = -50.0


def maximum_likelihood(
    observations: Array, spectrum: Array | None, *, periodic: bool, iterations: int = ITERATIONS
) -> Array:
    """The signal, from traces (N, J). Unless their shifts wrap, it lies at the mean shift.

    `spectrum` is `Noise.spectrum`. Without it the noise is white, and its variance is fitted too.
    """
    traces = np.asarray(observations, dtype=np.float32)
    count, size = traces.shape
    index = np.arange(size)
    behind, ahead = (index - index[:, None]) % size, (index + index[:, None]) % size
    power = float(np.mean(np.square(traces), dtype=float))
    noise = np.asarray(traces.var(dtype=float))
    if spectrum is not None:
        # More weight on the frequencies that smooth noise spares would keep EM at its start.
        noise = np.maximum(spectrum, spectrum.mean())
    # Wrapped shifts can leave the mean flat, and a flat signal is a fixed point.
    signal = traces[0].astype(float) if periodic else traces.mean(axis=0, dtype=float)
    law = np.full(size, 1 / size)
    for _ in range(iterations):
        template = np.fft.irfft(np.fft.rfft(signal) / np.maximum(noise, _LEAST_NOISE * power), size)
        weights = template[behind].astype(np.float32) @ traces.T
        weights += np.log(law, dtype=np.float32)[:, None]
        weights -= weights.max(axis=0)
        np.exp(np.maximum(weights, _LEAST_EXPONENT, out=weights), out=weights)
        weights /= weights.sum(axis=0)

        previous, law = signal, weights.mean(axis=1)
        signal = np.take_along_axis(weights @ traces, ahead, 1).sum(axis=0, dtype=float) / count
        if spectrum is None:
            noise = np.asarray(power - np.mean(signal**2))
        if np.linalg.norm(signal - previous) <= TOLERANCE * np.linalg.norm(signal):
            break
    return signal if periodic else _at_mean_shift(signal, law)


def _at_mean_shift(signal: Array, law: Array) -> Array:
    size = len(signal)
    middle = round(-np.angle(np.fft.fft(law)[1]) * size / (2 * np.pi))
    shift = middle + law @ ((np.arange(size) - middle + size // 2) % size - size // 2)
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(size) * shift)
    return np.fft.irfft(np.fft.rfft(signal) * turn, size)
