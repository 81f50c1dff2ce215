"""How many cores a call may use, and holding the numerical libraries to that."""

import os
from contextlib import AbstractContextManager, nullcontext

from threadpoolctl import ThreadpoolController

from fmra.model.checks import whole


def usable_cores() -> int:
    """The cores that this process may run on, which in a cluster's job are few of the machine's."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def checked_workers(workers: object) -> int:
    """The caller's number, or for None the `usable_cores`."""
    return usable_cores() if workers is None else whole("workers", workers, 1)


def threads_at_most(workers: int) -> AbstractContextManager[object]:
    """Bound the thread pools of the libraries loaded so far, such as BLAS, which the FFTs follow.

    A pool that is already smaller, as ``OMP_NUM_THREADS`` can make it, stays so.
    """
    if workers >= usable_cores():
        return nullcontext()  # finding the pools takes longer than a small problem does
    pools = ThreadpoolController()
    larger = [pool["filepath"] for pool in pools.info() if pool["num_threads"] > workers]
    return pools.select(filepath=larger).limit(limits=workers)
