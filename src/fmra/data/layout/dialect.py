"""How a text table separates its cells and spells its numbers."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fmra.data.stored import Line
from fmra.errors import InputError

_MISSING = re.compile(
    r"|[+-]?(nan|inf|infinity|\u221e)|na|n/a|n\.a\.|<na>|null|none|missing|[-\u2013\u2014?.]|--|#.*",
    re.IGNORECASE,
)
_EXPONENT = r"([eEdD][+-]?[0-9]+)?"  # Fortran writes D for double precision
_PLAIN = {
    ".": re.compile(rf"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}"),
    ",": re.compile(rf"[+-]?([0-9]+(,[0-9]+)?|,[0-9]+){_EXPONENT}"),
}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([,'\u2019 \xa0\u202f][0-9]{3})+(\.[0-9]+)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([.'\u2019 \xa0\u202f][0-9]{3})+(,[0-9]+)?"),
}
_WORD = re.compile(r'"[^"]*"|[^ \t]+')
_HEADING = re.compile(rf"[^\W\d]\w* [(\[][^()\[\]]+[)\]]|{_WORD.pattern}")
# Each candidate dialect parses these cell by cell, which is slow.
_CHARACTERS_JUDGED = 2**15


@dataclass(frozen=True)
class Dialect:
    """A delimiter (None for runs of spaces), a decimal mark, and whether thousands are marked."""

    delimiter: str | None
    decimal: str
    grouped: bool = True

    def split(self, text: str) -> list[str]:
        """The cells of a line, without quotes and padding."""
        if self.delimiter is None:
            cells = _WORD.findall(text)
        elif '"' not in text:
            cells = text.split(self.delimiter)
        else:
            try:
                cells = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:  # a cell too long to be a number
                cells = [text]
        return [cell.strip().strip("\"'\u200b") for cell in cells]

    def headings(self, text: str) -> list[str]:
        """As `split`, but where spaces delimit, a unit in brackets stays with its name."""
        if self.delimiter is not None:
            return self.split(text)
        return [cell.strip("\"'\u200b") for cell in _HEADING.findall(text)]

    def number(self, cell: str) -> float | None:
        """The value of a cell: NaN if it is missing, and None if it is text."""
        cell = cell.replace("\N{MINUS SIGN}", "-")
        if _PLAIN[self.decimal].fullmatch(cell):
            return float(cell.replace(",", ".").lower().replace("d", "e"))
        if self.grouped and _GROUPED[self.decimal].fullmatch(cell):
            return float(re.sub(rf"[^-0-9{self.decimal}]", "", cell).replace(",", "."))
        return math.nan if _MISSING.fullmatch(cell) else None

    def is_number(self, cell: str) -> bool:
        """Whether a cell is neither text nor missing."""
        value = self.number(cell)
        return value is not None and not math.isnan(value)


def detect_dialect(path: str, sample: Sequence[Line], decimal: str | None) -> Dialect:
    """The dialect under which most of the sample's digits are parts of numbers."""
    lines = _judged(sample)
    if _is_one_column_with_commas(path, sample, decimal):
        return Dialect(None, ",", grouped=False)
    marks = decimal or ".,"
    delimiters = [mark for mark in ";\t|," if any(mark in line.text for line in lines)]
    scores = {Dialect(d, m): _score(Dialect(d, m), lines) for d in delimiters for m in marks}
    best = max(scores, key=scores.__getitem__, default=None)
    # Spaces also lie within labels such as "trial 7", so they delimit only as a last resort.
    if best is None or not scores[best] or _leaves_numbers_joined(best, lines):
        scores |= {Dialect(None, m): _score(Dialect(None, m), lines) for m in marks}
    best = max(scores, key=scores.__getitem__)
    return best if decimal else with_marks(path, best.delimiter, lines)


def with_marks(path: str, delimiter: str | None, lines: Sequence[Line]) -> Dialect:
    """The decimal mark of lines with this delimiter, and whether they mark thousands."""
    scores = {Dialect(delimiter, mark): _score(Dialect(delimiter, mark), lines) for mark in ".,"}
    best = max(scores, key=scores.__getitem__)
    cells = [(line, cell) for line in lines for cell in best.split(line.text)]
    rival = replace(best, decimal="," if best.decimal == "." else ".")
    if scores[rival] == scores[best]:
        _refuse_ambiguous_thousands(path, best, rival, cells)
    return replace(best, grouped=any(_GROUPED[best.decimal].fullmatch(cell) for _, cell in cells))


def _judged(sample: Sequence[Line]) -> list[Line]:
    """The end of the sample, which is clear of titles and headers, cut to a bounded size."""
    lines, room = [], _CHARACTERS_JUDGED
    for line in reversed(sample[len(sample) // 4 :]):
        lines.append(Line(line.number, line.text[: _CHARACTERS_JUDGED // 4]))
        room -= len(lines[-1].text)
        if room <= 0:
            break
    return lines[::-1]


def _score(dialect: Dialect, lines: Sequence[Line]) -> int:
    return sum(
        sum(map(str.isdigit, cell))
        for line in lines
        for cell in dialect.split(line.text)
        if dialect.is_number(cell)
    )


def _leaves_numbers_joined(dialect: Dialect, lines: Sequence[Line]) -> bool:
    spaced = replace(dialect, delimiter=None)
    return any(
        sum(map(spaced.is_number, spaced.split(cell))) > 1 and not re.search(r"[^\W\deE]", cell)
        for line in lines
        for cell in dialect.split(line.text)
        if dialect.number(cell) is None
    )


def _is_one_column_with_commas(path: str, sample: Sequence[Line], decimal: str | None) -> bool:
    """Whether lines such as ``3,25`` are one decimal number rather than two whole ones."""
    rows = [line for line in sample if re.match(r"\s*[+-]?\d", line.text)]
    later = rows[len(rows) // 4 :]
    pairs = [line for line in later if "," in line.text]
    if not pairs or not all(_PLAIN[","].fullmatch(line.text.strip()) for line in later):
        return False
    if decimal:
        return decimal == ","
    if len(pairs) < len(later) or any(re.search(r"-0,|,0\d", line.text) for line in pairs):
        return True
    if any(line.text.count(",") == 1 for line in sample if line.number < rows[0].number):
        return False  # the header names two columns
    raise InputError(
        f"{path}, line {pairs[0].number}: {pairs[0].text.strip()!r} may be one number with a "
        "decimal comma, or two. Add --decimal , for one or --decimal . for two."
    )


def _refuse_ambiguous_thousands(
    path: str, best: Dialect, rival: Dialect, cells: Sequence[tuple[Line, str]]
) -> None:
    """Refuse cells such as ``1,234`` when no other cell tells a decimal mark from a thousands'."""
    numbers = [(line, cell) for line, cell in cells if best.is_number(cell)]
    differing = [(at, c) for at, c in numbers if rival.number(c) not in (None, best.number(c))]
    if not differing:
        return
    line, cell = differing[0]
    # A point is a decimal point, unless semicolons or counts such as 987 beside it say otherwise.
    counts = best.delimiter != "," and any(re.fullmatch(r"-?[5-9]\d\d", c) for _, c in numbers)
    if "," in cell or best.delimiter == ";" or counts:
        raise InputError(
            f"{path}, line {line.number}: {cell!r} may be {best.number(cell):g} or "
            f"{rival.number(cell):g}. Name the decimal mark with --decimal . or --decimal ,"
        )
