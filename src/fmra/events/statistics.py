"""What a pass over the stretches learns of one class, and the M-step that follows from it."""

from dataclasses import replace

import numpy as np
from numba import njit
from scipy import ndimage

from fmra.events.inference import Draw, Posterior, rendered
from fmra.events.model import EventModel, Train
from fmra.events.prior import ShapePrior
from fmra.model.arrays import TINY, Array

BLOCK_LENGTHS = 4
"""The score's variance is measured between blocks of this many event lengths."""

LEAST_SHARE = 0.01
"""Of the complete information, the least that is taken to be observed."""

LONGEST_STEP = 1.8
"""In steps of EM. Any below 2 still raises the objective near its peak."""

CLOSEST = 0.5
CROSSTALK = 0.5
"""Events of a class are at least `CLOSEST` lengths apart, and so far that one moves the other's
matched filter by under `CROSSTALK` standard deviations, since the posterior leaves that out."""

# An onset less likely than this is left out of the sums.
_NEGLIGIBLE = 1e-6
# The share of the information that is observed is averaged over so many neighbouring modes.
_SMOOTHING = 7


class TrainStatistics:
    """Sums over the stretches, for class ``index`` of a model.

    ``score`` is the log likelihood's gradient in the coefficients of the noise's components.
    """

    def __init__(self, model: EventModel, index: int) -> None:
        self._model, self.train = model, model.trains[index]
        self._whitened = model.whitened[index]
        self._modes = model.basis.filtered(model.noise.taps).reshape(
            len(self._whitened), -1, model.basis.modes
        )
        self.score, self._squared_scores = np.zeros((2, *self.train.shape.shape))
        self._weights = np.zeros(self._whitened.shape)
        self._gaps: Array = np.zeros(1)
        self.count = self.log_ratio = self._amplitudes = self._span = 0.0

    def add(self, posterior: Posterior, draw: Draw) -> None:
        probabilities, gaps = posterior.marginals
        onsets = np.flatnonzero(probabilities > _NEGLIGIBLE)
        probabilities, weights, basis = probabilities[onsets], posterior.weights, posterior.basis
        means, variances = posterior.match.amplitudes(self.train.spread, onsets)
        first, second = probabilities * means, probabilities * (means**2 + variances)
        block = BLOCK_LENGTHS * basis.length
        scores, seen = _sums(
            onsets, first, second, posterior.innovations, weights, self._whitened, block
        )
        # Where events overlap, each would otherwise take the other for a part of its shape.
        drawn, amplitudes = rendered(draw, self._whitened, weights.shape[1]), draw.amplitudes
        scores -= _sums(
            draw.onsets, amplitudes, amplitudes**2, drawn, weights, self._whitened, block
        )[0]
        by_block = scores.reshape(*scores.shape[:2], -1) @ self._modes
        self.score += by_block.sum(axis=1)
        self._squared_scores += np.square(by_block - by_block.mean(1, keepdims=True)).sum(axis=1)
        self._weights += seen
        self._gaps = self._gaps + gaps
        self.count += probabilities.sum()
        self.log_ratio += posterior.chain.log_ratio
        self._amplitudes += first.sum()
        self._span += len(posterior.cell_scores) * basis.cell_width

    @property
    def mean_amplitude(self) -> float:
        """The factor that a step moves from the amplitudes into the shape. This parameter expansion
        is far quicker than EM's own way to amplitudes of mean 1."""
        mean = (self._amplitudes + 1) / (self.count + 1)
        return float(np.clip(mean, 1 / LONGEST_STEP, LONGEST_STEP)) if self.train.learned else 1.0

    def information(self) -> tuple[Array, Array]:
        """(C, modes, modes): that if the times were known, and that which the record holds.

        The score's variance is the observed information, and shows for each mode how much is lost
        with the times. Where it is above the complete one, the events vary by more than the noise,
        and the information falls by that factor, as in a sandwich estimate.
        """
        complete = self._modes.mT * self._weights.reshape(len(self._modes), 1, -1) @ self._modes
        ratios = self._squared_scores / (np.einsum("cmm->cm", complete) + TINY)
        ratios = np.maximum(ndimage.uniform_filter1d(ratios, _SMOOTHING), LEAST_SHARE)
        roots = np.sqrt(np.minimum(ratios, 1 / ratios))
        # With few events the rescaled matrix alone could lack a direction that the score has.
        shares = (1 - LEAST_SHARE) * roots[:, :, None] * roots[:, None] + LEAST_SHARE
        return complete, complete * shares

    def refitted(self, tuning: int) -> Train:
        """The class after one step, with its prior first tuned by so many steps."""
        train, model = self.train, self._model
        gaps = train.gaps.refitted(self._gaps, self._span, model.basis.cell_width)
        train = replace(
            train, gaps=replace(gaps, least=least_gap(self._whitened, model.basis.length))
        )
        if not train.learned:
            return train
        complete, observed = self.information()
        shape = model.noise.unmixing @ train.shape

        def vector(information: Array) -> Array:
            return (information @ shape[..., None])[..., 0] + self.score

        if train.prior is None:
            prior = ShapePrior.suiting(observed, vector(observed))
        else:
            prior = train.prior.tuned(observed, vector(observed), tuning) if tuning else train.prior
        lost = 1 - np.einsum("cmm->", observed) / (np.einsum("cmm->", complete) + TINY)
        curvature = complete * max(1 - lost, 1 / LONGEST_STEP)
        shape, gradient = prior.posterior_mean(curvature, vector(curvature))
        log_prior = prior.occam_factor(observed) - np.vdot(shape, gradient) / 2
        shape = np.linalg.solve(model.noise.unmixing, shape) * self.mean_amplitude
        return replace(train, shape=shape, prior=prior, log_prior=float(log_prior))


def least_gap(whitened: Array, length: int) -> float:
    """In samples, for events of this whitened shape (C, phases, J)."""
    lagged = [np.correlate(row, row, "full")[len(row) - 1 :] for row in whitened[:, 0]]
    overlaps = np.sum(lagged, axis=0)
    felt = np.flatnonzero(np.abs(overlaps) > CROSSTALK * np.sqrt(overlaps[0]))
    return float(np.clip(felt.max(initial=0) + 1, CLOSEST * length, length))


@njit(cache=True, fastmath={"contract"})
def _sums(
    onsets: Array,
    first: Array,
    second: Array,
    innovations: Array,
    weights: Array,
    whitened: Array,
    block: int,
) -> tuple[Array, Array]:
    """Over events with these moments of their amplitude a: each block's sum of w (a e - a^2 g),
    as (C, blocks, phases, J), and the whole sum of w a^2."""
    channels, phases, size = whitened.shape
    scores = np.zeros((channels, weights.shape[1] // block + 1, phases, size))
    seen = np.zeros(whitened.shape)
    for c in range(channels):
        for event in range(len(onsets)):
            start, phase = divmod(onsets[event], phases)
            w, e = weights[c, start : start + size], innovations[c, start : start + size]
            score, total, g = scores[c, start // block, phase], seen[c, phase], whitened[c, phase]
            a, squared = first[event], second[event]
            for j in range(size):
                score[j] += w[j] * (a * e[j] - squared * g[j])
                total[j] += w[j] * squared
    return scores, seen
