"""A command's flags, from the options that `fmra.analysis.options` declares."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from fmra.analysis.option import Option, Switch

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def flags(options: Sequence[Option]) -> Decorator:
    """Add a flag for each option. The command gets their values by name."""

    def add(function: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            function = _flag(option)(function)
        return function

    return add


def _flag(option: Option) -> Decorator:
    flag = f"--{option.spelling}"
    if isinstance(option, Switch):
        flag += f"/--{option.negation}" * option.negatable
        return click.option(flag, is_flag=True, default=option.default, help=option.help)
    # Some versions of click take a default of None for a value, and so never miss the flag.
    presence: dict[str, Any] = (
        {"required": True} if option.required else {"default": option.default}
    )
    kind = click.Choice(option.choices) if option.choices else option.parse
    return click.option(flag, type=kind, metavar=option.metavar, help=option.help, **presence)
