"""One run at a time in a results folder, by a lock that ends with the process that holds it."""

import fcntl
import os
from pathlib import Path

from fmra.errors import InputError


def take_over(results: Path) -> None:
    """Lock the folder until this process ends, and clear what a killed run left half written."""
    results.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(results / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"Another run is writing to {results}. Wait for it, or choose another folder with "
            "--config results=FOLDER."
        ) from None
    except OSError:
        # Some network file systems have no locks. Outputs are still atomic there, but a temporary
        # file may be another run's.
        return
    for leftover in results.rglob(".*.partial.*"):
        leftover.unlink(missing_ok=True)
