"""What surrounds every page: navigation, the language switch and the last line of defence."""

import logging
from collections.abc import Callable
from contextvars import ContextVar

import streamlit as st

from gwcore.messages import LANGUAGES, InputError
from gwcore.paths import APP_DIR, ASSETS
from pages.shared.text import lang, md, t, tm

STEPS = ("data", "diagnostics", "model", "maps", "report", "present")
_LANGUAGE_NAMES = {"id": "Indonesia", "en": "English"}
_running: ContextVar[bool] = ContextVar("running", default=False)
_log = logging.getLogger(__name__)


def run() -> None:
    st.set_page_config(page_title="Peta Lokal", page_icon=str(ASSETS / "icon.svg"), layout="wide")
    page = st.navigation([_page(step) for step in STEPS], position="top")
    st.logo(str(ASSETS / "logo.svg"), size="large")
    st.html(ASSETS / "style.css")
    _language_switch()
    token = _running.set(True)
    try:
        page.run()
    finally:
        _running.reset(token)


def show(draw: Callable[[], None]) -> None:
    """Every page script ends with this call."""
    if not _running.get():
        # A direct link on a fresh server runs the page's file and skips app.py.
        run()
        return
    try:
        draw()
    except InputError as error:
        st.error(md(error.message))
    except Exception:
        _log.exception("A page failed")
        st.error(tm("app.unexpected"))


def go_button(step: str, label_key: str = "app.next") -> None:
    if st.button(tm(label_key, step=t(f"app.step_{step}")), type="primary", key=f"go-{step}"):
        st.switch_page(_page(step))


def _page(step: str) -> st.Page:
    return st.Page(
        APP_DIR / "pages" / f"{step}.py", title=t(f"app.step_{step}"), url_path=step, default=step == "data"
    )


def _language_switch() -> None:
    def switch() -> None:
        st.session_state["lang"] = st.session_state["language"]

    st.session_state["language"] = lang()
    st.segmented_control(
        tm("app.language"),
        LANGUAGES,
        format_func=_LANGUAGE_NAMES.__getitem__,
        key="language",
        on_change=switch,
        required=True,
        label_visibility="collapsed",
    )
