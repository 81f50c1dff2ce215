"""Dense algebra for matrices that are positive definite only up to rounding."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from fmra.model.arrays import Array


@contextmanager
def one_thread() -> Iterator[None]:
    """The fits alternate between NumPy's BLAS and SciPy's, whose idle threads slow each other."""
    with threadpool_limits(1, user_api="blas"):
        yield


def cholesky(matrix: Array) -> Array:
    """The lower Cholesky factor, with the diagonal raised as little as rounding demands."""
    for loading in (0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2):
        loaded = matrix + np.diag(loading * np.abs(np.diag(matrix))) if loading else matrix
        # The transpose is the same matrix, already in LAPACK's order.
        factor, failed = linalg.lapack.dpotrf(loaded.T, lower=True, clean=True)
        if not failed:
            return factor
    return linalg.cholesky(matrix + 1e-10 * np.trace(matrix) * np.eye(len(matrix)), lower=True)


def inverse(factor: Array) -> Array:
    """The inverse of a matrix from its `cholesky` factor."""
    lower = linalg.lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T


def whiten(factor: Array, vectors: Array) -> Array:
    """The inverse of a `cholesky` factor applied to vectors."""
    return linalg.solve_triangular(factor, vectors, lower=True, check_finite=False)


def precision_without_offset(covariance: Array) -> tuple[Array, float]:
    """The inverse and log-determinant of a covariance, with a constant offset integrated out."""
    factor = cholesky(covariance)
    precision = inverse(factor)
    constant = precision.sum(axis=0)
    total = constant.sum()
    log_determinant = 2 * np.log(np.diag(factor)).sum() + np.log(total)
    return precision - np.outer(constant, constant) / total, float(log_determinant)
