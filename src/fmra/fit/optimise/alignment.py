"""Align and average, as a start: Woody's filter, with each observation left out of its template.

With few observations of many values, each one's noise is a fair part of their average. It would
fit best wherever it was first put, so it is matched against the others alone.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from fmra.fit.data import Chunk, Data
from fmra.fit.model.hyperparameters import knot_places
from fmra.fit.noise.model import NoiseModel
from fmra.fit.numerics.algebra import column_sums, mixed, outer, power
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.sums import total
from fmra.fit.numerics.threads import mapped
from fmra.model.arrays import TINY, Array, Index
from fmra.model.grid import offsets

MOST_STEPS = 10
SETTLED = 0.05
"""The search ends when under this share of the observations move by more than a sample."""

SMOOTHING = 5
"""The frequencies along each axis over which spectra are averaged."""

LEAST_NOISE = 1e-3
"""Of the mean power: the least that any frequency is taken to hold besides the template."""

HUM_WIDTH = 4
"""The frequencies left out on each side of a line of hum, which could be aligned as well."""

RIM = 64
"""The ends of a trace are averaged over one part in so many. A single sample's noise would become a
ramp across the whole window, which can outweigh a faint signal."""

FIRST_SPREAD = 0.15
"""In windows: that of the shifts' prior, until they have one of their own."""


class Alignment(NamedTuple):
    """Whole ``shifts`` (n, d) about their mean, and by how many standard deviations of the noise a
    typical observation's best match stands out."""

    shifts: Array
    clarity: float


