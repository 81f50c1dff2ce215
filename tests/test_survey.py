"""The survey's draws hold the truth that they claim, and its judge can tell a loss."""

from dataclasses import replace

import numpy as np
import pytest

import fmra
from benchmarks import judging, survey
from benchmarks.draws import Recipe, draw
from benchmarks.draws.noises import NOISES
from benchmarks.draws.recipe import COMPLICATIONS, LAYOUTS
from benchmarks.draws.shapes import SHAPES
from benchmarks.judging import Coverage, Verdict

EASY = Recipe(
    seed=0,
    layout="traces",
    n=40,
    samples=96,
    shape="pulses",
    noise="white",
    snr=100,
    law="normal",
    jitter=0.05,
    complications=(),
)


def test_a_seed_always_means_one_draw():
    np.testing.assert_array_equal(draw(3).observations, draw(3).observations)
    new = list(survey.recipes(5, first_seed=2, only_new=True))
    assert new == [each for each in survey.recipes(50, first_seed=2) if each.is_new][:5]


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("layout", ["traces", "channels"])
def test_without_shifts_the_mean_tends_to_the_truth(layout, noise):
    others = ("amplitudes", "widths", "offsets", "gaps")
    drawn = draw(
        replace(EASY, layout=layout, noise=noise, n=900, snr=3, jitter=0, complications=others)
    )
    assert judging.relative_error(np.nanmean(drawn.observations, axis=0), drawn) < 0.25


@pytest.mark.parametrize("shape", SHAPES)
def test_undoing_the_shifts_gives_the_truth(shape):
    drawn = draw(replace(EASY, shape=shape, samples=300))
    pairs = zip(drawn.observations, drawn.shifts, strict=True)
    grid = np.arange(300)
    undone = np.mean([np.interp(grid + shift, grid, row) for row, shift in pairs], axis=0)
    assert judging.relative_error(undone, drawn) < 0.05


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_rival_aligns_and_is_spared_the_artefact(layout):
    drawn = draw(replace(EASY, layout=layout, samples=44, complications=tuple(COMPLICATIONS)))
    assert np.ptp(np.nanmean(drawn.observations - drawn.without_artefact, axis=0)) > 100
    blurred = judging.relative_error(np.nanmean(drawn.without_artefact, axis=0), drawn)
    assert judging.rival_error(drawn) < blurred / 2


def test_the_error_forgives_a_translation_and_nothing_else():
    drawn = draw(EASY)
    assert judging.relative_error(np.roll(drawn.truth, 4), drawn) < 0.01
    assert judging.relative_error(drawn.truth / 2, drawn) >= 0.49


def test_easy_data_are_no_loss_and_a_crash_is_one(monkeypatch):
    verdict = judging.judge(draw(EASY))
    assert not verdict.is_loss
    assert min(verdict.coverage) > 0.7
    monkeypatch.setattr(fmra, "recover", lambda *_, **__: 1 / 0)
    crashed = judging.judge(draw(EASY))
    assert (crashed.is_loss, crashed.is_silent_loss) == (True, False)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_the_first_draws_are_no_loss(seed):
    verdict = judging.judge(draw(seed))
    assert not verdict.is_loss, verdict


def test_the_table_counts_new_draws_apart():
    humming = replace(EASY, noise="hum")
    verdicts = [
        Verdict(EASY, 0.05, 0.1, ("a doubt",), 1, Coverage(0.9, 1, 1)),
        Verdict(EASY, 0.16, 0.1, (), 1, Coverage(0.7, 0.8, 0)),
        Verdict(humming, 0.2, 0.1, (), 2, None),
        Verdict(humming, 0.4, 0.1, ("a doubt",), 3, None),
    ]
    rows = {label: cells for label, *cells in survey.summary_rows(verdicts)}
    assert rows["Basic shapes and noises"][:8] == ["2", "0", "0", "1", "1.05", "80%", "90%", "50%"]
    assert rows["Noise: hum"][:8] == ["2", "2", "1", "0", "3.00", "", "", ""]
    assert rows["All"][:4] == ["4", "2", "1", "1"]
