"""Answers that are kept with the object that they are about."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
_REMEMBERED = 96


@dataclass(frozen=True, eq=False)
class Remembering:
    @cached_property
    def _memory(self) -> dict[tuple[Any, ...], Any]:
        return {}


R = TypeVar("R", bound=Remembering)


def remembered(function: Callable[Concatenate[R, P], T]) -> Callable[Concatenate[R, P], T]:
    """Pages ask again on every click. The answers live and die with their subject; do not change them."""

    @wraps(function)
    def asking(subject: R, /, *arguments: P.args, **options: P.kwargs) -> T:
        memory, key = subject._memory, (function, *arguments, *options.items())
        if (found := memory.get(key, memory)) is not memory:
            return found
        found = function(subject, *arguments, **options)
        if len(memory) >= _REMEMBERED:
            memory.clear()
        memory[key] = found
        return found

    return asking
