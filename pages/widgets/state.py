"""One visitor's work. Choices live in the Analysis and not in widgets, which forget on a page switch."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gwcore.analysis.analysis import Analysis
from gwcore.messages import InputError, Message
from pages.widgets import session_keys
from pages.widgets.session_entries import uninterrupted

_log = logging.getLogger(__name__)


def analysis() -> Analysis:
    """This tab's work."""
    work = session_keys.ANALYSIS.get()
    if work is None:
        work = Analysis()
        session_keys.ANALYSIS.set(work)
    return work


def open_work(other: Analysis) -> None:
    """The work that it replaces stays one click away."""
    if analysis().recipe.sources:
        session_keys.EARLIER_ANALYSIS.set(analysis())
    session_keys.ANALYSIS.set(other)
    for key in session_keys.ABOUT_ONE_ANALYSIS:
        key.clear()


def change(part: str, field: str) -> Callable[[Any], None]:
    """A callback that sets one field of a frozen part of the analysis, such as its view."""

    def apply(value: Any) -> None:
        work = analysis()
        changed = replace(getattr(work, part), **{field: value})
        if part == "recipe":
            work.set_recipe(changed)
        else:
            setattr(work, part, changed)

    return apply


def guarded(action: Callable[..., object], *arguments: Any) -> None:
    """Run a callback to its end. It runs before the page is drawn, so a refusal waits to be shown."""
    with uninterrupted():
        try:
            action(*arguments)
        except InputError as error:
            tell("error", error.message)
        except Exception:
            _log.exception("An action failed")
            tell("error", Message("app.unexpected"))


def tell(level: str, message: Message) -> None:
    """`level` is "error", "toast" or "long toast"."""
    session_keys.NOTICES.set((*session_keys.NOTICES.get(), (level, message)))
