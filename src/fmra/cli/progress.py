"""A progress bar for long work, on terminals only."""

from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from fmra.moments.observations import Progress

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Give a ``progress(stage, done, total)`` callback. The bar appears after a second."""
    with tqdm(disable=None, leave=False, delay=1, miniters=0, bar_format=_FORMAT) as bar:

        def show(stage: str, done: int, total: int) -> None:
            if bar.disable:
                return
            if stage != bar.desc or done < bar.n:
                bar.desc, bar.n, bar.last_print_n = stage, 0, 0
            bar.total = total
            bar.update(done - bar.n)

        yield show
