"""Stage: the experiments' tables become one table of runs and one of means."""

from pathlib import Path
from typing import Any

import pandas as pd

from fmra.workflow.study.tables import read_table, settings_of, write_table


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write each output from the inputs that have its file name."""
    for output in outputs:
        tables = [read_table(path) for path in inputs if path.name == output.name]
        table = pd.concat(tables, ignore_index=True)
        # An option that only later experiments have would otherwise come after the results.
        write_table(table[list(dict.fromkeys([*settings_of(table), *table]))], output)
