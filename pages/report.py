"""Step 5: the six answers, the choice of slides, and the downloads."""

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.analysis.snapshot import Snapshot
from gwcore.exports import answers
from gwcore.exports.downloads import DOCUMENTS, zipped_maps
from gwcore.exports.story import Story, slug
from gwcore.exports.word.place_profiles import profiles
from gwcore.maps import map_registry
from pages.panels import downloads
from pages.shell import chrome
from pages.widgets import controls, state
from pages.widgets.progress_bar import working
from pages.widgets.text import lang, md, t, tm


def files(story: Story) -> None:
    st.subheader(tm("report.downloads"))
    for ending, make in {**DOCUMENTS, "zip": zipped_maps}.items():
        if ending == "json":
            continue
        downloads.offer(ending, make, f"{story.file_stem}.{ending}", primary=ending == "pptx")
        if ending == "docx":
            downloads.offer("profiles", profiles, f"{story.file_stem}-{slug(t('report.profile'))}.docx")
    chrome.save_button("-report")
    st.caption(tm("report.download_hint"))


def _edit(snapshot: Snapshot, position: int, action: str, title: str = "") -> None:
    work = state.analysis()
    slides = map_registry.slides(snapshot, work.slides)
    slide = slides.pop(position)
    if action != "remove":
        target = position + {"move_up": -1, "move_down": 1}.get(action, 0)
        slides.insert(target, replace(slide, title=title.strip()) if action == "title" else slide)
    work.slides = tuple(slides)


def _use_published(on: bool) -> None:
    work = state.analysis()
    work.view = replace(work.view, published=on)
    if work.slides is not None:
        old, new = ("evidence", "coefficient") if on else ("coefficient", "evidence")
        work.slides = tuple(replace(slide, kind=new) if slide.kind == old else slide for slide in work.slides)


def slide_list(snapshot: Snapshot) -> None:
    work = state.analysis()
    slides = map_registry.slides(snapshot, work.slides)
    st.caption(tm("report.slides_hint"))
    if snapshot.result is not None:
        controls.check("report.use_published", work.view.published, _use_published)
    for i, choice in enumerate(slides):
        with st.container(horizontal=True, vertical_alignment="center"):
            title = controls.bound(
                f"slide-{i}", map_registry.draw(snapshot, choice).title, partial(_edit, snapshot, i, "title")
            )
            st.text_input(
                tm("report.slide_title", number=i + 1), label_visibility="collapsed", max_chars=160, **title
            )
            for action, usable in (("move_up", i > 0), ("move_down", i < len(slides) - 1), ("remove", True)):
                controls.button(
                    f"report.{action}", _edit, snapshot, i, action, name=str(i), disabled=not usable
                )
    with st.container(horizontal=True):
        chrome.go_button("present", "app.go_to")
        controls.button("report.reset_slides", setattr, work, "slides", None, disabled=work.slides is None)


def draw() -> None:
    chrome.heading("report")
    snapshot = chrome.need_snapshot()
    story, (left, right) = Story(state.analysis(), lang()), st.columns([5, 2], gap="large")
    with left:
        with working("map.working"):
            found = story.in_short
        st.subheader(md(answers.bottom_line(snapshot)))
        for question, lines in found:
            st.markdown(f"**{md(question)}**  \n{md(' '.join(lines))}")
        if snapshot.result is None:
            chrome.go_button("diagnostics", "app.add_factors", primary=False)
        general = t("finding.not_causes")
        controls.warnings([text for text in story.cautions if text != general])
        st.caption(md(" ".join([*story.years, *[general] * (general in story.cautions)])))
        controls.folded("report.slides", lambda: slide_list(snapshot))
    with right:
        files(story)


chrome.show(draw)
