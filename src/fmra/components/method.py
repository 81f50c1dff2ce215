"""From a problem to its components. A long, detailed trace is cut into stretches round its windows,
which are fitted apart."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from fmra.components import fitting
from fmra.components.report import Report
from fmra.components.search import Wishes
from fmra.estimators.problem import Estimate, Problem
from fmra.fit import methods
from fmra.fit.data import Data
from fmra.fit.numerics import threads
from fmra.model.arrays import TINY, Array
from fmra.model.grid import Grid
from fmra.moments.averages import Summary
from fmra.moments.observations import Observations

MOST_JOINT = 600
"""Waves in all the parts together. With more, windows that do not overlap are fitted apart."""

FADE = 0.03
"""Of a stretch, at each end."""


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
        cycles = fitting.finest_detail(Data.of(problem.data))
        stretches = _stretches(wishes.windows)
        many = cycles * (len(wishes.windows) + 1) > MOST_JOINT
        if many and stretches and not (wishes.known.size or problem.periodic):
            return _apart(problem, wishes, stretches)
        report, gains = fitting.fitted(problem, wishes)
        components, rest = _components(report), report.remainder
    baseline = np.nanmedian(rest, axis=1)
    stays = wishes.fixed or report.fit.model.parts[0].sources
    return Parts(
        components, rest - baseline[:, None] if stays else None, baseline, gains, report.fit.n
    )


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
            report = fitting.fitted(own, within)[0]
            found, learned = _components(report), min(learned, report.fit.n)
        components += [_laid_out(each, stretch, summary) for each in found]
    rest = summary.mean.reshape(values.shape[1:]) - sum(
        _blurred(each, problem.grid.spacing[0]) for each in components
    )
    baseline = np.nanmedian(rest, axis=1)
    return Parts(components, rest - baseline[:, None], baseline, [], learned)


def _laid_out(estimate: Estimate, stretch: slice, summary: Summary) -> Estimate:
    """On the whole trace: less its median, and faded out, so that it has no step at its ends."""
    margins = (0, 0), (stretch.start, summary.mean.shape[-1] - stretch.stop)
    signal = estimate.signal - np.median(estimate.signal, axis=1, keepdims=True)
    places = np.linspace(0, 1, signal.shape[1])
    fade = np.sin(np.pi / 2 * np.minimum(np.minimum(places, 1 - places) / FADE, 1)) ** 2
    return replace(
        estimate,
        signal=np.pad(signal * fade, margins),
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
    """In the order of the places where they are steepest, on average."""

    def centre(estimate: Estimate) -> float:
        energies = (
            np.square(np.diff(estimate.signal) / report.data.scale[:, None]).sum(axis=0) + TINY
        )
        return float(np.average(np.arange(len(energies)), weights=energies))

    return sorted(map(report.component, range(1, len(report.fit.model.parts))), key=centre)


def _stretches(windows: Array) -> list[slice]:
    """The runs of samples that the windows cover. Those that only touch are kept apart."""
    found: list[slice] = []
    for low, high in windows[np.argsort(windows[:, 0])].astype(int).tolist():
        if found and low < found[-1].stop - 1:
            found[-1] = slice(found[-1].start, max(found[-1].stop, high + 1))
        else:
            found.append(slice(max(low, found[-1].stop if found else 0), high + 1))
    return found
