"""What goes into the archive, beside the results: the source, the user's files and the pins."""

import copy
import hashlib
import platform
import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from fmra.version import __version__
from fmra.workflow import fingerprint, provenance
from fmra.workflow.home import PACKAGE
from fmra.workflow.study.config import own_files
from fmra.workflow.study.config.source import OWN
from fmra.workflow.study.config.values import expand
from fmra.workflow.study.plan.jobs import BASE_MEGABYTES, Job, Plan
from fmra.workflow.study.plan.studies import STUDIES

# With src/, these make a project that pip can install.
_PROJECT = ("LICENSE", "README.md", "CITATION.cff", "pyproject.toml", "requirements.txt")
_WORKFLOW = ("Snakefile", "config", "profiles", "workflow")


def archive_job(plan: Plan, root: Path, asked: Sequence[str]) -> Job:
    """The job for the studies that have a report or are `asked` for too; with none, the paper."""
    studies = [
        name
        for name in plan.targets
        if name in asked or any(map(Path.exists, plan.reports([name])))
    ] or ["all"]
    config = copy.deepcopy({**plan.config, "results": "rerun"})
    config.pop("sheet", None)
    files = {f"source/{name}": path for name, path in _source(root)}
    imported: set[str] = set()
    for entry in _own_entries(config, studies):
        files |= {f"inputs/{name}": path for name, path in _moved(entry, plan.folders, imported)}
    templates = sorted((root / "workflow/archive").glob("*.jinja"))
    task = {
        "config": config,
        "files": {name: [str(path), _checksum(path)] for name, path in files.items()},
        "pins": _pins(root / "requirements.txt", imported),
        "templates": {path.stem: path.read_text(encoding="utf-8") for path in templates},
        "facts": {
            "version": __version__,
            "python": platform.python_version(),
            "studies": studies,
            **provenance.commit(),
        },
    }
    inputs = [path for name in studies for path in plan.targets[name]]
    return Job("archive", task, inputs, seconds=60, megabytes=2 * BASE_MEGABYTES)


def _source(root: Path) -> Iterator[tuple[str, Path]]:
    """The files of a clone that a run needs, also if fmra is installed."""
    for name in (*_PROJECT, *_WORKFLOW):
        for path in [root / name, *sorted((root / name).rglob("*"))]:
            if path.is_file() and not {"__pycache__", ".snakemake"} & set(path.parts[-3:]):
                yield str(path.relative_to(root)), path
    for path in sorted([*PACKAGE.rglob("*.py"), PACKAGE / "py.typed"]):
        yield f"src/fmra/{path.relative_to(PACKAGE)}", path


def _own_entries(config: dict[str, Any], studies: list[str]) -> Iterator[dict[str, Any]]:
    """The entries in use that may name a file or a function. Other studies leave the config."""
    for name in STUDIES.keys() - {"all", *studies}:
        config.pop(name, None)
    used = {key: set[str]() for key in OWN.values()}
    for study in (config, *(config[name] for name in studies if name != "all")):
        for name in expand(study.get("only", list(study["experiments"])), "only"):
            entry = {**study["defaults"], **study["experiments"][name]}
            methods = entry.get("methods")
            yield from methods.values() if isinstance(methods, Mapping) else ()
            for part in (entry, *entry.get("cases", []), entry.get("also_simulate", {})):
                for column, key in OWN.items():
                    used[key].update(expand(part.get(column, []), column))
    for name in list(used["signals"]):
        used["signals"].update(config.get("signals", {}).get(name, {}).get("classes", []))
    for key, names in used.items():
        yield from (entry for name, entry in config.get(key, {}).items() if name in names)


def _moved(
    entry: dict[str, Any], folders: Sequence[Path], imported: set[str]
) -> Iterator[tuple[str, Path]]:
    """The entry's files, by their names beside the archive's config, to which it now refers."""
    if "file" in entry:
        path = own_files.find_file("archive", entry["file"], folders)
        entry["file"] = f"data/{_checksum(path)[:8]}/{path.name}"
        yield entry["file"], path
    if "function" in entry:
        entry["function"] = own_files.function_definition("", entry["function"], folders)[
            "function"
        ]
        module = entry["function"].partition(":")[0]
        root = own_files.import_root(module)
        imported |= fingerprint.imported_packages(module, root) | {module.partition(".")[0]}
        if not fingerprint.is_installed(root) and root != PACKAGE.parent:
            for path in fingerprint.source_files(module, root):
                yield str(path.relative_to(root)), path


def _pins(requirements: Path, imported: set[str]) -> str:
    """fmra's requirements, and the packages that the user's code imports, as they are installed."""
    lines = {}
    for line in requirements.read_text(encoding="utf-8").splitlines():
        pin, semicolon, marker = line.partition(" ;")
        name = pin.partition("==")[0]
        try:
            lines[name] = f"{name}=={metadata.version(name)}\n"
        except metadata.PackageNotFoundError:  # it is for another platform
            lines.setdefault(name, f"{pin}{semicolon}{marker}\n")
    if others := imported - {"fmra", *sys.stdlib_module_names}:
        owners = metadata.packages_distributions()
        for name in sorted({each.lower() for top in others for each in owners.get(top, [])}):
            lines[name] = f"{name}=={metadata.version(name)}\n"
    return "".join(lines.values())


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
