"""Results survive saving, and files from earlier versions still open."""

import json
from dataclasses import fields, replace
from pathlib import Path

import h5py
import mrcfile
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat

import fmra
from fmra.io.atomic import atomic_path
from fmra.io.text_safety import safe_cell

SAMPLES = Path(__file__).parents[1] / "data" / "formats"

pytestmark = pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")


def full_result(observations, spacing):
    """A result with every optional part."""
    result = fmra.recover(observations, spacing=spacing, method="mean", noise=fmra.WhiteNoise(0.2))
    shifts = np.linspace(-1, 1, result.n * result.signal.ndim).reshape(result.n, -1).squeeze()
    law = np.full(result.signal.shape, 1 / result.signal.size)
    extras = {"settings": {"bandwidth": 0.1}, "warnings": ("Matérn", "two"), "left_out": (2, 5)}
    return replace(result, shift_grid=result.grid, shift_law=law, shifts=shifts, **extras)


def assert_same(loaded, original):
    assert type(loaded) is type(original)
    for field in fields(original):
        found, expected = getattr(loaded, field.name), getattr(original, field.name)
        if isinstance(expected, fmra.Noise):
            assert_same(found, expected)
        elif field.name == "results":
            for pair in zip(found, expected, strict=True):
                assert_same(*pair)
        else:
            assert isinstance(found, tuple) == isinstance(expected, tuple), field.name
            np.testing.assert_equal(found, expected, err_msg=field.name)


@pytest.fixture
def oblong(images):
    return full_result(images[:, :, 1:], (0.5, 0.25))


@pytest.mark.parametrize(
    "noise",
    [
        fmra.WhiteNoise(0.0),
        fmra.SquaredExponentialNoise(1.0, 0.1),
        fmra.MaternNoise(1.0, 0.1, 2.5),
        fmra.StationaryNoise(np.eye(63)[31]),
        fmra.CovarianceNoise(np.eye(32)),
    ],
)
def test_hdf5_keeps_everything(traces, noise):
    result = replace(full_result(traces, 0.125), noise=noise)
    fmra.save_result(result, "result.h5")
    assert_same(fmra.load_result("result.h5"), result)


def test_hdf5_keeps_an_image_with_or_without_shifts(oblong):
    for result in (
        oblong,
        replace(oblong, shift_grid=None, shift_law=None, shifts=None, left_out=()),
    ):
        fmra.save_result(result, "result.h5")
        assert_same(fmra.load_result("result.h5"), result)


@pytest.mark.parametrize("channels", [False, True])
@pytest.mark.parametrize("shape", [(8,), (5, 8), (4, 5, 8)])
def test_hdf5_keeps_every_term_and_label(made_up, two_classes, shape, channels):
    for make in (made_up, two_classes):
        outcome = make((3,) * channels + shape, channels)
        fmra.save_result(outcome, "result.h5")
        assert_same(fmra.load_result("result.h5"), outcome)


@pytest.mark.parametrize(
    ("converged", "history"), [(True, np.array([-3.0, -2.5])), (False, np.ones(1)), (None, None)]
)
def test_convergence_is_saved_where_it_is_known(made_up, converged, history):
    result = replace(made_up((8,)), converged=converged, history=history)
    for name in ("a.h5", "a.mat"):
        fmra.save_result(result, name)
    loaded, variables = fmra.load_result("a.h5"), loadmat("a.mat")
    assert loaded.converged is converged
    np.testing.assert_equal(loaded.history, history)
    if converged is None:
        assert not {"converged", "history"} & set(variables)
    else:
        assert variables["converged"] == converged
        np.testing.assert_array_equal(variables["history"], history[:, None])


@pytest.mark.parametrize("name", ["result-v1.h5", "result-v2.h5"])
def test_earlier_files_say_nothing_of_convergence(name):
    result = fmra.load_result(SAMPLES / name)
    assert (result.converged, result.history) == (None, None)


def test_only_files_that_the_first_release_would_misread_have_a_later_format(run, made_up):
    fmra.save_result(made_up((3, 8), channels=True), "result.h5")
    run("simulate --signal f1 --n 5 --sigma 1 --out data.h5")
    for name, version in (("result.h5", 3), ("data.h5", 1)):
        with h5py.File(name) as file:
            assert file.attrs["format_version"] == version


def test_other_formats_as_their_own_libraries_read_them(oblong):
    for name in ("a.NPY", "a.csv", "a.mat", "a.mrc"):
        fmra.save_result(oblong, name, {"rig": 2})
    np.testing.assert_array_equal(np.load("a.NPY"), oblong.signal)

    table = pd.read_csv("a.csv", converters={"upper": float})
    assert list(table) == ["t1", "t2", "signal", "lower", "upper"]
    image = table.pivot(index="t1", columns="t2", values="upper")
    np.testing.assert_array_equal(image, oblong.upper)
    np.testing.assert_array_equal(image.columns, oblong.grid[1])

    variables = loadmat("a.mat", squeeze_me=True)
    np.testing.assert_array_equal(variables["signal"], oblong.signal)
    assert variables["fmra_version"] == fmra.__version__
    assert json.loads(variables["settings"]) == oblong.settings
    assert json.loads(variables["provenance"]) == {"rig": 2}

    assert mrcfile.validate("a.mrc")
    with mrcfile.open("a.mrc") as file:
        np.testing.assert_array_equal(file.data, oblong.signal.astype("f4"))
        assert (file.voxel_size.y, file.voxel_size.x) == (0.5, 0.25)
        assert f"fmra {fmra.__version__}" in file.get_labels()[0]


