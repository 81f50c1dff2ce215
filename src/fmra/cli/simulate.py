"""``fmra simulate``: noisy, shifted copies of a test signal, streamed to an HDF5 file."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from fmra.analysis import options, values
from fmra.analysis.noise import noise_model
from fmra.analysis.wording import describe_set
from fmra.api.simulation import DEFAULT_SPACING, SAMPLERS, simulate_batches
from fmra.cli.flags import flags
from fmra.cli.progress import progress_bar
from fmra.cli.summary import say
from fmra.data.stored import check_size
from fmra.errors import InputError
from fmra.io.simulated import write_simulated
from fmra.io.writers.destinations import check_destination
from fmra.model.grid import Grid
from fmra.model.recordings import Terms
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import SIGNALS


@click.command("simulate", context_settings={"show_default": True})
@click.option(
    "--signal",
    "signals",
    required=True,
    multiple=True,
    type=click.Choice(list(SIGNALS)),
    help="The test signal. Give the option again for each further class of a mixture.",
)
@click.option("--n", required=True, type=values.count, metavar="N", help="How many observations.")
@flags(options.NOISE)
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
@click.option("--channels", type=values.count, metavar="C", help="How many share each shift.")
@click.option("--amplitudes", default=0.0, metavar="S", help="The spread of the log of the scales.")
@click.option("--gaps", default=0.0, metavar="SHARE", help="How much of each observation is NaN.")
@click.option("--fixed", default=0.0, metavar="HEIGHT", help="Of a spike that stays put.")
@click.option("--periodic", is_flag=True, help="Shifts span the window, and wrap round it.")
@click.option("--drift", default=0.0, metavar="N", help="Shifts stay alike over so many.")
@click.option("--latency", default=0.0, metavar="D", help="Every second one is so much later.")
@click.option(
    "--dose", default=0.0, metavar="COUNT", help="Poisson counts, so many at a signal of 1."
)
@click.option(
    "--weights", type=values.positive_numbers, metavar="W,W...", help="The classes' shares."
)
@click.option("--components", is_flag=True, help="Add the signals, each at a shift of its own.")
@click.option("--seed", default=0, metavar="S", help="Fixes the shifts and the noise.")
@click.option("--out", required=True, type=Path, metavar="FILE.h5", help="The file to write.")
def command(
    signals: tuple[str, ...],
    n: int,
    sigma: float | None,
    lengthscale: float | None,
    nu: float | None,
    shifts: str,
    model: str,
    spacing: float | None,
    seed: int,
    weights: tuple[float, ...] | None,
    out: Path,
    **terms: Any,
) -> None:
    """Write noisy, shifted copies of a test signal on the window [-2, 2).

    f1 to f4 are the paper's signals; blobs and twins are images; blobs3d and twins3d are volumes.
    random1 and random2 fill the window, and need --periodic.
    The file holds the dataset 'observations', the settings, and the true signal and shifts.

    \b
    Examples:
      fmra simulate --signal f1 --n 100000 --sigma 1 --lengthscale 0.1 --out data.h5
      fmra simulate --signal blobs --n 2000 --sigma 0.5 --shifts peaked --out images.h5
      fmra simulate --signal f3 --signal f4 --n 500 --sigma 0.3 --channels 4 --out mixed.h5
    """
    noise = noise_model(sigma, lengthscale, nu)
    if noise is None:
        raise InputError("The noise level is missing. Give --sigma, which may be 0.")
    check_destination(out, (".h5", ".hdf5"))
    ndim = SIGNALS[signals[0]].ndim
    spacing = spacing or DEFAULT_SPACING[ndim]
    check_size("The simulation", (n, *Grid.window(spacing, ndim).shape))
    choices: dict[str, Any] = {"shifts": shifts, "model": model, "spacing": spacing, "seed": seed}
    recorder, batches = simulate_batches(
        signals, n, noise, terms=Terms(**terms), weights=weights, **choices
    )
    extras = {name: value for name, value in {**terms, "weights": weights}.items() if value}
    settings = {"signal": signals if signals[1:] else signals[0], "n": n, "sigma": sigma}
    settings |= {"lengthscale": lengthscale, "nu": nu, **choices, **extras}
    with progress_bar() as progress:
        write_simulated(out, settings, recorder, batches, progress)
    words = [" and ".join(signals), f"{shifts} shifts", f"{model} model"]
    words += [
        name if value is True else f"{name} {','.join(f'{each:g}' for each in np.ravel(value))}"
        for name, value in extras.items()
        if name != "channels"
    ]
    say("Signal", ", ".join(words))
    say("Noise", noise.describe())
    channels = [terms["channels"]] if terms["channels"] else []
    written = describe_set(
        (n, *channels, *recorder.grid.shape), recorder.grid.spacing, any(channels)
    )
    say("Wrote", f"{out}: {written}")
