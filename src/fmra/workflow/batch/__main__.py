"""Run one job of the target: ``python -m fmra.workflow.batch RULE TASK SHEET RESULTS``."""

import argparse
import json
import sys
import traceback
from pathlib import Path

from fmra.analysis.failures import EXPLAINED, explain
from fmra.workflow.batch.recording import Places, Recording


def main() -> None:
    """Run the job, importing only what it needs. The last line of a failure gives its cause."""
    parser = argparse.ArgumentParser(prog="python -m fmra.workflow.batch")
    parser.add_argument("rule", choices=["recording", "recordings_report"])
    parser.add_argument("task", help="a recording as JSON, or the file that has the report's")
    parser.add_argument("sheet", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    places = Places.of(arguments.sheet, arguments.results)
    try:
        if arguments.rule == "recording":
            from fmra.workflow.batch import job

            job.run(Recording.parse(arguments.task), places, arguments.threads)
        else:
            from fmra.workflow.batch import report

            report.run(json.loads(Path(arguments.task).read_bytes()), places)
    except EXPLAINED as error:
        traceback.print_exc()
        sys.exit(f"Error: {explain(error)}")


if __name__ == "__main__":
    main()
