"""The fits' gradients and information matrices are those of their objectives."""

from dataclasses import replace

import numpy as np
import pytest

from fmra.estimators.problem import Problem
from fmra.estimators.traces.data import Traces
from fmra.estimators.traces.likelihood_objective import LikelihoodObjective
from fmra.estimators.traces.model import Model, State
from fmra.estimators.traces.moment_objective import MomentObjective
from fmra.estimators.traces.priors import Priors
from fmra.model.grid import Grid
from fmra.moments.observations import Observations
from fmra.moments.second import Moments

SIZE, REACH = 12, 3


def setting(stride, known):
    generator = np.random.default_rng(0)
    nodes = np.arange(-REACH * stride, REACH * stride + 1) / stride
    noise = 0.3 * np.eye(SIZE) if known else None
    model = Model(SIZE, REACH, nodes, stride, noise, hum=() if known else ((1.1, 0.1),))
    sizes = (model.length, len(model.knots), len(model.noise_basis))
    signal, log_law, log_noise = (0.4 * generator.normal(size=size) for size in sizes)
    return model, State(signal, log_law, log_noise - 1)


def traces_from(model, state, n):
    generator = np.random.default_rng(1)
    nodes = generator.choice(len(model.nodes), n, p=model.spread @ state.law)
    noise = generator.multivariate_normal(np.zeros(SIZE), model.noise_covariance(state, 0), n)
    data = model.templates(state.signal)[nodes] + noise
    return Traces(Problem(Observations(data), Grid.of([SIZE])), Moments.of([data]), 0.0, 1.0)


def derivative(function, state, step):
    def at(vector):
        return np.asarray(function(State(*(vector[block] for block in state.blocks))))

    nudges = step * np.eye(len(state.vector))
    return np.array([at(state.vector + h) - at(state.vector - h) for h in nudges]) / (2 * step)


@pytest.mark.parametrize("known", [True, False])
def test_the_moment_objective(known):
    model, state = setting(1, known)
    objective = MomentObjective(model, traces_from(model, state, 50).moments, ridge=0.01)
    numeric = derivative(lambda s: objective.evaluate(s)[0], state, 1e-5)
    np.testing.assert_allclose(objective.evaluate(state)[1], numeric, atol=1e-6)

    templates = model.templates(state.signal)
    second = (templates.T * state.law) @ templates + model.noise_covariance(state, 0)
    exact = replace(objective, moments=Moments(50, state.law @ templates, second))
    hessian = derivative(lambda s: exact.evaluate(s)[1], state, 1e-5)
    np.testing.assert_allclose(exact.information(state), hessian, atol=1e-6)


@pytest.mark.parametrize(("stride", "known"), [(1, False), (3, True)])
def test_the_likelihood(stride, known):
    model, state = setting(stride, known)
    few = LikelihoodObjective(model, traces_from(model, state, 50), ridge=0.0)
    numeric = derivative(lambda s: few.evaluate(s)[0], state, 1e-2)
    np.testing.assert_allclose(few.evaluate(state)[1], numeric, atol=5e-3)

    many = LikelihoodObjective(model, traces_from(model, state, 30_000), ridge=0.0)
    hessian = derivative(lambda s: many.evaluate(s)[1], state, 1e-2)
    many.evaluate(state)
    assert np.linalg.norm(many.information(state) - hessian) < 0.12 * np.linalg.norm(hessian)


def test_the_priors_gradient():
    model, state = setting(1, known=False)
    state = replace(state, signal=np.exp(-(model.positions**2) / 20))
    priors = Priors.around(model, replace(state, signal=np.eye(model.length)[9]), (-np.inf, np.inf))
    numeric = derivative(priors.cost, state, 1e-5)
    np.testing.assert_allclose(priors.gradient(state), numeric, rtol=1e-4, atol=1e-3)
