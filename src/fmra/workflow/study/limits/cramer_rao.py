"""The Cramér-Rao bound for a trace whose shifts, and their law, are unknown.

The unknowns are the signal's coefficients theta on the window's Fourier basis B, up to the
harmonic K, and the coefficients a of the law's logarithm on the same waves phi, up to 2K. With C
the noise's covariance and E the mean over the posterior of the shift s given a trace y, the scores
are

    for theta:  E[B(t - s)' C^-1 (y - f(t - s))]
    for a:      E[phi(s)] less its mean under the law.

Fisher's information for theta is the covariance of the part of its score that the other's does not
explain. It is estimated by Monte Carlo. The error is taken at the best shift, so the direction in
which a shift moves the signal is left out of the basis.
"""

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.grid import offsets
from fmra.workflow.study.limits.copies import Copies

# The bound's own relative error is about one over the root of twice this many.
_DRAWS = 8192
_DRAWS_PER_UNKNOWN = 40
# Posterior probabilities held at a time.
_CHUNK_VALUES = 2**20
# On part of the window the waves are nearly dependent. Directions this much weaker are rounding.
_ROUNDING = 1e-9


def least_variance(model: Copies, harmonics: int, generator: np.random.Generator) -> float:
    """The trace of the inverse information: N times the least mean of sum((estimate - f)^2)."""
    draws = max(_DRAWS, _DRAWS_PER_UNKNOWN * 6 * harmonics)
    chunks = -(-draws * len(model.shifts) // _CHUNK_VALUES)
    parts = [_scores(model, harmonics, draws // chunks, generator) for _ in range(chunks)]
    scores, nuisance = map(np.concatenate, zip(*parts, strict=True))
    explained = _span(nuisance)
    scores -= explained @ (explained.T @ scores)
    sizes = np.linalg.svd(scores, compute_uv=False)
    if sizes[-1] < _ROUNDING * sizes[0]:
        raise InputError(
            "the data say nothing of some harmonics, so the bound is infinite. Lower `harmonics`."
        )
    # The inverse of a sample covariance is too large by a factor that this count takes out.
    freedom = len(scores) - explained.shape[1] - scores.shape[1] - 1
    return float(freedom * np.sum(sizes**-2.0))


def _scores(
    model: Copies, harmonics: int, count: int, generator: np.random.Generator
) -> tuple[Array, Array]:
    """For so many fresh traces: the scores of the signal's coefficients, and of the law's."""
    size = len(model.signal)
    root = np.linalg.cholesky(model.covariance)
    whitener = np.linalg.inv(root).T
    means = model.means @ whitener
    traces = means[generator.choice(len(means), count, p=model.probabilities)]
    traces += generator.standard_normal(traces.shape)
    with np.errstate(divide="ignore"):
        posterior = traces @ means.T + (np.log(model.probabilities) - (means**2).sum(axis=1) / 2)
    posterior = np.exp(posterior - posterior.max(axis=1, keepdims=True))
    posterior /= posterior.sum(axis=1, keepdims=True)

    waves = _waves(offsets(size), size, harmonics) * np.sqrt(2 / size)
    waves[:, 0] /= np.sqrt(2)
    turns = _waves(-model.shifts, size, 2 * harmonics)
    expected = posterior @ turns.real + 1j * (posterior @ turns.imag)
    whitened, low = whitener.T @ waves, slice(harmonics + 1)
    scores = (traces @ whitened) * expected[:, low] - posterior @ (means @ whitened * turns[:, low])

    shifting = _real(1j * np.arange(harmonics + 1) * (model.signal @ waves))
    others = np.linalg.svd(shifting[None])[2][1:]
    return _real(scores) @ others.T, _real(expected - model.probabilities @ turns)[:, 1:]


def _waves(places: Array, size: int, harmonics: int) -> Array:
    """exp(2 pi i k t / J), with a column for each k from 0."""
    return np.exp(2j * np.pi / size * np.outer(places, np.arange(harmonics + 1)))


def _real(values: Array) -> Array:
    """Along the last axis, the parts for the cosines and then for the sines."""
    return np.concatenate([values.real, values.imag[..., 1:]], axis=-1)


def _span(columns: Array) -> Array:
    """Orthonormal columns with the same span. Those given are at most about 1 in size."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > _ROUNDING**1.5 * np.sqrt(len(columns))]
