"""Stage: `fmra.deconvolve` on simulated pairs, beside a kernel density estimate of their means."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from fmra.deconvolution.densities import deconvolve
from fmra.deconvolution.examples import EXAMPLES, density_of_means
from fmra.workflow.store import Run, write_runs
from fmra.workflow.study import scoring

_LABELS = {"kde": "KDE of the pairs' means"}


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write the relative sup error of the latent density, for each law, N, seed and method."""
    write_runs(outputs[0], "recoveries", task, _runs(task))


def _runs(task: dict[str, Any]) -> Iterator[Run]:
    for law, n, seed in product(task["pairs"], task["n"], task["seeds"]):
        example = EXAMPLES[law]
        pairs = example.sample(n, np.random.default_rng(seed))
        default = deconvolve(*pairs)
        for method in task["methods"]:
            own = method not in ("kde", default.method)
            result = deconvolve(*pairs, method=method) if own else default
            density = density_of_means(*pairs, result.grid) if method == "kde" else result.density
            error = scoring.best_of(
                density[None], example.density(result.grid), rescale=False
            ).error
            setting = {"model": "pairs", "signal": law, "dimensions": example.ndim, "n": n}
            names = {"method": method, "variant": method, "label": _LABELS.get(method, method)}
            yield Run({**setting, **names, "seed": seed, "error": error, "uses_truth": "nothing"})
