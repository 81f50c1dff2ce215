"""Lag sums of long 1-D functional runs, at a cost that barely grows with the number of signals.

The copies whose shifts fall between the same two grid points are, to single precision, mixtures of
a dozen or so fixed rows, with weights that depend on the fraction of a sample alone. With u the
weights of an observation, W the rows of its cell, z its normal variates and L the map that colours
them, the observation is ``u W + sigma z L``. So the sums of u'u and u'z over each cell, and of z'z,
give the second moment for every signal and sigma. The shifts and the noise are the sampler's own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fmra.model import functional
from fmra.model.arrays import Array
from fmra.model.functional import SUBDIVISIONS
from fmra.model.grid import Grid
from fmra.model.sampling import noise_field, streams
from fmra.model.shifts import ShiftLaw, lattice_quantile
from fmra.model.signals import Signal
from fmra.moments.averages import Averages
from fmra.moments.lag_sums import LagSums
from fmra.moments.second import Moments
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Source
from fmra.workflow.study.draws.streaming import Draw, blocks

# Outside these limits, building the rows and the moments costs more than it saves.
_FEWEST_OBSERVATIONS = 50_000
_MOST_SAMPLES = 256
_MOST_ROWS = 32

# Observations summed in single precision before they join the totals.
_BLOCK = 8192
# Rows with less than this share of the largest hold only the copies' rounding.
_SINGLE_ROUNDING = 3e-8


def prepare(family: Sequence[Setting], statistics: Sequence[str], source: Source) -> Draw | None:
    """The function that draws the family's statistics for a seed, or None if this does not pay."""
    grid = family[0].grid
    long = max(setting.n for setting in family) >= _FEWEST_OBSERVATIONS
    if not (long and list(statistics) == ["lag_sums"] and grid.ndim == 1):
        return None
    if grid.size > _MOST_SAMPLES:
        return None
    laws = {setting.shifts: source.law(setting.shifts) for setting in family}
    reach = int(max(law.radius for law in laws.values()) / grid.cell) + 1
    signals = {setting.signal: source.signal(setting.signal) for setting in family}
    factored = _factored(signals, grid, reach)
    if factored is None:
        return None
    weights, rows = factored
    quantiles = {
        name: lattice_quantile(law, grid.cell / SUBDIVISIONS) for name, law in laws.items()
    }
    field = noise_field(source.noise(replace(family[0], sigma=1.0)), grid)
    colouring = field.colour(np.eye(*field.variates, dtype=np.float32)).astype(float)
    # Used again for each block, since fresh memory costs a tenth of the whole.
    drawn, ordered = np.empty((2, _BLOCK, len(colouring)), np.float32)

    def draw(seed: int) -> Iterator[tuple[Setting, dict[str, Averages]]]:
        shift_stream, noise_stream = streams(seed)
        cells = {name: _Cells(weights, reach, len(colouring)) for name in laws}
        noise_sum, noise_products = np.zeros(len(colouring)), np.zeros((len(colouring),) * 2)
        for count, complete in blocks(family, _BLOCK):
            uniform = shift_stream.random(count)
            # Every law's shifts rise with the uniform variate, so one sort groups them all by cell.
            order = np.argsort(uniform)
            noise_stream.standard_normal(dtype=np.float32, out=drawn[:count])
            variates = np.take(drawn, order, axis=0, out=ordered[:count], mode="clip")
            noise_sum += np.ones(count, np.float32) @ variates
            noise_products += variates.T @ variates
            for name, quantile in quantiles.items():
                cells[name].add(quantile(uniform[order]), variates)
            if not complete:
                continue
            noise_first = noise_sum @ colouring
            noise_second = colouring.T @ noise_products @ colouring
            wanted = {setting.signal: rows[setting.signal] for setting in complete}
            parts = {
                shifts: cells[shifts].sums(wanted, colouring)
                for shifts in {setting.shifts for setting in complete}
            }
            for setting in complete:
                n, sigma = setting.n, setting.sigma
                first, second, cross = parts[setting.shifts][setting.signal]
                mean = (first + sigma * noise_first) / n
                moments = Moments(n, mean, (second + sigma * cross + sigma**2 * noise_second) / n)
                yield setting, {"lag_sums": LagSums.from_moments(moments)}

    return draw


