"""Stage: the experiments' tables and provenance become those of the whole study."""

from pathlib import Path
from typing import Any

import pandas as pd

from fmra.workflow import provenance
from fmra.workflow.study.tables import read_table, settings_of, write_json, write_table


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write each output from the inputs that have its file name."""
    for output in outputs:
        parts = [path for path in inputs if path.name == output.name]
        if output.suffix == ".json":
            write_json(provenance.gathered(provenance.records_in(parts)), output)
            continue
        tables = [read_table(path) for path in parts]
        table = pd.concat([each for each in tables if len(each)] or tables, ignore_index=True)
        # An option that only later experiments have would otherwise come after the results.
        write_table(table[list(dict.fromkeys([*settings_of(table), *table]))], output)
