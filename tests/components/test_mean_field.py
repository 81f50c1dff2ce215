"""The closed forms, against sums over the samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from fmra.components.mean_field import Beliefs, swept
from fmra.components.model import Model, Part, ShiftPrior, Source
from fmra.components.projections import Projections, Traces, Waves
from fmra.components.sources import Statistics
from fmra.fit.noise.model import NoiseModel
from fmra.fit.numerics.lattice import Lattice

N, C, J = 12, 2, 24


@pytest.fixture(params=["whole", "gaps"])
def model(request):
    generator = np.random.default_rng(0)
    present = generator.random((N, J)) > (0.2 if request.param == "gaps" else 0)
    values = generator.normal(size=(N, C, J)) * present[:, None]
    traces = Traces(values, present, np.zeros((N, C)), np.ones((N, 1)))
    filters = np.ones((C, 1)), np.array([[1.1, -0.5], [1.0, 0.3]])
    noise = NoiseModel((J,), np.array([[1, 0.3], [-0.2, 0.8]]), filters, np.zeros((C, 1)))

    def source(size):
        waveform = generator.normal(size=2 * size).view(complex)
        return Source(generator.normal(size=C), np.zeros(C), waveform, None)

    law = ShiftPrior(np.zeros(1), 1.0)
    parts = Part((source(3),)), Part((source(5), source(4)), law), Part((source(6),), law)
    return Model(Projections(traces, noise, Waves(Lattice((J,), (3,), (1,), False), 6, 3)), parts)


def joint_logs(model, nodes):
    """(N, nodes, nodes): the log-likelihood of each pair of shifts."""
    traces, noise, waves = model.projections.traces, model.projections.noise, model.waves

    def shown(index, shift):
        return (model.parts[index].spectrum(waves) @ waves.at(np.arange(J) - shift).T).real

    precision, left = noise.precision(traces.present), noise.unmixing @ traces.values - shown(0, 0)
    logs = np.empty((N, *map(len, nodes)))
    for i, j in np.ndindex(logs.shape[1:]):
        residuals = left - shown(1, nodes[0][i]) - shown(2, nodes[1][j])
        squares = np.sum(residuals * precision(residuals), axis=(1, 2))
        logs[:, i, j] = (precision.log_determinant - squares) / 2
    return logs


def test_sweeps_raise_a_true_bound_on_the_likelihood(model):
    first = swept(model, Beliefs.blank(model))
    beliefs = swept(model, first)
    assert (beliefs.log_likelihoods > first.log_likelihoods - 1e-9).all()
    _, one, other = beliefs.posteriors
    logs = joint_logs(model, (one.nodes, other.nodes))
    priors = [special.log_softmax(-(each.nodes**2) / 2) for each in (one, other)]
    logs += priors[0][:, None] + priors[1]
    both = one.probabilities[:, :, None] * other.probabilities[:, None]
    assert_allclose(beliefs.log_likelihoods, np.sum(both * (logs - np.log(both)), axis=(1, 2)))
    assert (beliefs.log_likelihoods < special.logsumexp(logs, axis=(1, 2)) + 1e-9).all()


def test_the_statistics_give_the_expected_log_likelihood_of_any_waveforms(model):
    beliefs = swept(model, Beliefs.blank(model))
    statistics, (_, one, other) = Statistics.of(model, beliefs, np.ones(N)), beliefs.posteriors
    both = one.probabilities[:, :, None] * other.probabilities[:, None]
    vector, nodes = model.vector.view(float), (one.nodes, other.nodes)
    silent = model.with_sources(
        [Source(each.pattern, each.variances, 0 * each.waveform, None) for each in model.sources]
    )
    gain = np.sum(both * (joint_logs(model, nodes) - joint_logs(silent, nodes)))
    assert gain == pytest.approx((statistics.score - statistics.information @ vector / 2) @ vector)

    information, score = statistics.of_patterns(vector, np.zeros((len(vector),) * 2))
    patterns, information = model.patterns.T, information - np.eye(len(model.sources))
    quadratic = np.einsum("ca,cab,cb->", patterns, information, patterns)
    assert gain == pytest.approx(np.vdot(score, patterns) - quadratic / 2)
