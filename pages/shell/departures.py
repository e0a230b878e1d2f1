"""Notices that a tab has gone, and gives its memory back.

Streamlit keeps a closed tab's session for two minutes, in case it reconnects. But it drops an expired one
only when yet another tab closes, so the day's last users would stay in memory all night.
"""

from __future__ import annotations

import asyncio
import ctypes
import gc
import sys
from contextlib import suppress
from dataclasses import dataclass

import pyarrow as pa
import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from gwcore.analysis.keeper import Keeper

# An expired session can no longer be closed, so it is closed after this share of its time.
_SHARE_OF_TIME_ALLOWED = 0.9
# Tabs that close within so many seconds share one collection, which holds up every user for a moment.
_SECONDS_TO_COLLECTION = 5
_collections: list[asyncio.TimerHandle] = []


@dataclass(frozen=True)
class _Visit:
    session_id: str
    keeper: Keeper


def watch(keeper: Keeper) -> None:
    """Call on every run. From then on, the keeper knows whether its tab is connected."""
    context = get_script_run_ctx()
    if context is not None:
        _visit(context.session_id, keeper)


def _on_departure(visit: _Visit) -> None:
    visit.keeper.is_connected = False
    # Without a server, as in tests, there is no event loop.
    with suppress(RuntimeError):
        seconds = _SHARE_OF_TIME_ALLOWED * st.get_option("server.disconnectedSessionTTL")
        asyncio.get_running_loop().call_later(seconds, _close, visit.session_id)


@st.cache_resource(scope="session", on_release=_on_departure, show_spinner=False)
def _visit(session_id: str, _keeper: Keeper) -> _Visit:
    """Streamlit empties this cache when the tab is closed or refreshed, and gives no other sign of that."""
    _keeper.is_connected = True
    return _Visit(session_id, _keeper)


def _close(session_id: str) -> None:
    server = runtime.get_instance()
    if server.is_active_session(session_id):
        return
    server.close_session(session_id)
    while _collections:
        _collections.pop().cancel()
    _collections.append(asyncio.get_running_loop().call_later(_SECONDS_TO_COLLECTION, _give_memory_back))


def _give_memory_back() -> None:
    # Results refer to what they were computed from, so only a full collection frees them.
    gc.collect()
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        # glibc holds on to freed memory unless asked. Other C libraries lack this function.
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
