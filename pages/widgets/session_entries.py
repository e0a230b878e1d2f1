"""Streamlit's session state, used in such a way that a click cannot cut a callback short.

Streamlit looks for a newer click at every use of `st.session_state`, and drops the running callback if there
is one. It never calls it again, so the edit would be lost. A callback therefore reads a copy of the entries,
and what it writes waits until the page is drawn.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import streamlit as st

_WAITING = "written_by_callbacks"
_callback_entries: ContextVar[ChainMap[str, Any] | None] = ContextVar("callback_entries", default=None)
_may_be_behind: ContextVar[bool] = ContextVar("may_be_behind", default=True)


def entries() -> MutableMapping[Any, Any]:
    """The tab's session state, with the widgets' values. A callback must use no other."""
    copied = _callback_entries.get()
    if copied is not None:
        return copied
    if _may_be_behind.get():
        _catch_up()
    return st.session_state


def _catch_up() -> None:
    waiting = st.session_state.setdefault(_WAITING, {})
    for name in list(waiting):
        st.session_state[name] = waiting[name]
        del waiting[name]
    _may_be_behind.set(False)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Inside a callback, `entries` gives Streamlit no chance to stop it."""
    # Of all ways to read the state, only this one does not look for a newer click.
    copied = st.session_state.to_dict()
    token = _callback_entries.set(ChainMap(copied[_WAITING], copied))
    try:
        yield
    finally:
        _callback_entries.reset(token)
        _may_be_behind.set(True)
