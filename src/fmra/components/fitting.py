"""One joint fit: its waves, the observations that it searches and learns on, and the others."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from fmra.components import search
from fmra.components.loop import Fit, optimised, placed
from fmra.components.mean_field import Beliefs
from fmra.components.model import Model
from fmra.components.noise import MOST_WAVES, most_waves
from fmra.components.projections import Projections, Traces, Waves
from fmra.components.report import Report
from fmra.components.search import Wishes
from fmra.errors import InputError
from fmra.estimators.problem import Problem
from fmra.fit.data import Data
from fmra.fit.numerics.algebra import power
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.optimise.loop import MOST_ITERATIONS
from fmra.fit.setup import Setup
from fmra.model.arrays import TINY, Array

USUAL, FARTHEST = 0.125, 0.3
"""Shifts in lengths of the trace, unless the caller gives a limit. The domain has room for the
first at both ends. The second is the largest, and still brings nothing of the window round."""

FEWEST_CYCLES = 16
"""In a window: the least detail with which a fit starts."""

STANDS_OUT = 4.0
"""The power of the plain mean, over that of its noise, at the finest detail that it shows."""

HOPELESS = 4
"""Times the most waves: a signal that needs more is refused, and not smoothed."""

SEARCHED = 1000
"""Observations, on which the parts are chosen."""

MEMORY = 2**29
"""In bytes: about the most that the observations which are learned from may take."""

BATCH = 256
"""Of the other observations."""


def fitted(problem: Problem, wishes: Wishes) -> tuple[Report, list[tuple[float, float]]]:
    starts = Setup.of(problem).starts
    data, (size,) = starts.data, problem.grid.shape
    limits = np.array(
        [starts.limits[0]] * 2 if problem.max_shift else [USUAL * size, FARTHEST * size]
    )
    usual, most = np.clip(limits, 1, size / 2 - 1).clip(np.nanmax(np.abs(wishes.known), initial=0))
    lattice = Lattice((size,), (int(np.ceil(usual)),), (1,), problem.periodic)
    count = int(np.ceil(finest_detail(data) * lattice.volume / size))
    if count > HOPELESS * MOST_WAVES:
        raise InputError(
            f"The signal has too much detail over {size:,} samples to be taken apart as a whole; "
            "give a narrower window for each component, or cut shorter observations."
        )
    waves = Waves(lattice, min(count, most_waves(lattice.volume)), most)

    learned = _spread(data.n, _room(data, waves))
    searched = learned[_spread(len(learned), SEARCHED)]
    projections = Projections(Traces.of(data.only(searched)), starts.noise, waves)
    own = replace(wishes, known=wishes.known[searched])
    fit, gains = search.searched(projections, starts.colour, own)
    # Small sources show only once the large ones fit well.
    fit = search.settled(optimised(fit, MOST_ITERATIONS), own)
    if len(searched) < len(learned):
        model = _on(fit.model, data, learned, wishes)
        fit = Fit(model, placed(model), fit.colour)
    fit = optimised(replace(fit, history=()), MOST_ITERATIONS)

    def others() -> Iterator[tuple[Array, Beliefs]]:
        rest = np.setdiff1d(np.arange(data.n), learned)
        for rows in np.array_split(rest, -(-len(rest) // BATCH)) if len(rest) else ():
            yield rows, placed(_on(fit.model, data, rows, wishes))

    return Report(problem, data, fit, learned, others()), gains


def _on(model: Model, data: Data, rows: Array, wishes: Wishes) -> Model:
    """The same model, for those observations."""
    columns, parts = iter(wishes.known[rows].T), []
    for part in model.parts:
        law = part.law
        if law and law.known is not None:
            law = replace(law, known=next(columns))
        parts.append(replace(part, law=law))
    return Model(replace(model.projections, traces=Traces.of(data.only(rows))), tuple(parts))


def _spread(n: int, most: int) -> Array:
    """The positions of at most so many of n observations, from first to last."""
    return np.arange(min(n, most)) * n // min(n, most)


def _room(data: Data, waves: Waves) -> int:
    """The observations that fit in `MEMORY`. Those with gaps of their own each need a kernel."""
    traces, channels = Traces.of(data.subset(BATCH)), len(data.scale)
    kernels = sum(len(traces.masks(rows)) for rows in traces.groups) / len(traces)
    each = 32 * (data.size + 8 * waves.count + kernels * (channels + 32) * waves.count**2)
    return max(int(MEMORY / each), BATCH // 4)


def finest_detail(data: Data) -> float:
    """In cycles a window: twice what the plain mean shows, since the shifts blur that."""
    values = Traces.of(data.subset(SEARCHED)).values
    spectra = fft.rfft(values * np.hanning(values.shape[-1] + 2)[1:-1])
    of_mean = power(spectra.mean(axis=0))
    of_noise = (power(spectra).mean(axis=0) - of_mean) / (len(values) - 1)
    ratios = ndimage.uniform_filter1d(of_mean / (of_noise + TINY), FEWEST_CYCLES // 2).mean(axis=0)
    finest = np.flatnonzero(ratios > 1 + (STANDS_OUT - 1) / len(of_mean) ** 0.5).max(initial=0)
    return float(min(max(2 * finest, FEWEST_CYCLES), len(ratios)))
