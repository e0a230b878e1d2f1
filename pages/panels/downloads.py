"""A file is made on a click, with its progress shown, and is then offered."""

from __future__ import annotations

from collections.abc import Callable

import streamlit as st

from gwcore.exports.story import Story
from pages.widgets import session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import lang, num, t, tm


def offer(name: str, make: Callable[[Story], bytes], file_name: str, primary: bool = False) -> None:
    """Streamlit gives up on a download that takes long to make, so the two are kept apart."""
    work, slot = state.analysis(), st.empty()
    made = dict(session_keys.MADE_FILES.get())
    session_keys.MADE_FILES.set(made)
    stamp = (work.snapshot(lang()), work.slides, work.compared, file_name)
    if name in made and made[name][0] != stamp:
        del made[name]
    label, look = t(f"report.get_{name}"), "primary" if primary else "secondary"
    if name not in made:
        if not slot.button(tm(f"report.get_{name}"), key=f"make-{name}", type=look, width="stretch"):  # type: ignore[arg-type]
            return
        with slot.container(), working("report.making", asked=True):
            made[name] = stamp, make(Story(work, lang()))
    content = made[name][1]
    slot.download_button(
        tm("report.ready", what=label, size=num(max(len(content) / 1e6, 0.1), ".1f")),
        # By a function, so that the file is not hashed and stored again on every click.
        lambda: content,
        file_name,
        "application/octet-stream",
        key=f"save-{name}",
        on_click="ignore",
        type="primary",
        icon=":material/download:",
        width="stretch",
    )
