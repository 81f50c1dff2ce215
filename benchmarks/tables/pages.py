"""Put tables between their markers in the pages, and copy the figures that the pages show."""

import re
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from benchmarks.tables.catalogue import FIGURES, TABLES
from benchmarks.tables.sources import NotMeasured, Sources

BLOCK = re.compile(r"^<!-- measured: (\S+) -->\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)

# The workflow draws for print. This is enough for a screen, and keeps the repository small.
_WIDEST, _COLOURS = 1400, 256


def pages_of(root: Path) -> list[Path]:
    return [root / "README.md", *sorted((root / "docs").glob("*.md"))]


def write_tables(page: Path, results: Path) -> list[str]:
    """Rewrite each table whose sources are there, and say what became of each."""
    said = []

    def rewritten(block: re.Match[str]) -> str:
        name, sources = block[1], Sources(results)
        try:
            text = TABLES[name](sources)
        except NotMeasured as reason:
            said.append(f"LEFT AS IT IS  {page.name}, {name}: {reason}")
            return block[0]
        said.append(f"written        {page.name}, {name}")
        origin = "" if page.name == "README.md" else f"<sub>{sources.origin()}</sub>\n\n"
        return f"<!-- measured: {name} -->\n\n{text}\n\n{origin}<!-- end -->"

    page.write_text(BLOCK.sub(rewritten, page.read_text(encoding="utf-8")), encoding="utf-8")
    return said


def copy_figures(images: Path, results: Path) -> Iterator[str]:
    """Copy each figure that is there, and say what became of each."""
    for name, source in FIGURES.items():
        try:
            shrink(Sources(results).figure(*source), images / f"{name}.png")
        except NotMeasured as reason:
            yield f"LEFT AS IT IS  {name}.png: {reason}"
        else:
            yield f"written        {name}.png"


def shrink(source: Path, target: Path) -> None:
    with Image.open(source) as image:
        small = image.convert("RGB")
    small.thumbnail((min(_WIDEST, small.width * 3 // 4), small.height), Image.Resampling.LANCZOS)
    # Median cut would spend its colours on the greys of the text, and lose those of thin lines.
    small.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(target, optimize=True)
