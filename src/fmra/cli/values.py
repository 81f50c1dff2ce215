"""Values on the command line: numbers, lists of them, and noise models."""

import math
from collections.abc import Callable
from typing import Any

import click

from fmra.errors import InputError
from fmra.model.noise import MaternNoise, Noise, SquaredExponentialNoise, WhiteNoise


def _number(text: str) -> float:
    numerator, slash, denominator = text.partition("/")
    try:
        value = float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a number. Write it as 0.25, 1e-3 or 1/360.")
    return value


def positive_number(text: str) -> float:
    """``0.25``, ``1e-3`` or ``1/360``."""
    if (value := _number(text)) <= 0:
        raise ValueError(f"{text} is not above zero. Give a positive number.")
    return value


def positive_numbers(text: str) -> tuple[float, ...]:
    """One positive number, or one for each axis with commas between."""
    return tuple(map(positive_number, text.split(",")))


def count(text: str) -> int:
    """``100000`` or ``1e5``."""
    if not (value := positive_number(text)).is_integer():
        raise ValueError(f"{text} is not a whole number. Give a count such as 100000 or 1e5.")
    return int(value)


def intervals(text: str) -> list[tuple[float, ...]]:
    """``LOW:HIGH``, or one for each axis with commas between."""
    bounds = [tuple(map(_number, part.split(":"))) for part in text.split(",")]
    if any(len(pair) != 2 for pair in bounds):
        raise ValueError(f"{text!r} is not an interval. Write LOW:HIGH, as in -0.5:0.5.")
    return bounds


def noise_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags whose values `noise_model` takes."""
    click.option(
        "--nu",
        type=positive_number,
        metavar="NU",
        help="With --lengthscale: Matern noise of this smoothness. 0.5 is AR(1) noise.",
    )(function)
    click.option(
        "--lengthscale",
        type=positive_number,
        metavar="L",
        help="With --sigma: squared-exponential noise. L is in the same unit as --spacing.",
    )(function)
    return click.option(
        "--sigma", type=_number, metavar="S", help="The noise's standard deviation. Alone: white."
    )(function)


def noise_model(sigma: float | None, lengthscale: float | None, nu: float | None) -> Noise | None:
    """The model that the flags name, if they name one."""
    if nu is not None and lengthscale is None:
        raise InputError("--nu needs --sigma and --lengthscale. Give all three, or leave it out.")
    if sigma is None:
        if lengthscale is not None:
            raise InputError("--lengthscale needs --sigma. Give both, or leave it out.")
        return None
    if lengthscale is None:
        return WhiteNoise(sigma)
    if nu is None:
        return SquaredExponentialNoise(sigma, lengthscale)
    return MaternNoise(sigma, lengthscale, nu)
