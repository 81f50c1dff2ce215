"""`auto`, told nothing, beside what people use today, each at its best.

Each rival is told the largest shift, and is scored at whichever of its smoothings comes closest to
the truth in that run. Its CPU time is for one smoothing.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np
from affinewarp import ShiftWarping
from scipy import ndimage
from skimage.registration import phase_cross_correlation

import fmra
from benchmarks.output import report
from fmra.model.arrays import Array

SEEDS = range(3)
LARGEST_SHIFT = 0.26
"""In windows."""

ROUNDS = 5
"""Of registering to the average. It starts from one observation, as the mean is too blurred."""

# A label, then the signal, N, the spacing, and the noise.
CASES = [
    ("500 traces, little noise", "spike", 500, 1 / 32, fmra.WhiteNoise(0.1)),
    ("500 traces, noise as strong as the peak", "spike", 500, 1 / 32, fmra.WhiteNoise(1.0)),
    ("2,000 traces, smooth noise", "f4", 2000, 1 / 32, fmra.SquaredExponentialNoise(0.7, 0.1)),
    ("300 images, noise as strong as the peak", "blobs", 300, 1 / 8, fmra.WhiteNoise(1.0)),
]


def _affinewarp(observations: Array, smoothing: float) -> Array:
    model = ShiftWarping(maxlag=LARGEST_SHIFT, smoothness_reg_scale=smoothing, center_shifts=True)
    model.fit(observations[:, :, None].astype(float), verbose=False)
    return model.template[:, 0]


def _scikit_image(observations: Array, smoothing: float) -> Array:
    limit, average = LARGEST_SHIFT * np.array(observations.shape[1:]), observations[0]
    for _ in range(ROUNDS):
        template = ndimage.gaussian_filter(average, smoothing)
        options = {"upsample_factor": 4, "normalization": None}
        shifts = [phase_cross_correlation(template, each, **options)[0] for each in observations]
        pairs = zip(
            observations, np.clip(shifts - np.median(shifts, axis=0), -limit, limit), strict=True
        )
        average = np.mean([ndimage.shift(each, by, mode="grid-wrap") for each, by in pairs], axis=0)
    return average


# Each method, its smoothings, and whether it takes images.
METHODS: dict[str, tuple[Callable[[Array, float], Array], tuple[float, ...], bool]] = {
    "Plain mean": (lambda observations, _: observations.mean(axis=0), (0,), True),
    "affinewarp": (_affinewarp, (0, 1, 30, 1000), False),
    "scikit-image": (_scikit_image, (0, 1, 2, 4), True),
    "fmra": (lambda observations, _: fmra.recover(observations).signal, (0,), True),
}


def _error(estimate: Array, truth: Array) -> float:
    """The relative L2 error at the best translation, in quarters of a sample."""
    shift = phase_cross_correlation(truth, estimate, upsample_factor=4, normalization=None)[0]
    moved = ndimage.shift(estimate, shift, mode="nearest")
    return float(np.linalg.norm(moved - truth) / np.linalg.norm(truth))


def _rows() -> Iterator[list[str]]:
    warm_up = fmra.simulate("f1", 50, fmra.WhiteNoise(0.1), spacing=1 / 8).observations
    for method, _, _ in METHODS.values():  # imports, and affinewarp's compilation
        method(warm_up, 0)
    for label, signal, n, spacing, noise in CASES:
        runs = [fmra.simulate(signal, n, noise, spacing=spacing, seed=seed) for seed in SEEDS]
        for name, (method, smoothings, takes_images) in METHODS.items():
            if runs[0].signal.ndim > 1 and not takes_images:
                continue
            start = time.process_time()
            errors = [
                min(_error(method(run.observations, each), run.signal) for each in smoothings)
                for run in runs
            ]
            seconds = (time.process_time() - start) / len(runs) / len(smoothings)
            yield [label, name, f"{np.mean(errors):.3f}", f"{seconds:.2g}"]


def run() -> None:
    title = f"Other methods: the relative L2 error and the CPU time, means of {len(SEEDS)} seeds"
    report("rivals", title, ["Data", "Method", "Error", "Seconds"], _rows())
