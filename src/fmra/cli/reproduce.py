"""``fmra reproduce``: the packaged workflow, from any folder."""

import os
import sys
from pathlib import Path

import click

from fmra.workflow.home import ROOT

directory_flag = click.option(
    "--directory",
    type=click.Path(file_okay=False, path_type=Path),
    default=".",
    help="The folder to work in, made if need be. [default: the current one]",
)


@click.command("reproduce")
@click.option("--quick", is_flag=True, help="Every figure at reduced size, in about a minute.")
@directory_flag
@click.argument("snakemake_args", nargs=-1, type=click.UNPROCESSED)
def command(quick: bool, directory: Path, snakemake_args: tuple[str, ...]) -> None:
    """Reproduce the paper's figures and check its claims, on all cores.

    The figures, the tables and report.html go to results/, or with --quick to results-quick/.
    A second run does only what is missing or out of date. What follows -- goes to Snakemake.

    \b
    Examples:
      fmra reproduce --quick
      fmra reproduce --directory paper -- --cores 4
      fmra reproduce -- extensions
      fmra reproduce -- theory
      fmra reproduce -- comparison
      fmra reproduce -- archive
      fmra reproduce -- --configfile my-experiments.yaml
      fmra reproduce -- --profile slurm
    """
    configs, arguments = _config_files(snakemake_args)
    if quick:
        configs.insert(0, str(ROOT / "config/quick.yaml"))
    for index, argument in enumerate(arguments):
        profile = argument.removeprefix("--profile=")
        if profile != argument or arguments[index - 1] == "--profile":
            packaged = ROOT / "profiles" / Path(profile).name
            if packaged.is_dir() and not _is_own(profile):
                arguments[index] = argument.removesuffix(profile) + str(packaged)
    directory.mkdir(parents=True, exist_ok=True)
    # Of an option given twice, Snakemake takes the later: the user's.
    defaults = ["--cores=all", f"--snakefile={ROOT / 'Snakefile'}", f"--directory={directory}"]
    if configs:
        defaults[:0] = ["--configfiles", *configs]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *defaults, *arguments])


def _config_files(arguments: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """Every config file named, and the other arguments. Snakemake keeps only the last option's."""
    configs: list[str] = []
    others: list[str] = []
    listing = False
    for argument in arguments:
        option, _, value = argument.partition("=")
        if option in ("--configfile", "--configfiles"):
            configs += filter(None, [value])
            listing = not value
        else:
            listing = listing and not argument.startswith("-")
            (configs if listing else others).append(argument)
    return configs, others


def _is_own(profile: str) -> bool:
    """Whether the user has a profile at this path, or under this name where Snakemake looks."""
    settings = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    homes = (Path(), settings / "snakemake", Path("/etc/xdg/snakemake"))
    # A folder of that name may only hold a cluster's logs or scripts.
    return any(
        (home / profile).is_file() or any((home / profile).glob(f"{stem}*.yaml"))
        for home in homes
        for stem in ("config", "profile")
    )
