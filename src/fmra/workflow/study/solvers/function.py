"""A user's own function, on observations drawn again from the run's seed."""

import inspect
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.workflow.study.config.setting import TOLD
from fmra.workflow.study.config.source import function_of
from fmra.workflow.study.solvers.case import Case, Solution


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """Call it once for each combination of the candidates. A `fmra.Result` also gives its band and
    its shifts.
    """
    function = function_of(case.function)
    parameters = inspect.signature(function).parameters
    arguments = dict.fromkeys(TOLD, False) | case.arguments(options)
    if all(each.kind is not each.VAR_KEYWORD for each in parameters.values()):
        arguments = {name: value for name, value in arguments.items() if name in parameters}
    trials = [
        dict(zip(case.candidates, values, strict=True))
        for values in product(*case.candidates.values())
    ]
    # Each call has a copy of its own, which it may change.
    results = [function(case.observations.astype(float), **arguments, **each) for each in trials]
    only = results[0] if len(results) == 1 else None
    lower, upper = getattr(only, "lower", None), getattr(only, "upper", None)
    return Solution(
        np.array([_checked(getattr(result, "signal", result), case) for result in results]),
        [{f"best_{name}": value for name, value in each.items()} for each in trials],
        band=None if lower is None or upper is None else (lower, upper),
        shifts=getattr(only, "shifts", None),
    )


def _checked(returned: Any, case: Case) -> Array:
    shape = case.observations.shape[1:]
    estimate = np.asarray(returned)
    stacked = case.setting.classes and estimate.shape[1:] == shape
    if estimate.dtype.kind not in "fiu" or not (stacked or estimate.shape == shape):
        what = "None" if returned is None else f"{estimate.dtype} of shape {estimate.shape}"
        raise InputError(
            f"it returned {what}. Return the signal as real numbers of shape {shape}, like one "
            "observation."
        )
    return estimate.astype(float)
