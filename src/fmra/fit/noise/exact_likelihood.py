"""The first samples of traces, which have too few before them to be predicted.

Least squares leaves them out, and weighs the middle of the window most. That is where the signal
lies, so the noise would take some of it, and more in each round. The exact likelihood is even.
"""

import numpy as np

from fmra.fit.numerics.algebra import cholesky, inverse, is_definite, solve
from fmra.model.arrays import Array


def factors(taps: Array) -> tuple[Array, Array]:
    """For filters (..., p + 1), F and B such that F F^T - B B^T is the precision of p samples in a
    row, by the formula of Gohberg and Semencul."""
    size = taps.shape[-1] - 1
    lags = np.subtract.outer(np.arange(size), np.arange(size))
    return np.tril(taps[..., lags]), np.tril(taps[..., ::-1][..., lags])


def exact(predictor: Array, regressors: Array, gram: Array, head: Array, length: int) -> Array:
    """One component's predictor (F,) from least squares, after a step of Fisher's scoring in the
    likelihood of whole traces. That takes 99% of what there is to gain.

    ``regressors`` (F, p + 1) turn it into taps. ``gram`` (F, F) holds their mean products, and
    ``head`` (p, p) those of the first samples. A predictor that is not stable is left as it is.
    """
    size = len(head)

    def cost(weights: Array) -> tuple[float, Array]:
        """Minus a trace's log-likelihood, and the precision of its head."""
        forth, back = factors(weights @ regressors)
        precision = forth @ forth.T - back @ back.T
        if weights[0] <= 0 or not is_definite(precision):
            return np.inf, precision
        value = (length - size) * (weights @ (gram @ weights) / 2 - np.log(weights[0]))
        value += np.vdot(precision, head) / 2 - np.log(np.diag(cholesky(precision))).sum()
        return value, precision

    value, precision = cost(predictor)
    if np.isinf(value):
        return predictor
    lags = np.subtract.outer(np.arange(size), np.arange(size)).clip(-1).ravel() + 1
    surplus, pull = head - inverse(cholesky(precision)), gram @ predictor
    pull[0] -= 1 / predictor[0]
    ahead, behind = (
        np.bincount(lags, (surplus @ each).ravel(), size + 2)[1:]
        for each in factors(predictor @ regressors)
    )
    gradient = (length - size) * pull + regressors @ (ahead - behind[::-1])

    # What a regressor adds to those before it is seen at every sample past its own lag.
    order = np.roll(np.arange(len(gram)), -1)
    curvature = gram[np.ix_(order, order)]
    curvature[-1, -1] += predictor[0] ** -2
    root = cholesky(curvature) * np.sqrt(length - regressors @ np.arange(size + 1))[order]
    trial = predictor - np.roll(solve(root, gradient[order]), 1)
    return trial if cost(trial)[0] < value else predictor
