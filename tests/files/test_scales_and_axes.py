"""A file's scale and axes are those that its format's own library or program reports."""

import os
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import tifffile
import xarray as xr
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

import fmra

# netCDF4 points HDF5_PLUGIN_PATH at plugins of its own, which h5py cannot use.
with mock.patch.dict(os.environ):
    import netCDF4

COUNTS = np.random.default_rng(0).integers(0, 4000, (5, 4, 8, 10), "u2")


def save_imagej(values, **settings):
    axes = {"axes": "TZYX" if values.ndim == 4 else "TYX"}
    tifffile.imwrite(
        "a.tif", values, imagej=True, resolution=(0.01, 0.02), metadata=axes | settings
    )
    return fmra.load("a.tif")


def test_imagej_has_a_unit_and_an_origin_for_each_axis():
    data = save_imagej(COUNTS, unit="nm", zunit="\\u00B5m", spacing=0.5, xorigin=2)
    assert (data.spacing, data.axis_units) == ((0.5, 50, 100), ("\N{MICRO SIGN}m", "nm", "nm"))
    assert (data.axes[1][0], data.axes[2][0]) == (0, -200)
    assert save_imagej(COUNTS, unit="mm", yunit="s").axis_units == ("mm", "s", "mm")


@pytest.mark.parametrize(
    ("settings", "function"),
    [
        ({"cf": 0, "c0": -32768.0, "c1": 1.0}, lambda x: x - 32768),
        ({"cf": 1, "c0": 1, "c1": 2, "c2": 0.5}, lambda x: 1 + 2 * x + x**2 / 2),
        ({"cf": 4, "c0": 2, "c1": 0.001}, lambda x: 2 * np.exp(x / 1000)),
    ],
)
def test_imagej_s_calibration_is_applied(settings, function):
    data = save_imagej(COUNTS[:, 0], vunit="HU", **settings)
    assert_allclose(data, function(COUNTS[:, 0].astype(float)))
    assert data.units == "HU"


def test_a_calibration_that_is_not_applied_is_owned_up_to():
    data = save_imagej(COUNTS[:, 0], cf=8, c0=1, c1=2, c2=3, c3=4, vunit="HU")
    assert_array_equal(data, COUNTS[:, 0])
    assert data.units is None
    assert "function 8 was not applied" in data.warnings[0]


@pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
@pytest.mark.parametrize(
    ("cards", "to_si"),
    [
        ({"CTYPE1": "VELO-LSR", "CUNIT1": "m/s", "CRPIX1": 16, "CDELT1": 250.0}, 1),
        ({"CTYPE1": "VRAD", "CUNIT1": "km/s", "CRVAL1": 30.0, "CDELT1": -0.5}, 1e3),
        ({"CTYPE1": "FREQ-OBS", "CUNIT1": "Hz", "CRVAL1": 1.42e9, "CDELT1": 6103.515625}, 1),
        ({"CTYPE1": "WAVE", "CUNIT1": "Angstrom", "CRVAL1": 6e3, "CD1_1": 0.25}, 1e-10),
        ({"CTYPE1": "TIME", "CUNIT1": "s", "CRVAL1": 5.0, "PC1_1": 0.1}, 1),
    ],
)
def test_a_fits_axis_is_astropy_s(traces, cards, to_si):
    fits.writeto("a.fits", traces, fits.Header(cards))
    data = fmra.load("a.fits")
    world = WCS(fits.getheader("a.fits")).wcs_pix2world(np.arange(32), 0, 0)[0]
    assert_allclose(to_si * data.axes[0], world, rtol=1e-12, atol=1e-12)
    assert data.axis_units == (cards["CUNIT1"],)


def test_the_sky_has_no_positions_and_a_logarithmic_axis_is_noted(traces):
    sky = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CDELT1": -1e-3, "CDELT2": 1e-3}
    fits.writeto("a.fits", COUNTS[:, 0], fits.Header(sky))
    assert fmra.load("a.fits").axes is None
    fits.writeto("b.fits", traces, fits.Header({"CTYPE1": "WAVE-LOG", "CRVAL1": 50, "CDELT1": 1}))
    assert "unevenly spaced" in str(fmra.load("b.fits").notes)


def line(positions):
    return 1 - 0.6 * np.exp(-(((positions - 6563) / 1.2) ** 2) / 2)


