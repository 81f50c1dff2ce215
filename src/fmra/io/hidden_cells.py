"""The rows and columns that a worksheet hides, which openpyxl does not tell while it streams."""

from contextlib import closing
from pathlib import Path
from typing import Any
from xml.parsers import expat


def has_hidden_rows(path: Path) -> bool:
    """Whether a visible sheet of a workbook has any."""
    from openpyxl import load_workbook  # slow to import

    with path.open("rb") as stream, closing(load_workbook(stream, read_only=True)) as book:
        return any(hidden_in(one)[0] for one in book.worksheets if one.sheet_state == "visible")


def hidden_in(sheet: Any) -> tuple[set[int], set[int]]:
    """The rows, counting from 1, and the columns, counting from 0, of a read-only worksheet."""
    rows: set[int] = set()
    columns: set[int] = set()
    row = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row
        hidden = attributes.get("hidden") in ("1", "true")
        if tag.endswith("main row"):
            row = int(attributes.get("r", row + 1))
            rows.update([row] * hidden)
        elif hidden and tag.endswith("main col"):
            columns.update(range(int(attributes["min"]) - 1, min(int(attributes["max"]), 2**14)))

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = start
    with sheet._get_source() as source:
        try:
            parser.ParseFile(source)
        except expat.ExpatError as error:
            raise ValueError(str(error)) from error
    return rows, columns
