"""Brings work back after a refresh.

A random cookie names the browser's own folder, and a word in the address names the tab's work, so that two
tabs keep two analyses. An address alone, passed to someone else, opens nothing.
"""

from __future__ import annotations

import re
import secrets

import streamlit as st

from gwcore.analysis import autosave
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.keeper import Keeper
from gwcore.analysis.recent_work import KeptWork, recent_work
from gwcore.messages import InputError, Message
from pages.shell import departures
from pages.widgets import session_keys, state

_COOKIE = "peta_lokal"
# A login proxy sets one of these; two people who share a browser then still get two folders.
_USER_HEADERS = ("X-Forwarded-User", "Remote-User")
_RETRY_SECONDS = 5


def resume() -> None:
    """On a tab's first run, bring its work back. On every run, renew the cookie."""
    if session_keys.KEEPER.get() is None:
        state.guarded(_start, st.query_params.get("tab", ""))
    departures.watch(_keeper())
    if autosave.days_kept():
        _renew_cookie()


def _start(name: str) -> None:
    autosave.sweep()
    cookie = str(st.context.cookies.get(_COOKIE, ""))
    if not re.fullmatch(r"[0-9a-f]{48}", cookie):
        cookie = secrets.token_hex(24)
    users = [str(st.context.headers.get(header, "")) for header in _USER_HEADERS]
    session_keys.COOKIE.set(cookie)
    session_keys.KEEPER.set(Keeper(autosave.AutosaveFolder("\n".join([cookie, *users])), name))
    if not autosave.days_kept() or session_keys.ANALYSIS.get() is not None:
        return
    name = name or _only_work()
    if name:
        _restore(name)


def _only_work() -> str:
    """A new tab goes straight to the browser's work, unless there is a choice."""
    kept = recent()
    if len(kept) == 1 and kept[0].problem is None:
        return kept[0].name
    return ""


def _renew_cookie() -> None:
    seconds_kept = autosave.days_kept() * autosave.SECONDS_PER_DAY
    setting = f"{_COOKIE}={session_keys.COOKIE.get()}; path=/; max-age={seconds_kept}; samesite=lax"
    secure = '(location.protocol === "https:" ? "; secure" : "")'
    with st.container(key="hidden"):
        st.html(f'<script>document.cookie = "{setting}" + {secure}</script>', unsafe_allow_javascript=True)


def _restore(name: str) -> bool:
    """Open the kept work of this name, and say whether there is any."""
    work = _keeper().open(name)
    if work is None or not work.recipe.sources:
        return False
    state.open_work(work)
    if _keeper().is_open_elsewhere(name):
        state.tell("long toast", Message("keep.copied"))
    else:
        state.tell("toast", Message("project.restored"))
    return True


def reopen(kept: KeptWork) -> None:
    """Open a piece of the recent work."""
    if not _restore(kept.name):
        raise InputError("keep.gone")


def recent() -> list[KeptWork]:
    """This browser's kept work, the newest first."""
    if not autosave.days_kept():
        return []
    return recent_work(_keeper().folder)


def _keeper() -> Keeper:
    keeper = session_keys.KEEPER.get()
    assert keeper is not None, "resume() comes first"
    return keeper


def _write() -> None:
    keeper = _keeper()
    keeper.keep(state.analysis())
    if st.query_params.get("tab") != keeper.name:
        st.query_params["tab"] = keeper.name


@st.fragment(run_every=_RETRY_SECONDS)
def _try_again() -> None:
    """Write again without waiting for a click: the change that was not kept may be the user's last."""
    if failure() is not None:
        _write()
        if failure() is None:
            # To take the warning away, and stop this clock.
            st.rerun()


def keep() -> None:
    """Write the work to disk if it has changed, and go on trying while the disk refuses."""
    if not autosave.days_kept():
        return
    _write()
    if failure() == Message("project.not_kept"):
        _try_again()


def failure() -> Message | None:
    """Why the last change could not be kept."""
    return _keeper().failure


def is_kept() -> bool:
    """Whether the work on disk is up to date."""
    return bool(autosave.days_kept()) and failure() is None


def forget() -> None:
    """Close the work, and delete all that is kept for this browser."""
    state.open_work(Analysis())
    session_keys.EARLIER_ANALYSIS.clear()
    _keeper().forget()
