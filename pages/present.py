"""The page for the projector: one map at a time, or one place's profile."""

from html import escape

import streamlit as st

from gwcore.analysis.briefing import Briefing
from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.findings.cautions import caution_line
from gwcore.maps import catalogue
from pages.panels import place_panel
from pages.shell import chrome
from pages.widgets import controls, folium_map, state
from pages.widgets.controls import remember
from pages.widgets.progress_bar import working
from pages.widgets.text import md, t, tm


def banner(title: str, line: str) -> None:
    st.html(f'<div class="peta-banner"><h1>{escape(title)}</h1><p>{escape(line)}</p></div>')


def open_profile(place: str) -> None:
    st.session_state.update(place=place, profile=True)


def slide(briefing: Briefing, choice: MapChoice) -> None:
    with working("map.working"):
        picture = catalogue.draw(briefing, choice)
    banner(picture.title, picture.headline)
    if choice.period == ALL_PERIODS:
        with st.container(key="panels"):
            folium_map.show_panels(picture, text=16)
    else:
        folium_map.show(picture, "slide", 500, open_profile, large=True)


def profile(briefing: Briefing) -> None:
    place = place_panel.chosen(briefing) or briefing.indicator.study.place_ids.iloc[0]
    with working("map.working"):
        picture = catalogue.draw(briefing, MapChoice("level"))
    banner(briefing.words.name(place), t("report.profile"))
    left, right = st.columns([3, 2], gap="large")
    with right:
        place_panel.chooser(briefing, place, label_visibility="collapsed")
        folium_map.show(picture, "profile", 430, remember("place"), place)
    with left, st.container(key="profile"):
        place_panel.profile(briefing, place)


def draw() -> None:
    briefing, session = chrome.need_briefing(), st.session_state
    slides = catalogue.slides(briefing, state.analysis().slides)
    position, profiled = min(session.get("slide", 0), len(slides) - 1), session.get("profile", False)
    with st.container():
        if profiled:
            profile(briefing)
        elif slides:
            slide(briefing, slides[position])
        else:
            st.info(tm("report.no_slides"))
    with st.container(horizontal=True, vertical_alignment="center"):
        if not profiled:
            controls.button(
                "report.previous", remember("slide"), position - 1, disabled=position <= 0, shortcut="Left"
            )
            st.markdown(f"{position + 1} / {len(slides)}", width="content")
            last = position >= len(slides) - 1
            controls.button(
                "report.next",
                remember("slide"),
                position + 1,
                disabled=last,
                type="primary",
                shortcut="Right",
            )
        controls.button(
            "report.back_to_maps" if profiled else "report.profile", remember("profile"), not profiled
        )
        simulated = t("common.simulated") if briefing.words.dataset.simulated else ""
        st.caption(md(f"{simulated} {caution_line(briefing.result) if briefing.result else ''}"))


chrome.show(draw)
