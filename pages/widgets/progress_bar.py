"""A progress bar with a Stop button, for work that turns out to be long."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from gwcore.progress import watching
from pages.widgets import controls, session_keys, state
from pages.widgets.text import tm

# In seconds: how long work may run before a bar appears, and between the bar's updates.
_PATIENCE = 0.25
_PAUSE = 0.1
# One run may show several bars, and each Stop button needs a key of its own.
_serials = itertools.count()


@contextmanager
def working(label_key: str, asked: bool = False) -> Iterator[None]:
    """Show the progress of the work inside.

    Any click makes Streamlit raise at the next update of the bar, which is what stops the work.

    Work that the page starts by itself would only start again, so after Stop it waits to be resumed;
    work that was `asked` for with a button does not need that.
    """
    work = state.analysis()
    ticket = (label_key, work.question, work.fitted, work.view)
    if not asked and session_keys.STOPPED_WORK.get() == ticket:
        st.info(tm("app.stopped"))
        controls.button("app.resume", session_keys.STOPPED_WORK.clear)
        st.stop()
    slot = st.empty()
    due = time.monotonic()
    if not asked:
        due += _PATIENCE
    bar: Any = None

    def show(fraction: float) -> None:
        nonlocal bar, due
        if time.monotonic() < due:
            return
        if bar is None:
            with slot.container(horizontal=True, vertical_alignment="bottom"):
                bar = st.progress(0.0)
                controls.button("app.stop", session_keys.STOPPED_WORK.set, ticket, name=str(next(_serials)))
        bar.progress(fraction, tm(label_key))
        due = time.monotonic() + _PAUSE

    try:
        with watching(show):
            yield
    except Exception:
        slot.empty()
        raise
    slot.empty()
