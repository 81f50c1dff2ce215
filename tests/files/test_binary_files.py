"""HDF5, NumPy, MATLAB and MRC files, alone and together."""

import pickle
import tracemalloc
from pathlib import Path

import h5py
import mrcfile
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import fmra
from fmra.data import stored
from fmra.data.blocks import Window
from fmra.io.arrays import Spool


def save_hdf5(path, values, name="data", **keywords):
    with h5py.File(path, "w") as file:
        file.create_dataset(name, data=values, **keywords)


def save_matlab_73(path, values):
    """As MATLAB does: its own header, then HDF5 with the axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("data", data=values.T, compression="gzip")
        file["title"] = np.ones((5, 3), np.uint16)
        file["title"].attrs["MATLAB_class"] = np.bytes_("char")
    with Path(path).open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_npy(path, values):
    with Path(path).open("wb") as stream:
        np.save(stream, values)


def save_mrc(path, values, voxel_size=0, **header):
    with mrcfile.new(path, np.asarray(values, np.float32)) as file:
        file.voxel_size = voxel_size
        for name, value in header.items():
            file.header[name] = value


SAVERS = {
    "plain.npy": save_npy,
    "UPPER.NPY": save_npy,
    "no_suffix": save_npy,
    "fortran.npy": lambda path, x: save_npy(path, np.asfortranarray(x)),
    "big_endian.npy": lambda path, x: save_npy(path, x.astype(">f8")),
    "singleton.npy": lambda path, x: save_npy(path, x[:, None]),
    "plain.npz": lambda path, x: np.savez(path, x=x, rate=250, t=np.arange(9)),
    "compressed.npz": lambda path, x: np.savez_compressed(path, np.asfortranarray(x)),
    "plain.h5": save_hdf5,
    "nested.hdf5": lambda path, x: save_hdf5(path, x.astype(">f8"), "a/b", compression="gzip"),
    "v5.mat": lambda path, x: savemat(path, {"x": x, "rate": 250, "title": "beats"}),
    "struct.mat": lambda path, x: savemat(path, {"EEG": {"data": x}}, do_compression=True),
    "v73.mat": save_matlab_73,
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("kind", ["traces", "images"])
def test_formats_give_the_saved_values(name, kind, request):
    values = request.getfixturevalue(kind)
    SAVERS[name](name, values)
    data = fmra.load(name)
    np.testing.assert_array_equal(data, values)
    np.testing.assert_array_equal(data[3:11], values[3:11])


@pytest.mark.parametrize("name", ["plain.npy", "plain.npz", "plain.h5", "v5.mat", "v73.mat"])
def test_truncated_and_complex_files_are_refused(traces, name):
    SAVERS[name](name, traces + 1j)
    with pytest.raises(fmra.InputError, match=f"{name}.* complex"):
        fmra.load(name)
    SAVERS[name](name, traces)
    whole = Path(name).read_bytes()
    for size in (10, 140, len(whole) // 2):
        Path(name).write_bytes(whole[:size])
        with pytest.raises(fmra.InputError, match=f"{name}.* truncated"):
            fmra.load(name)


@pytest.mark.parametrize("kind", ["traces", "images"])
def test_observations_along_the_last_axis_are_noticed(kind, request):
    values = request.getfixturevalue(kind)
    np.save("last.npy", np.moveaxis(values, 0, -1).copy())
    with pytest.raises(fmra.InputError, match=f"--transpose if there are {len(values)} "):
        fmra.load("last.npy")
    np.testing.assert_array_equal(fmra.load("last.npy", transpose=True), values)
    assert fmra.load("last.npy", transpose=False).shape[-1] == len(values)


def test_a_time_row_in_an_array_is_not_data(traces):
    savemat("timed.mat", {"x": np.vstack([np.arange(32) * 0.5, traces])})
    data = fmra.load("timed.mat")
    np.testing.assert_array_equal(data, traces)
    assert data.spacing == 0.5


def test_noiseless_signals_on_a_baseline_have_no_margins():
    values = 5 + fmra.simulate("f1", 30, fmra.WhiteNoise(0), shifts="narrow").observations
    np.save("clean.npy", values)
    np.testing.assert_array_equal(fmra.load("clean.npy"), values)


def test_counts_do_not_overflow(traces):
    counts = (20000 * traces / np.abs(traces).max()).astype(">i2")
    np.save("counts.npy", counts)
    np.testing.assert_array_equal(fmra.load("counts.npy")[:] ** 2, counts.astype(float) ** 2)


def test_several_arrays_are_listed_and_chosen_by_name(traces):
    savemat("two.mat", {"left": traces, "rig": {"right": -traces}})
    with pytest.raises(fmra.InputError, match=r"'left' \(40, 32\), 'rig/right' .*--dataset"):
        fmra.load("two.mat")
    with pytest.raises(fmra.InputError, match="no numeric array named 'middle'"):
        fmra.load("two.mat", dataset="middle")
    np.testing.assert_array_equal(fmra.load("two.mat", dataset="rig.right"), -traces)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_pickles_are_never_loaded():
    np.save("objects.npy", np.array([[Trap()] * 4] * 4))
    np.savez("objects.npz", np.array([[Trap()] * 4] * 4))
    Path("disguised.npy").write_bytes(pickle.dumps(Trap()))
    for name in ("objects.npy", "objects.npz", "disguised.npy"):
        with pytest.raises(fmra.InputError, match="never loads"):
            fmra.load(name)
    assert not Path("unpickled").exists()


def test_a_missing_value_is_located_in_the_file_s_own_axes(images):
    images[7, 2, 3] = np.nan
    np.save("gap.npy", np.moveaxis(images, 0, -1))
    data = fmra.load("gap.npy", transpose=True)
    np.testing.assert_array_equal(data, images)
    assert "gap.npy, position (3, 4, 8)" in data.notes[0]


@pytest.mark.parametrize("shape", [(10, 8192, 8192), (2**50, 64), (10, 2**25)])
def test_sizes_past_the_limits_are_refused_unread(shape):
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("x", shape, "f4", chunks=(8,) * len(shape))[(0,) * len(shape)] = 1
    tracemalloc.start()
    with pytest.raises(fmra.InputError, match="limits are"):
        fmra.load("huge.h5")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24


def test_an_oversize_archive_is_not_unpacked_and_the_advice_works(traces, monkeypatch):
    np.savez("a.npz", x=traces.T)
    monkeypatch.setattr(stored, "MOST_SAMPLES", traces.shape[1])
    np.testing.assert_array_equal(fmra.load("a.npz", transpose=True), traces)
    monkeypatch.delattr(Spool, "copy")
    with pytest.raises(fmra.InputError, match=r"limits are.*--transpose"):
        fmra.load("a.npz")


def test_several_files_make_one_data_set(traces):
    np.save("a.npy", traces[:20])
    savemat("b.mat", {"x": traces[20:39]})
    np.savetxt("c.txt", np.column_stack([np.arange(32) / 4, traces[39]]))
    data = fmra.load("a.npy", ["b.mat", Path("c.txt")])
    assert data.spacing == 0.25
    for key in (np.s_[:], np.s_[15:], -1, np.s_[::-3, 4], [39, 0], np.s_[..., 2], np.s_[9:2]):
        np.testing.assert_array_equal(data[key], traces[key])

    np.save("short.npy", traces[:, :30])
    with pytest.raises(fmra.InputError, match=r"short\.npy .*\(30,\), but a\.npy has \(32,\)"):
        fmra.load("a.npy", "short.npy")
    with pytest.raises(fmra.InputError, match="given twice"):
        fmra.load("a.npy", "./a.npy")


@pytest.mark.parametrize(
    ("name", "voxel_size", "spacing"),
    [("a.mrcs", 0, 1.0), ("a.mrc", (1.499, 1.501, 9), 1.5), ("A.MRC", (2, 3, 1), (3.0, 2.0))],
)
def test_mrc_stacks_flagged_as_volumes(images, name, voxel_size, spacing):
    save_mrc(name, images, voxel_size)
    data = fmra.load(name)
    np.testing.assert_array_equal(data, images)
    assert data.spacing == spacing


def test_mrc_volumes(images):
    cube = images[:16]
    save_mrc("a.mrc", cube, 2)
    save_mrc("b.mrc", cube.transpose(2, 0, 1), 2.001, maps=1, mapr=3, mapc=2)
    save_mrc("c.mrc", [cube, cube], 2)
    np.testing.assert_array_equal(fmra.load("a.mrc", "b.mrc", "c.mrc"), [cube] * 4)
    with pytest.raises(fmra.InputError, match=r"single volume.*--stack"):
        fmra.load("a.mrc")
    assert fmra.load("a.mrc", stack=True).shape == (16, 16, 16)

    save_mrc("coarse.mrc", cube, 3)
    with pytest.raises(fmra.InputError, match=r"spacing 3\.0.*--spacing"):
        fmra.load("a.mrc", "coarse.mrc")
    Path("cut.mrcs").write_bytes(Path("a.mrc").read_bytes()[:-4])
    with pytest.raises(fmra.InputError, match="truncated"):
        fmra.load("cut.mrcs")


def test_several_oblong_mrc_files_are_asked_about(images):
    save_mrc("a.mrc", images)
    save_mrc("b.mrc", images)
    with pytest.raises(fmra.InputError, match="--stack for images or --no-stack"):
        fmra.load("a.mrc", "b.mrc")
    assert fmra.load("a.mrc", "b.mrc", stack=True).shape == (60, 16, 16)
    assert fmra.load("a.mrc", "b.mrc", stack=False).shape == (2, 30, 16, 16)


@pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")
def test_memory_is_far_below_a_large_file_s_size(traces):
    values = np.lib.format.open_memmap("large.npy", "w+", "f4", (1_000_000, 32))
    values.reshape(-1, 40, 32)[:] = traces
    tracemalloc.start()
    result = fmra.recover(fmra.load("large.npy"), method="mean", noise=fmra.WhiteNoise(0.2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    Path("large.npy").unlink()
    np.testing.assert_allclose(result.signal, traces.mean(axis=0), atol=1e-4)
    assert peak < values.nbytes / 2


@settings(derandomize=True, deadline=None, database=None)
@given(st.permutations(range(3)), st.lists(st.integers(0, 6), min_size=6, max_size=6))
def test_a_window_on_raw_bytes_slices_as_numpy_does(axes, bounds):
    values = np.arange(7 * 8 * 9).reshape(7, 8, 9)
    raw = Spool().store([values], (8, 9), ">i4")
    window = Window(raw, (range(7), range(1, 8), range(2, 5)), tuple(axes))
    block = tuple(map(slice, bounds[:3], bounds[3:]))
    np.testing.assert_array_equal(window[block], values[:, 1:, 2:5].transpose(axes)[block])
