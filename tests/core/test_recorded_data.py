"""Data as recorded: few or long trials, channels, amplitudes, gaps, fixed parts, wrapping."""

import numpy as np
import pytest
from scipy import ndimage

import fmra
from fmra.model.grid import offsets

pytestmark = pytest.mark.filterwarnings("error::fmra.RecoveryWarning")

T = offsets(64)


def wave(t):
    return np.exp(-0.5 * ((t + 3) / 2) ** 2) - 0.6 * np.exp(-0.5 * ((t - 4) / 3) ** 2)


def trials(n=400, sigma=0.2, jitter=4.0, seed=0):
    """Moved copies, noise for them, their shifts, and the generator."""
    generator = np.random.default_rng(seed)
    shifts = generator.normal(0, jitter, n)
    shifts -= shifts.mean()
    return wave(T - shifts[:, None]), generator.normal(0, sigma, (n, 64)), shifts, generator


def miss(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def test_plain_data_get_no_terms_and_honest_shifts():
    moved, noise, shifts, _ = trials()
    result = fmra.recover(moved + noise)
    assert (result.amplitudes, result.fixed) == (None, None)
    assert np.std((result.shifts - shifts) / result.shift_errors) == pytest.approx(1, abs=0.2)
    ((low, high),) = result.jitter_interval
    assert low < shifts.std() < high < 1.3 * low
    assert result.held_out_gain > 10 * result.held_out_error


@pytest.mark.parametrize("smoothing", [0, 2])
@pytest.mark.slow
def test_without_jitter_it_is_seldom_found_and_the_mean_is_bettered(smoothing):
    found = 0
    for seed in range(8):
        moved, noise, _, _ = trials(60, 0.5, jitter=0, seed=seed)
        data = moved + (2 * ndimage.gaussian_filter1d(noise, smoothing) if smoothing else noise)
        result = fmra.recover(data)
        found += result.shifts.any()
        assert result.shifts.any() == (result.jitter_interval[0][0] > 0)
        assert miss(result.signal, wave(T)) < 1.1 * miss(data.mean(axis=0), wave(T))
    assert found <= 1


@pytest.mark.parametrize("seed", range(4))
def test_without_jitter_sharp_samples_stay_in_the_signal(seed):
    moved, noise, _, _ = trials(300, 0.5, jitter=0, seed=seed)
    truth = moved[0] + 10.0 * (T == 12)
    with pytest.warns(fmra.RecoveryWarning, match="has a spike"):
        result = fmra.recover(truth + noise)
    assert result.fixed is None
    assert miss(result.signal, truth) < 1.1 * miss(truth + noise.mean(axis=0), truth)


@pytest.mark.slow
def test_jitter_too_narrow_for_the_first_few_thousand_is_found_among_all():
    moved, noise, _, _ = trials(60_000, 0.4, jitter=0.25)
    ((low, high),) = fmra.recover(moved + noise).jitter_interval
    assert 0.15 < low < high < 0.35


def test_one_more_sample_changes_little():
    generator = np.random.default_rng(0)
    t, shifts = offsets(513) / 8, generator.normal(0, 4, (100, 1))
    data = wave(t - shifts + shifts.mean()) + generator.normal(0, 0.7, (100, 513))
    longer, shorter = fmra.recover(data).signal, fmra.recover(data[:, :512]).signal
    assert miss(longer, wave(t)) < 0.15
    assert miss(shorter, longer[:512]) < 0.04


@pytest.mark.parametrize("seed", [0, 20, 21])
@pytest.mark.parametrize("fault", [None, "average reference", "dead channel"])
def test_channels_share_their_shift(fault, seed):
    moved, _, shifts, generator = trials(200, seed=seed)
    pattern, mixing = np.linspace(-0.5, 1, 6), generator.normal(0, 0.2, (6, 6))
    sources = generator.normal(size=(200, 6, 64))
    sources[:, :3] = 2 * ndimage.gaussian_filter1d(sources[:, :3], 1.5)
    reference = {None: np.eye(6), "average reference": np.eye(6) - 1 / 6}
    reference = reference.get(fault, np.diag([1, 1, 0, 1, 1, 1]))
    data = reference @ (pattern[:, None] * moved[:, None] + mixing @ sources)
    result = fmra.recover(data, channels=True)
    assert result.signal.shape == result.upper.shape == (6, 64)
    assert miss(result.signal, np.outer(reference @ pattern, wave(T))) < 0.15
    assert np.corrcoef(result.shifts, shifts)[0, 1] > 0.97


def test_spike_counts_in_channels():
    _, _, shifts, generator = trials(60)
    rates = 0.05 + 0.6 * np.exp(-0.5 * ((T - np.linspace(-8, 8, 12)[:, None]) / 3) ** 2)
    data = generator.poisson([ndimage.shift(rates, (0, each), mode="nearest") for each in shifts])
    result = fmra.recover(data, channels=True)
    assert np.corrcoef(result.shifts, shifts)[0, 1] > 0.95
    assert miss(result.signal, rates) < 0.8 * miss(data.mean(axis=0), rates)


@pytest.mark.parametrize("seed", range(3))
def test_a_few_trials_of_many_faint_channels_do_not_stay_where_they_start(seed):
    _, _, shifts, generator = trials(30, seed=seed)
    peaks = generator.uniform(-14, 14, (40, 1))
    data = np.exp(-0.5 * ((T - peaks - shifts[:, None, None]) / 2) ** 2)
    result = fmra.recover(data + generator.normal(0, 1, data.shape), channels=True)
    assert np.corrcoef(result.shifts, shifts)[0, 1] > 0.95


def test_channels_given_as_images_get_a_hint():
    moved, noise, _, generator = trials(60)
    with pytest.warns(fmra.RecoveryWarning) as caught:
        fmra.recover(generator.normal(size=(8, 1)) * (moved + noise)[:, None], method="mean")
    assert any("channels=True" in str(each.message) for each in caught)


@pytest.mark.parametrize("seed", range(3))
def test_drift_does_not_pass_for_amplitudes(seed):
    moved, noise, _, generator = trials(2000, sigma=0.6, seed=seed)
    result = fmra.recover(moved + noise + generator.normal(size=(2000, 1)) * T / 32)
    assert result.amplitudes is None
    assert result.model["drift"].any()


@pytest.mark.parametrize("spread", [0, 0.4])
@pytest.mark.slow
def test_corners_between_samples_do_not_pass_for_amplitudes_or_hide_them(spread):
    noisy, clean = (
        fmra.simulate("f1", 4000, fmra.SquaredExponentialNoise(sigma, 0.1), seed=0).observations
        for sigma in (0.5, 0)
    )
    gains = np.random.default_rng(0).lognormal(-(spread**2) / 2, spread, (4000, 1))
    result = fmra.recover(noisy + (gains - 1) * clean, method="likelihood")
    assert (result.amplitudes is not None) == bool(spread)


def test_amplitudes_of_wide_spread_are_all_kept():
    moved, noise, _, generator = trials(600)
    amplitudes = generator.lognormal(0, 1, 600)
    amplitudes /= amplitudes.mean()
    result = fmra.recover(amplitudes[:, None] * moved + noise)
    assert not result.left_out
    assert result.amplitudes.mean() == pytest.approx(1)
    assert np.corrcoef(result.amplitudes, amplitudes)[0, 1] > 0.99
    assert miss(result.signal, wave(T)) < 0.1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_dim_and_quiet_observations_do_not_shrink_the_signal(seed):
    moved, noise, _, generator = trials(3000, sigma=0.4, seed=seed)
    amplitudes = generator.uniform(0, 2, (3000, 1))
    amplitudes /= amplitudes.mean()
    gains = np.where(amplitudes < 0.2, 0.2, 1)  # as at the edge of a receiver's band
    result = fmra.recover(amplitudes * moved + gains * noise, method="likelihood")
    assert result.signal @ wave(T) / (wave(T) @ wave(T)) == pytest.approx(1, abs=0.05)


def test_a_shape_that_few_observations_hold_gives_a_warning():
    moved, noise, _, generator = trials()
    with pytest.warns(fmra.RecoveryWarning) as caught:
        fmra.recover(generator.lognormal(-3, 2.5, (400, 1)) * moved + noise, method="likelihood")
    assert any("a few large observations" in str(each.message) for each in caught)


def test_noisy_observations_weigh_less():
    moved, noise, _, _ = trials(sigma=0.1)
    levels = np.where(np.arange(400) % 2, 1, 8)[:, None]
    together = fmra.recover(moved + levels * noise).signal
    assert miss(together - together.mean(), wave(T) - wave(T).mean()) < 0.1


@pytest.mark.parametrize("form", ["nan", "masked", "ragged"])
def test_gaps(form):
    moved, noise, shifts, generator = trials()
    ends = generator.integers(45, 65, (400, 1))
    ends[0] = 64
    missing = np.arange(64) >= ends
    if form != "ragged":
        missing |= np.abs(np.arange(64) - generator.integers(64, size=(400, 1))) < 4
    data = {
        "nan": lambda: np.where(missing, np.nan, moved + noise),
        "masked": lambda: np.ma.array(np.where(missing, 1e6, moved + noise), mask=missing),
        "ragged": lambda: [row[~gone] for row, gone in zip(moved + noise, missing, strict=True)],
    }[form]()
    result = fmra.recover(data)
    assert miss(result.signal, wave(T)) < 0.06
    assert np.median(np.abs(result.shifts - shifts)) < 0.4
    with pytest.raises(fmra.InputError, match="missing samples"):
        fmra.recover(data, method="kotlarski")


def test_flat_and_missing_rows_are_left_out_and_named():
    moved, noise, _, _ = trials()
    data = moved + noise
    data[::4], data[1] = 0, np.nan
    with pytest.warns(fmra.RecoveryWarning, match="101 of 400 observations that are flat"):
        result = fmra.recover(data)
    assert result.left_out == (0, 1, *range(4, 400, 4))
    assert result.signal.max() == pytest.approx(wave(T).max(), abs=0.05)


def test_a_stimulus_artefact_stays_put():
    moved, noise, _, _ = trials()
    artefact = np.zeros(64)
    artefact[12:15] = 5, -3, 1
    result = fmra.recover(moved + noise + artefact)
    assert miss(result.signal, wave(T)) < 0.06
    assert miss(result.fixed, artefact) < 0.02
    assert fmra.recover(moved + noise, fixed=False).fixed is None


def test_hot_pixels_stay_put():
    run = fmra.simulate("blobs", 200, fmra.WhiteNoise(0.1), spacing=1 / 6)
    run.observations[:, [3, 10, 17], [20, 11, 4]] += 5
    result = fmra.recover(run.observations, spacing=run.spacing)
    assert np.argwhere(result.fixed > 1).tolist() == [[3, 20], [10, 11], [17, 4]]
    assert np.median(np.abs(result.shifts + run.shifts.mean(axis=0) - run.shifts)) < 0.05


def circular(n, sigma):
    generator = np.random.default_rng(0)
    truth = generator.normal(size=21)
    rows = truth[(np.arange(21) - generator.integers(21, size=(n, 1))) % 21]
    return rows + generator.normal(0, sigma, rows.shape), truth


@pytest.mark.parametrize(("method", "bound"), [("auto", 0.05), ("bispectrum", 0.25)])
def test_uniform_circular_shifts(method, bound):
    data, truth = circular(3000, 0.7)
    noise = fmra.WhiteNoise(0.7) if method == "bispectrum" else None
    found = fmra.recover(data, periodic=True, method=method, noise=noise).signal
    moves = (ndimage.fourier_shift(np.fft.fft(found), by) for by in np.arange(0, 21, 0.05))
    assert min(miss(np.fft.ifft(each).real, truth) for each in moves) < bound


def test_wrapping_is_suggested_and_is_not_found_in_noise():
    with pytest.warns(fmra.RecoveryWarning, match="periodic=True"):
        fmra.recover(circular(1000, 0.5)[0])
    with pytest.warns(fmra.RecoveryWarning, match="No signal"):
        fmra.recover(np.random.default_rng(0).normal(size=(1000, 21)), periodic=True)


def test_align_undoes_the_shifts_in_any_data_of_the_same_trials():
    moved, noise, _, _ = trials(sigma=0.02)
    result = fmra.recover(moved + noise, spacing=0.5)
    aligned = fmra.align(np.stack([moved, -moved], axis=1), result)
    assert np.nanmax(np.abs(aligned - [wave(T), -wave(T)])) < 0.05
    assert np.isnan(aligned[np.argmax(result.shifts), :, -5:]).all()
    with pytest.raises(fmra.InputError, match="locate"):
        fmra.align(moved[:10], result)


def test_locate_places_new_observations_also_after_saving(tmp_path):
    moved, noise, shifts, generator = trials(500, sigma=0.05)
    amplitudes = generator.lognormal(0, 0.3, 500)
    data = amplitudes[:, None] * moved + noise
    fmra.save_result(fmra.recover(data[:400]), tmp_path / "fit.h5")
    found = fmra.locate(data[400:], fmra.load_result(tmp_path / "fit.h5"))
    errors = found.shifts - shifts[400:] + shifts[:400].mean()
    assert np.std(errors / found.shift_errors) == pytest.approx(1, abs=0.3)
    assert np.abs(errors).max() < 0.5
    np.testing.assert_allclose(
        found.amplitudes, amplitudes[400:] / amplitudes[:400].mean(), atol=0.1
    )
