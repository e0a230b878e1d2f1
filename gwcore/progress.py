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
    """Tell the watcher, if there is one, what share of the current stage is done."""
    watcher = _watcher.get()
    if watcher is not None:
        watcher(fraction)


@contextmanager
def _routed(watcher: Watcher | None) -> Iterator[None]:
    """Reports from the enclosed work go to this watcher."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Send the progress of the enclosed work to `watcher`, as fractions that never fall.

    With None, any watcher of the surrounding work goes on watching.
    """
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
    """The enclosed work takes the surrounding work from the fraction `start` to `end`."""
    outer = _watcher.get()
    if outer is None:
        yield
        return

    def rescaled(fraction: float) -> None:
        outer(start + (end - start) * fraction)

    outer(start)
    with _routed(rescaled):
        yield


def steps(items: Sequence[T]) -> Iterator[T]:
    """Yield the items, reporting each as an equal share."""
    for done, item in enumerate(items):
        report(done / len(items))
        yield item
