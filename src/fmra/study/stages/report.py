"""Stage: figures, claims, settings and versions in one HTML file that needs no network."""

import base64
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import yaml

from fmra.io.atomic import atomic_path
from fmra.study.tables import read_table
from fmra.version import __version__

_PACKAGES = ("numpy", "scipy", "h5py", "pandas", "matplotlib", "snakemake")


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Fill in the template. The inputs are the claims, a copy of the task, then the PNGs."""
    claims, _, *images = inputs
    figures = [
        {
            "name": name,
            "caption": experiment.pop("caption", ""),
            "settings": yaml.safe_dump(
                experiment, allow_unicode=True, default_flow_style=None, sort_keys=False
            ),
            "png": base64.b64encode(image.read_bytes()).decode(),
        }
        for (name, experiment), image in zip(task["experiments"].items(), images, strict=True)
    ]
    versions = {
        "fmra": __version__,
        "Python": platform.python_version(),
        **{package: version(package) for package in _PACKAGES},
        "Platform": platform.platform(),
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(task["template"]).render(
        title=task["title"],
        claims=read_table(claims).to_dict("records"),
        figures=figures,
        versions=versions,
    )
    with atomic_path(outputs[0]) as temporary:
        temporary.write_text(page, encoding="utf-8")
