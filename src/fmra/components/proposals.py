"""Changes to try: a new source where the residuals have a mean, and a new component from a piece of
the signal along whose slope they vary."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from fmra.components.loop import Fit
from fmra.components.mean_field import Posterior
from fmra.components.model import Model, Part, ShiftPrior, Source, padded
from fmra.components.sources import FEWEST_WAVES, new_source
from fmra.fit.model.hyperparameters import ENVELOPE_MEANS, PLACE_UNIT
from fmra.fit.model.model import AmplitudeLaw
from fmra.model.arrays import TINY, Array

MOST_LOBES = 5
"""Of a signal. A piece is a run of neighbouring ones."""

ALIKE = 0.8
"""The correlation from which two pieces would make the same start."""

FIRST_VARIATION = 0.01
"""The variance of a new component's amplitudes."""


def with_new_source(fit: Fit, index: int, forced: bool = False) -> Fit:
    """That part with one more: the leading singular vectors of its whitened score, at the bandwidth
    at which they stand furthest above Marchenko and Pastur's edge. The same fit, if at none."""
    model, part = fit.model, fit.model.parts[index]
    information = fit.n * model.projections.information + TINY
    whitened = _score(fit, index) / np.sqrt(information)
    best, count = (-np.inf, 0), model.waves.count
    for size in np.unique(np.geomspace(min(FEWEST_WAVES, count), count, 4).astype(int)):
        top = np.linalg.norm(np.ascontiguousarray(whitened[:, :size]).view(float), 2)
        edge = np.sqrt(len(whitened)) + np.sqrt(2 * size * model.waves.lattice.share)
        best = max(best, (top * model.waves.lattice.share**0.5 - edge, size))
    if best[0] < 0 and not forced:
        return fit
    rows = np.ascontiguousarray(whitened[:, : best[1]]).view(float)
    left = np.linalg.svd(rows, full_matrices=False)[0][:, 0]
    weights = np.abs((left @ rows).view(complex)) ** 2
    pattern = left / np.sqrt(information[:, : best[1]] @ weights)
    waveform = pattern @ (whitened * np.sqrt(information)) / (pattern**2 @ information)
    source = new_source(model, pattern, padded(waveform, min(2 * best[1], count)), part.envelope)
    return replace(
        fit, model=model.with_part(index, replace(part, sources=(*part.sources, source)))
    )


def _score(fit: Fit, index: int) -> Array:
    """(C, waves): the gradient in that part's signal."""
    residuals, posterior = _residual_products(fit), fit.beliefs.posteriors[index]
    factors = posterior.factors(fit.model.waves) * fit.beliefs.weights[:, None]
    return np.einsum("ncm,nm->cm", residuals, factors.conj())


def _residual_products(fit: Fit) -> Array:
    """(N, C, waves): those of each observation less its expected signals."""
    model, waves = fit.model, fit.model.waves
    pairs = zip(model.parts, fit.beliefs.posteriors, strict=True)
    found = np.zeros((fit.n, *model.projections.information.shape), complex)
    for part, posterior in pairs:
        found += part.spectrum(waves) * posterior.factors(waves)[:, None]
    for block in model.projections.blocks:
        expected = found[block.rows].reshape(len(block.near), -1, *found.shape[1:]).swapaxes(1, 2)
        pulled = expected @ block.near.mT + expected.conj() @ block.far.mT
        found[block.rows] = block.products - pulled.swapaxes(1, 2).reshape(block.products.shape)
    return found


class Piece(NamedTuple):
    """Those ``sources`` of a part, times a ``gate`` on the domain."""

    part: int
    sources: tuple[int, ...]
    gate: Array

    def spectrum(self, model: Model) -> Array:
        part = model.parts[self.part]
        own = replace(part, sources=tuple(part.sources[each] for each in self.sources))
        return _gated(model, own.spectrum(model.waves), self.gate)


def promising_pieces(fit: Fit, count: int) -> list[Piece]:
    """The unlike pieces along whose slopes the residuals vary most, against what noise would do.

    That is the score test for a jitter of their own.
    """
    model, residuals, scored = fit.model, _residual_products(fit), []
    information, weights = model.projections.information, fit.beliefs.weights
    for piece in _pieces(model):
        slope = piece.spectrum(model) * 1j * model.waves.frequencies
        factors = fit.beliefs.posteriors[piece.part].factors(model.waves)
        scores = np.vecdot(factors, np.einsum("ncm,cm->nm", residuals, slope.conj())).real
        chance = sum(
            np.mean(np.abs(factors) ** 2, axis=0) @ (np.abs(slope) ** 2 * information).T, TINY
        )
        direction = (slope * np.sqrt(information)).ravel()
        direction /= np.linalg.norm(direction) + TINY
        scored.append((weights @ scores**2 / chance, piece, direction))
    chosen: list[tuple[Piece, Array]] = []
    for _, piece, direction in sorted(scored, key=lambda each: -each[0]):
        if all(np.vdot(direction, other).real < ALIKE for _, other in chosen):
            chosen.append((piece, direction))
    return [piece for piece, _ in chosen[:count]]


