"""Users' text that stays text when a spreadsheet opens it."""

import re

# Control characters, and what a file's name holds when it is not valid text.
_UNPRINTABLE = re.compile("[\\x00-\\x08\\x0b\\x0c\\x0e-\\x1f\\ud800-\\udfff\\ufffe\\uffff]")
_FORMULA_STARTS = ("=", "+", "-", "@")


def safe_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Numbers and other text come back unchanged, so this can be mapped over a whole table.
    Quoting is left to the CSV writer.
    """
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def printable(text: str) -> str:
    """The text, with a mark in place of each character that XML, HDF5 or UTF-8 cannot hold."""
    return _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", text)
