"""The step in the hyperparameters: the priors of the signals and of any background."""

from dataclasses import replace

import numpy as np

from fmra.fit.inference import evidence
from fmra.fit.inference.curvature import Curvature
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import cholesky, whiten
from fmra.fit.optimise.newton import mixing_gradient

EVALUATIONS, LARGE_CORE = 8, 128
"""Of the evidence in one step; half as many for a core of more unknowns than the second."""


def retuned(model: Model, curvature: Curvature) -> tuple[Model, Curvature]:
    """Both with priors of greater evidence."""
    expectations, modes, at = curvature.information.expectations, curvature.modes, curvature.mixing
    coordinates, scores = modes.coordinates(model.spectra), modes.scores(expectations.score)
    information = curvature.damped(curvature.caution) + curvature.constraint
    factor = cholesky((information + curvature.prior_precision(model))[at, at])
    by_mixing, priors = mixing_gradient(model, expectations), []
    for index, (prior, core) in enumerate(zip(curvature.priors, curvature.cores, strict=True)):
        # What is known of the core once the mixing parameters are integrated out.
        solved = whiten(factor, np.column_stack([by_mixing, information[at, core]]))
        marginal = information[core, core] - solved[:, 1:].T @ solved[:, 1:]
        score = marginal @ modes.core(coordinates[index]) + modes.core(scores[index])
        score -= solved[:, 0] @ solved[:, 1:]
        errors = curvature.errors[index]
        readings = coordinates[index] + scores[index] * errors
        evaluations = EVALUATIONS // 2 if modes.size > LARGE_CORE else EVALUATIONS
        priors.append(evidence.tuned(prior, readings, errors, evaluations, (marginal, score)))
    model = model.with_components(hyperparameters=[prior.hyperparameters for prior in priors])

    if (background := curvature.background) and model.background:
        background = background.tuned(model, EVALUATIONS)
        curve = replace(model.background, hyperparameters=background.prior.hyperparameters)
        model = replace(model, background=curve)

    covariance, n = curvature.covariance[at, at], len(expectations.log_likelihoods)
    places = zip(model.laws, model.law_places, strict=True)
    model = model.with_laws([law.tuned(covariance[own, own], n) for law, own in places])
    return model, replace(curvature, model=model, priors=tuple(priors), background=background)
