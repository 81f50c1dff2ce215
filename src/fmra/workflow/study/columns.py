"""The names of the tables' columns, and which of them are settings and which results."""

from collections.abc import Mapping
from typing import Any

SETTINGS = ["model", "signal", "shifts", "noise", "sigma", "lengthscale", "nu", "window", "spacing"]
SETTINGS += ["dimensions", "n", "channels", "amplitudes", "gaps", "fixed", "periodic"]
SETTINGS += ["drift", "latency", "dose", "components", "classes"]
METHOD = ["method", "variant", "label", "known_noise", "known_classes"]
TUNING = ["regularization", "bandwidth", "threshold", "zero_window", "kernel", "max_shift"]

PER_SEED = ["seed", "error", "coverage", "chosen_method", "best_bandwidth", "best_regularization"]
# The errors of two useless estimates, scored as the method's was.
CONTROLS = ["control_zero", "control_mean"]
# These have a table of their own, since they alone differ from one run of the workflow to the next.
TIMES = ["seconds", "timed_from"]

# Results that have a column only where an experiment gives them.
_OCCASIONAL = ["best_threshold", "best_zero_window", "best_kernel", "found_classes", "grid_bias"]
_OCCASIONAL += ["found_latency", "shift_error", "found_components"]
_STATISTICS = ("mean_", "std_", "median_", "lower_quartile_", "upper_quartile_")
_AVERAGED = (
    "error",
    "coverage",
    "grid_bias",
    "found_classes",
    "found_components",
    "found_latency",
    "shift_error",
    "seconds",
    "needed",
)
_OVER_SEEDS = ["seeds", *(statistic + name for statistic in _STATISTICS for name in _AVERAGED)]
_RESULTS = {*PER_SEED, *CONTROLS, *TIMES, *_OCCASIONAL, *_OVER_SEEDS}
_DESCRIPTIONS = ["experiment", "sampler", "score", "uses_truth", "bound", "rate", "snr"]
_DESCRIPTIONS += ["observations", "samples", "fitted"]


def is_result(column: str) -> bool:
    """Every other column tells one setting from another."""
    return column in _RESULTS or column.startswith("best_")


def is_taken(name: str) -> bool:
    """Whether an option of a user's own method could not have a column of this name."""
    return is_result(name) or name in SETTINGS + METHOD + _DESCRIPTIONS


def is_within(row: Mapping[str, Any], where: Mapping[str, list[Any]]) -> bool:
    """Whether the row has, for each column of `where`, one of its values."""
    return all(row.get(name) in values for name, values in where.items())


def occasional(columns: list[str]) -> list[str]:
    """Those of the columns that are results of some experiments only, in their order."""
    chosen = sorted(name for name in columns if name.startswith("best_") and name not in _RESULTS)
    return [name for name in _OCCASIONAL if name in columns] + chosen
