"""With nothing given, the estimators recover signals that they were not designed around."""

import numpy as np
import pytest
from scipy import ndimage, signal

import fmra
from fmra.model.grid import Grid, offsets
from fmra.model.sampling import noise_field
from fmra.model.signals import SIGNALS

pytestmark = pytest.mark.filterwarnings("error::fmra.RecoveryWarning")


def bump(t, centre, width):
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def lopsided(t):
    return bump(t, -4, 1.5) - 0.6 * bump(t, 1, 2.5) + 0.3 * bump(t, 8, 3)


def zero_integral(t):
    return -0.6 * t * bump(t, 0, 2.7)


def autoregressive(generator, shape, sigma, coefficient):
    white = generator.standard_normal((shape[0], shape[1] + 100))
    innovation = sigma * np.sqrt(1 - coefficient**2)
    return signal.lfilter([innovation], [1, -coefficient], white)[:, 100:]


LAWS = {
    "wide": lambda generator, n: generator.uniform(-10, 10, n),
    "skewed": lambda generator, n: np.minimum(generator.gamma(2, 2, n), 16),
    "two-peaked": lambda generator, n: generator.choice([-6, 6], n) + generator.normal(0, 1, n),
    "none": lambda generator, n: np.zeros(n),
}


def traces(shape=lopsided, law="wide", size=64, n=4000, sigma=0.5, coefficient=0.5, seed=0):
    """Observations, the truth at their mean shift, and the shifts."""
    generator = np.random.default_rng(seed)
    shifts = LAWS[law](generator, n)
    shifts -= shifts.mean()
    noise = autoregressive(generator, (n, size), sigma, coefficient)
    return shape(offsets(size) - shifts[:, None]) + noise, shape(offsets(size)), shifts


def error(result, truth):
    return np.abs(result.signal - truth).max()


@pytest.mark.parametrize("method", ["auto", "moment-fit"])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("shape", "size"), [(lopsided, 64), (zero_integral, 59)])
def test_any_shape_and_law_on_a_baseline(shape, size, law, method):
    data, truth, shifts = traces(shape, law, size)
    result = fmra.recover(data + 7, method=method, spacing=0.5)
    assert error(result, truth + 7) < 0.1
    assert result.noise_estimated
    assert result.noise.sigma == pytest.approx(0.5, rel=0.03)
    assert result.shift_law.sum() == pytest.approx(1)
    assert result.shift_law @ result.shift_grid == pytest.approx(0, abs=0.02)
    spread = np.sqrt(result.shift_law @ result.shift_grid**2)
    assert spread == pytest.approx(0.5 * shifts.std(), abs=0.4)


def test_auto_beats_aligning_and_averaging_at_high_noise():
    data, truth, _ = traces(n=20_000, sigma=1.0)
    result = fmra.recover(data)
    assert result.method == "likelihood"
    assert result.reason
    with pytest.warns(fmra.RecoveryWarning):
        aligned = fmra.recover(data, method="align")
    assert error(result, truth) < 0.25 * error(aligned, truth)


@pytest.mark.parametrize("method", ["likelihood", "align"])
def test_shifts_are_found_between_samples_at_low_noise(method):
    data, truth, shifts = traces(n=300, sigma=0.02)
    result = fmra.recover(data, method=method, spacing=2)
    assert np.std(result.shifts / 2 - shifts) < 0.07
    assert error(result, truth) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_signal_and_the_shifts_agree_on_where_zero_is(seed):
    run = fmra.simulate(
        "f3", 2000, fmra.SquaredExponentialNoise(0.1, 0.1), seed=seed, spacing=1 / 16
    )
    result = fmra.recover(run.observations, spacing=run.spacing, method="likelihood")
    assert error(result, SIGNALS["f3"].function(result.grid - run.shifts.mean())) < 0.02


