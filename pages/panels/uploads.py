"""Where work comes from: uploads, examples and the template."""

from __future__ import annotations

import base64
from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import streamlit as st

from gwcore.analysis import project_file
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.archive import SUFFIX
from gwcore.dataset.examples import EXAMPLES, Example, template
from gwcore.dataset.recipe import Source
from gwcore.files import limits
from gwcore.messages import Message
from gwcore.places import gazetteer
from pages.widgets import controls, session_keys, state
from pages.widgets.text import lang, md, t, tm


def _uploader(name: str, label: str, take: Callable[[str, bytes], None], many: bool) -> None:
    """It empties after each upload: the files then belong to the analysis."""
    key = f"upload-{name}-{session_keys.UPLOAD_COUNT.get()}"

    def taken() -> None:
        files: Any = st.session_state[key] if many else [*filter(None, [st.session_state[key]])]
        # A project first, since it replaces the work; then boundaries, which tables are joined to.
        for file in sorted(
            files, key=lambda f: (not f.name.lower().endswith(SUFFIX), not Source(f.name, b"").is_boundaries)
        ):
            state.guarded(take, file.name, file.getvalue())
        session_keys.UPLOAD_COUNT.set(session_keys.UPLOAD_COUNT.get() + 1)

    # Streamlit's own words inside the box are English only; the style sheet puts these in their place.
    words = (
        f'--browse: "{t("data.browse")}"; --drop: "{t("data.drop", limit=limits.FILE_BYTES // limits.MB)}"'
    )
    st.html(f"<style>:root {{ {words} }}</style>")
    st.file_uploader(label, accept_multiple_files=many, key=key, on_change=taken)


def _add(name: str, content: bytes) -> None:
    work = state.analysis()
    if name.lower().endswith(SUFFIX):
        state.open_work(project_file.load(name, content))
        state.tell("toast", Message("project.opened"))
    elif work.recipe.example:
        # Her own figures are never joined to an example's.
        (fresh := Analysis()).add_file(name, content)
        state.open_work(fresh)
    else:
        limits.check_together(name, [content, *(source.content for source in work.recipe.sources)])
        work.add_file(name, content)


def adder(label_key: str) -> None:
    _uploader("add", tm(label_key), _add, many=True)


def replacer(position: int) -> None:
    def swap(name: str, content: bytes) -> None:
        changed = state.analysis().copy()
        changed.replace_file(position, name, content)
        limits.check_together(name, [source.content for source in changed.recipe.sources])
        state.open_work(changed)

    _uploader(f"replace-{position}", tm("data.replace_file"), swap, many=False)


def _card_map(example: Example) -> str:
    picture = base64.b64encode(example.map_path.read_bytes()).decode()
    description = escape(t("example.map_of", title=example.title))
    style = "display: block; width: 100%; height: 130px; object-fit: contain"
    return f'<img src="data:image/svg+xml;base64,{picture}" alt="{description}" style="{style}">'


def examples() -> None:
    for (name, example), column in zip(EXAMPLES.items(), st.columns(len(EXAMPLES), border=True), strict=True):
        with column:
            st.html(_card_map(example))
            st.markdown(f"**{md(example.title)}**")
            st.caption(tm(f"example.about_{name}"))
            kind = "primary" if name == next(iter(EXAMPLES)) else "secondary"
            with st.container(height="stretch", vertical_alignment="bottom"):
                controls.button(
                    "data.open_example",
                    lambda name=name: state.open_work(Analysis.example(name)),
                    name=name,
                    type=kind,
                )


def template_download() -> None:
    province = session_keys.TEMPLATE_PROVINCE.get()
    provinces = ["", *sorted(gazetteer.districts()["province"].unique())]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            "data.template_for",
            provinces,
            province,
            session_keys.TEMPLATE_PROVINCE.set,
            lambda p: p or "Indonesia",
        )
        st.download_button(
            tm("data.template"),
            partial(template, province or None, lang()),
            "template.xlsx",
            on_click="ignore",
        )
