"""A table of covariates on disk: headings, and then a row for each observation."""

import difflib
import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fmra.errors import InputError
from fmra.io.cells import readings

Column = list[float] | list[str]

# What R, pandas and spreadsheets write for a missing value. The further marks may name a condition,
# so they count only among numbers.
_MISSING = {"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>"}
_NO_NUMBER = {"na", "none", "null", ".", "-", "?"}
_MOST_TITLES = 5
_SHORT_NAME = 3
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def read_covariates(path: Path, names: Sequence[str] | None, count: int) -> dict[str, Column]:
    """The columns of these names, or all that have a heading, for so many observations.

    A column of numbers has NaN for a missing one, and a column of texts an empty text.
    """
    headings, rows, separator = _table(path, names or (), count)
    rows = _one_for_each(path, rows, count)
    for name in names or ():
        if name not in headings:
            close = difflib.get_close_matches(name, headings, n=1)
            raise InputError(
                f"{path} has no column {name}. {f'Did you mean {close[0]}? ' if close else ''}"
                f"Its columns are: {', '.join(filter(None, headings))}."
            )
    found = {}
    for name in names or filter(None, headings):
        if headings.count(name) > 1:
            raise InputError(f"{path} has two columns named {name}. Rename one.")
        index = headings.index(name)
        cells = [row[index] if index < len(row) else "" for row in rows]
        found[name] = _column(
            f"{path}, column {name}", cells, separator == ";" and len(headings) > 1
        )
    return found


class _Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    separator: str


def _table(path: Path, names: Sequence[str], count: int) -> _Table:
    """The reading that has the most of the names, then the most columns or the right rows."""
    tables = [_under_headings(*reading) for reading in readings(path, merged=True)]
    tables = [each for each in tables if each.headings]
    # A lone column with decimal commas has one heading, however it is split.
    widest = max((len(each.headings) for each in tables if each.separator), default=0)
    regular = [
        each
        for each in tables
        if not each.separator
        or (len(each.headings) == widest and all(len(row) <= widest for row in each.rows))
    ]
    if not regular:
        raise InputError(
            f"{path} is no table with a heading above each column. Give one, as CSV, TSV or .xlsx."
        )
    best = max(
        regular,
        key=lambda each: (
            len(set(names) & set(each.headings)),
            sum(map(any, each.rows)) == count,
            not each.headings[-1].endswith(tuple(",;|")),
            each.separator != ",",  # which may as well be a decimal mark
        ),
    )
    if all(_NUMBER.fullmatch(heading) for heading in best.headings if heading):
        raise InputError(f"{path} has numbers in its first row. Put a row of headings above them.")
    words = {len(" ".join(row).split()) for row in (best.headings, *best.rows) if row}
    if len(best.headings) == len(words) == 1 and words != {1} and best.headings[0] not in names:
        raise InputError(
            f"{path} seems to have spaces between its columns. Use commas or tabs; if it is one "
            "column, name it with --use."
        )
    return best


def _under_headings(rows: list[list[str]], separator: str) -> _Table:
    """Without comments, a title, or empty cells at a row's end."""
    rows = [row[: max((at + 1 for at, cell in enumerate(row) if cell), default=0)] for row in rows]
    comments = [row for row in rows if row and row[0].startswith("# ")]
    rows = [row for row in rows if row not in comments]
    filled = [at for at, row in enumerate(rows) if row] or [0]
    start = next((at for at in filled[:_MOST_TITLES] if _are_headings(rows[at:])), filled[0])
    headings, *below = rows[start:] or [[]]
    if comments and all(map(_NUMBER.fullmatch, headings)):  # as NumPy writes its header
        headings, below = [comments[-1][0].removeprefix("# "), *comments[-1][1:]], rows[start:]
    if {len(row) for row in below if row} == {len(headings) + 1} and _are_numbered(below):
        headings = ["", *headings]  # R's write.table gives the rows' names no heading
    return _Table(headings, below, separator)


def _are_headings(rows: list[list[str]]) -> bool:
    """Whether the first is a row of several texts, and not the first of R's numbered rows."""
    several = bool(rows) and len(rows[0]) > 1
    return several and not any(_NUMBER.fullmatch(cell) for cell in rows[0])


def _are_numbered(rows: list[list[str]]) -> bool:
    return all(row[0] == str(at) for at, row in enumerate(filter(None, rows), 1))


def _one_for_each(path: Path, rows: list[list[str]], count: int) -> list[list[str]]:
    """A blank row stands for missing values if the count needs it, and is otherwise skipped."""
    filled = [row for row in rows if any(row)]
    if len(filled) == count:
        return filled
    if len(rows) >= count and not any(map(any, rows[count:])):
        return rows[:count]
    raise InputError(
        f"{path} has {len(filled):,} rows below its headings, and there are {count:,} "
        "observations. Give it a row for each, in the same order, also for any that is dropped, "
        "and none of units or totals."
    )


def _refuse_two_spellings(place: str, cells: list[str]) -> None:
    """Short names, such as the genotypes AA and Aa, may well differ only in their case."""
    first: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        plain = " ".join(unicodedata.normalize("NFKC", cell).casefold().rstrip(".").split())
        if len(plain) > _SHORT_NAME and first.setdefault(plain, cell) != cell:
            raise InputError(
                f"{place} holds both {first[plain]!r} and {cell!r}. Spell them alike if they are "
                "one condition, and more differently if they are two."
            )


def _column(place: str, cells: list[str], decimal_comma: bool) -> Column:
    cells = ["" if cell in _MISSING else unicodedata.normalize("NFC", cell) for cell in cells]
    written = [
        "" if cell.lower() in _NO_NUMBER else cell.replace("\N{MINUS SIGN}", "-") for cell in cells
    ]
    known = set(written) - {""}
    odd = sorted(cell for cell in known if not _NUMBER.fullmatch(cell.replace(",", ".", 1)))
    if not known or (odd and len(known) - len(odd) < 2):
        _refuse_two_spellings(place, cells)
        return cells
    if odd:
        raise InputError(
            f"{place} holds numbers, and {odd[0]!r}. Leave a missing value empty; if these are "
            "conditions, give each a name that is no number."
        )
    commas = sorted(cell for cell in known if "," in cell)
    grouped = not decimal_comma and all(map(_GROUPED.fullmatch, commas))
    if commas and (grouped or any("." in cell for cell in known)):
        raise InputError(
            f"{place}: {commas[0]} may be read in two ways. Write numbers with a decimal point, "
            "and no mark between thousands."
        )
    points = sorted(cell for cell in known if "." in cell)
    if decimal_comma and points and all(_GROUPED.fullmatch(c.replace(".", ",")) for c in points):
        raise InputError(
            f"{place}: between semicolons, {points[0]} may be read in two ways. Write numbers with "
            "no mark between thousands, and any decimals after a comma."
        )
    return [float(cell.replace(",", ".")) if cell else math.nan for cell in written]
