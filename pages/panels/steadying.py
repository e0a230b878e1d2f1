"""The button that steadies the maps with the shrunk model, and the one that goes back."""

from __future__ import annotations

import streamlit as st

from gwcore.analysis.result import Result
from gwcore.diagnostics.steadying import can_steady
from pages.widgets import state
from pages.widgets.progress_bar import working
from pages.widgets.text import tm


def button(result: Result) -> None:
    """Whichever of the two applies, if either does."""
    work = state.analysis()
    if work.can_unsteady:
        key = "steady.go_back"
        refit = work.unsteady
    elif not result.fit.shrinkage and can_steady(result.study.sample, result.settings):
        key = "steady.steady"
        refit = work.steady
    else:
        return
    if st.button(tm(key), key=key, help=tm(f"{key}_help")):
        with working("model.fitting", asked=True):
            refit()
        st.rerun()
