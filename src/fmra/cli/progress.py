"""A progress bar for long work, on terminals only, and the log's lines above it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from tqdm import tqdm

from fmra.analysis.log import showing_log, to_stderr
from fmra.moments.observations import Progress

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


@contextmanager
def progress_bar(verbose: bool = False) -> Iterator[Progress]:
    """Give a ``progress(stage, done, total)`` callback. The bar appears after a second.

    Meanwhile the log is shown, as by `showing_log`.
    """
    drawn = False
    with tqdm(disable=None, leave=False, delay=1, miniters=0, bar_format=_FORMAT) as bar:

        def show(stage: str, done: int, total: int) -> None:
            nonlocal drawn
            if bar.disable:
                return
            if stage != bar.desc or done < bar.n:
                bar.desc, bar.n, bar.last_print_n = stage, 0, 0
            bar.total = total
            drawn |= bool(bar.update(done - bar.n))

        def above(line: str) -> None:
            # tqdm's own `write` would draw a bar that is not yet due, and never erase it.
            with bar.external_write_mode(sys.stderr) if drawn else nullcontext():
                to_stderr(line)

        with showing_log(verbose, above):
            yield show
