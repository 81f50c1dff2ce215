"""Data that the model could get wrong with confidence, each kind with its right answer."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, signal

import fmra
from fmra.api.posing import Posed
from fmra.fit.data import Data
from fmra.fit.model.model import normal_laws
from fmra.fit.noise.model import NoiseModel
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.optimise.alignment import aligned
from fmra.fit.optimise.loop import Fit
from fmra.fit.output.report import report
from fmra.fit.select.search import Contest
from fmra.fit.setup import Setup
from fmra.fit.terms.background import Background
from fmra.moments.observations import Observations
from fmra.results import findings

pytestmark = pytest.mark.filterwarnings("error::fmra.RecoveryWarning")

T = np.arange(64) - 32.0


@pytest.fixture
def generator():
    return np.random.default_rng(0)


def bump(t, width=3.0):
    return np.exp(-0.5 * (t / width) ** 2)


def wave(t):
    return bump(t + 2) - 0.6 * bump(t - 5, 4)


def jitters(generator, n, spread):
    shifts = generator.normal(0, spread, (n, 1))
    return shifts - shifts.mean()


def said_of(data, **options):
    with pytest.warns(fmra.RecoveryWarning):
        result = fmra.recover(data, **options)
    return result, " ".join(result.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_a_trigger_channel_does_not_hold_the_shifts(seed):
    generator = np.random.default_rng(seed)
    moving = wave(T - jitters(generator, 120, 4)) + generator.normal(0, 0.3, (120, 64))
    trigger = np.broadcast_to(np.abs(T + 22) < 3, moving.shape)
    result = fmra.recover(np.stack([moving, trigger], axis=1), channels=True)
    assert np.abs(result.signal[0] - wave(T)).max() < 0.15
    assert np.abs(result.signal[1] + result.fixed[1] - trigger[0]).max() < 0.01
    assert np.abs(result.signal[1]).max() < 0.05


def test_a_locked_response_before_a_moving_one(generator):
    t, shifts = np.arange(110.0), generator.uniform(-10, 10, (100, 1))
    result = fmra.recover(
        wave(t - 20) + wave(t - 72 - shifts) + generator.normal(0, 0.2, (100, 110))
    )
    assert np.std(result.shifts - shifts[:, 0]) < 0.6
    assert np.abs(result.fixed - wave(t - 20)).max() < 0.15


def test_what_cannot_be_told_from_the_signal_stays_in_it(generator):
    locked = 3 * (np.abs(T + 22) < 5)
    data = (
        wave(T - 8 - jitters(generator, 100, 0.6)) + locked + generator.normal(0, 0.03, (100, 64))
    )
    assert np.abs(fmra.recover(data).signal - wave(T - 8)).max() < 0.1


def test_vignetting(generator):
    shifts, (y, x) = generator.normal(0, 1.2, (24, 2, 1, 1)), np.indices((24, 24))
    cells = generator.uniform(1, 23, (9, 2))
    scene = sum(bump(np.hypot(y - a - shifts[:, 0], x - b - shifts[:, 1]), 1.6) for a, b in cells)
    frames = bump(np.hypot(y - 12, x - 12), 9) * (1 + 0.1 * scene)
    result = fmra.recover(frames + generator.normal(0, 0.01, frames.shape))
    assert np.std(result.shifts - shifts[..., 0, 0], axis=0).max() < 0.25


def test_a_part_with_a_jitter_of_its_own_is_no_fixed_part(generator):
    t, (first, second) = np.arange(90.0), (jitters(generator, 150, 1.5) for _ in range(2))
    noise = ndimage.gaussian_filter1d(generator.normal(0, 0.3, (150, 90)), 1)
    result = fmra.recover(
        2 * wave(t - 22 - first) + wave(t - 65 - second) + noise, method="likelihood"
    )
    assert result.fixed is None
    assert result.signal[45:].max() > 0.6


@pytest.mark.slow
def test_a_shape_that_only_stretches_is_no_fixed_part_beside_a_moving_one(generator):
    t = T / generator.lognormal(0, 0.05, (150, 1))
    data = bump(t, 7) * np.cos(0.5 * t + 0.3) + generator.normal(0, 0.007, (150, 64))
    result = fmra.recover(data, method="likelihood")
    assert result.fixed is None
    assert np.abs(result.signal - data.mean(axis=0)).max() < 0.05


def test_a_rhythm_in_the_noise_does_not_take_the_signals_place(generator):
    bursts = generator.uniform(-10, 10, (200, 1))
    rhythm = np.exp(-(((T - bursts) / 20) ** 2)) * np.cos(0.9 * (T - bursts))
    data = wave(T - jitters(generator, 200, 0.5)) + rhythm + generator.normal(0, 0.7, (200, 64))
    assert fmra.score(fmra.recover(data).signal, wave(T), norm="l2") < 0.3


def test_a_background_that_jitter_would_not_show_stays_in_the_signal(generator):
    slow = 3 * np.tanh(T / 25)
    data = 4 * wave(T - jitters(generator, 20, 0.4)) + slow + generator.normal(0, 1, (20, 64))
    problem = Posed.of(data, "auto", None, None, 0, 1, None).problem
    setup = Setup.of(problem)
    start = setup.starts.varying()
    background = replace(start.background, signal=start.lattice.carried(slow[None]))
    model = replace(start, background=background).with_components(
        laws=[normal_laws(start.lattice, np.array([0.4]))]
    )
    fit = Fit(setup.task, model, (*setup.required, Background()))
    assert report(problem, fit, Contest(fit, fit))[0][0].fixed is None


def test_a_spike_that_cannot_be_told_from_the_signal_is_named(generator):
    data = wave(T) + 8 * (T == 20) + generator.normal(0, 0.5, (30, 64))
    with pytest.warns(fmra.RecoveryWarning, match="has a spike"):
        assert fmra.recover(data).signal[52] == pytest.approx(8, abs=0.5)


def test_heavy_tails_are_not_taken_for_artefacts(generator):
    data = 3 * wave(T - jitters(generator, 60, 2))[:, None] + generator.standard_t(3, (60, 6, 64))
    data[7, 2, 30] += 45
    assert not fmra.recover(data, channels=True).left_out


def test_shapes_that_stretch_are_not_hung_on_one_detail(generator):
    def shape(t):
        return np.exp(-(((t + 24) / 3) ** 2)) - np.exp(-(((t - 14) / 6) ** 2)) + t / 40

    data = 60 * shape((T - jitters(generator, 60, 1)) * generator.lognormal(0, 0.06, (60, 1)))
    data += ndimage.gaussian_filter1d(generator.normal(0, 2, (60, 64)), 1)
    assert "filter_1" not in fmra.recover(data).model


def test_hum_is_found_on_one_channel_of_many(generator):
    data = wave(T - jitters(generator, 60, 2))[:, None] + generator.normal(0, 0.3, (60, 12, 64))
    data[:, 5] += 0.5 * np.cos(1.3 * T + generator.uniform(0, 2 * np.pi, (60, 1)))
    assert fmra.recover(data, channels=True).model["hum"] == pytest.approx([1.3], abs=0.02)


def test_hum_is_found_beside_a_large_artefact(generator):
    hum = 0.3 * np.cos(1.3 * T + generator.uniform(0, 2 * np.pi, (150, 1)))
    data = wave(T - jitters(generator, 150, 2)) + hum + generator.normal(0, 0.05, (150, 64))
    result = fmra.recover(data + 20 * (T == 18))
    assert result.model["hum"] == pytest.approx([1.3], abs=0.01)
    assert np.abs(result.signal - wave(T)).max() < 0.05


def test_a_fixed_line_beside_an_image_s_rim(generator):
    shifts, (y, x) = generator.normal(0, 2, (24, 2, 1, 1)), np.indices((24, 24))
    frames = bump(y - 12 - shifts[:, 0], 2) * bump(x - 10 - shifts[:, 1], 1.5) + 3 * (x == 22)
    result = fmra.recover(frames + generator.normal(0, 0.05, frames.shape))
    assert np.std(result.shifts - shifts[..., 0, 0], axis=0).max() < 0.2


def test_sharp_edges_in_smooth_noise_keep_their_height(generator):
    t, heights = T - jitters(generator, 200, 1.3), generator.lognormal(0, 0.4, (200, 1))
    noise = signal.lfilter([0.02], [1, -0.95], generator.normal(size=t.shape))
    result = fmra.recover(heights * (np.tanh(3 * (t + 11)) - np.tanh(3 * (t - 11))) / 2 + noise)
    height = result.signal[26:38].mean() - result.signal[:12].mean()
    assert height == pytest.approx(heights.mean(), rel=0.03)


def test_observations_with_no_noise_at_all(generator):
    shifts = generator.integers(-6, 7, (100, 1))
    result = fmra.recover(1.0 * (np.abs(T - shifts) < 6))
    assert np.std(result.shifts - shifts[:, 0]) < 0.3


def test_binary_rasters_and_counts_with_a_gap(generator):
    rates = 0.05 + 0.8 * bump(T - jitters(generator, 300, 3))
    assert fmra.recover(generator.binomial(1, rates)).signal.max() == pytest.approx(0.85, rel=0.12)
    counts = generator.poisson(2 * rates).astype(float)
    counts[0, 0] = np.nan
    result = fmra.recover(counts)
    assert result.signal.max() == pytest.approx(1.7, rel=0.12)
    assert result.signal.min() >= 0


def test_counts_whose_rate_differs_between_trials(generator, tmp_path):
    def rate(t):
        return 0.2 + 0.8 * (1 + np.tanh(t / 3))

    shifts, amplitudes = jitters(generator, 60, 4), generator.gamma(3, 1 / 3, (60, 1))
    amplitudes /= amplitudes.mean()
    counts = generator.poisson(amplitudes * rate(T - shifts))
    result = fmra.recover(counts)
    assert result.reason == "the observations are counts"
    assert np.linalg.norm(result.signal - rate(T)) < 0.1 * np.linalg.norm(rate(T))
    assert np.corrcoef(result.amplitudes, amplitudes[:, 0])[0, 1] > 0.9
    fmra.save_result(result, tmp_path / "result.h5")
    located = fmra.locate(counts, fmra.load_result(tmp_path / "result.h5"))
    np.testing.assert_allclose(located.amplitudes, result.amplitudes, rtol=1e-4)
    assert fmra.recover(generator.poisson(rate(T - shifts))).amplitudes is None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_heights_that_vary_are_not_taken_for_noise_at_the_peak(seed):
    generator = np.random.default_rng(seed)
    shifts, heights = jitters(generator, 45, 3), generator.lognormal(0, 0.6, (45, 1))
    since_onset = np.maximum(np.arange(96) - 40 - shifts, 0) / 5
    noise = signal.sosfiltfilt(
        signal.butter(4, 0.25, output="sos"), generator.normal(size=(45, 300))
    )
    shapes = 4 * since_onset * np.exp(1 - since_onset)
    currents = heights / heights.mean() * shapes + noise[:, 100:196] / noise[:, 100:196].std()
    knowing_the_shapes = np.corrcoef(np.vecdot(currents, shapes), heights[:, 0])[0, 1]
    found = fmra.recover(currents).amplitudes
    assert np.corrcoef(found, heights[:, 0])[0, 1] > 0.8 * knowing_the_shapes


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_faint_counts_get_no_ripples(seed):
    generator, peak = np.random.default_rng(seed), 0.6 * bump(T)
    counts = generator.poisson(0.1 + 0.6 * bump(T - jitters(generator, 1000, 6)))
    assert np.linalg.norm(fmra.recover(counts).signal - 0.1 - peak) < 0.13 * np.linalg.norm(peak)


def test_sharp_counts_with_no_jitter_keep_their_height(generator):
    rate = 20 + 18 * bump(T) * np.cos(1.5 * T)
    result = fmra.recover(generator.poisson(rate, (60, 64)))
    np.testing.assert_allclose(result.signal, rate, atol=2.5)


def test_sparse_counts_beside_an_artefact(generator):
    shifts = jitters(generator, 300, 3)
    counts = generator.poisson(0.1 + 0.8 * bump(T - shifts))
    without = fmra.recover(counts).signal
    counts[:, 10] += generator.poisson(5, 300)
    result = fmra.recover(counts)
    assert result.reason == "the observations are counts"
    np.testing.assert_allclose(result.signal, without, atol=0.05)
    assert result.fixed[10] == pytest.approx(5, rel=0.1)
    np.testing.assert_allclose(fmra.locate(counts, result).shifts, result.shifts, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_large_stretch_does_not_pass_for_noise(seed):
    def scene(t):
        return np.sin(t / 4.5) + 0.7 * np.cos(t / 7 + 1)

    generator, t = np.random.default_rng(seed), np.arange(128) - 64
    shifts, widths = jitters(generator, 100, 4), generator.lognormal(0, 0.08, (100, 1))
    with pytest.warns(fmra.RecoveryWarning):
        found = fmra.recover(scene((t - shifts) / widths) + generator.normal(0, 0.02, (100, 128)))
    truth = scene(t / widths).mean(axis=0)
    assert np.linalg.norm(found.signal - truth) < 0.06 * np.linalg.norm(truth)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_strong_copy_in_filtered_noise_is_no_artefact(seed):
    generator, low_pass = np.random.default_rng(seed), signal.butter(4, 0.25, output="sos")
    heights = generator.lognormal(0, 0.4, (70, 1))
    heights[0] = 10
    since_onset = np.maximum(T + 8 - generator.normal(0, 3, (70, 1)), 0) / 4
    noise = signal.sosfiltfilt(low_pass, generator.normal(size=(70, 264)))[:, 100:164]
    assert fmra.recover(10 * heights * since_onset * np.exp(-since_onset) + noise).left_out == ()


@pytest.mark.slow
def test_a_dim_movie_gets_no_point_source(generator):
    scene = np.maximum(1 + 12 * ndimage.gaussian_filter(generator.normal(size=(48, 48)), 4), 0) / 40
    frames = generator.poisson(np.broadcast_to(scene, (100, 48, 48)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data barely determine")  # on the very threshold
        found = fmra.recover(frames).signal
    assert np.linalg.norm(found - scene) < 0.25 * np.linalg.norm(scene - scene.mean())
    assert found.max() < 1.3 * scene.max()
    assert found.mean() == pytest.approx(scene.mean(), rel=0.05)


def test_steps_whose_rise_varies_keep_their_heights(generator):
    t, heights = (
        np.arange(160) - 80 - jitters(generator, 100, 3),
        generator.lognormal(0, 0.8, (100, 1)),
    )
    share, lead = generator.uniform(0, 0.4, (100, 1)), generator.uniform(5, 20, (100, 1))
    steps = (1 - share) * (1 + np.tanh(t / 2)) / 2 + share * (1 + np.tanh((t + lead) / 6)) / 2
    noise = ndimage.gaussian_filter1d(generator.normal(0, 0.01, steps.shape), 1.5)
    result = fmra.recover(heights * steps + noise, method="likelihood")
    assert np.ptp(result.signal) == pytest.approx(heights.mean(), rel=0.05)
    assert np.corrcoef(result.amplitudes, heights[:, 0])[0, 1] > 0.99


def test_shifts_of_shapes_that_stretch_have_errors_that_cover(generator):
    shifts, widths = jitters(generator, 100, 2), generator.lognormal(0, 0.05, (100, 1))
    t = (T - shifts) / widths
    boxes = np.tanh(t + 9) - np.tanh(t - 9)
    noise = signal.lfilter([0.005], [1, -0.8], generator.normal(size=boxes.shape))
    result = fmra.recover(boxes + noise, method="likelihood")
    assert np.mean(np.abs(result.shifts - shifts[:, 0]) < 2 * result.shift_errors) > 0.9


def test_a_corner_finer_than_the_samples_does_not_ring(generator):
    def onset(t):
        return np.exp(-np.maximum(t, 0) / 4) - np.exp(-np.maximum(t, 0) / 0.7)

    shifts = jitters(generator, 300, 2)
    result = fmra.recover(onset(T - shifts) + generator.normal(0, 0.01, (300, 64)))
    assert np.abs(result.signal - onset(T))[T < 0].max() < 0.012
    assert np.mean(np.abs(result.shifts - shifts[:, 0]) < 2 * result.shift_errors) > 0.9


def test_a_small_peak_with_a_shift_of_its_own_is_named(generator):
    t, (common, own) = np.arange(2000.0), (jitters(generator, 40, 2) for _ in range(2))
    spectra = bump(t - 400 - common) + bump(t - 1500 - common) + 0.1 * bump(t - 900 - 3 * own)
    result, said = said_of(spectra + generator.normal(0, 1e-3, spectra.shape), method="likelihood")
    assert "want different shifts" in said
    assert result.fixed is None


def test_a_long_smooth_trace_is_aligned_from_the_start(generator):
    t, shifts = np.linspace(-32, 32, 20_000), jitters(generator, 20, 2)
    data = Data.of(Observations(wave(t - shifts) + generator.normal(size=(20, len(t)))))
    white, lattice = NoiseModel.white(t.shape, np.ones(1)), Lattice(t.shape, (9000,), (1,), False)
    found = aligned(data, np.zeros((1, len(t))), white, lattice, seeded=False).shifts
    assert np.corrcoef(found[:, 0], shifts[:, 0])[0, 1] > 0.99


NOISES = {
    "heavy tails": lambda white, generator: generator.standard_t(3, white.shape),
    "stronger in the middle": lambda white, _: white * (1 + bump(T, 9)),
    "hum near the highest frequency": lambda white, generator: (
        white + 3 * np.cos(0.94 * np.pi * T + generator.uniform(0, 2 * np.pi, (len(white), 1)))
    ),
    "a steep band-pass": lambda white, generator: signal.sosfiltfilt(
        signal.butter(4, (0.1, 0.3), "band", output="sos"), generator.normal(size=(len(white), 256))
    )[:, 96:160],
}


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.slow
def test_noise_alone_is_said_to_hold_no_signal_and_fails_the_check(kind, generator):
    result, said = said_of(NOISES[kind](generator.normal(size=(800, 64)), generator))
    assert "No signal" in said
    assert not findings.gain_is_clear(result)


def test_three_clear_observations_raise_no_alarm(generator):
    result = fmra.recover(wave(T - jitters(generator, 3, 3)) + generator.normal(0, 0.1, (3, 64)))
    assert result.signal.max() == pytest.approx(wave(T).max(), rel=0.2)
