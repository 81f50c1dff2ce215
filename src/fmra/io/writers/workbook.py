"""Excel workbooks, in which text is never a formula."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from fmra.errors import InputError
from fmra.io.atomic import atomic_path
from fmra.io.hdf5 import to_json
from fmra.io.text_safety import printable
from fmra.io.writers import fields
from fmra.io.writers.text import Rows, estimate_columns, rows_of
from fmra.results import columns
from fmra.results.types import Decomposition, Outcome, Result, Separation, classes_of
from fmra.version import __version__

# A worksheet's size, less a row of headings.
MOST_ROWS, MOST_COLUMNS = 2**20 - 1, 2**14


def check_fits(path: Path, rows: int, width: int = 0) -> None:
    """Refuse a table that is too large for a worksheet."""
    for count, most, what in ((rows, MOST_ROWS, "rows"), (width, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(
                f"{path} would need {count:,} {what}, and a worksheet has {most:,}. "
                "End the name in .csv."
            )


def write_outcome(outcome: Outcome, path: Path, provenance: fields.Provenance) -> None:
    """The sheets ``estimate``, ``observations`` if they fit, any ``effects``, and ``about``."""
    results = classes_of(outcome)
    check_fits(path, len(results) * results[0].signal.size)
    sheets = {"estimate": headed(estimate_columns(outcome), results[0])}
    observations = columns.observation_columns(outcome)
    if len(observations["observation"]) <= MOST_ROWS:
        sheets["observations"] = headed(observations, results[0])
    if any(result.effects for result in results):
        sheets["effects"] = rows_of(columns.effect_columns(outcome))
    write_sheets(sheets | {"about": _about(outcome, provenance)}, path)


def headed(table: columns.Columns, result: Result) -> Rows:
    """The table's rows, under headings with the input's names and units."""
    headings, rows = columns.headings(result), rows_of(table)
    for name in filter(columns.is_of_component_shifts, table):
        headings[name] = columns.with_unit(name, columns.axis_units(result)[0])
    yield [headings.get(name, name) for name in next(rows)]
    yield from rows


def write_sheets(sheets: Mapping[str, Rows], path: Path) -> None:
    """Stream the rows of each sheet. A missing number is an empty cell."""
    from openpyxl import Workbook  # slow to import
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.writer.excel import ExcelWriter

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value if value is not None and math.isfinite(value) else None
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type = "s"  # openpyxl takes what starts with = for a formula
        return text

    book = Workbook(write_only=True)
    with atomic_path(path) as temporary, ExitStack() as stack:
        # What a failed write leaves open would fail again when it is collected, with a traceback.
        archive = ZipFile(temporary, "w", ZIP_DEFLATED)
        stack.callback(_quietly, archive.close)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            stack.callback(_abandon, sheet)
            sheet.freeze_panes = "A2"
            for row in rows:
                sheet.append([cell(sheet, value) for value in row])
        ExcelWriter(book, archive).save()


def _abandon(sheet: Any) -> None:
    """Close the streams of a sheet that was not saved."""
    for stream in (sheet._rows, sheet._writer):
        if stream is not None:
            _quietly(stream.close)


def _quietly(close: Callable[[], object]) -> None:
    with suppress(Exception):  # the first failure is the one to report
        close()


def _about(outcome: Outcome, provenance: fields.Provenance) -> Iterator[Sequence[Any]]:
    yield ["fmra_version", __version__]
    yield ["provenance", to_json(provenance)]
    for label, result in enumerate(classes_of(outcome)):
        if isinstance(outcome, Separation):
            yield from ([], ["class", label], ["weight", float(outcome.weights[label])])
        elif isinstance(outcome, Decomposition):
            yield from ([], ["component", label], ["correlations", *outcome.correlations[label]])
        facts = fields.facts(result) | {"warnings": result.warnings}
        facts |= {"noise": result.noise.describe(), "settings": to_json(result.settings)}
        yield from ([name, *np.ravel(value).tolist()] for name, value in facts.items())
    if not isinstance(outcome, Result):
        yield from ([], [f"warnings of the {type(outcome).__name__.lower()}", *outcome.warnings])
