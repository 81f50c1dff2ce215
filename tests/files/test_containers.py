"""HDF5, netCDF, MATLAB and NumPy files as instruments and toolboxes write them."""

import struct
import subprocess
import sys
from pathlib import Path

import h5py
import hdf5plugin
import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

import fmra

TIMES = (np.arange(32) - 8) / 250


def save(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def cell(members):
    held = np.empty((1, len(members)), object)
    for index, member in enumerate(members):
        held[0, index] = member
    return held


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_is_open_in_h5py_is_read_and_so_is_a_link_to_it(traces, mode):
    save("a.h5", x=traces)
    save("link.h5", x=h5py.ExternalLink("a.h5", "x"))
    with h5py.File("a.h5", mode) as file:
        np.testing.assert_array_equal(fmra.load("a.h5"), traces)
        np.testing.assert_array_equal(fmra.load("link.h5"), traces)
        assert file["x"].shape == traces.shape


@pytest.mark.parametrize("swmr", [True, False])
def test_a_file_that_another_program_is_writing(traces, swmr):
    np.save("a.npy", traces)
    code = (
        "import h5py, numpy; f = h5py.File('a.h5', 'w', libver='latest'); "
        f"f['x'] = numpy.load('a.npy'); {'f.swmr_mode = True' if swmr else 'f.flush()'}; "
        "print(flush=True); input(); f.close()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as writer:
        writer.stdout.readline()
        if swmr:
            np.testing.assert_array_equal(fmra.load("a.h5"), traces)
        else:
            with pytest.raises(fmra.InputError, match="open for writing in another program"):
                fmra.load("a.h5")
        writer.communicate(b"\n")
    np.testing.assert_array_equal(fmra.load("a.h5"), traces)


@pytest.mark.parametrize("dtype", ["f4", "i2"])
@pytest.mark.parametrize(
    ("chunks", "written", "named"),
    [((7, 32), np.s_[:28], "Rows 28 to 39"), ((40, 5), np.s_[:, 10:], "Positions 0 to 9 along")],
)
def test_unwritten_chunks_are_missing(traces, dtype, chunks, written, named):
    values, expected = (20 * traces).astype(dtype), np.full(traces.shape, np.nan)
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", values.shape, dtype, chunks=chunks)[written] = values[written]
    expected[written] = values[written]
    data = fmra.load("a.h5")
    np.testing.assert_array_equal(data, expected)
    np.testing.assert_array_equal(data[25:31], expected[25:31])
    assert data.warnings[0].startswith(named)


@pytest.mark.parametrize("second", [np.s_[20:], np.s_[1::2]])
@pytest.mark.parametrize("fault", ["none", "no file", "no dataset", "unmapped", "half written"])
def test_absent_virtual_sources_are_missing(traces, second, fault, monkeypatch):
    first = np.s_[:20] if second.step is None else np.s_[::2]
    traces[0, 0] = 0  # a stored zero is a value
    Path("run").mkdir()
    save("run/a.h5", x=traces[first])
    if fault == "half written":
        with h5py.File("run/b.h5", "w") as file:
            file.create_dataset("x", (20, 32), float, chunks=(5, 32))[:10] = traces[second][:10]
    elif fault != "no file":
        save("run/b.h5", **{"y" if fault == "no dataset" else "x": traces[second]})
    layout = h5py.VirtualLayout(traces.shape, float)
    layout[first] = h5py.VirtualSource("a.h5", "x", (20, 32))
    if fault != "unmapped":
        layout[second] = h5py.VirtualSource("b.h5", "x", (20, 32))
    with h5py.File("run/all.h5", "w") as file:
        file.create_virtual_dataset("x", layout)
    traces[second][{"none": 20, "half written": 10}.get(fault, 0) :] = np.nan
    data = fmra.load("run/all.h5")
    np.testing.assert_array_equal(data, traces)
    assert len(data.warnings) == (fault != "none")
    assert fault in ("none", "unmapped") or "b.h5:x is" in data.warnings[0]
    runs = "Rows 1 to 1, 3 to 3, 5 to 5 and more (" if second.step else "Rows 20 to 39 ("
    assert fault == "none" or data.warnings[0].startswith(runs)


def test_links_are_followed_and_a_broken_one_is_named(traces):
    save("real.h5", x=traces)
    save("a.h5", observations=h5py.ExternalLink("real.h5", "x"), noise=-traces)
    save("b.h5", observations=h5py.SoftLink("/raw/x"), noise=-traces, **{"raw/x": traces})
    save("c.h5", alias=h5py.SoftLink("/x"), ring=h5py.SoftLink("/"), x=traces)
    for name in ("a.h5", "b.h5", "c.h5"):
        np.testing.assert_array_equal(fmra.load(name), traces)
    np.testing.assert_array_equal(fmra.load("c.h5", dataset="alias"), traces)
    Path("real.h5").unlink()
    with pytest.raises(fmra.InputError, match=r"'observations' is a link to real\.h5:x"):
        fmra.load("a.h5")


def test_a_user_block_of_any_size_is_skipped(traces):
    with h5py.File("a.dat", "w", userblock_size=4096) as file:
        file["x"] = traces
    np.testing.assert_array_equal(fmra.load("a.dat"), traces)


@pytest.mark.parametrize("plugin", [hdf5plugin.Blosc, hdf5plugin.Zstd, hdf5plugin.Bitshuffle])
def test_compression_plugins(traces, plugin):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", data=traces, **plugin())
    np.testing.assert_array_equal(fmra.load("a.h5"), traces)


def test_a_plugin_is_loaded_when_it_is_needed_and_named_if_it_is_absent(traces):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", data=traces, **hdf5plugin.Blosc())
    code = """
import sys, fmra
sys.modules["hdf5plugin"] = None
try:
    fmra.load("a.h5")
except fmra.InputError as error:
    print(error)
del sys.modules["hdf5plugin"]
print(fmra.load("a.h5").shape)
"""
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert lines[0].endswith("the plugin Blosc. To read it, run: pip install hdf5plugin")
    assert lines[1] == "(40, 32)"


def test_a_filter_without_its_settings_is_refused_rather_than_run(traces):
    code = (
        "import h5py; f = h5py.File('a.h5', 'w'); f.create_dataset('x', (8, 8), 'f8', "
        "chunks=(8, 8), compression=32001, allow_unknown_filter=True)"
        ".id.write_direct_chunk((0, 0), bytes(512)); f.close()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    with pytest.raises(fmra.InputError, match="Blosc, but was written without that plugin"):
        fmra.load("a.h5")


def test_no_message_advises_deleting_a_file(traces):
    save("a.h5", x=traces)
    Path("a.h5").write_bytes(Path("a.h5").read_bytes()[:2000])
    with pytest.raises(fmra.InputError, match="truncated") as caught:
        fmra.load("a.h5")
    assert "delete" not in str(caught.value).lower()


def test_nwb_applies_each_conversion_and_its_rate(traces):
    counts, gains = (1000 * traces.T).astype("i2"), np.linspace(1, 2, 40)
    with h5py.File("a.nwb", "w") as file:
        group = file.create_group("acquisition/probe")
        group.update(data=counts, starting_time=2.0, channel_conversion=gains)
        group["data"].attrs.update(conversion=np.float32(1e-6), offset=0.5, unit="volts")
        group["starting_time"].attrs["rate"] = np.float32(30000)
    data = fmra.load("a.nwb", transpose=True)
    np.testing.assert_allclose(data, (counts * gains * 1e-6 + 0.5).T, rtol=1e-12)
    np.testing.assert_allclose(data.axes, [2 + np.arange(32) / 30000])
    assert (data.units, data.axis_units) == ("V", ("s",))


def test_the_frame_rate_of_a_movie_is_no_pixel_size(images):
    with h5py.File("a.nwb", "w") as file:
        file.update({"movie/data": images, "movie/starting_time": 0.0})
        file["movie/starting_time"].attrs["rate"] = 30.0
    assert fmra.load("a.nwb").spacing == 1


def test_netcdf_is_unpacked_and_its_dimensions_are_followed(traces):
    values = traces.reshape(20, 2, 32)
    values[3, 1, 4] = np.nan
    coordinates = {"channel": ["Fz", "Cz"], "time": ("time", TIMES, {"units": "s"})}
    array = xr.DataArray(values, coordinates, ("trial", "channel", "time"), "v", {"units": "mV"})
    packing = {"dtype": "i2", "scale_factor": 1e-4, "add_offset": 0.5, "_FillValue": -32768}
    array.T.to_netcdf("a.nc", engine="scipy", encoding={"v": packing})
    data = fmra.load("a.nc")
    np.testing.assert_allclose(data, values, atol=1e-12)
    np.testing.assert_allclose(data.axes, [TIMES], atol=1e-12)
    assert (data.channel_names, data.units, data.axis_units) == (("Fz", "Cz"), "mV", ("s",))
    Path("a.nc").write_bytes(Path("a.nc").read_bytes()[:-900])
    with pytest.raises(fmra.InputError, match="truncated"):
        fmra.load("a.nc")


def test_unsigned_bytes_and_a_valid_range_in_hdf5(traces):
    counts = (120 + 50 * traces).astype("u1")
    with h5py.File("a.h5", "w") as file:
        file["x"] = counts.view("i1")
        file["x"].attrs.update(_Unsigned="true", valid_range=np.uint8([110, 250]).view("i1"))
    np.testing.assert_array_equal(fmra.load("a.h5"), np.where(counts < 110, np.nan, counts))


SWEEPS = {
    "a.h5": lambda x: save("a.h5", **{f"sweep_{i}": row for i, row in enumerate(x)}, time=TIMES),
    "b.h5": lambda x: save(
        "b.h5",
        **{f"trial{i}/v": row for i, row in enumerate(x)},
        **{f"trial{i}/t": TIMES for i in range(40)},
    ),
    "c.npz": lambda x: np.savez("c.npz", *x, times=TIMES),
    "d.mat": lambda x: savemat("d.mat", {"beats": cell(list(x[:, :, None])), "t": TIMES}),
    "e.mat": lambda x: savemat(
        "e.mat", {"s": np.array([(row, TIMES) for row in x], [("v", object), ("time", object)])}
    ),
    "f.mat": lambda x: savemat(
        "f.mat", {f"Trace_1_{i}": row for i, row in enumerate(x)} | {"t": TIMES}
    ),
    "g.npz": lambda x: np.savez("g.npz", x=x, t=TIMES),
}


@pytest.mark.parametrize("name", SWEEPS)
def test_sweeps_come_in_their_natural_order_with_the_times_beside_them(traces, name):
    SWEEPS[name](traces)
    data = fmra.load(name)
    np.testing.assert_array_equal(data, traces)
    np.testing.assert_allclose(data.axes, [TIMES], atol=1e-12)


def test_sweeps_beside_a_table_are_asked_about_and_the_listed_name_works(traces):
    save("a.h5", codes=np.ones((40, 4)), **{f"run/s{i}": row for i, row in enumerate(traces)})
    with pytest.raises(fmra.InputError, match=r"'run/s\*' \(40 of \(32,\)\), 'codes'"):
        fmra.load("a.h5")
    for dataset in ("run/s*", "run"):
        np.testing.assert_array_equal(fmra.load("a.h5", dataset=dataset), traces)
    np.testing.assert_array_equal(fmra.load("a.h5", dataset="run/s?"), traces[:10])


def test_numbered_matrices_are_not_taken_for_images(traces):
    savemat("a.mat", {f"day{i}": traces * i for i in (1, 2, 3)})
    with pytest.raises(fmra.InputError, match="several arrays"):
        fmra.load("a.mat")
    np.testing.assert_array_equal(fmra.load("a.mat", dataset="day2"), 2 * traces)


def test_fieldtrip_trials_of_unequal_length_are_placed_by_their_times(traces):
    values = traces.reshape(20, 2, 32)
    firsts = np.arange(20) % 3
    data = {
        "trial": cell([trial[:, first:] for trial, first in zip(values, firsts, strict=True)]),
        "time": cell([TIMES[first:] for first in firsts]),
        "label": cell(["Fz", "Cz"]).T,
        "trialinfo": np.ones((20, 4)),
        "cfg": {"trl": np.ones((20, 3))},
    }
    savemat("a.mat", {"data": data})
    for loaded in (fmra.load("a.mat"), fmra.load("a.mat", dataset="data")):
        expected = np.where(np.arange(32) < firsts[:, None, None], np.nan, values)
        np.testing.assert_array_equal(loaded, expected)
        np.testing.assert_allclose(loaded.axes, [TIMES], atol=1e-12)
        assert (loaded.channel_names, loaded.axis_units) == (("Fz", "Cz"), ("s",))


def test_fieldtrip_s_stated_order_of_axes(traces):
    values = traces.reshape(20, 2, 32)
    fields = {"trial": values, "avg": values.mean(0), "time": TIMES, "dimord": "rpt_chan_time"}
    savemat("a.mat", {"timelock": fields | {"label": cell(["Fz", "Cz"])}})
    data = fmra.load("a.mat")
    np.testing.assert_array_equal(data, values)
    assert (data.channel_names, data.spacing) == (("Fz", "Cz"), 0.004)


def matlab_object(name):
    """The handle that MATLAB saves for a string or a table."""

    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    numbers = element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    handle = matrix(13, element(5, struct.pack("<ii", 6, 1)), element(1, b""), numbers)
    return matrix(17, *(element(1, word) for word in (name, b"MCOS", b"table")), handle)


def test_matlab_objects_beside_the_data_are_passed_over_and_alone_are_named(traces):
    savemat("a.mat", {"x": traces})
    whole = Path("a.mat").read_bytes()
    Path("a.mat").write_bytes(whole[:128] + matlab_object(b"T") + whole[128:] + matlab_object(b"U"))
    np.testing.assert_array_equal(fmra.load("a.mat"), traces)
    Path("a.mat").write_bytes(whole[:128] + matlab_object(b"T"))
    with pytest.raises(fmra.InputError, match=r"'T' is a MATLAB object.*table2array"):
        fmra.load("a.mat")


def test_matlab_version_4(traces):
    savemat("a.mat", {"x": traces}, format="4")
    np.testing.assert_array_equal(fmra.load("a.mat"), traces)


def test_a_valid_range_in_floats_bounds_the_scaled_values(traces):
    with h5py.File("a.h5", "w") as file:
        file["x"] = (1e4 * traces).round().astype("i2")
        file["x"].attrs.update(scale_factor=1e-4, valid_range=[-0.30005, 9.0])
    np.testing.assert_allclose(fmra.load("a.h5"), np.where(traces < -0.3, np.nan, traces))