def whole_fixed_part(model: Model) -> Piece:
    return Piece(0, tuple(range(len(model.parts[0].sources))), np.ones(model.waves.lattice.volume))


def _pieces(model: Model) -> Iterator[Piece]:
    for index, part in enumerate(model.parts):
        everything = tuple(range(len(part.sources)))
        for sources in {everything, *((each,) for each in everything)} - {()}:
            whole = Piece(index, sources, np.ones(model.waves.lattice.volume))
            if part.law is None or sources != everything:
                yield whole
            for gate in _gates(model, whole.spectrum(model)):
                yield whole._replace(gate=gate)


def _gates(model: Model, spectrum: Array) -> Iterator[Array]:
    """Round each run of the signal's lobes but the whole. They meet where it is weakest."""
    waves = model.waves
    values = (spectrum @ waves.shown.T).real
    strength = np.linalg.norm(values - np.median(values, axis=1, keepdims=True), axis=0)
    peaks, found = signal.find_peaks(strength, prominence=0)
    peaks = np.sort(peaks[np.argsort(-found["prominences"])[:MOST_LOBES]])
    cuts = [low + strength[low:high].argmin() for low, high in pairwise(peaks)]
    (size,), (most,) = waves.lattice.window, waves.lattice.max_shift
    for low, high in combinations([-most, *cuts, size + most], 2):
        if high - low < size + 2 * most:
            yield gate_of(model, low, high, 1 / _typical_frequency(model, spectrum) / 2)


def gate_of(model: Model, low: float, high: float, softness: float) -> Array:
    """One between those places and zero elsewhere, blurred by so many samples."""
    gate = np.zeros(model.waves.lattice.volume)
    gate[np.arange(int(low), int(high)) % len(gate)] = 1
    return ndimage.gaussian_filter1d(gate, softness, mode="wrap")


def released(fit: Fit, piece: Piece, varies: bool, envelope: Array | None = None) -> Fit:
    """With the piece as a component of its own, which starts where its parent is.

    Its jitter starts at the signal's own time scale, and its amplitudes vary if ``varies``.
    """
    model, parent = fit.model, fit.model.parts[piece.part]
    taken, left = [], []
    for place, source in enumerate(parent.sources):
        if place not in piece.sources:
            left.append(source)
        elif piece.gate.min() < 1:
            inside = _gated(model, source.waveform, piece.gate)
            taken.append(_with_waveform(model, source, inside, envelope))
            left.append(_with_waveform(model, source, source.waveform - inside, parent.envelope))
        else:
            taken.append(source)
    regressors = model.projections.traces.regressors.shape[1]
    law = parent.law or ShiftPrior(np.zeros(regressors), 0.0)
    scale = min(
        1 / _typical_frequency(model, piece.spectrum(model)), model.waves.lattice.max_shift[0] / 2
    )
    child = Part(
        tuple(taken),
        ShiftPrior(law.coefficients, law.variance + scale**2),
        AmplitudeLaw(parent.amplitudes.mean, FIRST_VARIATION * varies),
        envelope,
    )
    model = model.with_part(piece.part, replace(parent, sources=tuple(left)))
    posterior: Posterior = fit.beliefs.posteriors[piece.part]
    return replace(
        fit,
        model=model.with_part(len(model.parts), child),
        beliefs=fit.beliefs.with_posterior(len(model.parts), posterior),
    )


def envelope_of(model: Model, middle: float, width: float) -> Array:
    """A bell of that middle and standard deviation, in samples."""
    (size,) = model.waves.lattice.window
    return np.array([middle / size / PLACE_UNIT, np.log(width / size), 3 * ENVELOPE_MEANS[2]])


def _with_waveform(model: Model, source: Source, waveform: Array, envelope: Array | None) -> Source:
    """With the same spectrum, under that envelope or else one that suits the waveform."""
    if envelope is None:
        values = (model.waves.shown[:, : len(waveform)] @ waveform).real
        shares, places = np.square(values - np.median(values)) + TINY, np.arange(len(values))
        middle = np.average(places, weights=shares)
        width = np.sqrt(np.average((places - middle) ** 2, weights=shares)) + 1
        envelope = envelope_of(model, middle, width)
    return replace(
        source,
        waveform=waveform,
        hyperparameters=replace(source.hyperparameters, envelope=envelope),
    )


def _gated(model: Model, coefficients: Array, gate: Array) -> Array:
    """Of the waveforms (..., waves), less their medians in the window, times the gate."""
    lattice, count = model.waves.lattice, coefficients.shape[-1]
    if gate.min() == 1:
        return coefficients
    values = lattice.inverse(np.insert(coefficients, 0, 0, axis=-1))
    values -= np.median(values[lattice.shown], axis=-1, keepdims=True)
    return lattice.transform(values * gate)[..., 1 : count + 1]


def _typical_frequency(model: Model, spectrum: Array) -> float:
    """In radians per sample: the root mean square, over the signal's whitened power."""
    power = (np.abs(spectrum) ** 2 * model.projections.information).sum(axis=0) + TINY
    return float(np.sqrt(np.average(model.waves.frequencies**2, weights=power)))