def _factored(
    signals: dict[str, Signal], grid: Grid, reach: int
) -> tuple[Array, dict[str, Array]] | None:
    """Weights (fraction, rank), and each signal's rows (cell, rank, J), or None if too many.

    The cells run from ``-reach`` to ``reach - 1`` samples.
    """
    step = grid.cell / SUBDIVISIONS
    every_shift = ShiftLaw(np.ones_like, -reach * grid.cell, reach * grid.cell - step)
    shifters = {name: functional.shifter(s, every_shift, grid) for name, s in signals.items()}
    total = 2 * reach * SUBDIVISIONS
    uniform = ((np.arange(total) + 0.5) / total).reshape(2 * reach, SUBDIVISIONS, 1)

    # Each cell holds the same copies but for a translation, so the outermost two show them all.
    probes = [shift(uniform[cell])[1] for shift in shifters.values() for cell in (0, -1)]
    probe = np.hstack([part / (np.abs(part).max() or 1) for part in probes], dtype=float)
    sketch = probe @ np.random.default_rng(0).standard_normal((probe.shape[1], 2 * _MOST_ROWS))
    vectors, sizes, _ = np.linalg.svd(sketch, full_matrices=False)
    weights = vectors[:, sizes > _SINGLE_ROUNDING * sizes[0]]
    if weights.shape[1] > _MOST_ROWS:
        return None
    rows = {
        name: np.array([weights.T @ shift(cell)[1] for cell in uniform])
        for name, shift in shifters.items()
    }
    return weights, rows


class _Cells:
    """For each cell of shifts: how often each fraction came up, and the sum of u'z."""

    def __init__(self, weights: Array, reach: int, variates: int) -> None:
        self._weights, self._single = weights, weights.astype(np.float32)
        self._outer = np.einsum("fr,fs->frs", weights, weights).reshape(SUBDIVISIONS, -1)
        self._edges = np.arange(-reach, reach + 1) * SUBDIVISIONS
        self._counts = np.zeros(2 * reach * SUBDIVISIONS)
        self._cross = np.zeros((2 * reach, weights.shape[1], variates))
        self._latest = np.zeros_like(self._cross, dtype=np.float32)

    def add(self, nodes: Array, variates: Array) -> None:
        """Take in observations, given by their shifts on the lattice, in ascending order."""
        np.add.at(self._counts, nodes - self._edges[0], 1.0)
        weights = self._single.take(nodes % SUBDIVISIONS, axis=0)
        bounds = np.searchsorted(nodes, self._edges).tolist()
        for (start, stop), cross in zip(pairwise(bounds), self._latest, strict=True):
            np.dot(weights[start:stop].T, variates[start:stop], out=cross)
        self._cross += self._latest

    def sums(
        self, signals: dict[str, Array], colouring: Array
    ) -> dict[str, tuple[Array, Array, Array]]:
        """With s a shifted signal and e its unit noise: the sums of s, s's, and s'e + e's."""
        cells, rank, _ = self._cross.shape
        counts = self._counts.reshape(cells, -1)
        gram = (counts @ self._outer).reshape(cells, rank, rank)
        totals = (counts @ self._weights).ravel()
        sums = {}
        for name, rows in signals.items():
            flat = rows.reshape(cells * rank, -1)
            cross = flat.T @ self._cross.reshape(len(flat), -1) @ colouring
            sums[name] = totals @ flat, flat.T @ (gram @ rows).reshape(flat.shape), cross + cross.T
        return sums