@pytest.mark.parametrize("suffix", ["fits", "csv"])
@pytest.mark.parametrize(
    ("starts", "steps"),
    [
        ([0, 6, -4, 1], [0.5] * 4),
        ([0, 6.3, -4.45, 1.2], [0.5] * 4),
        ([0, 0, 0, 0], [0.5, 0.504, 0.496, 0.5]),
        ([60, 66, 56, 61.5], [-0.5] * 4),
    ],
)
def test_spectra_are_placed_by_their_own_positions(suffix, starts, steps):
    Path("a").mkdir()
    for at, (start, step) in enumerate(zip(starts, steps, strict=True)):
        grid = 6547 + start / 2 + step * np.arange(64)
        if suffix == "csv":
            np.savetxt(
                f"a/{at}.csv", np.c_[grid, line(grid)], header="wavelength flux", comments=""
            )
        else:
            cards = {"CTYPE1": "WAVE", "CRPIX1": 1, "CRVAL1": grid[0], "CDELT1": step}
            fits.writeto(f"a/{at}.fits", line(grid), fits.Header(cards))
    data = fmra.load("a")
    assert data.shape[1] >= 53
    assert_allclose(data, [line(data.axes[0])] * 4, atol=0.003)


@pytest.mark.parametrize("name", ["SCI", None])
def test_a_frame_in_each_fits_extension(name):
    frames = COUNTS.reshape(20, 8, 10)
    extensions = [fits.ImageHDU(frame, name=name) for frame in frames]
    fits.HDUList([fits.PrimaryHDU(), *extensions]).writeto("a.fits")
    assert_array_equal(fmra.load("a.fits"), frames)
    assert_array_equal(fmra.load("a.fits", dataset=f"{name or 'HDU'}*"), frames)
    errors = [fits.ImageHDU(frame / 9, name="ERR") for frame in frames]
    fits.HDUList([fits.PrimaryHDU(), *extensions, *errors]).writeto("b.fits")
    with pytest.raises(fmra.InputError, match=r"\(20 of \(8, 10\)\), 'ERR' \(20 of"):
        fmra.load("b.fits")
    assert_array_equal(fmra.load("b.fits", dataset=name or "HDU"), frames)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("i2", {"scale_factor": 1e-3, "add_offset": 0.5}),
        ("i2", {"scale_factor": -1e-3, "valid_min": np.int16(-700)}),
        ("i2", {"scale_factor": 1e-3, "missing_value": np.int16([0, 1, 2])}),
        ("i4", {}),
        ("f4", {"valid_range": np.float32([-0.1, 0.7])}),
        ("f8", {"scale_factor": 2.0}),
    ],
)
def test_netcdf_is_masked_and_scaled_as_its_own_library_does(traces, form, kind, attributes):
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        file.createDimension("trial", 40)
        file.createDimension("time", 32)
        variable = file.createVariable("v", kind, ("trial", "time"))
        variable.setncatts(attributes)
        variable[:, :28], variable[::2, 28:] = traces[:, :28], traces[::2, 28:]
    with netCDF4.Dataset("a.nc") as file:
        expected = file["v"][:].astype(float).filled(np.nan)
    assert np.isnan(expected).sum() >= 80
    assert_allclose(fmra.load("a.nc"), expected, atol=1e-12)


@pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")
@pytest.mark.parametrize("suffix", ["mat", "h5"])
@pytest.mark.parametrize("second", ["channel", "y"])
def test_aligned_observations_are_read_back_with_their_labels(run, traces, suffix, second):
    labels = list("abcd") if second == "channel" else np.arange(4) / 2
    coordinates = {second: labels, "time": ("time", 50 - 2.0 * np.arange(32), {"units": "ms"})}
    values = traces[:12, None] + np.random.default_rng(0).normal(0, 0.1, (12, 4, 32))
    array = xr.DataArray(values, coordinates, ("trial", second, "time"), "v", {"units": "mV"})
    array.to_netcdf("a.nc", engine="scipy")
    method = "--method align" if second == "y" else ""
    run(f"recover a.nc {method} --out out.{suffix} --aligned b.{suffix}")
    given, read = fmra.load("a.nc"), fmra.load(f"b.{suffix}")
    for name in ("shape", "channel_names", "units", "axis_names", "axis_units", "axes"):
        np.testing.assert_equal(getattr(read, name), getattr(given, name), err_msg=name)
    with pytest.raises(fmra.InputError, match="is a result of fmra"):
        fmra.load(f"out.{suffix}")
