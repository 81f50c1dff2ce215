"""The law of the shifts along one axis: normal, and bent away from that as far as the data ask."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fmra.model.arrays import TINY, Array

KNOTS = {1: 49, 2: 17, 3: 13}
"""By dimension, the most knots of the departure from the normal law."""

STIFFNESS_RANGE = (3.0, 1e6)
FIRST_STIFFNESS = 1e3
"""One over the variance of a second difference of the departure, before the data have a say."""

LEAST_STIFFNESS = 3e4
"""Over N: a floor on the stiffness, or a few odd observations would each get a tail to lie in."""

LARGEST_RETUNING = 30.0
"""The factor by which the stiffness may change at once; its update is only a local one."""

FAINT = 1e-5
"""A precision on every parameter, so that those which the data leave free stay finite."""

DEEPEST = 60.0
"""Nats below the likeliest shift. An observation that fits far better at a rare shift gets it."""


@dataclass(frozen=True, eq=False)
class ShiftLaw:
    """log p = two smooth terms + a broken line through values at knots.

    The smooth terms are a parabola or, if ``period`` is given, one harmonic. Second differences of
    the broken line are penalised, a downward bend only by its logarithm. A law may then end
    sharply, while a faint flat tail, which noise easily fakes and which would move the mean shift,
    stays dear. So does a parabola that opens upward, which would lift both ends.
    """

    shifts: Array
    period: int | None
    knots: Array
    values: Array
    stiffness: float = FIRST_STIFFNESS

    @classmethod
    def normal(
        cls, shifts: Array, period: int | None, ndim: int, spread: float, centre: float = 0.0
    ) -> Self:
        count = min(KNOTS[ndim], len(shifts))
        if period:
            knots, turn = np.arange(count) * period / count, 2 * np.pi / period
            smooth = np.array([np.cos(turn * centre), np.sin(turn * centre)]) / (turn * spread) ** 2
        else:
            knots = np.linspace(shifts[0], shifts[-1], count)
            smooth = np.array([centre, -shifts[-1] / 2]) * shifts[-1] / spread**2
        return cls(shifts, period, knots, np.append(smooth, np.zeros(count)))

    def moved(self, shifts: Array, ndim: int, offset: float = 0.0) -> Self:
        """The law of shift - offset, on other nodes. A law that wraps is not moved.

        Beyond the old shifts it keeps falling as it did, and by a nat for each knot at least. To
        level off there would be an upward bend, whose cost would wreck the rest of the law.
        """
        blank = self.normal(shifts, self.period, ndim, np.inf)
        smooth, line = self.values[:2], self.values[2:]
        if self.period:
            line = np.interp(blank.knots, self.knots, line, period=self.period)
        else:
            old, new, places = self.shifts[-1] or 1, shifts[-1], blank.knots + offset
            bend = min(smooth[1], 0)  # an upward one would soar beyond the old shifts
            within = np.clip(places, -old, old)
            logs, inward = (
                np.polynomial.polynomial.polyval(at / old, [0, *smooth])
                + np.interp(at, self.knots, line)
                for at in (within, within - np.sign(within) * bool(self.shifts[-1]))
            )
            fall = np.maximum(inward - logs, len(places) / (2 * new or 1))
            beyond = np.abs(places - within) * fall
            smooth = np.array(
                [(smooth[0] + 2 * bend * offset / old) * new / old, bend * (new / old) ** 2]
            )
            line = logs - np.polynomial.polynomial.polyval(blank.knots / (new or 1), [0, *smooth])
            inner = beyond == beyond.min()
            line = np.minimum(line - beyond, np.interp(places, places[inner], line[inner]))
            line -= line.mean()
        return replace(blank, values=np.append(smooth, line), stiffness=self.stiffness)

    def with_values(self, values: Array) -> Self:
        law = replace(self, values=values)
        law.__dict__.update(basis=self.basis, _differences=self._differences)
        return law

    @cached_property
    def basis(self) -> Array:
        """(shifts, parameters)."""
        step = self.knots[1] - self.knots[0] if len(self.knots) > 1 else 1
        distance = np.abs(np.subtract.outer(self.shifts, self.knots))
        if self.period:
            angle = 2 * np.pi * self.shifts / self.period
            smooth = [np.cos(angle), np.sin(angle)]
            distance = np.minimum(distance % self.period, -distance % self.period)
        else:
            smooth = [(self.shifts / (self.shifts[-1] or 1)) ** power for power in (1, 2)]
        return np.column_stack([*smooth, np.maximum(1 - distance / step, 0)])

    @cached_property
    def probabilities(self) -> Array:
        logs = self.basis @ self.values
        weights = np.exp(np.maximum(logs - logs.max(), -DEEPEST))
        return weights / weights.sum()

    @cached_property
    def features(self) -> Array:
        """The gradient of log p at each shift."""
        return self.basis - self.probabilities @ self.basis

    def deviations(self, weights: Array | None = None) -> tuple[float, Array]:
        """The mean shift under this law or other weights, and each shift's distance from it."""
        weights = self.probabilities if weights is None else weights / (weights.sum() + TINY)
        if not self.period:
            centre = float(weights @ self.shifts)
            return centre, self.shifts - centre
        turn = 2 * np.pi / self.period
        centre = float(np.angle(weights @ np.exp(1j * turn * self.shifts)) / turn)
        return centre, (self.shifts - centre + self.period / 2) % self.period - self.period / 2

    @property
    def spread(self) -> float:
        return float(np.sqrt(self.probabilities @ self.deviations()[1] ** 2))

    @cached_property
    def _differences(self) -> Array:
        """The matrix from the parameters to the broken line's second differences."""
        line = np.eye(len(self.values))[2:]
        return np.diff(np.vstack([line, line[:2]]) if self.period else line, 2, axis=0)

    @cached_property
    def _bends(self) -> tuple[Array, Array]:
        """The second differences, and the factor by which each one's penalty is softened."""
        bends = self._differences @ self.values
        return bends, 1 + self.stiffness * np.minimum(bends, 0) ** 2 / 2

    @cached_property
    def cost(self) -> float:
        """Minus the log prior, up to a constant."""
        ridge = self._ridge(self.values[1] > 0)
        return float(self._bend_costs(self._bends[0]).sum() + ridge @ self.values**2 / 2)

    @cached_property
    def precision(self) -> Array:
        """The matrix whose product with the parameters is the cost's gradient."""
        weighted = self._differences.T * (self.stiffness / self._bends[1])
        return weighted @ self._differences + np.diag(self._ridge(self.values[1] > 0))

    def secant_precision(self, steps: Array) -> Array:
        """As `precision`, but no lower than the cost calls for over any of the steps (m,
        values)."""
        (bends, softening), changes = self._bends, steps @ self._differences.T
        beyond = self._bend_costs(bends + changes) - self._bend_costs(bends)
        beyond -= self.stiffness / softening * bends * changes
        secants = (2 * beyond / np.maximum(changes**2, 1e-6)).max(axis=0)
        weights = np.clip(secants, self.stiffness / softening, self.stiffness)
        ridge = self._ridge(self.values[1] + steps[:, 1].max() > 0 or self.values[1] > 0)
        return (self._differences.T * weights) @ self._differences + np.diag(ridge)

    def _bend_costs(self, bends: Array) -> Array:
        squares = self.stiffness * bends**2 / 2
        return np.where(bends < 0, np.log1p(squares), squares)

    def _ridge(self, opens_upward: bool) -> Array:
        ridge = np.append([FAINT**2, FAINT**2], np.full(len(self.knots), FAINT))
        if not self.period and opens_upward:
            bends = np.diff(np.linspace(-1, 1, len(self.knots)) ** 2, 2)
            ridge[1] += self.stiffness * bends @ bends
        return ridge

    def tuned(self, covariance: Array, n: float) -> Self:
        """MacKay's update: the bends that the data determine, over their sum of squares."""
        bends, softening = self._bends
        variances = np.einsum("ij,ij->i", self._differences @ covariance, self._differences)
        determined = np.sum(1 - variances * self.stiffness / softening)
        factor = determined / (np.sum(self.stiffness * bends**2 / softening) + TINY)
        factor = np.clip(factor, 1 / LARGEST_RETUNING, LARGEST_RETUNING)
        stiffness = max(self.stiffness * factor, LEAST_STIFFNESS / n)
        return replace(self, stiffness=float(np.clip(stiffness, *STIFFNESS_RANGE)))
