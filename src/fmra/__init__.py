"""Recover a signal from noisy copies of it, each shifted by an unknown amount.

Start with `recover`. Names are imported on first use, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fmra.errors import InputError, RecoveryWarning
from fmra.version import __version__

if TYPE_CHECKING:
    from fmra.api.alignment import align
    from fmra.api.cutting import cut
    from fmra.api.decomposition import decompose
    from fmra.api.detection import detect
    from fmra.api.location import locate
    from fmra.api.recovery import recover
    from fmra.api.separation import separate
    from fmra.api.simulation import Simulation, simulate, simulate_moments
    from fmra.data.recording import Recording
    from fmra.deconvolution.densities import deconvolve
    from fmra.deconvolution.result import Densities
    from fmra.estimators.noise_estimation import estimate_noise
    from fmra.estimators.paper.kernels import FlatTopKernel, PolynomialKernel
    from fmra.io.observations import load
    from fmra.io.recordings import load_recording
    from fmra.io.writers.densities import load_densities, save_densities
    from fmra.io.writers.hdf5_files import load_result
    from fmra.io.writers.results import save_result
    from fmra.model.design import Effect
    from fmra.model.noise import (
        CovarianceNoise,
        MaternNoise,
        Noise,
        SquaredExponentialNoise,
        StationaryNoise,
        WhiteNoise,
    )
    from fmra.plots.densities import plot_densities
    from fmra.plots.recovery import plot_result
    from fmra.plots.single import plot_panel
    from fmra.results.detection import Detection
    from fmra.results.types import Decomposition, Location, Result, Separation
    from fmra.workflow.study.scoring import score

_EXPORTS = {
    "api.alignment": ["align"],
    "api.cutting": ["cut"],
    "api.decomposition": ["decompose"],
    "api.detection": ["detect"],
    "data.recording": ["Recording"],
    "io.recordings": ["load_recording"],
    "results.detection": ["Detection"],
    "api.location": ["locate"],
    "deconvolution.densities": ["deconvolve"],
    "deconvolution.result": ["Densities"],
    "estimators.paper.kernels": ["FlatTopKernel", "PolynomialKernel"],
    "estimators.noise_estimation": ["estimate_noise"],
    "io.writers.densities": ["load_densities", "save_densities"],
    "io.observations": ["load"],
    "io.writers.hdf5_files": ["load_result"],
    "io.writers.results": ["save_result"],
    "model.design": ["Effect"],
    "model.noise": [
        "CovarianceNoise",
        "MaternNoise",
        "Noise",
        "SquaredExponentialNoise",
        "StationaryNoise",
        "WhiteNoise",
    ],
    "plots.densities": ["plot_densities"],
    "plots.recovery": ["plot_result"],
    "plots.single": ["plot_panel"],
    "api.recovery": ["recover"],
    "results.types": ["Decomposition", "Location", "Result", "Separation"],
    "api.separation": ["separate"],
    "api.simulation": ["Simulation", "simulate", "simulate_moments"],
    "workflow.study.scoring": ["score"],
}

__all__ = [
    "CovarianceNoise",
    "Decomposition",
    "Densities",
    "Detection",
    "Effect",
    "FlatTopKernel",
    "InputError",
    "Location",
    "MaternNoise",
    "Noise",
    "PolynomialKernel",
    "Recording",
    "RecoveryWarning",
    "Result",
    "Separation",
    "Simulation",
    "SquaredExponentialNoise",
    "StationaryNoise",
    "WhiteNoise",
    "__version__",
    "align",
    "cut",
    "decompose",
    "deconvolve",
    "detect",
    "estimate_noise",
    "load",
    "load_densities",
    "load_recording",
    "load_result",
    "locate",
    "plot_densities",
    "plot_panel",
    "plot_result",
    "recover",
    "save_densities",
    "save_result",
    "score",
    "separate",
    "simulate",
    "simulate_moments",
]


def __getattr__(name: str) -> object:
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(import_module(f"fmra.{module}"), name)
    raise AttributeError(f"module 'fmra' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
