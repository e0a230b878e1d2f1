"""A download that is made on the click, and says why if it cannot be.

Streamlit makes the file on a thread that cannot draw, and has the same English words for every failure. So
the cause is passed back to the page, which waits for it.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st
from streamlit import runtime
from streamlit.runtime.media_file_manager import MediaFileManager

from gwcore.messages import InputError, Message
from pages.widgets import session_keys, state
from pages.widgets.text import t

# In seconds: by how much the click may come before the request for the file, and between looks at that.
_LEAD = 0.5
_PAUSE = 0.1
# In seconds: how long a browser has to start fetching a file that was made for it.
_TIME_TO_FETCH = 30


def spare_files(files: MediaFileManager) -> None:
    """Suspend Streamlit's sweep of unused files for a while.

    A file that is made on the click belongs to no page, and the sweep follows every run of every user. On a
    busy server the file would be gone before the browser asked for it.
    """
    until = time.monotonic() + _TIME_TO_FETCH

    def sweep_later() -> None:
        if time.monotonic() > until:
            MediaFileManager.remove_orphaned_files(files)

    files.remove_orphaned_files = sweep_later  # type: ignore[method-assign]


class Attempts:
    """One tab's downloads that are being made, and the causes of those that failed."""

    def __init__(self) -> None:
        self.under_way: list[Callable[[], bytes]] = []
        self.failures: deque[Message] = deque()

    def make(self, content: Callable[[], bytes]) -> bytes:
        """The file. A failure is noted and raised again, so that the browser saves nothing."""
        self.under_way.append(content)
        try:
            return content()
        except InputError as error:
            self.failures.append(error.message)
            raise
        except Exception:
            self.failures.append(Message("keep.download_unexpected"))
            raise
        finally:
            if runtime.exists():
                spare_files(runtime.get_instance().media_file_mgr)
            self.under_way.remove(content)


def _attempts() -> Attempts:
    attempts = session_keys.DOWNLOAD_ATTEMPTS.get()
    if attempts is None:
        attempts = Attempts()
        session_keys.DOWNLOAD_ATTEMPTS.set(attempts)
    return attempts


@st.fragment
def button(label: str, content: Callable[[], bytes], file_name: str, **more: Any) -> None:
    """A download button. `more` goes to Streamlit."""
    if not st.download_button(label, partial(_attempts().make, content), file_name, **more):
        return
    time.sleep(_LEAD)
    # Each look is at the session's state, which lets another click end the wait.
    while _attempts().under_way:
        time.sleep(_PAUSE)
    if _attempts().failures:
        st.rerun()


def tell_failures() -> None:
    """Turn failed downloads into notices, and give the style sheet our words for the line under a button."""
    st.html(f'<style>:root {{ --not-downloaded: "{t("keep.not_downloaded")}" }}</style>')
    failures = _attempts().failures
    while failures:
        state.tell("error", failures[0])
        failures.popleft()
