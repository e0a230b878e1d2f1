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
from pages.widgets import state

_COOKIE = "peta_lokal"
# A login proxy sets one of these; two people who share a browser then still get two folders.
_USER_HEADERS = ("X-Forwarded-User", "Remote-User")
_RETRY_SECONDS = 5
_log = logging.getLogger(__name__)


def resume() -> None:
    session = st.session_state
    if "autosave" not in session:
        autosave.sweep()
        cookie = str(st.context.cookies.get(_COOKIE, ""))
        session["cookie"] = cookie if re.fullmatch(r"[0-9a-f]{48}", cookie) else secrets.token_hex(24)
        users = [str(st.context.headers.get(name, "")) for name in _USER_HEADERS]
        session["autosave"] = own = autosave.AutosaveFolder("\n".join([session["cookie"], *users]))
        session["tab"] = st.query_params.get("tab") or secrets.token_hex(3)
        if autosave.days_kept() and "analysis" not in session:
            _restore(own)
    if not autosave.days_kept():
        return
    if st.query_params.get("tab") != session["tab"]:
        st.query_params["tab"] = session["tab"]
    setting = f"{_COOKIE}={session['cookie']}; path=/; max-age={autosave.days_kept() * 86_400}; samesite=lax"
    with st.container(key="hidden"):
        secure = '(location.protocol === "https:" ? "; secure" : "")'
        st.html(f'<script>document.cookie = "{setting}" + {secure}</script>', unsafe_allow_javascript=True)


def _restore(own: autosave.AutosaveFolder) -> None:
    try:
        if not (content := own.fetch(st.session_state["tab"])):
            return
    except OSError as error:
        _log.warning("Kept work could not be read: %s", error)
        state.tell("error", Message("keep.held"))
        return
    try:
        st.session_state["analysis"] = work = project_file.load("autosave", content)
    except InputError as error:
        state.tell("error", error.message)
        return
    if work.recipe.sources:
        state.tell("toast", Message("project.restored"))


def _parts(work: Analysis) -> list[object]:
    return [getattr(work, field.name) for field in fields(work)]


def _write() -> None:
    """Every part of an analysis is frozen, so a change shows as a new object."""
    session, work = st.session_state, state.analysis()
    before, now = session.get("kept"), _parts(work)
    unchanged = before is not None and all(a is b for a, b in zip(before, now, strict=True))
    if unchanged or not autosave.days_kept() or (before is None and not work.recipe.sources):
        session["keeping_failed"] = False
        return
    try:
        content = project_file.save(work, compress=False)
        # A fault that lasts must not slow every click.
        session["autosave"].keep(session["tab"], content, patient=not session.get("keeping_failed"))
    except (OSError, InputError) as error:
        if not session.get("keeping_failed"):
            _log.warning("Work could not be kept: %s", error)
        session["keeping_failed"] = True
    else:
        session.update(kept=now, keeping_failed=False)


@st.fragment(run_every=_RETRY_SECONDS)
def _try_again() -> None:
    """Without waiting for a click: the change that was not kept may be her last."""
    if st.session_state.get("keeping_failed"):
        _write()
        if not st.session_state["keeping_failed"]:
            # To take the warning away, and stop this clock.
            st.rerun()


def keep() -> None:
    _write()
    if st.session_state.get("keeping_failed"):
        _try_again()


def is_kept() -> bool:
    return bool(autosave.days_kept()) and not st.session_state.get("keeping_failed")


def forget() -> None:
    state.open_work(Analysis())
    for name in ("earlier", "kept"):
        st.session_state.pop(name, None)
    st.session_state["autosave"].clear()
