"""A sheet's further columns, as the flags of ``fmra recover`` and ``fmra separate``."""

import re
from collections.abc import Mapping
from pathlib import Path

import click

from fmra.cli import recover, separate, values
from fmra.cli.invocation import OUTPUT_SUFFIXES, Invocation, invocation_of
from fmra.errors import InputError


def _options(command: click.Command) -> dict[str, click.Option]:
    return {
        flag.removeprefix("--"): option
        for option in command.params
        if isinstance(option, click.Option)
        for flag in (*option.opts, *option.secondary_opts)
    }


_RECOVER, _SEPARATE = _options(recover.command), _options(separate.command)
_USUAL_SUFFIXES = {"aligned": ".h5", "shifts": ".csv"}
OPTION_COLUMNS = [name for name in _RECOVER | _SEPARATE if name not in ("out", "plot")]
"""The workflow itself names the result and the picture."""

# What R, pandas and people write in a cell that they mean to leave empty.
_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}
_TEXT_COLUMNS = ("dataset", "noise-dataset", "noise-file")
_ONE_COMMA = re.compile(r"(\d+),(\d+)([eE][-+]?\d+)?")


class CellError(InputError):
    """A fault in one column of a row."""

    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


def is_blank(cell: str) -> bool:
    """Whether an option's cell leaves it at its default."""
    return cell.lower() in _BLANKS


def flags_of(cells: Mapping[str, str], decimal_comma: bool) -> tuple[str, ...]:
    """The sub-command and the flags that a row's cells ask for, but for `further_outputs`."""
    options = _SEPARATE if "classes" in cells else _RECOVER
    flags = ["separate" if "classes" in cells else "recover"]
    for column, cell in cells.items():
        if column in _USUAL_SUFFIXES or (
            column in ("classes", "method") and cell.lower() == "auto"
        ):
            continue
        if column not in options:
            raise CellError(column, "fmra separate has no such option. Empty it, or classes.")
        try:
            flags += _flags(column, options[column], cell, decimal_comma)
        except click.BadParameter as error:
            raise CellError(column, error.message) from error
    try:
        invocation(tuple(flags), [Path("file")], {"out": Path("result.h5")})
    except InputError as error:
        # The flags are sound one by one, so those that the message names disagree.
        words = str(error).lower().replace("_", "-")
        named = [column for column in cells if re.search(rf"\b{column}\b", words)]
        raise CellError(" and ".join(named or cells), str(error)) from error
    return tuple(flags)


def further_outputs(cells: Mapping[str, str]) -> dict[str, str]:
    """The suffix of each of ``aligned`` and ``shifts`` that a row asks for."""
    found = {}
    for column in [column for column in _USUAL_SUFFIXES if column in cells]:
        suffix = "." + cells[column].lower().rpartition(".")[2]
        if suffix in OUTPUT_SUFFIXES[column]:
            found[column] = suffix
        elif _yes(column, cells[column], f", or a format: {', '.join(OUTPUT_SUFFIXES[column])}"):
            found[column] = _USUAL_SUFFIXES[column]
    return found


def invocation(
    flags: tuple[str, ...], files: list[Path], outputs: Mapping[str, Path]
) -> Invocation:
    """The invocation of the command line that has these parts."""
    command = separate.command if flags[0] == "separate" else recover.command
    written = [f"--{flag}={path}" for flag, path in outputs.items()]
    return invocation_of(command, [*flags[1:], *written, "--", *map(str, files)])


def _flags(column: str, option: click.Option, cell: str, decimal_comma: bool) -> list[str]:
    if option.is_flag:
        if _yes(column, cell):
            return [f"--{column}"]
        return [flag for flag in (*option.opts, *option.secondary_opts) if flag != f"--{column}"]
    if column not in _TEXT_COLUMNS:
        cell = _plain_number(column, option, cell, decimal_comma)
    if isinstance(option.type, click.Choice):
        cell = cell.lower()
    option.type.convert(cell, option, None)
    return [f"--{column}={cell}"]


def _yes(column: str, cell: str, other: str = "") -> bool:
    try:
        return click.BOOL.convert(cell.removesuffix(".0"), None, None)
    except click.BadParameter:
        raise CellError(column, f"{cell!r} will not do. Give yes or no{other}.") from None


def _plain_number(column: str, option: click.Option, cell: str, decimal_comma: bool) -> str:
    """Without a decimal comma, or the ``.0`` of a whole number in a column with empty cells."""
    if not (match := _ONE_COMMA.fullmatch(cell)):
        return re.sub(r"^(\d+)\.0+$", r"\1", cell)
    decimal = cell.replace(",", ".")
    if match[1] == "0":
        return decimal
    if getattr(option.type, "func", None) is values.positive_numbers:
        if not decimal_comma:
            return cell
        other = f"{cell.replace(',', ', ')} for two axes"
    elif len(match[2]) == 3 and not decimal_comma:
        other = cell.replace(",", "")
    else:
        return decimal
    raise CellError(column, f"{cell} may be read in two ways. Write {decimal}, or {other}.")
