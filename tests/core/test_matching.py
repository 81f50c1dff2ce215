"""`locate` and `align` go by the labels of channels, axes and positions."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fmra

pytestmark = pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")

SHIFTS = np.random.default_rng(0).normal(0, 4, 24)
SHIFTS -= SHIFTS.mean()
TIMES = 100 + 2.0 * np.arange(40)


def trials(times=TIMES, unit="ms"):
    delayed = times * {"ms": 1, "s": 1000}[unit] - 140 - SHIFTS[:, None]
    values = np.stack([np.exp(-(delayed**2) / 50), -np.exp(-((delayed - 9) ** 2) / 50)], axis=1)
    values += np.random.default_rng(1).normal(0, 0.02, values.shape)
    coordinates = {"channel": ["a", "b"], "time": ("time", times, {"units": unit})}
    return xr.DataArray(values, coordinates, ("trial", "channel", "time"), attrs={"units": "mV"})


@pytest.fixture(scope="module")
def result():
    return fmra.recover(trials(), amplitudes=True)


@pytest.mark.parametrize(
    "data",
    [
        trials().sel(channel=["b", "a"]),
        trials().assign_coords(channel=["A", "B"]).sel(channel=["B", "A"]),
        xr.concat(
            [trials()[:, :1].assign_coords(channel=["c"]) ** 2, trials()], "channel"
        ).assign_attrs(units="mV"),
        trials(TIMES + 12),
        trials(TIMES - 0.8),
        trials(TIMES[::-1]),
        trials(TIMES / 1000, "s"),
        trials(80 + 2.0 * np.arange(64)),
        (trials() / 1000).assign_attrs(units="V"),
        trials().values,
    ],
)
def test_locate_matches_by_labels(result, data):
    found = fmra.locate(data, result)
    assert_allclose(found.shifts, SHIFTS, atol=0.25)
    assert_allclose(found.amplitudes, 1, atol=0.06)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (trials().assign_coords(channel=["a", "z"]), "channels b, which the data lack"),
        (trials(100 + 3.0 * np.arange(40)), "3 apart, and the result's 2"),
        (trials(TIMES + 60), "run from 160 to 238"),
        (trials().assign_attrs(units="pA"), "in pA, and the result in mV"),
        (trials().assign_coords(time=("time", TIMES, {"units": "Hz"})), "positions are in Hz"),
    ],
)
def test_locate_refuses_what_cannot_be_matched_and_the_advice_works(result, data, words):
    with pytest.raises(fmra.InputError, match=f"{words}.*plain array"):
        fmra.locate(data, result)
    assert len(fmra.locate(data.values, result).shifts) == 24


@pytest.mark.parametrize("times", [TIMES[::-1], 80 + 3.0 * np.arange(40), TIMES + 6])
def test_align_moves_by_the_data_s_own_positions(result, times):
    aligned = fmra.align(trials(times), result)[:, 0]
    assert np.nanmax(np.abs(aligned - np.exp(-((times - 140) ** 2) / 50))) < 0.1


def test_a_spacing_that_the_caller_gave_leaves_the_order_to_decide():
    found = fmra.recover(trials(), spacing=1)
    assert_allclose(fmra.locate(trials(), found).shifts, SHIFTS / 2, atol=0.15)
    assert_allclose(fmra.align(trials(), found), fmra.align(trials().values, found))


def test_the_axes_of_images_are_matched_by_name():
    shifts = np.random.default_rng(0).normal(0, 1, (12, 2, 1, 1))
    y, x = np.indices((12, 12)) - 6.0
    values = np.exp(-((y - shifts[:, 0]) ** 2) / 3 - (x - shifts[:, 1]) ** 2 / 6)
    values += np.random.default_rng(1).normal(0, 0.03, values.shape)
    images = xr.DataArray(values, dims=("trial", "y", "x"))
    found, turned = fmra.recover(images), images.transpose("trial", "x", "y")
    assert_allclose(fmra.locate(turned, found).shifts, found.shifts, atol=0.05)
    assert_allclose(fmra.align(turned, found), fmra.align(images, found).swapaxes(1, 2), atol=0.02)


@pytest.mark.parametrize("function", [fmra.locate, fmra.align])
@pytest.mark.parametrize("data", [[], (), None, 3, {}, "a.csv", np.empty((0, 2, 40)), [[]]])
def test_what_is_no_data_is_refused(result, function, data):
    with pytest.raises(fmra.InputError):
        function(data, result)
