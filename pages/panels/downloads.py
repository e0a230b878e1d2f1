"""A file is made on a click, with its progress shown, and is then offered."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import streamlit as st

from gwcore.exports.story import Story
from gwcore.files.limits import MB
from pages.widgets import session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import lang, num, t, tm

_SMALLEST_SHOWN_MB = 0.1


def offer(
    name: str,
    make: Callable[[Story], bytes],
    file_name: str,
    look: Literal["primary", "secondary", "tertiary"] = "secondary",
) -> None:
    """A button that makes a file, and then one that saves it.

    The two are kept apart because Streamlit gives up on a download that takes long to make.
    """
    work = state.analysis()
    slot = st.empty()
    made = dict(session_keys.MADE_FILES.get())
    session_keys.MADE_FILES.set(made)
    # All that a file depends on. One that was made from anything else is out of date.
    basis = (work.snapshot(lang()), work.slides, work.compared, work.spatial_models, work.cover, file_name)
    if name in made and made[name][0] != basis:
        del made[name]
    if name not in made:
        if not slot.button(tm(f"report.get_{name}"), key=f"make-{name}", type=look, width="stretch"):
            return
        with slot.container(), working("report.making", asked=True):
            made[name] = (basis, make(Story(work, lang())))
    _, content = made[name]
    size = num(max(len(content) / MB, _SMALLEST_SHOWN_MB), ".1f")
    slot.download_button(
        tm("report.ready", what=t(f"report.get_{name}"), size=size),
        content,
        file_name,
        "application/octet-stream",
        key=f"save-{name}",
        on_click="ignore",
        type="primary",
        icon=":material/download:",
        width="stretch",
    )
