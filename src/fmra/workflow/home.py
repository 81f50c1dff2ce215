"""Where the package and the workflow's own files are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]

ROOT = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]
"""The folder of the Snakefile: the copy inside an installed package, or else the checkout."""
