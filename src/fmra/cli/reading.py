"""The flags for reading users' files, which the commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from fmra.data.options import ReadOptions
from fmra.io.readers.detect import without_folders

_FLAGS = (
    click.option(
        "--transpose/--no-transpose",
        default=None,
        help="Observations are in columns (along the last axis), or are not.",
    ),
    click.option(
        "--header-rows",
        type=int,
        metavar="N",
        help="Rows before the data, not counting blank lines and comments.",
    ),
    click.option(
        "--columns",
        metavar="FIRST:LAST",
        help="The columns that hold data, counting from 1; 2: is all but the first.",
    ),
    click.option("--decimal", metavar="MARK", help="The decimal mark of text files: . or ,"),
    click.option(
        "--drop-missing", is_flag=True, help="Leave out observations that have missing values."
    ),
)
_AXES = click.option(
    "--axes",
    metavar="A,B,...",
    help="What each of a file's axes counts, from observation, channel and sample: "
    "channel,sample,observation; sample,sample is one image a file.",
)


def table_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the flags for tables to a command, which gets them as one argument, ``reading``.

    The command declares ``--dataset`` itself, and sets it with ``dataclasses.replace``.
    """

    @functools.wraps(function)
    def gather(axes: str | None = None, **arguments: Any) -> None:
        names = ("transpose", "header_rows", "columns", "decimal", "drop_missing")
        reading = ReadOptions(axes=axes, **{name: arguments.pop(name) for name in names})
        function(reading=reading, **arguments)

    for flag in reversed(_FLAGS):
        flag(gather)
    return gather


def reading_options(function: Callable[..., None]) -> Callable[..., None]:
    """`table_options` and ``--axes``, for a command that reads observations from ``files``.

    It gets a folder's files in place of the folder, so that it never writes over one of them.
    """

    @functools.wraps(function)
    def expand(files: tuple[Path, ...], **arguments: Any) -> None:
        function(files=tuple(without_folders(files)), **arguments)

    return _AXES(table_options(expand))
