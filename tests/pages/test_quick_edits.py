"""An edit must outlast the click that follows it."""

import tomllib

from streamlit.testing.v1 import AppTest

from gwcore.paths import APP_DIR


def page_on_which_a_click_arrives_during_every_callback():
    import streamlit as st
    from streamlit.runtime.scriptrunner import RerunData, get_script_run_ctx

    from gwcore.messages import Message
    from pages.widgets import controls, session_keys, state

    def set_field(field):
        def apply(text):
            get_script_run_ctx().script_requests.request_rerun(RerunData())
            state.change("cover", field)(text)
            state.tell("toast", Message("project.opened"))

        return apply

    for field in ("office", "date"):
        st.text_input(
            field, **controls.bound(field, getattr(state.analysis().cover, field), set_field(field))
        )
    st.text(len(session_keys.NOTICES.get()))


def test_a_click_cuts_no_callback_short():
    app = AppTest.from_function(page_on_which_a_click_arrives_during_every_callback, default_timeout=60).run()
    app.text_input[0].set_value("Dinkes")
    app.text_input[1].set_value("2025-01-31")
    app.run()
    cover = app.session_state["analysis"].cover
    assert (cover.office, cover.date) == ("Dinkes", "2025-01-31")
    assert app.text[0].value == "2"


def test_one_tabs_runs_never_overlap():
    settings = tomllib.loads((APP_DIR / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    assert settings["runner"]["fastReruns"] is False
