"""The methods by name. Each module is imported only when its method is used."""

import math
from dataclasses import dataclass

from fmra.errors import InputError
from fmra.model.checks import choice

TUNING = ("bandwidth", "regularization", "kernel")
MODEL = ("support", "max_shift", "channels", "periodic", "amplitudes", "fixed")
KNOWN = ("covariates", "ordered", "reference")


@dataclass(frozen=True)
class Method:
    """A module with a ``function`` from a `Problem` to an `Estimate`, its options and limits."""

    module: str
    options: tuple[str, ...] = ()
    traces_only: bool = False
    most_samples: int | None = None
    gaps: bool = False
    shifts: bool = False
    function: str = "estimate"
    lag_sums: bool = False
    """Whether it works from `Problem.batches`."""


_FIT = "fmra.fit.methods"

METHODS: dict[str, Method] = {
    "auto": Method(_FIT, MODEL + KNOWN, gaps=True, shifts=True, function="auto"),
    "likelihood": Method(_FIT, MODEL + KNOWN, gaps=True, shifts=True, function="likelihood"),
    "moment-fit": Method(
        _FIT, ("support", "max_shift", "periodic"), True, 1024, shifts=True, function="moment_fit"
    ),
    "kotlarski": Method(
        "fmra.estimators.paper.kotlarski", TUNING, most_samples=2**21, lag_sums=True
    ),
    "kotlarski-zeros": Method(
        "fmra.estimators.paper.kotlarski_zeros",
        (*TUNING, "threshold", "zero_window"),
        True,
        2**21,
        lag_sums=True,
    ),
    "spectral": Method("fmra.estimators.baselines.spectral", ("periodic",), True, 4096),
    "bispectrum": Method("fmra.estimators.baselines.bispectrum", ("periodic",), True, 512),
    "align": Method("fmra.estimators.baselines.align", ("max_shift", "periodic"), shifts=True),
    "mean": Method("fmra.estimators.baselines.mean", ("channels", "periodic"), gaps=True),
}


def method_for(name: str, shape: tuple[int, ...], options: list[str]) -> Method:
    """The method of that name, if it takes these options and observations of this shape."""
    method = choice("method", name, METHODS)
    if method.traces_only and len(shape) > 1:
        raise InputError(
            f'Method "{name}" is for 1-D observations, and these are {len(shape)}-D; use "auto", '
            '"likelihood" or "kotlarski".'
        )
    samples = math.prod(shape)
    if method.most_samples and samples > method.most_samples:
        raise InputError(
            f'Method "{name}" takes at most {method.most_samples:,} samples in an observation, '
            f'and these have {samples:,}; use "auto", or crop or bin them.'
        )
    for option in options:
        if option not in method.options:
            users = " or ".join(f'"{key}"' for key, m in METHODS.items() if option in m.options)
            raise InputError(
                f'Method "{name}" does not use {option}; leave it out, or choose method {users}.'
            )
    return method
