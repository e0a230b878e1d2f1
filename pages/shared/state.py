"""One visitor's work.

Choices live in these objects and not in widgets, which forget on a page switch: a page draws each
widget with the stored choice as its default, under `key(...)`, and stores what the widget returns.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from pages.shared.text import lang

if TYPE_CHECKING:
    from gwcore.data.workspace import Workspace


def workspace() -> Workspace:
    from gwcore.data.workspace import Workspace

    return st.session_state.setdefault("workspace", Workspace())


def set_workspace(changed: Workspace) -> None:
    """Store a change of files or shaping. Results that it outdates are dropped."""
    st.session_state["workspace"] = changed


def open_example(name: str) -> None:
    from gwcore.data.examples import example_workspace

    set_workspace(example_workspace(name))
    reset_widgets()


def key(name: str) -> str:
    """A widget key that lapses when other work is opened or the language changes."""
    return f"{name}-{st.session_state.get('epoch', 0)}-{lang()}"


def reset_widgets() -> None:
    st.session_state["epoch"] = st.session_state.get("epoch", 0) + 1
