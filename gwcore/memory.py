"""The one way to keep a result: on the object that it was computed from.

A kept result lives and dies with that object, so it cannot go stale or leak between users. Callers must
not change it. Nothing here takes a lock: two threads that ask at once may both compute the result, but
neither waits for the other. `functools.cached_property` is not used, because on Python 3.11 it holds one
lock for all instances, so that one user's fit would block another's.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Subject = TypeVar("Subject")
Value = TypeVar("Value")

# A long session draws many maps of one fit; past this many results, the oldest is dropped.
_MOST_RESULTS = 192
_RESULTS = "_remembered_results"
_ABSENT = object()


def remembered(
    function: Callable[Concatenate[Subject, Arguments], Value],
) -> Callable[Concatenate[Subject, Arguments], Value]:
    """Keep a function's results on its first argument. The other arguments must be hashable."""

    @wraps(function)
    def recall(subject: Subject, /, *arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        results = vars(subject).setdefault(_RESULTS, {})
        key = (function, *arguments, *options.items())
        result = results.get(key, _ABSENT)
        if result is _ABSENT:
            result = function(subject, *arguments, **options)
            if len(results) >= _MOST_RESULTS:
                oldest = next(iter(results.copy()))
                results.pop(oldest, None)
            results[key] = result
        return result

    return recall


if TYPE_CHECKING:
    # Type checkers know the standard descriptor, which behaves the same but for its lock.
    from functools import cached_property as remembered_property
else:

    class remembered_property:
        """A property that is computed once. Assigning to it gives it its value in advance."""

        def __init__(self, function: Callable[[Any], Any]) -> None:
            self.function = function
            self.__doc__ = function.__doc__

        def __get__(self, subject: Any, owner: type | None = None) -> Any:
            if subject is None:
                return self
            value = self.function(subject)
            # Python looks in the instance first, so later reads never come here. The value is assigned
            # outright, since an override that calls `super()` has just stored its parent's under this name.
            vars(subject)[self.function.__name__] = value
            return value


def is_remembered(subject: object, name: str) -> bool:
    """Whether the `remembered_property` of this name already has its value."""
    return name in vars(subject)


__all__ = ["is_remembered", "remembered", "remembered_property"]
