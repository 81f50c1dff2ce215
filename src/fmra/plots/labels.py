"""How the study's figures name settings, and which colour each signal has."""

from typing import Any

import numpy as np

from fmra.plots import style

_AXES = {
    "bandwidth": "Bandwidth $h$",
    "coverage": "Coverage of the 95% band",
    "error": r"Relative $\ell^\infty$ error",
    "l2": r"Relative $\ell^2$ error at the best shift",
    "psi": r"Relative $\ell^\infty$ error of $\hat\Psi$",
    "transform": r"Relative $\ell^\infty$ error up to $1/h$",
    "signal": r"Relative $\ell^\infty$ error in space",
    "zeros": "Largest error of a zero's place",
    "samples": "Samples in an observation $J$",
    "lengthscale": r"Lengthscale $\lambda$",
    "needed": "Observations needed $N$",
    "seconds": "Processor time (s)",
    "snr": "The paper's signal-to-noise ratio",
    "n": "Number of observations $N$",
    "regularization": "Regularization $r$",
    "sigma": r"Noise level $\sigma$",
    "nu": r"Smoothness $\nu$",
}
_SYMBOLS = {
    "bandwidth": "$h$",
    "lengthscale": r"$\lambda$",
    "n": "$N$",
    "regularization": "$r$",
    "sigma": r"$\sigma$",
    "nu": r"$\nu$",
}
_PAPER_SIGNALS = ("f1", "f2", "f3", "f4")


def axis_label(setting: str) -> str:
    """The label of an axis along which a setting or a result varies."""
    return _AXES.get(setting, setting.replace("_", " ").capitalize())


def describe(setting: str, value: Any) -> str:
    """A setting's value in a few words, for a legend or a title."""
    if setting == "signal" and value in _PAPER_SIGNALS:
        return "f" + "₁₂₃₄"[_PAPER_SIGNALS.index(value)]
    if setting == "known_noise":
        return "noise given" if value else "noise estimated"
    if setting == "known_classes":
        return "number given" if value else "number estimated"
    if setting == "periodic":
        return "wrapping"
    if setting in ("channels", "classes"):
        return f"{value:g} {setting}"
    if setting == "dimensions":
        return f"{value}-D"
    if setting in ("shifts", "noise", "model", "kernel"):
        return style.literal(f"{value} {setting}")
    if isinstance(value, str):
        return style.literal(value)
    name = _SYMBOLS.get(setting) or style.literal(setting.replace("_", " "))
    if isinstance(value, bool | np.bool_):
        return f"{name} {'on' if value else 'off'}"
    number = f"{int(value):,}" if setting == "n" else f"{value:.4g}"
    return f"{name} = {number}"


def signal_colours(signals: list[str]) -> dict[str, str]:
    """A colour for each signal. Those of the paper's four never change, and no other takes them."""
    colours = dict(zip(_PAPER_SIGNALS, style.PALETTE, strict=False))
    spare = style.PALETTE[len(colours) :]
    others = sorted(set(signals) - set(colours))
    return colours | {name: spare[index % len(spare)] for index, name in enumerate(others)}
