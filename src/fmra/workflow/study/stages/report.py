"""Stage: figures, claims, settings and provenance in one HTML file that needs no network."""

import base64
import json
import platform
from collections import Counter
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import yaml

from fmra.io.atomic import atomic_path
from fmra.version import __version__
from fmra.workflow import provenance
from fmra.workflow.study.tables import read_table

_PACKAGES = ("numpy", "scipy", "h5py", "pandas", "matplotlib")


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Fill in the template.

    The inputs are the claims, their values, the provenance, the settings' digest, then the PNGs.
    """
    verdicts, measurements, origins, _, *images = inputs
    computed = json.loads(origins.read_bytes())
    values = _records(measurements, "what", "outcome")
    claims = [
        {**claim, "grounds": [row for row in values if row["name"] == claim["name"]]}
        for claim in _records(verdicts, "interval", "source")
    ]
    figures = [
        {
            "name": name,
            "title": experiment.pop("title", name),
            "caption": experiment.pop("caption", ""),
            "settings": yaml.safe_dump(
                experiment, allow_unicode=True, default_flow_style=None, sort_keys=False
            ),
            "png": base64.b64encode(image.read_bytes()).decode(),
            "claims": [claim for claim in claims if claim["experiment"] == name],
        }
        for (name, experiment), image in zip(task["experiments"].items(), images, strict=True)
    ]
    versions = {
        "fmra": __version__,
        "Python": platform.python_version(),
        **{package: version(package) for package in _PACKAGES},
        "snakemake": task["snakemake"],
        "Platform": platform.platform(),
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(task["template"]).render(
        title=task["title"],
        counts=Counter(claim["verdict"] for claim in claims).most_common(),
        claims=claims,
        figures=figures,
        versions=versions,
        provenance=computed,
        upgrades=provenance.upgrades(computed),
    )
    with atomic_path(outputs[0]) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _records(table: Path, *optional: str) -> list[dict[str, Any]]:
    """The rows, with empty text where one of the `optional` columns has none."""
    rows = read_table(table).astype(object)
    return rows.fillna(dict.fromkeys(optional, "")).to_dict("records")
