"""What the pictures of a result and of a separation show."""

import io
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fmra
from fmra.plots.overlays import Profile, plot_overlay

pytestmark = pytest.mark.filterwarnings("error")


def panel(figure, title):
    return next(axes for axes in figure.axes if axes.get_title().startswith(title))


def words_in(figure):
    """Drawing fails on a name that is taken for mathematics."""
    page = io.StringIO()
    figure.savefig(page, format="svg")
    return page.getvalue()


@pytest.mark.parametrize(
    ("shape", "channels"), [((3, 8), True), ((16, 8), True), ((5, 8), False), ((3, 4, 5, 8), True)]
)
def test_labels_gaps_and_the_fixed_part_are_drawn(made_up, shape, channels):
    result = made_up(shape, channels)
    observations = np.random.default_rng(0).normal(size=(7, *shape))
    observations[0, ..., :3] = observations[2] = np.nan
    figure = fmra.plot_result(result, observations, title="$a_")
    shown = words_in(figure)
    for words in ("delay", "(ms)", "ixed part", "After aligning", "95% interval", "Matérn"):
        assert words in shown
    assert ("bad{" in shown) == channels
    assert panel(figure, "Estimate").xaxis_inverted()


def test_observations_are_sorted_by_shift_and_then_line_up(made_up):
    shifts = np.array([3, -2, np.nan, 0, 5, -4, 1])
    t = np.arange(32.0)
    observations = np.exp(-((t - 16 - shifts[:, None]) ** 2) / 8)
    result = replace(
        made_up((32,)), grid=t, spacing=(1.0,), shifts=shifts, periodic=False, fixed=None
    )
    figure = fmra.plot_result(result, observations)
    before, after = (panel(figure, title).images[0].get_array() for title in ("Before", "After"))
    assert list(before.argmax(axis=1)) == [12, 14, 16, 17, 19, 21]
    assert list(after.argmax(axis=1)) == [16] * 6
    assert list(after.mask.sum(axis=1)) == [4, 2, 0, 1, 3, 5]


@pytest.mark.parametrize(("shape", "title"), [((32,), "Estimate"), ((5, 32), "At ")])
def test_neither_a_wide_band_nor_a_flat_estimate_sets_the_scale(made_up, shape, title):
    result = made_up(shape)
    flat = replace(result, signal=result.signal / 1e3, upper=result.upper + 1e3)
    low, high = panel(fmra.plot_result(flat, np.ones((7, *shape))), title).get_ylim()
    assert -20 < low < -1 and 1 < high < 20


def test_some_of_the_observations_are_drawn_without_their_shifts(made_up):
    figure = fmra.plot_result(made_up((8,)), np.eye(8)[:4])
    assert not any("aligning" in axes.get_title() for axes in figure.axes)


@pytest.mark.parametrize(("shape", "channels"), [((8,), False), ((3, 8), True), ((5, 8), False)])
def test_classes_stand_side_by_side_with_their_shares(two_classes, shape, channels):
    observations = np.random.default_rng(0).normal(size=(7, *shape))
    figure = fmra.plot_result(two_classes(shape, channels), observations)
    assert "Warning: close" in words_in(figure)
    first, second = panel(figure, "Class 0: 62.5% (4)"), panel(figure, "Class 1: 37.5% (2)")
    assert first.get_position().x1 < second.get_position().x0
    rows = [len(axes.images[0].get_array()) for axes in figure.axes if "After" in axes.get_title()]
    assert rows == [4, 2]


def test_an_overlay_keeps_units_apart_and_shows_one_channel_for_all(made_up):
    first, second = made_up((3, 8), channels=True), made_up((3, 8), channels=True, seed=1)
    first.signal[1] *= 100
    second.signal[2] *= 10
    results = {"_a": first, "$b": second, "c": replace(second, units="V")}
    figure = plot_overlay([Profile.of(*item) for item in results.items()])
    together, apart = figure.axes
    assert_allclose(together.lines[1].get_ydata(), second.signal[1], rtol=1e-6)
    assert (len(together.get_legend().texts), apart.get_ylabel()) == (2, "value (V)")
    assert "$b" in words_in(figure)
