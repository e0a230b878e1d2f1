"""What surrounds every page: navigation, language, the project menu and the last line of defence."""

import importlib
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, partial
from typing import NoReturn

import streamlit as st

from gwcore.analysis import autosave, project_file
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.archive import SUFFIX
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.exports.story import slug
from gwcore.messages import LANGUAGES, InputError, Message
from gwcore.paths import APP_DIR, ASSETS
from pages.shell import session
from pages.widgets import controls, deferred, session_keys, state
from pages.widgets.text import lang, md, t, tm

STEPS = ("data", "diagnostics", "model", "maps", "report", "present")
_LANGUAGE_NAMES = {"id": "Indonesia", "en": "English"}
_SLOW_IMPORTS = (
    "gwcore.dataset.locations",
    "gwcore.diagnostics.regression",
    "gwcore.maps.printing.map_sheet",
    "gwcore.exports.powerpoint.contents",
)
_running: ContextVar[bool] = ContextVar("running", default=False)
_importing = threading.Lock()
_log = logging.getLogger(__name__)


def run() -> None:
    """Draw what surrounds the page that the address names, and run that page."""
    st.set_page_config(page_title="Peta Lokal", page_icon=str(ASSETS / "icon.svg"), layout="wide")
    # Streamlit serves the first page at the root only, and /data should lead there too.
    alias = st.Page(lambda: go("data"), title="Data", url_path="data", visibility="hidden")
    page = st.navigation([*map(_page, STEPS), alias], position="top")
    st.logo(str(ASSETS / "logo.svg"), size="large")
    st.html(ASSETS / "style.css")
    st.html(ASSETS / "bars.css")
    with st.container(key="corner", horizontal=True, width="content"):
        session.resume()
        session.keep()
        _project_menu()
        _language_switch()
    with st.container(key="notices"):
        _notices()
    # Two threads that import one library side by side can each get half of it.
    with _importing:
        token = _running.set(True)
    try:
        page.run()
    finally:
        _running.reset(token)
    session.keep()
    _import_ahead()


@cache
def _import_ahead() -> None:
    """Import the slow libraries while the user reads the first page, and not when she clicks."""

    def load() -> None:
        # Imports fail if the server is stopped meanwhile.
        with _importing, suppress(RuntimeError):
            for name in _SLOW_IMPORTS:
                importlib.import_module(name)

    threading.Thread(target=load, daemon=True).start()


def show(draw: Callable[[], None]) -> None:
    """Every page script ends with this call."""
    if not _running.get():
        # A direct link on a fresh server runs the page's file and skips app.py.
        run()
        return
    try:
        draw()
    except InputError as error:
        st.error(md(say(error.message)))
    except Exception:
        _log.exception("A page failed")
        st.error(tm("app.unexpected"))


def say(message: Message) -> str:
    """A message in the reader's language, with labels in place of column names."""
    dataset = state.analysis().dataset
    if dataset is None:
        return message.text(lang())
    return Words(dataset, lang()).say(message)


def heading(step: str) -> None:
    """A step's title, the data's title, and for a national file the choice of provinces."""
    dataset = state.analysis().dataset
    with st.container(horizontal=True, key="heading"):
        st.title(tm(f"app.title_{step}"), width="content")
        if dataset is None:
            return
        title = f":gray[{md(dataset.heading(lang()))}]"
        if dataset.simulated:
            title += f" &nbsp; :orange-badge[{tm('common.simulated')}]"
        st.markdown(title)
        _provinces()


def _provinces() -> None:
    work = state.analysis()
    provinces = work.assembly.provinces
    if len(provinces) > 1:
        controls.select_many(
            "app.provinces",
            provinces,
            work.recipe.provinces,
            state.change("recipe", "provinces"),
            placeholder=t("app.all_provinces", count=len(provinces)),
            label_visibility="collapsed",
            width=340,
        )


def go(step: str) -> NoReturn:
    """Turn to a step."""
    st.switch_page(_page(step), query_params=st.query_params.to_dict())


def go_button(step: str, label_key: str = "app.next", name: str = "", primary: bool = True) -> None:
    """A button that turns to a step. `name` tells two such buttons on one page apart."""
    label = tm(label_key, step=t(f"app.step_{step}"))
    if st.button(label, type="primary" if primary else "secondary", key=f"go-{step}{name}"):
        go(step)


def _send_back(step: str) -> NoReturn:
    st.info(tm(f"app.needs_{step}"))
    go_button(step, "app.go_to")
    st.stop()


def need_words() -> Words:
    """The data's words; or else the page stops, and points to the Data step."""
    dataset = state.analysis().dataset
    if dataset is None:
        _send_back("data")
    return Words(dataset, lang())


def need_snapshot() -> Snapshot:
    """The snapshot; or else the page stops, and points to the Data step."""
    return state.analysis().snapshot(lang()) or _send_back("data")


def need_study() -> Study:
    """The study; or else the page stops, and points to the step that is missing."""
    need_words()
    return state.analysis().study or _send_back("diagnostics")


def _page(step: str) -> st.Page:
    path = APP_DIR / "pages" / f"{step}.py"
    title = t(f"app.step_{step}")
    if step == STEPS[0]:
        return st.Page(path, title=title, url_path="start", default=True)
    return st.Page(path, title=title, url_path=step)


def _switch_language(code: str) -> None:
    session_keys.LANGUAGE.set(code)
    session_keys.LANGUAGE_WAS_SWITCHED.set(True)


def _language_switch() -> None:
    # In the address, a switch outlives a refresh.
    if session_keys.LANGUAGE_WAS_SWITCHED.get() and st.query_params.get("lang") != lang():
        st.query_params["lang"] = lang()
    chosen = controls.bound("language", lang(), _switch_language)
    names = _LANGUAGE_NAMES.__getitem__
    st.segmented_control(
        tm("app.language"),
        LANGUAGES,
        format_func=names,
        required=True,
        label_visibility="collapsed",
        **chosen,
    )


def save_button(name: str = "") -> None:
    """The button that downloads the project file."""
    work = state.analysis()
    deferred.button(
        tm("project.save"),
        partial(project_file.save, work),
        slug(work.dataset.heading(lang()) if work.dataset else "") + SUFFIX,
        mime="application/octet-stream",
        key=f"save{name}",
        disabled=not work.recipe.sources,
        width="stretch",
    )


def _project_menu() -> None:
    with st.popover(tm("project.menu")):
        save_button()
        st.caption(tm("project.save_help"))
        controls.button("project.new", state.open_work, Analysis(), width="stretch")
        earlier = session_keys.EARLIER_ANALYSIS.get()
        if earlier is not None:
            controls.button("project.undo", state.open_work, earlier, width="stretch")
        if session.is_kept():
            st.caption(tm("project.kept", days=autosave.days_kept()))
        else:
            st.caption(tm("project.not_kept"))
        controls.button("project.forget", session.forget, type="tertiary")


def _notices() -> None:
    deferred.tell_failures()
    notices = session_keys.NOTICES.get()
    session_keys.NOTICES.clear()
    for level, message in notices:
        # The control that was refused may be far down the page, so an error is also a toast.
        st.toast(md(say(message)), duration="short" if level == "toast" else "long")
        if level == "error":
            st.error(md(say(message)))
    failure = session.failure()
    if failure is not None:
        st.warning(md(failure))
