"""Run one job: ``python -m fmra.workflow.study STAGE TASK --input ... --output ...``.

STAGE is a module of `stages` with a function ``run(task, inputs, outputs)``. Only that module
is imported, since a job's start-up is a large share of its cost.
"""

import argparse
import gc
import json
import sys
import time
import traceback
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from fmra.errors import InputError

_COLLECT_EVERY = 100_000


def main() -> None:
    """Run the stage. A failure prints its cause; the traceback and warnings go to the log."""
    parser = argparse.ArgumentParser(prog="python -m fmra.workflow.study")
    parser.add_argument("stage")
    parser.add_argument("task", type=Path, help="a JSON file with the job's settings")
    parser.add_argument("--code", help="the digest of the code, to record with the result")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--input", type=Path, nargs="*", default=[])
    parser.add_argument("--output", type=Path, nargs="+", required=True)
    parser.add_argument("--log", type=Path, required=True)
    job = parser.parse_args()

    # Imports make many objects that live to the end, which the collector would scan over and over.
    gc.set_threshold(_COLLECT_EVERY)
    log = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            task = json.loads(job.task.read_bytes()) | {"code": job.code, "threads": job.threads}
            import_module(f"fmra.workflow.study.stages.{job.stage}").run(
                task, job.input, job.output
            )
        log.append(f"Finished in {time.process_time():.1f} s of processor time.")
    except Exception as error:
        log.append(traceback.format_exc())
        sys.exit(f"Error: {_explain(error, job.output[0])}")
    finally:
        log[:0] = dict.fromkeys(f"{each.category.__name__}: {each.message}" for each in caught)
        with suppress(OSError):  # a full disk must not hide the message about it
            job.log.write_text("\n".join(log) + "\n", encoding="utf-8")


def _explain(error: Exception, output: Path) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return (
            f"could not make {output}: {error}. Check the free space and the permissions, then "
            "run the same command again."
        )
    return f"could not make {output}: {error!r}. The job's log has the traceback."


if __name__ == "__main__":
    main()
    gc.freeze()  # nor need it take them apart when the process ends
