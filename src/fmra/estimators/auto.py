"""Choose the method that suits the data, and say why."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from fmra.estimators import align, counts, likelihood, moment_fit, screening
from fmra.estimators.levelling import ignoring_offsets
from fmra.estimators.periodic.spectra import Spectra
from fmra.estimators.problem import NOT_CONVERGED, Estimate, Problem
from fmra.estimators.traces import maximum_likelihood
from fmra.estimators.traces.data import Traces

CLEAN = 100.0
"""The signal-to-noise energy of one observation above which aligning it biases nothing."""

WORTHWHILE = 1.15
"""With many traces, how many times narrower the likelihood's band must promise to be."""


def estimate(problem: Problem) -> Estimate:
    """Leave out artefacts, and run the best method on the rest."""
    left_out = screening.artefacts(problem.data)
    if not len(left_out):
        return _best(problem)
    result = _best(replace(problem, data=problem.data.without(left_out)))
    shifts = result.shifts
    if shifts is not None:
        shifts = np.insert(shifts, left_out - np.arange(len(left_out)), np.nan, axis=0)
    return replace(result, shifts=shifts, left_out=tuple(left_out.tolist()))


def _best(problem: Problem) -> Estimate:
    if not likelihood.is_dense(problem):
        reason = "it is the most accurate method for images, volumes and long traces"
        return _chosen(likelihood.estimate(problem), "likelihood", reason)
    if counts.are_counts(problem):
        reason = "the observations are counts, whose noise grows with the signal"
        return _chosen(moment_fit.estimate(problem), "moment-fit", reason)
    return _best_for_traces(problem)


@ignoring_offsets
def _best_for_traces(problem: Problem) -> Estimate:
    """The likelihood is the most accurate method, unless its model fails or it adds nothing."""
    if problem.support is None and _clean_but_varying(problem):
        reason = (
            "the noise is low enough to align every observation, and they differ in shape, "
            "which the other methods do not allow for"
        )
        return _chosen(align.estimate(problem), "align", reason)
    traces = Traces.of(problem)
    fit = moment_fit.fit_moments(traces)
    if problem.data.n >= maximum_likelihood.MANY and fit.converged:
        gain = maximum_likelihood.promised_gain(traces, fit)
        if gain < WORTHWHILE:
            reason = (
                f"it needs one pass, and the likelihood would be only {gain:.2f} times as precise"
            )
            return _chosen(traces.estimate(fit), "moment-fit", reason)
    result = maximum_likelihood.estimate(traces, fit)
    if fit.converged and {NOT_CONVERGED, maximum_likelihood.NOT_GAUSSIAN} & {*result.doubts}:
        reason = "the likelihood did not converge, or the noise is too far from Gaussian for it"
        return _chosen(traces.estimate(fit), "moment-fit", reason)
    return _chosen(result, "likelihood", "it uses more of the data than the moments hold")


def _chosen(result: Estimate, method: str, reason: str) -> Estimate:
    return replace(result, chosen=(method, reason))


def _clean_but_varying(problem: Problem) -> bool:
    """Whether alignment is safe, and leaves residuals that are larger where the signal is."""
    spectra = Spectra.of(replace(problem, data=problem.data.subset(align.SUBSET)))
    variance = spectra.summary.variance
    if variance.max() < 4 * np.quantile(variance, 0.1):  # a hum aligns well too, but is everywhere
        return False
    target, settled = align.template(spectra)
    power = np.abs(target[1:]) ** 2
    residual = np.maximum(spectra.power()[1:] - power, 0)
    if not settled or 2 * power.sum() ** 2 < CLEAN * (power @ residual):
        return False
    variance = ndimage.uniform_filter1d(align.aligned(spectra, target).variance, 3)
    return bool(variance.max() > np.median(variance) * (1.5 + 8 / np.sqrt(spectra.data.n)))
