"""One visitor's work. Choices live in the Analysis and not in widgets, which forget on a page switch."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from gwcore.analysis.analysis import Analysis
from gwcore.messages import InputError, Message

_log = logging.getLogger(__name__)


def analysis() -> Analysis:
    if "analysis" not in st.session_state:
        st.session_state["analysis"] = Analysis()
    return st.session_state["analysis"]


def open_work(other: Analysis) -> None:
    """The work that it replaces stays one click away."""
    if analysis().recipe.sources:
        st.session_state["earlier"] = analysis()
    st.session_state["analysis"] = other
    for name in ("place", "slide", "wants_mixed", "stopped", "section", "made", "trying"):
        st.session_state.pop(name, None)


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
    """Run a callback. It runs before the page is drawn, so a refusal waits to be shown."""
    try:
        action(*arguments)
    except InputError as error:
        tell("error", error.message)
    except Exception:
        _log.exception("An action failed")
        tell("error", Message("app.unexpected"))


def tell(level: str, message: Message) -> None:
    """`level` is "error" or "toast"."""
    st.session_state.setdefault("notices", []).append((level, message))
