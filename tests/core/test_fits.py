"""The fit's likelihoods, gradients and information are those of its model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import fft, linalg, optimize, signal, special, stats

from fmra.fit.data import Data
from fmra.fit.inference import bank, chain, evidence
from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.expectations import expectations
from fmra.fit.inference.moments import moment_expectations
from fmra.fit.inference.summaries import summaries
from fmra.fit.model.hyperparameters import Hyperparameters
from fmra.fit.model.model import AmplitudeLaw, Component, Model, normal_laws
from fmra.fit.model.own_priors import RandomWalk, Regression
from fmra.fit.model.shift_law import ShiftLaw
from fmra.fit.noise.autoregression import NestedOrders
from fmra.fit.noise.counts import CountLaw
from fmra.fit.noise.exact_likelihood import ExactLikelihood
from fmra.fit.noise.model import NoiseModel
from fmra.fit.numerics import interpolation
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.optimise import newton
from fmra.fit.optimise.loop import Fit, Task, optimised
from fmra.fit.optimise.tuning import retuned
from fmra.fit.output import plain
from fmra.fit.output.misfit.findings import Misfit
from fmra.fit.terms.covariates import Covariates
from fmra.model.design import Design
from fmra.model.grid import Grid
from fmra.model.noise import MaternNoise, SquaredExponentialNoise
from fmra.moments.observations import Observations

NOISE = MaternNoise(1.0, 2.0, 0.5)  # in one dimension, exactly a predictor of order 1


def model_of(
    window, oversampling=1, periodic=False, channels=1, classes=1, variance=0.0, height=1.0
):
    generator, ndim = np.random.default_rng(0), len(window)
    lattice = Lattice(window, window if periodic else (3,) * ndim, (oversampling,) * ndim, periodic)
    nested = NestedOrders(2, ndim)
    gram = np.array([nested.gram_of(NOISE.autocovariance(Grid.of(window)))] * channels)
    unmixing = np.eye(channels) + 0.3 * np.triu(np.ones((channels, channels)), 1)
    filters = nested.filters(nested.predictors(gram))
    noise = NoiseModel(window, unmixing, filters, np.zeros((channels, ndim)))
    laws = normal_laws(lattice, np.full(ndim, 2.0))
    prior = Hyperparameters.around(lattice, np.ones(lattice.multiplicity.shape))
    signals = height * generator.normal(size=(classes, channels, *lattice.sizes))
    amplitudes = AmplitudeLaw(1.0, variance)
    return Model(
        lattice, noise, tuple(Component(each, prior, laws, amplitudes) for each in signals)
    )


def data_of(model, n, gaps=0.0):
    generator, lattice = np.random.default_rng(1), model.lattice
    laws = model.components[0].laws
    shifts = np.column_stack([generator.choice(law.shifts, n, p=law.probabilities) for law in laws])
    values = lattice.inverse(model.spectra[0] * lattice.delays(shifts)[:, None])[lattice.shown]
    if model.counts:
        means = model.counts.mean(values)[0]
        values = 1.0 * (
            generator.binomial(1, means) if model.counts.binary else generator.poisson(means)
        )
    else:
        decay = np.exp(-0.5)
        white = generator.normal(size=(*values.shape[:-1], values.shape[-1] + 40))
        values = values + signal.lfilter([np.sqrt(1 - decay**2)], [1, -decay], white)[..., 40:]
    values[np.broadcast_to(generator.random((n, 1, *lattice.window)) < gaps, values.shape)] = np.nan
    observations = Observations(values, channels=True, gaps=True)
    return Data(observations, np.ones(values.shape[1]), raw=model.counts is not None)


def counting(window, binary, **options):
    model = model_of(window, height=0.2, **options)
    model = model.with_components(signal=model.signals + 1.5)
    white = NoiseModel.white(window, np.ones(len(model.noise.unmixing)))
    return replace(model, noise=white, counts=CountLaw(binary, 0.01))


@pytest.mark.parametrize("size", [128, 512, 2048])
def test_smooth_noise_is_whitened_without_ripples_however_finely_it_is_sampled(size):
    noise, floor = SquaredExponentialNoise(1.0, size / 40), size * 1e-6
    nested = NestedOrders.within(np.ones((1, size), bool))
    autocovariance = noise.autocovariance(Grid.of([size]))
    gram = nested.gram_of(autocovariance) + floor * nested.white
    (taps,) = nested.filters(nested.predictors(gram[None]))[-1]
    spectrum = fft.rfft(fft.ifftshift(autocovariance)).real + floor
    whitened = spectrum * np.abs(fft.rfft(taps, len(autocovariance))) ** 2
    assert whitened.std() < 0.01


@pytest.mark.parametrize("largest_matrix", [0, 10**6])
@pytest.mark.parametrize("sizes", [(12,), (9,), (6, 7), (5, 4, 6)])
@pytest.mark.parametrize("oversampling", [1, 3])
def test_interpolation_and_its_adjoint(sizes, oversampling, largest_matrix, monkeypatch):
    monkeypatch.setattr(interpolation, "LARGEST_MATRIX", largest_matrix)
    generator, axes = np.random.default_rng(0), tuple(range(1, 1 + len(sizes)))
    points = interpolation.Interpolation(
        tuple(interpolation.Points(size, size * oversampling, range(-2, 2)) for size in sizes)
    )
    values, weights = (
        generator.normal(size=(2, *sizes)),
        generator.normal(size=(2, *(4,) * len(sizes))),
    )
    expected = values
    for axis, size in zip(axes, sizes, strict=True):
        expected = np.take(
            signal.resample(expected, size * oversampling, axis=axis), range(-2, 2), axis
        )
    np.testing.assert_allclose(points.values(fft.rfftn(values, axes=axes)), expected, atol=1e-12)
    back = fft.irfftn(points.spectrum(weights), sizes, axes)
    assert np.vdot(back, values) == pytest.approx(np.vdot(weights, expected))


@pytest.mark.parametrize("window", [(9, 12), (6, 7, 8)])
def test_weights_on_a_few_shifts_have_the_same_transform(window):
    lattice, generator = (
        Lattice(window, (4,) * len(window), (2,) * len(window), False),
        np.random.default_rng(0),
    )
    weights = np.zeros((3, 2, *lattice.shape))
    for row, start in zip(weights, (0, 7, 14), strict=True):
        row[0, *(slice(start, start + 3),) * len(window)] = generator.random((3,) * len(window))
    expected = lattice.to_shifts.spectrum(weights)
    np.testing.assert_allclose(lattice.sparse_spectrum(weights), expected, atol=1e-12)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("variance", [0, 0.04])
def test_the_likelihood_is_that_of_the_dense_model(periodic, variance):
    model = model_of((14,), oversampling=2, periodic=periodic, variance=variance)
    data, lattice, (component,) = data_of(model, 5), model.lattice, model.components
    rows, wide = next(data.chunks("")).values[:, 0].astype(float), 1e6
    logs = []
    for shift, chance in zip(lattice.shifts[0], component.law, strict=True):
        template = lattice.delayed(component.signal, np.array([shift]))[0, :14]
        covariance = (
            NOISE.covariance(Grid.of([14])) + wide + variance * np.outer(template, template)
        )
        squares = np.einsum(
            "nj,jn->n", rows - template, np.linalg.solve(covariance, (rows - template).T)
        )
        logs.append(
            np.log(chance * np.sqrt(wide)) - (squares + np.linalg.slogdet(covariance)[1]) / 2
        )
    found = expectations(model, data).log_likelihoods
    np.testing.assert_allclose(found, special.logsumexp(logs, axis=0), atol=1e-3)


@pytest.mark.parametrize("binary", [False, True])
def test_the_likelihood_of_counts_is_that_of_their_law(binary):
    model = counting((14,), binary)
    data, (component,) = data_of(model, 5), model.components
    rows, logs = next(data.chunks("")).values[:, 0], []
    for shift, chance in zip(model.lattice.nodes[0], component.law, strict=True):
        law = (stats.bernoulli if binary else stats.poisson)(np.roll(model.means[0, 0], shift)[:14])
        logs.append(np.log(chance) + law.logpmf(rows).sum(axis=1))
    found = expectations(model, data).log_likelihoods
    np.testing.assert_allclose(found, special.logsumexp(logs, axis=0), atol=1e-3)


def gradient_of(model, found):
    return np.append(model.lattice.inverse(found.score), found.mixing_score)


def stepped(model, step):
    size = model.signals.size
    return model.stepped(step[:size].reshape(model.signals.shape), step[size:])


def check_gradient(model, data, e_step=expectations):
    gradient = gradient_of(model, e_step(model, data))
    for step in 3e-3 * np.random.default_rng(2).normal(size=(4, len(gradient))):
        ahead, behind = (
            e_step(stepped(model, each), data).log_likelihood for each in (step, -step)
        )
        assert (ahead - behind) / 2 == pytest.approx(
            gradient @ step, abs=2e-3 * np.linalg.norm(gradient * step)
        )


@pytest.mark.parametrize("largest_matrix", [0, 10**6])
@pytest.mark.parametrize(
    ("window", "options", "gaps", "noise"),
    [
        ((14,), {}, 0, {}),
        ((14,), {"variance": 0.02}, 0, {"temperature": 2.0, "weights": np.linspace(0.5, 2, 14)}),
        ((14,), {"oversampling": 3, "periodic": True}, 0, {"degrees_of_freedom": 5.0}),
        (
            (15,),
            {"oversampling": 2, "channels": 2, "classes": 2, "variance": 0.5},
            0.2,
            {"degrees_of_freedom": 5.0},
        ),
        ((8, 9), {"oversampling": 2, "variance": 0.02}, 0.05, {"drift": np.ones((1, 2))}),
    ],
)
def test_the_gradient(window, options, gaps, noise, largest_matrix, monkeypatch):
    monkeypatch.setattr(bank, "LARGEST_MATRIX", largest_matrix)
    model = model_of(window, height=0.5, **options).with_noise(**noise)
    check_gradient(model, data_of(model, 30, gaps))


@pytest.mark.parametrize(("window", "binary", "gaps"), [((14,), False, 0.2), ((8, 9), True, 0)])
def test_the_gradient_of_counts(window, binary, gaps):
    model = counting(window, binary, oversampling=2, channels=2)
    check_gradient(model, data_of(model, 30, gaps))


def test_the_gradient_of_the_moments():
    model = model_of((14,), oversampling=2)
    check_gradient(model, data_of(model, 30), moment_expectations)


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_the_gradient_in_a_fixed_part(gaps):
    model = model_of((14,), oversampling=2, channels=2, variance=0.02, height=0.5)
    model = model.with_noise(degrees_of_freedom=5.0)
    data, step = data_of(model, 30, gaps), 3e-3 * np.random.default_rng(2).normal(size=(2, 14))
    gradient = expectations(model, data).fixed_score
    ahead, behind = (
        expectations(replace(model, spikes=each), data).log_likelihood for each in (step, -step)
    )
    assert (ahead - behind) / 2 == pytest.approx(
        np.vdot(gradient, step), abs=2e-3 * np.linalg.norm(gradient * step)
    )


def test_an_observation_may_have_a_prior_of_its_own():
    model = model_of((14,), height=0.05)
    data, known = data_of(model, 40), np.random.default_rng(3).integers(-3, 4, 40)
    assert np.abs(summaries(model, data).shifts[:, 0] - known).max() > 1
    design = Design(1.0 * known[:, None], np.ones(1), ("known",), (False,))
    regression = Regression(np.array([[0, -9.0, 0], [1, 0, 0]]))
    found = summaries(replace(model, own_prior=regression), replace(data, design=design))
    np.testing.assert_allclose(found.shifts[:, 0], known, atol=0.2)


@pytest.mark.parametrize(("window", "periodic"), [((14,), False), ((14,), True), ((6, 7), False)])
def test_the_scores_of_covariates_are_the_likelihood_s_slopes(window, periodic):
    model, generator = model_of(window, periodic=periodic, variance=0.2), np.random.default_rng(4)
    design = Design(generator.normal(size=(30, 1)), np.ones(1), ("x",), (True,))
    data, term = replace(data_of(model, 30), design=design), Covariates(design)
    start, step = (generator.normal(0, size, (2, 2 * len(window) + 1)) for size in (0.3, 0.01))

    def at(coefficients):
        return expectations(replace(model, own_prior=Regression(coefficients)), data, [term])

    slopes = term.regressors.T @ np.concatenate(at(start).statistics[term])
    rise = at(start + step).log_likelihood - at(start - step).log_likelihood
    assert rise / 2 == pytest.approx(np.vdot(slopes, step), rel=0.01)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("held", [2**22, 4000])
def test_the_walk_s_posterior_is_that_of_the_dense_recursion(periodic, held, monkeypatch):
    monkeypatch.setattr(chain, "HELD_VALUES", held)
    lattice, walk = model_of((9,), periodic=periodic).lattice, RandomWalk(np.log([0.7, 0.02]))
    (size,), n = lattice.shape, 1200
    shares = np.random.default_rng(5).dirichlet(np.ones(size), n).astype(np.float32)
    links = np.eye(size, k=1) + periodic * np.eye(size, k=1 - size)
    laplacian = links + links.T - np.diag((links + links.T).sum(axis=0))
    transition = (1 - walk.jumps) * linalg.expm(0.7**2 / 2 * laplacian) + walk.jumps / size
    forward, backward, sums = np.full((n, size), 1 / size), np.ones((n, size)), np.empty(n)
    for row in range(n):
        sums[row] = forward[row] @ shares[row]
        if row + 1 < n:
            forward[row + 1] = forward[row] * shares[row] @ transition / sums[row]
            backward[-2 - row] = transition @ (backward[-1 - row] * shares[-1 - row])
            backward[-2 - row] /= backward[-2 - row].sum()
    blocks = (chain.Emission(each, np.zeros(50)) for each in np.split(shares, n // 50))
    priors, logs, _ = zip(*chain.Chain(walk, lattice).neighbours(blocks), strict=True)
    np.testing.assert_allclose(np.concatenate(logs), np.log(sums), atol=1e-5)
    expected = special.softmax(np.log(forward * backward), axis=1)
    np.testing.assert_allclose(special.softmax(np.concatenate(priors), axis=1), expected, atol=1e-5)


def test_where_shapes_vary_a_spike_must_stand_out_of_its_own_sample_s_scatter():
    spikes, variances = np.zeros((2, 1, 14))
    spikes[0, [3, 9]], variances[0, [3, 9]] = 1, (0.01, 4)
    misfit = Misfit(NOISE, variances, [], wanders=False)
    kept = plain._with_clear_spikes(replace(model_of((14,)), spikes=spikes), misfit, 40).spikes
    assert np.flatnonzero(kept).tolist() == [3]


def curvature_of(window, height, n):
    model = model_of(window, height=height)
    spectrum, lattice = model.spectra[0].copy(), model.lattice
    for axis, (size, kept) in enumerate(zip(lattice.sizes, lattice.frequencies, strict=True)):
        np.moveaxis(spectrum, axis + 1, 0)[2 * np.abs(kept) == size] = 0
    model = model.with_components(signal=[lattice.inverse(spectrum)])
    data = data_of(model, n)
    return model, data, Curvature.at(model, expectations(model, data), 0)


@pytest.mark.parametrize("height", [0.4, 3.0])
def test_the_information_is_the_expected_hessian(height):
    model, data, curvature = curvature_of((14,), height, 60_000)
    modes, columns = curvature.modes, []
    for unit in 0.02 * np.eye(len(curvature.observed)):
        step = newton.Vector(modes.joined(unit[None, : modes.size]), unit[modes.size :])
        ahead, behind = (
            newton.score(
                model, curvature, expectations(newton.stepped(model, curvature, each), data)
            )
            for each in (step, step * -1)
        )
        change = (behind - ahead) * (1 / 0.04)
        columns.append(np.append(modes.core(change.signals), change.mixing))
    assert np.linalg.norm(curvature.observed - columns) < 0.12 * np.linalg.norm(columns)


def test_a_step_with_amplitudes_ascends_although_the_unseen_part_of_the_signal_is_large():
    model = model_of((14,), variance=0.02)
    task, signals = Task(data_of(model, 2000), (3,)), model.signals.copy()
    signals[..., 18:22] += 10
    fit = Fit(task, model.with_components(signal=signals), ())
    step, _ = newton.step(fit.model, fit.curvature, 1.0, 1.0)
    moved = Fit(task, newton.stepped(fit.model, fit.curvature, step * 0.5), ())
    assert moved.objective_with(fit.curvature) > fit.objective


@pytest.mark.parametrize("window", [(14,), (8, 9)])
def test_the_gradient_of_the_evidence(window, monkeypatch):
    model, _, curvature = curvature_of(window, 1.0, 50)
    errors = []

    def check(cost, start, _):
        start = start + 0.7 * np.random.default_rng(0).normal(size=len(start))
        numeric = optimize.approx_fprime(start, lambda values: cost(values)[0], 1e-6)
        errors.append(np.abs(cost(start)[1] - numeric).max())
        return start

    monkeypatch.setattr(evidence, "minimised", check)
    retuned(model, curvature)
    assert errors[0] < 1e-3


@pytest.mark.parametrize("e_step", [expectations, moment_expectations])
def test_the_loop_raises_the_objective_with_any_e_step(e_step):
    model = model_of((14,))
    start = model.with_components(signal=model.signals / 2)
    fit = optimised(Fit(Task(data_of(model, 500), (3,), e_step=e_step), start, ()))
    assert fit.converged
    assert fit.history[-1] == fit.objective > fit.history[0] + 100
    assert np.diff(fit.history).min() > -1
    assert np.std((fit.model.signals - model.signals)[..., :14]) < 0.2


@pytest.mark.parametrize(("max_shift", "offset"), [(7, 1), (7, -2), (10, 0)])
def test_a_law_with_steep_ends_costs_little_more_on_other_shifts(max_shift, offset):
    law = ShiftLaw.normal(np.arange(-7.0, 8), None, 1, np.inf)
    line = -12 * np.maximum(np.abs(law.knots) - 3, 0)
    law = law.with_values(np.append([0, 0], line))
    moved = law.moved(np.arange(-max_shift, max_shift + 1.0), 1, offset)
    assert moved.cost == pytest.approx(law.cost, abs=1)
    assert moved.deviations()[0] == pytest.approx(-offset)


@pytest.mark.parametrize("order", [4, 16])
def test_the_noise_of_whole_traces_is_that_of_greatest_likelihood_whatever_their_offsets(order):
    generator = np.random.default_rng(0)
    traces = signal.lfilter([1], [1, -1.5, 0.7], generator.normal(size=(500, 300)))[:, -32:]
    traces += generator.normal(size=(500, 1))
    highest, nested = NestedOrders(16, 1), NestedOrders(order, 1)
    products = highest.cut(
        highest.products(traces[:, None], np.ones((1, 32), bool), 500, 1), nested
    )
    gram, initial, sums = (
        products.gram / products.number,
        products.initial / 500,
        products.sums / 500,
    )
    rough, differences = nested.predictors(gram)[-1][0], np.diff(np.eye(32), axis=0)

    def cost(taps):
        lags = fft.irfft(np.abs(fft.rfft(taps, 1024)) ** -2)[:32]
        covariance = differences @ linalg.toeplitz(lags) @ differences.T
        return -stats.multivariate_normal(cov=covariance).logpdf(np.diff(traces)).sum()

    exact = ExactLikelihood(nested.regressors[0], gram[0], initial[0], sums[0], 32)
    found, _ = exact.improved(rough, 1e-6)
    least = optimize.minimize(cost, found).fun
    assert cost(found) - least < 0.05 * (cost(rough) - least)
