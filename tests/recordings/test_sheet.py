"""Sheets as people save them, and the errors that name a row and a column."""

import datetime
import os
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import fmra
from fmra.analysis.request import AnalysisRequest
from fmra.cli import decompose, detect, recover, separate
from fmra.workflow.batch.files import matching
from fmra.workflow.batch.options import OPTION_COLUMNS
from fmra.workflow.batch.record import Record, installed, standing
from fmra.workflow.batch.recording import Places, Recording
from fmra.workflow.batch.sheet import read_sheet

TEXT = "name,file,group,sigma,transpose\nMüller,a.npy,old,0.5,yes\n007,b.npy,,,\n"
EXPECTED = [
    ("Müller", "a.npy", "old", False, {"sigma": 0.5, "transpose": True}),
    ("007", "b.npy", "", False, {}),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.npy", "b.npy"):
        Path(name).write_text(name)


def places():
    return Places.of(Path("sheet.csv"), Path("results"))


def read(content=None, name="sheet.csv"):
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sheet(Path(name), places())


def asked(row):
    return row.recording.separate, row.recording.options


def gist(rows):
    return [(r.recording.name, r.recording.file, r.group, *asked(r)) for r in rows]


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.encode("utf-8-sig"),
        TEXT.replace(",", "\t").encode("utf-16"),
        ("sep=;\n" + TEXT.replace(",", ";").replace("0.5", "0,5")).encode("cp1252"),
        "My study, 2024\r\n\r\n" + TEXT.replace("\n", ",,\r\n") + ",,,\r\n",
        TEXT.replace(",", " , ").replace("\n", "\r"),
        TEXT.replace("name,file", " Name ,FILE").replace("sigma", "--Sigma").replace("yes", "TRUE"),
        '"","name","file","group","sigma","transpose"\n"1","Müller","a.npy","old",0.5,1.0\n'
        '"2","007","b.npy","",NA,NA\n',
    ],
)
def test_every_way_of_saving_gives_the_same_rows(content, capsys):
    assert gist(read(content)) == EXPECTED
    assert ("not Unicode" in capsys.readouterr().err) == (content[:4] == b"sep=")


def test_a_workbook_is_read_as_it_is_shown():
    book = openpyxl.Workbook()
    book.active.append(["A first sheet, of remarks"])
    sheet = book.create_sheet()
    for row in ([], ["name", "file", "group", "sigma", "transpose"]):
        sheet.append(row)
    sheet.append(["Müller", "a.npy", "old", 0.5, True])
    sheet.append([7, "b.npy"])
    sheet["A4"].number_format = "000"
    sheet.append([datetime.date(2024, 5, 6), "b.npy", 2.0, None, False])
    book.save("sheet.xlsx")
    dated = ("2024-05-06", "b.npy", "2", False, {"transpose": False})
    assert gist(read(name="sheet.xlsx")) == [*EXPECTED, dated]
    sheet["D4"] = "=1/2"
    book.save("sheet.xlsx")
    with pytest.raises(fmra.InputError, match="row 4, column D: the formula has never been"):
        read(name="sheet.xlsx")


def test_cells_become_the_options_values():
    table = {
        "name": ["a", "b", "c"],
        "file": "a.npy",
        "classes": [None, 3, "auto"],
        "max_shift": ["2,5", None, None],
        "Header rows": [1, None, None],
        "fixed": ["no", "yes", None],
        "method": "auto",
        "aligned": ["tif", "no", "yes"],
        "#age": [31, 32, 33],
    }
    rows = read(pd.DataFrame(table).to_csv())
    assert list(map(asked, rows)) == [
        (False, {"fixed": False, "header_rows": 1, "max_shift": (2, 5)}),
        (True, {"classes": 3, "fixed": True}),
        (True, {}),
    ]
    further = [row.recording.outputs().get("aligned") for row in rows]
    assert further == ["aligned/a.tif", None, "aligned/c.h5"]
    assert rows[1].notes == {"age": "32"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("subject,path\na,a.npy", "no row with the headings name and file"),
        (bytes(range(256)), "Save the sheet as CSV"),
        (b"PK\x03\x04 cut short", "not a whole .xlsx"),
        ("name,file\n", "only headings"),
        ("name,file,sigam\na,a.npy,1", "column sigam: .* Did you mean sigma"),
        ("name,file,out\na,a.npy,x.h5", "column out"),
        ("name,file,seed,Seed\na,a.npy,1,2", "column Seed: two columns"),
        ("name,file\n\na,a.npy\n,b.npy", "row 4, column name: the cell is empty"),
        ("name,file\nab,a.npy\nAB,b.npy", "row 3, column name: row 2 has this name"),
        (f"name,file\n{'é' * 130},a.npy", "row 2, column name: .* Shorten"),
        ("name,file\na,c.npy\nb,d*.npy", "row 2, column file: no file .*\n.*row 3, column file"),
        ("name,file\na,a.npy,1", "row 2, column 3: '1' has no heading"),
        ("name,file,sigma\na,a.npy,loud", "row 2, column sigma: 'loud' is not a number"),
        ("name,file,sigma\na,a.npy,-1", "row 2, column sigma: sigma is -1"),
        ('name,file,sigma\na,a.npy,"1,000"', "column sigma: .* Write 1.000, or 1000"),
        ("name;file;spacing\na;a.npy;2,5", "column spacing: .* Write 2.5, or 2, 5"),
        ("name,file,channels\na,a.npy,32", "column channels: '32' will not do. Give yes or no"),
        ("name,file,shifts\na,a.npy,png", "column shifts: .* .csv, .xlsx"),
        ("name,file,classes\na,a.npy,1.5", "column classes: .* whole number"),
        ("name,file,classes,method\na,a.npy,2,mean", "column method: fmra separate has no"),
        ("name,file,seed,nu\na,a.npy,1,2", "row 2, column nu: --nu needs"),
        ("name,file,method,kernel\na,a.npy,mean,sinc", "column kernel and method: .* not use"),
        ("name,file,sigma,lengthscale,nu\na,a.npy,1,1,99", "row 2, column nu: nu is 99"),
        ("name,file,sigma,noise file\na,a.npy,1,b.npy", "column noise-file and sigma: .* Keep one"),
        ("name,file,axes,no transpose\na,a.npy,sample,no", "column axes and no-transpose: "),
        ("name,file,seed,header rows\na,a.npy,1,-1", "row 2, column header-rows: .* 0 or more"),
        ("name,file,workers\na,a.npy,0", "column workers: 0 is not above zero"),
        ("name,file,seed\na,a.npy,x", "column seed: 'x' is not a valid integer"),
        ("name,file,kernel\na,a.npy,box", "column kernel: 'box' is not one of 'sinc', "),
        ("name,file,noise file\na,a.npy,c.npy", "row 2, column noise-file: no file matches"),
        ("name,file\na,results/recordings/a.h5", "column file: .* never overwritten"),
        ("name,file\na,link.h5", "column file: .* never overwritten"),
    ],
)
def test_a_fault_is_named_by_its_row_and_column(content, message):
    Path("results/recordings").mkdir(parents=True)
    Path("results/recordings/a.h5").touch()
    Path("link.h5").symlink_to("results/recordings/a.h5")
    with pytest.raises(fmra.InputError, match=message):
        read(content)


