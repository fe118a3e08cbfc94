"""The threads and the memory that the machine can spare."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# On wider series each matrix product is large enough for BLAS to thread by itself.
WIDEST_THREADED = 32
_WORKING_COPIES = 16


class TooLargeError(MemoryError, ValueError):
    """A request would not fit in memory."""


def thread_count() -> int:
    """Return as many threads as BLAS may use, which joblib and Dask lower in their worker processes."""
    if threading.current_thread() is not threading.main_thread():
        return 1  # someone else's pool is at work
    return min((library["num_threads"] for library in _blas().info()), default=os.cpu_count() or 1)


def is_worker() -> bool:
    return threading.current_thread() is not threading.main_thread() or multiprocessing.parent_process() is not None


def map_threads(function: Callable[[Item], Result], items: Sequence[Item], threaded: bool = True) -> list[Result]:
    if not threaded or len(items) < 2 or (threads := thread_count()) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


def most_lags(n: int) -> float:
    """Return how many lags of n series there is room to work with."""
    return memory_limit() // (8 * _WORKING_COPIES * n**2) - 1


def require_room(lags: int, n: int, remedy: str) -> None:
    if lags > (most := most_lags(n)):
        needed = 8 * _WORKING_COPIES * (lags + 1) * n**2
        raise TooLargeError(
            f"Autocovariances of {n} series at {lags} lags need about {needed / 1e9:,.1f} GB to work with, "
            f"and there are {memory_limit() / 1e9:,.1f} GB, enough for {max(most, 0):.0f} lags. {remedy}"
        )


@cache
def memory_limit() -> float:
    limits = []
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):  # a container's own limit
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=64e9)  # where the system does not say, refuse only the absurd


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
