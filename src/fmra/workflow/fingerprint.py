"""Digests of settings and of code, from which the workflow tells what has changed."""

import hashlib
import json
from functools import cache
from pathlib import Path

from fmra.workflow.home import PACKAGE
from fmra.workflow.syntax import Code, Module

_SOURCE_ROOT = PACKAGE.parent

# These say what made a result, and change none.
_IGNORED = {"fmra.version", "fmra.workflow.provenance"}

# Modules that list choices by name, and the dict in which they do. A job runs only its own choices.
_CATALOGUES = {
    "fmra.model.noise": "PARAMETRIC_NOISE",
    "fmra.model.shifts": "SHIFT_LAWS",
    "fmra.model.signals": "SIGNALS",
}


def digest(value: object) -> str:
    """A short name for a value that JSON can hold. It depends on the content alone."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


@cache
def code_digest(
    *modules: str, root: Path = _SOURCE_ROOT, choices: frozenset[str] | None = None
) -> str:
    """A digest of the modules, and of all that they import from `root`.

    It is taken over syntax trees without docstrings, so comments, layout, file dates and the
    folder's place leave it alone. Nothing is imported. Modules loaded by name at run time, such as
    estimators, are not found: the caller names those that a job uses.

    With `choices`, the names of some signals, shift laws and noises, the others do not count.
    """
    return digest({name: code.text for name, code in _closure(modules, root, choices).items()})


def source_files(module: str, root: Path) -> list[Path]:
    """The files that `code_digest` reads, and those of the packages that hold them."""
    names = [name.split(".") for name in _closure((module,), root, None)]
    within = {".".join(parts[:end]) for parts in names for end in range(1, len(parts) + 1)}
    found = (_module(root, name) for name in within)
    return sorted(each.path for each in found if each)


def imported_packages(module: str, root: Path) -> set[str]:
    """The top-level names of all that those files import."""
    codes = _closure((module,), root, None).values()
    return {name.partition(".")[0] for code in codes for name, _ in code.imports}


def is_installed(root: Path) -> bool:
    """Whether this is a folder of installed packages, which has other projects' code too."""
    return root.name in ("site-packages", "dist-packages")


def _closure(
    modules: tuple[str, ...], root: Path, choices: frozenset[str] | None
) -> dict[str, Code]:
    own = {module.partition(".")[0] for module in modules}
    # Wherever fmra is installed, its neighbours are not its source.
    confined = root == _SOURCE_ROOT or is_installed(root)
    found: dict[str, Code] = {}
    names: dict[str, set[str]] = {}
    pending = [(module, "*") for module in modules]
    while pending:
        name, wanted = pending.pop()
        if name in _IGNORED or (confined and name.partition(".")[0] not in own):
            continue
        if wanted != "*":  # `from package import name` may name a module
            pending.append((f"{name}.{wanted}".lstrip("."), "*"))
        if not (module := _module(root, name)):
            continue
        if choices is None or name not in _CATALOGUES:
            if name not in found:
                found[name] = module.whole
                pending += found[name].imports
        elif wanted not in names.setdefault(name, set()):
            names[name].add(wanted)
            found[name] = module.part(names[name], _CATALOGUES[name], choices)
            pending += found[name].imports
    return found


@cache
def _module(root: Path, name: str) -> Module | None:
    base = root.joinpath(*name.split("."))
    if (path := base / "__init__.py").is_file():
        return Module(path, package=name)
    if name and (path := base.with_name(f"{base.name}.py")).is_file():
        return Module(path, package=name.rpartition(".")[0])
    return None
