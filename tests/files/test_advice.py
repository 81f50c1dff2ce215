"""What cannot be read or written gets an error whose advice works, and no traceback."""

import re
import subprocess
import sys

import mne
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import sparse

import fmra

pytestmark = pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")


def mean_of(data, **options):
    return fmra.recover(data, method="mean", **options).signal


def test_a_dataset_gives_its_one_variable_or_asks(traces):
    dataset = xr.Dataset({"v": (("trial", "time"), traces), "rt": ("trial", traces[:, 0])})
    assert_allclose(mean_of(dataset), traces.mean(0))
    both = dataset.drop_vars("rt").assign(w=-dataset.v)
    with pytest.raises(fmra.InputError, match=r"'v'.*'w'.*to_dataarray\('channel'\)"):
        mean_of(both)
    assert_allclose(mean_of(both.to_dataarray("channel")), [traces.mean(0), -traces.mean(0)])


def test_other_objects_are_told_what_to_become(traces):
    epochs = mne.EpochsArray(traces[:, None], mne.create_info(1, 100, "eeg"), verbose="error")
    for data, advice in [
        (epochs.average(), "give the mne.Epochs"),
        ([epochs] * 3, "concatenate_epochs"),
        (sparse.csr_array(traces), "toarray"),
        (dict(enumerate(traces)), "data.values"),
    ]:
        with pytest.raises(fmra.InputError, match=advice):
            mean_of(data)


@pytest.mark.parametrize("channels", [True, False])
@pytest.mark.parametrize("count", [2, 3, 6])
def test_channels_last_are_noticed_and_the_advice_works(traces, channels, count):
    values = traces[..., None] * np.resize([1, -1, 0.5], count)
    values += np.random.default_rng(0).normal(0, 0.05, values.shape)
    try:
        said = str(fmra.recover(values, channels=channels, method="mean").warnings)
    except fmra.InputError as error:
        said = str(error)
    assert "swap axes 1 and 2, with numpy.moveaxis(data, -1, 1)" in said
    assert_allclose(mean_of(np.moveaxis(values, -1, 1), channels=True), values.mean(0).T)
    np.save("a.npy", values)
    data = fmra.load("a.npy", axes=re.search(r"--axes ([a-z,]+)", said)[1])
    assert_allclose(mean_of(data), values.mean(0).T)


def test_numbered_matrices_are_asked_about_and_the_advice_works(images):
    np.savez("a.npz", *images)
    with pytest.raises(fmra.InputError, match=r"30 of shape.*--dataset 'arr_\*'.*--dataset arr_0"):
        fmra.load("a.npz")
    assert_allclose(fmra.load("a.npz", dataset="arr_*"), images)


FULL_DISK = """
import gc, resource, signal
import numpy as np
from pathlib import Path
from fmra.io.writers.workbook import write_sheets

signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for limit, rows in [(100, 1), (2000, 1), (2000, 40), (2000, 4000)]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
    try:
        write_sheets(dict.fromkeys("ab", np.random.rand(rows, 9).tolist()), Path("a.xlsx"))
    except OSError as error:
        print(error.filename)
    gc.collect()
"""


def test_a_workbook_that_does_not_fit_leaves_one_error(tmp_path):
    done = subprocess.run([sys.executable, "-Bc", FULL_DISK], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["a.xlsx"] * 4, "")
    assert not list(tmp_path.iterdir())
