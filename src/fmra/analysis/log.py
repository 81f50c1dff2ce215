"""Showing what the logger ``fmra`` says while an analysis runs."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def to_stderr(line: str) -> None:
    """Print a line at once, since long work may follow it."""
    print(line, file=sys.stderr, flush=True)


@contextmanager
def showing_log(verbose: bool, show: Callable[[str], None] = to_stderr) -> Iterator[None]:
    """Pass its warnings to `show`, a line each, and if `verbose` its steps too."""
    logger, handler = logging.getLogger("fmra"), _Lines(show)
    earlier = logger.level
    logger.setLevel(logging.INFO if verbose else logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(earlier)


class _Lines(logging.Handler):
    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__()
        self._show = show

    def emit(self, record: logging.LogRecord) -> None:
        heading = "Warning: " if record.levelno >= logging.WARNING else ""
        try:
            self._show(heading + self.format(record))
        except Exception:
            self.handleError(record)  # a line that cannot be shown must not end the fit
