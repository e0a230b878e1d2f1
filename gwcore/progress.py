"""Progress of long work.

The watcher is called on the thread that started the work. Whatever it raises stops the work.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Watcher = Callable[[float], None]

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
