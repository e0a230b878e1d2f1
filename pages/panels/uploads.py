"""Where work comes from: uploads, examples and the template."""

from __future__ import annotations

import base64
from collections.abc import Callable
from functools import partial
from html import escape

import streamlit as st

from gwcore.analysis import project_file
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.archive import SUFFIX
from gwcore.dataset.examples import EXAMPLES, Example, template
from gwcore.dataset.recipe import Source
from gwcore.files import limits
from gwcore.files.loose_parts import gathered
from gwcore.messages import Message
from gwcore.places import gazetteer
from pages.widgets import controls, deferred, session_keys, state
from pages.widgets.session_entries import entries
from pages.widgets.text import lang, md, t, tm


def _turn(name: str) -> int:
    """A project is taken first, since it replaces the work; then boundaries, which tables are joined to."""
    if name.lower().endswith(SUFFIX):
        return 0
    if Source(name, b"").is_boundaries:
        return 1
    return 2


def _uploader(name: str, label: str, take: Callable[[str, bytes], None], many: bool) -> None:
    """It empties after each upload: the files then belong to the analysis."""
    key = f"upload-{name}-{session_keys.UPLOAD_COUNT.get()}"

    def take_files() -> None:
        files = entries()[key] or []
        if files and not many:
            files = [files]
        session_keys.UPLOAD_COUNT.set(session_keys.UPLOAD_COUNT.get() + 1)
        whole_files = gathered((file.name, file.getvalue()) for file in files)
        for file in sorted(whole_files, key=lambda file: _turn(file.name)):
            state.guarded(take, *file)

    # Streamlit's own words inside the box are English only; the style sheet puts these in their place.
    browse = t("data.browse")
    drop = t("data.drop", limit=limits.FILE_BYTES // limits.MB)
    st.html(f'<style>:root {{ --browse: "{browse}"; --drop: "{drop}" }}</style>')
    st.file_uploader(label, accept_multiple_files=many, key=key, on_change=state.guarded, args=(take_files,))


def _add(name: str, content: bytes) -> None:
    work = state.analysis()
    if name.lower().endswith(SUFFIX):
        state.open_work(project_file.load(name, content))
        state.tell("toast", Message("project.opened"))
    elif work.recipe.example:
        # The user's figures are never joined to an example's.
        fresh = Analysis()
        fresh.add_file(name, content)
        state.open_work(fresh)
    else:
        limits.check_together(name, [content, *(source.content for source in work.recipe.sources)])
        work.add_file(name, content)


def adder(label_key: str) -> None:
    """A box for more files, or for a saved project."""
    _uploader("add", tm(label_key), _add, many=True)


def replacer(position: int) -> None:
    """A box for a file that takes the place of the one at this position."""

    def swap(name: str, content: bytes) -> None:
        changed = state.analysis().copy()
        changed.replace_file(position, name, content)
        limits.check_together(name, [source.content for source in changed.recipe.sources])
        state.open_work(changed)

    # A shapefile comes in several parts.
    many = state.analysis().recipe.sources[position].is_boundaries
    _uploader(f"replace-{position}", tm("data.replace_file"), swap, many)


def _card_map(example: Example) -> str:
    picture = base64.b64encode(example.map_path.read_bytes()).decode()
    description = escape(t("example.map_of", title=example.title))
    style = "display: block; width: 100%; height: 130px; object-fit: contain"
    return f'<img src="data:image/svg+xml;base64,{picture}" alt="{description}" style="{style}">'


def _open_example(name: str) -> None:
    state.open_work(Analysis.example(name))


def examples() -> None:
    """A row of cards, each with a map and a button that opens its example."""
    first = next(iter(EXAMPLES))
    columns = st.columns(len(EXAMPLES), border=True)
    for (name, example), column in zip(EXAMPLES.items(), columns, strict=True):
        with column:
            st.html(_card_map(example))
            st.markdown(f"**{md(example.title)}**")
            st.caption(tm(f"example.about_{name}"))
            kind = "primary" if name == first else "secondary"
            with st.container(height="stretch", vertical_alignment="bottom"):
                controls.button("data.open_example", partial(_open_example, name), name=name, type=kind)


def template_download() -> None:
    """The choice of a province, and its workbook to fill in."""
    province = session_keys.TEMPLATE_PROVINCE.get()
    provinces = ["", *sorted(gazetteer.districts()["province"].unique())]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            "data.template_for",
            provinces,
            province,
            session_keys.TEMPLATE_PROVINCE.set,
            lambda name: name or "Indonesia",
        )
        deferred.button(
            tm("data.template"),
            partial(template, province or None, lang()),
            "template.xlsx",
        )
