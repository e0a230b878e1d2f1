"""The maps that go into the slides and the report: their titles and their order."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.analysis.choices import MapChoice
from gwcore.analysis.snapshot import Snapshot
from gwcore.maps import map_registry
from pages.shell import chrome
from pages.widgets import controls, state
from pages.widgets.text import tm

_LONGEST_TITLE = 160


def show(snapshot: Snapshot) -> None:
    """A line for each map, with its title and its buttons."""
    work = state.analysis()
    slides = _slides(snapshot)
    st.caption(tm("report.slides_hint"))
    if snapshot.result is not None:
        controls.check("report.use_published", work.view.published, _use_published)
    for position, choice in enumerate(slides):
        with st.container(horizontal=True, vertical_alignment="center"):
            title = map_registry.draw(snapshot, choice).title
            st.text_input(
                tm("report.slide_title", number=position + 1),
                label_visibility="collapsed",
                max_chars=_LONGEST_TITLE,
                **controls.bound(f"slide-{position}", title, partial(_retitle, snapshot, position)),
            )
            name = str(position)
            is_first = position == 0
            is_last = position == len(slides) - 1
            controls.button("report.move_up", _move, snapshot, position, -1, name=name, disabled=is_first)
            controls.button("report.move_down", _move, snapshot, position, 1, name=name, disabled=is_last)
            controls.button("report.remove", _remove, snapshot, position, name=name)
    with st.container(horizontal=True):
        chrome.go_button("present", "app.go_to")
        controls.button("report.reset_slides", _reset, disabled=work.slides is None)


def _slides(snapshot: Snapshot) -> list[MapChoice]:
    return map_registry.slides(snapshot, state.analysis().slides)


def _retitle(snapshot: Snapshot, position: int, title: str) -> None:
    slides = _slides(snapshot)
    slides[position] = replace(slides[position], title=title.strip())
    state.analysis().slides = tuple(slides)


def _move(snapshot: Snapshot, position: int, by: int) -> None:
    slides = _slides(snapshot)
    slides.insert(position + by, slides.pop(position))
    state.analysis().slides = tuple(slides)


def _remove(snapshot: Snapshot, position: int) -> None:
    slides = _slides(snapshot)
    del slides[position]
    state.analysis().slides = tuple(slides)


def _reset() -> None:
    state.analysis().slides = None


def _use_published(is_on: bool) -> None:
    """Switch the coefficient maps to the papers' classes or back. Their titles and order stay."""
    work = state.analysis()
    work.view = replace(work.view, published=is_on)
    if work.slides is None:
        return
    slides = []
    for slide in work.slides:
        if slide.kind == "coefficient":
            slides.append(replace(slide, published=is_on, scheme=""))
        else:
            slides.append(slide)
    work.slides = tuple(slides)
