"""The law of the gaps between the events of one class."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fmra.events.renewal import CellLaw
from fmra.model.arrays import TINY, Array

LONGEST_HEAD = 768
"""In cells. It bounds the cost of the recursions; longer gaps are all exponential."""

REACH = 4.0
"""Standard deviations of a peak that the head of the law covers."""

NARROWEST = 0.4
"""The least standard deviation of a peak, in cells: a narrower one could fall between two."""

LEAST_IRREGULAR = 1e-3
"""The exponential part's least weight, so that no pause and no early event is ruled out."""

IRREGULAR_AT_FIRST = 0.05
"""The exponential part's weight in a rhythm that is tried."""

RHYTHM = 0.25
"""The spread of a peak, below which its gaps are regular."""


class Peak(NamedTuple):
    """A log-normal part of the law: its weight, its median, and the spread of its logarithm."""

    weight: float
    median: float
    spread: float


@dataclass(frozen=True)
class GapLaw:
    """Log-normal ``peaks``, for a rhythm or for bursts, and an exponential law for the remainder.

    No gap is below ``least``, and the exponential part exceeds that by ``wait`` on average.
    """

    least: float
    wait: float
    peaks: tuple[Peak, ...] = ()

    @classmethod
    def regular(cls, least: float, period: float, spread: float) -> Self:
        return cls(least, period, (Peak(1 - IRREGULAR_AT_FIRST, period, spread),))

    def with_peak(self, peak: Peak) -> Self:
        others = (old._replace(weight=old.weight * (1 - peak.weight)) for old in self.peaks)
        return replace(self, peaks=(*others, peak))

    @property
    def parameters(self) -> int:
        return 1 + len(Peak._fields) * len(self.peaks)

    @property
    def rhythmic(self) -> bool:
        """Whether most gaps are about one period."""
        return sum(peak.weight for peak in self.peaks if peak.spread < RHYTHM) > 0.5

    def on_cells(self, width: float) -> CellLaw:
        """For cells of that many samples."""
        least, parts, decay = self._parts(width)
        return CellLaw(least, parts.sum(axis=0)[:-1], float(parts[0, -1]), decay)

    def refitted(self, counts: Array, span: float, width: float) -> Self:
        """One step of EM, from the `Chain.marginals`' counts over a ``span`` of samples."""
        least, parts, _ = self._parts(width)
        gaps = (least + np.arange(len(counts))) * width
        shares = parts / parts.sum(axis=0) * counts
        totals = shares.sum(axis=1) + TINY
        # The gaps fill the span, which gives the length of those in the tail.
        in_tail = max(span - counts @ gaps, 0) if counts[-1] > 1 or not self.peaks else 0
        # One more gap, of the present length, steadies a part that has next to none.
        wait = (shares[0] @ (gaps - gaps[0]) + in_tail + self.wait) / (totals[0] + 1)
        weights = totals / totals.sum() * (1 - LEAST_IRREGULAR)
        peaks = []
        for old, weight, share, total in zip(
            self.peaks, weights[1:], shares[1:], totals[1:], strict=True
        ):
            logs = np.log(gaps / old.median)
            centre = share @ logs / (total + 1)
            variance = (share @ (logs - centre) ** 2 + old.spread**2) / (total + 1)
            peaks.append(Peak(weight, old.median * np.exp(centre), np.sqrt(variance)))
        return replace(self, wait=max(wait, width), peaks=tuple(peaks))

    def _parts(self, width: float) -> tuple[int, Array, float]:
        """The least gap; the probabilities of the exponential part and of each peak, up to the
        first gap of the tail; and the tail's decay."""
        least = max(round(self.least / width), 1)
        spreads = [max(peak.spread, NARROWEST * width / peak.median) for peak in self.peaks]
        ends = (p.median * np.exp(REACH * s) for p, s in zip(self.peaks, spreads, strict=True))
        size = int(np.clip(max(ends, default=0) / width - least + 1, 1, LONGEST_HEAD))
        steps, decay = np.arange(size + 1), self.wait / (self.wait + width)
        parts = np.zeros((1 + len(self.peaks), size + 1))
        parts[0] = (1 - sum(peak.weight for peak in self.peaks)) * (1 - decay) * decay**steps
        gaps = (least + steps[:-1]) * width
        for part, peak, spread in zip(parts[1:], self.peaks, spreads, strict=True):
            squares = np.square(np.log(gaps / peak.median) / spread)
            density = np.exp((squares.min() - squares) / 2) / gaps
            part[:-1] = peak.weight * density / density.sum()
        parts[0] = np.maximum(parts[0], TINY)
        return least, parts, decay
