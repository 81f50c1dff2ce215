"""``fmra simulate``: noisy, shifted copies of a test signal, streamed to an HDF5 file."""

from pathlib import Path

import click

from fmra.cli import values
from fmra.cli.progress import progress_bar
from fmra.cli.summary import describe_set, say
from fmra.errors import InputError
from fmra.io.readers.stored import check_size
from fmra.io.simulated import write_simulated
from fmra.io.writers.destinations import check_destination
from fmra.model.grid import Grid
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import SIGNALS
from fmra.simulation import DEFAULT_SPACING, SAMPLERS, simulate_chunks


@click.command("simulate", context_settings={"show_default": True})
@click.option("--signal", required=True, type=click.Choice(list(SIGNALS)), help="The test signal.")
@click.option("--n", required=True, type=values.count, metavar="N", help="How many observations.")
@values.noise_options
@click.option(
    "--shifts", default="uniform", type=click.Choice(list(SHIFT_LAWS)), help="The shifts' law."
)
@click.option(
    "--model",
    default="functional",
    type=click.Choice(list(SAMPLERS)),
    help="Shifts off the grid, or by whole samples.",
)
@click.option(
    "--spacing",
    type=values.positive_number,
    metavar="DX",
    help="The distance between samples.  [default: 1/32, 1/16 in 2-D, 1/8 in 3-D]",
)
@click.option("--seed", default=0, metavar="S", help="Fixes the shifts and the noise.")
@click.option("--out", required=True, type=Path, metavar="FILE.h5", help="The file to write.")
def command(
    signal: str,
    n: int,
    sigma: float | None,
    lengthscale: float | None,
    nu: float | None,
    shifts: str,
    model: str,
    spacing: float | None,
    seed: int,
    out: Path,
) -> None:
    """Write noisy, shifted copies of a test signal on the window [-2, 2).

    f1 to f4 are the paper's signals; blobs and twins are images; blobs3d and twins3d are volumes.
    The file holds the dataset 'observations', the settings, and the true signal and shifts.

    \b
    Examples:
      fmra simulate --signal f1 --n 100000 --sigma 1 --lengthscale 0.1 --out data.h5
      fmra simulate --signal blobs --n 2000 --sigma 0.5 --shifts peaked --out images.h5
    """
    noise = values.noise_model(sigma, lengthscale, nu)
    if noise is None:
        raise InputError("The noise level is missing. Give --sigma, which may be 0.")
    check_destination(out, (".h5", ".hdf5"))
    ndim = SIGNALS[signal].ndim
    spacing = spacing or DEFAULT_SPACING[ndim]
    check_size("The simulation", (n, *Grid.window(spacing, ndim).shape))
    grid, truth, chunks = simulate_chunks(
        signal, n, noise, shifts=shifts, model=model, spacing=spacing, seed=seed
    )
    settings = {"signal": signal, "n": n, "sigma": sigma, "lengthscale": lengthscale, "nu": nu}
    settings |= {"shifts": shifts, "model": model, "spacing": spacing, "seed": seed}
    with progress_bar() as progress:
        write_simulated(out, settings, grid, truth, chunks, progress)
    say("Signal", f"{signal}, {shifts} shifts, {model} model")
    say("Noise", noise.describe())
    say("Wrote", f"{out}: {describe_set((n, *grid.shape), grid.spacing)}")