def aligned(
    data: Data, less: Array, noise: NoiseModel, lattice: Lattice, seeded: bool
) -> Alignment:
    """Of the observations ``less`` a fixed part, within the lattice's largest shift.

    The first template is their mean or, if ``seeded``, one observation of more than usual energy.
    """
    ring = Lattice(data.window, lattice.max_shift, (1,) * lattice.ndim, periodic=True)
    fill = (np.nan_to_num(data.summary.mean) - less).astype(np.float32)

    lines = np.subtract.outer(ring.angular_frequencies[-1], noise.hum)
    free = (np.abs(lines) > HUM_WIDTH * 2 * np.pi / data.window[-1]).all(axis=-1)

    def spectra(chunk: Chunk) -> Array:
        values = chunk.values - less.astype(np.float32)
        if chunk.present is not None:
            values = np.where(chunk.present[:, None], values, fill)
        values = mixed(noise.unmixing, values, ring.ndim)
        return (ring.transform(values) if lattice.periodic else _periodic_part(values, ring)) * free

    blocks, n = list(data.map(spectra, "aligning")), data.n
    ends = np.cumsum([len(block) for block in blocks])[:-1]
    whole = _smoothed(total(column_sums(power(block)) for block in blocks) / n)
    places = [
        offsets(size)[np.abs(offsets(size)) <= most]
        for size, most in zip(data.window, lattice.max_shift, strict=True)
    ]

    def moved(block: Array, own: Array) -> Array:
        return block * ring.delays(-own, np.float32)[:, None] if own.any() else block

    def average(shifts: Array) -> Array:
        pairs = zip(blocks, np.split(shifts, ends), strict=True)
        return total(mapped(lambda pair: column_sums(moved(*pair)), pairs)) / np.float32(n)

    def matches(template: Array, weights: Array, shifts: Array | None, prior: Array) -> Array:
        """Each observation's best shift (d columns), and how well it and the present one match."""

        def of_block(pair: tuple[Array, Array]) -> Array:
            block, own = pair
            others = template if shifts is None else template - moved(block, own) / np.float32(n)
            products = np.conjugate(others) * weights * block
            scores = ring.inverse(products.sum(axis=1))
            now = scores[np.arange(len(own)), *(own % data.window).T]
            allowed: Index = (slice(None), *np.ix_(*places))
            scores = scores[allowed].reshape(len(own), -1)
            best = (scores + prior.ravel()).argmax(axis=1)
            found = (
                axis[at]
                for axis, at in zip(places, np.unravel_index(best, prior.shape), strict=True)
            )
            return np.column_stack([*found, scores[np.arange(len(own)), best], now])

        own = np.zeros((n, ring.ndim), int) if shifts is None else shifts
        return np.vstack(list(mapped(of_block, zip(blocks, np.split(own, ends), strict=True))))

    shifts, spread = np.zeros((n, ring.ndim), int), FIRST_SPREAD * np.array(data.window)
    if seeded:
        weights = np.maximum(1 - np.median(whole) / whole, 0) / whole
        energies = np.concatenate(
            [(power(block) * weights).reshape(len(block), -1).sum(1) for block in blocks]
        )
        seed = np.concatenate(blocks)[np.argsort(energies)[3 * n // 4]]
        shifts = matches(seed, weights, None, _log_prior(places, spread, lattice))[:, :-2].astype(
            int
        )
    template, unevenness = average(shifts), 1.0
    for step in range(MOST_STEPS):
        weights, rest = _weights(template, whole, unevenness, n, ring)
        found = matches(template, weights, shifts, _log_prior(places, spread, lattice))
        new, gains = found[:, :-2].astype(int), found[:, -2] - found[:, -1]
        energy = power(template) * weights * ring.multiplicity
        clarity = (
            np.median(found[:, -2]) * ring.volume / np.sqrt(np.vdot(energy, weights * rest) + TINY)
        )
        if found[:, -2].mean() > 0:
            unevenness = np.mean(found[:, -2] ** 2) / np.mean(found[:, -2]) ** 2
            unevenness = max(unevenness - 1 / max(clarity, 1) ** 2, 1)
        trial = average(new)
        if np.vdot(power(trial), weights * ring.multiplicity) <= energy.sum():
            # A few observations can change places with one another for ever, so only some move.
            new = np.where((gains >= np.quantile(gains, 2 / 3))[:, None], new, shifts)
            trial = average(new)
        far, shifts, template = np.abs(new - shifts).max(axis=1) > 1, new, trial
        spread = np.maximum(np.sqrt(np.mean(shifts**2, axis=0)), 1)
        if step and far.mean() < SETTLED:
            break
    centre = 0 if lattice.periodic else np.round(shifts.mean(axis=0)).astype(int)
    return Alignment(
        np.clip(shifts - centre, *np.multiply.outer((-1, 1), lattice.max_shift)), float(clarity)
    )


def _weights(
    template: Array, whole: Array, unevenness: float, n: int, ring: Lattice
) -> tuple[Array, Array]:
    """Wiener's gain for the template over the noise's power, so that correlations are in nats; and
    that power. ``unevenness`` is the amplitudes' mean square over their squared mean."""
    shared = _smoothed(power(template))
    noise = (
        np.maximum(whole - unevenness * shared, whole * LEAST_NOISE) * n / (n - 1)
        + LEAST_NOISE * whole.mean()
        + TINY
    )
    error = noise / n
    signal = _signal_power(shared, error, ring)
    weights = signal / (signal + error) / noise * (2 * template[0].size)
    weights[:, *(0,) * ring.ndim] = 0
    return weights.astype(np.float32), noise


def _signal_power(seen: Array, error: Array, ring: Lattice) -> Array:
    """The power ``seen`` less its error, scaled down to what each band of frequencies holds in all.

    Among many frequencies, some stand out by chance. Those are the ones at which the observations'
    noise happens to agree, so they would hold each observation where it lies.
    """
    local = np.maximum(seen - error * (1 + SMOOTHING ** (-ring.ndim / 2)), 0)
    bands = knot_places(ring).astype(int)

    def in_band(values: Array) -> Array:
        return np.array([np.bincount(bands.ravel(), each.ravel()) for each in values])

    clear = in_band(seen - error) - 2 * np.sqrt(in_band(error**2))
    shares = np.clip(clear / (in_band(local) + TINY), 0, 1)
    return np.maximum(local * shares[:, bands], LEAST_NOISE**2 * error)


def _smoothed(powers: Array) -> Array:
    modes = ["wrap"] * (powers.ndim - 1) + ["mirror"]
    smooth = ndimage.uniform_filter(powers, (1, *(SMOOTHING,) * (powers.ndim - 1)), mode=modes)
    return np.maximum(smooth, powers.mean() * LEAST_NOISE**2 + TINY)


def _log_prior(places: list[Array], spread: Array, lattice: Lattice) -> Array:
    """Student's law with three degrees of freedom, so that a far shift can still be found."""
    laws = [(1 + (axis / width) ** 2 / 3) ** -2 for axis, width in zip(places, spread, strict=True)]
    return np.log(outer(laws)).astype(np.float32) * (not lattice.periodic)


def _periodic_part(values: Array, ring: Lattice) -> Array:
    """The transform, less the smooth part that the jumps between opposite edges make (Moisan,
    2011).

    Those jumps stay put, and would hold every shift at zero.
    """
    spectra, omegas = ring.transform(values), ring.angular_frequencies
    laplacian = total(2 - 2 * np.cos(omega) for omega in omegas)
    laplacian.flat[0] = 1
    for axis, omega in zip(ring.axes, omegas, strict=True):
        rim = np.arange(1 + (ring.ndim == 1) * (values.shape[axis] // RIM))
        jumps = (np.take(values, -1 - rim, axis) - np.take(values, rim, axis)).mean(
            axis, keepdims=True
        )
        jumps = fft.fftn(jumps, axes=ring.axes)[..., : spectra.shape[-1]]
        spectra += jumps * ((1 - np.exp(1j * omega)) / laplacian).astype(spectra.dtype)
    return spectra
