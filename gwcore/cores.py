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
from threadpoolctl import ThreadpoolController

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
# Held by the call that has limited BLAS.
_limiting = threading.Lock()
# Starting threads costs as much as a small task, so one call's tasks share theirs.
_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def quiet_arithmetic() -> Iterator[None]:
    """Run the enclosed work with one BLAS thread, no floating-point warnings, and one pool of threads.

    Blocks are small and run side by side, and failed local fits are found by their values.
    """
    with ExitStack() as stack, np.errstate(all="ignore"):
        # The limit is the whole process's. Were overlapping calls each to set it, the later one would
        # take the lowered limit for the original, and leave it so.
        if _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(_blas().limit(limits=1, user_api="blas"))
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
