"""``fmra batch``: the workflow's target ``recordings``, on a sheet."""

import json
from pathlib import Path

import click

from fmra.cli import reproduce
from fmra.io.atomic import atomic_path
from fmra.workflow.fingerprint import digest


@click.command("batch")
@click.argument("sheet", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@reproduce.directory_flag
@click.argument("snakemake_args", nargs=-1, type=click.UNPROCESSED)
@click.pass_context
def command(
    context: click.Context, sheet: Path, directory: Path, snakemake_args: tuple[str, ...]
) -> None:
    """Analyse each recording in a sheet, on all cores, and report on them all.

    SHEET is CSV, TSV or .xlsx, with the columns name and file (a path or a pattern, from the
    sheet's folder). It may also have group, classes, and any option of 'fmra recover'.

    Results and report.html go to results/recordings/, and the table to results/tables/. A second
    run does only what has changed. The exit status is 1 if a recording failed. What follows --
    goes to Snakemake.

    \b
    Examples:
      fmra batch study.csv
      fmra batch study.xlsx --directory analysis -- --cores 4
      fmra batch study.csv -- --profile slurm
    """
    # A file keeps any path as it is, and leaves --config, of which only one counts, to the user.
    settings = json.dumps({"sheet": str(sheet.absolute())})
    config = directory.absolute() / f".snakemake/fmra/sheet-{digest(settings)}.json"
    config.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(config) as temporary:
        temporary.write_text(settings, encoding="ascii")
    arguments = (f"--configfile={config}", "--keep-going", "recordings", *snakemake_args)
    context.invoke(reproduce.command, directory=directory, snakemake_args=arguments)
