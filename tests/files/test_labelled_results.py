"""A file's positions, names and units reach the result and what is written from it."""

from pathlib import Path
from xml.etree import ElementTree

import mne
import mrcfile
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fmra

QUICK = "--method mean --sigma 0.2"
TIMES = -100 + 4.0 * np.arange(32)


@pytest.mark.parametrize("times", [TIMES, TIMES[::-1]])
def test_the_estimate_is_written_on_the_file_s_own_axis(run, traces, times):
    np.savetxt("a.csv", [times, *traces], delimiter=",")
    run(f"recover a.csv --out b.csv {QUICK}")
    np.testing.assert_allclose(pd.read_csv("b.csv").T[:2], [times, traces.mean(axis=0)])


def test_an_mrc_output_keeps_the_origin(run, images):
    with mrcfile.new("a.mrcs", images.astype("f4")) as file:
        file.voxel_size, file.header.origin = 2, (10, -20, 0)
    run(f"recover a.mrcs --out b.mrc {QUICK}")
    with mrcfile.open("b.mrc") as file:
        assert file.header.origin.item() == (10, -20, 0)


@pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")
@pytest.mark.parametrize("library", ["mne", "xarray", "pandas"])
def test_other_libraries_objects_are_recovered_with_their_labels(traces, library):
    values, names = traces.reshape(20, 2, 32), ["Fz", "Cz"]
    coordinates = {"channel": names, "time": TIMES / 1000}
    given = xr.DataArray(values, coordinates, ("trial", "channel", "time"), "v", {"units": "V"})
    if library == "mne":
        given = mne.EpochsArray(values, mne.create_info(names, 250, "eeg"), None, -0.1, verbose=0)
    if library == "pandas":
        given = given.rename("v (V)").to_dataframe()
    result = fmra.recover(given, method="mean")
    np.testing.assert_allclose(result.signal, values.mean(axis=0))
    np.testing.assert_allclose(result.grid, TIMES / 1000, atol=1e-12)
    assert (result.channel_names, result.units) == (("Fz", "Cz"), "V")


@pytest.mark.filterwarnings("ignore:No signal")
def test_a_reader_s_doubts_join_the_result_s(traces):
    np.save("a.npy", traces.clip(None, 0.6))
    with pytest.warns(fmra.RecoveryWarning, match="sit at the rail"):
        result = fmra.recover(fmra.load("a.npy"), method="mean")
    assert "sit at the rail" in result.warnings[0]


def test_names_from_a_file_stay_text(run, traces):
    names = ["=1+1", "$\\bad{$<b>"]
    index = pd.MultiIndex.from_product([range(20), names, TIMES], names=["trial", "channel", "t"])
    pd.Series(traces.ravel(), index, name="v").to_csv("a.csv")
    run(f"recover a.csv --out b.csv --plot b.svg {QUICK}")
    ElementTree.parse("b.svg")
    assert "$&lt;b&gt;" in Path("b.svg").read_text()
    assert Path("b.csv").read_text().count("=1+1") == Path("b.csv").read_text().count("'=1+1") > 0
