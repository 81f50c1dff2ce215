"""CSV and other text tables, parsed once into a binary copy."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmra.data.blocks import BlockArray, Joined, Padded
from fmra.data.layout.block import Block, find_block, find_long_block, is_remark
from fmra.data.layout.dialect import Dialect, detect_dialect
from fmra.data.long_tables import Column, pivot
from fmra.data.names import name_some
from fmra.data.options import Request
from fmra.data.stored import Line, StoredArray, Table
from fmra.data.summaries import SUMMARY, rows_note, summary_labels
from fmra.errors import InputError
from fmra.io.arrays import Spool
from fmra.io.opening import check_held
from fmra.io.text_lines import content_lines, encoding_notes

# A table's lines, and a function that gives the share of it that has been read.
Lines = Callable[[], AbstractContextManager[tuple[Iterator[Line], Callable[[], float]]]]

# Pivoting sorts the rows in memory, which takes some ten times the room of their cells.
MOST_LONG_CELLS = 2**26
# The layout is judged on these, which must outlast an instrument's preamble.
SAMPLE_LINES = 400
# Text is held a batch at a time. The sample may grow past one, to take in a few very long lines.
_BATCH_CHARACTERS = 2**21
_SAMPLE_CHARACTERS = 2**24
_PROGRESS_STEPS = 1000
# A row's labels lie within this many of its first characters.
_LABEL_CHARACTERS = 200


def read_text(path: Path, request: Request) -> list[StoredArray]:
    """Read the numbers of a text table. Missing values become NaN."""

    @contextmanager
    def lines() -> Iterator[tuple[Iterator[Line], Callable[[], float]]]:
        size = path.stat().st_size
        with path.open("rb") as raw:
            yield content_lines(path, raw), lambda: 1 if raw.closed else raw.tell() / size

    stored = read_table(str(path), lines, request)
    return [replace(stored, notes=(*encoding_notes(path), *stored.notes))]


def read_table(
    source: str, opener: Lines, request: Request, dialect: Dialect | None = None
) -> StoredArray:
    """Read a table from its lines, as a long one if it is that."""
    skipped = request.options.header_rows or 0
    with opener() as (lines, _):
        sample = list(islice(lines, skipped))
        sample += next(_batches(islice(lines, SAMPLE_LINES), least=16), [])
    if not sample:
        raise InputError(
            f"{source} has only blank lines and comments. Check the step that wrote it."
        )
    dialect = dialect or detect_dialect(source, sample[skipped:] or sample, request.options.decimal)
    block = find_long_block(source, sample, dialect, request)
    if block and (pivoted := _read_long(_Parser(source, dialect, block, request), opener)):
        return pivoted
    block = find_block(source, sample, dialect, request)
    return _read_wide(_Parser(source, dialect, block, request), opener, sample)


def _read_wide(parser: "_Parser", opener: Lines, sample: Sequence[Line]) -> StoredArray:
    block, spool = parser.block, Spool()
    columns = block.columns
    values: BlockArray
    if block.ragged:
        parts = [spool.store([part], part.shape[1:], float) for part in parser.parts(opener)]
        width = max(part.shape[1] for part in parts)
        values = Joined([Padded(part, 0, width) for part in parts])
        columns = range(columns[0], columns[0] + width)
        parser.notes.append("the rows differ in length, so the shorter lack their last samples")
    else:
        values = spool.store(parser.parts(opener), (len(columns),), float)
    if labels := Counter(parser.summaries):
        # Only the whole table shows whether a label such as "average" names a condition.
        real = summary_labels(labels, labels.total() + len(parser.numbers))
        if conditions := set(labels) - real:
            again = _Parser(
                parser.source, parser.dialect, block, parser.request, parser.conditions | conditions
            )
            return _read_wide(again, opener, sample)
        parser.notes.append(rows_note(parser.summaries))
    doubts = list(block.warnings)
    if short := parser.short:
        doubts.append(
            f"Line {name_some(list(map(str, short)))} had fewer cells than the other rows, and the "
            "last values were taken as missing. Check that no cell was lost, and that the file is "
            "not cut short."
        )
    first_row = parser.dialect.split(sample[len(block.skipped)].text)
    table = Table(parser.numbers, columns, len(block.skipped), block.header, first_row)
    notes = (*block.notes, *parser.notes)
    return StoredArray(
        values, parser.source, notes=notes, warnings=tuple(doubts), held=True, table=table
    )


def _read_long(parser: "_Parser", opener: Lines) -> StoredArray | None:
    block, source, parts = parser.block, parser.source, []
    for part in parser.parts(opener):
        parts.append(part)
        # The share of the file that gave these cells tells at once how many there will be.
        expected = len(parser.numbers) * len(block.columns) / max(parser.share, 1e-9)
        remedy = "Save it with a row for each observation"
        check_held(f"{source}, a long table,", round(expected), remedy, MOST_LONG_CELLS)
    cells = np.concatenate(parts).T
    parts.clear()
    columns = [
        Column(name, unit, values, tuple(parser.levels[index]) if index in block.text else None)
        for index, name, unit, values in zip(
            block.columns, block.header.names, block.header.units, cells, strict=True
        )
    ]
    chosen = parser.request.options.column_range(block.width, source)
    wanted = [c for i, c in zip(block.columns, columns, strict=True) if not chosen or i in chosen]
    pivoted = pivot(columns, wanted, source, lambda row: f"line {parser.numbers[row]}")
    if pivoted is None:
        return None
    if parser.short:
        raise parser.fault(
            parser.short[0], "fewer cells than the other rows", "Put back those lost"
        )
    return StoredArray(
        pivoted.values,
        source,
        pivoted.axes,
        units=pivoted.units,
        notes=(*block.notes, *parser.notes, *pivoted.notes),
        warnings=(*block.warnings, *pivoted.warnings),
        laid_out=True,
        held=True,
    )


def _batches(lines: Iterable[Line], least: int = 1) -> Iterator[list[Line]]:
    batch, characters = [], 0
    for line in lines:
        batch.append(line)
        characters += len(line.text)
        enough = len(batch) >= least or characters > _SAMPLE_CHARACTERS
        if characters >= _BATCH_CHARACTERS and enough:
            yield batch
            batch, characters = [], 0
    if batch:
        yield batch


def _nothing(cell: str) -> float:
    """Parse a cell that must be empty."""
    if cell.strip():
        raise ValueError(cell)
    return 0


@dataclass
class _Parser:
    """Turns lines into numbers, and keeps what it met on the way.

    `numbers` holds the line of each row, `short` the lines that lacked cells, `levels` the texts
    in each column of text, and `share` how much of the table has been read. `summaries` holds the
    label of each row that was left out as one, which none of `conditions` is.
    """

    source: str
    dialect: Dialect
    block: Block
    request: Request
    conditions: frozenset[str] = frozenset()
    summaries: list[str] = field(default_factory=list)
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    short: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    levels: dict[int, dict[str, int]] = field(default_factory=dict)
    share: float = 0.0

    def parts(self, opener: Lines) -> Iterator[NDArray[np.float64]]:
        """The rows of numbers, a batch at a time."""
        self.levels = {index: {} for index in self.block.text}
        with opener() as (lines, share):
            rows = self._data_lines(islice(lines, len(self.block.skipped), None))
            for batch in _batches(rows):
                values = self._parse(batch, first=not self.numbers)
                self.numbers.extend(line.number for line in batch)
                self.share = share()
                yield values
                if progress := self.request.progress:
                    stage = f"parsing {Path(self.source).name}"
                    progress(stage, round(self.share * _PROGRESS_STEPS), _PROGRESS_STEPS)

    def fault(self, line: int, cause: str, remedy: str) -> InputError:
        """The error for one line."""
        return InputError(f"{self.source}, line {line}: {cause}. {remedy}.")

    def _data_lines(self, lines: Iterable[Line]) -> Iterator[Line]:
        """Leave out repeats of the header, and lines of text that close the file."""
        # A header made of numbers could equal a row of data by chance, so it does not count.
        repeats = {line.text for line in self.block.skipped if re.search("[A-Za-z]", line.text)}
        numeric = [index for index in self.block.columns if index not in self.block.text]
        footer: list[Line] = []
        for line in lines:
            if line.text in repeats:
                continue
            if label := self._summary_label(line):
                self.summaries.append(label)
                continue
            if is_remark(line.text, numeric, self.dialect) and len(footer) < SAMPLE_LINES:
                footer.append(line)
                continue
            if footer:
                cause = f"{footer[0].text[:40]!r} is not a row of numbers"
                raise self.fault(footer[0].number, cause, "Begin it with #")
            yield line
        if footer:
            self.notes.append(f"left out the text from line {footer[0].number} on")

    def _summary_label(self, line: Line) -> str | None:
        """A label before the row's first number that may head a summary."""
        numeric = line.text[0] in "0123456789-" and line.text[2:3] != "%"  # as pandas' quartiles
        if numeric or self.block.text or self.request.continuous:
            return None
        cells = self.dialect.split(line.text[:_LABEL_CHARACTERS])
        labels = takewhile(lambda cell: not self.dialect.is_number(cell), cells[:-1])
        return next((c for c in labels if SUMMARY.fullmatch(c) and c not in self.conditions), None)

    def _parse(self, batch: Sequence[Line], first: bool) -> NDArray[np.float64]:
        """Parse with NumPy, and cell by cell only the lines that it rejects."""
        values = self._parse_quickly(batch)
        if values is not None:
            return values
        if len(batch) == 1:
            return np.array([self._parse_cells(batch[0], first)])
        step = 1 if self.block.ragged else -(-len(batch) // 16)
        starts = range(0, len(batch), step)
        parts = [self._parse(batch[i : i + step], first and not i) for i in starts]
        width = max(part.shape[1] for part in parts)
        return np.vstack([Padded(part, 0, width)[:, :] for part in parts])

    def _parse_quickly(self, batch: Sequence[Line]) -> NDArray[np.float64] | None:
        dialect, block = self.dialect, self.block
        texts = [line.text for line in batch]
        converters: dict[int | str, Any] = dict.fromkeys(
            set(range(block.width)) - set(block.columns), len
        )
        converters |= dict.fromkeys(range(block.used, block.width), _nothing)
        if block.ragged:
            texts = [text.rstrip(dialect.delimiter) for text in texts]
            converters = dict.fromkeys(range(block.columns[0]), len)
        if dialect.decimal == ",":
            # Swapping the marks makes a point in a number an error, as it should be.
            texts = [text.replace(".", "\N{ONE DOT LEADER}").replace(",", ".") for text in texts]
        converters |= {index: partial(self._code, index, swapped=True) for index in block.text}
        try:
            values = np.loadtxt(
                texts,
                delimiter=dialect.delimiter,
                converters=converters,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        if block.ragged and len(values) == len(batch):
            return values[:, block.columns[0] :]
        return values[:, block.columns] if values.shape == (len(batch), block.width) else None

    def _code(self, column: int, cell: str, swapped: bool = False) -> float:
        if swapped and self.dialect.decimal == ",":
            cell = cell.replace(".", ",").replace("\N{ONE DOT LEADER}", ".")
        levels, label = self.levels[column], cell.strip().strip("\"'\u200b")
        return levels.setdefault(label, len(levels)) if label else math.nan

    def _parse_cells(self, line: Line, first: bool) -> list[float]:
        cells, block = self.dialect.split(line.text), self.block
        columns = block.columns
        if block.ragged:
            columns = range(columns[0], max(i for i, cell in enumerate(cells, 1) if cell))
        else:
            cells = self._whole(line, cells, first)
        options, values = self.request.options, []
        corner = first and options.header_rows is None and options.columns is None
        for index in columns:
            cell = cells[index]
            value = self._code(index, cell) if index in block.text else self.dialect.number(cell)
            # Text in the corner may head a row of times. What lies beside it will tell.
            if value is None and corner and index == columns[0] and len(columns) > 2:
                value = math.nan
            if value is None:
                raise InputError(
                    f"{self.source}, line {line.number}, column {index + 1}: {cell[:40]!r} "
                    "is not a real number. Correct it, or say how to read the file with "
                    "--header-rows, --columns or --decimal."
                )
            values.append(value)
        return values

    def _whole(self, line: Line, cells: list[str], first: bool) -> list[str]:
        """The cells of a row, with those that it lacks as missing values where that is welcome."""
        width, needed = self.block.width, self.block.columns[-1] + 1
        too_long = any(map(self.dialect.is_number, cells[self.block.used :]))
        if len(cells) >= needed and not too_long:
            return cells
        maybe_title = first and self.request.options.header_rows is None
        if self.request.gaps and not too_long and not maybe_title:
            self.short.append(line.number)
            return cells + [""] * (needed - len(cells))
        above = len(self.block.skipped)
        remedy = "Give every row the same length, and check that the file is not cut short"
        if maybe_title:
            remedy = f"If it is a title, add --header-rows {above + 1}"
            if self.request.gaps and not too_long:
                remedy += f", or --header-rows {above} if it is a short observation"
        if too_long and len(cells) <= width:
            width = self.block.used
            remedy = f"Add --columns {self.block.columns[0] + 1}: to keep them"
        cause = f"{len(cells)} cells, where the other rows have {width}"
        raise self.fault(line.number, cause, remedy)
