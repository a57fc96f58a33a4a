"""Large array work on several cores. NumPy and our kernels let other threads run meanwhile."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from threading import Lock
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORTH_THREADS = 2**22  # values; fewer take less time than starting threads does
_MOST_THREADS = 4  # each holds a batch, and more would wait on memory
_one_at_a_time = Lock()


def in_parallel(
    work: Callable[[Item], Result], items: Iterable[Item], values: float
) -> Iterator[Result]:
    """As `map`, for items that cover so many `values` in all. No result depends on the threads.

    It takes as many as BLAS may, so `OMP_NUM_THREADS=1` and a workflow's jobs get one.
    """
    if values < _WORTH_THREADS or not _one_at_a_time.acquire(blocking=False):
        yield from map(work, items)
        return
    try:
        allowed = min((library["num_threads"] for library in _blas().info()), default=1)
        if (threads := min(allowed, _MOST_THREADS)) == 1:
            yield from map(work, items)
            return
        with _blas().limit(limits=1), ThreadPoolExecutor(threads) as pool:
            begun: deque[Future[Result]] = deque()
            for item in items:
                begun.append(pool.submit(copy_context().run, work, item))
                if len(begun) > threads:  # so that results never pile up
                    yield begun.popleft().result()
            while begun:
                yield begun.popleft().result()
    finally:
        _one_at_a_time.release()


def slices(count: int, size: int) -> list[slice]:
    """Of `range(count)`, each of `size` but the last; and of 1, if the size is 0."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
