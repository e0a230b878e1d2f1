"""The page for the projector: one map at a time, or one place's profile."""

from dataclasses import replace
from html import escape

import streamlit as st

from gwcore.analysis.choices import MapChoice
from gwcore.analysis.snapshot import Snapshot
from gwcore.findings.cautions import caution_line
from gwcore.maps import map_registry
from pages.panels import place_panel
from pages.shell import chrome
from pages.widgets import controls, folium_map, session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import t, tm

# A browser grants the full screen only to a click in the page itself. A presenter's clicker sends Page Down.
_SCRIPT = """<script>if (!window.petaPresenting) {
    window.petaPresenting = true;
    document.addEventListener("click", ({ target }) => {
        const leaving = document.fullscreenElement && target.closest(".peta-full, .st-key-leave");
        if (leaving) document.exitFullscreen();
        else if (target.closest(".peta-full")) document.documentElement.requestFullscreen();
    });
    document.addEventListener("keydown", ({ key }) => {
        const name = { PageDown: "next", PageUp: "previous" }[key];
        document.querySelector(`.st-key-remote .st-key-report-${name} button`)?.click();
    });
}</script>"""


def banner(title: str, line: str) -> None:
    """A slide's title, and the line under it."""
    st.html(f'<div class="peta-banner"><h1>{escape(title)}</h1><p>{escape(line)}</p></div>')


def open_profile(place: str) -> None:
    """Turn from the maps to a place's profile."""
    session_keys.CLICKED_PLACE.set(place)
    session_keys.SHOWS_PROFILE.set(True)


def footnotes(lines: list[str]) -> None:
    """Cautions are part of the finding, so they take their room before the map does."""
    st.html(f'<p class="peta-footnotes">{escape(" ".join(lines))}</p>')


def slide(snapshot: Snapshot, choice: MapChoice) -> None:
    """One map. As in the deck, its finding leads, unless the user has given it a title of her own."""
    with working("map.working"):
        picture = map_registry.draw(snapshot, choice)
    if choice.title or not picture.headline:
        banner(picture.title, picture.headline)
    else:
        banner(picture.headline, picture.title)
    if len(picture.panels) > 1:
        with st.container(key="screen"):
            folium_map.show_panels(picture, text=14)
        footnotes(picture.footer)
    else:
        with st.container(key="screen"):
            folium_map.show(picture, "slide", 500, open_profile, large=True)
        footnotes(picture.footer_without_sources)


def profile(snapshot: Snapshot) -> None:
    """One place's profile, beside a map on which to choose another."""
    place = place_panel.chosen(snapshot) or snapshot.indicator.study.place_ids.iloc[0]
    with working("map.working"):
        picture = replace(map_registry.draw(snapshot, MapChoice("level")), named=())
    banner(snapshot.words.name(place), t("report.profile"))
    with st.container(key="dossier"):
        left, right = st.columns([3, 2], gap="large")
    with right:
        place_panel.chooser(snapshot, place)
        folium_map.show(picture, "profile", 430, session_keys.CLICKED_PLACE.set, place)
    with left, st.container(key="profile"):
        place_panel.profile(snapshot, place)
    cautions = [caution_line(snapshot.result)] if snapshot.result else []
    footnotes([*cautions, *picture.footer_without_sources])


def remote(position: int, count: int, shows_profile: bool) -> None:
    """The row of buttons under the slide."""
    if shows_profile:
        controls.button("report.back_to_maps", session_keys.SHOWS_PROFILE.set, False)
    else:
        turn = session_keys.SLIDE_POSITION.set
        controls.button("report.previous", turn, position - 1, disabled=position <= 0, shortcut="Left")
        st.markdown(f"{position + 1} / {count}", width="content")
        is_last = position >= count - 1
        controls.button("report.next", turn, position + 1, disabled=is_last, type="primary", shortcut="Right")
        controls.button("report.profile", session_keys.SHOWS_PROFILE.set, True)
    st.space("stretch")
    button = f'<button class="peta-full">{escape(t("present.full_screen"))}</button>'
    st.html(button + _SCRIPT, width="content", unsafe_allow_javascript=True)
    if st.button(tm("present.leave"), key="leave"):
        chrome.go("report")


def draw() -> None:
    """The stage, which fills the window."""
    snapshot = chrome.need_snapshot()
    slides = map_registry.slides(snapshot, state.analysis().slides)
    position = min(session_keys.SLIDE_POSITION.get(), len(slides) - 1)
    shows_profile = session_keys.SHOWS_PROFILE.get()
    with st.container(key="stage", gap="xsmall"):
        screen = st.container(key="slide", gap="xsmall")
        # First, for the stage hides the menu: whatever befalls the slide, there is a way out.
        with st.container(key="remote", horizontal=True, vertical_alignment="center"):
            remote(position, len(slides), shows_profile)
        with screen:
            if shows_profile:
                profile(snapshot)
            elif slides:
                slide(snapshot, slides[position])
            else:
                st.info(tm("report.no_slides"))


chrome.show(draw)
