"""`decompose` on traces whose parts are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fmra
from fmra.components import fitting

T = np.arange(64.0)
N = 100


def bump(centre, width=2.5):
    return np.exp(-(((T - centre) / width) ** 2))


@pytest.fixture
def generator():
    return np.random.default_rng(0)


@pytest.fixture
def shifts(generator):
    drawn = generator.normal(0, [[2.5], [3.5]], (2, N))
    return drawn - drawn.mean(axis=1, keepdims=True)


@pytest.fixture
def clean(shifts):
    return bump(26 + shifts[0, :, None]) - bump(42 + shifts[1, :, None], 3.5)


@pytest.fixture
def noisy(clean, generator):
    return clean + generator.normal(0, 0.15, clean.shape)


SIGNALS = bump(26), -bump(42, 3.5)


def assert_found(found, shifts, least=0.95):
    assert len(found.results) == len(shifts)
    for result, true in zip(found.results, shifts, strict=True):
        known = ~np.isnan(result.shifts)
        assert np.corrcoef(result.shifts[known], true[known])[0, 1] > least


def test_two_moving_parts_and_a_fixed_one_are_found_untold(noisy, shifts):
    data = noisy + bump(8, 1.5) + 5
    found = fmra.decompose(data)
    assert_found(found, shifts)
    for result, signal, true in zip(found.results, SIGNALS, shifts, strict=True):
        assert fmra.score(result.signal, signal, norm="l2") < 0.1
        assert np.mean((result.lower <= signal) & (signal <= result.upper)) > 0.9
        assert np.mean(np.abs(result.shifts - true) < 2 * result.shift_errors) > 0.88
        assert result.jitter_interval[0][0] < true.std() < result.jitter_interval[0][1]
        assert result.amplitudes is None
    assert_allclose(found.fixed, bump(8, 1.5), atol=0.1)
    assert_allclose(found.baseline, 5, atol=0.03)
    assert found.correlations[0, 1] == pytest.approx(np.corrcoef(shifts)[0, 1], abs=0.06)
    left = fmra.align(data, found) - found.signal
    assert left.std() == pytest.approx(0.15, rel=0.08)


def test_one_shape_of_two_lobes_is_one_component(shifts, generator):
    data = bump(26 + shifts[0, :, None]) - bump(42 + shifts[0, :, None])
    found = fmra.decompose(data + generator.normal(0, 0.15, data.shape))
    assert_found(found, shifts[:1])
    assert found.fixed is None


def test_parts_at_one_time_are_told_apart_by_their_channels(shifts, generator):
    patterns = np.array([[1, 0.5, -0.3], [0.2, -1, 0.6]])[..., None]
    data = patterns[0] * bump(30 + shifts[0, :, None, None])
    data = data + patterns[1] * bump(32 + shifts[1, :, None, None], 3.5)
    found = fmra.decompose(data + generator.normal(0, 0.2, data.shape), 2, channels=True)
    assert_found(found, shifts)
    assert_allclose(found.results[0].signal, patterns[0] * bump(30), atol=0.08)


def test_slow_parts_that_overlap_have_wider_bands(shifts, generator):
    """One broad part with known shifts, alone, and then beside one that moves much as it does."""
    near = shifts[0] + shifts[1] / 5
    data = bump(30 + shifts[0, :, None], 8) + generator.normal(0, 0.15, (N, 64))
    alone = fmra.decompose(data, 0, known_shifts=shifts[0], fixed=False, amplitudes=False)
    data += bump(34 + near[:, None], 8)
    both = fmra.decompose(
        data, 0, known_shifts=np.c_[shifts[0], near], fixed=False, amplitudes=False
    )
    widths = [np.mean(each.results[0].upper - each.results[0].lower) for each in (alone, both)]
    assert widths[1] > 2 * widths[0]


def test_known_shifts_are_kept_and_the_missing_ones_found(noisy, shifts):
    times = 0.4 + shifts[1] / 100
    given = np.where(np.arange(N) % 5, times, np.nan)
    found = fmra.decompose(noisy, 1, known_shifts=given, spacing=0.01)
    assert_found(found, shifts)
    late, known = found.results[1], ~np.isnan(given)
    assert late.settings["known_column"] == 0
    assert np.ptp((late.shifts - times)[known]) < 1e-9
    assert not late.shift_errors[known].any()
    assert np.std((late.shifts - times)[~known]) < 0.006


def test_gaps_and_blank_traces(noisy, shifts, generator):
    noisy[:, 3:6] = noisy[7] = np.nan
    for row in noisy[::8]:
        row[generator.integers(56) + np.arange(8)] = np.nan
    with pytest.warns(fmra.RecoveryWarning, match="Left out 1 of"):
        found = fmra.decompose(noisy, [(-14, 2), (2, 20)])
    assert_found(found, shifts, 0.9)
    assert found.results[0].left_out == (7,)
    assert np.isfinite(found.correlations).all()


def test_each_part_has_its_own_amplitudes_and_effects(shifts, generator):
    late, sizes = np.arange(N) % 2, generator.lognormal(0, 0.3, (N, 1))
    data = sizes * bump(22 + shifts[0, :, None]) - bump(42 + (shifts[1] + 4 * late)[:, None], 3.5)
    data += generator.normal(0, 0.1, data.shape)
    first, second = fmra.decompose(data, 2, covariates={"late": late == 1}).results
    assert np.corrcoef(first.amplitudes, sizes[:, 0])[0, 1] > 0.9
    assert second.amplitudes is None
    for result, true in ((first, shifts[0]), (second, shifts[1] + 4 * late)):
        (effect,) = (each for each in result.effects if each.on == "shift")
        assert effect.estimate == pytest.approx(true[1::2].mean() - true[::2].mean(), abs=0.3)


def test_a_long_spectrum_is_aligned_peak_by_peak(generator):
    t, moves = np.arange(4000) - 2000, generator.normal(0, 4, (3, 20, 1))
    centres = -700, 100, 600
    peaks = [1 / (1 + ((t - at - by) / 2) ** 2) for at, by in zip(centres, moves, strict=True)]
    data = sum(peaks) + np.exp(-((t + 300) ** 2) / 4) + generator.normal(0, 0.01, (20, 4000))
    found = fmra.decompose(data, [(at - 40, at + 40) for at in centres])
    assert_found(found, moves[..., 0], 0.999)
    assert np.ptp(fmra.align(data, found), axis=0).max() < 0.12
    assert found.fixed[1700] == pytest.approx(1, abs=0.03)
    with pytest.raises(fmra.InputError, match="window for each"):
        fmra.decompose(data)


def test_detail_beyond_the_most_waves_is_warned_of(noisy, monkeypatch):
    monkeypatch.setattr("fmra.components.noise.MOST_WAVES", 10)
    with pytest.warns(fmra.RecoveryWarning, match="finest is smoothed away"):
        fmra.decompose(noisy, 2)


def test_observations_beyond_the_memory_still_get_their_shifts(noisy, shifts, monkeypatch):
    monkeypatch.setattr(fitting, "MEMORY", 1)
    with pytest.warns(fmra.RecoveryWarning, match="learned from 64 of the 100"):
        assert_found(fmra.decompose(noisy, 2), shifts)


def test_with_next_to_no_noise_nothing_is_added_to_mend_the_rounding(clean, shifts, generator):
    found = fmra.decompose(clean + generator.normal(0, 1e-3, clean.shape))
    assert_found(found, shifts, 0.999)


def test_a_rhythm_of_scattered_phase_is_no_component(shifts, generator):
    burst = bump(44, 14) * np.cos(1.1 * T + generator.normal(0, 1.2, (N, 1)))
    data = bump(12 + shifts[0, :, None]) + 0.3 * burst + generator.normal(0, 0.2, (N, 64))
    assert_found(fmra.decompose(data), shifts[:1], 0.9)


@pytest.mark.parametrize(("height", "doubt"), [(0, "No signal"), (1, "cannot be told from none")])
def test_it_says_when_nothing_moves(generator, height, doubt):
    with pytest.warns(fmra.RecoveryWarning, match=doubt):
        (result,) = fmra.decompose(height * bump(30) + generator.normal(0, 0.2, (N, 64))).results
    assert result.jitter_interval[0][0] == 0


def test_counts_are_doubted_unless_the_number_is_given(generator, monkeypatch):
    monkeypatch.setattr("fmra.components.search.MOST_COMPONENTS", 1)
    counts = generator.poisson(1 + 9 * bump(30 + generator.normal(0, 3, (40, 1)), 4))
    with pytest.warns(fmra.RecoveryWarning, match="look like counts"):
        fmra.decompose(counts)
    assert not fmra.decompose(counts, 1).warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"components": 0}, "at least 1"),
        ({"components": "two"}, "how many move"),
        ({"components": [(1, 2, 3)]}, "how many move"),
        ({"components": [(40, 60)]}, "from the middle of the trace, which runs from -32 to 31"),
        ({"known_shifts": np.ones(N - 1)}, "a row for each of the 100"),
        ({"known_shifts": np.ones(N)}, "hardly varies"),
        ({"known_shifts": np.linspace(200, 900, N)}, "spacing's unit"),
        ({"known_shifts": ["fast"] * N}, "other than numbers"),
    ],
)
def test_bad_arguments_get_their_remedy(noisy, options, message):
    with pytest.raises(fmra.InputError, match=message):
        fmra.decompose(noisy, **options)


@pytest.mark.parametrize("blank", [0, np.nan])
def test_a_window_with_nothing_in_it_is_named(noisy, blank):
    noisy[:, :10] = blank
    with pytest.raises(fmra.InputError, match=r"missing in the window \(-31, -25\)"):
        fmra.decompose(noisy, [(-31, -25), (0, 20)])


def test_images_are_refused(noisy):
    with pytest.raises(fmra.InputError, match="only traces"):
        fmra.decompose(noisy.reshape(N, 8, 8))


def test_simulated_components_are_each_at_their_own_shift():
    options = {"components": True, "shifts": "narrow", "amplitudes": 0.3}
    run = fmra.simulate(["ripple", "swell"], 5, fmra.WhiteNoise(0), **options)
    moved = [
        [np.interp(run.grid - by, run.grid, signal) for by in own]
        for signal, own in zip(run.signal, run.shifts.T, strict=True)
    ]
    assert_allclose(run.observations, np.einsum("nk,knt->nt", run.amplitudes, moved), atol=0.05)
    assert run.labels is None
    assert not np.allclose(*run.shifts.T)
