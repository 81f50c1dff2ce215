"""Printing the lines that close a command."""

from collections.abc import Iterable

import click

from fmra.analysis.wording import lines


def say(heading: str, text: str, notes: Iterable[str] = (), *, err: bool = False) -> None:
    """Print `lines`."""
    for line in lines(heading, text, notes):
        click.echo(click.format_filename(line), err=err)  # a file's name need not be valid text


def listed(items: Iterable[object]) -> str:
    """``a, b and c``."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last
