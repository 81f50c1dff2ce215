"""The user's own files: found, read, and described by their content and not by their place."""

import inspect
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.workflow.fingerprint import code_digest
from fmra.workflow.study.config.source import Definition, function_of


def function_definition(key: str, name: str, folders: Sequence[Path]) -> dict[str, Any]:
    """For ``MODULE:NAME`` or ``FILE.py:NAME`` at `key` of the config, with a digest of its code."""
    module, _, function = name.rpartition(":")
    if module.endswith(".py"):
        file = Path(module).expanduser()
        folders, module = [folder / file.parent for folder in folders], file.stem
    top = module.partition(".")[0]
    home = next((f for f in folders if (f / f"{top}.py").exists() or (f / top).is_dir()), None)
    definition = {"function": f"{module}:{function}", "folder": home and os.path.relpath(home)}
    file = (home or Path()) / f"{top}.py"
    if home and file.exists() and top in sys.modules and import_root(top) != file.resolve().parent:
        raise InputError(f"{key}.function: another module is already called {top}. Rename {file}.")
    try:
        inspect.signature(function_of(definition))
    except (Exception, SystemExit) as error:  # the user's code may raise anything
        raise InputError(
            f"{key}.function: {error!r}. Give `module:name` or `file.py:name` for a function in a "
            "module that is installed, in the working directory, or beside the config."
        ) from error
    return {**definition, "code": code_digest(module, root=import_root(module))}


def import_root(module: str) -> Path:
    """The folder from which a module was imported."""
    path = Path(getattr(sys.modules[module], "__file__", None) or "built/in")
    return path.resolve().parents[module.count(".") + (path.name == "__init__.py")]


def parameters_of(definition: Definition) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function_of(definition)).parameters


def find_file(key: str, name: str, folders: Sequence[Path]) -> Path:
    paths = [folder / Path(name).expanduser() for folder in folders]
    path = next((path for path in paths if path.is_file()), None)
    if path is None:
        raise InputError(
            f"{key}.file: there is no file {name}. Give its path from the working directory or "
            "from the config's folder."
        )
    return path


def samples_definition(
    key: str, declared: Mapping[str, Any], folders: Sequence[Path], *, centred: bool = True
) -> dict[str, Any]:
    """The times and values in a file. Samples alone are `centred` on 0, or else start there."""
    path = find_file(key, declared["file"], folders)
    from fmra.io.signal_files import read_signal  # slow to import, and most configs have no file

    try:
        times, samples = read_signal(path)
    except InputError as error:
        raise InputError(f"{key}.file: {error}") from error
    if times is None:
        last = len(samples) - 1
        times = (np.arange(len(samples)) - centred * last / 2) * declared.get("spacing", 2 / last)
    return {"times": times.tolist(), "values": samples.tolist()}
