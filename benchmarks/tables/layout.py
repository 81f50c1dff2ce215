"""From rows of numbers to tables in Markdown."""

from collections.abc import Iterable, Sequence

import pandas as pd

from benchmarks.output import markdown_row


def table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    return "\n".join(map(markdown_row, [header, ["---"] * len(header), *rows]))


def as_printed(cells: pd.DataFrame) -> str:
    return table(list(cells), cells.to_numpy())


def crossed(corner: str, rows: pd.Series, columns: pd.Series, cells: pd.Series) -> str:
    """Each cell in its row and its column, both in the order in which they first come."""
    found = dict(zip(zip(rows, columns, strict=True), cells, strict=True))
    if len(found) < len(cells):
        raise ValueError(f"Several runs fall in one cell of the table '{corner}'.")
    heads = list(columns.unique())
    lines = ([row, *(found.get((row, head), "") for head in heads)] for row in rows.unique())
    return table([corner, *heads], lines)


def two_digits(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{value:#.2g}"


def seeds_of(summary: pd.DataFrame) -> str:
    """As ``3 seeds``, or ``3 to 10 seeds``."""
    fewest, most = (int(each) for each in summary["seeds"].agg(["min", "max"]))
    return f"{fewest} to " * (fewest < most) + f"{most} seed" + "s" * (most > 1)