@pytest.mark.slow
def test_the_band_covers_the_truth():
    covered = []
    for seed in range(12):
        generator = np.random.default_rng(seed)
        t, shifts = offsets(48), generator.triangular(-8, 0, 8, (1500, 1))
        result = fmra.recover(zero_integral(t - shifts) + generator.normal(0, 0.5, (1500, 48)))
        truth = zero_integral(t)
        covered.append(((result.lower < truth) & (truth < result.upper))[np.abs(truth) > 0.05])
        assert (result.upper - result.lower).max() < 0.25
    assert np.mean(covered) >= 0.9


@pytest.mark.slow
def test_hum_and_drifting_offsets_are_taken_as_noise():
    data, truth, _ = traces(size=96, sigma=0.3)
    generator = np.random.default_rng(5)
    data += np.sin(1.05 * np.arange(96) + generator.uniform(0, 2 * np.pi, (len(data), 1)))
    data += generator.normal(0, 0.5, (len(data), 1))
    assert error(fmra.recover(data), truth) < 0.06


@pytest.mark.slow
def test_auto_turns_to_the_moments_when_the_noise_has_heavy_tails():
    data, truth, _ = traces(n=20_000, sigma=0)
    result = fmra.recover(data + np.random.default_rng(1).laplace(0, 0.7, data.shape))
    assert result.method == "moment-fit"
    assert error(result, truth) < 0.15


def test_clean_observations_that_differ_in_size():
    data, truth, _ = traces(n=500, sigma=0)
    generator = np.random.default_rng(1)
    data = data * generator.normal(1, 0.1, (500, 1)) + generator.normal(0, 0.02, data.shape)
    result = fmra.recover(data)
    assert result.amplitudes.std() == pytest.approx(0.1, rel=0.15)
    assert error(result, truth) < 0.02


@pytest.mark.slow
def test_support_and_max_shift_are_obeyed():
    data, truth, _ = traces(zero_integral)
    result = fmra.recover(data, spacing=0.5, support=(-6, 6), max_shift=7)
    assert np.ptp(result.signal[np.abs(result.grid) > 7]) < 2e-3
    assert np.abs(result.shift_grid).max() == 7
    assert error(result, truth) < 0.1
    with pytest.warns(fmra.RecoveryWarning) as caught:
        fmra.recover(data, spacing=0.5, max_shift=3)
    assert any("raise max_shift" in str(warning.message) for warning in caught)


def test_long_traces():
    data, truth, _ = traces(lambda t: lopsided(t / 4), size=600, n=1000)
    assert error(fmra.recover(data), truth) < 0.1


@pytest.mark.parametrize("method", ["auto", "moment-fit", "kotlarski", "align", "mean"])
@pytest.mark.parametrize("coefficient", [0, 0.9])
def test_pure_noise_gives_a_warning(method, coefficient):
    data, _, _ = traces(np.zeros_like, size=48, n=1000, coefficient=coefficient)
    with pytest.warns(fmra.RecoveryWarning, match="No signal"):
        assert len(fmra.recover(data + 3, method=method).warnings) == 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_band_passed_noise_gives_that_warning_too(seed):
    sections = signal.butter(4, (0.04, 0.25), "bandpass", output="sos")
    recording = signal.sosfiltfilt(sections, np.random.default_rng(seed).normal(size=200 * 128))
    with pytest.warns(fmra.RecoveryWarning, match="No signal"):
        fmra.recover(recording.reshape(200, 128))


def test_correlated_noise_that_is_declared_white_gives_a_warning():
    noise = fmra.MaternNoise(0.3, 0.2, 0.5)
    data = fmra.simulate("spike", 200, noise, shifts="narrow", spacing=1 / 16).observations
    assert not fmra.recover(data, spacing=1 / 16, noise=noise).warnings
    with pytest.warns(fmra.RecoveryWarning) as caught:
        fmra.recover(data, spacing=1 / 16, noise=fmra.WhiteNoise(0.3))
    assert any("given noise does not describe" in str(each.message) for each in caught)


def test_a_signal_may_run_past_the_window_unless_the_method_wraps():
    data, truth, _ = traces(lambda t: np.tanh(t / 2), sigma=0.3)
    assert error(fmra.recover(data), truth) < 0.1
    with pytest.warns(fmra.RecoveryWarning, match="edge"):
        fmra.recover(data, method="align")


