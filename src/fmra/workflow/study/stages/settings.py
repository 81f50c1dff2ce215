"""Stage: record the merged config, and what the report is made from."""

from pathlib import Path
from typing import Any

import yaml

from fmra.io.atomic import atomic_path

_HEADER = "# Every config, merged. To use it alone, give it with --replace-workflow-config.\n"


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write a digest that changes whenever the report should, and then the config."""
    for output, text in zip(outputs, (task["report"], as_yaml(task["config"])), strict=True):
        with atomic_path(output) as temporary:
            temporary.write_text(text, encoding="utf-8")


def as_yaml(config: dict[str, Any]) -> str:
    style: dict[str, Any] = {"allow_unicode": True, "default_flow_style": None, "sort_keys": False}
    return _HEADER + yaml.dump(
        config, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper), **style
    )
