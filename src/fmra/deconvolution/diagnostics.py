"""Signs that the pairs do not follow the model."""

from collections.abc import Iterator

import numpy as np

from fmra.deconvolution.pairs import Pairs
from fmra.model.arrays import Array

_SURE = 4
"""Standard errors that a departure must exceed; chance does so once in 16,000."""

_MATTERS = 0.1
"""The relative size below which a departure, however sure, does little harm."""

_MANY_LEFT_OUT = 0.01
"""The share of the pairs beyond which those left out are a tail, and no mere slips."""


def doubts(pairs: Pairs) -> Iterator[str]:
    """A sentence for each doubt, with its remedy."""
    total = pairs.n + pairs.n_left_out
    if pairs.n_left_out > _MANY_LEFT_OUT * total:
        yield (
            f"{pairs.n_left_out} of the {total} pairs lie far from the rest and were left out; the "
            "densities describe the others. If the values span orders of magnitude, take "
            "logarithms."
        )
    first, second = pairs.first, pairs.second
    for axis in range(pairs.ndim):
        place = f" in column {axis + 1}" if pairs.ndim > 1 else ""
        means, differences = pairs.means[:, axis], pairs.differences[:, axis]
        spread = differences.std()
        offset = pairs.offset[axis] / pairs.scale[axis]
        if abs(offset) > spread * max(_SURE / np.sqrt(pairs.n), _MATTERS):
            yield (
                f"On average first - second is {pairs.offset[axis]:.3g}{place}, not 0. That offset "
                "was removed, and the density lies midway; shift it if one measurement is the "
                "unbiased one."
            )
        # This has mean Var(X1) - Var(X2).
        imbalance = 2 * means * differences
        if abs(imbalance.mean()) > max(_SURE * _standard_error(imbalance), _MATTERS * spread**2):
            yield (
                f"first and second differ in spread{place}, so their errors do not share one law "
                "and the error's density is a blend of two. Check their units; if those agree, "
                "the method 'kotlarski' allows unequal errors."
            )
        shared = _tamed(first[:, axis]) * _tamed(second[:, axis])
        if shared.mean() < _SURE / 2 * _standard_error(shared):
            yield (
                f"first and second show no positive correlation{place}, so the latent variable's "
                "spread is lost in the errors. Check that their rows are in the same order."
            )


def _tamed(values: Array) -> Array:
    """Centred values with their tails clipped, so that a few do not decide a correlation."""
    clipped = np.clip(values, *np.quantile(values, [0.05, 0.95]))
    return clipped - clipped.mean()


def _standard_error(values: Array) -> float:
    return float(values.std() / np.sqrt(len(values)))
