"""Brings work back after a refresh.

A random cookie names the browser's own folder, and a word in the address names the tab, so that two
tabs keep two analyses. An address alone, passed to someone else, opens nothing.
"""

from __future__ import annotations

import logging
import re
import secrets
from dataclasses import fields

import streamlit as st

from gwcore.analysis import autosave, project_file
from gwcore.analysis.analysis import Analysis
from gwcore.messages import InputError, Message
from pages.widgets import session_keys, state

_COOKIE = "peta_lokal"
# A login proxy sets one of these; two people who share a browser then still get two folders.
_USER_HEADERS = ("X-Forwarded-User", "Remote-User")
_RETRY_SECONDS = 5
_log = logging.getLogger(__name__)


def resume() -> None:
    if session_keys.AUTOSAVE_FOLDER.get() is None:
        autosave.sweep()
        cookie = str(st.context.cookies.get(_COOKIE, ""))
        session_keys.COOKIE.set(cookie if re.fullmatch(r"[0-9a-f]{48}", cookie) else secrets.token_hex(24))
        users = [str(st.context.headers.get(name, "")) for name in _USER_HEADERS]
        own = autosave.AutosaveFolder("\n".join([session_keys.COOKIE.get(), *users]))
        session_keys.AUTOSAVE_FOLDER.set(own)
        session_keys.TAB.set(st.query_params.get("tab") or secrets.token_hex(3))
        if autosave.days_kept() and session_keys.ANALYSIS.get() is None:
            _restore(own)
    if not autosave.days_kept():
        return
    if st.query_params.get("tab") != session_keys.TAB.get():
        st.query_params["tab"] = session_keys.TAB.get()
    seconds_kept = autosave.days_kept() * 86_400
    setting = f"{_COOKIE}={session_keys.COOKIE.get()}; path=/; max-age={seconds_kept}; samesite=lax"
    with st.container(key="hidden"):
        secure = '(location.protocol === "https:" ? "; secure" : "")'
        st.html(f'<script>document.cookie = "{setting}" + {secure}</script>', unsafe_allow_javascript=True)


def _restore(own: autosave.AutosaveFolder) -> None:
    try:
        if not (content := own.fetch(session_keys.TAB.get())):
            return
    except OSError as error:
        _log.warning("Kept work could not be read: %s", error)
        state.tell("error", Message("keep.held"))
        return
    try:
        work = project_file.load("autosave", content)
        session_keys.ANALYSIS.set(work)
    except InputError as error:
        state.tell("error", error.message)
        return
    if work.recipe.sources:
        state.tell("toast", Message("project.restored"))


def _folder() -> autosave.AutosaveFolder:
    folder = session_keys.AUTOSAVE_FOLDER.get()
    assert folder is not None, "resume() comes first"
    return folder


def _parts(work: Analysis) -> list[object]:
    return [getattr(work, field.name) for field in fields(work)]


def _write() -> None:
    """Every part of an analysis is frozen, so a change shows as a new object."""
    work = state.analysis()
    before, now = session_keys.AUTOSAVED_FIELDS.get(), _parts(work)
    unchanged = before is not None and all(a is b for a, b in zip(before, now, strict=True))
    if unchanged or not autosave.days_kept() or (before is None and not work.recipe.sources):
        session_keys.AUTOSAVE_FAILED.set(False)
        return
    try:
        content = project_file.save(work, compress=False)
        # A fault that lasts must not slow every click.
        _folder().keep(session_keys.TAB.get(), content, patient=not session_keys.AUTOSAVE_FAILED.get())
    except (OSError, InputError) as error:
        if not session_keys.AUTOSAVE_FAILED.get():
            _log.warning("Work could not be kept: %s", error)
        session_keys.AUTOSAVE_FAILED.set(True)
    else:
        session_keys.AUTOSAVED_FIELDS.set(now)
        session_keys.AUTOSAVE_FAILED.set(False)


@st.fragment(run_every=_RETRY_SECONDS)
def _try_again() -> None:
    """Without waiting for a click: the change that was not kept may be her last."""
    if session_keys.AUTOSAVE_FAILED.get():
        _write()
        if not session_keys.AUTOSAVE_FAILED.get():
            # To take the warning away, and stop this clock.
            st.rerun()


def keep() -> None:
    _write()
    if session_keys.AUTOSAVE_FAILED.get():
        _try_again()


def is_kept() -> bool:
    return bool(autosave.days_kept()) and not session_keys.AUTOSAVE_FAILED.get()


def forget() -> None:
    state.open_work(Analysis())
    session_keys.EARLIER_ANALYSIS.clear()
    session_keys.AUTOSAVED_FIELDS.clear()
    _folder().clear()
