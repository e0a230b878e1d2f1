"""Step 4: the maps, and each place's equation."""

from dataclasses import replace

import streamlit as st

from gwcore.analysis.choices import ALL_PERIODS
from gwcore.findings.groups import group_table
from gwcore.maps import atlas
from pages.panels import map_controls, place_panel
from pages.shell import chrome
from pages.widgets import controls, folium_map, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, tm


def draw() -> None:
    chrome.heading("maps")
    result = chrome.need_result()
    place = place_panel.chosen(result)
    choice = atlas.settled(result, replace(state.analysis().shown, place=place))
    bar = st.container(horizontal=True, vertical_alignment="bottom")
    with bar:
        map_controls.subject(result, choice)
        map_controls.options(result, choice)
    with working("map.working"):
        picture = atlas.draw(result, choice)
    with bar:
        map_controls.keep(result, choice, picture)
    left, right = st.columns([2, 1], gap="medium")
    with left:
        st.markdown(f"**{md(picture.title)}.** {md(picture.headline)}")
        with st.container():
            if result.study.is_panel:
                map_controls.period(result, choice)
        if choice.period == ALL_PERIODS:
            folium_map.show_panels(picture)
        else:
            folium_map.show(picture, "main", 470, controls.remember("place"), place)
        st.caption(md(" ".join(picture.footer[:-1] if result.study.dataset.credits else picture.footer)))
    with right:
        place_panel.chooser(result, place, label_visibility="collapsed")
        if place:
            place_panel.equations(result, place, choice.period)
        else:
            st.caption(tm("map.click_hint"))
        if result.settings.is_global:
            st.info(tm("map.global_model"))
    if place:
        place_panel.over_time(result, place)
    if choice.kind == "groups":
        st.subheader(tm("map.groups_table"))
        controls.table(group_table(result, choice.period, choice.category))
    chrome.go_button("report")


chrome.show(draw)