def test_a_failed_write_leaves_the_earlier_file_and_no_litter():
    Path("a.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), atomic_path("a.csv") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in Path().iterdir()] == ["earlier"]


def test_newer_damaged_and_other_files_are_named(oblong):
    fmra.save_result(oblong, "a.h5")
    with h5py.File("a.h5") as file:
        offset = file["signal"].id.get_chunk_info(0).byte_offset
    content = bytearray(Path("a.h5").read_bytes())
    content[offset] ^= 1
    Path("flipped.h5").write_bytes(content)
    with pytest.raises(fmra.InputError, match=r"flipped\.h5 is damaged"):
        fmra.load_result("flipped.h5")
    with pytest.raises(fmra.InputError, match=r"fmra\.load_result"):
        fmra.load("a.h5")
    with pytest.raises(fmra.InputError, match="is an fmra observations file"):
        fmra.load_result(SAMPLES / "observations-v1.h5")
    with h5py.File("a.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(fmra.InputError, match=r"a\.h5 is in format 99.*Upgrade"):
        fmra.load_result("a.h5")


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("observations-v1.h5", fmra.load),
        ("densities-v1.h5", fmra.load_densities),
        ("result-v3.h5", fmra.load_result),
        ("separation-v3.h5", fmra.load_result),
    ],
)
def test_the_next_format_of_each_kind_is_refused(name, load):
    Path(name).write_bytes((SAMPLES / name).read_bytes())
    with h5py.File(name, "r+") as file:
        file.attrs["format_version"] += 1
    with pytest.raises(fmra.InputError, match=r"is in format \d.*Upgrade"):
        load(name)


def test_loading_another_format_or_saving_another_thing(oblong):
    fmra.save_result(oblong, "a.csv")
    with pytest.raises(fmra.InputError, match=r"not an HDF5 file.*ends in \.h5"):
        fmra.load_result("a.csv")
    with pytest.raises(fmra.InputError, match="use save_result"):
        fmra.save_densities(oblong, "a.h5")
    with pytest.raises(fmra.InputError, match=r"what fmra\.recover returns"):
        fmra.save_result(oblong.signal, "a.h5")


def test_format_1_observations_still_open():
    """Never regenerate the samples: users' files of this format look like them."""
    data = fmra.load(SAMPLES / "observations-v1.h5")
    assert (data.shape, data.spacing) == ((12, 16), 0.25)
    assert data[3, 8] == pytest.approx(0.729407, abs=1e-6)


def test_format_1_results_still_open():
    result = fmra.load_result(SAMPLES / "result-v1.h5")
    assert (result.n, result.spacing, result.method) == (12, (0.25,), "likelihood")
    assert result.noise == fmra.SquaredExponentialNoise(0.1, 0.2)
    assert result.signal[8] == pytest.approx(0.628636, abs=1e-6)
    assert result.lower[8] < result.signal[8] < result.upper[8]
    assert (result.grid[0], result.shifts.shape) == (-2, (12,))
    assert result.shift_law.shape == result.shift_grid.shape


def test_format_1_results_for_images_still_open():
    result = fmra.load_result(SAMPLES / "result-image-v1.h5")
    assert (result.n, result.left_out, result.spacing) == (23, (5,), (0.5, 0.25))
    assert result.signal[4, 3] == pytest.approx(0.453773, abs=1e-6)
    assert [len(axis) for axis in result.grid] == [8, 7]
    assert result.shifts[0] == pytest.approx([0.239894, -0.148242], abs=1e-6)
    assert np.isnan(result.shifts[5]).all()
    assert result.noise.sigma == pytest.approx(0.056740, abs=1e-6)
    assert result.warnings[0].startswith("Left out 1 of 24")


def kept_trials(name):
    """The input of the later samples, and its truth; the folder's README describes both."""
    file = xr.load_dataset(SAMPLES / "trials.nc")
    return (
        fmra.load(SAMPLES / "trials.nc", dataset=name),
        file["shift"].values,
        file["pulse"].values,
    )


@pytest.mark.parametrize("version", [2, 3])
def test_results_with_a_model_still_open_and_place_observations(version):
    result = fmra.load_result(SAMPLES / f"result-v{version}.h5")
    data, shifts, pulse = kept_trials("one")
    assert (result.channel_names, result.units, result.axis_units) == (("Fz", "Cz"), "mV", ("ms",))
    assert (result.n, result.grid[0], result.fixed.shape) == (40, -40, (2, 32))
    np.testing.assert_allclose(result.signal, pulse, atol=0.15)
    np.testing.assert_allclose(result.shifts, shifts, atol=2)
    found = fmra.locate(data, result)
    np.testing.assert_allclose(found.shifts, result.shifts, atol=0.04)
    np.testing.assert_allclose(found.amplitudes, result.amplitudes, atol=0.01)


@pytest.mark.parametrize("version", [2, 3])
def test_separations_still_open(version):
    separation = fmra.load_result(SAMPLES / f"separation-v{version}.h5")
    _, _, pulse = kept_trials("two")
    assert list(separation.labels) == [0] * 25 + [1] * 15
    for result, shape in zip(separation.results, (pulse, -pulse), strict=True):
        np.testing.assert_allclose(result.signal, shape, atol=0.15)


def test_format_1_aligned_observations_still_open():
    data = fmra.load(SAMPLES / "aligned-v1.h5")
    assert (data.channel_names, data.units, data.axis_units) == (("Fz", "Cz"), "mV", ("ms",))
    np.testing.assert_allclose(data.axes, [4 * np.arange(32) - 40])
    np.testing.assert_allclose(np.nanmean(data, axis=0), kept_trials("one")[2], atol=0.15)


def test_cells_that_a_spreadsheet_would_run_become_text():
    cells = ["=1+1", " @a", "-x", "a=b", -1.5]
    assert list(map(safe_cell, cells)) == ["'=1+1", "' @a", "'-x", "a=b", -1.5]
