"""A sheet's further columns, as the options of an analysis."""

import re
from collections.abc import Container, Iterable, Mapping
from typing import Any

from fmra.analysis import values
from fmra.analysis.detection import DetectionRequest
from fmra.analysis.option import Option, Switch
from fmra.analysis.options import DECOMPOSE, DETECT, OF_COMMAND, RECOVER, SEPARATE
from fmra.analysis.request import DETECTION_OUTPUT_SUFFIXES, OUTPUT_SUFFIXES, AnalysisRequest
from fmra.errors import InputError, OptionError
from fmra.workflow.batch.recording import command_of


def _by_column(options: Iterable[Option]) -> dict[str, Option]:
    columns = {}
    for option in options:
        columns[option.spelling] = option
        if isinstance(option, Switch) and option.negatable:
            columns[option.negation] = option
    return columns


_USUAL_SUFFIXES = {"aligned": ".h5", "shifts": ".csv", "effects": ".csv", "times": ".csv"}
OPTION_COLUMNS = [
    name
    for name in _by_column(RECOVER + SEPARATE + DECOMPOSE + DETECT)
    if name not in ("out", "plot")
]
"""The workflow itself names the result and the picture."""

# What R, pandas and people write in a cell that they mean to leave empty.
_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}
_YES, _NO = {"yes", "y", "true", "t", "on", "1"}, {"no", "n", "false", "f", "off", "0"}
_ONE_COMMA = re.compile(r"(\d+),(\d+)([eE][-+]?\d+)?")


class CellError(InputError):
    """A fault in one column of a row."""

    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


def is_blank(cell: str) -> bool:
    """Whether an option's cell leaves it at its default."""
    return cell.lower() in _BLANKS


def detects(cells: Container[str]) -> bool:
    """Whether a row with these columns filled is for `fmra.detect`."""
    return "length" in cells or "template" in cells


def separates(cells: Mapping[str, str]) -> bool:
    """Whether a row is for `fmra.separate`."""
    return "classes" in cells and not detects(cells)


def _command(cells: Mapping[str, str]) -> str:
    return (
        "detect"
        if detects(cells)
        else command_of(separates(cells), {name.replace("-", "_") for name in cells})
    )


def values_of(cells: Mapping[str, str], decimal_comma: bool) -> dict[str, Any]:
    """The value of each option that a row's cells set, by its name, but for `further_outputs`."""
    options = _by_column(DETECT if detects(cells) else OF_COMMAND[_command(cells)])
    found = {}
    for column, cell in cells.items():
        if column in _USUAL_SUFFIXES and column not in options and cell.lower() not in _NO:
            raise _no_such_option(column, cells)
        if column in _USUAL_SUFFIXES or (
            column in ("classes", "method") and cell.lower() == "auto"
        ):
            continue
        if column not in options:
            raise _no_such_option(column, cells)
        if (value := _value(column, options[column], cell, decimal_comma)) is not None:
            found[options[column].name] = value
    try:
        if detects(cells):
            DetectionRequest.of((), found)
        else:
            AnalysisRequest.of((), found, _command(cells))
    except OptionError as error:
        named = [each for each in cells if each in options and options[each].name in error.options]
        raise CellError(" and ".join(named), str(error)) from error
    return found


def _no_such_option(column: str, cells: Mapping[str, str]) -> CellError:
    if detects(cells):
        return CellError(column, "fmra detect has no such option. Empty it, or length or template.")
    if column == "times":
        return CellError(column, "only fmra detect lists events. Give length, or use shifts.")
    if _command(cells) == "recover":
        return CellError(column, "only fmra decompose has that option. Give known-shifts too.")
    chooser = "classes" if separates(cells) else "components and known-shifts"
    return CellError(column, f"fmra {_command(cells)} has no such option. Empty it, or {chooser}.")


def further_outputs(cells: Mapping[str, str]) -> dict[str, str]:
    """The suffix of each of `_USUAL_SUFFIXES` that a row asks for."""
    found, formats = {}, DETECTION_OUTPUT_SUFFIXES | OUTPUT_SUFFIXES
    for column in [column for column in _USUAL_SUFFIXES if column in cells]:
        suffix = "." + cells[column].lower().rpartition(".")[2]
        if suffix in formats[column]:
            found[column] = suffix
        elif _yes(column, cells[column], f", or a format: {', '.join(formats[column])}"):
            found[column] = _USUAL_SUFFIXES[column]
    return found


def _value(column: str, option: Option, cell: str, decimal_comma: bool) -> Any:
    """None where the cell leaves the default."""
    if isinstance(option, Switch):
        on = _yes(column, cell) != (column == option.negation)
        return on if on or option.negatable else None
    if not option.verbatim:
        cell = _plain_number(column, option, cell, decimal_comma)
    if option.choices:
        cell = cell.lower()
        if cell not in option.choices:
            listed = ", ".join(map(repr, option.choices))
            raise CellError(column, f"{cell!r} is not one of {listed}.")
    try:
        return option.parse(cell)
    except ValueError as error:
        raise CellError(column, str(error)) from error


def _yes(column: str, cell: str, other: str = "") -> bool:
    word = cell.removesuffix(".0").strip().lower()
    if word not in _YES | _NO:
        raise CellError(column, f"{cell!r} will not do. Give yes or no{other}.")
    return word in _YES


def _plain_number(column: str, option: Option, cell: str, decimal_comma: bool) -> str:
    """Without a decimal comma, or the ``.0`` of a whole number in a column with empty cells."""
    if not (match := _ONE_COMMA.fullmatch(cell)):
        return re.sub(r"^(\d+)\.0+$", r"\1", cell)
    decimal = cell.replace(",", ".")
    if match[1] == "0":
        return decimal
    if option.parse is values.positive_numbers:
        if not decimal_comma:
            return cell
        other = f"{cell.replace(',', ', ')} for two axes"
    elif len(match[2]) == 3 and not decimal_comma:
        other = cell.replace(",", "")
    else:
        return decimal
    raise CellError(column, f"{cell} may be read in two ways. Write {decimal}, or {other}.")
