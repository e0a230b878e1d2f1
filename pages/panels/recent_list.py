"""The browser's recent work, on the first screen."""

from __future__ import annotations

import datetime as dt

import streamlit as st

from gwcore.analysis.archive import SUFFIX
from gwcore.analysis.recent_work import KeptWork
from gwcore.messages import render
from pages.shell import session
from pages.widgets import controls, deferred, session_keys, state
from pages.widgets.text import lang, md, t, tm

# More would push the upload box out of a laptop's window.
_ROWS_IN_VIEW = 3
_MONTH_LETTERS = 3


def show(recent: list[KeptWork]) -> None:
    """The newest few, with the rest and the way back to the work just closed above them."""
    with st.container(key="recent", gap=None):
        with st.container(horizontal=True, vertical_alignment="center"):
            if recent:
                st.markdown(f"**{tm('keep.recent')}**", width="stretch")
            earlier = session_keys.EARLIER_ANALYSIS.get()
            if earlier is not None:
                controls.button("project.undo", state.open_work, earlier, name="-welcome", type="tertiary")
            older = recent[_ROWS_IN_VIEW:]
            if older:
                menu = st.popover(tm("keep.older", count=len(older)), type="tertiary")
                with menu, st.container(key="older", gap=None, width=520):
                    for kept in older:
                        _row(kept)
        for kept in recent[:_ROWS_IN_VIEW]:
            _row(kept)


def _row(kept: KeptWork) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key=f"kept-{kept.name}"):
        details = _when(kept.changed)
        if kept.problem is not None:
            deferred.button(
                md(kept.problem),
                kept.path.read_bytes,
                f"peta-lokal{SUFFIX}",
                key=f"unread-{kept.name}",
                type="tertiary",
                icon=":material/download:",
            )
        else:
            label = md(f"{render(kept.title, lang())} · {render(kept.subject, lang())}")
            controls.button("keep.open", session.reopen, kept, name=kept.name, label=label, type="tertiary")
        if kept.has_fit:
            details = f"{t('keep.fitted')} · {details}"
        st.caption(md(details), width="content")


def _when(seconds: float) -> str:
    """By the visitor's clock, which may not be the server's."""
    moment = dt.datetime.fromtimestamp(seconds).astimezone()
    minutes_behind = st.context.timezone_offset
    if minutes_behind is not None:
        moment = moment.astimezone(dt.timezone(dt.timedelta(minutes=-minutes_behind)))
    month = t("report.months").split()[moment.month - 1][:_MONTH_LETTERS]
    return t("keep.when", day=moment.day, month=month, hour=f"{moment:%H}", minute=f"{moment:%M}")
