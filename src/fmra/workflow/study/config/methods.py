"""The methods that an experiment can name, and the options and settings that each takes."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from fmra.errors import InputError
from fmra.estimators.paper.kernels import KERNELS
from fmra.estimators.registry import METHODS, method_for
from fmra.model.checks import choice, positive, whole
from fmra.workflow.study import columns
from fmra.workflow.study.config.schema import suggestion
from fmra.workflow.study.config.setting import GIVEN, TERMS, TOLD, Setting
from fmra.workflow.study.config.source import Definition, function_of

SEPARATE = "separate"

# The functions that take the options of auto, each with the name of its module and of its solver.
_OTHERS = {SEPARATE: "separation", "decompose": "decomposition"}

# What the study has beside the library's methods, each with a solver of its name, and its options.
_YARDSTICKS = {
    "em": ("bandwidth", "iterations"),
    "known-shifts": ("bandwidth",),
    "cramer-rao": ("harmonics",),
}
_COUNTS = ("iterations", "harmonics")


def known(key: str, method: str) -> str:
    """The method's name, if there is such a method."""
    if method not in (names := [*METHODS, *_OTHERS, *_YARDSTICKS]):
        raise InputError(
            f"{key}: the method {method!r} is unknown. {suggestion(method, names)} "
            "An entry with a name of its own needs the key `method` or `function`."
        )
    return method


def solver(method: str) -> str:
    """The module of `solvers` that runs it on observations."""
    if method in _YARDSTICKS:
        return method.replace("-", "_")
    return _OTHERS.get(method, "observations")


def estimator(method: str) -> str | None:
    if method in _YARDSTICKS:
        return None
    return f"fmra.api.{_OTHERS[method]}" if method in _OTHERS else METHODS[method].module


def smooths(method: str, option: str) -> bool:
    """Whether the option is a cut-off applied to a finished estimate."""
    return (method in _YARDSTICKS or method == "spectral") and option == "bandwidth"


def check(
    method: str, settings: Sequence[Setting], tuning: Mapping[str, list[Any]], score: str | None
) -> None:
    """Refuse settings and options that the method cannot take."""
    if method in _YARDSTICKS:
        _check_yardstick(method, settings, list(tuning))
    else:
        _check_library(method, settings, [each for each in tuning if not smooths(method, each)])
    for option, values in tuning.items():
        for value in values:
            if option == "kernel":
                choice(option, value, KERNELS)
            elif option in _COUNTS:
                whole(option, value, 1)
            else:
                positive(option, value)
    if method == "cramer-rao":
        _check_cramer_rao(settings, tuning.get("harmonics", []), score)


def check_function(definition: Definition, options: list[str]) -> None:
    """Refuse a user's function that could not be called with these options."""
    if taken := list(filter(columns.is_taken, options)):
        raise InputError(f"the tables already have a column {taken[0]}. Rename that option.")
    signature = inspect.signature(function_of(definition))
    given = [name for name in GIVEN if name in signature.parameters]
    try:
        signature.bind("observations", **dict.fromkeys(given + options))
    except TypeError as error:
        raise InputError(
            f"{definition['function']}{signature} cannot be called: {error}. It is given the "
            f"observations, then by name its `options` and any of {', '.join(GIVEN)}."
        ) from error


def _check_library(name: str, settings: Sequence[Setting], options: list[str]) -> None:
    name = "auto" if name in _OTHERS else name
    if unknown := [option for option in options if option not in columns.TUNING]:
        raise InputError(f"{unknown[0]!r} is no option. {suggestion(unknown[0], columns.TUNING)}")
    told = [term for term in TOLD if any(getattr(setting, term) for setting in settings)]
    for shape in {setting.grid.shape for setting in settings}:
        method_for(name, shape, options + told)
    if any(setting.gaps for setting in settings) and not METHODS[name].gaps:
        raise InputError(f'Method "{name}" cannot take gaps; keep it from them with `where`.')


def _check_yardstick(name: str, settings: Sequence[Setting], options: list[str]) -> None:
    taken = list(_YARDSTICKS[name])
    if unknown := [option for option in options if option not in taken]:
        raise InputError(f"{name} does not use {unknown[0]}. {suggestion(unknown[0], taken)}")
    further = [term for term in (*TERMS, "classes") if term != "periodic"]
    if any(s.dimensions > 1 or any(getattr(s, term) for term in further) for s in settings):
        raise InputError(
            f"{name} is for 1-D signals, with no {', '.join(further)}. Keep it from other "
            "settings with `where`."
        )


def _check_cramer_rao(settings: Sequence[Setting], harmonics: list[int], score: str | None) -> None:
    most = (min(setting.grid.size for setting in settings) - 1) // 2
    if not harmonics or max(harmonics) > most:
        raise InputError(f"state the bound's basis: `options: {{harmonics: K}}`, K at most {most}.")
    if score != "l2":
        raise InputError("the bound is on the L2 error. Set score: l2.")
