"""Stage: the experiments' tables become one table of runs and one of means."""

from pathlib import Path
from typing import Any

import pandas as pd

from fmra.study.tables import read_table, write_table


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write each output from the inputs that have its file name."""
    for output in outputs:
        tables = [read_table(path) for path in inputs if path.name == output.name]
        write_table(pd.concat(tables, ignore_index=True), output)
