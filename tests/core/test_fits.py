"""The fit's likelihood, gradient and information are those of its model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import fft, linalg, ndimage, optimize, signal, special, stats

from fmra.fit.data import Data
from fmra.fit.inference.gaussian import Templates, tally
from fmra.fit.inference.whitened import Whitened
from fmra.fit.model import prior as priors
from fmra.fit.model.model import Model, Shape, normal_laws
from fmra.fit.model.prior import Belief
from fmra.fit.model.shift_law import Law
from fmra.fit.noise import exact_likelihood as heads
from fmra.fit.noise.autoregression import Ladder
from fmra.fit.noise.precision import NoiseTerm
from fmra.fit.numerics import interpolation as zoom
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.optimise.newton import Curvature
from fmra.model.grid import Grid
from fmra.model.noise import MaternNoise, SquaredExponentialNoise
from fmra.moments.observations import Observations

NOISE = MaternNoise(1.0, 2.0, 0.5)  # in one dimension, exactly a predictor of order 1


def model_of(window, fineness=1, periodic=False, channels=1, classes=1, variation=0.0, height=1.0):
    generator, ndim = np.random.default_rng(0), len(window)
    lattice = Lattice(window, window if periodic else (3,) * ndim, (fineness,) * ndim, periodic)
    ladder = Ladder(2, ndim)
    gram = np.array([ladder.gram_of(NOISE.autocovariance(Grid.of(window)))] * channels)
    unmixing = np.eye(channels) + 0.3 * np.triu(np.ones((channels, channels)), 1)
    noise = NoiseTerm(
        window, unmixing, ladder.filters(ladder.predictors(gram)), np.zeros((channels, ndim))
    )
    laws = normal_laws(lattice, np.full(ndim, 2.0))
    signals = height * generator.normal(size=(classes, channels, *lattice.sizes))
    return Model(lattice, noise, tuple(Shape(each, laws, 0.0, variation) for each in signals))


def data_of(model, n, gaps=0.0):
    generator, lattice = np.random.default_rng(1), model.lattice
    shape = model.shapes[0]
    shifts = np.column_stack(
        [generator.choice(law.shifts, n, p=law.probabilities) for law in shape.laws]
    )
    values = lattice.inverse(lattice.transform(shape.signal) * lattice.delays(shifts)[:, None])[
        lattice.shown
    ]
    decay = np.exp(-0.5)
    white = generator.normal(size=(*values.shape[:-1], values.shape[-1] + 40))
    values = values + signal.lfilter([np.sqrt(1 - decay**2)], [1, -decay], white)[..., 40:]
    values[np.broadcast_to(generator.random((n, 1, *lattice.window)) < gaps, values.shape)] = np.nan
    return Data(Observations(values, channels=True, gaps=True), np.ones(values.shape[1]))


@pytest.mark.parametrize("size", [128, 512, 2048])
def test_smooth_noise_is_whitened_without_ripples_however_finely_it_is_sampled(size):
    noise, floor = SquaredExponentialNoise(1.0, size / 40), size * 1e-6
    ladder = Ladder.within(np.ones((1, size), bool))
    autocovariance = noise.autocovariance(Grid.of([size]))
    gram = ladder.gram_of(autocovariance) + floor * ladder.white
    (taps,) = ladder.filters(ladder.predictors(gram[None]))[-1]
    spectrum = fft.rfft(fft.ifftshift(autocovariance)).real + floor
    whitened = spectrum * np.abs(fft.rfft(taps, len(autocovariance))) ** 2
    assert whitened.std() < 0.01


@pytest.mark.parametrize("largest_matrix", [0, 10**6])
@pytest.mark.parametrize("sizes", [(12,), (9,), (6, 7), (5, 4, 6)])
@pytest.mark.parametrize("fineness", [1, 3])
def test_zoom_interpolates_and_has_its_adjoint(sizes, fineness, largest_matrix, monkeypatch):
    monkeypatch.setattr(zoom, "LARGEST_MATRIX", largest_matrix)
    generator, axes = np.random.default_rng(0), tuple(range(1, 1 + len(sizes)))
    points = zoom.Zoom(tuple(zoom.Points(size, size * fineness, range(-2, 2)) for size in sizes))
    values, weights = (
        generator.normal(size=(2, *sizes)),
        generator.normal(size=(2, *(4,) * len(sizes))),
    )
    expected = values
    for axis, size in zip(axes, sizes, strict=True):
        expected = np.take(
            signal.resample(expected, size * fineness, axis=axis), range(-2, 2), axis
        )
    np.testing.assert_allclose(points.values(fft.rfftn(values, axes=axes)), expected, atol=1e-12)
    back = fft.irfftn(points.spectrum(weights), sizes, axes)
    assert np.vdot(back, values) == pytest.approx(np.vdot(weights, expected))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("variation", [0, 0.04])
def test_the_likelihood_is_that_of_the_dense_model(periodic, variation):
    model = model_of((14,), fineness=2, periodic=periodic, variation=variation)
    data, lattice, shape = data_of(model, 5), model.lattice, model.shapes[0]
    rows, wide = next(data.chunks("")).values[:, 0].astype(float), 1e6
    logs = []
    for shift, chance in zip(lattice.shifts[0], shape.law, strict=True):
        template = lattice.delayed(shape.signal, np.array([shift]))[0, :14]
        covariance = (
            NOISE.covariance(Grid.of([14])) + wide + variation * np.outer(template, template)
        )
        squares = np.einsum(
            "nj,jn->n", rows - template, np.linalg.solve(covariance, (rows - template).T)
        )
        logs.append(
            np.log(chance * np.sqrt(wide)) - (squares + np.linalg.slogdet(covariance)[1]) / 2
        )
    (posterior,) = Templates(model, Whitened.of(data, model)).posteriors("")
    np.testing.assert_allclose(posterior.log_likelihood, special.logsumexp(logs, axis=0), atol=1e-3)


@pytest.mark.parametrize(
    ("window", "options", "gaps", "noise"),
    [
        ((14,), {}, 0, {}),
        ((14,), {"fineness": 3, "periodic": True}, 0, {"steadiness": 5.0}),
        (
            (15,),
            {"fineness": 2, "channels": 2, "classes": 2, "variation": 0.5},
            0.2,
            {"steadiness": 5.0},
        ),
        ((8, 9), {"fineness": 2, "variation": 0.02}, 0.05, {"drift": np.ones((1, 2))}),
    ],
)
def test_the_gradient(window, options, gaps, noise):
    model = model_of(window, height=0.5, **options)
    model = replace(model, noise=replace(model.noise, **noise))
    whitened = Whitened.of(data_of(model, 30, gaps), model)
    gradient = tally(model, whitened).gradient
    for step in 3e-3 * np.random.default_rng(2).normal(size=(4, len(gradient))):
        rise = (
            tally(model.stepped(step), whitened).value - tally(model.stepped(-step), whitened).value
        )
        assert rise / 2 == pytest.approx(
            gradient @ step, abs=2e-3 * np.linalg.norm(gradient * step)
        )


def curvature_of(window, height, n):
    model = model_of(window, height=height)
    spectrum = model.lattice.transform(model.shapes[0].signal)
    for axis, (size, kept) in enumerate(
        zip(model.lattice.sizes, model.lattice.frequencies, strict=True)
    ):
        np.moveaxis(spectrum, axis + 1, 0)[2 * np.abs(kept) == size] = 0
    model = replace(
        model, shapes=(replace(model.shapes[0], signal=model.lattice.inverse(spectrum)),)
    )
    whitened = Whitened.of(data_of(model, n), model)
    belief = Belief.around(model.lattice, np.ones(spectrum.shape[1:]))
    return (
        model,
        whitened,
        Curvature.at(model, whitened, tally(model, whitened), (belief,)).of_likelihood(model),
    )


@pytest.mark.parametrize("height", [0.4, 3.0])
def test_the_information_is_the_expected_hessian(height):
    model, whitened, curvature = curvature_of((14,), height, 60_000)
    modes, columns = curvature.modes, []
    for unit in 0.02 * np.eye(len(curvature.observed)):
        step = np.append(modes.values(unit[: modes.size]), unit[modes.size :])
        change = (
            tally(model.stepped(step), whitened).gradient
            - tally(model.stepped(-step), whitened).gradient
        )
        by_signal, by_chance = model.split(change / 0.04)
        columns.append(np.append(modes.core(modes.spectra(by_signal, gradient=True)), by_chance))
    assert np.linalg.norm(curvature.observed - columns) < 0.12 * np.linalg.norm(columns)


def test_a_step_with_amplitudes_descends_although_the_unseen_part_of_the_signal_is_large():
    model = model_of((14,), variation=0.02)
    whitened = Whitened.of(data_of(model, 2000), model)
    model.shapes[0].signal[:, 18:22] += 10
    model = replace(model)
    seen, belief = (
        tally(model, whitened),
        Belief.around(model.lattice, np.ones(model.lattice.sizes[0] // 2 + 1)),
    )
    curvature = Curvature.at(model, whitened, seen, (belief,))
    cost, pull = curvature.prior_cost(model)
    moved = model.stepped(-curvature.solver(model, 1.0)(seen.gradient + pull) / 2)
    assert tally(moved, whitened).value + curvature.prior_cost(moved)[0] < seen.value + cost


@pytest.mark.parametrize("window", [(14,), (8, 9)])
def test_the_gradient_of_the_evidence(window, monkeypatch):
    model, whitened, curvature = curvature_of(window, 1.0, 50)
    errors = []

    def check(cost, start, **_):
        start = start + ndimage.gaussian_filter1d(
            np.random.default_rng(0).normal(size=len(start)), 0.5
        )
        numeric = optimize.approx_fprime(start, lambda values: cost(values)[0], 1e-6)
        errors.append(np.abs(cost(start)[1] - numeric).max())
        return optimize.OptimizeResult(x=start)

    monkeypatch.setattr(priors.optimize, "minimize", check)
    curvature.retuned(model, tally(model, whitened), 1)
    assert errors[0] < 1e-3


@pytest.mark.parametrize(("reach", "offset"), [(7, 1), (7, -2), (10, 0)])
def test_a_law_with_steep_ends_costs_little_more_on_other_shifts(reach, offset):
    law = Law.normal(np.arange(-7.0, 8), None, 1, np.inf)
    line = -12 * np.maximum(np.abs(law.knots) - 3, 0)
    law = law.with_values(np.append([0, 0], line))
    moved = law.moved(np.arange(-reach, reach + 1.0), 1, offset)
    assert moved.cost == pytest.approx(law.cost, abs=1)
    assert moved.deviations()[0] == pytest.approx(-offset)


@pytest.mark.parametrize("order", [4, 16])
def test_the_noise_of_whole_traces_is_that_of_greatest_likelihood(order):
    white = np.random.default_rng(0).normal(size=(500, 300))
    traces = signal.lfilter([1], [1, -1.5, 0.7], white)[:, -32:]
    ladder = Ladder(order, 1)
    gram, _, head = ladder.gram([(traces[:, None], np.ones((1, 32), bool))], 1)
    rough = ladder.predictors(gram)[-1][0]

    def cost(taps):
        lags = fft.irfft(np.abs(fft.rfft(taps, 1024)) ** -2)[:32]
        return -stats.multivariate_normal(cov=linalg.toeplitz(lags)).logpdf(traces).sum()

    found = heads.exact(rough, ladder.regressors[0], gram[0], head[0], 32)
    least = optimize.minimize(cost, found).fun
    assert cost(found) - least < 0.05 * (cost(rough) - least)