def test_workers_are_no_part_of_a_row_s_task():
    (plain,) = read("name,file\na,a.npy")
    for _ in range(2):  # the second reading uses the first's cached values
        (row,) = read("name,file,workers\na,a.npy,4")
        assert (plain.workers, row.workers, row.recording.task) == (1, 4, plain.recording.task)


def test_every_flag_is_a_column():
    parameters = [
        *recover.command.params,
        *separate.command.params,
        *decompose.command.params,
        *detect.command.params,
    ]
    flags = {flag for each in parameters for flag in (*each.opts, *each.secondary_opts)}
    assert flags - {"file", "files", "--out", "--plot"} == {
        f"--{column}" for column in OPTION_COLUMNS
    }


def test_a_row_makes_the_request_of_the_same_command_line(monkeypatch):
    cells = {
        "spacing": "1/4",
        "support": "-1:1",
        "seed": "3",
        "noise-file": "b.npy",
        "dataset": "1.0",
    }
    (row,) = read(
        f"name,file,no fixed,periodic,channels,{','.join(cells)}\n"
        f"a,a.npy,yes,on,no,{','.join(cells.values())}"
    )
    recording = Recording.parse(row.recording.task)
    values = recording.options | {"out": "a.h5"}
    made = []
    monkeypatch.setattr(recover, "carry_out", made.append)
    flags = [f"--{column}={cell}" for column, cell in cells.items()]
    recover.command(
        ["a.npy", "--out=a.h5", "--no-fixed", "--periodic", *flags], standalone_mode=False
    )
    assert made == [AnalysisRequest.of(recording.paths(places()), values, "recover")]


def test_no_name_leads_out_of_the_results():
    rows = read("name,file\n../../a,a.npy\n/etc/a,a.npy\n..,a.npy\nit's {b} $(c),a.npy")
    files = [row.recording.outputs()["out"] for row in rows]
    assert files == ["%2E.%2F..%2Fa.h5", "%2Fetc%2Fa.h5", "%2E..h5", "it's {b} $(c).h5"]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("d/f*.h5", ["d/f1.h5", "d/f2.h5", "d/f10.h5", "d/f[1].h5"]),
        ("d/f[1].h5", ["d/f[1].h5"]),
        ("d\\f?.h5", ["d/f1.h5", "d/f2.h5"]),
        ("**/f1.h5", ["d/f1.h5"]),
    ],
)
def test_patterns(cell, expected):
    for name in (
        "d/f10.h5",
        "d/f2.h5",
        "d/f1.h5",
        "d/f[1].h5",
        "d/g.h5",
        "results/recordings/f1.h5",
    ):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()
    assert list(map(str, matching(cell, Path.cwd(), places().folder))) == expected


@pytest.mark.parametrize("changed", ["a.set", "a.fdt", "b.npy"])
def test_a_record_stands_until_the_content_of_any_of_its_files_changes(changed):
    for name in ("a.set", "a.fdt"):
        Path(name).write_text("12345")
    (row,) = read("name,file,noise-file\na,a.set,b.npy")
    recording, path = row.recording, places().record(row.recording.key)
    inputs = recording.inputs(places())
    path.parent.mkdir(parents=True)
    Record(task=recording.task, stamp=inputs.stamp, checksum=inputs.checksum()).write(path)

    def stands():
        return standing(recording, recording.inputs(places()), places()) is not None

    assert not stands()
    for output in recording.outputs().values():
        (places().folder / output).touch()
    os.utime(changed, (2e9, 2e9))
    assert stands()
    Path(changed).write_text("54321")
    os.utime(changed, (1e9, 1e9))  # the same size, and older than its results
    assert not stands()


def test_a_failure_stands_only_with_the_same_packages():
    (row,) = read("name,file\na,a.npy")
    inputs, path = row.recording.inputs(places()), places().record(row.recording.key)
    path.parent.mkdir(parents=True)
    for packages, stands in ((installed(), True), ("before pip install", False)):
        record = Record(task=row.recording.task, stamp=inputs.stamp, packages=packages, failure="!")
        record.write(path)
        assert (standing(row.recording, inputs, places()) == record) == stands
