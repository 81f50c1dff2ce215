"""A noise model from a file of noise-only recordings, or of a covariance matrix."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fmra.data.options import ReadOptions
from fmra.errors import InputError
from fmra.estimators.noise_estimation import estimate_noise
from fmra.io.observations import FileObservations, read_observations
from fmra.model.noise import TOLERANCE, CovarianceNoise, Noise
from fmra.moments.observations import Progress

KINDS = ("recordings", "covariance")
# Checking a covariance takes its eigenvalues, at a cost of J^3.
LARGEST_COVARIANCE = 4096


def read_noise(
    path: Path,
    shape: tuple[int, ...],
    kind: str | None,
    options: ReadOptions,
    progress: Progress | None = None,
) -> tuple[Noise, str, tuple[str, ...]]:
    """The noise for observations of this shape, what the file was taken for, and notes.

    `kind` is one of `KINDS`, or None to tell from the file. `options` are the observations' own.
    """
    data = _read_fitting(path, shape, options, progress)
    source, square = data.sources[0], data.shape == (shape[0], shape[0])
    if kind == "covariance" and not square:
        raise InputError(
            f"{source} has the shape {data.shape}, so it is no covariance matrix. Give a square "
            "matrix for 1-D observations, or leave out --noise-kind for noise-only recordings."
        )
    if data.units:
        data = replace(
            data, notes=(*data.notes, f"it is in {data.units}, as the observations must be")
        )
    try:
        if not square or kind == "recordings":
            noise = estimate_noise(data, progress=progress)
            return noise, f"from {len(data):,} noise-only recordings in {source}", data.notes
        return _covariance(data, kind), f"from {source}", data.notes
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def _covariance(data: FileObservations, kind: str | None) -> CovarianceNoise:
    if len(data) > LARGEST_COVARIANCE:
        raise InputError(
            f"a covariance matrix may have up to {LARGEST_COVARIANCE:,} rows, and this has "
            f"{len(data):,}. Give noise-only recordings, with --noise-kind recordings."
        )
    matrix = data[:]
    if kind is None and np.abs(matrix - matrix.T).max() > TOLERANCE * np.abs(matrix).max():
        raise InputError(
            "it is square, as a covariance matrix is, but not symmetric. Correct the matrix or, "
            f"if these are {len(data):,} noise-only recordings, add --noise-kind recordings."
        )
    return CovarianceNoise(matrix)


def _read_fitting(
    path: Path, shape: tuple[int, ...], options: ReadOptions, progress: Progress | None
) -> FileObservations:
    """Read the file in the first way that gives the observations' shape.

    It need not be laid out as their files are, and the shape that it must have settles how it is.
    """
    given = replace(options, transpose=bool(options.transpose), axes=None)
    plain = replace(given, header_rows=None, columns=None)
    attempts = [plain, given, replace(plain, transpose=not plain.transpose)]
    problems = []
    for attempt in [options, *attempts] if options.axes else dict.fromkeys([*attempts, options]):
        try:
            # The spacing is the observations', whatever this file records.
            data = read_observations([path], attempt, 1.0, progress, gaps=False)
        except InputError as error:
            problems.append(error)
            continue
        if data.shape[1:] == shape:
            return data
        problems.append(
            InputError(
                f"{data.sources[0]} has the shape {data.shape}, which does not fit observations "
                f"of shape {shape}. Give noise-only recordings of that shape or, in 1-D, a "
                "covariance matrix with a row for each sample."
            )
        )
    raise InputError(str(problems[0]).replace("--dataset", "--noise-dataset"))
