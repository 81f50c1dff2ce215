"""From a problem to its components. A long, detailed trace is cut into stretches round its windows,
which are fitted apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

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
from fmra.estimators.problem import Estimate, Problem
from fmra.fit import methods
from fmra.fit.data import Data
from fmra.fit.numerics import threads
from fmra.fit.numerics.algebra import power
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.optimise.loop import MOST_ITERATIONS
from fmra.fit.setup import Setup
from fmra.model.arrays import TINY, Array
from fmra.model.grid import Grid
from fmra.moments.averages import Summary
from fmra.moments.observations import Observations

FARTHEST = 0.3
"""In lengths of the trace or the stretch: the largest shift, unless the caller gives one."""

FEWEST_CYCLES = 16
"""In a window: the least detail with which a fit starts."""

STANDS_OUT = 4.0
"""The power of the plain mean, over that of its noise, at the finest detail that it shows."""

MOST_JOINT = 600
"""Waves in all the parts together. With more, windows that do not overlap are fitted apart."""

SEARCHED = 1000
"""Observations, on which the parts are chosen."""

MEMORY = 2**29
"""In bytes: about the most that the observations which are learned from may take."""

BATCH = 256
"""Of the other observations."""


@dataclass(frozen=True, eq=False)
class Parts:
    """The ``components``, from first to last, and the ``fixed`` part (C, J), with the ``baseline``
    (C,) apart. `search.searched` describes the ``gains``."""

    components: list[Estimate]
    fixed: Array | None
    baseline: Array
    gains: list[tuple[float, float]]
    learned_from: int


def decomposed(problem: Problem, wishes: Wishes) -> Parts:
    with threads.using(problem.workers):
        cycles = _cycles(Data.of(problem.data))
        stretches = _stretches(wishes.windows)
        many = cycles * (len(wishes.windows) + 1) > MOST_JOINT
        if many and stretches and not (wishes.known.size or problem.periodic):
            return _apart(problem, wishes, stretches)
        report, gains = _fitted(problem, wishes)
        components, rest = _components(report), report.remainder
    baseline = np.nanmedian(rest, axis=1)
    fixed = rest - baseline[:, None] if report.fit.model.parts[0].sources else None
    return Parts(components, fixed, baseline, gains, report.fit.n)


def _apart(problem: Problem, wishes: Wishes, stretches: list[slice]) -> Parts:
    """Each component is zero outside its stretch. A lone one is the plain fit's signal there."""
    values = np.concatenate(list(problem.data.chunks("reading")))
    values = values.reshape(len(values), problem.data.count, -1)
    summary, components, learned = Summary.of(problem.data.chunks("mean")), [], len(values)
    for stretch in stretches:
        data = Observations(values[..., stretch], channels=True, gaps=True)
        own = replace(problem, data=data, grid=Grid.of(data.window, problem.grid.spacing))
        starts = wishes.windows[:, 0]
        windows = wishes.windows[(stretch.start <= starts) & (starts < stretch.stop)]
        if len(windows) == 1:
            found = [methods.likelihood(own)]
        else:
            within = replace(wishes, count=len(windows), windows=windows - stretch.start)
            report = _fitted(own, within)[0]
            found, learned = _components(report), min(learned, report.fit.n)
        components += [_laid_out(each, stretch, summary) for each in found]
    rest = summary.mean.reshape(values.shape[1:]) - sum(
        _blurred(each, problem.grid.spacing[0]) for each in components
    )
    baseline = np.nanmedian(rest, axis=1)
    return Parts(components, rest - baseline[:, None], baseline, [], learned)


def _laid_out(estimate: Estimate, stretch: slice, summary: Summary) -> Estimate:
    """On the whole trace. The line through its ends is taken out, so that it has no step there."""
    signal, margins = (
        estimate.signal,
        ((0, 0), (stretch.start, summary.mean.shape[-1] - stretch.stop)),
    )
    line = np.linspace(signal[:, 0], signal[:, -1], signal.shape[1], axis=1)
    return replace(
        estimate,
        signal=np.pad(signal - line, margins),
        half_width=np.pad(estimate.half_width, margins),
        baseline_half_width=np.pad(estimate.baseline_half_width, margins),
        summary=summary,
        fixed=None,
        model=None,
    )


