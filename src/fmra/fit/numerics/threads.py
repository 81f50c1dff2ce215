"""Work on several cores, with an answer that does not depend on how many."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeVar

from scipy import fft
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Answer = TypeVar("Answer")

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property:
        """As that of `functools`, which before Python 3.12 lets only one thread in at a time."""

        def __init__(self, function):  # noqa: ANN001, ANN204
            self._function, self.__doc__ = function, function.__doc__

        def __get__(self, owner, kind=None):  # noqa: ANN001, ANN204
            if owner is None:
                return self
            value = owner.__dict__[self._function.__name__] = self._function(owner)
            return value


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def using(workers: int) -> Iterator[None]:
    """Let `mapped` and large transforms have so many threads.

    BLAS gets one: its sums would depend on the number, and its idle threads spin.
    """
    with _pools().limit(limits=1, user_api="blas"), fft.set_workers(workers):
        yield


def mapped(function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
    """As `map`, in order, with only a few items in memory at once."""
    workers, rest = fft.get_workers(), iter(items)
    first = list(islice(rest, min(workers, 2)))
    if len(first) < 2:
        yield from map(function, chain(first, rest))
        return
    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[Answer]] = deque()
        for item in chain(first, rest):
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
