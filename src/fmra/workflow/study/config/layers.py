"""Config files and ``--config`` entries, read as they were typed and laid over one another.

Snakemake's own merge would do, but for two faults. It turns the name 1_2344 into the number 12344
before anyone knows that a name is meant, and it lets a new range inherit the old one's formula.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import yaml

from fmra.errors import InputError

SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
"""The C loader is far quicker, but PyYAML may be built without it."""

SHIPPED = ["paper.yaml", "claims.yaml", "extensions.yaml", "theory.yaml", "comparison.yaml"]
SHIPPED += ["config.yaml"]
"""The files in config/ that every run reads, before the user's own."""

_RANGE_KEYS = {"from", "to", "step"}


class _AsTyped(SafeLoader):  # type: ignore[misc]
    """YAML in which every value but null is text. The schema knows which ones are numbers."""


for _kind in ("bool", "float", "int", "timestamp"):
    _AsTyped.add_constructor(f"tag:yaml.org,2002:{_kind}", lambda _, node: node.value)


def layered(files: Iterable[Path], entries: Sequence[str] = ()) -> dict[str, Any]:
    """The files, and then the ``key=value`` entries, each over all before it."""
    return reduce(merged, [*map(_read, files), *map(_entry, entries)], {})


def merged(under: Any, over: Any) -> Any:
    """Mappings merge key by key. Any other value, a whole range included, replaces the old one."""
    if not (isinstance(under, Mapping) and isinstance(over, Mapping)) or over.keys() >= _RANGE_KEYS:
        return over
    return {**under, **{key: merged(under.get(key), value) for key, value in over.items()}}


def _read(path: Path) -> Any:
    text = Path(path).read_text(encoding="utf-8")
    if "__use_yte__" in text:
        from snakemake.common.configfile import load_configfile  # it expands the templates

        return load_configfile(path)
    try:
        return json.loads(text)  # YAML would refuse JSON that is indented with tabs
    except ValueError:
        pass
    try:
        return yaml.load(text, _AsTyped) or {}
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from error


def _entry(entry: str) -> dict[str, Any]:
    key, _, text = entry.partition("=")
    text = text.strip("'\"")  # as Snakemake does; it adds such quotes for a cluster's jobs
    try:
        value = yaml.load(text, _AsTyped)
    except yaml.YAMLError:
        return {key: text}
    return {key: text if isinstance(value, str) else value}
