"""The signals that a config brings: read, checked, and described by their content."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.signals import SIGNALS
from fmra.workflow.fingerprint import code_digest
from fmra.workflow.study.config.schema import suggestion
from fmra.workflow.study.config.setting import mixture_of, own_signal

# A signal ends where it falls below this share of its peak for good.
_NEGLIGIBLE = 0.005
_PROBE_POINTS = {1: 2**14, 2: 256, 3: 64}


def definition_of(
    name: str, signals: Mapping[str, Any], folders: Sequence[Path], window: float
) -> dict[str, Any]:
    """That of an entry under ``signals``. A mixture's holds those of its own members."""
    key, declared = f"signals.{name}", signals[name]
    if "classes" not in declared:
        return _resolve(key, declared, folders, window)
    known = [*SIGNALS, *(other for other, entry in signals.items() if "classes" not in entry)]
    for member in declared["classes"]:
        if member not in known:
            raise InputError(f"{key}.classes: {member!r} is unknown. {suggestion(member, known)}")
    members = [
        definition_of(member, signals, folders, window) if member in signals else member
        for member in declared["classes"]
    ]
    definition = {**declared, "classes": members}
    try:
        mixture_of(name, {name: definition})
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
    return definition


def _resolve(
    key: str, declared: Mapping[str, Any], folders: Sequence[Path], window: float
) -> dict[str, Any]:
    """A definition that changes when the signal does, and not when its folder moves.

    Parameters
    ----------
    key
        Where the signal is in the config, for messages.
    declared
        Its entry there: ``file`` and perhaps ``spacing``, or ``function`` and ``dimensions``.
    folders
        Where to look for the file or the module, in order.
    window
        The width of the window. The signal's extent is measured over twice as much.
    """
    if "file" in declared:
        definition = _from_file(f"{key}.file", declared, folders)
    else:
        definition = _from_function(declared["function"], folders)
    definition["dimensions"] = dimensions = declared.get("dimensions", 1)
    axis = np.linspace(-window, window, _PROBE_POINTS[dimensions] + 1)
    values = np.abs(_evaluate(key, definition, axis))
    if not values.any():
        raise InputError(
            f"{key}: the signal is zero from {-window:g} to {window:g}. Centre it on 0, or set a "
            "wider `window`."
        )
    present = np.nonzero(values > _NEGLIGIBLE * values.max())
    definition["radius"] = round(float(np.abs(axis[np.concatenate(present)]).max()), 3)
    if "function" in definition:
        definition["code"] = _function_digest(definition["function"].partition(":")[0])
    return definition


def _evaluate(key: str, definition: Mapping[str, Any], axis: Array) -> Array:
    shape = (len(axis),) * definition["dimensions"]
    try:
        values = np.asarray(own_signal(definition).function(*np.ix_(*[axis] * len(shape))))
    except Exception as error:  # the user's code may raise anything
        raise InputError(
            f"{key}.function: {error!r}. Give `module:name` for a function of NumPy arrays, in a "
            "module that is installed, in the working directory, or beside the config."
        ) from error
    if values.shape != shape or values.dtype.kind not in "fiub" or not np.isfinite(values).all():
        raise InputError(
            f"{key}.function: it must return a finite real number for each point of the array "
            "that it is given, also outside its support."
        )
    return values.astype(float)


def _from_function(name: str, folders: Sequence[Path]) -> dict[str, Any]:
    module, _, function = name.rpartition(":")
    if module.endswith(".py"):
        folders = [folder / Path(module).parent for folder in folders]
        module = Path(module).stem
    top = module.partition(".")[0]
    homes = [home for home in folders if (home / f"{top}.py").exists() or (home / top).is_dir()]
    return {
        "function": f"{module}:{function}",
        "folder": os.path.relpath(homes[0]) if homes else None,
    }


def _function_digest(module: str) -> str:
    path = Path(getattr(sys.modules[module], "__file__", None) or ".")
    root = path.resolve().parents[module.count(".") + (path.name == "__init__.py")]
    # Among installed packages, keep to the function's own: NumPy's source is not the signal.
    installed = root.name in ("site-packages", "dist-packages")
    return code_digest(module, root=root, prefix=module.partition(".")[0] if installed else "")


def _from_file(key: str, declared: Mapping[str, Any], folders: Sequence[Path]) -> dict[str, Any]:
    paths = [folder / Path(declared["file"]).expanduser() for folder in folders]
    path = next((path for path in paths if path.is_file()), None)
    if path is None:
        raise InputError(
            f"{key}: there is no file {declared['file']}. Give its path from the working "
            "directory or from the config's folder."
        )
    from fmra.io.signal_files import read_signal  # slow to import, and most configs have no file

    try:
        times, samples = read_signal(path)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
    if times is None:
        spacing = declared.get("spacing", 2 / (len(samples) - 1))
        times = (np.arange(len(samples)) - (len(samples) - 1) / 2) * spacing
    return {"times": times.tolist(), "values": samples.tolist()}
