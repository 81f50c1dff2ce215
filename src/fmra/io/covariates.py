"""A table of covariates on disk: headings, and then a row for each observation."""

import difflib
import math
import re
from collections.abc import Sequence
from pathlib import Path

from fmra.errors import InputError
from fmra.io.cells import readings

Column = list[float] | list[str]

# What R, pandas, SPSS and spreadsheets write for a missing value. "None" may name a condition.
_MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", ".", "-"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def read_covariates(path: Path, names: Sequence[str] | None, count: int) -> dict[str, Column]:
    """The columns of these names, or all that have a heading, for so many observations.

    A column of numbers has NaN for a missing one, and a column of texts an empty text.
    """
    headings, rows, separator = _table(path, names)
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
        found[name] = _column(f"{path}, column {name}", cells, separator)
    return found


def _table(path: Path, names: Sequence[str] | None) -> tuple[list[str], list[list[str]], str]:
    """The headings, the rows and the separator of the reading that has the most of the names, or
    else the most columns."""
    tables = []
    for rows, separator in readings(path):
        start = next((i for i, row in enumerate(rows) if any(row) and row[0][:1] != "#"), None)
        if start is None:
            continue
        headings, below = rows[start], rows[start + 1 :]
        widths = {len(row) for row in below if any(row)}
        if separator and widths == {len(headings) + 1} and len(headings) > 1:
            headings = ["", *headings]  # R's write.table gives the rows' names no heading
        if not any(any(row[len(headings) :]) for row in below):
            tables.append((headings, below, separator))
    if not tables:
        raise InputError(
            f"{path} is no table with a heading above each column. Give one, as CSV, TSV or .xlsx."
        )
    best = max(
        tables,
        key=lambda each: (len(set(names or ()) & set(each[0])), bool(each[2]) * len(each[0])),
    )
    if all(_NUMBER.fullmatch(heading) for heading in best[0] if heading):
        raise InputError(f"{path} has numbers in its first row. Put a row of headings above them.")
    return best


def _one_for_each(path: Path, rows: list[list[str]], count: int) -> list[list[str]]:
    """A blank row stands for missing values if the count needs it, and is otherwise skipped."""
    filled = [row for row in rows if any(row)]
    if len(filled) == count:
        return filled
    if len(rows) >= count and not any(map(any, rows[count:])):
        return rows[:count]
    raise InputError(
        f"{path} has {len(filled):,} rows below its headings, and there are {count:,} "
        "observations. Give it a row for each, in the same order, also for any that is dropped."
    )


def _column(place: str, cells: list[str], separator: str) -> Column:
    cells = ["" if cell.lower() in _MISSING else cell for cell in cells]
    known = [cell.replace("\N{MINUS SIGN}", "-") for cell in cells if cell]
    odd = [cell for cell in known if not _NUMBER.fullmatch(cell.replace(",", ".", 1))]
    if 2 * len(odd) >= len(known) or len(set(known) - set(odd)) < 2:
        return cells
    if odd:
        raise InputError(
            f"{place} holds numbers, and {odd[0]!r}. Leave a missing value empty; if these are "
            "conditions, give each a name that is no number."
        )
    with_commas = [cell for cell in known if "," in cell]
    if with_commas and separator != ";" and all(map(_GROUPED.fullmatch, with_commas)):
        raise InputError(
            f"{place}: {with_commas[0]} may be read in two ways. Write numbers with a decimal "
            "point, and no mark between thousands."
        )
    numbers = iter(float(cell.replace(",", ".")) for cell in known)
    return [next(numbers) if cell else math.nan for cell in cells]
