"""What is declared of an option, from which come its flag and its column of a sheet."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True)
class Option:
    """An option that takes a value.

    Attributes
    ----------
    name
        As in Python: ``max_shift`` is the flag ``--max-shift`` and the column ``max-shift``.
    parse
        From text to the value, raising a ValueError that gives the remedy. A sheet's job gets the
        value as JSON, so it is a text, a number or a tuple of them.
    choices
        The only texts that it takes, if they are few.
    verbatim
        The text names something of the user's, so a cell such as ``1,5`` is no number.
    default
        None leaves the choice to the data.
    """

    name: str
    help: str
    _: KW_ONLY
    metavar: str | None = None
    parse: Callable[[str], Any] = str
    choices: tuple[str, ...] = ()
    verbatim: bool = False
    default: Any = None
    required: bool = False

    @property
    def spelling(self) -> str:
        """The flag without its dashes, which is also the column."""
        return self.name.replace("_", "-")


@dataclass(frozen=True)
class Switch(Option):
    """An option that is on or off. One that is ``negatable`` also has ``--no-NAME``."""

    _: KW_ONLY
    negatable: bool = False

    @property
    def negation(self) -> str:
        """The spelling that turns it off."""
        return f"no-{self.spelling}"
