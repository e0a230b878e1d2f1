import streamlit as st

from pages.shared import shell
from pages.shared.text import tm


def draw() -> None:
    st.title(tm("app.step_diagnostics"))


shell.show(draw)
