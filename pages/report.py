"""Step 5: the findings in plain words, the choice of slides, and the downloads."""

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.analysis.choices import MapChoice
from gwcore.analysis.result import Result
from gwcore.exports.downloads import DOCUMENTS, zipped_maps
from gwcore.exports.story import Story
from gwcore.findings.factors import findings, overview, paragraph
from gwcore.maps import atlas
from pages.shell import chrome
from pages.widgets import controls, state
from pages.widgets.progress_bar import working
from pages.widgets.text import lang, md, tm

_BADGES = {"everywhere": "green", "somewhere": "blue", "nowhere": "gray"}


def downloads(story: Story) -> None:
    st.subheader(tm("report.downloads"))
    work, language = state.analysis(), lang()
    for ending, make in {**DOCUMENTS, "zip": zipped_maps}.items():
        st.download_button(
            tm(f"report.get_{ending}"),
            # Made on the click, from the work as it then stands.
            lambda make=make: make(Story(work, language)),  # type: ignore[misc]
            f"{story.file_stem}.{ending}",
            "application/octet-stream",
            on_click="ignore",
            type="primary" if ending in ("pptx", "docx") else "secondary",
            width="stretch",
        )
    chrome.save_button("-report")
    st.caption(tm("report.download_hint"))


def _edit(result: Result, position: int, action: str, title: str = "") -> None:
    work = state.analysis()
    slides: list[MapChoice] = atlas.slides(result, work.slides)
    slide = slides.pop(position)
    if action != "remove":
        target = position + {"move_up": -1, "move_down": 1}.get(action, 0)
        slides.insert(target, replace(slide, title=title.strip()) if action == "title" else slide)
    work.slides = tuple(slides)


def slide_list(result: Result) -> None:
    work = state.analysis()
    slides = atlas.slides(result, work.slides)
    st.subheader(tm("report.slides"))
    st.caption(tm("report.slides_hint"))
    for i, choice in enumerate(slides):
        with st.container(horizontal=True, vertical_alignment="center"):
            title = controls.bound(
                f"slide-{i}", atlas.draw(result, choice).title, partial(_edit, result, i, "title")
            )
            st.text_input(
                tm("report.slide_title", number=i + 1), label_visibility="collapsed", max_chars=160, **title
            )
            for action, usable in (("move_up", i > 0), ("move_down", i < len(slides) - 1), ("remove", True)):
                controls.button(
                    f"report.{action}", _edit, result, i, action, name=str(i), disabled=not usable
                )
    with st.container(horizontal=True):
        chrome.go_button("present", "app.go_to")
        controls.button("report.reset_slides", setattr, work, "slides", None, disabled=work.slides is None)


def draw() -> None:
    chrome.heading("report")
    result = chrome.need_result()
    story = Story(state.analysis(), lang())
    with working("map.working"):
        summary = overview(result)
    left, right = st.columns([3, 1], gap="large")
    with right:
        downloads(story)
    with left:
        st.subheader(tm("report.summary"))
        st.markdown(controls.bullets(summary))
        controls.warnings(story.cautions[:-1])
        st.subheader(tm("report.findings"))
        for one in findings(result):
            badge = f":{_BADGES[one.scope]}-badge[{tm(f'finding.scope_{one.scope}')}]"
            st.markdown(f"**{md(one.label)}** &nbsp; {badge}  \n{md(paragraph(result, one))}")
        st.caption(md(f"{story.cautions[-1]} {result.summary}. {result.significance}"))
    slide_list(result)


chrome.show(draw)
