"""What computed a file: its code, the commit, and the versions of the numerical libraries."""

import json
import platform
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from fmra.version import __version__
from fmra.workflow.home import PACKAGE, ROOT

Record = dict[str, Any]

# An upgrade of these can change a result.
_NUMERICAL = ("numpy", "scipy")


def record(task: Mapping[str, Any]) -> Record:
    """For a file that this process is computing. The task has the digests of its code."""
    versions = {name: import_module(name).__version__ for name in (*_NUMERICAL, "h5py")}
    return {
        "code": task.get("code"),
        "own_code": dict(_own_code(task)),
        **commit(),
        "versions": {"fmra": __version__, "python": platform.python_version(), **versions},
    }


def commit() -> Record:
    """That of the checkout, or of an install from git, and whether the source has changed since."""
    if (ROOT / ".git").exists():
        status = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "src"]
        try:
            lines = subprocess.run(status, cwd=ROOT, capture_output=True).stdout.splitlines()
        except OSError:  # there is no git
            lines = []
        if lines and (name := lines[0].split()[-1]).isalnum():
            return {"commit": name.decode(), "modified": not lines[-1].startswith(b"#")}
    for origin in PACKAGE.parent.glob("fmra-*.dist-info/direct_url.json"):
        if name := json.loads(origin.read_bytes()).get("vcs_info", {}).get("commit_id"):
            return {"commit": name, "modified": False}
    return {"commit": None, "modified": False}


def gathered(records: Mapping[str, Record | None]) -> dict[str, Any]:
    """The content of provenance.json: the files, grouped by what computed them.

    A file from before there were records has None, and is listed under ``unrecorded``.
    """
    groups: dict[str, Record] = {}
    for name, each in sorted(records.items()):
        if each:
            shared = {key: each[key] for key in ("commit", "modified", "versions")}
            group = groups.setdefault(json.dumps(shared, sort_keys=True), {**shared, "files": {}})
            group["files"][name] = {key: each[key] for key in ("code", "own_code") if each[key]}
    unrecorded = sorted(name for name, each in records.items() if not each)
    return {"computed_by": list(groups.values()), "unrecorded": unrecorded}


def records_in(paths: Iterable[Path]) -> dict[str, Record | None]:
    """Undo `gathered`, for several of its files."""
    records: dict[str, Record | None] = {}
    for path in paths:
        content = json.loads(path.read_bytes())
        records |= dict.fromkeys(content["unrecorded"])
        for group in content["computed_by"]:
            for name, digests in group.pop("files").items():
                records[name] = {"code": None, "own_code": {}, **group, **digests}
    return records


def upgrades(content: Mapping[str, Any]) -> list[str]:
    """A sentence for each numerical library that has changed since some files were computed."""
    found = []
    for library in _NUMERICAL:
        now = import_module(library).__version__
        stale = [group for group in content["computed_by"] if group["versions"][library] != now]
        if count := sum(len(group["files"]) for group in stale):
            then = " or ".join(sorted({group["versions"][library] for group in stale}))
            files = "1 file was" if count == 1 else f"{count} files were"
            found.append(f"{files} computed with {library} {then}, and {now} is now installed.")
    return found


def _own_code(entry: Any) -> Iterator[tuple[str, str]]:
    """The user's functions in a task, and their digests."""
    if isinstance(entry, Mapping):
        if isinstance(entry.get("function"), str) and "folder" in entry:
            yield entry["function"], entry["code"]
        for each in entry.values():
            yield from _own_code(each)
    elif isinstance(entry, list) and entry and isinstance(entry[0], str | Mapping):
        for each in entry:
            yield from _own_code(each)
