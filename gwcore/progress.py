"""Progress of long work, and its spread over the processor's cores.

The watcher is called on the thread that started the work. Whatever it raises stops the work.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")
Watcher = Callable[[float], None]

_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
WORKERS = min(_cores, 4)
# Below this the blocks are small, and threads lose more in waiting for each other than they gain.
_FEWEST_SPREAD = 9
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report(fraction: float) -> None:
    if (watcher := _watcher.get()) is not None:
        watcher(fraction)


@contextmanager
def _routed(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Send the progress of the enclosed work to `watcher`, as fractions that never fall."""
    reached = 0.0

    def forward(fraction: float) -> None:
        nonlocal reached
        reached = min(1.0, max(reached, fraction))
        if watcher is not None:
            watcher(reached)

    with _routed(forward if watcher else _watcher.get()):
        yield
        report(1.0)


@contextmanager
def stage(start: float, end: float) -> Iterator[None]:
    """The enclosed work is this share of the whole."""
    outer = _watcher.get()
    report(start)
    with _routed(outer and (lambda fraction: outer(start + (end - start) * fraction))):
        yield


def steps(items: Sequence[T]) -> Iterator[T]:
    """Yield the items, reporting each as an equal share."""
    for done, item in enumerate(items):
        report(done / len(items))
        yield item


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """glibc keeps up to twice the largest block it has freed, and returns the rest to the system.

    Until a large one is freed, every temporary of a Newton step is faulted in anew, which can take
    two fifths of a fit. This block is never touched, so it costs nothing under other allocators.
    """
    np.empty(8 << 20, np.uint8)


@contextmanager
def quiet_arithmetic() -> Iterator[None]:
    """One BLAS thread, since blocks are small and run side by side; and no floating-point warnings,
    since failed local fits are found by their values."""
    _keep_freed_memory()
    with _blas().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


def spread(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """`map` over the cores, in order, holding only a few results at a time."""
    if len(items) < _FEWEST_SPREAD or WORKERS == 1:
        yield from map(function, steps(items))
        return

    def run(item: T) -> R:
        with np.errstate(all="ignore"):
            return function(item)

    with ThreadPoolExecutor(WORKERS) as pool:
        ahead = 2 * WORKERS
        pending: deque[Future[R]] = deque(pool.submit(run, item) for item in items[:ahead])
        for following in steps(range(ahead, ahead + len(items))):
            result = pending.popleft().result()
            if following < len(items):
                pending.append(pool.submit(run, items[following]))
            yield result
