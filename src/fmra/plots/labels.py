"""How the study's figures name settings, and which colour each signal has."""

from typing import Any

import numpy as np

from fmra.plots import style

# Labels are plain text: to typeset any mathematics takes a quarter of a figure's time.
_SIGMA, _NU = "\N{GREEK SMALL LETTER SIGMA}", "\N{GREEK SMALL LETTER NU}"
_AXES = {
    "bandwidth": "Bandwidth h",
    "coverage": "Coverage of the 95% band",
    "error": "Relative sup error",
    "l2": "Relative L² error at the best shift",
    "l2-in-place": "Relative L² error",
    "psi": "Relative sup error of Ψ",
    "transform": "Relative sup error up to 1/h",
    "signal": "Relative sup error in space",
    "zeros": "Largest error of a zero's place",
    "samples": "Samples in an observation J",
    "lengthscale": "Lengthscale λ",
    "needed": "Observations needed N",
    "seconds": "Processor time (s)",
    "dose": "Mean count at the peak",
    "latency": "True difference in latency",
    "found_latency": "Estimated difference in latency",
    "shift_error": "Error of the shifts (samples)",
    "snr": "The paper's signal-to-noise ratio",
    "n": "Number of observations N",
    "regularization": "Regularization r",
    "sigma": f"Noise level {_SIGMA}",
    "nu": f"Smoothness {_NU}",
}
_SYMBOLS = {
    "bandwidth": "h",
    "lengthscale": "λ",
    "n": "N",
    "regularization": "r",
    "sigma": _SIGMA,
    "nu": _NU,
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
