"""Stage: `fmra.detect` on one simulated long record, beside errors that others have published."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from fmra.api.detection import detect
from fmra.model.arrays import Array
from fmra.model.grid import offsets
from fmra.model.signals import SIGNALS
from fmra.workflow.store import Run, write_runs

# Lengthscales past which the noise's covariance is lost in rounding.
_NOISE_REACH = 9


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write the relative L2 error of the shape, for each number of events and seed."""
    write_runs(outputs[0], "recoveries", task, _runs(task))


def _runs(task: dict[str, Any]) -> Iterator[Run]:
    shape = SIGNALS[task["events"]]
    grid = offsets(2 * round(2 * shape.radius / task["spacing"]) + 1) * task["spacing"]
    truth = shape.function(grid)
    for n, seed in product(task["n"], task["seeds"]):
        record = long_record(task, n, np.random.default_rng([seed, n]))
        found = detect(record, task["length"], spacing=task["spacing"], workers=1).results
        # Its zero is the shape's own peak, and nothing is moved to suit the truth.
        estimate = np.interp(grid, found[0].axes[0], found[0].signal, 0, 0) if found else 0
        errors = {"detect": float(np.linalg.norm(estimate - truth) / np.linalg.norm(truth))}
        if not seed:
            errors |= {name: own[task["n"].index(n)] for name, own in task["reported"].items()}
        for name, error in errors.items():
            setting = {"model": "record", "signal": task["events"], "dimensions": 1, "n": n}
            told = "nothing" if name == "detect" else "the noise and the number of events"
            names = {"method": name, "variant": name, "label": name, "uses_truth": told}
            names["score"] = "l2-in-place"
            yield Run({**setting, **names, "seed": seed, "error": error})


def long_record(task: dict[str, Any], n: int, generator: np.random.Generator) -> Array:
    """So many events off the grid, with uniform gaps, in squared-exponential noise."""
    shape, spacing = SIGNALS[task["events"]], task["spacing"]
    times = 2 * shape.radius + np.cumsum(
        generator.uniform(task["between"][0], task["between"][1], n)
    )
    record = np.zeros(round((times[-1] + 4 * shape.radius) / spacing) + 2)
    near = offsets(2 * round(shape.radius / spacing) + 3)
    samples = np.rint(times / spacing).astype(int)[:, None] + near
    np.add.at(record, samples, shape.function(samples * spacing - times[:, None]))
    # White noise through the square root of the covariance, which is long enough not to wrap.
    lags = offsets(8 * int(_NOISE_REACH * task["lengthscale"] / spacing + 1) + 1) * spacing
    spectrum = np.fft.fft(np.fft.ifftshift(np.exp(-0.5 * (lags / task["lengthscale"]) ** 2)))
    taps = np.fft.fftshift(np.fft.ifft(np.sqrt(np.maximum(spectrum.real, 0))).real)
    white = generator.standard_normal(len(record) + len(taps) - 1)
    return record + task["sigma"] * signal.oaconvolve(white, taps, "valid")
