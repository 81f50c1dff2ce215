"""Align and average: shift each observation to its best correlation with the average, and repeat.

At high noise the noise itself gets aligned, which biases the result however large N is.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from fmra.estimators.baselines.window import Window
from fmra.estimators.levelling import ignoring_offsets
from fmra.estimators.noise_estimation import quiet_noise
from fmra.estimators.problem import NOT_CONVERGED, Z_95, Estimate, Problem
from fmra.model.arrays import Array
from fmra.model.interpolation import delayed, slope
from fmra.moments.averages import Summary
from fmra.moments.observations import Observations

SUBSET = (32, 2048)
HELD_VALUES = 2**25
"""The template comes from observations with that many values in all, in a number within these."""

# An average that has not settled by then is reported as such.
ROUNDS = 30
SETTLED = 3e-3
"""The change of the average, relative to its size, at which to stop."""


def template(window: Window, spectra: list[Array], current: Array) -> tuple[Array, bool]:
    """The aligned average's transform, from ``current`` on, and whether it has settled."""
    for _ in range(ROUNDS):
        shifts = [window.best_shifts(chunk, current) for chunk in spectra]
        pairs = zip(spectra, shifts, strict=True)
        total = sum(
            (chunk * window.unshifting(each)).sum(axis=0, dtype=complex) for chunk, each in pairs
        )
        found = np.concatenate(shifts)
        previous = current
        current = total / len(found) * window.unshifting(-found.mean(axis=0)[None])[0]
        # The modulus is compared, since the average may go on sliding without changing shape.
        if np.linalg.norm(np.abs(current) - np.abs(previous)) <= SETTLED * np.linalg.norm(current):
            return current, True
    return current, False


def aligned(
    window: Window, spectra: Iterator[Array], target: Array, periodic: bool
) -> tuple[Summary, Array]:
    """The observations aligned to the transform ``target``, and their shifts.

    Unless they are periodic, what has wrapped around is left out.
    """
    shifts = []

    def chunks() -> Iterator[Array]:
        for chunk in spectra:
            shifts.append(window.best_shifts(chunk, target))
            moved = window.inverse(chunk * window.unshifting(shifts[-1]))
            yield moved if periodic else np.where(window.shown(shifts[-1]), moved, np.nan)

    return Summary.of(chunks()), np.concatenate(shifts)


@ignoring_offsets
def estimate(problem: Problem) -> Estimate:
    """Find the template on a subset, then align and average all the observations."""
    data, grid, window = problem.data, problem.grid, Window.of(problem)
    summary = Summary.of(data.chunks("mean"))
    level = float(summary.mean.mean())
    scale = float(np.sqrt(summary.variance.mean() + summary.mean.var()))

    def spectra(rows: Observations) -> Iterator[Array]:
        return (
            window.transform(((chunk - level) / scale).astype(np.float32))
            for chunk in rows.chunks("aligning")
        )

    subset = data.subset(int(np.clip(HELD_VALUES // grid.size, *SUBSET)))
    target, settled = template(
        window, list(spectra(subset)), window.transform((summary.mean - level) / scale)
    )
    average, shifts = aligned(window, spectra(data), target, problem.periodic)
    signal = np.where(np.isnan(average.mean), window.inverse(target), average.mean)
    centre = shifts.mean(axis=0)
    # The signal is placed at the mean of only N shifts, which has an error of its own.
    variance = np.nan_to_num(average.standard_error) ** 2
    variance += sum(
        slope(signal, axis) ** 2 * spread / data.n for axis, spread in enumerate(shifts.var(axis=0))
    )
    law = ndimage.shift(
        fft.fftshift(window.histogram(shifts) * 1.0), -centre, order=1, mode="grid-wrap"
    )
    if problem.periodic:
        signal = window.inverse(window.transform(signal) * window.unshifting(-centre[None])[0])
    return Estimate(
        signal=level + scale * (signal if problem.periodic else delayed(signal, centre)),
        half_width=Z_95 * scale * np.sqrt(variance),
        summary=summary,
        noise=problem.noise or quiet_noise(data, summary),
        shift_axes=grid.axes,
        shift_law=law / law.sum(),
        shifts=(shifts - centre) * grid.spacing,
        doubts=() if settled else (NOT_CONVERGED,),
    )
