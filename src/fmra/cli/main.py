"""The ``fmra`` command. It imports a sub-command only to run it, so that help is instant."""

from importlib import import_module
from typing import Any

import click

from fmra.analysis.failures import EXPLAINED, explain
from fmra.version import __version__

# Each name is a module of this package that exposes `command`.
_SUMMARIES = {
    "recover": "Estimate a signal from noisy copies with unknown shifts.",
    "separate": "Sort such copies into classes, and estimate the shape of each.",
    "decompose": "Take a signal apart into parts that move separately.",
    "detect": "Find the events in one long record, and learn their shape.",
    "batch": "Analyse each recording in a sheet, and report on them all.",
    "simulate": "Write noisy, shifted copies of a test signal.",
    "deconvolve": "Estimate densities from replicated measurements.",
    "reproduce": "Reproduce the paper's figures and check its claims.",
}


class _BadInput(click.ClickException):
    exit_code = 2


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _SUMMARIES:
            return None
        return import_module(f"fmra.cli.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_SUMMARIES.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has left
        except EXPLAINED as error:
            raise _BadInput(explain(error)) from error


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="fmra")
def main() -> None:
    """Recover a signal from noisy copies of it with unknown shifts.

    \b
    Examples:
      fmra recover beats.csv --out beat.csv --plot beat.png
      fmra simulate --signal f1 --n 100000 --sigma 1 --out data.h5
      fmra reproduce --quick

    Run 'fmra COMMAND --help' for a command's options.
    """
