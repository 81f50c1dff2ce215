"""Long records, written by each format's own library."""

import sys
from pathlib import Path

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
import wfdb
from pyabf.abfWriter import writeABF1
from scipy.io import wavfile

import fmra

RATE, NAMES, ONSETS = 250, ("Fz", "Cz"), [0.4, 1.2, 2.8]
VALUES = 1e-4 * np.sin(np.outer([0.05, 0.13], np.arange(1000)))


def raw():
    made = mne.io.RawArray(VALUES, mne.create_info(list(NAMES), RATE, "eeg"), verbose="error")
    return made.set_annotations(mne.Annotations(ONSETS, 0, "N"))


def through_mne(name):
    if name.endswith(".fif"):
        raw().save(name, verbose="error")
    else:
        raw().export(name, verbose="error")


def through_wfdb(name):
    wfdb.wrsamp("a", RATE, ["V", "V"], list(NAMES), VALUES.T, fmt=["16", "16"])
    wfdb.wrann("a", "atr", np.array([10, 100, 300, 700]), ["+", "N", "N", "N"])


def as_nwb(name):
    with h5py.File(name, "w") as file:
        series = file.create_group("acquisition/eeg")
        series.update(data=VALUES.T * 1e6, starting_time=2.0)
        series["data"].attrs.update(conversion=1e-6, unit="volts")
        series["starting_time"].attrs["rate"] = RATE
        file["intervals/N/start_time"] = np.add(ONSETS, 2)


FORMATS = {
    "a.edf": (through_mne, "N"),
    "a.bdf": (through_mne, "N"),
    "a.vhdr": (through_mne, "Comment/N"),
    "a_raw.fif": (through_mne, "N"),
    "a.hea": (through_wfdb, "beats"),
    "a.nwb": (as_nwb, "N"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_values_labels_and_markers_are_read_and_recover_advises(name, command):
    write, marker = FORMATS[name]
    write(name)
    record = fmra.load(name)
    np.testing.assert_allclose(record, VALUES, atol=1e-8)
    assert (record.spacing, record.time_unit, record.units) == (pytest.approx(1 / RATE), "s", "V")
    assert record.channel_names == (("0", "1") if name == "a.nwb" else NAMES)
    windows = fmra.cut(fmra.load_recording(name, pick="1"), marker, (-0.1, 0.2))
    np.testing.assert_allclose(windows.times, ONSETS)
    np.testing.assert_allclose(windows[1], VALUES[1, 275:350], atol=1e-8)
    with pytest.raises(
        fmra.InputError, match=rf"continuous recording.*fmra\.cut.*'{marker}' \(3\)"
    ):
        fmra.recover(record)
    assert "--events NAME" in command(f"recover {name} --out a.h5", 2)


def test_a_cropped_raw_counts_from_its_first_sample_and_has_gaps_where_it_is_bad():
    triggers = np.zeros((1, 1000))
    triggers[0, [400, 600]] = 7
    made = raw().add_channels(
        [mne.io.RawArray(triggers, mne.create_info(["STI"], RATE, "stim"), verbose="error")]
    )
    made.annotations.append(2.8, 0.04, "BAD_blink")
    made.info["bads"] = ["Fz"]
    made.crop(1.0)
    np.testing.assert_allclose(fmra.cut(made, "7", (0, 0.1)).times, [0.6, 1.4])
    windows = fmra.cut(made, "N", (0, 0.1))
    np.testing.assert_array_equal(windows[0], VALUES[1, 300:325])
    assert np.isnan(windows[1]).tolist() == [True] * 10 + [False] * 15
    with pytest.raises(fmra.InputError, match="continuous recording"):
        fmra.recover(made)


def test_sweeps_of_an_abf_are_observations_or_one_record():
    sweeps = 5 * np.sin(np.outer([0.01, 0.02, 0.03], np.arange(2000)))
    writeABF1(sweeps, "a.abf", 10_000, units="pA")
    data = fmra.load("a.abf")
    np.testing.assert_allclose(data, sweeps, atol=1e-3)
    assert (data.spacing, data.units) == (pytest.approx(1e-4), "pA")
    np.testing.assert_allclose(fmra.load_recording("a.abf"), sweeps.ravel(), atol=1e-3)
    np.testing.assert_allclose(fmra.cut(data, "sweep", (0, 0.01)), sweeps[:, :100], atol=1e-3)
    writeABF1(sweeps.reshape(1, -1), "b.abf", 10_000)
    assert isinstance(fmra.load("b.abf"), fmra.Recording)


@pytest.mark.parametrize(
    ("kind", "middle", "full"), [("i2", 0, 2**15), ("u1", 128, 128), ("f4", 0, 1)]
)
def test_a_wav_has_a_full_scale_of_one(kind, middle, full):
    wavfile.write("a.wav", 8000, (middle + full * 5000 * VALUES.T).astype(kind))
    record = fmra.load("a.wav")
    np.testing.assert_allclose(record, 5000 * VALUES, atol=0.01)
    assert record.spacing == 1 / 8000


def test_tables_and_arrays_run_along_their_longer_axis():
    table = pd.DataFrame({"time (s)": 5 + np.arange(1000) / RATE, "Fz": VALUES[0], "Cz": VALUES[1]})
    table.to_csv("a.csv", index=False)
    np.save("wide.npy", VALUES)
    np.save("tall.npy", VALUES.T)
    for name in ("wide.npy", "tall.npy", "a.csv"):
        record = fmra.load_recording(name)
        np.testing.assert_allclose(record, VALUES, atol=1e-12)
    assert (record.spacing, record.channel_names) == (1 / RATE, NAMES)
    assert "which the file puts at 5" in record.notes[-1]
    np.testing.assert_allclose(fmra.load_recording("a.csv", pick=["Cz"]), VALUES[1], atol=1e-12)
    with pytest.raises(fmra.InputError, match=r"no channel 'Pz'\. Choose from Fz, Cz"):
        fmra.load_recording("a.csv", pick="Pz")
    table.drop(range(400, 600)).to_csv("b.csv", index=False)
    with pytest.raises(fmra.InputError, match="unevenly spaced"):
        fmra.load_recording("b.csv")


def test_a_part_that_is_missing_or_cut_short_is_named():
    through_wfdb("a.hea")
    with pytest.raises(fmra.InputError, match=r"one part of a record\. Give a\.hea"):
        fmra.load("a.dat")
    Path("a.dat").write_bytes(Path("a.dat").read_bytes()[:2000])
    with pytest.raises(fmra.InputError, match="truncated"):
        fmra.load("a.hea")
    Path("a.dat").unlink()
    with pytest.raises(fmra.InputError, match=r"needs a file that is not there.*a\.dat"):
        fmra.load("a.hea")


@pytest.mark.parametrize(
    ("name", "library"), [("a.hea", "wfdb"), ("a.abf", "pyabf"), ("a.edf", "mne")]
)
def test_a_damaged_file_and_a_missing_library_are_named(name, library, monkeypatch):
    Path(name).write_bytes(b"ABF2" * name.endswith("abf") + b"?" * 100)
    with pytest.raises(fmra.InputError, match="damaged, truncated or not"):
        fmra.load(name)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(fmra.InputError, match=f"pip install {library}"):
        fmra.load(name)
