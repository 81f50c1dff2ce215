"""Write the docs' measured tables and figures. One whose source is absent is left as it is."""

import argparse
from pathlib import Path

from benchmarks.tables.pages import copy_figures, pages_of, write_tables
from benchmarks.tables.sources import ROOT

parser = argparse.ArgumentParser(prog="python -m benchmarks.tables", description=__doc__)
parser.add_argument("results", nargs="?", type=Path, default=ROOT / "results", help="the folder")
results = parser.parse_args().results
if not results.is_dir():
    parser.error(f"there is no folder {results}; run `make measure` first")
said = [line for page in pages_of(ROOT) for line in write_tables(page, results)]
said += copy_figures(ROOT / "docs" / "images", results)
print(*sorted(said, key=lambda line: line.startswith("LEFT")), sep="\n")
