"""The lines that close a command."""

from collections.abc import Iterable, Sequence

import click


def say(heading: str, text: str, notes: Iterable[str] = (), *, err: bool = False) -> None:
    """Print one aligned line, and an indented line for each note."""
    for line in (f"{heading + ':':<9}{text}", *(f"{'':<9}- {note}" for note in notes)):
        click.echo(click.format_filename(line), err=err)  # a file's name need not be valid text


def describe_set(shape: Sequence[int], spacing: Sequence[float]) -> str:
    """The count, shape and spacing of a set of observations."""
    steps = spacing[:1] if len(set(spacing)) == 1 else spacing
    return (
        f"{shape[0]:,} observations of {' x '.join(map(str, shape[1:]))} samples, "
        f"spacing {' x '.join(f'{step:.6g}' for step in steps)}"
    )
