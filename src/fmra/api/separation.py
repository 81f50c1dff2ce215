"""`separate`: sort a mixture of shapes into classes, and recover each."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fmra.api.posing import Posed
from fmra.api.workers import threads_at_most
from fmra.errors import InputError, RecoveryWarning
from fmra.estimators.checks.doubts import doubts
from fmra.estimators.problem import Estimate, Problem, with_blanks
from fmra.model.checks import whole
from fmra.model.noise import Noise
from fmra.moments.observations import FEWEST_OBSERVATIONS, Progress
from fmra.results.types import Separation


def separate(
    observations: Any,
    classes: int | None = None,
    *,
    spacing: float | Sequence[float] | None = None,
    noise: Noise | None = None,
    channels: bool = False,
    periodic: bool = False,
    amplitudes: bool | None = None,
    fixed: bool | None = None,
    support: Sequence[float] | Sequence[Sequence[float]] | None = None,
    max_shift: float | Sequence[float] | None = None,
    covariates: Any = None,
    ordered: bool | None = None,
    reference: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Separation:
    """Recover several shapes from shifted, noisy observations that each show one of them.

    Parameters
    ----------
    observations
        As for `recover`, as are the keywords.
    classes
        The number of shapes. By default, as many as the data bear out, up to 8.
        Shapes that differ only in size are one class.

    Returns
    -------
    Separation
        A `Result` for each class, their shares, and each observation's class.
    """
    from fmra.fit import methods  # slow to import

    posed = Posed.of(
        observations,
        "auto",
        spacing,
        noise,
        seed,
        workers,
        progress,
        channels=channels,
        periodic=periodic,
        amplitudes=amplitudes,
        fixed=fixed,
        support=support,
        max_shift=max_shift,
        covariates=covariates,
        ordered=ordered,
        reference=reference,
    )
    count = None if classes is None else whole("classes", classes, 1)
    most = posed.problem.data.n // FEWEST_OBSERVATIONS
    if count and count > most:
        raise InputError(
            f"classes is {count}, too many for {posed.problem.data.n} observations; give at "
            f"most {most}, or leave it out."
        )
    with threads_at_most(posed.problem.workers):
        estimates, weights, probabilities = methods.separate(posed.problem, count)
        chosen = "likelihood", "it is the model that has classes"
        results = tuple(
            posed.result(replace(each, chosen=chosen), doubts(each, _of_class(posed.problem, each)))
            for each in estimates
        )
        shared = posed.input_doubts(estimates[0])
    named = (
        f"Class {label}: {doubt}" for label, each in enumerate(results) for doubt in each.warnings
    )
    for doubt in (*shared, *named):
        warnings.warn(doubt, RecoveryWarning, stacklevel=2)
    probabilities = with_blanks(probabilities, posed.blank)
    labels = np.where(np.isnan(probabilities[:, 0]), -1, probabilities.argmax(axis=1))
    return Separation(
        results=results,
        weights=weights,
        labels=labels,
        probabilities=probabilities,
        warnings=shared,
    )


def _of_class(problem: Problem, estimate: Estimate) -> Problem:
    """With only the members of the class, unless it has next to none."""
    assert estimate.shifts is not None
    members = np.flatnonzero(~np.isnan(estimate.shifts[:, 0]))
    if len(members) < FEWEST_OBSERVATIONS:
        return problem
    return replace(problem, data=problem.data.only(members))
