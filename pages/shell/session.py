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
    """On a tab's first run, bring its work back. On every run, renew its address and the cookie."""
    if session_keys.AUTOSAVE_FOLDER.get() is None:
        _start()
    if not autosave.days_kept():
        return
    tab = session_keys.TAB.get()
    if st.query_params.get("tab") != tab:
        st.query_params["tab"] = tab
    _renew_cookie()


def _start() -> None:
    autosave.sweep()
    cookie = str(st.context.cookies.get(_COOKIE, ""))
    if not re.fullmatch(r"[0-9a-f]{48}", cookie):
        cookie = secrets.token_hex(24)
    users = [str(st.context.headers.get(name, "")) for name in _USER_HEADERS]
    session_keys.COOKIE.set(cookie)
    session_keys.AUTOSAVE_FOLDER.set(autosave.AutosaveFolder("\n".join([cookie, *users])))
    session_keys.TAB.set(st.query_params.get("tab") or secrets.token_hex(3))
    if autosave.days_kept() and session_keys.ANALYSIS.get() is None:
        _restore()


def _renew_cookie() -> None:
    seconds_kept = autosave.days_kept() * autosave.SECONDS_PER_DAY
    setting = f"{_COOKIE}={session_keys.COOKIE.get()}; path=/; max-age={seconds_kept}; samesite=lax"
    secure = '(location.protocol === "https:" ? "; secure" : "")'
    with st.container(key="hidden"):
        st.html(f'<script>document.cookie = "{setting}" + {secure}</script>', unsafe_allow_javascript=True)


def _restore() -> None:
    try:
        content = _folder().fetch(session_keys.TAB.get())
    except OSError as error:
        _log.warning("Kept work could not be read: %s", error)
        state.tell("error", Message("keep.held"))
        return
    if not content:
        return
    try:
        work = project_file.load("autosave", content)
    except InputError as error:
        state.tell("error", error.message)
        return
    session_keys.ANALYSIS.set(work)
    if work.recipe.sources:
        state.tell("toast", Message("project.restored"))


def _folder() -> autosave.AutosaveFolder:
    folder = session_keys.AUTOSAVE_FOLDER.get()
    assert folder is not None, "resume() comes first"
    return folder


def _field_values(work: Analysis) -> list[object]:
    return [getattr(work, field.name) for field in fields(work)]


def _needs_writing(work: Analysis) -> bool:
    """Every field of an analysis is frozen, so a change shows as a new object."""
    written = session_keys.AUTOSAVED_FIELDS.get()
    if written is None:
        return bool(work.recipe.sources)
    return any(before is not now for before, now in zip(written, _field_values(work), strict=True))


def _write() -> None:
    work = state.analysis()
    if not autosave.days_kept() or not _needs_writing(work):
        session_keys.AUTOSAVE_FAILED.set(False)
        return
    values = _field_values(work)
    try:
        content = project_file.save(work, compress=False)
        # A fault that lasts must not slow every click.
        _folder().keep(session_keys.TAB.get(), content, patient=not session_keys.AUTOSAVE_FAILED.get())
    except (OSError, InputError) as error:
        if not session_keys.AUTOSAVE_FAILED.get():
            _log.warning("Work could not be kept: %s", error)
        session_keys.AUTOSAVE_FAILED.set(True)
    else:
        session_keys.AUTOSAVED_FIELDS.set(values)
        session_keys.AUTOSAVE_FAILED.set(False)


@st.fragment(run_every=_RETRY_SECONDS)
def _try_again() -> None:
    """Write again without waiting for a click: the change that was not kept may be the user's last."""
    if session_keys.AUTOSAVE_FAILED.get():
        _write()
        if not session_keys.AUTOSAVE_FAILED.get():
            # To take the warning away, and stop this clock.
            st.rerun()


def keep() -> None:
    """Write the work to disk if it has changed, and go on trying if that fails."""
    _write()
    if session_keys.AUTOSAVE_FAILED.get():
        _try_again()


def is_kept() -> bool:
    """Whether the work on disk is up to date."""
    return bool(autosave.days_kept()) and not session_keys.AUTOSAVE_FAILED.get()


def forget() -> None:
    """Close the work, and delete all that is kept for this browser."""
    state.open_work(Analysis())
    session_keys.EARLIER_ANALYSIS.clear()
    session_keys.AUTOSAVED_FIELDS.clear()
    _folder().clear()