def _blurred(estimate: Estimate, step: float) -> Array:
    """Its share of the plain mean."""
    assert estimate.shifts is not None and estimate.shift_errors is not None
    size = estimate.signal.shape[1]
    frequencies = 2 * np.pi * fft.rfftfreq(2 * size, step)
    factors = np.exp(
        -1j * frequencies * estimate.shifts - (frequencies * estimate.shift_errors) ** 2 / 2
    )
    mean = np.average(factors, 0, estimate.amplitudes)
    return np.asarray(fft.irfft(fft.rfft(estimate.signal, 2 * size) * mean)[:, :size])


def _components(report: Report) -> list[Estimate]:
    """In the order of their centres of energy."""

    def centre(estimate: Estimate) -> float:
        energies = np.square(estimate.signal / report.data.scale[:, None]).sum(axis=0) + TINY
        return float(np.average(np.arange(len(energies)), weights=energies))

    return sorted(map(report.component, range(1, len(report.fit.model.parts))), key=centre)


def _fitted(problem: Problem, wishes: Wishes) -> tuple[Report, list[tuple[float, float]]]:
    starts = Setup.of(problem).starts
    data, (size,) = starts.data, problem.grid.shape
    most = starts.limits[0] if problem.max_shift else FARTHEST * size
    most = max(min(most, size / 2 - 1), np.nanmax(np.abs(wishes.known), initial=0), 1)
    lattice = Lattice((size,), (int(np.ceil(most)),), (1,), problem.periodic)
    count = int(np.ceil(_cycles(data) * lattice.volume / size))
    if count > 2 * MOST_WAVES:
        raise InputError(
            f"The signal has too much detail over {size:,} samples to be taken apart as a whole; "
            "give a narrower window for each component, or cut shorter observations."
        )
    waves = Waves(lattice, min(count, most_waves(lattice.volume)))

    learned = _spread(data.n, _room(data, waves))
    searched = learned[_spread(len(learned), SEARCHED)]
    projections = Projections(Traces.of(data.only(searched)), starts.noise, waves)
    own = replace(wishes, known=wishes.known[searched])
    fit, gains = search.searched(projections, starts.colour, own)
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
        given = part.law is not None and part.law.known is not None
        parts.append(
            replace(part, law=replace(part.law, known=next(columns)))
            if given and part.law
            else part
        )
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


def _cycles(data: Data) -> float:
    """In a window: twice as many as the finest detail of the plain mean has."""
    values = Traces.of(data.subset(SEARCHED)).values
    spectra = fft.rfft(values * np.hanning(values.shape[-1] + 2)[1:-1])
    of_mean = power(spectra.mean(axis=0))
    of_noise = (power(spectra).mean(axis=0) - of_mean) / (len(values) - 1)
    ratios = ndimage.uniform_filter1d(of_mean / (of_noise + TINY), FEWEST_CYCLES // 2).mean(axis=0)
    finest = np.flatnonzero(ratios > 1 + (STANDS_OUT - 1) / len(of_mean) ** 0.5).max(initial=0)
    return float(min(max(2 * finest, FEWEST_CYCLES), len(ratios)))


def _stretches(windows: Array) -> list[slice]:
    """The runs of samples that the windows cover. Those that only touch are kept apart."""
    found: list[slice] = []
    for low, high in windows[np.argsort(windows[:, 0])].astype(int).tolist():
        if found and low < found[-1].stop - 1:
            found[-1] = slice(found[-1].start, max(found[-1].stop, high + 1))
        else:
            found.append(slice(max(low, found[-1].stop if found else 0), high + 1))
    return found
