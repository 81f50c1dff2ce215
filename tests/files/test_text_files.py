"""Text files as people save them give the values of clean ones, or a message that says why not."""

import gzip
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
    "footer": lambda x: text(x) + "Exported by rig 2\n",
    "joined files": lambda x: named(x[:9]).to_csv(index=False) + named(x[9:]).to_csv(index=False),
    "pandas": lambda x: pd.DataFrame(x).to_csv(),
    "pandas without index": lambda x: pd.DataFrame(x).to_csv(index=False),
    "pandas without header": lambda x: pd.DataFrame(x).to_csv(header=False),
    "pandas, filtered": lambda x: pd.DataFrame(x, index=np.arange(40) ** 2).to_csv(),
    "r": lambda x: named(x).rename(index=lambda i: i + 1).to_csv(sep=" ", index_label=False),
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
    with pytest.raises(fmra.InputError, match=r"csv, line 7, column 1: .*2 of 40.*--drop-missing"):
        load(content)
    data = load(content, drop_missing=True)
    np.testing.assert_array_equal(data, np.delete(traces, [4, 30], axis=0))
    assert data.dropped.tolist() == [4, 30]
    assert "dropped 2 of 40" in data.notes[-1]


FAULTS = {
    "is empty": lambda x: "",
    "only blank lines and comments": lambda x: "\n# nothing\n",
    "has no numbers": lambda x: "a,b,c\n",
    "line 4: 31 cells, where the other rows have 32": lambda x: (
        text(x[:3]) + text(x[:1, 1:]) + text(x)
    ),
    "line 41: 33 cells": lambda x: text(x) + text(x[:1], after=",1"),
    "line 41: 5 cells.*cut short": lambda x: text(x) + text(x[:1, :5]),
    "line 1: 3 cells.*--header-rows": lambda x: "1,2,3\n" + text(x),
    "line 41, column 1: '1O.5' is not a real number": lambda x: (
        text(x) + text(x[:1, 1:], before="1O.5,")
    ),
    "line 6: 'Block 2' is not a row": lambda x: text(x[:5]) + "Block 2\n" + text(x),
    "line 41: 'Mean' is a summary": lambda x: text(x, before="a,") + text(x[:1], before="Mean,"),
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
