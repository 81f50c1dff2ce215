"""Writing a figure to a file."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from fmra.io.atomic import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def write_plot(figure: "Figure", path: Path) -> None:
    """Save a figure in the format that the suffix names, whole or not at all."""
    from fmra.plots import style  # Matplotlib is slow to import, and most runs draw nothing

    with style.styled(), atomic_path(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a file's name, in any script
        style.save(figure, temporary, path.suffix.lower()[1:])
