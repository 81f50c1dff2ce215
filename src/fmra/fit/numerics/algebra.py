"""Dense algebra for matrices that are positive definite only up to rounding."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from scipy import linalg
from threadpoolctl import ThreadpoolController

from fmra.model.arrays import TINY, Array

LOADINGS = (0, 1e-12, 1e-9, 1e-6, 1e-4, 1e-2, 1, 1e2)
"""The shares by which a diagonal is raised, in turn, until the matrix factorises."""


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """The fit alternates between NumPy's BLAS and SciPy's, whose idle threads slow each other."""
    with _pools().limit(limits=1, user_api="blas"):
        yield


def block_diagonal(*blocks: Array) -> Array:
    """As SciPy's, whose checks take a twentieth of a small fit."""
    ends = np.cumsum([len(block) for block in blocks])
    matrix = np.zeros((ends[-1], ends[-1]))
    for block, end in zip(blocks, ends, strict=True):
        matrix[end - len(block) : end, end - len(block) : end] = block
    return matrix


def cholesky(matrix: Array) -> Array:
    """The lower Cholesky factor, with the diagonal raised as little as rounding demands."""
    for loading in LOADINGS:
        loaded = matrix + np.diag(loading * np.abs(np.diag(matrix)) + TINY) if loading else matrix
        # The transpose is the same matrix, already in LAPACK's order.
        factor, failed = linalg.lapack.dpotrf(loaded.T, lower=True, clean=True)
        if not failed:
            return factor
    return np.diag(np.sqrt(np.abs(matrix).sum(axis=0) + TINY))


def is_definite(matrix: Array) -> bool:
    """Whether it factorises with its diagonal raised by no more than rounding."""
    return not linalg.lapack.dpotrf((matrix + np.diag(LOADINGS[2] * np.diag(matrix))).T)[1]


def inverse(factor: Array) -> Array:
    """The inverse of a matrix from its `cholesky` factor."""
    lower = linalg.lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T


def whiten(factor: Array, vectors: Array, *, transposed: bool = False) -> Array:
    """The inverse of a `cholesky` factor, or of its transpose, applied to vectors."""
    return linalg.lapack.dtrtrs(factor, vectors, lower=True, trans=transposed)[0]


def solve(factor: Array, vectors: Array) -> Array:
    """The inverse of a matrix, given by its `cholesky` factor, applied to vectors."""
    return linalg.lapack.dpotrs(factor, vectors, lower=True)[0]


def root(matrix: Array, negligible: float) -> tuple[Array, Array]:
    """A factor R of few columns with R R^T = matrix, and the rows at which it is triangular.

    Directions with less than the ``negligible`` share of their diagonal entries are dropped.
    """
    # Were the diagonal all ones, rounding would choose the pivots, and so the factor.
    scale = np.sqrt(np.maximum(np.diag(matrix), TINY)) * np.linspace(1, 2, len(matrix))
    scaled = matrix / np.outer(scale, scale)
    factor, order, rank, _ = linalg.lapack.dpstrf(scaled, lower=True, tol=negligible)
    return scale[:, None] * np.tril(factor)[np.argsort(order), :rank], order[:rank] - 1


def mixed(matrix: Array, values: Array, ndim: int) -> Array:
    """Apply a matrix to the channels, which come just before the last ``ndim`` axes."""
    flat = values.reshape(*values.shape[: values.ndim - ndim], -1)
    matrix = matrix.astype(values.real.dtype)
    return (flat * matrix if len(matrix) == 1 else matrix @ flat).reshape(values.shape)
