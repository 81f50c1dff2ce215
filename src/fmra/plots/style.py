"""The look that all figures share: colours, type, literal text and saving."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib.figure import Figure

from fmra.io.text_safety import printable

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
BLACK = "#000000"
GREY = "#8C8C8C"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK, GREY)

# Markers repeat what the colours say, for print in grey.
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

_SETTINGS: dict[Any, Any] = {
    "axes.grid": True,
    "axes.labelsize": 9,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9.5,
    "figure.constrained_layout.use": True,
    "figure.titlesize": 10.5,
    "font.size": 9,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "image.cmap": "viridis",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    # Journals reject Type 3 fonts, which are Matplotlib's default in PDF.
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the shared style, whatever the user's ``matplotlibrc`` says.

    Build a ``matplotlib.figure.Figure`` and save it inside this context. No window system is
    needed, and pyplot's global state is left alone.
    """
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        yield


def literal(text: object) -> str:
    """Protect a user's text, so that Matplotlib shows it as it is written.

    Dollar signs would start mathematics, and a leading underscore would hide a legend entry.
    """
    escaped = printable(str(text)).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def lay_out(figure: Figure) -> None:
    """Settle the layout for good. Otherwise each save works it out again, and draws twice."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)


def save(figure: Figure, path: Path | IO[bytes], file_format: str) -> None:
    """Write a figure without a date stamp, so that equal figures give equal files.

    The format (``"png"``, ``"pdf"``, ``"svg"``, ...) is given apart from the path because the
    path is usually a temporary name.
    """
    undated: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    figure.savefig(path, format=file_format, metadata=undated.get(file_format))
