"""The likelihood of a faint signal takes heavy tails for a sharp peak. The moments do not."""

from dataclasses import replace

import numpy as np

from fmra.estimators.problem import Problem
from fmra.fit.select import search
from fmra.fit.select.race import aligned_start
from fmra.fit.select.search import Contest
from fmra.fit.setup import Setup
from fmra.model.arrays import Array

FAINT = 100.0
"""The signal-to-noise energy of an observation below which the noise's law can bias the fit."""

HEAVY = 3.5
"""The kurtosis of second differences from which tails count as heavy. A Gaussian's is 3."""

CONTRADICTION = 2.0
"""Nats for each unknown by which the moments must prefer their own fit. Where both fits are right,
they differ by under half a nat for each."""

FEWEST = 1000
"""Observations. With fewer, the moments' own error is larger than the bias that they avoid."""

LONGEST = 1024
"""Samples. The cost of the moments grows as the cube."""


def by_moments(problem: Problem, setup: Setup) -> tuple[Setup, Contest] | None:
    """The moment fit, if the signal is faint, the tails heavy, and the moments contradict the
    plainest fit of the likelihood. Further terms would only help that to imitate the tails."""
    first = setup.on_subset(search.stages(setup)[0])
    data, starts = first.task.data, first.starts
    traces = data.size == data.window[0] <= LONGEST
    asked = problem.amplitudes or problem.fixed or problem.ordered or problem.design
    if asked or not traces or setup.task.data.n < FEWEST:
        return None
    if setup.task.data.summary.counts is not None or not _has_heavy_tails(
        next(data.chunks("checking")).values[:, 0]
    ):
        return None
    if (
        starts.spikes is not None
        or (start := aligned_start(first, None))[1]
        or start[0].energy > FAINT
    ):
        return None
    plain = search.decided(replace(first, task=replace(first.task, optional=())))[1].winner
    if not any(plain.model.lattice.max_shift):
        return None
    robust = search.decided(setup.for_moments(problem))
    own = robust[1].winner
    rivals = (replace(plain.model, noise=noise) for noise in (own.model.noise, plain.model.noise))
    best = max(own.task.e_step(each, own.task.data, ()).log_likelihood for each in rivals)
    loss = own.expectations.log_likelihood - best
    return robust if loss > CONTRADICTION * own.curvature.degrees_of_freedom else None


def _has_heavy_tails(traces: Array) -> bool:
    """In the second differences of the quieter half of the samples, which hold little signal."""
    squares = np.diff(traces - traces.mean(axis=0), 2).astype(float) ** 2
    levels = squares.mean(axis=0)
    squares = squares[:, levels <= np.median(levels)]
    return bool(np.mean(squares**2) > HEAVY * np.mean(squares) ** 2)
