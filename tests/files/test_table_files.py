"""Tables of one to three measured variables, where a header or index is easy to take for data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import fmra
from fmra.data.options import ReadOptions
from fmra.io.tables import read_tables


def read(*names, **options):
    return read_tables([(Path(name), ReadOptions(**options)) for name in names])


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("header", [False, True, "names"])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), (" ", ".")])
def test_what_pandas_writes(traces, width, index, header, sep, decimal):
    values = traces[:, 10 : 10 + width]
    header = ["time", "y", "z"][:width] if header == "names" else header
    pd.DataFrame(values).to_csv("a.csv", index=index, header=header, sep=sep, decimal=decimal)
    np.testing.assert_array_equal(read("a.csv").values[0], values.squeeze())


def test_vectors_in_binary_files(traces):
    savemat("row.mat", {"z": traces[:, 0], "rate": 1})
    np.save("flat.npy", traces[:, 0])
    np.testing.assert_array_equal(read("row.mat", "flat.npy").values, [traces[:, 0]] * 2)


def test_one_decimal_or_two_whole_numbers():
    Path("a.csv").write_text("3,25\n7,5\n1,75\n")
    with pytest.raises(fmra.InputError, match="'3,25' may be one number"):
        read("a.csv")
    assert read("a.csv", decimal=",").values[0].tolist() == [3.25, 7.5, 1.75]
    assert read("a.csv", decimal=".").values[0].tolist() == [[3, 25], [7, 5], [1, 75]]


def test_a_mistyped_first_value_is_not_taken_for_a_header():
    Path("a.csv").write_text("weight\nca. 3.2\n7.5\n1.7\n")
    with pytest.raises(fmra.InputError, match="line 2"):
        read("a.csv")


def test_rows_are_dropped_in_pairs(traces):
    first, second = traces[:, 0].copy(), traces[:, 1].copy()
    first[0] = second[5] = np.nan
    pd.Series(first, name="x").to_csv("a.csv", index=False)
    np.save("b.npy", second)
    with pytest.raises(fmra.InputError, match=r"a\.csv, line 2, column 1"):
        read("a.csv", "b.npy")
    tables = read("a.csv", "b.npy", drop_missing=True)
    np.testing.assert_array_equal(tables.values, np.delete(traces[:, :2], [0, 5], axis=0).T)


def test_unequal_lengths_and_units_in_columns(traces):
    np.save("a.npy", traces[:, :2])
    np.save("b.npy", traces[1:, :2].T)
    with pytest.raises(fmra.InputError, match="--transpose"):
        read("b.npy")
    np.testing.assert_array_equal(read("b.npy", transpose=True).values[0], traces[1:, :2])
    with pytest.raises(fmra.InputError, match=r"40 rows but b\.npy has 2"):
        read("a.npy", "b.npy", transpose=False)
