"""A benchmark's table: printed as it is measured, and saved for `benchmarks.tables`."""

import json
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

import fmra
from fmra.io.atomic import atomic_path
from fmra.workflow.provenance import commit

FOLDER = Path(__file__).parents[1] / "results" / "benchmarks"


def markdown_row(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def report(
    name: str | None,
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    **settings: object,
) -> None:
    """Print each row as soon as it is measured, and then save the table as ``NAME.json``.

    A run of only a part, or at a tiny size, has no name, so that it never reaches the docs.
    """
    # Taken first, since the source may be edited during a long run.
    versions = {"fmra": fmra.__version__, "numpy": np.__version__}
    origin = {**commit(), "versions": versions, "processor": _processor()}
    print(f"\n### {title}\n", markdown_row(header), markdown_row(["---"] * len(header)), sep="\n")
    kept = []
    for row in rows:
        print(markdown_row(row), flush=True)
        kept.append(dict(zip(header, row, strict=True)))
    if name:
        FOLDER.mkdir(parents=True, exist_ok=True)
        content = {"title": title, "settings": settings, "computed_by": [origin], "rows": kept}
        with atomic_path(FOLDER / f"{name}.json") as temporary:
            temporary.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
