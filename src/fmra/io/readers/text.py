"""CSV and other text tables, parsed once into a binary copy."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmra.errors import InputError
from fmra.io.arrays import Spool
from fmra.io.options import ReadOptions
from fmra.io.readers.stored import StoredArray
from fmra.io.readers.text_dialect import Dialect, detect_dialect
from fmra.io.readers.text_layout import Layout, detect_layout
from fmra.io.readers.text_lines import Line, content_lines
from fmra.moments.observations import Progress

_SAMPLE_LINES = 400
_BATCH_CHARACTERS = 2**21
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|avg|median|std|sd)s?:?", re.IGNORECASE)


def read_text(path: Path, options: ReadOptions, progress: Progress | None) -> StoredArray:
    """Read the numbers of a text table. Missing values become NaN."""
    size = path.stat().st_size
    with path.open("rb") as raw:
        lines = content_lines(path, raw)
        header = list(islice(lines, options.header_rows or 0))
        body = next(_batches(islice(lines, _SAMPLE_LINES), least=16), [])
        if not header and not body:
            raise InputError(
                f"{path} has only blank lines and comments. Check the step that wrote it."
            )
        dialect = detect_dialect(path, body or header, options.decimal)
        layout = detect_layout(path, header + body, dialect, options)
        parser = _Parser(path, dialect, layout)
        notes = list(layout.notes)

        numbers = array("q")
        rows = parser.data_lines(chain((header + body)[len(layout.skipped) :], lines), notes)

        def blocks() -> Iterator[NDArray[np.float64]]:
            for batch in _batches(rows):
                yield parser.parse(batch, first=not numbers)
                numbers.extend(line.number for line in batch)
                if progress:
                    progress(f"parsing {path.name}", size if raw.closed else raw.tell(), size)

        values = Spool().store(blocks(), (len(layout.columns),), np.float64)
    return StoredArray(
        values,
        str(path),
        notes=tuple(notes),
        held=True,
        lines=numbers,
        header_rows=len(layout.skipped),
        first_column=layout.columns.start,
        names=layout.names,
    )


def _batches(lines: Iterable[Line], least: int = 1) -> Iterator[list[Line]]:
    batch, characters = [], 0
    for line in lines:
        batch.append(line)
        characters += len(line.text)
        if characters >= _BATCH_CHARACTERS and (len(batch) >= least or characters > 2**24):
            yield batch
            batch, characters = [], 0
    if batch:
        yield batch


@dataclass(frozen=True)
class _Parser:
    path: Path
    dialect: Dialect
    layout: Layout

    def data_lines(self, lines: Iterable[Line], notes: list[str]) -> Iterator[Line]:
        """Leave out repeats of the header, and lines of text that close the file."""
        # A header made of numbers could equal a row of data by chance, so it does not count.
        repeats = {line.text for line in self.layout.skipped if re.search("[A-Za-z]", line.text)}
        footer: list[Line] = []
        last = None
        for line in lines:
            if line.text in repeats:
                continue
            if self._is_remark(line) and len(footer) < _SAMPLE_LINES:
                footer.append(line)
                continue
            if footer:
                raise self._fault(
                    footer[0], f"{footer[0].text[:40]!r} is not a row of numbers", "Begin it with #"
                )
            yield (last := line)
        if last and _SUMMARY.fullmatch(label := self.dialect.split(last.text)[0]):
            raise self._fault(last, f"{label!r} is a summary, not an observation", "Delete the row")
        if footer:
            notes.append(f"left out the text from line {footer[0].number} on")

    def _is_remark(self, line: Line) -> bool:
        columns = self.layout.columns
        if len(columns) < 2 or (line.text[0] in "0123456789-" and line.text[-1].isdigit()):
            return False
        # Counting delimiters is far quicker than splitting, and clears nearly every row.
        tail = line.text.rstrip(" \t,;|")
        if tail.count(self.dialect.delimiter or " ") >= max(columns.stop - 1, 24):
            return False
        cells = [cell for cell in self.dialect.split(line.text) if cell]
        values = [self.dialect.number(cell) for cell in cells]
        return None in values and 2 * (len(values) - values.count(None)) < len(columns)

    def parse(self, batch: Sequence[Line], first: bool) -> NDArray[np.float64]:
        """Parse with NumPy, and cell by cell only the lines that it rejects."""
        values = self._parse_quickly(batch)
        if values is not None:
            return values
        if len(batch) == 1:
            return np.array([self._parse_cells(batch[0], first)])
        step = -(-len(batch) // 16)
        parts = range(0, len(batch), step)
        return np.vstack([self.parse(batch[i : i + step], first and not i) for i in parts])

    def _parse_quickly(self, batch: Sequence[Line]) -> NDArray[np.float64] | None:
        dialect, columns, width = self.dialect, self.layout.columns, self.layout.width
        texts = [line.text for line in batch]
        if dialect.decimal == ",":
            # Swapping the marks makes a point in a number an error, as it should be.
            texts = [text.replace(".", "_").replace(",", ".") for text in texts]
        ignored: dict[int | str, Any] = {
            index: len for index in range(width) if index not in columns
        }
        try:
            values = np.loadtxt(
                texts,
                delimiter=dialect.delimiter,
                converters=ignored,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        if values.shape != (len(batch), width):
            return None
        return values[:, columns.start : columns.stop]

    def _parse_cells(self, line: Line, first: bool) -> list[float]:
        cells, columns = self.dialect.split(line.text), self.layout.columns
        if len(cells) < columns.stop or any(
            map(self.dialect.is_number, cells[self.layout.width :])
        ):
            remedy = (
                "If it is a title, add --header-rows"
                if first
                else "Give every row the same length, and check that the file is not cut short"
            )
            found = f"{len(cells)} cells, where the other rows have {self.layout.width}"
            raise self._fault(line, found, remedy)
        values = []
        for index in columns:
            value = self.dialect.number(cells[index])
            # Text in the corner may head a row of times. What lies beside it will tell.
            if value is None and first and index == columns.start and len(columns) > 2:
                value = np.nan
            if value is None:
                raise InputError(
                    f"{self.path}, line {line.number}, column {index + 1}: {cells[index][:40]!r} "
                    "is not a real number. Correct it, or say how to read the file with "
                    "--header-rows, --columns or --decimal."
                )
            values.append(value)
        return values

    def _fault(self, line: Line, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.path}, line {line.number}: {cause}. {remedy}.")
