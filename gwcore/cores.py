"""How arithmetic uses the processor's cores. Nothing here outlasts a call."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import LibController, ThreadpoolController

from gwcore.progress import steps

T = TypeVar("T")
R = TypeVar("R")

_MOST_WORKERS = 4
# Below this many items, threads lose more in waiting for each other than they gain.
_FEWEST_SPREAD = 9
_FEWEST_HEAVY_SPREAD = 2


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


WORKERS = min(_usable_cores(), _MOST_WORKERS)
# Starting threads costs as much as a small task, so one call's tasks share theirs.
_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@cache
def _blas_libraries() -> list[LibController]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_blas_threads(library: LibController, count: int) -> None:
    # From version 3.8, threadpoolctl ignores all but the thread that set the last limit, unless told to
    # forget it. Here one thread may set a limit and another lift it.
    forget_thread = getattr(library, "clear_controlling_thread", lambda force: None)
    forget_thread(force=True)
    library.set_num_threads(count)
    forget_thread(force=True)


class _BlasLimit:
    """The limit is the whole process's, so the first of overlapping calls sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._calls = 0
        self._usual_threads: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._calls == 0:
                self._usual_threads = [library.num_threads for library in _blas_libraries()]
                for library in _blas_libraries():
                    _set_blas_threads(library, 1)
            self._calls += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if self._calls == 0:
                for library, count in zip(_blas_libraries(), self._usual_threads, strict=True):
                    _set_blas_threads(library, count)


_one_blas_thread = _BlasLimit()


@contextmanager
def quiet_arithmetic() -> Iterator[None]:
    """Run the enclosed work with one BLAS thread, no floating-point warnings, and one pool of threads.

    Blocks are small and run side by side, and failed local fits are found by their values.
    """
    with _one_blas_thread, ExitStack() as stack, np.errstate(all="ignore"):
        if _pool.get() is None:
            pool = stack.enter_context(ThreadPoolExecutor(WORKERS))
            token = _pool.set(pool)
            stack.callback(_pool.reset, token)
        yield


def spread(function: Callable[[T], R], items: Sequence[T], heavy: bool = False) -> Iterator[R]:
    """`map` over the cores, in order, holding few results at a time. `heavy` items repay threads sooner."""
    fewest = _FEWEST_HEAVY_SPREAD if heavy else _FEWEST_SPREAD
    if len(items) < fewest or WORKERS == 1:
        yield from map(function, steps(items))
        return

    def run(item: T) -> R:
        # Where threads inherit the context, a task must not wait for its own pool.
        _pool.set(None)
        with np.errstate(all="ignore"):
            return function(item)

    with ExitStack() as stack:
        pool = _pool.get() or stack.enter_context(ThreadPoolExecutor(WORKERS))
        ahead = 2 * WORKERS
        pending: deque[Future[R]] = deque(pool.submit(run, item) for item in items[:ahead])
        # If the caller stops early, no task may outlast this call.
        stack.callback(wait, pending)
        for following in steps(range(ahead, ahead + len(items))):
            result = pending.popleft().result()
            if following < len(items):
                pending.append(pool.submit(run, items[following]))
            yield result
