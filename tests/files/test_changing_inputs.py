"""An input that changes during a run gives an error, and never a blend of two versions."""

import os
from pathlib import Path

import h5py
import mrcfile
import numpy as np
import pytest
import tifffile
from scipy.io import wavfile

import fmra

pytestmark = pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")


def save_hdf5(name, values):
    with h5py.File(name, "w") as file:
        file["x"] = values


WRITERS = {
    "a.npy": np.save,
    "a.h5": save_hdf5,
    "a.tif": tifffile.imwrite,
    "a.mrcs": lambda name, values: mrcfile.write(name, values.astype("f4"), overwrite=True),
}


def save_long_ago(write, name, values):
    """A file's time has steps of some milliseconds."""
    write(name, values)
    os.utime(name, (0, 0))


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("change", ["values", "shape", "removal"])
def test_a_file_that_changes_during_the_fit(images, name, change):
    save_long_ago(WRITERS[name], name, images)
    data = fmra.load(name)

    def meddle(stage, done, total):
        Path(name).unlink(missing_ok=True)
        if change != "removal":
            WRITERS[name](name, -images if change == "values" else images[:5])

    with pytest.raises(fmra.InputError, match=f"{name} changed, or was removed"):
        fmra.recover(data, method="mean", progress=meddle)


def test_a_table_that_changes_while_it_is_parsed(traces):
    save_long_ago(np.savetxt, "a.txt", traces)
    with pytest.raises(fmra.InputError, match=r"a\.txt changed"):
        fmra.load("a.txt", progress=lambda *_: np.savetxt("a.txt", -traces))


def test_a_file_may_change_where_the_observations_are_not(traces):
    save_long_ago(save_hdf5, "a.h5", traces)
    data = fmra.load("a.h5")
    with h5py.File("a.h5", "a") as file:
        file["notes"] = [1, 2]
    np.testing.assert_array_equal(data, traces)
    with h5py.File("a.h5", "a") as file:
        file["x"][17, 3] = 9
    with pytest.raises(fmra.InputError, match="changed"):
        data[:5]


def test_a_record_that_changes(traces):
    save_long_ago(lambda name, values: wavfile.write(name, 100, values), "a.wav", traces.ravel())
    record = fmra.load_recording("a.wav")
    wavfile.write("a.wav", 100, traces[0])
    with pytest.raises(fmra.InputError, match=r"a\.wav changed"):
        fmra.cut(record, [1, 2, 3], (0, 0.1))


def test_a_memory_map_that_changes(traces):
    np.save("a.npy", traces)
    writer = np.load("a.npy", mmap_mode="r+")
    with pytest.raises(fmra.InputError, match="observations changed"):
        fmra.recover(np.load("a.npy", "r"), method="mean", progress=lambda *_: writer[20:].fill(1))
