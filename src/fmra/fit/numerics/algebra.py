"""Dense algebra for matrices that are positive definite only up to rounding."""

from functools import reduce

import numpy as np
from scipy import linalg

from fmra.model.arrays import TINY, Array

ROUNDING = 1e-9
"""The share by which a diagonal is raised, so that rounding cannot make the matrix indefinite."""


def block_diagonal(*blocks: Array) -> Array:
    """As SciPy's, whose checks take a twentieth of a small fit."""
    ends = np.cumsum([len(block) for block in blocks])
    matrix = np.zeros((ends[-1], ends[-1]))
    for block, end in zip(blocks, ends, strict=True):
        matrix[end - len(block) : end, end - len(block) : end] = block
    return matrix


def cholesky(matrix: Array) -> Array:
    """The lower Cholesky factor. A matrix that is not definite raises `LinAlgError`."""
    # The transpose is the same matrix, already in LAPACK's order.
    factor, failed = linalg.lapack.dpotrf(matrix.T, lower=True, clean=True)
    if failed:
        loaded = matrix + np.diag(ROUNDING * np.abs(np.diag(matrix)) + TINY)
        factor, failed = linalg.lapack.dpotrf(loaded.T, lower=True, clean=True)
    if failed:
        raise np.linalg.LinAlgError(f"A matrix of order {len(matrix)} is not positive definite.")
    return factor


def is_definite(matrix: Array) -> bool:
    """Whether `cholesky` would succeed."""
    return not linalg.lapack.dpotrf((matrix + np.diag(ROUNDING * np.diag(matrix))).T)[1]


def log_determinant(factor: Array) -> float:
    """Of a matrix, from its `cholesky` factor."""
    return 2 * float(np.log(np.diag(factor)).sum())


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
    matrix = matrix.astype(values.real.dtype)
    if len(matrix) == 1:
        return values * matrix[0, 0]
    flat = np.ascontiguousarray(values).reshape(*values.shape[: values.ndim - ndim], -1)
    return (matrix @ flat.view(matrix.dtype)).view(values.dtype).reshape(values.shape)


def power(spectra: Array) -> Array:
    """The squared modulus."""
    return np.square(spectra.real) + np.square(spectra.imag)


def column_sums(values: Array) -> Array:
    """Over the first axis, by BLAS, which is both quicker and more exact than a running sum."""
    flat = values.reshape(len(values), -1)
    return (np.ones(len(values), values.dtype) @ flat).reshape(values.shape[1:])


def row_products(first: Array, second: Array) -> Array:
    """(n,): the inner product of each row of the one with that of the other, which may have one."""
    return np.vecdot(first.reshape(len(first), -1), second.reshape(len(second), -1)).astype(float)


def outer(vectors: list[Array]) -> Array:
    """The product of one vector along each axis."""
    return reduce(np.multiply, np.meshgrid(*vectors, indexing="ij", sparse=True))
