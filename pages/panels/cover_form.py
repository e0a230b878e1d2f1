"""The office's name, logo and date for the deck's cover."""

from __future__ import annotations

import datetime as dt
import math

import streamlit as st

from gwcore.exports import cover
from gwcore.files.limits import MB
from gwcore.messages import InputError
from pages.widgets import controls, session_keys, state
from pages.widgets.session_entries import entries
from pages.widgets.text import md, t, tm

_LONGEST_NAME = 160
_PREVIEW_WIDTH = 240
_PREVIEW_HEIGHT = 64


def show() -> None:
    """The three inputs."""
    chosen = state.analysis().cover
    name_column, date_column = st.columns([3, 2])
    name_column.text_input(
        tm("report.cover_office"),
        max_chars=_LONGEST_NAME,
        **controls.bound("cover-office", chosen.office, _set_office),
    )
    date_column.date_input(
        tm("report.cover_date"),
        value=None,
        min_value=dt.date.min,
        max_value=dt.date.max,
        format="DD/MM/YYYY",
        **controls.bound("cover-date", cover.chosen_day(chosen), _set_date),
    )
    if chosen.logo:
        _show_logo(chosen.logo)
    else:
        _logo_uploader()


def _set_office(name: str) -> None:
    state.change("cover", "office")(name.strip())


def _set_date(day: dt.date | None) -> None:
    state.change("cover", "date")(day.isoformat() if day else "")


def _show_logo(content: bytes) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        try:
            logo = cover.read_logo(t("report.cover_logo"), content)
            scale = min(_PREVIEW_WIDTH / logo.width, _PREVIEW_HEIGHT / logo.height)
            st.image(logo.png, width=math.ceil(scale * logo.width))
        except InputError as error:
            st.error(md(error.message))
        controls.button("report.cover_remove_logo", state.change("cover", "logo"), b"")


def _keep_logo(name: str, content: bytes) -> None:
    state.change("cover", "logo")(cover.read_logo(name, content).png)


def _logo_uploader() -> None:
    """It empties after each upload, by taking a new key."""
    key = f"upload-logo-{session_keys.UPLOAD_COUNT.get()}"

    def take() -> None:
        upload = entries()[key]
        if upload is not None:
            state.guarded(_keep_logo, upload.name, upload.getvalue())
        session_keys.UPLOAD_COUNT.set(session_keys.UPLOAD_COUNT.get() + 1)

    # Streamlit's own words inside the box are English only; the style sheet puts these in their place.
    hint = t("report.cover_logo_drop", limit=cover.MOST_LOGO_BYTES // MB)
    st.html(f'<style>:root {{ --browse: "{t("data.browse")}"; --drop: "{hint}" }}</style>')
    st.file_uploader(tm("report.cover_logo_upload"), key=key, on_change=state.guarded, args=(take,))
