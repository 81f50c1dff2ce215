"""The model's flags, the summary, and the outputs for each observation, end to end."""

import re
from dataclasses import replace
from pathlib import Path

import mrcfile
import numpy as np
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import fmra
from fmra.io.writers.observations import STACK_WRITERS
from fmra.io.writers.stack import Stack
from fmra.results import findings

T = np.arange(48.0)


def pulses(shifts, width=2.0, seed=0):
    clean = np.exp(-0.5 * ((T - 24 - shifts[:, None]) / width) ** 2)
    return clean + np.random.default_rng(seed).normal(0, 0.05, clean.shape)


@pytest.fixture
def shifts():
    drawn = np.random.default_rng(1).normal(0, 3, 60)
    return drawn - drawn.mean()


def test_the_summary_gives_the_jitter_and_the_gain(run, shifts):
    np.save("moving.npy", pulses(shifts))
    said = run("recover moving.npy --out a.h5").stdout
    found = re.search(r"Jitter:  s.d. (\S+) samples \(95% interval (\S+) to (\S+)\)", said)
    spread, low, high = map(float, found.groups())
    assert low < shifts.std() < high
    assert spread == pytest.approx(shifts.std(), rel=0.1)
    assert f"better than none: gain {fmra.load_result('a.h5').held_out_gain:.3g} " in said
    assert "no better" not in said


def test_no_jitter_and_no_gain_are_said_plainly(made_up):
    result = replace(made_up((5, 8)), jitter_interval=((0, 0.3), (0.05, 0.2)), held_out_gain=0.4)
    assert findings.jitter_words(result) == (
        "along y, none detected (s.d. below 300 nm); "
        "along =$delay$, s.d. 100 µs (95% interval 50 to 200)"
    )
    assert "no better than none: gain 0.4 +/- 0.25" in findings.gain_words(result)


def test_the_model_s_flags_reach_the_library(run, shifts):
    trials = np.stack([pulses(shifts), -pulses(shifts, seed=1)], axis=1)
    np.save("trials.npy", trials)
    said = run("recover trials.npy --out a.h5 --channels --periodic --amplitudes --fixed").stdout
    assert "60 observations of 2 channels by 48 samples" in said
    assert re.search("Model: .*wrap.*amplitudes.*fixed part", said)
    expected = fmra.recover(trials, channels=True, periodic=True, amplitudes=True, fixed=True)
    assert_allclose(fmra.load_result("a.h5").signal, expected.signal, atol=1e-6)
    run("recover trials.npy --out a.h5 --channels --no-amplitudes --no-fixed")
    plain = fmra.load_result("a.h5")
    assert (plain.amplitudes, plain.fixed, plain.periodic) == (None, None, False)


def test_shifts_are_numbered_as_in_the_file(run, shifts):
    trials = pulses(shifts)
    trials[4, 7], trials[9] = np.nan, 0
    np.save("trials.npy", trials)
    run("recover trials.npy --out a.h5 --shifts a.csv --drop-missing --spacing 0.5")
    table = pd.read_csv("a.csv", index_col="observation")
    assert list(table.index) == [row for row in range(60) if row != 4]
    assert list(table.query("left_out == 1").index) == [9]
    errors = (table["shift"] - shifts[table.index] / 2).dropna()
    assert len(errors) == 58
    assert errors.std() < 2 * table["shift_error"].mean() < 0.2


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("a.h5", lambda name: fmra.load(name)[:]),
        ("a.csv", lambda name: fmra.load(name)[:]),
        ("a.npy", np.load),
        ("a.tif", tifffile.imread),
        ("a.mrc", mrcfile.read),
        ("a.mat", lambda name: loadmat(name)["observations"]),
        ("a.xlsx", pd.read_excel),
    ],
)
def test_aligned_observations_in_each_format(run, shifts, name, read):
    np.save("trials.npy", pulses(shifts))
    run(f"recover trials.npy --out result.h5 --aligned {name} --method align")
    expected = fmra.align(pulses(shifts), fmra.load_result("result.h5"))
    assert np.isnan(expected).any()
    assert_allclose(read(name), expected, atol=1e-6)


def test_an_mrc_output_keeps_the_input_s_origin(run, images):
    for origin in ((12.5, -30, 0), (0, 0, 0), (-16, -16, 0)):
        with mrcfile.new("stack.mrcs", images.astype("f4"), overwrite=True) as file:
            file.voxel_size, file.header.origin = 2, origin
        run("recover stack.mrcs --out a.mrc --aligned a.mrcs --method align")
        for name in ("a.mrc", "a.mrcs"):
            with mrcfile.open(name) as file:
                assert (file.header.origin.item(), file.voxel_size.x) == (origin, 2)


def test_separate_labels_each_observation_and_aligns_it_to_its_class(run, shifts):
    doubled = np.arange(60) % 3 == 0
    np.save("trials.npy", pulses(shifts) + doubled[:, None] * pulses(shifts + 6, seed=1))
    outputs = "--out a.h5 --shifts a.csv --aligned a.npy --plot a.png"
    said = run(f"separate trials.npy --classes 2 {outputs}").stdout
    assert re.search(r"Class 1: 3\d\.\d%, 20 observations\n.*- jitter", said, re.S)
    table = pd.read_csv("a.csv")
    assert_array_equal(table["label"], doubled)
    assert table["probability"].min() > 0.99
    for label, result in enumerate(fmra.load_result("a.h5").results):
        residuals = np.load("a.npy")[table["label"] == label] - result.signal
        assert np.nanstd(residuals) < 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("traces.npy --shifts a.csv", "--out and --shifts are both a.csv"),
        ("traces.npy --aligned traces.npy", "never overwritten"),
        ("traces.npy --shifts a.npy", "End it in .csv, .xlsx"),
        ("images.npy --aligned b.csv", "End the name in .tif"),
        ("traces.npy --method mean --shifts b.csv", '"mean" finds no shifts for --shifts'),
    ],
)
def test_outputs_that_cannot_be_made_are_explained(run, traces, images, arguments, message):
    np.save("traces.npy", traces)
    np.save("images.npy", images)
    assert message in run(f"recover --out a.csv {arguments}", 2).stderr


def test_aligned_observations_keep_their_labels_in_hdf5(made_up):
    result = made_up((3, 5, 8), channels=True)
    values = np.random.default_rng(0).normal(size=(7, 3, 5, 8))
    STACK_WRITERS[".h5"](Stack(result, 7, [values[:4], values[4:]], values.dtype), Path("a.h5"))
    data = fmra.load("a.h5")
    assert_array_equal(data[:], values)
    assert_allclose(data.axes[1], result.grid[1])
    for label in ("channel_names", "units", "axis_names", "axis_units"):
        assert getattr(data, label) == getattr(result, label)


def test_a_frame_in_a_folder_of_inputs_is_not_overwritten(run, images):
    Path("frames").mkdir()
    for index, image in enumerate(images[:4]):
        tifffile.imwrite(f"frames/{index}.tif", image)
    assert "never overwritten" in run("recover frames --out frames/2.tif", 2).stderr
