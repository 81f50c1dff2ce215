"""The M-step for the noise, from the residuals about one draw of every shift and amplitude."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import special

from fmra.components.mean_field import Beliefs
from fmra.components.model import Model, padded
from fmra.components.projections import Projections, Waves
from fmra.components.sources import HEADROOM
from fmra.fit.data import Chunk
from fmra.fit.inference.blocks import Block, MaskedPrecision
from fmra.fit.inference.posterior import drawn
from fmra.fit.inference.residuals import Residuals
from fmra.fit.noise.model import NoiseModel
from fmra.fit.numerics.algebra import mixed
from fmra.fit.numerics.sums import total
from fmra.fit.terms.colour import Colour
from fmra.fit.terms.levels import degrees_of_freedom
from fmra.model.arrays import TINY, Array

MOST_WAVES = 400
"""The dense algebra grows as their cube."""


def expected(model: Model, beliefs: Beliefs, indices: Iterable[int]) -> Array:
    """(N, C, J): what those parts are expected to add to each observation's channels."""
    waves, mixing = model.waves, np.linalg.inv(model.projections.noise.unmixing)
    total = np.zeros(model.projections.traces.values.shape)
    for index in indices:
        for source in model.parts[index].sources:
            moved = beliefs.posteriors[index].factors(waves) * padded(source.waveform, waves.count)
            total += (mixing @ source.pattern)[:, None] * (moved @ waves.shown.T).real[:, None]
    return total


def residuals(model: Model, beliefs: Beliefs) -> Array:
    """(N, C, J), in the noise's components, and zero in gaps."""
    traces, waves = model.projections.traces, model.waves
    chunk = Chunk(traces.values, None, traces.levels, range(len(traces)))
    uniforms = chunk.uniforms(2 * len(model.parts)).reshape(len(traces), -1, 2)
    waveforms, rows = [], np.arange(len(traces))
    for index, (part, posterior) in enumerate(zip(model.parts, beliefs.posteriors, strict=True)):
        nodes = drawn(posterior.probabilities, uniforms[:, index, 0])
        chance = posterior.probabilities[rows, nodes] + TINY
        mean, square = posterior.first[rows, nodes] / chance, posterior.second[rows, nodes] / chance
        errors = np.sqrt(np.maximum(square - mean**2, 0)) * special.ndtri(uniforms[:, index, 1])
        factors = posterior.delays(waves, np.arange(1, waves.count + 1))[nodes]
        factors *= (mean + errors)[:, None]
        waveforms += [factors * padded(each.waveform, waves.count) for each in part.sources]
    left = mixed(model.projections.noise.unmixing, traces.values, 1)
    if waveforms:
        signals = (np.stack(waveforms, axis=1) @ waves.shown.T).real
        left = left - (model.patterns.T @ signals).astype(np.float32)
    return left * traces.present[:, None]


def refitted(model: Model, beliefs: Beliefs, colour: Colour) -> Model:
    """In the noise of its residuals, and with room for its waveforms to gain detail."""
    projections, values = model.projections, residuals(model, beliefs)
    traces, old, lattice = projections.traces, projections.noise, model.waves.lattice
    statistics = []
    for rows in traces.groups:
        chunk = Chunk(
            traces.values[rows], traces.masks(rows), traces.levels[rows], range(len(rows))
        )
        block = Block(
            chunk, MaskedPrecision(old.precision(chunk.present), lattice, np.float32), rows
        )
        own = Residuals(block, values[rows], rows, np.ones(len(rows)), beliefs.weights[rows])
        statistics.append(colour.of_rows(own.rows, len(traces)))
    noise = colour.fitted(old, total(statistics), len(traces))[0]
    if beliefs.misfits.any():
        counts = len(noise.unmixing) * np.maximum(traces.present.sum(axis=1) - noise.free, 1)
        noise = replace(noise, degrees_of_freedom=degrees_of_freedom(beliefs.misfits, counts))
    longest = max((len(each.waveform) for each in model.sources), default=model.waves.count)
    waves = Waves(lattice, min(int(HEADROOM**2 * longest), most_waves(lattice.volume)))
    return replace(_in_components(model, noise), projections=Projections(traces, noise, waves))


def most_waves(domain: int) -> int:
    """The wave at half the sampling rate cannot be delayed, so it is left out."""
    return min((domain - 1) // 2, MOST_WAVES)


def _in_components(model: Model, noise: NoiseModel) -> Model:
    turn = noise.unmixing @ np.linalg.inv(model.projections.noise.unmixing)
    sources = []
    for each in model.sources:
        pattern, variances = turn @ each.pattern, turn**2 @ each.variances
        size = np.sqrt(np.mean(pattern**2 + variances))
        sources.append(
            replace(
                each,
                pattern=pattern / size,
                variances=variances / size**2,
                waveform=size * each.waveform,
                hyperparameters=each.hyperparameters.scaled(size),
            )
        )
    return model.with_sources(sources)
