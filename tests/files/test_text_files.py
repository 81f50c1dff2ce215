"""Text files as people save them give the values of clean ones, or a message that says why not."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fmra

TIMES = np.arange(32) / 250


def text(values, delimiter=",", decimal=".", before="", after=""):
    rows = (delimiter.join(f"{value:.10g}" for value in row) for row in values)
    return "".join(f"{before}{row.replace('.', decimal)}{after}\n" for row in rows)


def named(values):
    return pd.DataFrame(values, columns=[f"µV {i}" for i in range(values.shape[1])])


def labelled(values, name, labels, position=0):
    table = named(values)
    table.insert(position, name, labels)
    return table


def load(content, name="data.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return fmra.load(name, **options)


FORMS = {
    "plain": text,
    "utf-8 mark": lambda x: text(x).encode("utf-8-sig"),
    "utf-16": lambda x: named(x).to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda x: text(x).encode("utf-16-be"),
    "utf-32": lambda x: text(x).encode("utf-32"),
    "cp1252": lambda x: named(x).to_csv(index=False).encode("cp1252"),
    "shift-jis": lambda x: ("心電図\n" + text(x)).encode("shift-jis"),
    "gzip": lambda x: gzip.compress(text(x).encode()),
    "crlf": lambda x: text(x).replace("\n", "\r\n"),
    "cr": lambda x: text(x).replace("\n", "\r"),
    "no last newline": lambda x: text(x).rstrip(),
    "semicolons": lambda x: text(x, ";"),
    "decimal commas": lambda x: text(x, ";", ","),
    "tabs, decimal commas": lambda x: text(x, "\t", ","),
    "spaces, decimal commas": lambda x: text(x, " ", ","),
    "quoted decimal commas": lambda x: named(x).to_csv(index=False, decimal=","),
    "all quoted": lambda x: named(x).to_csv(quoting=1),
    "aligned": lambda x: text(x, "   ", before="  "),
    "comma and space": lambda x: text(x, ", "),
    "fortran": lambda x: "\n".join(" ".join(f"{v:.6E}" for v in r) for r in x).replace("E", "D"),
    "typeset minus": lambda x: text(x).replace("-", "\N{MINUS SIGN}"),
    "trailing separator": lambda x: text(x, after=","),
    "some trailing separators": lambda x: text(x[:9], after=",,") + text(x[9:]),
    "margin": lambda x: text(x, before=","),
    "blank rows": lambda x: "\n" + text(x[:5]) + "\n" + "," * 31 + "\n" + text(x[5:]) + "\n\n",
    "comments": lambda x: "# rig 2\n% gain 10\n" + text(x[:5]) + "# pause\n" + text(x[5:]),
    "title": lambda x: "Beats, day 2\nRate,250\n\n" + named(x).to_csv(index=False),
    "padded title": lambda x: "Rate,250" + "," * 30 + "\n" + named(x).to_csv(index=False),
    "excel's hint": lambda x: "sep=;\n" + text(x, ";", ","),
    "units": lambda x: "a," * 31 + "a\n" + "-," * 31 + "-\n" + text(x),
    "line break in a name": lambda x: '"first\nsample"' + ",b" * 31 + "\n" + text(x),
    "a last row of means": lambda x: text(x, before="a,") + text(x[:1], before="Mean,"),
    "footer": lambda x: text(x) + "Exported by rig 2\n",
    "joined files": lambda x: named(x[:9]).to_csv(index=False) + named(x[9:]).to_csv(index=False),
    "pandas": lambda x: pd.DataFrame(x).to_csv(),
    "pandas without index": lambda x: pd.DataFrame(x).to_csv(index=False),
    "pandas without header": lambda x: pd.DataFrame(x).to_csv(header=False),
    "pandas, filtered": lambda x: pd.DataFrame(x, index=np.arange(40) ** 2).to_csv(),
    "r": lambda x: named(x).rename(index=lambda i: i + 1).to_csv(sep=" ", index_label=False),
    "pandas, named by numbers": lambda x: pd.DataFrame(x, columns=np.arange(32) * 7 % 37).to_csv(),
    "times": lambda x: text([TIMES, *x]),
    "rounded times": lambda x: text([(np.arange(32) / 360).round(3), *x]),
    "times and index": lambda x: pd.DataFrame(x, columns=TIMES).to_csv(index_label="trial"),
    "times and labels": lambda x: "s," + text([TIMES]) + text(x, before="beat,"),
    "labels with spaces": lambda x: labelled(x, "the name", "beat 7").to_csv(sep="\t"),
    "dates": lambda x: labelled(x, "when", "2024-03-01 10:00").to_csv(index=False),
    "named numeric label": lambda x: labelled(x, "class", [0, 1] * 20, 32).to_csv(index=False),
    "last label": lambda x: text(x, after=",normal"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_values(traces, form):
    np.testing.assert_array_equal(load(FORMS[form](traces), "DATA.CSV"), traces)


@pytest.mark.parametrize("form", ["plain", "decimal commas", "pandas", "times", "aligned"])
def test_counts_are_not_mistaken_for_margins(traces, form):
    counts = (200 * traces).round()
    np.testing.assert_array_equal(load(FORMS[form](counts)), counts)


def test_thousands_are_read_when_the_file_shows_its_decimal_mark(traces):
    values = (traces * 5000).round(1)
    english = "\n".join("\t".join(f"{value:,.1f}" for value in row) for row in values)
    np.testing.assert_array_equal(load(english), values)
    np.testing.assert_array_equal(load(english.translate(str.maketrans(",.", ".,"))), values)


def test_ambiguous_thousands_are_asked_about(traces):
    counts = (traces * 5000).round()
    content = "\n".join(";".join(f"{value:,.0f}" for value in row) for row in counts)
    with pytest.raises(fmra.InputError, match=r"line \d+: '-?\d,\d{3}' may be .*--decimal"):
        load(content)
    np.testing.assert_array_equal(load(content, decimal="."), counts)


def test_what_is_left_out_is_reported_and_times_give_the_spacing(traces):
    data = load(FORMS["times and index"](traces))
    assert data.spacing == 0.004
    assert "column 1" in data.notes[0]
    assert "line 1, a header of times" in data.notes[1]
    assert fmra.load("data.csv", spacing=2.0).spacing == 2.0


def test_a_time_column_asks_for_transpose_and_then_gives_the_spacing(traces):
    content = labelled(traces.T, "Time (s)", TIMES).to_csv(index=False)
    with pytest.raises(fmra.InputError, match="--transpose if there are 40 observations"):
        load(content)
    data = load(content, transpose=True)
    np.testing.assert_array_equal(data, traces)
    assert data.spacing == 0.004


def test_uneven_times_are_reported(traces):
    data = load(labelled(traces.T, "t", TIMES**2).to_csv(index=False), transpose=True)
    assert any("unevenly" in note for note in data.notes)


@pytest.mark.parametrize("header", [TIMES**2, np.arange(32) * 7 % 11])
def test_an_odd_first_row_is_asked_about(traces, header):
    content = "A title\n" + text([header, *traces])
    with pytest.raises(fmra.InputError, match=r"line 2 .*--header-rows 2 .*--header-rows 1"):
        load(content)
    np.testing.assert_array_equal(load(content, header_rows=2), traces)
    assert len(load(content, header_rows=1)) == 41


@pytest.mark.parametrize("column", [np.arange(40) ** 1.5, np.arange(40) % 3, np.full(40, 7)])
def test_an_odd_column_is_asked_about(traces, column):
    with pytest.raises(fmra.InputError, match=r"column 33 .*--columns 1:32"):
        load(text(np.column_stack([traces, column])))
    with pytest.raises(fmra.InputError, match=r"column 1 .*--columns 2:33 .*--columns 1:33"):
        load(text(np.column_stack([column, traces])))
    np.testing.assert_array_equal(fmra.load("data.csv", columns="2:"), traces)


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "#N/A", "-inf"])
def test_missing_values_are_located_or_dropped_and_counted(traces, cell):
    traces[[4, 30], [0, 31]] = 777
    content = "A title\n\n" + text(traces).replace("777,", f"{cell},").replace(
        ",777\n", f",{cell}\n"
    )
    data = load(content)
    np.testing.assert_array_equal(data, np.where(traces == 777, np.nan, traces))
    assert re.search(r"2 of 40.*csv, line 7, column 1 .*--drop-missing", data.notes[-1])
    assert bool(data.warnings) == (cell == "-inf")
    data = load(content, drop_missing=True)
    np.testing.assert_array_equal(data, np.delete(traces, [4, 30], axis=0))
    assert data.dropped.tolist() == [4, 30]
    assert "dropped 2 of 40" in data.notes[-1]


FAULTS = {
    "is empty": lambda x: "",
    "only blank lines and comments": lambda x: "\n# nothing\n",
    "has no numbers": lambda x: "a,b,c\n",
    "line 41: 33 cells": lambda x: text(x) + text(x[:1], after=",1"),
    "line 1: 3 cells.*--header-rows": lambda x: "1,2,3\n" + text(x),
    "line 41, column 1: '1O.5' is not a real number": lambda x: (
        text(x) + text(x[:1, 1:], before="1O.5,")
    ),
    "line 6: 'Block 2' is not a row": lambda x: text(x[:5]) + "Block 2\n" + text(x),
    "line 1, column 1: '1O.5' is not a real number": lambda x: (
        text(x[:1, 1:], before="1O.5,") + text(x)
    ),
    "complex": lambda x: "\n".join(",".join(str(value + 1j) for value in row) for row in x),
    "column 17: text": lambda x: labelled(x, "note", "ok", 16).to_csv(index=False),
    "line 41: a quote is never closed": lambda x: text(x) + '"1,2\n',
    "binary format": lambda x: x.tobytes(),
    "truncated gzip": lambda x: gzip.compress(text(x).encode())[:-40],
    "single recording": lambda x: text(x[:1].T),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named_with_their_place(traces, message):
    with pytest.raises(fmra.InputError, match=rf"^data\.csv.*{message}"):
        load(FAULTS[message](traces))


def test_a_fault_far_beyond_the_sampled_lines_is_located(traces):
    with pytest.raises(fmra.InputError, match=r"line 12001, column 32: '1\.5'"):
        load(text(traces, ";", ",") * 300 + text(traces[:1, 1:], ";", ",", after=";1.5"))


@pytest.mark.parametrize(("row", "length"), [(3, 31), (39, 5)])
def test_one_short_row_is_padded_with_a_warning(traces, row, length):
    data = load(text(traces[:row]) + text([traces[row, :length]]) + text(traces[row + 1 :]))
    traces[row, length:] = np.nan
    np.testing.assert_array_equal(data, traces)
    assert re.match(f"Line {row + 1} had fewer cells.*cut short", data.warnings[0])


def test_the_advice_for_a_short_first_row_gives_either_reading(traces):
    content = text([traces[0, :9]]) + text(traces[1:])
    with pytest.raises(fmra.InputError, match=r"--header-rows 1, or --header-rows 0"):
        load(content)
    np.testing.assert_array_equal(load(content, header_rows=1), traces[1:])
    np.testing.assert_array_equal(load(content, header_rows=0)[:, :9], traces[:, :9])


@pytest.mark.parametrize("label", ["", "beat,"])
@pytest.mark.parametrize("padded", [False, True])
def test_rows_of_unequal_length_keep_every_sample(traces, label, padded):
    lengths = np.array([6, 32, *(20 + np.arange(37) % 9), 7])
    rows = [
        text([row[:length]], before=label, after="," * (32 - length) * padded)
        for row, length in zip(traces, lengths, strict=True)
    ]
    expected = np.where(np.arange(32) < lengths[:, None], traces, np.nan)
    np.testing.assert_array_equal(load("Beats\n" + "".join(rows)), expected)


def test_the_longest_row_may_come_long_after_the_sampled_lines(traces):
    data = load((text(traces[:20, :20]) + text(traces[20:, :25])) * 20 + text(traces[:1]))
    assert data.shape == (801, 32)
    np.testing.assert_array_equal(data[-1], traces[0])


@pytest.mark.parametrize(
    ("header", "options", "unit"),
    [
        (lambda t: text([t]), {}, None),
        (lambda t: text([t]), {"header_rows": 1}, None),
        (lambda t: text([t]), {"spacing": 4}, None),
        (lambda t: ",".join(f"{one} ms" for one in t) + "\n", {}, ("ms",)),
    ],
)
@pytest.mark.parametrize("times", [-100 + 4 * np.arange(32), 200 - 4 * np.arange(32)])
def test_a_header_of_positions_is_the_axis(traces, times, header, options, unit):
    data = load(header(times) + text(traces), **options)
    np.testing.assert_array_equal(data, traces)
    np.testing.assert_array_equal(data.axes, [times])
    assert (data.spacing, data.axis_units) == (4, unit)


def test_a_falling_column_of_ppm_is_the_axis(traces):
    ppm = np.linspace(9.3, 0, 32)
    data = load(labelled(traces.T, "ppm", ppm).to_csv(index=False), transpose=True)
    np.testing.assert_allclose(data.axes, [ppm], atol=1e-12)
    assert (data.spacing, data.axis_units) == (0.3, ("ppm",))


def test_numbering_and_another_spacing_leave_no_axis(traces):
    assert load(FORMS["pandas"](traces)).axes is None
    assert load(FORMS["times"](traces), spacing=2).axes is None


@pytest.mark.parametrize("names", [True, False])
@pytest.mark.parametrize("columns", [1, 40])
def test_a_first_row_without_its_time_is_still_data(traces, names, columns):
    table = labelled(traces[:columns].T, "time", [np.nan, *TIMES[1:]])
    for name in ("a.csv", "b.csv"):
        table.to_csv(name, index=False, header=names)
    data = fmra.load("a.csv", "b.csv", transpose=True)
    np.testing.assert_array_equal(data[:columns], traces[:columns])
    np.testing.assert_allclose(data.axes, [TIMES], atol=1e-12)


def test_values_far_down_a_column_that_looked_empty_are_never_dropped(traces):
    content = text(traces[:, :30], after=",,") * 11 + text(traces[:1])
    with pytest.raises(fmra.InputError, match=r"line 441: 32 cells.* 30\. Add --columns 1: "):
        load(content)
    np.testing.assert_array_equal(load(content, columns="1:")[-1], traces[0])


@pytest.mark.parametrize(("position", "rest"), [(0, "2:"), (32, ":32")])
def test_a_unit_in_each_cell_is_pointed_out_unless_the_cells_repeat(traces, position, rest):
    content = labelled(traces, "v", [f"{v} mV" for v in traces[:, 0]], position).to_csv(index=False)
    (warning,) = load(content).warnings
    assert warning.startswith(f"Column {position + 1} has a unit in each cell")
    delays = labelled(traces, "delay", ["100 ms", "200 ms"] * 20, position).to_csv(index=False)
    for data in (load(content, columns=rest), load(delays)):
        np.testing.assert_array_equal(data, traces)
        assert data.warnings == ()


@pytest.mark.parametrize("unit", ["ms", "Ms", "MS", "mS"])
def test_times_in_capitals_are_never_megaseconds(traces, unit):
    across = pd.DataFrame(traces, columns=[f"{4 * j - 8} {unit}" for j in range(32)])
    down = labelled(traces.T, f"TIME ({unit})", 4 * np.arange(32) - 8)
    for table, transpose in ((across, None), (down, True)):
        data = load(table.to_csv(index=False), transpose=transpose)
        assert (data.spacing, data.axis_units) == (4, ("ms",))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_guess_at_the_code_page_is_noted(traces, encoding):
    notes = load(named(traces).to_csv(index=False).encode(encoding)).notes
    assert ("Western European" in notes[0]) == (encoding == "cp1252")