def test_kotlarski_warns_of_a_zero_integral():
    with pytest.warns(fmra.RecoveryWarning) as caught:
        fmra.recover(traces(zero_integral)[0], method="kotlarski")
    assert any("integral" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("shape", [(40,), (12, 9)])
def test_noise_from_recordings(shape):
    grid, noise = Grid.of(shape), fmra.MaternNoise(2, 1.5)
    recordings = noise_field(noise, grid).draw(np.random.default_rng(0), 20_000) + 5
    estimate = fmra.estimate_noise(recordings)
    np.testing.assert_allclose(estimate.autocovariance(grid), noise.autocovariance(grid), atol=0.12)


@pytest.mark.slow
def test_an_image_with_spectral_zeros_in_coloured_noise():
    run = fmra.simulate("twins", 1500, fmra.SquaredExponentialNoise(0.3, 0.12), spacing=1 / 8)
    result = fmra.recover(run.observations, spacing=run.spacing)
    centre = run.shifts.mean(axis=0)
    assert error(result, ndimage.shift(run.signal, centre / run.spacing)) < 0.12
    assert result.noise.sigma == pytest.approx(0.3, rel=0.05)
    assert np.median(np.abs(result.shifts + centre - run.shifts)) < 0.05


@pytest.mark.slow
def test_an_image_too_faint_to_align():
    run = fmra.simulate("blobs", 8000, fmra.WhiteNoise(0.8), spacing=1 / 4)
    result = fmra.recover(run.observations, spacing=run.spacing)
    assert error(result, run.signal) < 0.5 * np.abs(result.mean - run.signal).max()


@pytest.mark.parametrize("method", ["auto", "align", "kotlarski"])
@pytest.mark.parametrize("shape", [(27, 36), (20, 23, 24)])
@pytest.mark.slow
def test_images_and_volumes_with_unequal_axes(method, shape):
    generator, ndim = np.random.default_rng(0), len(shape)
    truth = np.zeros(shape)
    truth[tuple(size // 2 - 1 for size in shape)] = 1
    truth[tuple(size // 2 + 1 + axis % 2 for axis, size in enumerate(shape))] = 0.4
    truth = ndimage.gaussian_filter(truth, 1.4)
    truth /= truth.max()
    shifts = generator.uniform(-3, 3, (400, ndim))
    shifts -= shifts.mean(axis=0)
    data = [np.fft.ifftn(ndimage.fourier_shift(np.fft.fftn(truth), s)).real for s in shifts]
    spacing = (0.5, 2.0, 1.0)[:ndim] if method != "kotlarski" else (1.0, 1.2, 0.9)[:ndim]
    result = fmra.recover(
        data + generator.normal(0, 0.03, (400, *shape)), method=method, spacing=spacing
    )
    assert error(result, truth) < (0.12 if method == "kotlarski" else 0.02)
    assert [axis[1] - axis[0] for axis in result.grid] == pytest.approx(spacing)
    if result.shifts is not None:
        assert np.abs(result.shifts / spacing - shifts).max() < 0.2


def test_a_signal_that_is_detected_but_rough_gives_a_warning():
    truth = 0.3 * np.sin(np.linspace(0, 6 * np.pi, 1024)) * np.hanning(1024)
    data = truth + np.random.default_rng(0).normal(size=(25, 1024))
    with pytest.warns(fmra.RecoveryWarning, match="barely determine"):
        result = fmra.recover(data, method="mean")
    assert np.std(result.signal - truth) > 0.35 * np.std(truth)


@pytest.mark.slow
def test_a_faint_image_in_very_smooth_noise():
    noise = fmra.SquaredExponentialNoise(0.5, 0.1)
    run = fmra.simulate("blobs", 200, noise, spacing=1 / 16, seed=1)
    result = fmra.recover(run.observations, spacing=run.spacing, noise=noise)
    truth = ndimage.shift(run.signal, run.shifts.mean(axis=0) / run.spacing)
    assert np.std(result.signal - truth) < 0.35 * np.std(truth)  # or a warning would be due
    assert error(result, truth) < 0.4 * np.abs(result.mean - truth).max()
