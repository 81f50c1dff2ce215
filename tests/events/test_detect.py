"""`fmra.detect` on records whose events are known."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import fmra
from fmra.data.recording import recording_of
from fmra.events import stretches
from fmra.events.loop import Fit
from fmra.events.model import EventModel
from fmra.events.noise import RecordNoise
from fmra.events.shape import Basis

pytestmark = pytest.mark.filterwarnings("error")

SIZE = 4000


def irregular(random, wait=60, size=SIZE):
    times = np.cumsum(24 + random.exponential(wait, size // 24))
    return times[times < size - 24]


def error(result, shape):
    """Relative, apart from the baseline."""
    truth = shape(result.grid / result.spacing[0])
    return np.std(result.signal - truth) / truth.std()


@pytest.fixture(scope="module")
def plain(spike, train):
    """Events of varied size on a wandering baseline, in three stretches, with a pause."""
    random = np.random.default_rng(0)
    times = irregular(random)
    times = times[np.abs(times - 2000) > 250]
    amplitudes = random.normal(1, 0.2, len(times))
    noise = 0.08 * random.normal(size=SIZE) + 0.01 * random.normal(size=SIZE).cumsum()
    record = train(spike, times, SIZE, amplitudes) + noise + 100
    record[1800:2200] = np.nan
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stretches, "SAMPLES", SIZE // 3)
        patch.setattr(stretches, "EVENT_LENGTHS", 1)
        return record, times, amplitudes, fmra.detect(record, 0.24, spacing=0.01)


def test_each_event_is_listed_once_with_its_time_between_samples(plain):
    _, times, _, found = plain
    assert len(found.times) == len(times)
    assert found.count == pytest.approx(len(times), abs=1)
    misses = found.times / 0.01 - times
    assert abs(misses.mean()) < 0.2
    assert misses.std() < 0.2  # rounding to a sample would give 0.29
    assert 0.6 < misses.std() / np.sqrt(np.mean((found.time_errors / 0.01) ** 2)) < 1.6
    assert found.probabilities.min() > 0.9


def test_the_shape_and_the_amplitudes_are_learned(plain, spike):
    _, _, amplitudes, found = plain
    (result,) = found.results
    assert error(result, spike) < 0.15
    assert np.median(result.signal) == pytest.approx(100, abs=1)
    assert np.corrcoef(found.amplitudes, amplitudes)[0, 1] > 0.85
    assert found.gap_laws.sum() * found.gap_grid[1] == pytest.approx(1, abs=0.05)


def test_a_template_is_used_unchanged(plain, spike, train):
    random, template = np.random.default_rng(1), plain[-1]
    times = irregular(random, size=1500)
    record = train(spike, times, 1500) + 0.15 * random.normal(size=1500)
    found = fmra.detect(record, spacing=0.01, template=template)
    np.testing.assert_array_equal(found.results[0].signal, template.results[0].signal)
    np.testing.assert_allclose(found.times / 0.01, times, atol=1)
    with pytest.raises(fmra.InputError, match=r"spacing of 0\.01, and the record 1"):
        fmra.detect(record, template=template)
    with pytest.raises(fmra.InputError, match="nothing was found"):
        fmra.detect(record, template=replace(template, results=()))


def test_a_rhythm_too_faint_to_see_is_not_taken_for_the_noises_colour(train):
    random = np.random.default_rng(0)
    times = np.cumsum(random.uniform(17, 19, 400))

    def shape(t):
        return np.exp(-((t / 1.2) ** 2))

    found = fmra.detect(train(shape, times, 7200) + 0.6 * random.normal(size=7200), 8)
    assert error(found.results[0], shape) < 0.2
    assert found.count == pytest.approx(400, rel=0.03)
    assert found.gap_grid[found.gap_laws[0].argmax()] == pytest.approx(18, abs=1)


@pytest.mark.slow
def test_two_classes_may_overlap_and_a_flat_channel_is_left_out(spike, train):
    random = np.random.default_rng(0)
    mother, child = (np.cumsum(random.normal(gap, 2, 2900 // gap)) for gap in (97, 61))
    record = np.outer([1, 0.5, 0], train(spike, mother, 3000))
    record += np.outer([0.3, -0.6, 0], train(lambda t: spike(1.3 * t), child, 3000))
    record[:2] += 0.07 * random.normal(size=(2, 3000)) + 0.1 * random.normal(size=3000)
    with pytest.warns(fmra.RecoveryWarning, match=r"flat or all missing \(2\)"):
        found = fmra.detect(record, 20, channels=True, classes=2)
    assert found.results[0].signal.shape == (3, 20)
    for label, times in enumerate([child, mother]):
        np.testing.assert_allclose(found.times[found.labels == label], times, atol=1.5)


def test_a_shape_that_outlasts_its_window_is_not_tilted(spike, train):
    random = np.random.default_rng(0)
    times = np.cumsum(random.normal(100, 5, 38))

    def shape(t):
        return spike(t) + 0.15 * np.tanh(t / 10) * np.exp(-((t / 30) ** 2))

    noise = lfilter([0.01], [1, -0.95], random.normal(size=SIZE))
    assert error(fmra.detect(train(shape, times, SIZE) + noise, 24).results[0], shape) < 0.1


def test_a_few_events_with_no_noise_are_found(spike, train):
    times = np.array([310.2, 1500.7, 1900.4, 3333.9])
    np.testing.assert_allclose(fmra.detect(train(spike, times, SIZE), 24).times, times, atol=0.2)


def with_one_artefact(random):
    return random.normal(size=SIZE) + 30 * np.exp(-(((np.arange(SIZE) - 999) / 3) ** 2))


@pytest.mark.parametrize(
    "noise",
    [
        lambda random: random.normal(size=100),
        lambda random: lfilter([1], [1, -0.9], random.standard_t(3, SIZE)),
        lambda random: random.poisson(0.3, SIZE),
        with_one_artefact,
    ],
)
def test_noise_alone_has_no_events(noise):
    with pytest.warns(fmra.RecoveryWarning, match="No events were found"):
        found = fmra.detect(noise(np.random.default_rng(0)), 16)
    assert (found.results, found.count, found.times.size) == ((), 0, 0)


def test_events_cannot_earn_their_place_from_a_spectrum_that_the_predictor_misses():
    """A predictor of order 0 on noise of order 1 leaves -log(1 - 0.6^2) / 2 in each sample."""
    noise = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=30_000))
    data = stretches.Stretches.of(recording_of(noise), 16)
    model = EventModel(Basis(16), RecordNoise.white(1, 0))
    white = Fit(data, data.spans, model, np.random.default_rng(0)).iterated(2)
    coloured = replace(white, model=replace(model, noise=model.noise.up_to(1))).iterated(2)
    gain = coloured.objective - white.objective
    assert gain == pytest.approx(-np.log(1 - 0.36) / 2 * 30_000, rel=0.05)
    assert abs(coloured.evidence - white.evidence) < 0.02 * gain


def test_narrow_events_that_crowd_each_other_are_doubted(train):
    random = np.random.default_rng(0)
    times = np.cumsum(8 + random.exponential(6, 120)).round()
    record = train(lambda t: np.exp(-((t / 1.0) ** 2)), times, 1600) + 0.1 * random.normal(
        size=1600
    )
    with pytest.warns(fmra.RecoveryWarning) as caught:
        fmra.detect(record, 16)
    assert [str(each.message).split(". ")[-1][:14] for each in caught] == [
        "Give a shorter",
        "Strongly skewe",
    ]


def test_events_that_keep_to_a_clock_are_doubted(spike, train):
    noise = 0.1 * np.random.default_rng(0).normal(size=SIZE)
    with pytest.warns(fmra.RecoveryWarning, match=r"clock with a period of 33\.3"):
        fmra.detect(train(spike, 33.3 * np.arange(1, 120), SIZE) + noise, 20)


@pytest.mark.parametrize(
    ("record", "options", "message"),
    [
        (np.ones(500), {}, "constant or all missing"),
        (np.arange(40), {}, "at least 4 events' length"),
        (np.arange(500), {"length": 0.2}, "is 0 samples.*unit of the spacing"),
        (np.arange(500), {"length": None}, "length is None"),
        (np.arange(500), {"classes": 0}, "classes is 0"),
        (np.arange(500), {"template": np.ones(16)}, "template is of type ndarray"),
        (np.ones((3, 500)), {}, "channels=True"),
        (np.ones((500, 3)), {"channels": True}, "transpose"),
        (np.ones(500, complex), {}, "real numbers"),
        (np.append(np.arange(500), np.inf), {}, "inf at sample 500"),
    ],
)
def test_bad_input_is_named(record, options, message):
    with pytest.raises(fmra.InputError, match=message):
        fmra.detect(record, **{"length": 16} | options)


def test_the_compiler_is_imported_only_to_detect():
    code = "import sys, fmra, fmra.cli.detect; fmra.detect; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
